"""The cache of machine code, as one file for each kernel, signature and processor.

Numba's own has an index that it writes first, and numbered files that it reuses. So a failed write
or a race between processes can leave a signature pointing at other code. Here a file's name says
all that it depends on, and a checksum guards its content.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import FunctionCache

from ..cache import SOURCES, remove_outdated

_SETTINGS = numba.__version__, llvmlite.__version__, sys.version, numba.config.BOUNDSCHECK
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class _Files:
    """In the place of Numba's `IndexDataCacheFile`."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr((key, _SETTINGS)).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}_{SOURCES}.{variant}.nbc"

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None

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


class _Cache(FunctionCache):
    """Any trouble with a file means compiling again, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        module = function.__module__.rpartition(".")[2]
        self._cache_file = _Files(Path(self.cache_path), f"{module}.{function.__qualname__}")

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def keep_on_disk(dispatcher: Any) -> None:
    """Raises RuntimeError or OSError if no folder is writable."""
    dispatcher._cache = _Cache(dispatcher.py_func)
