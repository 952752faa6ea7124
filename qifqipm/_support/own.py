"""Naming and calling a user's own code, such as a preconditioner or a step rule."""

import sys
from collections.abc import Callable, Container
from typing import Any

from qifqipm.errors import Error, InputError, TooLargeToBuild


def name_of(construction: Any, taken: Container[str] = ()) -> str:
    """Return the name by which results refer to a user's object.

    That is its `name` attribute, or else the name of its function or class. A name that is `taken`
    by a built-in construction gets the prefix "custom", so that the two cannot be confused.
    """
    inner = getattr(construction, "func", construction)  # unwrap a functools.partial
    name = getattr(construction, "name", None) or getattr(inner, "__name__", type(inner).__name__)
    return f"custom {name}" if str(name) in taken else str(name)


def call_user_code(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a user's function and return its result.

    An exception from it becomes an `InputError` whose message begins with `what`, the function's
    description. The package's own failures keep their types, so that the solve can react to them.
    """
    try:
        return function(*arguments)
    except TooLargeToBuild as error:
        raise TooLargeToBuild(f"{what}: {error}") from None
    except InputError as error:
        raise InputError(f"{what}: {error}") from error
    except Error:  # from our own code, which the function has called
        raise
    except Exception as error:
        raise InputError(f"{what} raised {type(error).__name__}: {error}") from error


def is_qiskit_runner(value: object) -> bool:
    """Say whether `value` is a Qiskit backend or sampler, without importing Qiskit.

    If it is one, the module of its base class must already be in ``sys.modules``.
    """
    kinds = ("qiskit.providers", "BackendV2"), ("qiskit.primitives", "BaseSamplerV2")
    return any(isinstance(value, getattr(sys.modules.get(m), kind, ())) for m, kind in kinds)
