"""Numba's arrays, ranges and slices as LLVM values. Its own helpers go through memory."""

from typing import Any

from llvmlite import ir


def build(context: Any, builder: Any, kind: Any, like: Any = None, **fields: Any) -> Any:
    """A value of this type, with any other fields as in `like`."""
    model = context.data_model_manager[kind]
    struct = ir.Constant(model.get_value_type(), ir.Undefined) if like is None else like
    for name, field in fields.items():
        struct = model.set(builder, struct, field, name)
    return struct


def read(context: Any, builder: Any, kind: Any, struct: Any, *names: str) -> list[Any]:
    """These fields of a value."""
    return [context.data_model_manager[kind].get(builder, struct, name) for name in names]
