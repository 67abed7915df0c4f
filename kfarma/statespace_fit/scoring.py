"""Maximisation by Fisher's scoring within bounds.

An ascent goes from one start to a local maximum, and limits how far each step may move each
parameter. `maximize` takes the highest of several: from the user's start, and from points around
the maximum that it leads to. slopes.py finds the gradient and the information for each step.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..core.progress import progress_bar
from ..core.types import BoolArray, FloatArray
from ..kernels.search import scoring
from .objective import Bounds, Evaluation, Objective
from .slopes import MANY, SlopeFinder, Slopes, effect

# The limits of a step.
_LONGEST_STEP = 3.0  # in sizes of the parameter, or for a logarithm in its own units
_LARGEST_LOGARITHM = 750
_LOPSIDED = 4.0  # the ratio of the effects of a move up and a move down
_NO_GAIN = 1e-8  # in log-likelihood

# One ascent.
_NEAR = 0.5  # a gain in log-likelihood under which the secants are trusted
_MOST_SECANTS = 6
_ROUNDING = 1e-4  # a gain that is too small to count as a failure, if no step can find it
_SHORT_OF_BOUND = 0.05  # the share of the way that a step from afar leaves
_HOPELESS = 0.003  # a gain so small, beside what an ascent lacks to the best maximum
_SURE = 0.03  # the share of the tolerance at which steps by rough slopes end
_MOST_STEPS = 300  # by the full slopes
_MOST_ROUGH_STEPS = 3_000
_MOST_RETRIES = 25

# The further starts.
_EXPLORE = 1e-3  # the log-likelihood left to gain when an ascent stops
_POLISH = 1e-9
_USUAL_STARTS = 4  # further ones; fewer for so few parameters
_MOST_STARTS = 16  # once a maximum has been passed, or leaves some parameter without effect
_DISTINCT = 0.05  # log-likelihoods that are so far apart
_DECADES = 1.5  # by which a scale moves either way
_WIDE = 100  # a range that is so much wider than a parameter's size says nothing of it


class Maximum(NamedTuple):
    """Where an ascent ended."""

    point: Evaluation
    information: FloatArray
    converged: bool
    faint: tuple[int, ...]  # the parameters that may have no effect there


class Starts(NamedTuple):
    """What follows the first start."""

    given: Sequence[Evaluation] = ()
    spread: int | None = None  # so many around the best maximum; None is as many as seem needed


def maximize(
    objective: Objective, bounds: Bounds, start: Evaluation, further: Starts, progress: bool
) -> Maximum:
    """The highest maximum that is found. The bounds gain those at 0 that the ascents run into."""
    usual = _usual_starts(bounds) if further.spread is None else further.spread
    most = _MOST_STARTS if further.spread is None and start.x.size else usual
    with progress_bar(1 + len(further.given) + usual, "starts", progress) as bar:
        ascent = _Ascent(objective, bounds, start.x, partial(_show, bar))
        best = first = ascent.run(start, _POLISH)
        bar.update()
        for other in further.given:
            best = _higher(best, ascent.run(other, _EXPLORE, known=best))
            bar.update()
        is_suspect = False
        for count, shares in enumerate(_start_points(start.x.size, most)):
            is_suspect |= bool(_have_no_effect(best, start.x).any())
            if count >= usual and not is_suspect:
                break
            if count == usual:
                bar.total += most - usual
            x = _further_start(shares, best, start.x, bounds, about_zero=count % 4 < 2)
            near = _valid_toward(objective, x, best.point.x) if count < _USUAL_STARTS else None
            if near := near or _valid_toward(objective, x, start.x):
                found = ascent.run(near, _EXPLORE, known=best)
                is_suspect |= found.point.loglike > best.point.loglike + _DISTINCT
                best = _higher(best, found)
            bar.update()
        return first if best is first else ascent.run(best.point, _POLISH)


def _show(bar: Any, here: Evaluation) -> None:
    """Keep the bar alive during a long ascent."""
    if not bar.disable:
        bar.miniters = 0
        bar.set_postfix_str(f"loglike {here.loglike:.3f}", refresh=False)
        bar.update(0)


def _higher(best: Maximum, found: Maximum) -> Maximum:
    return found if found.point.loglike > best.point.loglike + _POLISH else best


def _usual_starts(bounds: Bounds) -> int:
    k = bounds.low.size
    has_free_sign = (np.isinf(bounds.low) & np.isinf(bounds.high)).any()  # so starts go in pairs
    return min(k + k % 2 if has_free_sign else max(k - 1, min(k, 1)), _USUAL_STARTS)


@lru_cache(maxsize=16)
def _start_points(k: int, count: int) -> FloatArray:
    """Points in the unit cube, in mirrored pairs. They are the same in every fit."""
    points = np.random.default_rng(0).random(((count + 1) // 2 if k else 0, k))
    points[:1] = (0.15 + 0.618 * np.arange(k)) % 1.0
    return np.stack([points, 1.0 - points], axis=1).reshape(2 * len(points), k)[:count]


def _further_start(
    shares: FloatArray, maximum: Maximum, start: FloatArray, bounds: Bounds, about_zero: bool
) -> FloatArray:
    """Across a narrow range, by decades from a single bound, or else by a parameter's size.

    That last is about its value, or about 0: a loading of the wrong sign is a common trap.
    """
    have_no_effect = _have_no_effect(maximum, start)
    x = np.where(have_no_effect, start, maximum.point.x)
    stderr = np.where(
        have_no_effect, np.maximum(abs(start), 0.5), maximum.information.diagonal() ** -0.5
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


def _have_no_effect(maximum: Maximum, start: FloatArray) -> BoolArray:
    """The parameters that have next to no effect at a maximum, so their values mean nothing."""
    size = np.maximum(np.maximum(abs(maximum.point.x), abs(start)), 1.0)
    is_vague = maximum.information.diagonal() * size**2 < 1e-4
    return is_vague & ((maximum.point.x != 0) | (maximum.information.diagonal() == 0))


def _valid_toward(objective: Objective, x: FloatArray, valid: FloatArray) -> Evaluation | None:
    """The evaluation at x, or at a point nearer to a valid one."""
    for share in (1.0, 0.6, 0.3, 0.1):
        if (found := objective.at(share * x + (1 - share) * valid)) is not None:
            return found
    return None


class _Ascent:
    """From a start to a local maximum."""

    def __init__(
        self,
        objective: Objective,
        bounds: Bounds,
        start: FloatArray,
        show: Callable[[Evaluation], None],
    ) -> None:
        self._objective, self._bounds, self._show = objective, bounds, show
        self._start, self._finder = start, SlopeFinder(objective, bounds, start)

    def run(self, here: Evaluation, tolerance: float, known: Maximum | None = None) -> Maximum:
        """Until less than `tolerance` is left to gain, or it plainly leads to `known`.

        Rough steps are erratic from afar. That is harmless if `build` is smooth, but they may throw
        a parameter past a floor, from where no slope leads back. If they do, or if they fail to
        converge, the ascent begins again, and the rest of the search takes only the full slopes.
        """
        found = self._climb(here, tolerance, known)
        is_cut_short = self._finder.has_met_plateau
        has_failed = self._finder.may_be_rough and known is None and not found.converged
        if not (is_cut_short or has_failed):
            return found
        self._finder = SlopeFinder(self._objective, self._bounds, self._start, only_full=True)
        again = self._climb(here, tolerance, known)
        return again if is_cut_short else _higher(again, found)

    def _climb(self, here: Evaluation, tolerance: float, known: Maximum | None) -> Maximum:
        secants: list[tuple[FloatArray, FloatArray]] = []
        finder, full_steps = self._finder, 0
        slopes = finder.fresh(here)
        for _ in range(_MOST_ROUGH_STEPS):
            self._show(here)
            full_steps += not slopes.age
            if full_steps > _MOST_STEPS or finder.has_met_plateau:
                break
            curvature = slopes.information
            if secants:
                steps, changes = zip(*secants[-_MOST_SECANTS:], strict=True)
                curvature = scoring.with_secants(curvature, np.array(steps), np.array(changes))
            limits = _step_limits(here.x, self._bounds)
            step, gain = scoring.box_step(curvature, slopes.gradient, *limits, 0.0)
            if self._limits_logarithms(here, slopes, step, limits):
                step, gain = scoring.box_step(curvature, slopes.gradient, *limits, 0.0)
            deficit = 0.0 if known is None else known.point.loglike - here.loglike
            is_done = gain < max(tolerance, _HOPELESS * deficit) * (_SURE if slopes.age else 1.0)
            if is_done and not slopes.age:
                return Maximum(here, slopes.information, not slopes.is_stuck, slopes.faint)
            if known is not None and _leads_to(known, here.x + step, here.loglike + gain):
                return known
            better = None if is_done else self._better(here, slopes, curvature, limits)
            if better is None and (slopes.age or (finder.has_overshot and not slopes.has_bends)):
                slopes = finder.full(here)
                continue
            if better is None and not secants:
                converged = gain < _ROUNDING and not slopes.is_stuck
                return Maximum(here, slopes.information, converged, slopes.faint)
            if better is None:
                secants = []
                continue
            previous, slopes = slopes, finder.after_step(slopes, here, better)
            secant = better.x - here.x, slopes.gradient - previous.gradient
            is_near = better.loglike - here.loglike < _NEAR and not slopes.age
            secants = [*secants, secant] if is_near else []
            here = better
        slopes = finder.full(here) if slopes.age else slopes
        return Maximum(here, slopes.information, False, slopes.faint)

    def _limits_logarithms(
        self, here: Evaluation, slopes: Slopes, step: FloatArray, limits: Bounds
    ) -> bool:
        """`_limit_logarithms`, for which a part of y will do if the slopes are rough."""
        if not np.count_nonzero(abs(step) > _LONGEST_STEP):
            return False
        objective, part = self._objective, self._finder.part
        if slopes.age and part and (there := part.at(here.x)):
            objective, here = part, there
        return _limit_logarithms(objective, here, step, self._bounds, limits)

    def _better(
        self, here: Evaluation, slopes: Slopes, curvature: FloatArray, limits: Bounds
    ) -> Evaluation | None:
        """A higher point: by the full step if it can be, or else by shorter, damped ones."""
        low, high = limits
        damping = 0.0
        for _ in range(_MOST_RETRIES):
            step, gain = scoring.box_step(curvature, slopes.gradient, low, high, damping)
            if gain < 1e-13:
                break
            target = self._target(here.x, step, curvature)
            there = self._objective.at(target)
            if there is not None and there.loglike > here.loglike + 1e-4 * min(gain, 1.0):
                return there
            self._finder.has_overshot |= there is not None and damping > 0 and not slopes.age
            rejected = [] if there else self._rejected_moves(here, target)
            for i in rejected:
                self._narrow(here, i, target[i], low if step[i] < 0 else high)
            if not rejected:
                damping = max(4 * damping, 0.5 * _damping_that_halves(curvature, step))
        return None

    def _target(self, x: FloatArray, step: FloatArray, curvature: FloatArray) -> FloatArray:
        """x + step. A bound can be a trap, so a step goes all the way to one only from close by."""
        low, high = self._bounds
        target = x + step
        for i in np.flatnonzero((step <= low - x) | (step >= high - x)).tolist():
            bound = low[i] if step[i] <= low[i] - x[i] else high[i]
            is_far = step[i] ** 2 * curvature[i, i] > 1.0
            target[i] = bound - _SHORT_OF_BOUND * step[i] if is_far else bound
        return np.minimum(np.maximum(target, low), high)

    def _rejected_moves(self, here: Evaluation, target: FloatArray) -> list[int]:
        """The parameters whose move is rejected by itself, or else those without which none is."""
        rejects = self._objective.plainly_rejects
        if not rejects(target):
            rejects = self._objective.rejects
        moved = np.flatnonzero(target != here.x).tolist()
        alone = _each_that(lambda some: rejects(_mixed(here.x, target, some)), moved)
        return alone or _each_that(lambda some: not rejects(_mixed(target, here.x, some)), moved)

    def _shifted(self, here: Evaluation, i: int, value: float) -> Evaluation | None:
        is_within = self._bounds.low[i] <= value <= self._bounds.high[i]
        return self._objective.with_one(here, i, value) if is_within else None

    def _narrow(self, here: Evaluation, i: int, target: float, limits: FloatArray) -> None:
        """Narrow a parameter's step limit. If it is rejected just past 0, it keeps that bound."""
        value = here.x[i]
        limits[i] = (target - value) / 3
        if not value * target <= 0 != target:
            return
        past = np.copysign(1e-9 * abs(value or target), target)
        beyond, within = self._shifted(here, i, past), self._shifted(here, i, -past)
        if within is not None and beyond is None:
            (self._bounds.low if target < 0 else self._bounds.high)[i] = 0.0
            limits[i] = -value


