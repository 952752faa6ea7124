"""The flags that several commands share.

The solver's flags are generated from the fields of `Options`, so each option's choices, default and
help are defined there alone.
"""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from qifqipm._support.checks import switch
from qifqipm.api.options import GROUPS, Options
from qifqipm.catalogue import Family

#: The options that have flags. `start` and `callback` take Python objects, and `verbose` is set
#: through ``--quiet``.
_OPTIONS = [o for o in fields(Options) if o.name not in ("start", "callback", "verbose")]


def number(text: str) -> int | float:
    """Parse a number such as 1000 or 1e3, as an int if it is written as one.

    Its range, and whether it must be whole, are checked later by the function that receives it.
    """
    return int(text) if text.lstrip("-").isdigit() else float(text)


def _choice(text: str) -> str | bool:
    """Parse one of the choices of an option, turning "true" and "false" into booleans."""
    return {"true": True, "false": False}.get(text.lower(), text)


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add the positional argument that names one model file."""
    parser.add_argument("file", metavar="FILE", help="a .qps, .mps or .lp file, compressed or not")


def add_solve_flags(parser: argparse.ArgumentParser, lists: bool = False) -> None:
    """Add a flag for each option of `qifqipm.solve` that can be given as text.

    With `lists`, which is for sweeps, a flag may be repeated or hold comma-separated values. That
    does not apply to ``--seed`` or to flags that take no value.
    """
    note = "A flag's first choice is its default, but there is no default preset."
    groups: dict[str, argparse._ArgumentGroup] = {}
    for title, names in GROUPS.items():
        group = parser.add_argument_group(title.lower(), note if "preset" in names else None)
        groups |= dict.fromkeys(names, group)
    for option in _OPTIONS:
        check, text = option.metadata["check"], option.metadata["description"].replace("`", "")
        values = check.built_in if isinstance(check, Family) else getattr(check, "values", ())
        read = _choice if values else number
        shown = ",".join(str(value).lower() for value in values)
        flag: dict[str, Any] = {"type": read, "metavar": f"{{{shown}}}" if values else "N"}
        if check is switch:
            flag = {"action": "store_true", "default": None}
        elif lists and option.name != "seed":
            flag |= {"action": "extend", "type": _comma_separated(read)}
        elif values:
            flag |= {"choices": list(values)} | (
                {"nargs": "?", "const": True} if True in values else {}
            )
        text += f" The default is {option.default:g}." if option.default and not values else ""
        groups[option.name].add_argument("--" + option.name.replace("_", "-"), help=text, **flag)


def _comma_separated(kind: Callable[[str], object]) -> Callable[[str], list[object]]:
    """Return a parser of comma-separated values, each of which is parsed by `kind`."""

    def values(text: str) -> list[object]:
        return [kind(word.strip()) for word in text.split(",")]

    return values


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--output", metavar="FILE", help="also save that object to FILE")
    parser.add_argument("--quiet", action="store_true", help="print no progress")


def solve_options(parsed: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keywords of `qifqipm.solve`."""
    return {o.name: value for o in _OPTIONS if (value := getattr(parsed, o.name)) is not None}
