"""The matrix product of BLAS, for kernels. It compiles far faster than Numba's `np.dot`."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .jit import Array

_CHAR = ir.IntType(8)


def accepts(x: Array) -> bool:
    """Whether BLAS has the number type of this array."""
    return x.dtype == np.float64


def gemm(alpha: float, a: Array, b: Array, flip: int, beta: float, out: Array) -> None:
    """out = alpha a b + beta out, for C-ordered matrices. `flip` is 1 for a', 2 for b', or 0."""
    product = alpha * (a.T if flip == 1 else a) @ (b.T if flip == 2 else b)
    out[...] = product + beta * out if beta else product


type_callable(accepts)(lambda context: lambda x: types.boolean)
type_callable(gemm)(lambda context: lambda alpha, a, b, flip, beta, out: types.none)


@lower_builtin(accepts, types.Array)
def _accepts(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant(types.boolean, signature.args[0].dtype == types.float64)


@lower_builtin(gemm, types.Float, types.Array, types.Array, types.Integer, types.Float, types.Array)
def _gemm(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """BLAS sees each matrix transposed, so it is asked for b' a'."""
    alpha, _, _, flip, beta, _ = args
    a, b, out = (
        context.make_array(signature.args[i])(context, builder, args[i]) for i in (1, 2, 5)
    )
    flips_a, flips_b = (builder.icmp_signed("==", flip, flip.type(code)) for code in (1, 2))

    def size(matrix: Any, axis: int) -> Any:
        return builder.extract_value(matrix.shape, axis)

    def address(pointer: Any) -> Any:
        return builder.bitcast(pointer, cgutils.voidptr_t)

    arguments = [
        _CHAR(ord("d")),
        *(builder.select(x, _CHAR(ord("t")), _CHAR(ord("n"))) for x in (flips_b, flips_a)),
        size(out, 1),
        size(out, 0),
        builder.select(flips_a, size(a, 0), size(a, 1)),
        address(cgutils.alloca_once_value(builder, alpha)),
        *(x for matrix in (b, a) for x in (address(matrix.data), size(matrix, 1))),
        address(cgutils.alloca_once_value(builder, beta)),
        address(out.data),
        size(out, 1),
    ]
    kind = ir.FunctionType(ir.IntType(32), [x.type for x in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "numba_xxgemm"), arguments)
    return context.get_dummy_value()
