"""Write files whole or not at all."""

import os
import tempfile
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
    """Replace the files only once all their new contents are on the disk."""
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
