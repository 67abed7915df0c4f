"""Short LLVM code for arrays in C order: `np.empty`, elements, rows, stretches and flat views.

Numba's own helpers go through memory, and it would compile `np.empty` for each shape and dtype.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils, lowering
from numba.core.registry import cpu_target
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import _empty_nd_impl, _parse_empty_args, populate_array

from ..primitives import borrowed, flat

_CACHE_LINE = 64
_ZERO = cgutils.intp_t(0)


def build_struct(context: Any, builder: Any, kind: Any, like: Any = None, **fields: Any) -> Any:
    """A value of this type, with any other fields as in `like`."""
    model = context.data_model_manager[kind]
    struct = ir.Constant(model.get_value_type(), ir.Undefined) if like is None else like
    for name, field in fields.items():
        struct = model.set(builder, struct, field, name)
    return struct


def read_struct(context: Any, builder: Any, kind: Any, struct: Any, *names: str) -> list[Any]:
    """These fields of a value."""
    return [context.data_model_manager[kind].get(builder, struct, name) for name in names]


_usual_alignment = cpu_target.target_context.get_preferred_array_alignment


def _alignment(kind: Any) -> int:
    """A dual number fills a cache line. Numba would start it on half of one, and so touch two."""
    return _CACHE_LINE if getattr(kind, "name", None) == "dual" else _usual_alignment(kind)


cpu_target.target_context.get_preferred_array_alignment = _alignment


def empty() -> None:
    """The name under which the pipeline types and lowers `np.empty`. Its dtype must be NumPy's."""


@type_callable(empty)
def _typer(context: Any) -> Any:
    def array_type(shape: Any, dtype: Any = None) -> Any:
        element = types.float64 if dtype is None else parse_dtype(dtype)
        ndim = parse_shape(shape)
        return None if element is None or ndim is None else types.Array(element, ndim, "C")

    return array_type


@lower_builtin(empty, types.Any)
@lower_builtin(empty, types.Any, types.Any)
def _allocate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, shape = _parse_empty_args(context, builder, signature, args)
    array = _empty_nd_impl(context, builder, kind, shape)
    return imputils.impl_ret_new_ref(context, builder, kind, array._getvalue())


type_callable(flat)(lambda context: lambda x: x.copy(ndim=1) if x.layout == "C" else None)


@lower_builtin(flat, types.Array)
def _flat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A matrix as a vector, in code that counts no references, where Numba refuses `ravel`."""
    x = context.make_array(signature.args[0])(context, builder, args[0])
    view = context.make_array(signature.return_type)(context, builder)
    populate_array(view, x.data, [x.nitems], [x.itemsize], x.itemsize, x.meminfo)
    return imputils.impl_ret_borrowed(context, builder, signature.return_type, view._getvalue())


type_callable(borrowed)(lambda context: lambda x: x)


@lower_builtin(borrowed, types.Array)
def _borrowed(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    no_owner = cgutils.get_null_value(cgutils.voidptr_t)
    return build_struct(context, builder, signature.return_type, args[0], meminfo=no_owner)


class DirectIndexing(lowering.Lower):
    """Kernels never count from the end. Numba's test for that is most of their code, and keeps
    their loops from vectorising.
    """

    def lower_getitem(self, result: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (view := self._view(value, index)) is not None:
            return view
        if (address := self._element(value, index)) is None:
            return super().lower_getitem(result, expr, value, index, signature)
        dtype = self.typeof(value.name).dtype
        found = self.context.unpack_value(self.builder, dtype, address)
        return self.context.cast(self.builder, found, dtype, result)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._element(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        dtype = self.typeof(target.name).dtype
        new = self.context.cast(
            self.builder, self.loadvar(value.name), self.typeof(value.name), dtype
        )
        return self.context.pack_value(self.builder, dtype, new, address)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        has_fixed_index = expr.op == "static_getitem" and expr.index_var is not None
        if has_fixed_index and (view := self._view(expr.value, expr.index_var)) is not None:
            return view
        return super().lower_expr(result, expr)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of array[index], or None if that is not a plain element."""
        kind = self.typeof(array.name)
        index_kind = self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.ndim == len(kinds)
        if not plain or not all(isinstance(k, types.Integer) for k in kinds):
            return None
        builder = self.builder
        fields = self.context.data_model_manager[kind]
        struct = self.loadvar(array.name)
        given = self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, given) if is_tuple else [given]
        offset = None
        for axis, (place, k) in enumerate(zip(places, kinds, strict=True)):
            place = self.context.cast(builder, place, k, types.intp)
            size = builder.extract_value(struct, [fields.get_field_position("shape"), axis])
            if self.context.enable_boundscheck:  # which then refuses a negative index too
                cgutils.do_boundscheck(self.context, builder, place, size, axis)
            if offset is not None:
                place = builder.add(builder.mul(offset, size, flags=["nsw"]), place, flags=["nsw"])
            offset = place
        return builder.gep(fields.get(builder, struct, "data"), [offset], inbounds=True)

    def _view(self, array: Any, index: Any) -> Any:
        """A row of a matrix or a stretch of a vector, or None if array[index] is neither."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if not isinstance(kind, types.Array) or kind.layout != "C":
            return None
        emit = _VIEWS.get((kind.ndim, types.unliteral(index_kind)))
        if emit is None:
            return None
        operands = self.loadvar(array.name), self.loadvar(index.name)
        view = emit(self.context, self.builder, kind, *operands)
        self.incref(kind.copy(ndim=1), view)
        return view


def _row(context: Any, builder: Any, kind: Any, matrix: Any, i: Any) -> Any:
    """matrix[i], for one in C order. It takes no reference."""
    names = "meminfo", "parent", "itemsize", "data", "shape"
    meminfo, parent, itemsize, data, shape = read_struct(context, builder, kind, matrix, *names)
    height, width = cgutils.unpack_tuple(builder, shape)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, i, height, 0)
    return build_struct(
        context,
        builder,
        kind.copy(ndim=1),
        meminfo=meminfo,
        parent=parent,
        nitems=width,
        itemsize=itemsize,
        data=builder.gep(data, [builder.mul(i, width, flags=["nsw"])]),
        shape=cgutils.pack_array(builder, [width]),
        strides=cgutils.pack_array(builder, [itemsize]),
    )


def _stretch(context: Any, builder: Any, kind: Any, vector: Any, span: Any) -> Any:
    """vector[start:stop] by Python's rules, for a contiguous one. It takes no reference."""
    size, data = read_struct(context, builder, kind, vector, "nitems", "data")
    ends = read_struct(context, builder, types.slice2_type, span, "start", "stop")
    start, stop = (_within(builder, end, size) for end in ends)
    length = _at_least_zero(builder, builder.sub(stop, start))
    shape = cgutils.pack_array(builder, [length])
    data = builder.gep(data, [start])
    return build_struct(context, builder, kind, vector, nitems=length, data=data, shape=shape)


def _at_least_zero(builder: Any, x: Any) -> Any:
    return builder.select(builder.icmp_signed("<", x, _ZERO), _ZERO, x)


def _within(builder: Any, end: Any, size: Any) -> Any:
    from_start = builder.select(builder.icmp_signed("<", end, size), end, size)
    from_end = _at_least_zero(builder, builder.add(end, size))
    return builder.select(builder.icmp_signed("<", end, _ZERO), from_end, from_start)


_VIEWS = {(2, types.intp): _row, (1, types.slice2_type): _stretch}  # by dimensions and index
