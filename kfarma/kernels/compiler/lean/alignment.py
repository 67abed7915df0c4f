"""Start each array of dual numbers on a cache line, which is the size of one of them.

Numba would start it on half a line, so that every load and store might touch two.
"""

from typing import Any

from numba.core.registry import cpu_target

_CACHE_LINE = 64
_usual = cpu_target.target_context.get_preferred_array_alignment


def _alignment(kind: Any) -> int:
    return _CACHE_LINE if getattr(kind, "name", None) == "dual" else _usual(kind)


cpu_target.target_context.get_preferred_array_alignment = _alignment
