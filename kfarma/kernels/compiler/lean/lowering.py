"""The pass from Numba's typed code to LLVM's, with shorter code for loops and variables."""

import operator
from collections import defaultdict
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering, typed_passes
from numba.core import ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard

from ..primitives import add_in_any_order
from .arrays import DirectIndexing, build_struct, read_struct

_INT = ir.IntType(32)
_ZERO, _ONE = cgutils.intp_t(0), cgutils.intp_t(1)
_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.lt, operator.gt, operator.eq}
_PLAIN_NUMBERS = {types.intp, types.float64}


class ShortLoops(lowering.Lower):
    """Numba's code for a range allows for any step, and would be a quarter of all that it emits."""

    def pre_lower(self) -> None:
        super().pre_lower()
        loops = compute_cfg_from_blocks(self.blocks).loops().values()
        self._back_edges = {
            (self.blocks[block], loop.header) for loop in loops for block in loop.body
        }

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        self._block = block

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

    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op == "getiter" and self._counts_up(expr.value):
            return _count_up(self.context, self.builder, self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            iterator = self.loadvar(expr.value.name)
            return _next_in_range(self.context, self.builder, iterator, result)
        return super().lower_expr(result, expr)

    def _counts_up(self, variable: Any) -> bool:
        """Whether it is a range that was written without a step."""
        call = guard(get_definition, self.func_ir, variable)
        if getattr(call, "op", None) != "call" or call.vararg or len(call.args) > 2:
            return False
        is_range = getattr(self.typeof(call.func.name), "typing_key", None) is range
        return is_range and self.typeof(variable.name) == types.range_state64_type


def _count_up(context: Any, builder: Any, bounds: Any) -> Any:
    """The iterator of a range whose step is 1."""
    start, stop = read_struct(context, builder, types.range_state64_type, bounds, "start", "stop")
    current = cgutils.alloca_once_value(builder, start)
    left = cgutils.alloca_once_value(builder, builder.sub(stop, start))
    kind = types.range_iter64_type
    return build_struct(context, builder, kind, iter=current, stop=stop, step=_ONE, count=left)


def _next_in_range(context: Any, builder: Any, iterator: Any, result: Any) -> Any:
    """The next number, and whether there is one."""
    kind = types.range_iter64_type
    current, step, left = read_struct(context, builder, kind, iterator, "iter", "step", "count")
    number, count = builder.load(current), builder.load(left)
    builder.store(builder.add(number, step), current)
    builder.store(builder.sub(count, _ONE, flags=["nsw"]), left)
    is_valid = builder.icmp_signed(">", count, _ZERO)
    return build_struct(context, builder, result, first=number, second=is_valid)


class FewerSlots(lowering.Lower):
    """Keeps variables out of stack slots where that is safe: where they count no references.

    Numba gives most variables a slot, and clears it after its last use. LLVM removes all of that
    again, but only after it has been built in Python, printed and parsed.
    """

    def _counts_references(self, name: str) -> bool:
        model = self.context.data_model_manager[self.typeof(name)]
        return bool(self.context.enable_nrt and model.contains_nrt_meminfo())

    def _find_singly_assigned_variable(self) -> None:
        """Numba looks only for those within one block."""
        super()._find_singly_assigned_variable()
        if self.func_ir.func_id.is_generator:  # which resumes in the middle
            return
        found = _assigned_once_before_use(self.blocks) - must_use_alloca(self.blocks)
        self._singly_assigned_vars |= {x for x in found if not self._counts_references(x)}

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """Without measuring the type for a debugger."""
        return cgutils.alloca_once(self.builder, lltype, name=name)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars or self._counts_references(name):
            super().storevar(value, name, argidx)
        else:
            self._alloca_var(name, self.typeof(name))
            self.builder.store(value, self.getvar(name))

    def delvar(self, name: str) -> None:
        if self._counts_references(name):
            super().delvar(name)


def _assigned_once_before_use(blocks: dict[int, Any]) -> set[str]:
    """Before on every path, and also in the order of the labels, in which blocks are lowered."""
    assigned_in = defaultdict(list)
    for label, block in blocks.items():
        for assignment in block.find_insts(numba_ir.Assign):
            assigned_in[assignment.target.name].append(label)
    home = {name: labels[0] for name, labels in assigned_in.items() if len(labels) == 1}
    dominators = compute_cfg_from_blocks(blocks).dominators()
    found = set(home)
    for label, names in compute_use_defs(blocks).usemap.items():
        for name in names & found:
            if home[name] >= label or home[name] not in dominators.get(label, ()):
                found.remove(name)
    return found


class _Lower(DirectIndexing, ShortLoops, FewerSlots):
    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.nrt and not self.flags.forceinline:  # a `routine`
            self.function.attributes.add("noinline")

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        """Numba would first look for code that is special to a constant, which only ** has."""
        names = expr.lhs.name, expr.rhs.name
        signature = self.fndesc.calltypes[expr]
        if op not in _ARITHMETIC or not _PLAIN_NUMBERS.issuperset(signature.args):
            return super().lower_binop(result, expr, op)
        operands = [
            self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)
            for name, kind in zip(names, signature.args, strict=True)
        ]
        found = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, found, signature.return_type, result)


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    _name = "kfarma_lowering"
    lowering_class = _Lower
