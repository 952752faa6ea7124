"""Dataclasses and arrays to strict JSON values and back, by their type annotations."""

import math
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np


def to_plain(value: Any) -> Any:
    """Return JSON's types alone. Strict JSON has no infinity or NaN, so those become strings."""
    if is_dataclass(value):
        return {item.name: to_plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, dict):
        return {key: to_plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [to_plain(entry) for entry in value]
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def from_plain(kind: Any, value: Any) -> Any:
    """Undo `to_plain`. Raises KeyError, TypeError or ValueError if `value` is not a `kind`."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if value is None else from_plain(arguments[0], value)
    if origin in (list, tuple):
        return origin(from_plain(arguments[0], entry) for entry in value)
    if origin is dict:
        return dict(value)
    if np.ndarray in (kind, origin) or getattr(origin, "__name__", "") == "NDArray":
        return np.array([float(entry) for entry in value])
    if is_dataclass(kind) and isinstance(kind, type):
        return kind(**{name: from_plain(hint, value[name]) for name, hint in _hints(kind).items()})
    return kind(value)


_hints = cache(get_type_hints)
