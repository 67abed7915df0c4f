"""The one compilation policy that every kernel uses.

Kernels release the GIL. Multiplies and adds may fuse, but no flag that assumes away NaN or infinity
is ever set. An index into an array must not be negative.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_LEAN = (0, 61) <= numba.version_info.short <= (0, 68)
if _LEAN:
    from . import pipeline

    _OPTIONS["pipeline_class"] = pipeline.LeanCompiler

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
).hexdigest()
_ENTRY_POINTS: dict[tuple[Any, ...], Callable[..., Any]] = {}


class _Cache(FunctionCache):
    """Numba's disk cache, which by itself would miss an edit to a callee in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (_SOURCES, numba.config.BOUNDSCHECK)  # noqa: SLF001, RUF100

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:  # a full or read-only disk costs the cache, not the result
            self.disable()


def _compile(function: Any, **options: Any) -> Any:
    compiled = numba.njit(**_OPTIONS | options)(function)
    if _LEAN and not numba.config.DISABLE_JIT:
        pipeline.compile_once_for_all_constants(compiled)
    return compiled


def kernel(function: _Function, **options: Any) -> _Function:
    """A function that Python calls: compiled on first use, and cached on disk where possible."""
    compiled = _compile(function, **options)
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # no writable folder: compile in every process
            compiled._cache = _Cache(function)  # noqa: SLF001, RUF100
    return compiled


def large_kernel(function: _Function) -> _Function:
    """A kernel of so many parts that optimising it only once saves seconds. No kernel calls it."""
    options = {"pipeline_class": pipeline.LargeKernelCompiler} if _LEAN else {}
    return kernel(function, **options)


def kernel_holding_gil(function: _Function) -> _Function:
    """A kernel too quick to release the GIL for: handing it over would take longer."""
    return kernel(function, nogil=False)


def step(function: _Function) -> _Function:
    """A part of a kernel. It is cached inside the kernels that call it.

    It has no Python wrapper, so a call from Python crashes the interpreter.
    """
    return _compile(function, no_cpython_wrapper=True)


def allocator(function: _Function) -> _Function:
    """A `step` that sets up arrays. It is inlined, so that later loops know where they lie."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def routine(function: _Function) -> _Function:
    """Like `step`, for code that allocates nothing: it counts no references."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inner(function: _Function, **options: Any) -> _Function:
    """Like `routine`, but inlined, and its loops may vectorise."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True, **options)


def disjoint(function: _Function) -> _Function:
    """Like `inner`, if no array that it writes overlaps another: its loops then skip that test."""
    return inner(function, **{"pipeline_class": pipeline.DisjointCompiler} if _LEAN else {})


def summing(function: _Function) -> _Function:
    """Like `inner`, but sums may be reordered, which lets them vectorise."""
    return inner(function, fastmath={"contract", "reassoc"})


def entry_point(function: Any, *examples: Any) -> Any:
    """A kernel's code for arguments like the examples. It saves microseconds by checking no types.

    Examples are told apart only by their Python classes. So each array, even inside a tuple, must
    be C-contiguous and have the same dtype and number of dimensions in every call.
    """
    if numba.config.DISABLE_JIT:
        return function
    key = function, *map(type, examples)
    if key not in _ENTRY_POINTS:
        _ENTRY_POINTS[key] = function.compile(tuple(map(numba.typeof, examples)))
    return _ENTRY_POINTS[key]


def record(**fields: type) -> np.dtype[Any]:
    """A structured dtype whose fields are attributes, both in kernels and in plain Python.

    A NamedTuple cannot change, so kernels keep their counters and flags in an array of one record.
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
