"""A leaner Numba pipeline for kernels, which cuts the time of a first call severalfold.

It changes no result beyond rounding.
"""

import gc
import operator
from typing import Any, ClassVar

import numpy as np
from numba import types
from numba.core import typed_passes, utils
from numba.core.compiler import Compiler, Flags

from . import arrays
from .linking import Kernel, LinkOnly
from .lowering import Lowering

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
