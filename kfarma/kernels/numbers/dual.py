"""Dual numbers: a value and its derivatives in seven directions, held in two SIMD registers.

With the JIT off, the complex step stands in, one direction at a time.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, overload, register_model, type_callable

from ..compiler.jit import Array
from . import scalar
from .scalar import DOUBLE, Extended, Number, call, define, define_arithmetic

LANES = 1 if numba.config.DISABLE_JIT else 7
_STEP = 1e-100
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(DOUBLE, 8)
_STORED = ir.LiteralStructType([_VECTOR], packed=True)
_FUSE = ("contract",)


def as_dual(x: Array) -> Array:
    """A copy of a float64 array as constants."""
    return x.astype(complex)


def variable(x: float, lane: int) -> Number:
    """x as the variable of direction `lane`; a constant unless 0 <= lane < LANES."""
    return complex(x, _STEP if lane == 0 else 0.0)


def tangent(x: Number, lane: int) -> float:
    """The derivative of x in direction `lane`."""
    if lane:
        raise ValueError("uncompiled, a dual number has one direction; set NUMBA_DISABLE_JIT=1")
    return x.imag / _STEP


class _Dual(Extended):
    pass


_dual = _Dual("dual")


@register_model(_Dual)
class _Model(models.PrimitiveModel):
    """A vector in registers, but in memory a packed struct, which asks for no special alignment."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)

    def get_data_type(self) -> Any:
        return _STORED

    def as_data(self, builder: Any, x: Any) -> Any:
        return builder.insert_value(_STORED(ir.Undefined), x, 0)

    def from_data(self, builder: Any, stored: Any) -> Any:
        return builder.extract_value(stored, 0)


def _widen(builder: Any, x: Any) -> Any:
    return _with_value(builder, _VECTOR(None), x) if x.type == DOUBLE else x


def _value(builder: Any, x: Any) -> Any:
    return builder.extract_element(x, _INT(0))


def _with_value(builder: Any, x: Any, value: Any) -> Any:
    return builder.insert_element(x, value, _INT(0))


def _scale(builder: Any, x: Any, factor: Any) -> Any:
    first = _with_value(builder, _VECTOR(ir.Undefined), factor)
    spread = builder.shuffle_vector(first, first, ir.VectorType(_INT, 8)(None))
    return builder.fmul(x, spread, flags=_FUSE)


def _add(builder: Any, x: Any, y: Any) -> Any:
    return builder.fadd(_widen(builder, x), _widen(builder, y), flags=_FUSE)


def _sub(builder: Any, x: Any, y: Any) -> Any:
    return builder.fsub(_widen(builder, x), _widen(builder, y), flags=_FUSE)


def _mul(builder: Any, x: Any, y: Any) -> Any:
    """The product rule. It is cheapest with a loop's constant factor on the left."""
    if x.type == DOUBLE:
        return _scale(builder, y, x)
    if y.type == DOUBLE:
        return _scale(builder, x, y)
    slopes = _scale(builder, _with_value(builder, x, DOUBLE(0.0)), _value(builder, y))
    return _add(builder, _scale(builder, y, _value(builder, x)), slopes)


def _chain(builder: Any, x: Any, value: Any, slope: Any) -> Any:
    return _with_value(builder, _scale(builder, x, slope), value)


def _divide(builder: Any, x: Any, y: Any) -> Any:
    if y.type == DOUBLE:
        return _scale(builder, x, builder.fdiv(DOUBLE(1.0), y))
    inverse = builder.fdiv(DOUBLE(1.0), _value(builder, y))
    slope = builder.fneg(builder.fmul(inverse, inverse))
    return _mul(builder, _chain(builder, y, inverse, slope), x)


def _sqrt(builder: Any, x: Any) -> Any:
    root = call(builder, "sqrt", _value(builder, x))
    return _chain(builder, x, root, builder.fdiv(DOUBLE(0.5), root))


def _log(builder: Any, x: Any) -> Any:
    at = _value(builder, x)
    return _chain(builder, x, call(builder, "log", at), builder.fdiv(DOUBLE(1.0), at))


def _sin(builder: Any, x: Any) -> Any:
    at = _value(builder, x)
    return _chain(builder, x, call(builder, "sin", at), call(builder, "cos", at))


def _is_zero(builder: Any, x: Any) -> Any:
    differs = builder.bitcast(builder.fcmp_unordered("!=", x, _VECTOR(None)), ir.IntType(8))
    return builder.icmp_unsigned("==", differs, ir.IntType(8)(0))


define_arithmetic(_dual, _widen, add=_add, sub=_sub, mul=_mul, truediv=_divide)
define(scalar.value, _Dual, _value)
define(scalar.is_zero, _Dual, _is_zero)
define(scalar.epsilon, _Dual, lambda builder, x: DOUBLE(2.0**-52))
define(scalar.sqrt, _Dual, _sqrt)
define(scalar.log, _Dual, _log)
define(scalar.sin, _Dual, _sin)
type_callable(variable)(lambda context: lambda x, lane: _dual)
type_callable(tangent)(lambda context: lambda x, lane: types.float64)


@lower_builtin(variable, types.Float, types.Integer)
def _variable(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    plain, lane = args
    x = _widen(builder, plain)
    seeded = builder.insert_element(x, DOUBLE(1.0), builder.add(lane, lane.type(1)))
    return builder.select(builder.icmp_unsigned("<", lane, lane.type(LANES)), seeded, x)


@lower_builtin(tangent, _Dual, types.Integer)
def _tangent(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    x, lane = args
    return builder.extract_element(x, builder.add(lane, lane.type(1)))


overload(as_dual, strict=False)(lambda x: scalar.widening_copy(_dual))
