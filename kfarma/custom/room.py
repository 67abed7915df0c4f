"""How far one step of a climb may move each parameter."""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.search import scoring
from .trials import Trial, Trials

_REACH = 3.0  # in sizes of the parameter, or for a logarithm in its own units
_LARGEST_LOGARITHM = 750
_LOPSIDED = 4.0  # the ratio of the effects of a move up and a move down
_NO_GAIN = 1e-8  # in log-likelihood


class Bounds(NamedTuple):
    """Those of the free parameters, or of a step. A search adds the bounds at 0 that it meets."""

    low: FloatArray
    high: FloatArray


def room_at(x: FloatArray, bounds: Bounds) -> Bounds:
    """The bounds of a step from x."""
    reach = _REACH * np.maximum(abs(x), 1.0)
    return Bounds(np.maximum(bounds.low - x, -reach), np.minimum(bounds.high - x, reach))


def limit_logarithms(
    trials: Trials, here: Trial, step: FloatArray, bounds: Bounds, room: Bounds
) -> bool:
    """Shorten the room of those that act like the logarithm of a variance. Returns if any does.

    A long step would take one to where all is flat, and no slope could bring it back. So it moves
    a little at a time, and no further toward that side once there is nothing to gain there.
    """
    found = False
    for i in np.flatnonzero(abs(step) > _REACH).tolist():
        x = float(here.x[i])
        if (
            abs(x) > _LARGEST_LOGARITHM
            or not bounds.low[i] < x - _REACH < x + _REACH < bounds.high[i]
        ):
            continue
        if bounds.low[i] == 0:  # a variance itself
            continue
        down, up = (trials.with_one(here, i, x + move) for move in (-_REACH, _REACH))
        if down is None or up is None:
            continue
        (weak, flat, side), (strong, _, _) = sorted(
            [(_effect(here, down), down, room.low), (_effect(here, up), up, room.high)],
            key=lambda entry: entry[0],
        )
        if strong > _LOPSIDED * weak:
            found = True
            room.low[i], room.high[i] = -_REACH, _REACH
            if abs(flat.loglike - here.loglike) < _NO_GAIN:
                side[i] = 0.0
    return found


def _effect(here: Trial, there: Trial) -> float:
    """How much the innovations differ."""
    return scoring.difference(here.innovations, there.innovations, np.empty(here.innovations.size))[
        0
    ]
