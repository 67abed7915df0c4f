"""How the LLVM modules of a kernel's parts are linked and optimised."""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

_COUNTING = "NRT_incref", "NRT_decref"  # Numba prunes their calls, and needs them as they are


class LinkOnly(JITCodeLibrary):
    """The code of a function that only kernels call.

    Numba would link its callees into it, optimise it and generate machine code, and then do all
    that again inside each caller. Only the kernel that Python calls needs any of it.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._callees = self._linking_libraries.copy()
        self._linking_libraries.clear()
        super().finalize()

    def _optimize_final_module(self) -> None:
        own = self._own_module = self._final_module  # type: ignore[has-type]
        symbols = [str(v) for v in own.global_variables if v.name.startswith("_ZN08NumbaEnv")]
        self._final_module = stub = llvm.parse_assembly("\n".join(symbols))
        stub.triple = own.triple
        stub.data_layout = own.data_layout

    def _get_module_for_linking(self) -> Any:
        """This function with all that it calls."""
        self._ensure_finalized()
        whole = self._own_module.clone()
        for library in _callers_first(self)[1:]:
            is_part = isinstance(library, LinkOnly)
            module = library._own_module if is_part else library._get_module_for_linking()
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        return whole


def _callers_first(root: LinkOnly) -> list[Any]:
    """The libraries that one reaches. The linker takes a shared function only once it is called."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in getattr(library, "_callees", ()):
                visit(callee)
            callees_first[library] = None

    visit(root)
    return list(callees_first)[::-1]


class Kernel(JITCodeLibrary):
    """The code of a function that Python calls.

    Numba would inline first and then optimise, which takes longer, and forgets that the arrays of a
    `disjoint` function do not overlap.

    The parts are made private first, which lets LLVM drop the arguments that they do not use. They
    must then leave no symbol, or another kernel would link to one that takes other arguments.
    """

    def _optimize_final_module(self) -> None:
        if hasattr(self._codegen, "_pass_builder"):
            for function in self._final_module.functions:
                is_part = function.linkage == llvm.Linkage.linkonce_odr
                if is_part and function.name not in _COUNTING:
                    function.linkage = "private"
            manager, builder = self._codegen._module_pass_manager()
            manager.run(self._final_module, builder)
        else:  # Numba before 0.62
            super()._optimize_final_module()