def _each_that(holds: Callable[[list[int]], bool], parameters: list[int]) -> list[int]:
    """The parameters for which something holds. Many are first tried in groups."""
    if len(parameters) > MANY:
        size = math.isqrt(len(parameters))
        groups = [parameters[first : first + size] for first in range(0, len(parameters), size)]
        parameters = [i for group in groups if holds(group) for i in group]
    return [i for i in parameters if holds([i])]


def _mixed(x: FloatArray, other: FloatArray, some: list[int]) -> FloatArray:
    """x with some of the other's values."""
    mixed = x.copy()
    mixed[some] = other[some]
    return mixed


def _damping_that_halves(curvature: FloatArray, step: FloatArray) -> float:
    """The curvature along the step, in units of the diagonal that the damping multiplies."""
    return float(step @ curvature @ step / (step * step @ curvature.diagonal()))


def _leads_to(known: Maximum, x: FloatArray, loglike: float) -> bool:
    """Whether a step ends within a standard error of a maximum, and promises no more than it."""
    apart = x - known.point.x
    return loglike < known.point.loglike + _NEAR and float(apart @ known.information @ apart) < 1.0


def _step_limits(x: FloatArray, bounds: Bounds) -> Bounds:
    """How far one step from x may move each parameter."""
    longest = _LONGEST_STEP * np.maximum(abs(x), 1.0)
    return Bounds(np.maximum(bounds.low - x, -longest), np.minimum(bounds.high - x, longest))


