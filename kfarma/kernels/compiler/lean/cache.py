"""The cache of machine code, as one file for each kernel, signature and processor.

Numba's own has an index that it writes first, and numbered files that it reuses. So a failed write
or a race between processes can leave a signature pointing at other code. Here a file's name says
all that it depends on, and a checksum guards its content. A lock beside it makes other processes
wait while one compiles it.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.compiler_lock import global_compiler_lock

from ..cache import SOURCES, remove_outdated

_SETTINGS = numba.__version__, llvmlite.__version__, sys.version, numba.config.BOUNDSCHECK
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_LONGEST_WAIT = 60  # seconds, after which the other process may have been stopped
_NAMED, _IN_PACKAGE = CompileResultCacheImpl._locator_classes[:2]  # NUMBA_CACHE_DIR; __pycache__


class _Files:
    """In the place of Numba's `IndexDataCacheFile`."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        self.locks = contextlib.ExitStack()  # what `load` has claimed for this process to compile

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr((key, _SETTINGS)).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}_{SOURCES}.{variant}.nbc"

    def load(self, key: Any) -> Any:
        """The stored code. If another process is compiling it, wait for that."""
        path = self._path(key)
        if code := _read(path):
            return code
        for folder in _read_only_folders(self._function):
            if code := _read(folder / path.name):
                return code
        from filelock import FileLock

        self.locks.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LONGEST_WAIT))
        return _read(path)

    def save(self, key: Any, code: Any) -> None:
        remove_outdated(self._folder, self._name)
        path, content = self._path(key), serialize.dumps(code)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """No file is ever out of date."""


def _read(path: Path) -> Any:
    """None if the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


def _read_only_folders(function: Callable[..., Any]) -> Iterator[Path]:
    """Those that Numba passes over since it cannot write there, as in a container's image."""
    for kind in (_NAMED, _IN_PACKAGE) if numba.config.CACHE_DIR else (_IN_PACKAGE,):
        folder = Path(kind(function, inspect.getfile(function)).get_cache_path())
        if not os.access(folder, os.W_OK):
            yield folder


class _LastResort(_IN_PACKAGE):  # type: ignore[misc, valid-type]
    """If no folder is writable, a kernel can still be loaded from one that is not."""

    def ensure_cache_path(self) -> None:
        """Any attempt to write fails later, and is ignored."""


class _Locating(CompileResultCacheImpl):
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _LastResort)


class _Cache(FunctionCache):
    """Any trouble with a file means compiling again, and no more."""

    _impl_class = _Locating

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(function, Path(self._cache_path))

    @property
    def cache_path(self) -> str | None:
        """None if nothing can be stored."""
        return None if isinstance(self._impl.locator, _LastResort) else self._cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def keep_on_disk(dispatcher: Any) -> None:
    """Raises RuntimeError or OSError if the source is in an archive that has no cache."""
    cache = dispatcher._cache = _Cache(dispatcher.py_func)
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, cache._cache_file.locks:
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
