"""A figure's parameters are the keyword-only arguments of its function, with their defaults."""

import ast
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np


def _declared(draw: Callable[..., object]) -> dict[str, inspect.Parameter]:
    found = inspect.signature(draw).parameters.values()
    return {x.name: x for x in found if x.kind == x.KEYWORD_ONLY and x.default is not x.empty}


def defaults(draw: Callable[..., object]) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in _declared(draw).items()}


def spelled(parameters: Mapping[str, object]) -> list[str]:
    """Each as the command takes it, such as periods=4,12."""
    return [f"{name}={_spelled(value)}" for name, value in parameters.items()]


def _spelled(value: object) -> str:
    if not isinstance(value, tuple | list) or not value:
        return str(value)
    return ",".join(repr(part).replace(" ", "") for part in value)


def parsed(arguments: Sequence[str]) -> dict[str, object]:
    """The inverse of `spelled`. What is no Python literal stays text."""
    found: dict[str, object] = {}
    for name, _, value in (argument.partition("=") for argument in arguments):
        if name in found:
            raise ValueError(f"{name} is given twice")
        try:
            found[name] = ast.literal_eval(value)
        except (ValueError, TypeError, SyntaxError):
            found[name] = value
    return found


def changed(draw: Callable[..., object], given: Mapping[str, object]) -> dict[str, object]:
    """The given values that are not the defaults, each of its default's kind."""
    declared = _declared(draw)
    found = {}
    for name, value in given.items():
        if name not in declared:
            raise ValueError(f"there is no parameter {name!r}")
        default = declared[name].default
        is_real = "float" in str(declared[name].annotation) or _holds_a_float(default)
        try:
            found[name] = _like(default, value, is_real)
        except (TypeError, OverflowError):
            raise ValueError(f"{name} must be {_kind(default, is_real)}, not {value!r}") from None
    return {name: x for name, x in found.items() if x != declared[name].default}


def _holds_a_float(default: object) -> bool:
    if isinstance(default, tuple | list):
        return not default or any(map(_holds_a_float, default))
    return isinstance(default, float)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _like(default: Any, value: Any, is_real: bool) -> object:
    """The value as the default's kind, or else TypeError. One number may stand for a tuple."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(default, tuple | list):
        parts = value if isinstance(value, tuple | list | range) else [value]
        return tuple(_like(default[0] if default else 0.0, x, is_real) for x in parts)
    if not _is_number(default):
        if default is None or isinstance(value, type(default)):
            return value
    elif _is_number(value) and math.isfinite(value) and (is_real or value == int(value)):
        return float(value) if is_real else int(value)
    raise TypeError


def _kind(default: object, is_real: bool) -> str:
    number = "finite number" if is_real else "whole number"
    if not isinstance(default, tuple | list):
        return f"a {number}" if _is_number(default) else f"a {type(default).__name__}"
    is_flat = all(map(_is_number, default))
    return f"{number}s" if is_flat else f"a tuple like {default!r}"
