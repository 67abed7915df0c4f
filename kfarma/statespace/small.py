"""The units of a small system, in Python's own floats.

An optimiser builds a system for each point that it tries. `units.py` would make some hundred calls
of NumPy for each, and that takes far longer than filtering a short series. The rules here are the
same, but only for the usual case: noise reaches every series, every state reaches some series, and
nothing but the design varies with time.
"""

import math
from itertools import starmap
from operator import mul
from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from . import units

_MOST_ENTRIES = 400  # of T and Z together; with more, NumPy is quicker
_TINY, _VAST = 1e-100, 1e100  # between these, no square leaves the range of float64

_Links = list[tuple[int, int, float]]  # (i, j, size): state j moves state i by so much


class Sizes(NamedTuple):
    """What the units of a system follow from."""

    links: _Links
    design: list[list[float]]
    state_noise: list[float]
    obs_noise: list[float]
    noise: list[float]  # see `units.series_noise`
    effects: list[float]  # of a unit of each state on y, in units of that noise

    def state_units(self) -> list[float]:
        """See `units.state_units`."""
        if len(self.effects) == 1:
            seen_noise = max(self.obs_noise) / max([abs(row[0]) for row in self.design])
            return [units.common_unit(max(self.state_noise[0], seen_noise))]
        found = [2.0 ** round(math.log2(1 / effect)) for effect in self.effects]
        if any(size * found[j] / found[i] > 2 for i, j, size in self.links):
            coupling = np.zeros((len(found), len(found)))
            for i, j, size in self.links:
                coupling[i, j] = size
            found = units.balanced(coupling, np.array(found)).tolist()
        return units.evened(found)

    def unit_var(self, scale: list[float]) -> float:
        """See `Realization.unit_var`, for states in these units."""
        least = math.inf
        for row, noise in zip(self.design, self.noise, strict=True):
            if norm := math.hypot(*map(mul, row, scale)):
                least = min(least, noise / norm)
        return least * least


def sizes_of(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> Sizes | None:
    """From matrices with a leading axis for time. It is None unless this is the usual case."""
    if T.size == Z.size == H.size == G.size == 1:
        return _scalar_sizes(abs(Z.item()), abs(H.item()), abs(G.item()))
    if len(Z) > 1:
        Z = abs(Z).max(axis=0, keepdims=True)
    if not len(T) == len(H) == len(G) == 1 or T.size + Z.size > _MOST_ENTRIES:
        return None
    links, design = _links(T.tolist()[0]), Z.tolist()[0]
    state_noise = [*starmap(math.hypot, H.tolist()[0])]
    obs_noise = [*starmap(math.hypot, G.tolist()[0])]
    reach = _spread(links, state_noise)
    noise = []
    direct = [0.0] * len(reach)
    for row, own in zip(design, obs_noise, strict=True):
        noise.append(total := math.hypot(*map(mul, row, reach), own))
        if not _TINY < total < _VAST:
            return None
        direct = [max(effect, abs(z) / total) for effect, z in zip(direct, row, strict=True)]
    effects = _spread([(j, i, size) for i, j, size in links], direct)
    if not _TINY < min(effects) <= max(effects) < _VAST:
        return None
    return Sizes(links, design, state_noise, obs_noise, noise, effects)


def _scalar_sizes(design: float, state_noise: float, obs_noise: float) -> Sizes | None:
    """One state and one series need none of the loops."""
    noise = math.hypot(design * state_noise, obs_noise)
    if not (_TINY < noise < _VAST and _TINY < design / noise < _VAST):
        return None
    return Sizes([], [[design]], [state_noise], [obs_noise], [noise], [design / noise])


def _links(T: list[list[float]]) -> _Links:
    """The coupling of `units.magnitudes_of`."""
    return [
        (i, j, abs(entry))
        for i, row in enumerate(T)
        for j, entry in enumerate(row)
        if entry and i != j and not (T[j][i] and max(abs(entry), abs(T[j][i])) < units.RESIDUE)
    ]


def _spread(links: _Links, sizes: list[float]) -> list[float]:
    """See `units.spread`."""
    for _ in range(len(sizes) if links else 0):
        passed = sizes.copy()
        for i, j, size in links:
            moved = size * sizes[j]
            if moved > units.FAR_LARGER * sizes[i] and moved > passed[i]:
                passed[i] = moved
        if passed == sizes:
            break
        sizes = passed
    return sizes
