"""What the cache of machine code is keyed on, and a safe one from Numba's public interface.

Numba alone would miss an edit to a callee in another file, so the hash of all the sources in
`kernels/` and `filters/` is in each file's name.
"""

import contextlib
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba


def _sources(folder: Traversable) -> Iterator[bytes]:
    """The package may be in a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif "." not in entry.name and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


def _hash_of_sources() -> str | None:
    """None if only bytecode is here."""
    package = resources.files(__name__.rpartition(".kernels.")[0])
    text = b"".join([*_sources(package / "kernels"), *_sources(package / "filters")])
    return hashlib.sha256(text).hexdigest()[:16] if text else None


SOURCES = _hash_of_sources()


def remove_outdated(folder: Path, name: str) -> None:
    """Delete a kernel's files that were made from other sources."""
    for path in folder.glob(f"{name}_{'[0-9a-f]' * 16}[-._]*"):
        if f"_{SOURCES}" not in path.name:
            path.unlink(missing_ok=True)


def _checksum_file(path: Path) -> Path:
    return path.with_name(path.name + ".sha256")


def _is_sound(path: Path) -> bool:
    recorded = _checksum_file(path)
    return recorded.exists() and recorded.read_bytes() == hashlib.sha256(path.read_bytes()).digest()


def _unsound_files(folder: Path, name: str) -> list[Path]:
    """Those of a kernel's files that are damaged, or else so new that they have no checksum."""
    return [path for path in folder.glob(f"{name}_{SOURCES}*.nb?") if not _is_sound(path)]


def _copy_from_image(source: Path, folder: Path, name: str) -> None:
    """Numba passes over a filled cache that is read-only, so bring a kernel's files from there."""
    pattern = f"{name}_{SOURCES}*"
    if not os.access(source, os.W_OK) and not any(folder.glob(pattern)):
        for path in source.glob(pattern):
            shutil.copyfile(path, folder / path.name)


def with_public_cache(function: Any, options: dict[str, Any]) -> Any:
    """A kernel in Numba's own cache. Raises RuntimeError or OSError if no folder is writable."""
    name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    function.__qualname__ += f"_{SOURCES}" + "_checked" * bool(numba.config.BOUNDSCHECK)
    kernel = numba.njit(function, cache=True, **options)
    compile_or_load: Callable[[Any], Any] = kernel.compile
    folder = Path(kernel.stats.cache_path)
    in_package = Path(function.__code__.co_filename).with_name("__pycache__")

    def compile_safely(signature: Any) -> Any:
        """Damaged code would crash, and a stale index can give the code of another signature."""
        types = tuple(signature)
        with contextlib.suppress(OSError):
            remove_outdated(folder, name)
            _copy_from_image(in_package, folder, name)
            for path in _unsound_files(folder, name):
                path.unlink(missing_ok=True)
        try:
            compile_or_load(signature)
        except numba.NumbaError:
            raise
        except Exception:  # it is compiled below, unless only the write failed
            pass
        with contextlib.suppress(OSError):
            for path in _unsound_files(folder, name):
                _checksum_file(path).write_bytes(hashlib.sha256(path.read_bytes()).digest())
            for path in [] if types in kernel.signatures else folder.glob(f"{name}_{SOURCES}*"):
                path.unlink(missing_ok=True)
        if types not in kernel.signatures:
            uncached = numba.njit(function, **options)
            uncached.compile(signature)
            kernel.add_overload(uncached.overloads[types])
        return compile_or_load(signature)

    kernel.compile = compile_safely
    return kernel
