"""The gradient and the information that steer a search.

Both come from differences of the innovations, which take a filter for each parameter. With many
parameters that is too dear for every step. The gradient then comes from the smoother, and the
information from a part of the data, or from that of the step before by a BFGS update. Such rough
slopes only steer: a search ends where the full ones show nothing left to gain.
"""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.search import scoring
from .chain_rule import ChainRule
from .entries import Layout
from .objective import Bounds, Evaluation, Objective
from .template import Template, template_near

_SHIFT = 1e-5  # of a finite difference, in standard errors
_CLEAR = 1e-12  # of rounding: the least change in the innovations that tells a slope
_MODEST = 1e-3  # of a parameter's size: a larger shift is only for an effect lost in rounding
_FAR_OFF = 1e12  # times that: a shift that shows an effect in any units

# When rough slopes pay.
MANY = 40  # parameters: with more they do, if the full slopes are much work
_VERY_MANY = 60  # with more they always do
_MUCH_WORK = 6e7  # multiplications
_ELEMENT = 150  # the multiplications that an element of y costs, besides m²

# Rough slopes.
_AGREEMENT = 1e-3  # of the smoother with a difference, as a share of its shift or of its rise
_FAR = 0.25  # a gain for each parameter, after which the information is soon out of date
_FAR_STEPS = 2  # for which it is then kept


class Slopes(NamedTuple):
    """Of minus the log-likelihood."""

    gradient: FloatArray
    information: FloatArray
    is_stuck: bool = False  # whether some parameter could not be moved either way
    has_bends: bool = False  # whether those were looked for
    age: int = 0  # of rough slopes: 1, and 1 more for each update of their information
    faint: tuple[int, ...] = ()  # the parameters of which some shift had no clear effect


class SlopeFinder:
    """The slopes at the points of a search. It remembers the sizes of its finite differences."""

    def __init__(
        self, objective: Objective, bounds: Bounds, start: FloatArray, *, only_full: bool = False
    ) -> None:
        self._bounds, self._nobs = bounds, objective.nobs
        self._shifts = [1e-6 * abs(x) or 1e-8 for x in start.tolist()]
        self._objective, self._template = objective, template_near(objective, bounds, start)
        self.may_be_rough = not only_full and _gains_from_smoother(objective)
        self._chain_rule = ChainRule(objective) if self.may_be_rough else None
        self.part = objective.on_part_of_y() if self._chain_rule else None
        self.has_overshot = False  # whether a step has shown the information to be too small

    @property
    def has_met_plateau(self) -> bool:
        """Whether the smoother has found a parameter past a limit in `build`, such as a floor."""
        return self._chain_rule is not None and self._chain_rule.has_met_plateau

    def full(self, here: Evaluation) -> Slopes:
        """From all the data."""
        slopes = self._differences(self._objective, here).slopes(self.has_overshot)
        exact = None if slopes.is_stuck else self._smoothed_gradient(here)
        if exact is None:
            return slopes
        # The errors of many differences would add up to more than the tolerance of the search.
        limit = _AGREEMENT * (_SHIFT / np.array(self._shifts) + abs(slopes.gradient))
        agrees = abs(exact - slopes.gradient) <= limit
        return slopes._replace(gradient=np.where(agrees, exact, slopes.gradient))

    def fresh(self, here: Evaluation) -> Slopes:
        """Rough ones if that saves much, and otherwise the full ones."""
        there = self.part.at(here.x) if self.part else None
        if self.part is None or there is None:
            return self.full(here)
        found = self._differences(self.part, there).slopes(False)
        gradient = self._smoothed_gradient(here)
        if gradient is None:
            self.part = None
            return self.full(here)
        return Slopes(gradient, found.information * (self._nobs / self.part.nobs), age=1)

    def after_step(self, slopes: Slopes, here: Evaluation, there: Evaluation) -> Slopes:
        """Those at `there`, given those at `here`."""
        k = here.x.size
        if slopes.age >= _FAR_STEPS and there.loglike - here.loglike > _FAR * k:
            return self.fresh(there)
        gradient = self._smoothed_gradient(there) if slopes.age < k else None
        if gradient is None:
            return self.full(there)
        step, change = there.x - here.x, gradient - slopes.gradient
        information = scoring.with_secants(slopes.information, step[None], change[None])
        return Slopes(gradient, information, age=slopes.age + 1)

    def _differences(self, objective: Objective, here: Evaluation) -> "_Differences":
        if self._template is not None and not self._template.holds_at(objective, here):
            self._template = None
        return _Differences(objective, self._bounds, self._shifts, here, self._template, set())

    def _smoothed_gradient(self, here: Evaluation) -> FloatArray | None:
        if self._chain_rule is None:
            return None
        x, (low, high) = here.x, self._bounds
        sizes = np.clip(self._shifts, 1e-12 * abs(x), _MODEST * np.maximum(abs(x), 1.0))
        moved = np.where(x + sizes <= high, x + sizes, x - sizes)
        found = self._chain_rule.gradient(here, moved) if (moved >= low).all() else None
        return None if found is None else -found


