"""The highest of several climbs: from the user's start, and from points around its summit."""

from functools import lru_cache

import numpy as np

from ..core.types import BoolArray, FloatArray
from .climb import Climb, Summit
from .room import Bounds
from .trials import Trial, Trials

_EXPLORE = 1e-3  # the log-likelihood left to gain when a climb stops
_POLISH = 1e-9
_USUAL_STARTS = 4  # further ones; fewer for so few parameters
_MOST_STARTS = 16  # once a maximum has been passed, or leaves some parameter without effect
_DISTINCT = 0.05  # log-likelihoods that are so far apart
_DECADES = 1.5  # by which a scale moves either way
_WIDE = 100  # a range that is so much wider than a parameter's size says nothing of it


def maximize(trials: Trials, bounds: Bounds, start: Trial) -> Summit:
    """The bounds gain those at 0 that the climbs run into."""
    climb = Climb(trials, bounds, start.x)
    best = first = climb.run(start, _POLISH)
    k = start.x.size
    has_free_sign = (np.isinf(bounds.low) & np.isinf(bounds.high)).any()  # so starts go in pairs
    usual = min(k + k % 2 if has_free_sign else max(k - 1, 1), _USUAL_STARTS)
    is_suspect = False
    for count, shares in enumerate(_spread(k)):
        is_suspect |= bool(_are_adrift(best, start.x).any())
        if count >= usual and not is_suspect:
            break
        x = _further_start(shares, best, start.x, bounds, about_zero=count % 4 < 2)
        other = _valid_toward(trials, x, best.trial.x) if count < _USUAL_STARTS else None
        other = other or _valid_toward(trials, x, start.x)
        if other is not None:
            found = climb.run(other, _EXPLORE, known=best)
            is_suspect |= found.trial.loglike > best.trial.loglike + _DISTINCT
            best = found if found.trial.loglike > best.trial.loglike + _POLISH else best
    return first if best is first else climb.run(best.trial, _POLISH)


@lru_cache(maxsize=16)
def _spread(k: int) -> FloatArray:
    """Points in the unit cube, in mirrored pairs. They are the same in every fit."""
    points = np.random.default_rng(0).random((_MOST_STARTS // 2 if k else 0, k))
    points[:1] = (0.15 + 0.618 * np.arange(k)) % 1.0
    return np.stack([points, 1.0 - points], axis=1).reshape(2 * len(points), k)


def _further_start(
    shares: FloatArray, summit: Summit, start: FloatArray, bounds: Bounds, about_zero: bool
) -> FloatArray:
    """Across a narrow range, by decades from a single bound, or else by a parameter's size.

    That last is about its value, or about 0: a loading of the wrong sign is a common trap.
    """
    are_adrift = _are_adrift(summit, start)
    x = np.where(are_adrift, start, summit.trial.x)
    stderr = np.where(
        are_adrift, np.maximum(abs(start), 0.5), summit.information.diagonal() ** -0.5
    )
    low, high = bounds
    has_low = x - low <= high - x
    edge = np.where(has_low, low, high)
    size = np.maximum(abs(x - edge), 3 * stderr)
    factor = 10 ** (_DECADES * (2 * shares - 1))
    from_edge = edge + np.where(has_low, size, -size) * factor
    move = (2 * shares - 1) * np.maximum(abs(x), 3 * stderr)
    unbounded = 1.5 * move if about_zero else x + move
    across = low + (0.05 + 0.9 * shares) * (high - low)
    return np.where(
        np.isinf(edge), unbounded, np.where(high - low < _WIDE * size, across, from_edge)
    )


def _are_adrift(summit: Summit, start: FloatArray) -> BoolArray:
    """The parameters that have next to no effect at a summit, so that their values mean nothing."""
    size = np.maximum(np.maximum(abs(summit.trial.x), abs(start)), 1.0)
    is_vague = summit.information.diagonal() * size**2 < 1e-4
    return is_vague & ((summit.trial.x != 0) | (summit.information.diagonal() == 0))


def _valid_toward(trials: Trials, x: FloatArray, valid: FloatArray) -> Trial | None:
    """The trial at x, or at a point nearer to a valid one."""
    for share in (1.0, 0.6, 0.3, 0.1):
        if (found := trials.at(share * x + (1 - share) * valid)) is not None:
            return found
    return None
