"""An argument by which Python chooses a kernel's number type. Each is compiled on first use."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from ..compiler.jit import Array
from . import double_double, wide
from .double_double import as_double_double


class Float64(NamedTuple):
    """Also stands for any type that a kernel's arrays already have."""

    epsilon: float = 2.0**-52


class DoubleDouble(NamedTuple):
    epsilon: float = double_double.EPSILON


class Wide(NamedTuple):
    epsilon: float = wide.EPSILON


Precision = Float64 | DoubleDouble | Wide
COSTS = {Float64: 1, DoubleDouble: 30, Wide: 600}  # roughly, of one multiplication

_CONVERSIONS: dict[type, Callable[..., Array]] = {
    Float64: lambda x, precision: x,
    DoubleDouble: lambda x, precision: as_double_double(x),
    Wide: lambda x, precision: wide.as_wide(x),
}


def converted(x: Array, precision: Precision) -> Array:
    """The array in this precision. It may be the array itself."""
    return _CONVERSIONS[type(precision)](x, precision)


@overload(converted, strict=False)
def _converted(x: Any, precision: Any) -> Callable[..., Array]:
    return _CONVERSIONS[precision.instance_class]
