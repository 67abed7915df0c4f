"""Search the orders and trends of one differencing by AICc, after Hyndman and Khandakar (2008)."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...core import polynomials as poly
from ...core.types import FloatArray
from ...inference import regressors
from ...inference.estimate import aicc
from ...kernels.arma.model import AR
from . import starts
from .order import Differencing, Sizes, make_order
from .regression import StandardizedRegression, standardize
from .search import Solution, solve

NEAR_CIRCLE = 0.99  # for an inverse root, a seasonal factor's counted per season
CANCELLING = 0.02  # the distance between an AR and an MA inverse root, over that to the circle
MAX_CANDIDATES = 5_000
_DISTINCT = 2e-3  # the AICc of two maxima that are not the same one
_AR_ROOT = "an AR root at the unit circle"
_WHITE_NOISE = Sizes(0, 0, 0, 0)
_STANDARD_MODELS = _WHITE_NOISE, Sizes(2, 2, 1, 1), Sizes(1, 0, 1, 0), Sizes(0, 1, 0, 1)
_MOVES = (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)  # of (AR, MA) sizes


class Trial(NamedTuple):
    """A fitted candidate."""

    sizes: Sizes
    trend: str
    solution: Solution
    aicc: float
    flaw: str | None
    score: float  # the AICc, plus a penalty for the flaw


class OrderSearch:
    """The candidates for one differencing, each fitted once."""

    def __init__(
        self,
        y: FloatArray,
        exog: regressors.Regressors,
        idle: tuple[str, ...],
        differencing: Differencing,
        trends: list[str],
    ) -> None:
        """`exog` has no trend, and those of its columns that are `idle` are held at zero."""
        self.idle = idle
        self.differencing = differencing
        self.trials: dict[tuple[Sizes, str], Trial] = {}
        self._improved: set[tuple[Sizes, str]] = set()
        self.designs: dict[str, regressors.Regressors] = {}  # by trend, as is the next
        self.regressions: dict[str, StandardizedRegression] = {}
        for trend in trends:
            terms = regressors.trend_names(trend, differencing.total)
            design = exog._replace(trend=trend, trend_names=terms)
            free = design.without(idle)
            try:
                regression = standardize(y, free.matrix(), free.names, differencing, 0)
            except ValueError:  # exog may hold a constant, say, so one usable trend is enough
                if trend == trends[-1] and not self.regressions:
                    raise
            else:
                self.designs[trend] = design
                self.regressions[trend] = regression

    def best(self) -> Trial:
        """The trial with the lowest score, and of those the smallest."""
        return min(self.trials.values(), key=lambda trial: (trial.score, sum(trial.sizes)))

    def stepwise(self, bounds: Sizes) -> None:
        """From four standard models, move to the first better neighbour until there is none.

        The leader is then searched in full. If that shows a flaw, so is the next.
        """
        first_trend = next(iter(self.regressions))
        for sizes in _STANDARD_MODELS:
            self._visit(Sizes(*map(min, sizes, bounds)), first_trend)
        for trend in self.regressions:
            self._visit(_WHITE_NOISE, trend)
        current: Trial | None = self.best()
        while current is not None:
            current = self._better_neighbour(current, bounds)
        while ((leader := self.best()).sizes, leader.trend) not in self._improved:
            self.improve(leader.sizes, leader.trend)

    def exhaustive(self, bounds: Sizes) -> None:
        """Fit every order within the bounds, from all the starts."""
        count = math.prod(bound + 1 for bound in bounds) * len(self.regressions)
        checks.integer(count, "the number of candidates within the bounds", 1, MAX_CANDIDATES)
        self.stepwise(bounds)
        for sizes in map(Sizes._make, itertools.product(*(range(bound + 1) for bound in bounds))):
            for trend in self.regressions:
                self._visit(sizes, trend)
                self.improve(sizes, trend)

    def improve(self, sizes: Sizes, trend: str) -> None:
        """Search for a candidate as `fit` does. A higher maximum counts even if it has a flaw."""
        known = self.trials.get((sizes, trend))
        if known is None or (sizes, trend) in self._improved:
            return
        self._improved.add((sizes, trend))
        has_gaps = self.regressions[trend].gaps is not None
        again = self._fit(sizes, trend, starts.standard(sizes, has_gaps), try_edges=True)
        is_higher = again.solution.converged and again.aicc < known.aicc - _DISTINCT
        if is_higher or again.score < known.score:
            self.trials[sizes, trend] = again

    def _better_neighbour(self, current: Trial, bounds: Sizes) -> Trial | None:
        for sizes, trend in self._neighbours(current, bounds):
            self._visit(sizes, trend, near=current)
            trial = self.trials.get((sizes, trend))
            if trial is not None and trial.score < current.score:
                return trial
        return None

    def _neighbours(self, trial: Trial, bounds: Sizes) -> Iterator[tuple[Sizes, str]]:
        p, q, big_p, big_q = trial.sizes
        for ar, ma in _MOVES:
            if 0 <= big_p + ar <= bounds.big_p and 0 <= big_q + ma <= bounds.big_q:
                yield Sizes(p, q, big_p + ar, big_q + ma), trial.trend
        for ar, ma in _MOVES:
            if 0 <= p + ar <= bounds.p and 0 <= q + ma <= bounds.q:
                yield Sizes(p + ar, q + ma, big_p, big_q), trial.trend
        for trend in self.regressions:
            yield trial.sizes, trend

    def _visit(self, sizes: Sizes, trend: str, near: Trial | None = None) -> None:
        """Fit a new candidate that the sample can carry, from a neighbour if there is one."""
        if (sizes, trend) in self.trials:
            return
        regression = self.regressions[trend]
        too_big = any(sizes) and regression.nobs < sum(sizes) + regression.least_squares.size + 3
        with_mean = self.trials.get((sizes, "c"))
        # A sample too short for an AICc with the mean is no reason to drop the mean.
        if too_big or (with_mean is not None and with_mean.aicc == math.inf):
            return
        has_gaps = regression.gaps is not None
        usual = starts.standard(sizes, has_gaps)
        points = [usual[0] if near is None else starts.resized(near.solution.x, near.sizes, sizes)]
        if has_gaps and sizes.p + sizes.big_p:
            points.extend(usual[-len(starts.FAR_STARTS) :])
        self.trials[sizes, trend] = self._fit(sizes, trend, np.array(points), try_edges=False)

    def _fit(self, sizes: Sizes, trend: str, points: FloatArray, try_edges: bool) -> Trial:
        order = make_order(sizes, self.differencing)
        regression = self.regressions[trend]
        solution = solve(regression, order.factors, order.all_free, points, try_edges)
        criterion = aicc(solution.loglike, sum(sizes) + solution.beta.size + 1, regression.nobs)
        flaw = _flaw(solution)
        # A steady cycle has its AR roots at the circle. Such a model wins only if it cuts the
        # variance to under 1/e of that of every sound one.
        penalty = {None: 0.0, _AR_ROOT: regression.nobs}.get(flaw, math.inf)
        return Trial(sizes, trend, solution, aicc=criterion, flaw=flaw, score=criterion + penalty)


def _flaw(solution: Solution) -> str | None:
    """Why a candidate would forecast badly, whatever its likelihood."""
    if not solution.converged:
        return "did not converge"
    coef = solution.coef.tolist()
    by_spacing: dict[int, list[list[float]]] = {}  # the factors, with the signs of an AR factor
    for kind, spacing, start, stop in solution.factors.tolist():
        factor = [-kind * c for c in coef[start:stop]]
        if poly.reflections([c / NEAR_CIRCLE**lag for lag, c in enumerate(factor, 1)]) is None:
            return _AR_ROOT if kind == AR else "an MA root at the unit circle"
        by_spacing.setdefault(spacing, []).append(factor)
    if any(_nearly_cancel(*pair) for pair in by_spacing.values() if len(pair) == 2):
        return "cancelling AR and MA factors"
    return None


def _nearly_cancel(ar: list[float], ma: list[float]) -> bool:
    ar_roots, ma_roots = (poly.roots(x, AR).tolist() if len(x) > 1 else x for x in (ar, ma))
    return any(
        abs(a - b) < CANCELLING * abs(1 - a * b.conjugate()) for a in ar_roots for b in ma_roots
    )
