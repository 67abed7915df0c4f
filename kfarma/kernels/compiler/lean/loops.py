"""Short LLVM code for loops over ranges, with hints for the optimiser."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering
from numba.core import ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.ir_utils import get_definition, guard

from ..primitives import add_in_any_order
from . import structs

_INT = ir.IntType(32)
_ZERO, _ONE = cgutils.intp_t(0), cgutils.intp_t(1)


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
    start, stop = structs.read(context, builder, types.range_state64_type, bounds, "start", "stop")
    current = cgutils.alloca_once_value(builder, start)
    left = cgutils.alloca_once_value(builder, builder.sub(stop, start))
    kind = types.range_iter64_type
    return structs.build(context, builder, kind, iter=current, stop=stop, step=_ONE, count=left)


def _next_in_range(context: Any, builder: Any, iterator: Any, result: Any) -> Any:
    """The next number, and whether there is one."""
    kind = types.range_iter64_type
    current, step, left = structs.read(context, builder, kind, iterator, "iter", "step", "count")
    number, count = builder.load(current), builder.load(left)
    builder.store(builder.add(number, step), current)
    builder.store(builder.sub(count, _ONE, flags=["nsw"]), left)
    is_valid = builder.icmp_signed(">", count, _ZERO)
    return structs.build(context, builder, result, first=number, second=is_valid)
