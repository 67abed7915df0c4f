"""A leaner Numba pipeline for kernels, which cuts the time of a first call severalfold.

It also decides how the LLVM modules of a kernel's parts are linked and optimised. It changes no
result beyond rounding.
"""

import gc
import operator
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numpy as np
from numba import types
from numba.core import typed_passes, utils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags

from . import arrays
from .lowering import Lowering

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


_DEFAULT_FLAGS = Flags().values()
_OPERATORS = [*utils.BINOPS_TO_OPERATORS.values(), *utils.INPLACE_BINOPS_TO_OPERATORS.values()]
_OPERATORS += [operator.getitem, operator.neg, range, bool, "getiter", "iternext"]
_PLAIN_TYPES = (
    types.Number,
    types.Boolean,
    types.Array,
    types.RangeType,
    types.RangeIteratorType,
    types.UniTuple,
    types.SliceType,
    types.Record,
)
_NUMPY = types.Module(np)
_UNUSED_PASSES = {"InlineClosureLikes", "InlineOverloads", "NopythonRewrites", "WithLifting"}


class _Flags(Flags):
    """Typing compares the flags for every overload of every operator: make that quick."""

    def values(self) -> dict[str, Any]:
        return _DEFAULT_FLAGS | self._values


class _Typing:
    """Numba's typing context, with a memory for operators on numbers and arrays, and our `empty`.

    Numba tries every overload of + or < in turn, each time that it meets one.
    """

    _known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_getattr(self, kind: Any, name: str) -> Any:
        if kind == _NUMPY and name == "empty":
            return self._context.resolve_value_type(arrays.empty)
        return self._context.resolve_getattr(kind, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        is_operator = getattr(function, "typing_key", function) in _OPERATORS
        if kws or not is_operator or not all(isinstance(arg, _PLAIN_TYPES) for arg in args):
            return self._context.resolve_function_type(function, args, kws)
        key = function, *args
        if key not in self._known:
            self._known[key] = self._context.resolve_function_type(function, args, kws)
        return self._known[key]


class LeanCompiler(Compiler):
    """Numba's compiler with the changes in this package, less the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (Lowering if step is typed_passes.NativeLowering else step, text)
            for step, text in manager.passes
            if step.__name__ not in _UNUSED_PASSES
        ]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        library = LinkOnly if self.state.flags.no_cpython_wrapper else Kernel
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.typingctx = _Typing(self.state.typingctx)
        self.state.flags = _Flags(self.state.flags)
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and frees few
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class DisjointCompiler(LeanCompiler):
    """The same, for a function whose arrays do not overlap."""

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)


def compile_once_for_all_constants(dispatcher: Any) -> None:
    """Numba would compile a part again for each constant that a caller passes it."""
    plain = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: plain(tuple(map(types.unliteral, args)), kws)