def without_effect(
    objective: Objective, bounds: Bounds, here: Evaluation, i: int, start: float
) -> bool:
    """Whether parameter i is off its bounds, and other values near it give the same likelihood.

    One that has only run far off, as the log of a vanishing variance does, is not counted. It still
    changes the system, and has an effect when it is brought back.
    """
    value, low, high = float(here.x[i]), bounds.low[i], bounds.high[i]
    if not low < value < high:
        return False

    def moved_to(*values: float) -> list[Evaluation]:
        found = (objective.with_one(here, i, x) for x in values if low <= x <= high and x != value)
        return [there for there in found if there is not None]

    size = _MODEST * max(abs(value), 1.0)
    near, layout = moved_to(max(value - size, low), min(value + size, high)), Layout(here.system)
    for entries in (layout.entries(there.system) for there in near):
        if entries is not None and np.array_equal(entries, layout.known_entries):
            return True
    if not near or any(effect(here, there) > _CLEAR for there in near):
        return False
    far = moved_to(start, 0.0, value - _FAR_OFF * size, value + _FAR_OFF * size)
    return all(effect(here, there) <= _CLEAR for there in far)


def effect(here: Evaluation, there: Evaluation) -> float:
    """How much the innovations differ."""
    change = np.empty(here.innovations.size)
    return scoring.difference(here.innovations, there.innovations, change)[0]


def _gains_from_smoother(objective: Objective) -> bool:
    """Rough slopes take about twice the steps, and each costs as much as 20 small filters."""
    k, m = len(objective.names), objective.first.design.shape[-1]
    work = k * objective.nobs * (m * m + _ELEMENT)
    return k > MANY and (k > _VERY_MANY or work > _MUCH_WORK)


class _Differences(NamedTuple):
    """The slopes at one point from a filter for each parameter. It adapts the list of shifts."""

    objective: Objective
    bounds: Bounds
    shifts: list[float]
    here: Evaluation
    template: Template | None
    faint: set[int]  # filled in as for `Slopes`

    def slopes(self, with_bends: bool) -> Slopes:
        here, k = self.here, len(self.shifts)
        changes, gradient, bends = np.zeros((k, here.innovations.size)), np.zeros(k), np.zeros(k)
        is_stuck = False
        for i in range(k):
            shift, rise = self._difference(i, changes[i])
            if shift and with_bends:
                rise, bends[i] = self._with_bend(i, shift, rise, changes[i])
            if shift:
                changes[i] /= shift
                gradient[i] = rise / shift
            is_stuck |= not shift
        information = changes @ changes.T + np.diag(bends)
        return Slopes(gradient, information, is_stuck, with_bends, faint=tuple(sorted(self.faint)))

    def _with_bend(
        self, i: int, shift: float, rise: float, change: FloatArray
    ) -> tuple[float, float]:
        """The rise, and the curvature in parameter i if that is far above its information.

        So it is where the system stops moving with the parameter, as at a standard deviation of 0.
        The difference is then made central.
        """
        there = self._innovations(i, self.here.x[i] - shift)
        if there is None:
            return rise, 0.0
        opposite = np.empty_like(change)
        norm, fall = scoring.difference(self.here.innovations, there, opposite)
        if rise + fall < 3 * max(norm, _SHIFT) ** 2:
            return rise, 0.0
        change[:] = (change - opposite) / 2
        return (rise - fall) / 2, (rise + fall) / shift**2

    def _difference(self, i: int, change: FloatArray) -> tuple[float, float]:
        """A shift of parameter i that is clear of rounding and of curvature, and the rise over it.

        It fills `change`. The shift is 0 if every one is rejected.
        """
        value = float(self.here.x[i])
        modest = _MODEST * max(abs(value), 1.0)
        size = min(self.shifts[i], modest)
        shift = rise = 0.0
        for _ in range(6):
            size = max(size, 1e-12 * abs(value))
            for other in (value + size, value - size):
                if (there := self._innovations(i, other)) is not None:
                    break
            if there is None and shift:
                break
            if there is None:
                size *= 1e-3
                continue
            shift = other - value
            norm, rise = scoring.difference(self.here.innovations, there, change)
            if norm <= _CLEAR:
                self.faint.add(i)
            ideal = size * _SHIFT / max(norm, 1e-9)
            least = _CLEAR if size >= modest and self.bounds.low[i] != 0 else 1e-3 * _SHIFT
            if least < norm < 30 * _SHIFT:
                self.shifts[i] = ideal
                break
            size = min(ideal, modest) if size < modest else ideal
        return shift, rise

    def _innovations(self, i: int, value: float) -> FloatArray | None:
        """Those with another value of parameter i, or None if that is rejected."""
        if not self.bounds.low[i] <= value <= self.bounds.high[i]:
            return None
        x = self.here.x.copy()
        x[i] = value
        if self.template and (found := self.objective.innovations(self.template.at(x))) is not None:
            return found
        there = self.objective.at(x)
        return None if there is None else there.innovations
