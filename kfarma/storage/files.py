"""The JSON file of a state: written whole or not at all, and checked when it is read.

Tools such as jq reorder the keys of JSON, and write 1.0 as 1. Reading undoes both, and the checksum
then confirms that nothing was lost.
"""

import contextlib
import errno
import json
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

VERSION = 1  # of the states, in files and in pickles
_FORMAT = "kfarma"
_OPENING = b'{"format":"kfarma"'
_BAD_CONTENT = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def write(path: str | os.PathLike[str], state: dict[str, Any], release: str) -> None:
    """`release` is that of the package, which only people read."""
    from .values import encoded

    target = _as_path(path)
    content = encoded(state)
    document = {
        "format": _FORMAT,
        "version": VERSION,
        "written_by": f"kfarma {release}",
        "checksum": _checksum(content),
        "key_order": _key_order(content),
        "content": content,
    }
    try:
        _check_replaceable(target)
        _replace(target.resolve(), _compact(document) + "\n")
    except OSError as error:  # which would name the draft
        raise OSError(error.errno, f"could not save: {error.strerror}", str(target)) from None


def read(
    path: str | os.PathLike[str],
    build: Callable[[dict[str, Any]], Any],
    rebuild: Callable[[dict[str, Any]], dict[str, Any]],
) -> Any:
    """What `build` makes of the file's state. `rebuild` gives the state of what it would make."""
    from .values import decoded

    source = _as_path(path)
    document = _parse(source)
    check_version(document.get("version"), str(source))
    try:
        content = document["content"]
        if document["checksum"] != _checksum(content):
            content = _as_written(document, rebuild)
        elif _is_reordered(content):  # and given a new checksum
            content = _in_order(content, document.get("key_order", []))
        return build(decoded(content))
    except _BAD_CONTENT as error:
        reason = f"it lacks {error}" if type(error) is KeyError else error
        raise ValueError(f"{source} is damaged: {reason}; restore it, or fit again") from error


def check_version(version: object, source: str) -> None:
    """Refuse a state that this release cannot know how to read."""
    if type(version) is not int or version < 1:
        raise ValueError(f"{source} is damaged: its format version is {version!r:.60}")
    if version > VERSION:
        raise ValueError(
            f"{source} has format version {version}, from a newer kfarma; this one reads up to "
            f"version {VERSION}, so upgrade kfarma"
        )


def _check_replaceable(target: Path) -> None:
    """A move asks only the folder's permission, and would put a file in the place of anything."""
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, "it is a folder")
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "it is a pipe, a socket or a device; name a regular file")
    if not (mode & _WRITABLE and os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, "the file is read-only")


def _replace(target: Path, text: str) -> None:
    """Write a draft beside the target, and then move it into place."""
    draft = target.parent / f".kfarma-{os.urandom(6).hex()}.tmp"
    try:
        with draft.open("x", encoding="ascii") as file:
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


def _parse(source: Path) -> dict[str, Any]:
    raw = source.read_bytes()
    try:
        document = json.loads(raw, parse_int=lambda text: -0.0 if text == "-0" else int(text))
    except (RecursionError, ValueError):
        if _OPENING.startswith(raw[: len(_OPENING)]):
            raise ValueError(
                f"{source} is damaged: it is cut short or garbled; restore it, or fit again"
            ) from None
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f"{source} is not a saved kfarma model; load opens only what save wrote")
    return document


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a pathlib.Path, got {path!r:.60}")
    return Path(path)


def _compact(document: object) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def _checksum(content: object) -> str:
    return f"{zlib.crc32(_compact(content).encode()):08x}"


def _as_written(document: dict[str, Any], rebuild: Callable[[Any], Any]) -> Any:
    """The content before a tool rewrote the file, if the checksum confirms it."""
    from .values import decoded, encoded

    with contextlib.suppress(*_BAD_CONTENT):
        content = _in_order(document["content"], document.get("key_order", []))
        pattern = encoded(rebuild(decoded(_with_integers(content))))
        content = _spelled_like(content, pattern)
        if document["checksum"] == _checksum(content):
            return content
    if _is_reordered(document["content"]) and "key_order" not in document:
        cause = "its keys were sorted or put in another order, as by `jq -S`, and the order is lost"
    else:
        cause = "it was changed, or a tool such as jq rounded or respelled a label, or sorted keys"
    raise ValueError(f"its content does not match its checksum: {cause}")


def _is_reordered(content: dict[str, Any]) -> bool:
    return list(content)[:1] != ["kind"]


def _key_order(content: Any) -> list[tuple[str, ...]]:
    """The keys of each object, without repeats. A reader knows those of a kind or a type."""
    return list(dict.fromkeys(_keys(content)))


def _keys(value: Any) -> Iterator[tuple[str, ...]]:
    if isinstance(value, dict) and not isinstance(value.get("$type"), str):
        if len(value) > 1 and not isinstance(value.get("kind"), str):
            yield tuple(value)
        value = list(value.values())
    if isinstance(value, list) and not {dict, list}.isdisjoint(map(type, value)):
        for item in value:
            yield from _keys(item)


def _in_order(content: Any, recorded: list[list[str]]) -> Any:
    """The content with its keys in the order that `_key_order` recorded."""
    orders = {frozenset(keys): keys for keys in recorded}

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(value[key]) for key in orders.get(frozenset(value), value)}
        return [restored(item) for item in value] if isinstance(value, list) else value

    return restored(content)


def _with_integers(value: Any) -> Any:
    """Whole numbers as integers, which a reader takes for floats too. -0.0 must keep its sign."""
    if isinstance(value, dict):
        return {key: _with_integers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_integers(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and 0 < abs(value) < 2**63
    return int(value) if is_whole else value


def _spelled_like(value: Any, pattern: Any) -> Any:
    """The value with its keys in the order of the pattern's, and its numbers of the same types."""
    if isinstance(value, dict) and isinstance(pattern, dict):
        return {key: _spelled_like(value[key], pattern[key]) for key in pattern if key in value}
    if isinstance(value, list) and isinstance(pattern, list):
        return [_spelled_like(*pair) for pair in zip(value, pattern, strict=True)]
    return float(value) if isinstance(pattern, float) else _with_integers(value)
