"""The one compilation policy that every kernel uses."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from .linking import PartCompiler

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_PART: dict[str, Any] = {
    "fastmath": {"contract"},
    "no_cpython_wrapper": True,
    "pipeline_class": PartCompiler,
}
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()


class _Cache(FunctionCache):
    """Numba's disk cache, which by itself would miss an edit to a callee in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (_SOURCES, numba.config.BOUNDSCHECK)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:  # a full or read-only disk costs the cache, not the result
            self.disable()


def _compile(function: Any, **options: Any) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if not numba.config.DISABLE_JIT and not options.get("no_cpython_wrapper"):
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:  # no writable cache folder: compile in every process
            return compiled
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk and release the GIL.

    Multiplies and adds may fuse. No flag that assumes away NaN or infinity is ever set.
    """
    return _compile(function, fastmath={"contract"})


def step(function: _Function) -> _Function:
    """Compile a part of a kernel. Only kernels may call it, and it is cached inside them."""
    return _compile(function, **_PART)


def inner(function: _Function) -> _Function:
    """Like `step`, for code that allocates nothing: it is inlined and counts no references."""
    return _compile(function, **_PART, _nrt=False, forceinline=True)


def summing(function: _Function) -> _Function:
    """Like `inner`, but sums may be reordered, which lets them vectorise."""
    options = _PART | {"fastmath": {"contract", "reassoc"}}
    return _compile(function, **options, _nrt=False, forceinline=True)


def entry_point(function: Any, *examples: Any) -> Any:
    """A kernel's code for arguments of exactly the examples' types, which it then does not check."""
    if numba.config.DISABLE_JIT:
        return function
    return function.compile(tuple(map(numba.typeof, examples)))
