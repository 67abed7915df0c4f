"""The likelihood of a sum of components as a function of its free parameters, and its maximum."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arima.model import ARIMA
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..inference.search import Optimum, best_of, minimize
from ..kernels.arma.components.model import Sum
from ..kernels.general.status import new_statuses
from ..kernels.search.components_objective import Point, by_differencing, by_general_filter
from ..statespace.filtering import LOG_2PI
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
    differenced: Differenced | None = None  # if that route is taken, and not the general filter

    @property
    def can_concentrate(self) -> bool:
        """Whether a common factor of the variances is free: none is held but at 0."""
        return not (self.family.scales > 0).any()

    @property
    def free_scales(self) -> int:
        """How many of the variables are standard deviations."""
        return int(np.count_nonzero(np.isnan(self.family.scales)))

    def evaluate(self, x: FloatArray, raw: bool, concentrate: bool) -> Evaluation:
        """See kernels/search/components_objective.py."""
        point = Point(x, raw, concentrate, np.zeros(x.size), np.zeros(self.family.coef.size))
        if self.differenced is None:
            statuses = new_statuses(x.size + 1)
            objective, mean_square = by_general_filter(self.y, self.family, point, statuses)
        else:
            objective, mean_square = by_differencing(*self.differenced, self.family, point)
        return Evaluation(objective, point.gradient, mean_square, point.coef)

    def objective(self, x: FloatArray) -> tuple[float, FloatArray]:
        """What the search minimises, and its gradient."""
        found = self.evaluate(x, False, self.can_concentrate)
        return found.objective, found.gradient

    def optima(
        self, starts: FloatArray, parts: Sequence[ARIMA]
    ) -> Iterator[tuple["ComponentsLikelihood", Optimum]]:
        """The best optimum from these starts with its route: first quickly, and then for certain.

        Without gaps the search runs on the differenced series, which is far cheaper but can lose
        digits as a variance nears 0. If the caller asks again, the general filter polishes that.
        """
        if not np.isnan(self.y).any():
            route = self._replace(differenced=difference(self.y[:, 0], parts))
            quick = best_of(route.objective, starts, self.nobs)
            if quick.converged:
                yield route, quick
            best = minimize(self.objective, quick.x, 1e-9 / self.nobs, quick.inverse_hessian)
            if best.converged and abs(best.value - quick.value) < 1e-4 / self.nobs:
                yield self, best
        yield self, best_of(self.objective, starts, self.nobs)

    def with_zeros(self, best: Optimum) -> FloatArray:
        """The optimum, with exactly 0 for each variance that the data do not need."""
        as_good = best.value + 1e-9 / self.nobs
        x = best.x
        for i in np.argsort(abs(x[: self.free_scales])):
            without = np.where(np.arange(x.size) == i, 0.0, x)
            if abs(x[i]) < 0.01 and self.objective(without)[0] < as_good:
                x = without
        return x

    def estimates(self, best: Optimum) -> tuple[FloatArray, FloatArray, float]:
        """The free variances, all the coefficients, and their log-likelihood by this route."""
        x = self.with_zeros(best)
        found = self.evaluate(x, False, self.can_concentrate)
        common = found.mean_square if self.can_concentrate else 1.0
        constant = math.log(self.unit) + (LOG_2PI + self.can_concentrate) / 2
        loglike = -self.nobs * (found.objective + constant)
        return (self.unit * x[: self.free_scales]) ** 2 * common, found.coef, loglike


def difference(y: FloatArray, parts: Sequence[ARIMA]) -> Differenced:
    """For a complete y. Nothing is left of one that is too short."""
    deltas = [unstable_polynomial(part) for part in parts]
    whole = poly.common_multiple(deltas)
    cofactors = [poly.padded(poly.quotient(whole, delta)[1:], whole.size - 1) for delta in deltas]
    w = np.convolve(y, whole)[whole.size - 1 : y.size]
    return Differenced(w=w, cofactors=np.array(cofactors))
