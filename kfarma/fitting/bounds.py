"""Read the argument `bounds` of a fit."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..core import checks

Limits = dict[str, tuple[float, float]]  # by name, with an infinity for no limit


def read_bounds(bounds: Any, names: Collection[str], held: Mapping[str, float]) -> Limits:
    """Those of the free parameters. The held ones must lie within theirs."""
    if not (bounds is None or isinstance(bounds, Mapping)):
        raise TypeError(
            f"bounds must map names to pairs, like {{'a': (0, None)}}; got {bounds!r:.60}"
        )
    found = {}
    for name, pair in (bounds or {}).items():
        if name not in names:
            raise ValueError(f"bounds names {name!r}, but the parameters are {', '.join(names)}")
        low, high = _read_pair(pair, f"bounds[{name!r}]")
        if name not in held:
            if low == high:
                raise ValueError(f"bounds[{name!r}] leaves one value; hold it with fixed instead")
            found[name] = low, high
        elif not low <= held[name] <= high:
            raise ValueError(f"fixed[{name!r}] is {held[name]}, outside its bounds {pair}")
    return found


def _read_pair(pair: Any, name: str) -> tuple[float, float]:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(f"{name} must be (low, high), with None for no bound; got {pair!r:.60}")
    low, high = (
        none if end is None or end == none else checks.real(end, name)
        for end, none in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise ValueError(f"{name} must be (low, high), but {low} is above {high}")
    return low, high


def outside(values: Mapping[str, float], limits: Limits) -> list[str]:
    """The names of the values that pass their limits."""
    return [x for x, (low, high) in limits.items() if x in values and not low <= values[x] <= high]
