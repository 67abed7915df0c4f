"""`np.empty`, written out where it is called. Numba would compile it for each shape and dtype.

An array of dual numbers starts on a cache line, which is the size of one of them. Numba would start
it on half a line, so that every load and store might touch two.
"""

from typing import Any

from numba import types
from numba.core import imputils
from numba.core.registry import cpu_target
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import _empty_nd_impl, _parse_empty_args

_CACHE_LINE = 64
_usual_alignment = cpu_target.target_context.get_preferred_array_alignment


def _alignment(kind: Any) -> int:
    return _CACHE_LINE if getattr(kind, "name", None) == "dual" else _usual_alignment(kind)


cpu_target.target_context.get_preferred_array_alignment = _alignment


def empty() -> None:
    """The name under which the pipeline types and lowers `np.empty`. Its dtype must be NumPy's."""


@type_callable(empty)
def _typer(context: Any) -> Any:
    def array_type(shape: Any, dtype: Any = None) -> Any:
        element = types.float64 if dtype is None else parse_dtype(dtype)
        ndim = parse_shape(shape)
        return None if element is None or ndim is None else types.Array(element, ndim, "C")

    return array_type


@lower_builtin(empty, types.Any)
@lower_builtin(empty, types.Any, types.Any)
def _allocate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, shape = _parse_empty_args(context, builder, signature, args)
    array = _empty_nd_impl(context, builder, kind, shape)
    return imputils.impl_ret_new_ref(context, builder, kind, array._getvalue())
