"""Matrix products for kernels: by BLAS, which compiles far faster than `np.dot`, or in registers.

On many processors BLAS first copies its arguments into panels, which below about 20 rows takes
longer than the product, and on new ones it may not use the widest vectors. So a small product keeps
a tile of the result in vector registers, and copies nothing.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..primitives import NARROWEST, gemm, has_blas, tiled_product

_CHAR = ir.IntType(8)
_ROWS = 4  # of a tile
_VECTORS = 2  # in a row of a tile
_WIDEST = 8  # the numbers in a vector of AVX-512
_INDEX = cgutils.intp_t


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


type_callable(tiled_product)(lambda context: lambda a, b, out, first, stop: types.none)


class _Matrix(NamedTuple):
    """A C-ordered matrix while its code is being written."""

    builder: Any
    array: Any

    def size(self, axis: int) -> Any:
        return self.builder.extract_value(self.array.shape, axis)

    def at(self, row: Any, column: Any, kind: Any) -> Any:
        """The address of an entry, or of a vector that begins there."""
        offset = self.builder.add(self.builder.mul(row, self.size(1)), column)
        return self.builder.bitcast(self.builder.gep(self.array.data, [offset]), kind.as_pointer())


@lower_builtin(tiled_product, types.Array, types.Array, types.Array, types.Integer, types.Integer)
def _product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if any(kind.dtype != types.float64 for kind in signature.args[:3]):  # never reached
        return context.get_dummy_value()
    a, b, out = (
        _Matrix(builder, context.make_array(signature.args[i])(context, builder, args[i]))
        for i in range(3)
    )
    first, stop = args[3:]
    if "+avx512f" not in context.codegen().magic_tuple()[2]:
        _each_tile(a, b, out, first, stop, NARROWEST)
        return context.get_dummy_value()
    with builder.if_else(builder.icmp_signed(">", stop, _INDEX(_WIDEST))) as (wide, narrow):
        with wide:
            _each_tile(a, b, out, first, stop, _WIDEST)
        with narrow:
            _each_tile(a, b, out, first, stop, NARROWEST)
    return context.get_dummy_value()


def _each_tile(a: _Matrix, b: _Matrix, out: _Matrix, first: Any, stop: Any, lanes: int) -> None:
    """A tile that would pass an edge moves back, and so computes some entries twice.

    The widest vectors have registers for tiles of twice the height, which are halved at an edge.
    """
    builder = out.builder
    height = 2 * _ROWS if lanes == _WIDEST else _ROWS

    def places(start: Any, count: int, step: int, size: Any) -> list[Any]:
        last = builder.sub(size, _INDEX(step))
        wanted = [builder.add(start, _INDEX(i * step)) for i in range(count)]
        return [builder.select(builder.icmp_signed("<", x, last), x, last) for x in wanted]

    def if_at_most(count: int, start: Any, size: Any) -> Any:
        return builder.if_else(builder.icmp_signed("<=", builder.sub(size, start), _INDEX(count)))

    with (
        cgutils.for_range_slice(builder, _INDEX(0), out.size(0), _INDEX(height)) as (i, _),
        cgutils.for_range_slice(builder, first, stop, _INDEX(_VECTORS * lanes)) as (j, _),
    ):
        rows, starts = places(i, height, 1, out.size(0)), places(j, _VECTORS, lanes, stop)
        if height == _ROWS:
            _tile(a, b, out, rows, starts, lanes)
            return
        with if_at_most(_ROWS, i, out.size(0)) as (short, tall):
            with short:
                _tile(a, b, out, rows[:_ROWS], starts, lanes)
            with tall, if_at_most(lanes, j, stop) as (thin, whole):
                with thin:
                    _tile(a, b, out, rows, starts[:1], lanes)
                with whole:
                    _tile(a, b, out, rows, starts, lanes)


def _tile(
    a: _Matrix, b: _Matrix, out: _Matrix, rows: list[Any], starts: list[Any], lanes: int
) -> None:
    builder = out.builder
    vector = ir.VectorType(ir.DoubleType(), lanes)
    zero = vector([0.0] * lanes)
    first_lane = ir.VectorType(ir.IntType(32), lanes)([0] * lanes)
    sums = [[cgutils.alloca_once_value(builder, zero) for _ in starts] for _ in rows]
    with cgutils.for_range(builder, b.size(0)) as loop:
        right = [builder.load(b.at(loop.index, j, vector), align=8) for j in starts]
        for i, totals in zip(rows, sums, strict=True):
            entry = builder.load(a.at(i, loop.index, vector.element))
            left = builder.insert_element(zero, entry, ir.IntType(32)(0))
            left = builder.shuffle_vector(left, zero, first_lane)
            for part, total in zip(right, totals, strict=True):
                term = builder.fmul(left, part, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for i, totals in zip(rows, sums, strict=True):
        for j, total in zip(starts, totals, strict=True):
            builder.store(builder.load(total), out.at(i, j, vector), align=8)
