"""Compile the parts of a kernel once, in the kernel that uses them.

Numba optimises and generates machine code for every function together with all that it calls, so
a part three calls deep is compiled four times. A part that only other kernels call needs no code of
its own. Skipping it halves the first call. This reaches into Numba, so it is used only with the
releases that it is tested on; with any other, compiling is slower and nothing else changes.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep the module for callers to link, and leave the engine only the symbols it sets."""
        shared = self._shared_module = self._final_module  # type: ignore[has-type]
        for function in shared.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        symbols = [str(v) for v in shared.global_variables if v.name.startswith("_ZN08NumbaEnv")]
        self._final_module = llvm.parse_assembly("\n".join(symbols))
        self._final_module.triple, self._final_module.data_layout = (
            shared.triple,
            shared.data_layout,
        )


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


PartCompiler = _PartCompiler if (0, 61) <= numba.version_info.short <= (0, 68) else Compiler
