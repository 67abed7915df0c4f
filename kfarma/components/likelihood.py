"""The likelihood of a sum of components as a function of its free parameters, and its maximum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arima.model import ARIMA
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..inference.search import Optimum, best_of, minimize
from ..kernels.arma.components.model import Sum
from ..kernels.general.status import new_statuses
from ..kernels.search.components_objective import Point, by_differencing, by_general_filter
from .reduction import unstable_polynomial


class Differenced(NamedTuple):
    """A complete series after the least differencing that makes every component stationary."""

    w: FloatArray
    cofactors: FloatArray  # a row for each part: the MA polynomial that this leaves on it


class Evaluation(NamedTuple):
    """The likelihood at one point."""

    objective: float  # minus the log-likelihood per observation, less a constant
    gradient: FloatArray
    mean_square: float  # of the standardised innovations
    coef: FloatArray


class ComponentsLikelihood(NamedTuple):
    """The variables are the free standard deviations over `unit`, and then the coefficients'."""

    y: FloatArray  # a column, less its mean and over `unit`
    family: Sum  # NaN where a parameter is free
    unit: float
    nobs: int

    @property
    def can_concentrate(self) -> bool:
        """Whether a common factor of the variances is free: none is held but at 0."""
        return not (self.family.scales > 0).any()

    def evaluate(
        self, x: FloatArray, raw: bool, concentrate: bool, differenced: Differenced | None = None
    ) -> Evaluation:
        """By the general filter, or from `differenced`. See kernels/search/components_objective."""
        point = Point(x, raw, concentrate, np.zeros(x.size), np.zeros(self.family.coef.size))
        if differenced is None:
            statuses = new_statuses(x.size + 1)
            objective, mean_square = by_general_filter(self.y, self.family, point, statuses)
        else:
            objective, mean_square = by_differencing(*differenced, self.family, point)
        return Evaluation(objective, point.gradient, mean_square, point.coef)

    def maximize(self, starts: FloatArray, parts: Sequence[ARIMA]) -> Optimum:
        """The best optimum from these starts.

        Without gaps the search runs on the differenced series, which is far cheaper but loses
        digits as a variance nears 0. The general filter then checks and polishes its answer.
        """
        concentrate = self.can_concentrate

        def objective(x: FloatArray, route: Differenced | None = None) -> tuple[float, FloatArray]:
            found = self.evaluate(x, False, concentrate, route)
            return found.objective, found.gradient

        if not np.isnan(self.y).any():
            differenced = _difference(self.y[:, 0], parts)
            quick = best_of(lambda x: objective(x, differenced), starts, self.nobs)
            best = minimize(objective, quick.x, 1e-9 / self.nobs, quick.inverse_hessian)
            if best.converged and abs(best.value - quick.value) < 1e-4 / self.nobs:
                return best
        return best_of(objective, starts, self.nobs)

    def estimates(self, best: Optimum) -> tuple[FloatArray, FloatArray]:
        """The free variances and all the coefficients. A needless variance is exactly 0."""
        concentrate = self.can_concentrate
        count = np.count_nonzero(np.isnan(self.family.scales))
        as_good = best.value + 1e-9 / self.nobs
        x = best.x
        for i in np.argsort(abs(x[:count])):
            without = np.where(np.arange(x.size) == i, 0.0, x)
            if abs(x[i]) < 0.01 and self.evaluate(without, False, concentrate).objective < as_good:
                x = without
        found = self.evaluate(x, False, concentrate)
        common = found.mean_square if concentrate else 1.0
        return (self.unit * x[:count]) ** 2 * common, found.coef


def _difference(y: FloatArray, parts: Sequence[ARIMA]) -> Differenced:
    deltas = [unstable_polynomial(part) for part in parts]
    whole = poly.common_multiple(deltas)
    cofactors = [poly.padded(poly.quotient(whole, delta)[1:], whole.size - 1) for delta in deltas]
    return Differenced(w=np.convolve(y, whole, "valid"), cofactors=np.array(cofactors))
