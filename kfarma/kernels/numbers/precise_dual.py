"""Dual numbers in double-double: a value and its derivative in one direction, to 32 digits."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model, type_callable

from ..compiler.jit import Array
from . import double_double, scalar
from .double_double import PAIR, add, divide, multiply, square_root, subtract
from .scalar import DOUBLE, Extended, Number, call, define, define_arithmetic
from .uncompiled import Dual

_TWO_PAIRS = ir.LiteralStructType([PAIR, PAIR])
_ZERO = DOUBLE(0.0)


def as_precise_dual(x: Array) -> Array:
    """A copy of a float64 array as constants."""
    return np.frompyfunc(lambda value: Dual(value, 0.0), 1, 1)(double_double.as_double_double(x))


def precise_variable(x: float) -> Number:
    """x as the variable of the derivative."""
    return Dual(double_double.extended(x), double_double.extended(1.0))


def slope(x: Number) -> float:
    """The derivative of x."""
    return float(x.slope)


class _PreciseDual(Extended):
    pass


_precise_dual = _PreciseDual("precise_dual")
register_model(_PreciseDual)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TWO_PAIRS))


def _number(builder: Any, x: Any, dx: Any = _ZERO) -> Any:
    x, dx = (double_double.pair(builder, z) if z.type == DOUBLE else z for z in (x, dx))
    return builder.insert_value(builder.insert_value(_TWO_PAIRS(ir.Undefined), x, 0), dx, 1)


def _parts(builder: Any, number: Any) -> tuple[Any, Any]:
    if number.type == DOUBLE:
        return number, _ZERO
    return builder.extract_value(number, 0), builder.extract_value(number, 1)


def _add(builder: Any, first: Any, second: Any) -> Any:
    (x, dx), (y, dy) = _parts(builder, first), _parts(builder, second)
    return _number(builder, add(builder, x, y), add(builder, dx, dy))


def _subtract(builder: Any, first: Any, second: Any) -> Any:
    (x, dx), (y, dy) = _parts(builder, first), _parts(builder, second)
    return _number(builder, subtract(builder, x, y), subtract(builder, dx, dy))


def _multiply(builder: Any, first: Any, second: Any) -> Any:
    (x, dx), (y, dy) = _parts(builder, first), _parts(builder, second)
    change = add(builder, multiply(builder, x, dy), multiply(builder, dx, y))
    return _number(builder, multiply(builder, x, y), change)


def _divide(builder: Any, first: Any, second: Any) -> Any:
    (x, dx), (y, dy) = _parts(builder, first), _parts(builder, second)
    ratio = divide(builder, x, y)
    change = subtract(builder, dx, multiply(builder, ratio, dy))
    return _number(builder, ratio, divide(builder, change, y))


def _sqrt(builder: Any, number: Any) -> Any:
    x, dx = _parts(builder, number)
    root = square_root(builder, x)
    return _number(builder, root, divide(builder, dx, add(builder, root, root)))


def _log(builder: Any, number: Any) -> Any:
    x, dx = _parts(builder, number)
    return _number(builder, call(builder, "log", _value(builder, number)), divide(builder, dx, x))


def _value(builder: Any, number: Any) -> Any:
    return builder.extract_value(number, [0, 0])


def _slope(builder: Any, number: Any) -> Any:
    return builder.extract_value(number, [1, 0])


def _is_zero(builder: Any, number: Any) -> Any:
    tests = (builder.fcmp_ordered("==", part(builder, number), _ZERO) for part in (_value, _slope))
    return builder.and_(*tests)


define_arithmetic(_precise_dual, _number, add=_add, sub=_subtract, mul=_multiply, truediv=_divide)
define(scalar.value, _PreciseDual, _value)
define(scalar.is_zero, _PreciseDual, _is_zero)
define(scalar.sqrt, _PreciseDual, _sqrt)
define(scalar.log, _PreciseDual, _log)
type_callable(slope)(lambda context: lambda x: types.float64)
define(slope, _PreciseDual, _slope)
type_callable(precise_variable)(lambda context: lambda x: _precise_dual)
define(precise_variable, types.Float, lambda builder, x: _number(builder, x, DOUBLE(1.0)))
overload(as_precise_dual, strict=False)(lambda x: scalar.widening_copy(_precise_dual))
