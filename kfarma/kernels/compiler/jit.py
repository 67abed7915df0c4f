"""The one compilation policy that every kernel uses.

Kernels release the GIL. Multiplies and adds may fuse, but no other fast-math flag is ever set on a
function: Numba would put it on the error-free transforms too. An index must not be negative.

With a Numba release that `lean/` is not tested on, only Numba's public interface is used.
"""

import contextlib
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from . import cache, notice
from .primitives import Array as Array

_Function = TypeVar("_Function", bound=Callable[..., Any])

_TESTED_RELEASES = (0, 61), (0, 68)
_RELEASE = numba.version_info.short
IS_LEAN = min(_TESTED_RELEASES) <= _RELEASE <= max(_TESTED_RELEASES)
IS_LEAN &= os.environ.get("KFARMA_PLAIN_NUMBA", "0") in ("", "0")
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_LEAN_ONLY = {"_nrt", "pipeline"}
_NOT_INHERITED = {"_nrt": True, "forceinline": False}  # what is cached cannot depend on its caller
_ENTRY_POINTS: dict[tuple[Any, ...], Callable[..., Any]] = {}

if IS_LEAN:
    from . import lean
else:
    from . import plain  # noqa: F401
notice.announce_first_compilation()


def _public(options: dict[str, Any]) -> dict[str, Any]:
    return _OPTIONS | {name: x for name, x in options.items() if name not in _LEAN_ONLY}


def _lean(function: Any, pipeline: str = "LeanCompiler", **options: Any) -> Any:
    options |= {"no_cfunc_wrapper": True, "pipeline_class": getattr(lean.pipeline, pipeline)}
    compiled = numba.njit(function, **_OPTIONS | options)
    lean.pipeline.compile_once_for_all_constants(compiled)
    return compiled


def _part(function: Any, **options: Any) -> Any:
    """The function itself, which Python runs as it stands, and compiled callers compile."""
    if numba.config.DISABLE_JIT:
        return function
    if not IS_LEAN:
        return register_jitable(**_public(options))(function)
    compiled = _lean(function, no_cpython_wrapper=True, **options)
    vars(function).update(_compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


def kernel(function: _Function, **options: Any) -> _Function:
    """A function that Python calls: compiled on first use, and cached on disk where possible."""
    if numba.config.DISABLE_JIT:
        return function
    options |= _NOT_INHERITED
    compiled = _lean(function, **options) if IS_LEAN else numba.njit(function, **_public(options))
    if cache.SOURCES:
        with contextlib.suppress(RuntimeError, OSError):  # no writable folder
            if IS_LEAN:
                lean.cache.keep_on_disk(compiled)
            else:
                compiled = cache.with_public_cache(function, _public(options))
    return compiled


def kernel_holding_gil(function: _Function) -> _Function:
    """A kernel too quick to release the GIL for: handing it over would take longer."""
    return kernel(function, nogil=False)


def step(function: _Function) -> _Function:
    """A part of a kernel. It is cached inside the kernels that call it.

    A call from Python runs its source, uncompiled.
    """
    return _part(function)


def allocator(function: _Function) -> _Function:
    """A `step` that sets up arrays. It is inlined, so that later loops know where they lie."""
    return _part(function, forceinline=True)


def routine(function: _Function) -> _Function:
    """Like `step`, for code that allocates nothing: it counts no references."""
    return _part(function, _nrt=False)


def called(function: _Function) -> _Function:
    """A `routine` that is compiled once. A plain one is inlined if an `inner` first calls it."""
    return _part(function, _nrt=False, forceinline=False)


def inner(function: _Function, **options: Any) -> _Function:
    """Like `routine`, but inlined, and its loops may vectorise."""
    return _part(function, _nrt=False, forceinline=True, **options)


def disjoint(function: _Function) -> _Function:
    """Like `inner`, if no array that it writes overlaps another: its loops then skip that test."""
    return inner(function, pipeline="DisjointCompiler")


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
