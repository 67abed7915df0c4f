"""The values of a state as strict JSON, and back.

What JSON lacks becomes {"$type": name, "value": ...}. Only the types listed here are ever built.
"""

import datetime
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from . import pandas_values

_TYPE = "$type"


def _read_tuple(items: object) -> tuple[Any, ...]:
    if not isinstance(items, list):
        raise ValueError(f"it has {items!r:.60} for the items of a tuple")
    return tuple(items)


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": _read_tuple,
    "decimal": Decimal,
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "timedelta": lambda parts: datetime.timedelta(*parts),
    "datetime64": np.datetime64,
    **pandas_values.READERS,
}


def encoded(value: Any) -> Any:
    """An array becomes nested lists, with null for NaN."""
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value + 0.0  # not -0.0, whose sign many tools drop
    if isinstance(value, list):
        return [encoded(item) for item in value]
    if isinstance(value, dict):
        return {key: encoded(item) for key, item in value.items()}
    name, plain = pandas_values.described(value) or _described(value)
    return {_TYPE: name, "value": encoded(plain)}


def _array(values: np.ndarray) -> Any:
    if values.dtype.kind != "f":
        return values.tolist()
    values = values + 0.0
    if np.isfinite(values).all():
        return values.tolist()
    cells = np.where(np.isnan(values), np.array(None), values).tolist()
    return encoded(cells) if np.isinf(values).any() else cells


def _described(value: object) -> tuple[str, Any]:
    """The name of the value's reader, and what to give it."""
    if isinstance(value, tuple):
        return "tuple", list(value)
    if isinstance(value, bytes):
        return "bytes", value.hex()
    if isinstance(value, datetime.timedelta):
        return "timedelta", [value.days, value.seconds, value.microseconds]
    for kind in (float, Decimal, datetime.datetime, datetime.date, datetime.time, np.datetime64):
        if isinstance(value, kind):
            return kind.__name__.lower(), str(value)
    raise TypeError(
        f"the label {value!r:.60} is a {type(value).__name__}, which cannot be saved; label the "
        "data with text, numbers or dates"
    )


def decoded(value: Any) -> Any:
    """The inverse of `encoded`, except that arrays stay lists."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not isinstance(value.get(_TYPE), str):
        return {key: decoded(item) for key, item in value.items()}
    if value[_TYPE] not in _READERS:
        raise ValueError(f"it holds an unknown type of value, {value[_TYPE]!r:.60}")
    return _READERS[value[_TYPE]](decoded(value["value"]))
