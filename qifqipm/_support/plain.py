"""Conversion of dataclasses and arrays to plain JSON values, and back.

No types are stored. The way back is guided by the type annotations of the dataclasses.
"""

import math
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

#: Metadata that marks a dataclass field as one that is left out of a file when it has its default.
#: So a file of an earlier release, which lacks the field, is written back as it was.
OPTIONAL = {"sparse": True}


def to_plain(value: Any) -> Any:
    """Return `value` made of JSON's types alone.

    Strict JSON has no infinity or NaN, so those become the strings "inf", "-inf" and "nan".
    """
    if is_dataclass(value):
        entries = ((item, getattr(value, item.name)) for item in fields(value))
        return {f.name: to_plain(v) for f, v in entries if f.metadata != OPTIONAL or v != f.default}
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
    """Rebuild an object of the type `kind` from what `to_plain` returned for it.

    A union must have the form ``T | None``. A field that has a default may be missing. Raises
    KeyError, TypeError or ValueError if `value` does not fit the type.
    """
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if value is None else from_plain(arguments[0], value)
    if origin in (list, tuple):
        return origin(from_plain(arguments[0], entry) for entry in value)
    if origin is dict:
        return {key: from_plain(arguments[1], entry) for key, entry in dict(value).items()}
    if kind is object or (kind is float and isinstance(value, int)):  # a count stays exact
        return value
    if np.ndarray in (kind, origin) or getattr(origin, "__name__", "") == "NDArray":
        return np.array([float(entry) for entry in value])
    if is_dataclass(kind) and isinstance(kind, type):
        # Both are MISSING if the field has no default.
        names = (f.name for f in fields(kind) if f.name in value or f.default is f.default_factory)
        return kind(**{name: from_plain(_hints(kind)[name], value[name]) for name in names})
    return kind(*map(float, value)) if issubclass(kind, tuple) else kind(value)


_hints = cache(get_type_hints)