def _limit_logarithms(
    objective: Objective, here: Evaluation, step: FloatArray, bounds: Bounds, limits: Bounds
) -> bool:
    """Narrow the limits of parameters that act like the log of a variance. Returns if any does.

    A long step would take one to where all is flat, and no slope could bring it back. So it moves
    a little at a time, and no further toward that side once there is nothing to gain there.
    """
    found = False
    for i in np.flatnonzero(abs(step) > _LONGEST_STEP).tolist():
        x = float(here.x[i])
        if (
            abs(x) > _LARGEST_LOGARITHM
            or not bounds.low[i] < x - _LONGEST_STEP < x + _LONGEST_STEP < bounds.high[i]
        ):
            continue
        if bounds.low[i] == 0:  # a variance itself
            continue
        down, up = (
            objective.with_one(here, i, x + move) for move in (-_LONGEST_STEP, _LONGEST_STEP)
        )
        if down is None or up is None:
            continue
        (weak, flat, side), (strong, _, _) = sorted(
            [(effect(here, down), down, limits.low), (effect(here, up), up, limits.high)],
            key=lambda entry: entry[0],
        )
        if strong > _LOPSIDED * weak:
            found = True
            limits.low[i], limits.high[i] = -_LONGEST_STEP, _LONGEST_STEP
            if abs(flat.loglike - here.loglike) < _NO_GAIN:
                side[i] = 0.0
    return found
