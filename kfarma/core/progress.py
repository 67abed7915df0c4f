"""A progress bar for long work, where someone is watching."""

import sys
from typing import Any

_DELAY = 2  # seconds before it shows


def progress_bar(total: int, unit: str, is_wanted: bool) -> Any:
    """A tqdm bar, which stays hidden in a log."""
    from tqdm import tqdm

    hidden = not (is_wanted and _is_watched(sys.stderr))
    return tqdm(total=total, unit=f" {unit}", delay=_DELAY, disable=hidden, file=sys.stderr)


def _is_watched(stream: object) -> bool:
    """Whether this is a terminal or a notebook, rather than a log or nothing at all."""
    if type(stream).__module__.startswith("ipykernel"):
        return True
    try:
        return bool(stream.isatty())  # type: ignore[attr-defined]
    except (AttributeError, ValueError, OSError):  # it is None, or closed
        return False
