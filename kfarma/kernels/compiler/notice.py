"""One line that tells whoever is watching why a first call is slow."""

import multiprocessing
import sys
from typing import Any

from numba.core import event

_ONCE = "kfarma is compiling its filters for this machine. This happens once, and is then cached."
_EVERY_TIME = "kfarma is compiling its filters, and has no folder to cache them in for next time."


def is_watched(stream: object) -> bool:
    """Whether this is a terminal or a notebook, rather than a log or nothing at all."""
    if type(stream).__module__.startswith("ipykernel"):
        return True
    try:
        return bool(stream.isatty())  # type: ignore[attr-defined]
    except (AttributeError, ValueError, OSError):  # it is None, or closed
        return False


class _Notice(event.Listener):
    is_given = False

    def on_start(self, compiling: Any) -> None:
        if self.is_given:
            return
        kernel = compiling.data["dispatcher"]
        function = getattr(kernel, "py_func", None)
        if str(getattr(function, "__module__", "")).startswith("kfarma."):
            self.is_given = True
            if is_watched(sys.stderr) and multiprocessing.parent_process() is None:
                line = _ONCE if kernel.stats.cache_path else _EVERY_TIME
                print(line, file=sys.stderr, flush=True)

    def on_end(self, compiling: Any) -> None:
        """There is nothing more to say."""


def announce_first_compilation() -> None:
    event.register("numba:compile", _Notice())
