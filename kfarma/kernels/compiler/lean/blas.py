"""The matrix product of BLAS, for kernels. It compiles far faster than Numba's `np.dot`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..primitives import gemm, has_blas

_CHAR = ir.IntType(8)

type_callable(has_blas)(lambda context: lambda x: types.boolean)
type_callable(gemm)(lambda context: lambda alpha, a, b, flips_b, beta, out, columns: types.none)


@lower_builtin(has_blas, types.Array)
def _has_blas(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant(types.boolean, signature.args[0].dtype == types.float64)


@lower_builtin(
    gemm,
    types.Float,
    types.Array,
    types.Array,
    types.Boolean,
    types.Float,
    types.Array,
    types.Integer,
)
def _gemm(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """BLAS sees each matrix transposed, so it is asked for b' a'."""
    alpha, _, _, flips_b, beta, _, columns = args
    a, b, out = (
        context.make_array(signature.args[i])(context, builder, args[i]) for i in (1, 2, 5)
    )

    def size(matrix: Any, axis: int) -> Any:
        return builder.extract_value(matrix.shape, axis)

    def address(pointer: Any) -> Any:
        return builder.bitcast(pointer, cgutils.voidptr_t)

    arguments = [
        _CHAR(ord("d")),
        builder.select(flips_b, _CHAR(ord("t")), _CHAR(ord("n"))),
        _CHAR(ord("n")),
        columns,
        size(out, 0),
        size(a, 1),
        address(cgutils.alloca_once_value(builder, alpha)),
        *(x for matrix in (b, a) for x in (address(matrix.data), size(matrix, 1))),
        address(cgutils.alloca_once_value(builder, beta)),
        address(out.data),
        size(out, 1),
    ]
    kind = ir.FunctionType(ir.IntType(32), [x.type for x in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "numba_xxgemm"), arguments)
    return context.get_dummy_value()
