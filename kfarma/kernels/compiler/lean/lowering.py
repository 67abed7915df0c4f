"""From Numba's typed code to LLVM's, with direct indexing and hints for the loops."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, typed_passes
from numba.core import ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard

from ..primitives import add_in_any_order
from . import shortcuts
from .variables import FewerSlots

_INT = ir.IntType(32)
_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.lt, operator.gt, operator.eq}
_VIEWS = {(2, types.intp): shortcuts.row, (1, types.slice2_type): shortcuts.stretch}


class _Lower(FewerSlots):
    """Index single elements directly. Kernels never count from the end, and Numba's test for that
    is most of their code, and keeps their loops from vectorising.
    """

    def lower_inst(self, inst: Any) -> None:
        """Most loops here are short: unrolling them costs compile time and run time."""
        super().lower_inst(inst)
        if isinstance(inst, numba_ir.Jump) and (self._block, inst.target) in self._back_edges:
            is_sum = add_in_any_order.__name__ in self.func_ir.func_id.code.co_names
            hints = [
                ("unroll.disable",),
                ("interleave.count", _INT(4 if is_sum else 1)),
            ]
            if not self.flags.forceinline:
                hints.append(("vectorize.width", _INT(1)))
            nodes = [
                self.module.add_metadata([f"llvm.loop.{name}", *rest]) for name, *rest in hints
            ]
            loop = ir.MDValue(self.module, nodes, name=str(len(self.module.metadata)))
            loop.operands = (loop, *nodes)
            self.builder.block.terminator.set_metadata("llvm.loop", loop)

    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.nrt and not self.flags.forceinline:  # a `routine`
            self.function.attributes.add("noinline")
        loops = compute_cfg_from_blocks(self.blocks).loops().values()
        self._back_edges = {
            (self.blocks[block], loop.header) for loop in loops for block in loop.body
        }

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        self._block = block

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

    def lower_expr(self, result: Any, expr: Any) -> Any:
        has_fixed_index = expr.op == "static_getitem" and expr.index_var is not None
        if has_fixed_index and (view := self._view(expr.value, expr.index_var)) is not None:
            return view
        if expr.op == "getiter" and self._counts_up(expr.value):
            return shortcuts.count_up(self.context, self.builder, self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            iterator = self.loadvar(expr.value.name)
            return shortcuts.next_in_range(self.context, self.builder, iterator, result)
        return super().lower_expr(result, expr)

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        """Numba would first look for code that is special to a constant, which only ** has."""
        names = expr.lhs.name, expr.rhs.name
        signature = self.fndesc.calltypes[expr]
        if op not in _ARITHMETIC or not all(
            x in (types.intp, types.float64) for x in signature.args
        ):
            return super().lower_binop(result, expr, op)
        operands = [
            self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)
            for name, kind in zip(names, signature.args, strict=True)
        ]
        found = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, found, signature.return_type, result)

    def _counts_up(self, variable: Any) -> bool:
        """Whether it is a range that was written without a step."""
        call = guard(get_definition, self.func_ir, variable)
        if (
            self.typeof(variable.name) != types.range_state64_type
            or getattr(call, "op", "") != "call"
        ):
            return False
        is_range = getattr(self.typeof(call.func.name), "typing_key", None) is range
        return is_range and call.vararg is None and len(call.args) <= 2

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


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    _name = "kfarma_lowering"
    lowering_class = _Lower
