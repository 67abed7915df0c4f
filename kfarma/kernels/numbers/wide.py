"""Wide numbers: floating point in software, with a mantissa of 384 bits, or about 110 digits.

They are the last resort of the general filter, at some ten times the cost of double-double.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.extending import models, overload, register_model

from ..compiler.jit import Array
from . import scalar
from .scalar import DOUBLE, Extended, call, define, define_arithmetic
from .uncompiled import with_digits

_BITS = 384
_POINT = _BITS - 3  # x = mantissa 2^(exponent - _POINT), where 1 <= |mantissa| 2^-_POINT < 2
EPSILON = 2.0 ** (6 - _POINT)
_MANTISSA = ir.IntType(_BITS)
_INT = ir.IntType(64)
_FLAG = ir.IntType(1)
_WIDE = ir.LiteralStructType([_MANTISSA, _INT])
_EXPONENT_OF_ZERO = _INT(-(2**40))
_NEWTON_STEPS = 3  # each doubles the 53 bits of a first guess


def as_wide(x: Array) -> Array:
    """A copy of a float64 array as wide numbers."""
    return with_digits(x, EPSILON)


class _Wide(Extended):
    pass


_wide = _Wide("wide")
register_model(_Wide)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WIDE))


def _call(emit: Callable[..., Any], builder: Any, *operands: Any) -> Any:
    name = f"kfarma_wide{emit.__name__}"
    function = builder.module.globals.get(name)
    if function is None:
        result = DOUBLE if emit.__name__ == "_value" else _WIDE
        kind = ir.FunctionType(result, [x.type for x in operands])
        function = ir.Function(builder.module, kind, name)
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(emit(body, *function.args))
    return builder.call(function, operands)


def _out_of_line(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Emit an operation once in each module, as a function: it is too long to inline."""
    return partial(_call, emit)


def _parts(builder: Any, x: Any) -> tuple[Any, Any]:
    return builder.extract_value(x, 0), builder.extract_value(x, 1)


def _number(builder: Any, mantissa: Any, exponent: Any) -> Any:
    return builder.insert_value(builder.insert_value(_WIDE(ir.Undefined), mantissa, 0), exponent, 1)


def _signed(builder: Any, is_negative: Any, x: Any) -> Any:
    return builder.select(is_negative, builder.neg(x), x)


def _is_negative(builder: Any, x: Any) -> Any:
    return builder.icmp_signed("<", x, x.type(0))


def _clamped(builder: Any, x: Any, low: int, high: int) -> Any:
    x = builder.select(builder.icmp_signed("<", x, _INT(low)), _INT(low), x)
    return builder.select(builder.icmp_signed(">", x, _INT(high)), _INT(high), x)


def _normalised(builder: Any, is_negative: Any, magnitude: Any, exponent: Any) -> Any:
    """The number of a magnitude whose leading bit is at the point or below it."""
    shift = builder.sub(builder.ctlz(magnitude, _FLAG(0)), _MANTISSA(2))
    exponent = builder.sub(exponent, builder.trunc(shift, _INT))
    is_zero = builder.icmp_signed("==", magnitude, _MANTISSA(0))
    mantissa = _signed(builder, is_negative, builder.shl(magnitude, shift))
    return _number(builder, mantissa, builder.select(is_zero, _EXPONENT_OF_ZERO, exponent))


@_out_of_line
def _from_double(builder: Any, x: Any) -> Any:
    bits = builder.bitcast(x, _INT)
    biased = builder.and_(builder.lshr(bits, _INT(52)), _INT(2047))
    leading = builder.shl(_clamped(builder, biased, 0, 1), _INT(52))
    magnitude = builder.zext(builder.or_(builder.and_(bits, _INT(2**52 - 1)), leading), _MANTISSA)
    exponent = builder.add(_clamped(builder, biased, 1, 2047), _INT(_POINT - 52 - 1023))
    return _normalised(builder, _is_negative(builder, bits), magnitude, exponent)


@_out_of_line
def _value(builder: Any, x: Any) -> Any:
    mantissa, exponent = _parts(builder, x)
    top = builder.trunc(builder.ashr(mantissa, _MANTISSA(_POINT - 61)), _INT)
    result = builder.sitofp(top, DOUBLE)
    exponent = _clamped(builder, builder.sub(exponent, _INT(61)), -2000, 2000)
    half = builder.ashr(exponent, _INT(1))
    for part in (half, builder.sub(exponent, half)):  # 2^exponent itself may be out of range
        power = builder.shl(builder.add(part, _INT(1023)), _INT(52))
        result = builder.fmul(result, builder.bitcast(power, DOUBLE), flags=("nsz",))
    return result


