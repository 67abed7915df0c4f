"""Shorter LLVM code for ranges and views, which are else two fifths of all that Numba emits."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

_ZERO, _ONE = cgutils.intp_t(0), cgutils.intp_t(1)


def _struct(context: Any, builder: Any, kind: Any, like: Any = None, **fields: Any) -> Any:
    """A value of this type, with any other fields as in `like`. Numba would build it in memory."""
    model = context.data_model_manager[kind]
    struct = ir.Constant(model.get_value_type(), ir.Undefined) if like is None else like
    for name, field in fields.items():
        struct = model.set(builder, struct, field, name)
    return struct


def _fields(context: Any, builder: Any, kind: Any, struct: Any, *names: str) -> list[Any]:
    return [context.data_model_manager[kind].get(builder, struct, name) for name in names]


def count_up(context: Any, builder: Any, bounds: Any) -> Any:
    """The iterator of a range whose step is 1."""
    start, stop = _fields(context, builder, types.range_state64_type, bounds, "start", "stop")
    current = cgutils.alloca_once_value(builder, start)
    left = cgutils.alloca_once_value(builder, builder.sub(stop, start))
    kind = types.range_iter64_type
    return _struct(context, builder, kind, iter=current, stop=stop, step=_ONE, count=left)


def next_in_range(context: Any, builder: Any, iterator: Any, result: Any) -> Any:
    """The next number, and whether there is one."""
    kind = types.range_iter64_type
    current, step, left = _fields(context, builder, kind, iterator, "iter", "step", "count")
    number, count = builder.load(current), builder.load(left)
    builder.store(builder.add(number, step), current)
    builder.store(builder.sub(count, _ONE, flags=["nsw"]), left)
    is_valid = builder.icmp_signed(">", count, _ZERO)
    return _struct(context, builder, result, first=number, second=is_valid)


def row(context: Any, builder: Any, kind: Any, matrix: Any, i: Any) -> Any:
    """matrix[i], for one in C order. It takes no reference."""
    names = "meminfo", "parent", "itemsize", "data", "shape"
    meminfo, parent, itemsize, data, shape = _fields(context, builder, kind, matrix, *names)
    height, width = cgutils.unpack_tuple(builder, shape)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, i, height, 0)
    return _struct(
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


def stretch(context: Any, builder: Any, kind: Any, vector: Any, span: Any) -> Any:
    """vector[start:stop] by Python's rules, for a contiguous one. It takes no reference."""
    size, data = _fields(context, builder, kind, vector, "nitems", "data")
    ends = _fields(context, builder, types.slice2_type, span, "start", "stop")
    start, stop = (_within(builder, end, size) for end in ends)
    length = _at_least_zero(builder, builder.sub(stop, start))
    shape = cgutils.pack_array(builder, [length])
    data = builder.gep(data, [start])
    return _struct(context, builder, kind, vector, nitems=length, data=data, shape=shape)


def _at_least_zero(builder: Any, x: Any) -> Any:
    return builder.select(builder.icmp_signed("<", x, _ZERO), _ZERO, x)


def _within(builder: Any, end: Any, size: Any) -> Any:
    from_start = builder.select(builder.icmp_signed("<", end, size), end, size)
    from_end = _at_least_zero(builder, builder.add(end, size))
    return builder.select(builder.icmp_signed("<", end, _ZERO), from_end, from_start)
