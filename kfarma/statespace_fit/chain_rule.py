"""The gradient by the parameters, from one pass of the smoother and differences of `build`.

Most entries of a system depend on one parameter at most. Then one call of `build` can shift many
parameters at once, and a call for each binary digit of their count tells whose each change is.
"""

from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.types import BoolArray, FloatArray, IntArray
from ..statespace.gradient import Arguments, Wanted, gradient
from ..statespace.system import StateSpace, given_start_of, realization_of
from .entries import Layout
from .objective import Evaluation, Objective

_ROUNDING = 1e-13  # of a diffuse direction


class _Changes(NamedTuple):
    """An element for each entry of the system that the shift of a parameter changes."""

    parameters: IntArray
    places: IntArray
    sizes: FloatArray


class _Shifts(NamedTuple):
    """The parameters before and after their shifts, and the system's entries before."""

    x: FloatArray
    shifted: FloatArray
    entries: FloatArray
    layout: Layout


class ChainRule:
    """It remembers which parameters share an entry with another, and so must be shifted alone."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._tangled: IntArray = np.empty(0, np.int64)
        self._have_acted = np.zeros(len(objective.names), bool)
        self.has_met_plateau = False  # whether some parameter has ceased to change the system

    def gradient(self, here: Evaluation, shifted: FloatArray) -> FloatArray | None:
        """That of the log-likelihood, or None if the smoother cannot give it.

        `build` is differenced between each parameter and its value in `shifted`.
        """
        layout, y = Layout(here.system), self._objective.y
        changes = self._changes(_Shifts(here.x, shifted, layout.known_entries, layout))
        if changes is None:
            return None
        act = np.bincount(changes.parameters, minlength=here.x.size) > 0
        self.has_met_plateau |= bool((self._have_acted & ~act).any())
        self._have_acted |= act
        is_moved = np.zeros(layout.size, bool)
        is_moved[changes.places] = True
        moved = layout.views(is_moved)
        try:
            is_served = not _moves_diffuse_directions(here.system, y, moved.transition[0])
            found = gradient(here.system, y, here.totals, _wanted(moved)) if is_served else None
        except (ValueError, ArithmeticError):  # from a system that only the quick filter has met
            return None
        if found is None:
            return None
        by_entries = np.zeros(layout.size)
        for part, by_part in zip(layout.views(by_entries), found, strict=True):
            part[: len(y)] = by_part
        terms = changes.sizes * by_entries[changes.places]
        slopes = np.bincount(changes.parameters, terms, here.x.size) / (shifted - here.x)
        return slopes if np.isfinite(slopes).all() else None

    def _changes(self, shifts: _Shifts) -> _Changes | None:
        everyone = np.arange(shifts.x.size)
        together = self._together(shifts, np.delete(everyone, self._tangled))
        if together is not None:
            return self._with_each(shifts, self._tangled, [together])
        found = self._with_each(shifts, everyone, [])
        if found is not None:
            is_shared = np.bincount(found.places)[found.places] > 1
            self._tangled = np.union1d(self._tangled, found.parameters[is_shared])
        return found

    def _with_each(
        self, shifts: _Shifts, alone: IntArray, parts: list[_Changes]
    ) -> _Changes | None:
        """These parts, and the changes from shifting each of those parameters by itself."""
        cells = 0
        for one in alone[:, None]:
            part = self._together(shifts, one)
            if part is None or (cells := cells + part.places.size) > checks.MAX_CELLS // 8:
                return None
            parts.append(part)
        return _Changes(*map(np.concatenate, zip(*parts, strict=True)))

    def _together(self, shifts: _Shifts, group: IntArray) -> _Changes | None:
        """The changes by these parameters, or None if some entry depends on two of them.

        Those two differ in some digit. Shifting only the parameters that have that digit would
        give the entry neither its first value nor the one that it has when all are shifted.
        """
        after = self._entries(shifts, group)
        if after is None:
            return None
        places = np.flatnonzero(after != shifts.entries)
        owners = np.zeros(places.size, np.int64)
        for digit in range(max(group.size - 1, 0).bit_length()):
            some = self._entries(shifts, group[np.arange(group.size) >> digit & 1 == 1])
            if some is None or ((some != shifts.entries) & (some != after)).any():
                return None
            owners += (some[places] == after[places]) << digit
        if places.size and owners.max() >= group.size:
            return None
        return _Changes(group[owners], places, after[places] - shifts.entries[places])

    def _entries(self, shifts: _Shifts, group: IntArray) -> FloatArray | None:
        x = shifts.x.copy()
        x[group] = shifts.shifted[group]
        system = self._objective.system_at(x)
        return None if system is None else shifts.layout.entries(system)


def _wanted(moved: Arguments) -> Wanted:
    columns = moved.transition.any(axis=(0, 1)) | moved.design.any(axis=(0, 1))
    correlations = moved.cross_cov.any() or np.triu(moved.obs_cov.any(axis=0), 1).any()
    return Wanted(np.flatnonzero(columns), bool(correlations))


def _moves_diffuse_directions(system: StateSpace, y: FloatArray, is_moved: BoolArray) -> bool:
    """Unless the caller marks them, they follow the roots of the first transition."""
    if given_start_of(system).diffuse is not None:
        return False
    sizes = abs(realization_of(system, y).start.diffuse)
    return bool((sizes[:, is_moved.any(axis=0)] > _ROUNDING).any())
