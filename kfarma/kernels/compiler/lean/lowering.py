"""The pass from Numba's typed code to LLVM's."""

import operator
from typing import Any

from numba import types
from numba.core import typed_passes
from numba.core.compiler_machinery import register_pass

from .indexing import DirectIndexing
from .loops import ShortLoops
from .variables import FewerSlots

_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.lt, operator.gt, operator.eq}
_PLAIN_NUMBERS = {types.intp, types.float64}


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
