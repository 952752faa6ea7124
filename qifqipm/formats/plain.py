"""Dataclasses and arrays to strict JSON values and back, by their type annotations."""

import math
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

#: The metadata of a field that is stored only when it is not None, so older files lack it.
SPARSE = {"sparse": True}


def to_plain(value: Any) -> Any:
    """Return JSON's types alone. Strict JSON has no infinity or NaN, so those become strings."""
    if is_dataclass(value):
        entries = ((item, getattr(value, item.name)) for item in fields(value))
        return {f.name: to_plain(v) for f, v in entries if v is not None or f.metadata != SPARSE}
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
        names = (f.name for f in fields(kind) if f.name in value or f.metadata != SPARSE)
        return kind(**{name: from_plain(_hints(kind)[name], value[name]) for name in names})
    return kind(value)


_hints = cache(get_type_hints)
