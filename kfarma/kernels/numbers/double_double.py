"""Double-double numbers: an unevaluated sum of two float64, good to about 32 digits.

The error-free sum is Knuth's and the error-free product uses a fused multiply-add.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model, type_callable

from ..compiler.jit import Array
from . import scalar
from .scalar import DOUBLE, Extended, call, define, define_arithmetic
from .uncompiled import with_digits

EPSILON = 2.0**-102
PAIR = ir.LiteralStructType([DOUBLE, DOUBLE])
_ZERO = DOUBLE(0.0)
# Numba would let an operation without flags fuse with the next, which loses the rounding error that
# is sought. This flag is harmless, and keeps that one off.
_STRICT = ("nsz",)


def as_double_double(x: Array) -> Array:
    """A copy of a float64 array with twice the digits."""
    return with_digits(x, EPSILON)


def extended(x: float) -> Any:
    """One float64 as a double-double."""
    return with_digits(x, EPSILON)


class _DoubleDouble(Extended):
    pass


_double_double = _DoubleDouble("double_double")
register_model(_DoubleDouble)(lambda manager, kind: models.PrimitiveModel(manager, kind, PAIR))


class _Word:
    """One emitted float64, so that the algorithms below read as arithmetic."""

    def __init__(self, builder: Any, x: Any) -> None:
        self.builder = builder
        self.x = x

    def _emit(self, name: str, other: "_Word") -> "_Word":
        return _Word(self.builder, getattr(self.builder, name)(self.x, other.x, flags=_STRICT))

    def __add__(self, other: "_Word") -> "_Word":
        return self._emit("fadd", other)

    def __sub__(self, other: "_Word") -> "_Word":
        return self._emit("fsub", other)

    def __mul__(self, other: "_Word") -> "_Word":
        return self._emit("fmul", other)

    def __truediv__(self, other: "_Word") -> "_Word":
        return self._emit("fdiv", other)


def _parts(builder: Any, x: Any) -> tuple[_Word, _Word]:
    if x.type == DOUBLE:
        return _Word(builder, x), _Word(builder, _ZERO)
    high, low = (_Word(builder, builder.extract_value(x, i)) for i in (0, 1))
    return high, low


def pair(builder: Any, high: Any, low: Any = _ZERO) -> Any:
    return builder.insert_value(builder.insert_value(PAIR(ir.Undefined), high, 0), low, 1)


def _normalise(high: _Word, low: _Word) -> Any:
    total = high + low
    return pair(high.builder, total.x, (low - (total - high)).x)


def add(builder: Any, x: Any, y: Any) -> Any:
    a, a_low = _parts(builder, x)
    b, b_low = _parts(builder, y)
    total = a + b
    share = total - a
    return _normalise(total, (a - (total - share)) + (b - share) + (a_low + b_low))


def subtract(builder: Any, x: Any, y: Any) -> Any:
    return add(builder, x, pair(builder, *(builder.fneg(part.x) for part in _parts(builder, y))))


def multiply(builder: Any, x: Any, y: Any) -> Any:
    a, a_low = _parts(builder, x)
    b, b_low = _parts(builder, y)
    product = a * b
    error = call(builder, "fma", a.x, b.x, builder.fneg(product.x))
    return _normalise(product, _Word(builder, error) + (a * b_low + a_low * b))


def divide(builder: Any, x: Any, y: Any) -> Any:
    divisor = _parts(builder, y)[0]
    first = _parts(builder, x)[0] / divisor
    remainder = _parts(builder, subtract(builder, x, multiply(builder, y, first.x)))[0]
    return _normalise(first, remainder / divisor)


def _value(builder: Any, x: Any) -> Any:
    return builder.extract_value(x, 0)


def square_root(builder: Any, x: Any) -> Any:
    root = _Word(builder, call(builder, "sqrt", _value(builder, x)))
    remainder = _parts(builder, subtract(builder, x, multiply(builder, root.x, root.x)))[0]
    return _normalise(root, remainder / (root + root))


define_arithmetic(_double_double, pair, add=add, sub=subtract, mul=multiply, truediv=divide)
define(scalar.value, _DoubleDouble, _value)
define(scalar.is_zero, _DoubleDouble, lambda b, x: b.fcmp_ordered("==", _value(b, x), _ZERO))
define(scalar.epsilon, _DoubleDouble, lambda builder, x: DOUBLE(EPSILON))
define(scalar.sqrt, _DoubleDouble, square_root)
# Logarithms are only ever summed into a result, so float64 accuracy is enough for them.
define(scalar.log, _DoubleDouble, lambda b, x: pair(b, call(b, "log", _value(b, x))))
type_callable(extended)(lambda context: lambda x: _double_double)
define(extended, types.Float, pair)
overload(as_double_double, strict=False)(lambda x: scalar.widening_copy(_double_double))
