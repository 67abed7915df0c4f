"""Keep variables out of stack slots where that is safe.

Numba gives most variables a slot, and clears it after its last use. LLVM removes all of that again,
but only after it has been built in Python, printed and parsed.
"""

from collections import defaultdict
from typing import Any

from numba.core import cgutils, ir, lowering
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca


class FewerSlots(lowering.Lower):
    """Variables that count references are left to Numba."""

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
        for assignment in block.find_insts(ir.Assign):
            assigned_in[assignment.target.name].append(label)
    home = {name: labels[0] for name, labels in assigned_in.items() if len(labels) == 1}
    dominators = compute_cfg_from_blocks(blocks).dominators()
    found = set(home)
    for label, names in compute_use_defs(blocks).usemap.items():
        for name in names & found:
            if home[name] >= label or home[name] not in dominators.get(label, ()):
                found.remove(name)
    return found
