"""The gradient by the parameters, from one pass of the smoother and differences of `build`."""

from typing import NamedTuple

import numpy as np

from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.statespace.status import Totals
from ..statespace.gradient import Arguments, Wanted, gradient
from ..statespace.system import StateSpace, given_start_of, realization_of
from .entries import Layout

_ROUNDING = 1e-13  # of a diffuse direction


class Move(NamedTuple):
    """The entries of a system that one parameter moves, and their derivatives by it."""

    places: IntArray
    slopes: FloatArray


def move_between(entries: FloatArray, shifted: FloatArray, shift: float) -> Move:
    """From the entries before and after a shift of one parameter."""
    places = (shifted != entries).nonzero()[0]
    return Move(places, (shifted[places] - entries[places]) / shift)


def by_parameters(
    system: StateSpace, y: FloatArray, totals: Totals, layout: Layout, moves: list[Move]
) -> FloatArray | None:
    """The gradient of the log-likelihood, or None if the smoother cannot give it."""
    places = np.concatenate([move.places for move in moves])
    is_moved = np.zeros(layout.size, bool)
    is_moved[places] = True
    moved = layout.views(is_moved)
    if _moves_diffuse_directions(system, y, moved.transition[0]):
        return None
    found = gradient(system, y, totals, _wanted(moved))
    if found is None:
        return None
    by_entries = np.zeros(layout.size)
    for part, by_part in zip(layout.views(by_entries), found, strict=True):
        part[: len(y)] = by_part
    slopes = np.array([move.slopes @ by_entries[move.places] for move in moves])
    return slopes if np.isfinite(slopes).all() else None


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
