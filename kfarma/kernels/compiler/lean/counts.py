"""Reference counts without atomic instructions, which take a fifth of a short likelihood.

No two threads ever share a count. Numba makes a new one for each array that a call takes from
Python, and a kernel starts no threads and keeps nothing between calls.
"""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils

FUNCTIONS = {"NRT_incref": 1, "NRT_decref": -1}  # and what each adds to a count
_KIND = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])


def make_plain(kernel: Any) -> None:
    """Put private counting functions in the place of Numba's, in a kernel's optimised module."""
    names = [function.name for function in kernel.functions if function.name in FUNCTIONS]
    plain = ir.Module()
    plain.triple, plain.data_layout = kernel.triple, kernel.data_layout
    free = ir.Function(plain, _KIND, "NRT_MemInfo_call_dtor")
    for name in names:
        _define(ir.Function(plain, _KIND, name), FUNCTIONS[name], free)
    kernel.link_in(llvm.parse_assembly(str(plain)))
    for name in names:
        kernel.get_function(name).linkage = "private"


def _define(function: Any, change: int, free: Any) -> None:
    builder = ir.IRBuilder(function.append_basic_block())
    (owner,) = function.args
    with builder.if_then(cgutils.is_not_null(builder, owner)):
        place = builder.bitcast(owner, cgutils.intp_t.as_pointer())  # the count comes first
        count = builder.add(builder.load(place), cgutils.intp_t(change))
        builder.store(count, place)
        if change < 0:
            with builder.if_then(cgutils.is_null(builder, count)):
                builder.call(free, [owner])
    builder.ret_void()