@_out_of_line
def _sum(builder: Any, x: Any, y: Any) -> Any:
    terms = _parts(builder, x), _parts(builder, y)
    first, second = (own for _, own in terms)
    larger = builder.select(builder.icmp_signed(">", first, second), first, second)
    exponent = builder.add(larger, _INT(1))
    total = _MANTISSA(0)
    for mantissa, own in terms:
        shift = _clamped(builder, builder.sub(exponent, own), 0, _BITS - 1)
        total = builder.add(total, builder.ashr(mantissa, builder.zext(shift, _MANTISSA)))
    total = builder.select(  # a negative sum can round down to just past the largest magnitude
        builder.icmp_signed("==", total, _MANTISSA(-(2 ** (_POINT + 1)))),
        _MANTISSA(1 - 2 ** (_POINT + 1)),
        total,
    )
    is_negative = _is_negative(builder, total)
    return _normalised(builder, is_negative, _signed(builder, is_negative, total), exponent)


@_out_of_line
def _product(builder: Any, x: Any, y: Any) -> Any:
    double_width = ir.IntType(2 * _BITS)
    product = double_width(1)
    exponent = _INT(1)
    is_negative = _FLAG(0)
    for mantissa, own in (_parts(builder, x), _parts(builder, y)):
        sign = _is_negative(builder, mantissa)
        product = builder.mul(product, builder.zext(_signed(builder, sign, mantissa), double_width))
        exponent = builder.add(exponent, own)
        is_negative = builder.xor(is_negative, sign)
    magnitude = builder.trunc(builder.lshr(product, double_width(_POINT + 1)), _MANTISSA)
    return _normalised(builder, is_negative, magnitude, exponent)


@_out_of_line
def _reciprocal(builder: Any, x: Any) -> Any:
    """By Newton's method on the mantissa."""
    mantissa, exponent = _parts(builder, x)
    scaled = _number(builder, mantissa, _INT(0))
    guess = _from_double(builder, builder.fdiv(DOUBLE(1.0), _value(builder, scaled)))
    for _ in range(_NEWTON_STEPS):
        guess = _mul(builder, guess, _sub(builder, DOUBLE(2.0), _mul(builder, scaled, guess)))
    mantissa, own = _parts(builder, guess)
    return _number(builder, mantissa, builder.sub(own, exponent))


def _widen(builder: Any, x: Any) -> Any:
    return _from_double(builder, x) if x.type == DOUBLE else x


def _add(builder: Any, x: Any, y: Any) -> Any:
    return _sum(builder, _widen(builder, x), _widen(builder, y))


def _sub(builder: Any, x: Any, y: Any) -> Any:
    mantissa, exponent = _parts(builder, _widen(builder, y))
    return _add(builder, x, _number(builder, builder.neg(mantissa), exponent))


def _mul(builder: Any, x: Any, y: Any) -> Any:
    return _product(builder, _widen(builder, x), _widen(builder, y))


def _divide(builder: Any, x: Any, y: Any) -> Any:
    return _mul(builder, x, _reciprocal(builder, _widen(builder, y)))


def _sqrt(builder: Any, x: Any) -> Any:
    root = _widen(builder, call(builder, "sqrt", _value(builder, x)))
    for _ in range(_NEWTON_STEPS):
        root = _mul(builder, DOUBLE(0.5), _add(builder, root, _divide(builder, x, root)))
    return root


def _is_zero(builder: Any, x: Any) -> Any:
    return builder.icmp_signed("==", _parts(builder, x)[0], _MANTISSA(0))


define_arithmetic(_wide, _widen, add=_add, sub=_sub, mul=_mul, truediv=_divide)
define(scalar.value, _Wide, _value)
define(scalar.is_zero, _Wide, _is_zero)
define(scalar.epsilon, _Wide, lambda builder, x: DOUBLE(EPSILON))
define(scalar.sqrt, _Wide, _sqrt)
# Logarithms are only ever summed into a result, so float64 accuracy is enough for them.
define(scalar.log, _Wide, lambda b, x: _widen(b, call(b, "log", _value(b, x))))
overload(as_wide, strict=False)(lambda x: scalar.widening_copy(_wide))
