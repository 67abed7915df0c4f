"""The JSON file of a state: written whole or not at all, and checked when it is read."""

import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

VERSION = 1  # of the states, in files and in pickles
_FORMAT = "kfarma"
_OPENING = b'{"format":"kfarma"'
_BAD_CONTENT = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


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
        "content": content,
    }
    try:
        _replace(target.resolve(), _compact(document) + "\n")
    except OSError as error:  # which would name the draft
        raise OSError(error.errno, f"could not save: {error.strerror}", str(target)) from None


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


def read(path: str | os.PathLike[str], build: Callable[[dict[str, Any]], Any]) -> Any:
    """What `build` makes of the file's state."""
    from .values import decoded

    source = _as_path(path)
    document = _parse(source)
    check_version(document.get("version"), str(source))
    try:
        if document["checksum"] != _checksum(document["content"]):
            raise ValueError("its content does not match its checksum")
        return build(decoded(document["content"]))
    except _BAD_CONTENT as error:
        reason = f"it lacks {error}" if type(error) is KeyError else error
        raise ValueError(f"{source} is damaged: {reason}; restore it, or fit again") from error


def _parse(source: Path) -> dict[str, Any]:
    raw = source.read_bytes()
    try:
        document = json.loads(raw)
    except (RecursionError, ValueError):
        if _OPENING.startswith(raw[: len(_OPENING)]):
            raise ValueError(
                f"{source} is damaged: it is cut short or garbled; restore it, or fit again"
            ) from None
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f"{source} is not a saved kfarma model; load opens only what save wrote")
    return document


def check_version(version: object, source: str) -> None:
    """Refuse a state that this release cannot know how to read."""
    if type(version) is not int or version < 1:
        raise ValueError(f"{source} is damaged: its format version is {version!r:.60}")
    if version > VERSION:
        raise ValueError(
            f"{source} has format version {version}, from a newer kfarma; this one reads up to "
            f"version {VERSION}, so upgrade kfarma"
        )


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a pathlib.Path, got {path!r:.60}")
    return Path(path)


def _compact(document: object) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def _checksum(content: object) -> str:
    return f"{zlib.crc32(_compact(content).encode()):08x}"
