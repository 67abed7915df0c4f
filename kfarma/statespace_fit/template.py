"""A `build` that only writes its arguments into the matrices, as many do.

Its differences then need no calls, which take as long as filtering a short series. Whether the
template still holds is checked against the real system at each point.
"""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray, IntArray
from .objective import Bounds, Evaluation, Objective

_NUDGE = 1e-6  # of a parameter's size


class Template(NamedTuple):
    """The entries of some system, and the parameter that each of some places holds."""

    entries: FloatArray
    places: IntArray
    parameters: IntArray

    def at(self, x: FloatArray) -> FloatArray:
        """The entries with these parameters."""
        entries = self.entries.copy()
        entries[self.places] = x[self.parameters]
        return entries

    def holds_at(self, objective: Objective, here: Evaluation) -> bool:
        entries = objective.layout.entries(here.system)
        return entries is not None and not np.count_nonzero(entries != self.at(here.x))


def template_near(objective: Objective, bounds: Bounds, start: FloatArray) -> Template | None:
    """Read off where all the parameters differ and none is 0, so that none can hide another."""
    sizes = _NUDGE * (abs(start) + _NUDGE) * np.sqrt(2 + np.arange(start.size) / np.pi)
    x = np.where(start + sizes <= bounds.high, start + sizes, start - sizes)
    is_fit = len({0.0, *x.tolist()}) > x.size > 0 and (x >= bounds.low).all()
    system = objective.system_at(x) if is_fit else None
    entries = None if system is None else objective.layout.entries(system)
    if entries is None:
        return None
    order = x.argsort()
    nearest = order[np.minimum(x[order].searchsorted(entries), x.size - 1)]
    places = np.flatnonzero(x[nearest] == entries)
    if np.unique(nearest[places]).size < x.size:  # rounding may hide the effect of the others
        return None
    return Template(entries, places, nearest[places])
