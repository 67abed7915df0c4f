"""Write files whole or not at all."""

import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path


class BadCall(Exception):
    """The command cannot do as it was asked. The message says why."""


def require_writable(folder: Path, option: str) -> None:
    """Make the folder and try it, so that a bad path shows before the long work."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        message = f"cannot write to {folder}: {error.strerror}; choose another {option}"
        raise BadCall(message) from None


def write(contents: dict[Path, bytes]) -> None:
    """Replace the files only once all their new contents are on the disk. Equal ones stay."""
    contents = {path: content for path, content in contents.items() if not _holds(path, content)}
    partial = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, content in contents.items():
            partial[path].write_bytes(content)
        for path in contents:
            partial[path].replace(path)
    except OSError as error:
        raise BadCall(f"cannot write {path}: {error.strerror}") from None
    finally:
        for leftover in partial.values():
            leftover.unlink(missing_ok=True)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def clear_drafts(folder: Path, patterns: Sequence[str]) -> None:
    """Remove what killed runs left of the files with such names."""
    for path in folder.glob(".*.part"):
        draft = re.fullmatch(r"\.(.+)\.([0-9]{1,9})\.part", path.name)
        is_ours = draft and any(fnmatchcase(draft[1], pattern) for pattern in patterns)
        if draft and is_ours and not _is_another_live_process(int(draft[2])):
            with suppress(OSError):
                path.unlink()


def _is_another_live_process(number: int) -> bool:
    if os.name != "posix" or number in (0, os.getpid()):
        return False
    try:
        os.kill(number, 0)  # this sends nothing
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
