"""Named tuples that kernels pass by reference.

Numba passes a tuple by value, seven words for each array in it. With dozens of arrays, that copying
would take most of the compile time, and much of the run time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from ..primitives import by_reference


class _Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"reference({fields})")


@register_model(_Reference)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("owner", types.MemInfoPointer(types.voidptr)), ("data", types.voidptr)]
        super().__init__(manager, kind, members)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        names = kind.fields.fields
        return kind.fields[names.index(name)] if name in names else None


def _places(context: Any, builder: Any, fields: Any, data: Any) -> list[Any]:
    """The address of each field."""
    layout = ir.LiteralStructType([context.get_value_type(kind) for kind in fields])
    start = builder.bitcast(data, layout.as_pointer())
    return [cgutils.gep_inbounds(builder, start, 0, i) for i in range(len(fields))]


@lower_getattr_generic(_Reference)
def _get(context: Any, builder: Any, kind: Any, reference: Any, name: str) -> Any:
    position = kind.fields.fields.index(name)
    place = _places(context, builder, kind.fields, builder.extract_value(reference, 1))[position]
    return imputils.impl_ret_borrowed(context, builder, kind.fields[position], builder.load(place))


def _destructor(context: Any, module: Any, fields: Any) -> Any:
    """A function that releases the fields."""
    arguments = [cgutils.voidptr_t, cgutils.intp_t, cgutils.voidptr_t]
    kind = ir.FunctionType(ir.VoidType(), arguments)
    function = ir.Function(module, kind, module.get_unique_name("release"))
    function.linkage = "private"
    builder = ir.IRBuilder(function.append_basic_block())
    for field, place in zip(
        fields, _places(context, builder, fields, function.args[0]), strict=True
    ):
        context.nrt.decref(builder, field, builder.load(place))
    builder.ret_void()
    return function


type_callable(by_reference)(lambda context: lambda fields: _Reference(fields))


@lower_builtin(by_reference, types.BaseNamedTuple)
def _move(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (fields,) = signature.args
    layout = ir.LiteralStructType([context.get_value_type(kind) for kind in fields])
    size = cgutils.intp_t(context.get_abi_sizeof(layout))
    release = _destructor(context, builder.module, fields)
    owner = context.nrt.meminfo_alloc_dtor(builder, size, release)
    data = context.nrt.meminfo_data(builder, owner)
    context.nrt.incref(builder, fields, args[0])
    for position, place in enumerate(_places(context, builder, fields, data)):
        builder.store(builder.extract_value(args[0], position), place)
    return cgutils.make_anonymous_struct(
        builder, [owner, data], context.get_value_type(signature.return_type)
    )
