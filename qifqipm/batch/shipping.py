"""Pickling the user's own constructions, for workers that do not have the user's files.

A construction is an object given as the value of an option, such as an encoding or a step rule.
"""

import sys
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from types import ModuleType

from qifqipm._support.extras import require
from qifqipm.errors import InputError


def pickle_with_code(construction: object, option: str, name: object) -> bytes:
    """Return a pickle of the construction that includes its code, unless that code is installed.

    cloudpickle includes code from a script or a notebook without being asked. It refers to any
    other module by name, and a worker on another machine could not import the user's module. So
    all of the user's modules are registered to be pickled by value, which includes only what the
    construction uses of them. `option` and `name` are for the error message.
    """
    cloudpickle = require("cloudpickle", "sweep")
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for key, module in list(sys.modules.items()):
            if key not in registered and _is_the_users(key, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(construction)
        except Exception as error:  # it may hold a lock, a file or a connection
            raise InputError(f"{option}={name} cannot be sent to a worker: {error}") from error


def _is_the_users(name: str, module: object) -> bool:
    """Say whether a module is Python source outside qifqipm, Python and every installed package."""
    # `vars` is used because reading an attribute of a lazy module would load it.
    facts = vars(module) if type(module) is ModuleType else {}
    file, top = facts.get("__file__") or "", name.partition(".")[0]
    if facts.get("__name__") != name or not file.endswith(".py"):
        return False
    if top in ("qifqipm", "__main__") or top in sys.stdlib_module_names:
        return False
    return not any(map(_holds_installed_packages, Path(file).parents))


@cache
def _holds_installed_packages(folder: Path) -> bool:
    """Say whether this is a site folder of any prefix, or a target of ``pip install --target``."""
    on_path = str(folder) in sys.path and any(folder.glob("*.dist-info"))
    return on_path or folder.name in ("site-packages", "dist-packages")
