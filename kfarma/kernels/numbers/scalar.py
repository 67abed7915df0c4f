"""What every number type offers, and how a new one is taught to Numba."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, type_callable

from ..compiler.primitives import add_in_any_order as add_in_any_order

# A float64, a double-double, a dual number or a counting number: whichever a kernel was given.
Number: TypeAlias = Any

DOUBLE = ir.DoubleType()
REAL = (types.Float, types.Integer)


def value(x: Number) -> float:
    """The nearest float64. Kernels branch on this."""
    return x.real


def is_zero(x: Number) -> bool:
    """Whether terms with the factor x can be skipped: its derivatives must vanish too."""
    return x == 0


def epsilon(x: Number) -> float:
    """The relative spacing of the numbers of x's type."""
    return getattr(x, "epsilon", 2.0**-52)


def sqrt(x: Number) -> Number:
    return x**0.5


def log(x: Number) -> Number:
    return np.log(x)


def sin(x: Number) -> Number:
    return np.sin(x)


class Extended(types.Type):
    """A Numba type that floats and integers widen to."""

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        is_safe = typingctx.can_convert(types.int32, types.int64)
        return is_safe if isinstance(other, REAL) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, REAL) else None


def call(builder: Any, name: str, *args: Any) -> Any:
    """Emit an LLVM intrinsic on doubles."""
    signature = ir.FunctionType(DOUBLE, [DOUBLE] * len(args))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [DOUBLE], signature), args)


def define(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    """Give a one-argument function the body `emit(builder, x)` for a class of types."""
    lower_builtin(function, kind)(lambda context, builder, signature, args: emit(builder, *args))


def define_arithmetic(number: Extended, widen: Callable[..., Any], **emitters: Any) -> None:
    """Register add, sub, mul and truediv. An emitter gets a real operand as a plain double."""
    kind = type(number)
    for real in REAL:
        lower_cast(real, kind)(
            lambda context, builder, source, target, x: widen(
                builder, context.cast(builder, x, source, types.float64)
            )
        )
    for name, emit in emitters.items():

        def lower(context: Any, builder: Any, signature: Any, args: Any, emit: Any = emit) -> Any:
            operands = [
                context.cast(builder, x, source, types.float64) if source != number else x
                for x, source in zip(args, signature.args, strict=True)
            ]
            return emit(builder, *operands)

        for function in (getattr(operator, name), getattr(operator, "i" + name)):
            type_callable(function)(lambda context: _binary_typer(number))
            lower_builtin(function, kind, kind)(lower)
            for real in REAL:
                lower_builtin(function, kind, real)(lower)
                lower_builtin(function, real, kind)(lower)
    type_callable(operator.neg)(lambda context: lambda x: x if x == number else None)
    define(operator.neg, kind, lambda builder, x: emitters["mul"](builder, x, DOUBLE(-1.0)))


def widening_copy(number: Extended) -> Callable[..., Any]:
    """The compiled body of a function that copies a float64 array into another number type."""

    def copy(x: Any) -> Any:
        wide = np.empty(x.shape, number)
        for i in range(x.size):
            wide.flat[i] = x.flat[i]
        return wide

    return copy


def _binary_typer(number: Extended) -> Callable[..., Any]:
    def typer(x: Any, y: Any) -> Any:
        mixable = all(z == number or isinstance(z, REAL) for z in (x, y))
        return number if mixable and number in (x, y) else None

    return typer


def _declare(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(x: Any) -> Any:
        return (result or x) if x == types.float64 or isinstance(x, Extended) else None

    type_callable(function)(lambda context: typer)
    define(function, types.Float, emit)


_declare(value, types.float64, lambda builder, x: x)
_declare(is_zero, types.boolean, lambda builder, x: builder.fcmp_ordered("==", x, DOUBLE(0.0)))
_declare(epsilon, types.float64, lambda builder, x: DOUBLE(2.0**-52))
_declare(sqrt, None, lambda builder, x: call(builder, "sqrt", x))
_declare(log, None, lambda builder, x: call(builder, "log", x))
_declare(sin, None, lambda builder, x: call(builder, "sin", x))
type_callable(add_in_any_order)(
    lambda context: lambda total, term: context.unify_pairs(total, term)
)


@lower_builtin(add_in_any_order, types.Any, types.Any)
def _add_in_any_order(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args == (types.float64, types.float64):
        return builder.fadd(*args, flags=("reassoc", "contract"))
    return context.get_function(operator.add, signature)(builder, args)
