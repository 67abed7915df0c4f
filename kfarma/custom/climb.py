"""From one start to a local maximum, by Fisher's scoring within bounds."""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.search import scoring
from .room import Bounds, limit_logarithms, room_at
from .trials import Trial, Trials

_SHIFT = 1e-5  # of a finite difference, in standard errors
_CLEAR = 1e-12  # of rounding: the least change in the innovations that tells a slope
_NEAR = 0.5  # a gain in log-likelihood under which the secants are trusted
_MOST_SECANTS = 6
_ROUNDING = 1e-4  # a gain that is too small to count as a failure, if no step can find it
_SHORT_OF_BOUND = 0.05  # the share of the way that a step from afar leaves
_HOPELESS = 0.003  # a gain so small, beside what a climb lacks to the best summit
_MOST_STEPS = 300
_MOST_RETRIES = 25


class Slopes(NamedTuple):
    """Of minus the log-likelihood."""

    gradient: FloatArray
    information: FloatArray
    is_stuck: bool  # whether some parameter could not be moved either way


class Summit(NamedTuple):
    """Where a climb ended."""

    trial: Trial
    information: FloatArray
    converged: bool


class Climb:
    """It keeps the sizes of its finite differences from one point to the next."""

    def __init__(self, trials: Trials, bounds: Bounds, start: FloatArray) -> None:
        self._trials, self._bounds = trials, bounds
        self._shifts = [1e-6 * abs(x) or 1e-8 for x in start.tolist()]
        self._has_overshot = False  # whether a step has shown the information to be too small

    def run(self, here: Trial, tolerance: float, known: Summit | None = None) -> Summit:
        """Until less than `tolerance` is left to gain, or it plainly leads to `known`."""
        secants: list[tuple[FloatArray, FloatArray]] = []
        slopes = self._slopes(here)
        for _ in range(_MOST_STEPS):
            curvature = slopes.information
            if secants:
                steps, changes = zip(*secants[-_MOST_SECANTS:], strict=True)
                curvature = scoring.with_secants(curvature, np.array(steps), np.array(changes))
            room = room_at(here.x, self._bounds)
            step, gain = scoring.box_step(curvature, slopes.gradient, *room, 0.0)
            if limit_logarithms(self._trials, here, step, self._bounds, room):
                step, gain = scoring.box_step(curvature, slopes.gradient, *room, 0.0)
            deficit = 0.0 if known is None else known.trial.loglike - here.loglike
            if gain < max(tolerance, _HOPELESS * deficit):
                return Summit(here, slopes.information, not slopes.is_stuck)
            if known is not None and _leads_to(known, here.x + step, here.loglike + gain):
                return known
            had_overshot = self._has_overshot
            better = self._better(here, slopes.gradient, curvature, room)
            if better is None and self._has_overshot != had_overshot:
                slopes = self._slopes(here)
                continue
            if better is None and not secants:
                return Summit(here, slopes.information, gain < _ROUNDING and not slopes.is_stuck)
            if better is None:
                secants = []
                continue
            previous, slopes = slopes, self._slopes(better)
            secant = better.x - here.x, slopes.gradient - previous.gradient
            secants = [*secants, secant] if better.loglike - here.loglike < _NEAR else []
            here = better
        return Summit(here, slopes.information, False)

    def _slopes(self, here: Trial) -> Slopes:
        k = here.x.size
        changes, gradient, bends = np.zeros((k, here.innovations.size)), np.zeros(k), np.zeros(k)
        is_stuck = False
        for i in range(k):
            shift, rise = self._difference(here, i, changes[i])
            if shift and self._has_overshot:
                rise, bends[i] = self._with_bend(here, i, shift, rise, changes[i])
            if shift:
                changes[i] /= shift
                gradient[i] = rise / shift
            is_stuck |= not shift
        return Slopes(gradient, changes @ changes.T + np.diag(bends), is_stuck)

    def _with_bend(
        self, here: Trial, i: int, shift: float, rise: float, change: FloatArray
    ) -> tuple[float, float]:
        """The rise, and the curvature in parameter i if that is far above its information.

        So it is where the system stops moving with the parameter, as at a standard deviation of 0.
        The difference is then made central.
        """
        there = self._shifted(here, i, here.x[i] - shift)
        if there is None:
            return rise, 0.0
        opposite = np.empty_like(change)
        norm, fall = scoring.difference(here.innovations, there.innovations, opposite)
        if rise + fall < 3 * max(norm, _SHIFT) ** 2:
            return rise, 0.0
        change[:] = (change - opposite) / 2
        return (rise - fall) / 2, (rise + fall) / shift**2

    def _difference(self, here: Trial, i: int, change: FloatArray) -> tuple[float, float]:
        """A shift of parameter i that is clear of rounding and of curvature, and the rise over it.

        It fills `change`. The shift is 0 if every one is rejected.
        """
        value = float(here.x[i])
        modest = 1e-3 * max(abs(value), 1.0)  # a larger one is only for an effect lost in rounding
        size = min(self._shifts[i], modest)
        shift = rise = 0.0
        for _ in range(6):
            size = max(size, 1e-12 * abs(value))
            there = self._shifted(here, i, value + size) or self._shifted(here, i, value - size)
            if there is None and shift:
                break
            if there is None:
                size *= 1e-3
                continue
            shift = float(there.x[i]) - value
            norm, rise = scoring.difference(here.innovations, there.innovations, change)
            ideal = size * _SHIFT / max(norm, 1e-9)
            least = _CLEAR if size >= modest and self._bounds.low[i] != 0 else 1e-3 * _SHIFT
            if least < norm < 30 * _SHIFT:
                self._shifts[i] = ideal
                break
            size = min(ideal, modest) if size < modest else ideal
        return shift, rise

    def _shifted(self, here: Trial, i: int, value: float) -> Trial | None:
        is_within = self._bounds.low[i] <= value <= self._bounds.high[i]
        return self._trials.with_one(here, i, value) if is_within else None

    def _better(
        self, here: Trial, gradient: FloatArray, curvature: FloatArray, room: Bounds
    ) -> Trial | None:
        """A higher point: by the full step if it can be, or else by shorter, damped ones."""
        low, high = room
        damping = 0.0
        for _ in range(_MOST_RETRIES):
            step, gain = scoring.box_step(curvature, gradient, low, high, damping)
            if gain < 1e-13:
                break
            target = self._target(here.x, step, curvature)
            there = self._trials.at(target)
            if there is not None and there.loglike > here.loglike + 1e-4 * min(gain, 1.0):
                return there
            self._has_overshot |= there is not None and damping > 0
            culprits = [] if there else self._culprits(here, target)
            for i in culprits:
                self._narrow(here, i, target[i], low if step[i] < 0 else high)
            if not culprits:
                damping = max(4 * damping, 0.5 * _damping_that_halves(curvature, step))
        return None

    def _target(self, x: FloatArray, step: FloatArray, curvature: FloatArray) -> FloatArray:
        """x + step. A bound can be a trap, so a step goes all the way to one only from nearby."""
        low, high = self._bounds
        target = x + step
        for i in np.flatnonzero((step <= low - x) | (step >= high - x)).tolist():
            bound = low[i] if step[i] <= low[i] - x[i] else high[i]
            is_far = step[i] ** 2 * curvature[i, i] > 1.0
            target[i] = bound - _SHORT_OF_BOUND * step[i] if is_far else bound
        return np.minimum(np.maximum(target, low), high)

    def _culprits(self, here: Trial, target: FloatArray) -> list[int]:
        """The parameters whose move is rejected by itself, or else those without which none is."""
        moved = np.flatnonzero(target != here.x).tolist()
        if alone := [i for i in moved if self._shifted(here, i, target[i]) is None]:
            return alone
        each = np.arange(target.size)
        return [i for i in moved if self._trials.at(np.where(each == i, here.x, target))]

    def _narrow(self, here: Trial, i: int, target: float, room: FloatArray) -> None:
        """Shorten a parameter's room. If it is rejected just past 0, it keeps that bound."""
        value = here.x[i]
        room[i] = (target - value) / 3
        if not value * target <= 0 != target:
            return
        past = np.copysign(1e-9 * abs(value or target), target)
        beyond, within = self._shifted(here, i, past), self._shifted(here, i, -past)
        if within is not None and beyond is None:
            (self._bounds.low if target < 0 else self._bounds.high)[i] = 0.0
            room[i] = -value


def _damping_that_halves(curvature: FloatArray, step: FloatArray) -> float:
    """The curvature along the step, in units of the diagonal that the damping multiplies."""
    return float(step @ curvature @ step / (step * step @ curvature.diagonal()))


def _leads_to(known: Summit, x: FloatArray, loglike: float) -> bool:
    """Whether a step ends within a standard error of a summit, and promises no more than it."""
    apart = x - known.trial.x
    return loglike < known.trial.loglike + _NEAR and float(apart @ known.information @ apart) < 1.0
