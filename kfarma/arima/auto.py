"""Choose the order of an ARIMA model, after Hyndman and Khandakar (2008)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..data import reading
from ..data.reading import Data
from ..inference import regressors
from ..inference.estimate import aicc
from ..kernels.compiler.jit import Array
from . import starts, unit_roots
from .fit import Job, Order, check_names, finish, make_order
from .problem import Problem, Solution, prepare
from .results import Fit

NEAR_CIRCLE = 0.99  # for an inverse root, a seasonal factor's counted per season
CANCELLING = 0.02  # the distance between an AR and an MA inverse root, over that to the circle
_AR_ROOT = "an AR root at the unit circle"
MAX_CANDIDATES = 5_000

Sizes = tuple[int, int, int, int]  # p, q, P, Q


class _Trial(NamedTuple):
    aicc: float
    rejected: str | None
    sizes: Sizes
    trend: str
    solution: Solution
    score: float


class _Search:
    """The candidates for one differencing, each fitted once."""

    def __init__(
        self, data: Data, exog: Any, differencing: tuple[int, int, int], trends: list[str]
    ) -> None:
        self.differencing, self.trials = differencing, dict[tuple[Sizes, str], _Trial]()
        self.problems: dict[str, tuple[regressors.Regressors, Problem]] = {}
        for trend in trends:
            design = regressors.build(data, exog, trend, differencing[0] + differencing[1])
            try:
                self.problems[trend] = (
                    design,
                    prepare(data.values, design.matrix(), design.names, differencing, 0),
                )
            except ValueError:  # exog may hold a constant, say; the last trend has no such excuse
                if trend == trends[-1] and not self.problems:
                    raise

    def order(self, sizes: Sizes) -> Order:
        (p, q, big_p, big_q), (d, big_d, s) = sizes, self.differencing
        return make_order(p, d, q, big_p, big_d, big_q, s)

    def attempt(self, sizes: Sizes, trend: str, points: Array) -> _Trial:
        order, problem = self.order(sizes), self.problems[trend][1]
        found = problem.solve(order.orders, order.all_free, points)
        criterion = aicc(found.loglike, sum(sizes) + found.beta.size + 1, problem.nobs)
        flaw = _flaw(found, sizes)
        # A steady cycle has its AR roots at the circle. Such a model wins only if it cuts the
        # variance to under 1/e of that of every sound one.
        penalty = {None: 0.0, _AR_ROOT: problem.nobs}.get(flaw, math.inf)
        return _Trial(criterion, flaw, sizes, trend, found, criterion + penalty)

    def visit(self, sizes: Sizes, trend: str, near: _Trial | None) -> None:
        """Fit a new candidate that the sample can carry, from a neighbour if there is one."""
        design, problem = self.problems[trend]
        too_big = any(sizes) and problem.nobs < sum(sizes) + len(design.names) + 3
        keep_mean = (sizes, "c") in self.trials and self.trials[sizes, "c"].aicc == math.inf
        if too_big or keep_mean or (sizes, trend) in self.trials:
            return
        gaps = problem.gaps is not None
        points = starts.spread(*sizes, gaps)
        far: Any = points[-3:] if gaps and sizes[0] + sizes[2] else []
        first = points[0] if near is None else starts.reshaped(near.solution.x, near.sizes, sizes)
        points = np.array([first, *far])
        self.trials[sizes, trend] = self.attempt(sizes, trend, points)

    def best(self) -> _Trial:
        return min(self.trials.values(), key=lambda trial: (trial.score, sum(trial.sizes)))

    def stepwise(self, bounds: Sizes) -> None:
        """From four standard models, move to the first better neighbour until there is none."""
        first = next(iter(self.problems))
        for sizes in ((0, 0, 0, 0), (2, 2, 1, 1), (1, 0, 1, 0), (0, 1, 0, 1)):
            p, q, big_p, big_q = map(min, sizes, bounds)
            self.visit((p, q, big_p, big_q), first, None)
        for trend in self.problems:
            self.visit((0, 0, 0, 0), trend, None)
        best, moved = self.best(), True
        while moved:
            moved = False
            for sizes, trend in self._neighbours(best, bounds):
                self.visit(sizes, trend, best)
                if (trial := self.trials.get((sizes, trend))) and trial.score < best.score:
                    best, moved = trial, True
                    break

    def _neighbours(self, trial: _Trial, bounds: Sizes) -> Iterator[tuple[Sizes, str]]:
        p, q, big_p, big_q = trial.sizes
        moves = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
        seasonal = ((p, q, big_p + a, big_q + b) for a, b in moves)
        for sizes in itertools.chain(seasonal, ((p + a, q + b, big_p, big_q) for a, b in moves)):
            if all(0 <= size <= bound for size, bound in zip(sizes, bounds, strict=True)):
                yield sizes, trial.trend
        yield from ((trial.sizes, trend) for trend in self.problems)

    def exhaustive(self, bounds: Sizes) -> None:
        count = math.prod(bound + 1 for bound in bounds) * len(self.problems)
        checks.integer(count, "the number of candidates within the bounds", 1, MAX_CANDIDATES)
        self.stepwise(bounds)
        for p, q, big_p, big_q in itertools.product(*(range(bound + 1) for bound in bounds)):
            for trend in self.problems:
                self.visit((p, q, big_p, big_q), trend, None)
                self.improve((p, q, big_p, big_q), trend)

    def improve(self, sizes: Sizes, trend: str) -> None:
        """Try all the starts of `fit` on a candidate, and keep a better, sound result."""
        if (sizes, trend) in self.trials:
            again = self.attempt(
                sizes, trend, starts.spread(*sizes, self.problems[trend][1].gaps is not None)
            )
            if again.score < self.trials[sizes, trend].score:
                self.trials[sizes, trend] = again


def _flaw(found: Solution, sizes: Sizes) -> str | None:
    """Why a candidate would forecast badly, whatever its likelihood."""
    if not found.converged:
        return "did not converge"
    coef, factors = found.coef.tolist(), []
    for size, sign in zip(sizes, (1, -1, 1, -1), strict=True):
        factors.append([sign * c for c in coef[:size]])
        coef = coef[size:]
        if poly.reflections([c / NEAR_CIRCLE**lag for lag, c in enumerate(factors[-1], 1)]) is None:
            return _AR_ROOT if sign > 0 else "an MA root at the unit circle"
    for ar, ma in (factors[:2], factors[2:]):
        if ar and ma:
            for a, b in itertools.product(
                *(poly.roots(x, -1).tolist() if len(x) > 1 else x for x in (ar, ma))
            ):
                if abs(a - b) < CANCELLING * abs(1 - a * b.conjugate()):
                    return "cancelling AR and MA factors"
    return None


def auto_fit(
    y: Any,
    period: int = 1,
    exog: Any = None,
    trend: str | None = None,
    *,
    d: int | None = None,
    seasonal_d: int | None = None,
    max_order: tuple[int, int, int] = (5, 2, 5),
    max_seasonal_order: tuple[int, int, int] = (2, 1, 2),
    stepwise: bool = True,
) -> Fit:
    """Choose an ARIMA model for y and fit it. `Fit.candidates` lists what was tried.

    Seasonal differencing goes by the strength of the season, and then ordinary differencing by the
    KPSS test, unless `seasonal_d` or `d` is given. The orders, up to (p, d, q) = `max_order` and
    (P, D, Q) = `max_seasonal_order`, and the mean or drift unless `trend` is given, go by AICc.
    With `stepwise=False` every order within the bounds is tried.
    """
    settings = read_settings(period, trend, d, seasonal_d, max_order, max_seasonal_order, stepwise)
    return choose_and_fit(reading.series(y), exog, settings)


class Settings(NamedTuple):
    """The checked arguments of `auto_fit`."""

    period: int  # 0 if there is no season
    trend: str | None
    d: int | None
    seasonal_d: int | None
    max_d: int
    max_seasonal_d: int
    bounds: Sizes
    stepwise: bool


def read_settings(
    period: int,
    trend: str | None,
    d: int | None,
    seasonal_d: int | None,
    max_order: Any,
    max_seasonal_order: Any,
    stepwise: bool,
) -> Settings:
    s = checks.integer(period, "period", 0, checks.MAX_LAG)
    p, max_d, q = checks.integers(max_order, "max_order", "p, d, q")
    big_p, max_big_d, big_q = (
        checks.integers(max_seasonal_order, "max_seasonal_order", "P, D, Q") if s > 1 else (0, 0, 0)
    )
    d, big_d = (
        x if x is None else checks.integer(x, name)
        for x, name in ((d, "d"), (seasonal_d, "seasonal_d"))
    )
    make_order(
        p,
        max_d if d is None else d,
        q,
        big_p,
        min(max_big_d, 1) if big_d is None else big_d,
        big_q,
        s,
    )
    if trend is not None:
        regressors.trend_names(trend, (d or 0) + (big_d or 0))
    if not isinstance(stepwise, bool | np.bool_):
        raise TypeError(f"stepwise must be True or False, got {stepwise!r}")
    return Settings(
        s if s > 1 else 0, trend, d, big_d, max_d, max_big_d, (p, q, big_p, big_q), stepwise
    )


def choose_and_fit(data: Data, exog: Any, settings: Settings) -> Fit:
    """`auto_fit` on checked arguments. Candidates that do not converge are passed over."""
    search, s = _differenced_search(data, exog, settings), settings.period
    n = int(np.count_nonzero(~np.isnan(data.values)))
    p, q, big_p, big_q = map(min, settings.bounds, [n // 3] * 2 + [n // (3 * s) if s else 0] * 2)
    (search.stepwise if settings.stepwise else search.exhaustive)((p, q, big_p, big_q))
    search.improve(search.best().sizes, search.best().trend)
    best = search.best()
    order, (design, problem) = search.order(best.sizes), search.problems[best.trend]
    check_names(order, design)
    tried = tuple(
        (*search.order(t.sizes)[:2], t.trend, t.aicc, None if t is best else t.rejected)
        for t in search.trials.values()
    )
    return finish(Job(data, order, design, {}, problem), best.solution, tried)


def _differenced_search(data: Data, exog: Any, settings: Settings) -> _Search:
    """Difference as the tests say, but less if that removes a given trend or a regressor."""
    errors = _regression_errors(data.values, regressors.build(data, exog, "n", 0).exog)
    d, big_d = unit_roots.choose(errors, settings.period, *settings[2:6])
    while True:
        trends = (
            [settings.trend]
            if settings.trend
            else [["c", "n"], ["t", "n"], ["n"]][min(d + big_d, 2)]
        )
        try:
            return _Search(data, exog, (d, big_d, settings.period), trends)
        except ValueError:
            if d and settings.d is None:
                d -= 1
            elif big_d and settings.seasonal_d is None:
                big_d = 0
                d = unit_roots.choose(errors, settings.period, settings.d, 0, *settings[4:6])[0]
            else:
                raise


def _regression_errors(y: Array, X: Array) -> Array:
    """What the tests for differencing look at: y less its least-squares fit on the regressors."""
    if not X.shape[1]:
        return y
    seen = ~np.isnan(y)
    centred = X - X[seen].mean(axis=0)
    sizes = abs(centred[seen]).max(axis=0)
    centred /= np.where(sizes > 0, sizes, 1.0)
    return y - centred @ np.linalg.lstsq(centred[seen], y[seen] - y[seen].mean(), rcond=None)[0]
