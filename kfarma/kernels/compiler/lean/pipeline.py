"""A leaner Numba pipeline for kernels, which halves the time of a first call.

It changes no result beyond rounding.
"""

import gc
from typing import Any, ClassVar

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering, typed_passes, utils
from numba.core import ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_machinery import register_pass

_DEFAULT_FLAGS = Flags().values()
_INT = ir.IntType(32)
_OPERATORS = [*utils.BINOPS_TO_OPERATORS.values(), *utils.INPLACE_BINOPS_TO_OPERATORS.values()]
_UNUSED_PASSES = {"InlineClosureLikes", "InlineOverloads", "NopythonRewrites", "WithLifting"}


class _LinkOnly(JITCodeLibrary):
    """The code of a function that only kernels call.

    Numba would optimise it and generate machine code, and then do so again inside each caller.
    Only the kernel that Python calls needs either.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        shared = self._shared_module = self._final_module  # type: ignore[has-type]
        for function in shared.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        symbols = [str(v) for v in shared.global_variables if v.name.startswith("_ZN08NumbaEnv")]
        self._final_module = stub = llvm.parse_assembly("\n".join(symbols))
        stub.triple = shared.triple
        stub.data_layout = shared.data_layout


class _OptimisedOnce(JITCodeLibrary):
    """The code of a large kernel. Numba would run the whole optimiser twice.

    The parts are made private first, which lets LLVM drop the arguments that they do not use. They
    must then leave no symbol, or another kernel would link to one that takes other arguments.
    """

    def _optimize_final_module(self) -> None:
        if not hasattr(self._codegen, "_pass_builder"):  # Numba before 0.62
            super()._optimize_final_module()
            return
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "private"
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _Lower(lowering.Lower):
    """Index single elements directly. Kernels never count from the end, and Numba's test for that
    is most of their code, and keeps their loops from vectorising.
    """

    def lower_inst(self, inst: Any) -> None:
        """Most loops here are short: unrolling them costs compile time and run time."""
        super().lower_inst(inst)
        if isinstance(inst, numba_ir.Jump) and (self._block, inst.target) in self._back_edges:
            is_sum = "add_in_any_order" in self.func_ir.func_id.code.co_names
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

    def lower_getitem(self, result: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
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
class _Lowering(typed_passes.NativeLowering):
    _name = "kfarma_lowering"
    lowering_class = _Lower


class _Flags(Flags):
    """Typing compares the flags for every overload of every operator: make that quick."""

    def values(self) -> dict[str, Any]:
        return _DEFAULT_FLAGS | self._values


class _Typing:
    """Numba's typing context, with a memory for operators on numbers.

    Numba tries every overload of + or < in turn, each time that it meets one.
    """

    _known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        is_operator = getattr(function, "typing_key", None) in _OPERATORS
        if not is_operator or not all(isinstance(arg, types.Number) for arg in args):
            return self._context.resolve_function_type(function, args, kws)
        key = function, *args
        if key not in self._known:
            self._known[key] = self._context.resolve_function_type(function, args, kws)
        return self._known[key]


class LeanCompiler(Compiler):
    """Numba's compiler with the changes above, and without the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, text)
            for step, text in manager.passes
            if step.__name__ not in _UNUSED_PASSES
        ]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        if self.state.flags.no_cpython_wrapper:
            self.state.library = _LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
        self.state.typingctx = _Typing(self.state.typingctx)
        self.state.flags = _Flags(self.state.flags)
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and frees few
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class LargeKernelCompiler(LeanCompiler):
    """The same, for a kernel of many parts."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class DisjointCompiler(LeanCompiler):
    """The same, for a function whose arrays do not overlap."""

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)


def compile_once_for_all_constants(dispatcher: Any) -> None:
    """Numba would compile a part again for each constant that a caller passes it."""
    plain = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: plain(tuple(map(types.unliteral, args)), kws)
