"""Choose the order of an ARIMA model, after Hyndman and Khandakar (2008)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.errors import warn_of_data
from ..core.types import ExogLike, FloatArray, SeriesLike
from ..data.dates import calendar
from ..data.series import Data, read_series
from ..fitting import regressors
from ..fitting.base import aicc
from ..fitting.regressors import Regressors
from ..kernels.arma.model import AR
from . import starts
from .box_cox import (
    AUTO,
    Power,
    best_power,
    check_range,
    log_jacobian,
    read_power,
    transformed_data,
)
from .differencing import (
    filled,
    is_sparse,
    longer_strong_season,
    ordinary_differences,
    redundant_with_constant,
    regression_errors,
    seasonal_differences,
)
from .fit import finish, fit_design
from .harmonics import is_covered, with_harmonics
from .likelihood import Gaps
from .model import seasons_of
from .order import Differencing, Order, Sizes, make_order
from .periods import Periods, periods_of_dates, read_periods
from .problem import Problem, StandardizedRegression, check_size, make_problem, standardize
from .results import Candidate, Fit
from .search import Solution, solve
from .steps import warn_if_in_steps

_TRENDS = {0: ["c", "n"], 1: ["t", "n"]}  # to try, by the number of differences; after more, "n"
_MAX_ORDER, _MAX_SEASONAL_ORDER = (5, 2, 5), (2, 1, 2)
_FIRST_POWER = 0.5  # between logs and levels

_NEAR_CIRCLE = 0.99  # for an inverse root, a seasonal factor's counted per season
_CANCELLING = 0.02  # the distance between an AR and an MA inverse root, over that to the circle
_FEW, _LONG = 0.05, 300  # gaps for each observation, and observations
_MAX_CANDIDATES = 5_000
_DISTINCT = 2e-3  # the AICc of two maxima that are not the same one
_MOST_FILLED = 0.25  # of y; more would be mistaken for a perfect season
_AR_ROOT = "an AR root at the unit circle"
_STANDARD_MODELS = Sizes(0, 0, 0, 0), Sizes(2, 2, 1, 1), Sizes(1, 0, 1, 0), Sizes(0, 1, 0, 1)
_MOVES = (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)  # of (AR, MA) sizes

_AllSizes = tuple[int, ...]  # as `Sizes`, with two more for each longer season


class _Default(int):
    """A number that the caller did not choose."""


_NO_PERIOD = _Default(1)


def auto_fit(
    y: SeriesLike,
    period: float | Sequence[float] | Literal["auto"] = _NO_PERIOD,
    exog: ExogLike | None = None,
    trend: str | None = None,
    *,
    d: int | None = None,
    seasonal_d: int | None = None,
    max_order: tuple[int, int, int] = _MAX_ORDER,
    max_seasonal_order: tuple[int, int, int] = _MAX_SEASONAL_ORDER,
    stepwise: bool = True,
    box_cox: float | Literal["auto"] | None = None,
) -> Fit:
    """Choose an ARIMA model for a series, and fit it.

    Seasonal differencing goes by the strength of the season, and then ordinary differencing by the
    KPSS test. The orders, and the mean or drift, go by AICc. A candidate is passed over if it did
    not converge, has a root at the unit circle, or has AR and MA factors that cancel.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with NaN for gaps.
    period : number, list of numbers, or "auto", default 1
        The length of the season, such as 12 for monthly data. 1 means that there is none. "auto"
        takes it from the dates of y: 12 months, 4 quarters, 52 weeks, 7 days, or for hourly and
        finer dates both a day and a week. A list, such as [24, 168], gives several seasons. A
        period that is not whole, or in a list is too long for a lag, is fitted by harmonics.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, as in `fit`. One that differencing makes redundant, such as a constant or the
        last of a full set of dummies, is held at zero.
    trend : {"n", "c", "t"}, optional
        No constant, a mean, or a drift, as in `fit`. By default it is chosen.
    d, seasonal_d : int, optional
        The numbers of ordinary and seasonal differences. By default they are chosen. Of several
        seasons, only one is differenced.
    max_order : (int, int, int), default (5, 2, 5)
        The largest (p, d, q).
    max_seasonal_order : (int, int, int), default (2, 1, 2)
        The largest (P, D, Q). Each season after the shortest has P and Q of at most 1.
    stepwise : bool, default True
        Move between neighbouring orders. If False, every order within the bounds is tried.
    box_cox : float or "auto", optional
        The power of a transformation, as in `fit`. With "auto" a first model is chosen for the
        square root, the power is chosen under that model, and then the model is chosen again.

    Returns
    -------
    Fit
        The chosen model. Its `candidates` lists what was tried.

    Warns
    -----
    DataWarning
        As in `fit`; if the dates imply a season but no period was given; or if a regressor is held.
        Also if y moves in steps, since the forecast intervals may then be far too narrow.

    Examples
    --------
    >>> import numpy as np
    >>> import kfarma as kf
    >>> y = np.log(kf.datasets.load("air_passengers").values)
    >>> fit = kf.auto_fit(y, period=12)
    >>> fit.order, fit.seasonal_order
    ((0, 1, 1), (0, 1, 1, 12))
    """
    settings = read_settings(
        period, trend, d, seasonal_d, max_order, max_seasonal_order, stepwise, box_cox
    )
    return choose_and_fit(read_series(y), exog, settings)


class Settings(NamedTuple):
    """The checked arguments of `auto_fit`."""

    periods: Periods
    period_from: Literal["caller", "dates", "default"]
    trend: str | None
    d: int | None
    seasonal_d: int | None
    max_d: int
    max_seasonal_d: int
    bounds: Sizes
    stepwise: bool
    power: Power
    idle: tuple[str, ...] = ()  # regressors to hold at zero under any differencing

    @property
    def longer(self) -> tuple[int, ...]:
        """The seasonal lags after the shortest."""
        return self.periods.lags[1:]

    @property
    def all_bounds(self) -> _AllSizes:
        """`bounds`, and those of each longer season."""
        p, q, big_p, big_q = self.bounds
        reach = p + self.max_d + (big_p + 1) * self.periods.shortest + 2 * sum(self.longer)
        longer_p = min(big_p, 1) if reach <= checks.MAX_LAG else 0
        return p, q, big_p, big_q, *(longer_p, min(big_q, 1)) * len(self.longer)


def read_settings(
    period: object,
    trend: str | None,
    d: int | None,
    seasonal_d: int | None,
    max_order: object,
    max_seasonal_order: object,
    stepwise: bool,
    box_cox: object,
) -> Settings:
    """Check the arguments of `auto_fit` that do not depend on the data."""
    periods, period_from = _read_period(period)
    p, max_d, q = checks.integers(max_order, "max_order", "p, d, q")
    big_p = max_big_d = big_q = 0
    if periods.lags:
        big_p, max_big_d, big_q = checks.integers(
            max_seasonal_order, "max_seasonal_order", "P, D, Q"
        )
    d = None if d is None else checks.integer(d, "d")
    seasonal_d = None if seasonal_d is None else checks.integer(seasonal_d, "seasonal_d")
    bounds = Sizes(p, q, big_p, big_q)
    most = Differencing(
        d=max_d if d is None else d,
        seasonal_d=min(max_big_d, 1) if seasonal_d is None else seasonal_d,
        period=periods.shortest,
    )
    make_order(bounds, most)  # refuses bounds past the limits
    if trend is not None:
        regressors.trend_names(trend, (d or 0) + (seasonal_d or 0))
    if not isinstance(stepwise, bool | np.bool_):
        raise TypeError(f"stepwise must be True or False, got {stepwise!r}")
    return Settings(
        periods=periods,
        period_from=period_from,
        trend=trend,
        d=d,
        seasonal_d=seasonal_d,
        max_d=max_d,
        max_seasonal_d=max_big_d,
        bounds=bounds,
        stepwise=stepwise,
        power=read_power(box_cox),
    )


def default_settings(period: int) -> Settings:
    """Those of `auto_fit` with only a period."""
    return read_settings(period, None, None, None, _MAX_ORDER, _MAX_SEASONAL_ORDER, True, None)


def _read_period(period: object) -> tuple[Periods, Literal["caller", "dates", "default"]]:
    """The shortest season stands in for those that the dates will give."""
    periods = read_periods(period)
    if periods is None:
        return Periods((2,)), "dates"
    return periods, "default" if isinstance(period, _Default) else "caller"


def _with_calendar(settings: Settings, data: Data) -> Settings:
    """Take the periods from the dates, or check them against them."""
    if settings.period_from == "dates":
        if data.axis is None or not data.axis.tells_time:
            raise ValueError("period='auto' needs dates, but y has none; give the period instead")
        settings = settings._replace(periods=_lags_of_dates(data))
        if not settings.periods.lags:
            bounds = settings.bounds._replace(big_p=0, big_q=0)
            settings = settings._replace(max_seasonal_d=0, bounds=bounds)
    elif settings.period_from == "default":
        period = calendar.implied_period(data.axis)
        if 2 < 2 * period <= len(data.values):
            warn_of_data(
                "no period",
                f"the dates of y imply a season of {period} steps, but no period was given, so "
                "none is fitted; pass period='auto' to allow for it, or period=1 if there is none",
            )
    calendar.check_period(data.axis, settings.periods.shortest)
    return settings


def _lags_of_dates(data: Data) -> Periods:
    """Harmonics would make each candidate take minutes on such fine data, so they are left out."""
    periods = periods_of_dates(data)
    if left_out := [round(x) for x in periods.smooth if is_covered(data.values, x)]:
        warn_of_data(
            "long season",
            f"the dates of y imply a season of {left_out[0]:,} steps, which is too long for a lag "
            f"and is left out; use fit_ensemble, which fits it by harmonics, or resample y, or "
            f"pass period={periods.shortest} if there is none",
        )
    return Periods(periods.lags)


def _bounds(y: FloatArray, settings: Settings, differencing: Differencing) -> _AllSizes:
    """The largest orders that the data can tell apart."""
    third = int(np.count_nonzero(~np.isnan(y))) // 3  # no lag reaches further
    most = [third, third]
    if is_sparse(y):  # longer lags could swing freely between the observations
        most = [0 if differencing.d else 1, differencing.d]
    for period in (settings.periods.shortest, *settings.longer):
        most += [third // period if period else 0] * 2
    return tuple(map(min, settings.all_bounds, most))


def choose_and_fit(data: Data, exog: ExogLike | None, settings: Settings) -> Fit:
    """`auto_fit` on checked arguments."""
    settings = _with_calendar(settings, data)
    check_range(data, settings.power)
    design = regressors.build(data, exog, "n", 0)
    fit = fit_chosen(data, with_harmonics(data.values, design, settings.periods), settings)
    if idle := [x for x in redundant_with_constant(data.values, design) if fit.params[x] == 0]:
        warn_of_data(
            "constant",
            f"exog holds a constant or a full set of dummies, which differencing removes, so "
            f"{', '.join(map(repr, idle))} is held at 0; drop that from exog",
        )
    warn_if_in_steps(data.values, design.exog, settings.periods)
    _warn_if_too_short(fit, data.values, settings.longer)
    return fit


def _warn_if_too_short(fit: Fit, y: FloatArray, longer: Sequence[int]) -> None:
    """AR and MA terms need three seasons, so in fewer a longer season is differenced or lost."""
    fitted = [season.period for season in seasons_of(fit.model) if any(season.order[:3])]
    for lag in longer:
        if lag < np.count_nonzero(~np.isnan(y)) < 3 * lag and lag not in fitted:
            warn_of_data(
                "short season",
                f"y covers too little of the season of {lag} steps, which is left out; use "
                "fit_ensemble, which needs less, or give only the shorter period",
            )


def fit_chosen(data: Data, design: Regressors, settings: Settings) -> Fit:
    """The same without warnings, for a settled period and regressors without a trend."""
    complete = _without_gaps(data, design, settings)
    problem, solution, candidates = _choose(*complete, settings, _power(*complete, settings))
    if complete[0] is not data:
        design = problem.design._replace(exog=design.exog)
        problem = make_problem(data, problem.order, design, problem.held, problem.power)
        order, start = problem.order, solution.x[None]
        solution = solve(problem.regression, order.factors, order.all_free, start, try_edges=False)
    return finish(problem, solution, candidates, chose_power=settings.power == AUTO)


def _without_gaps(data: Data, design: Regressors, settings: Settings) -> tuple[Data, Regressors]:
    """What the model is chosen on. With a long season, gaps would make that take minutes."""
    lag = settings.longer[-1] if settings.longer else 0
    if not 0 < 2 * lag < data.values.size or not 0 < np.isnan(data.values).mean() <= _MOST_FILLED:
        return data, design
    exog = filled(design.exog, lag)
    return data._replace(values=filled(data.values, lag)), design._replace(exog=exog)


def _power(data: Data, design: Regressors, settings: Settings) -> float | None:
    if not isinstance(settings.power, str):
        return settings.power
    problem = _choose(data, design, settings, _FIRST_POWER)[0]
    return best_power(
        lambda x: fit_design(data, problem.order, problem.design, problem.held, x).loglike
    )


def _choose(
    data: Data, design: Regressors, settings: Settings, power: float | None
) -> tuple[Problem, Solution, tuple[Candidate, ...]]:
    """The best model of the transformed data, and all that were tried."""
    search = _begin_search(transformed_data(data, power).values, design, settings)
    bounds = _bounds(data.values, settings, search.differencing)
    if settings.stepwise:
        search.stepwise(bounds)
    else:
        search.exhaustive(bounds)
    leader = search.best()
    search.improve(leader.sizes, leader.trend)
    best = search.best()
    problem = Problem(
        data=data,
        order=search.order(best.sizes),
        design=search.designs[best.trend],
        held=dict.fromkeys(search.idle, 0.0),
        regression=search.regressions[best.trend],
        power=power,
    )
    regressors.check_names(problem.design, problem.order.names)
    jacobian = log_jacobian(data.values, search.differencing.delta, power)
    candidates = []
    for found in search.fitted.values():
        order = search.order(found.sizes)
        unknowns = sum(found.sizes) + found.solution.beta.size + 1 + (settings.power == AUTO)
        candidate = Candidate(
            order=order.order,
            seasonal_order=order.seasonal_order,
            trend=found.trend,
            aicc=aicc(found.solution.loglike + jacobian, unknowns, problem.regression.nobs),
            rejected=None if found is best else found.flaw,
        )
        candidates.append(candidate)
    return problem, best.solution, tuple(candidates)


def _begin_search(y: FloatArray, design: Regressors, settings: Settings) -> _OrderSearch:
    """Difference as the tests say, but less if that removes a given trend or a regressor."""
    check_size(float(np.nanmax(abs(y))))
    active = design.without(settings.idle)
    errors = regression_errors(y, active.matrix())
    redundant = redundant_with_constant(y, active)
    period = settings.periods.shortest
    may_difference = settings.max_seasonal_d if settings.seasonal_d is None else settings.seasonal_d
    longer = longer_strong_season(errors, settings.periods.lags) if may_difference else None

    def with_seasonal(seasonal_d: int) -> Differencing:
        d = settings.d
        if d is None:
            d = ordinary_differences(errors, seasonal_d, longer or period, settings.max_d)
        if longer:
            return Differencing(d, 0, period, (longer,) * seasonal_d)
        return Differencing(d, seasonal_d, period)

    seasonal_d = settings.seasonal_d
    if seasonal_d is None:
        seasonal_d = 1 if longer else may_difference and seasonal_differences(errors, period)
    differencing = with_seasonal(seasonal_d)
    while True:
        trends = [settings.trend] if settings.trend else _TRENDS.get(differencing.total, ["n"])
        idle = settings.idle + (redundant if differencing.total else ())
        try:
            return _OrderSearch(y, design, idle, differencing, settings.longer, trends)
        except ValueError:
            if differencing.d and settings.d is None:
                differencing = differencing._replace(d=differencing.d - 1)
            elif differencing.total > differencing.d and settings.seasonal_d is None:
                differencing = with_seasonal(0)
            else:
                raise


class _Fitted(NamedTuple):
    """A fitted candidate."""

    sizes: _AllSizes
    trend: str
    solution: Solution
    aicc: float
    flaw: str | None
    score: float  # the AICc, plus a penalty for the flaw


class _OrderSearch:
    """The candidates for one differencing, each fitted once."""

    def __init__(
        self,
        y: FloatArray,
        exog: regressors.Regressors,
        idle: tuple[str, ...],
        differencing: Differencing,
        longer: tuple[int, ...],
        trends: list[str],
    ) -> None:
        """`exog` has no trend, and those of its columns that are `idle` are held at zero."""
        self.idle = idle
        self.differencing = differencing
        self._longer = longer
        self.fitted: dict[tuple[_AllSizes, str], _Fitted] = {}
        self._improved: set[tuple[_AllSizes, str]] = set()
        self.designs: dict[str, regressors.Regressors] = {}  # by trend, as is the next
        self.regressions: dict[str, StandardizedRegression] = {}
        for trend in trends:
            terms = regressors.trend_names(trend, differencing.total)
            design = exog._replace(trend=trend, trend_names=terms)
            free = design.without(idle)
            try:
                regression = standardize(
                    y, free.matrix(), free.names, differencing, 0, period=differencing.period
                )
            except ValueError:  # exog may hold a constant, say, so one usable trend is enough
                if trend == trends[-1] and not self.regressions:
                    raise
            else:
                self.designs[trend] = design
                self.regressions[trend] = regression

    def order(self, sizes: _AllSizes) -> Order:
        """That of a candidate."""
        return make_order(sizes, self.differencing, self._longer)

    def best(self) -> _Fitted:
        """The candidate with the lowest score, and of those the smallest."""
        return min(self.fitted.values(), key=lambda found: (found.score, sum(found.sizes)))

    def stepwise(self, bounds: _AllSizes) -> None:
        """From four standard models, move to the first better neighbour until there is none.

        The leader is then searched in full. If that shows a flaw, so is the next.
        """
        first_trend = next(iter(self.regressions))
        for sizes in _STANDARD_MODELS:
            in_each_season = sizes + sizes[2:] * len(self._longer)
            self._visit(tuple(map(min, in_each_season, bounds)), first_trend)
        for trend in self.regressions:
            self._visit((0,) * len(bounds), trend)
        current: _Fitted | None = self.best()
        while current is not None:
            current = self._better_neighbour(current, bounds)
        while ((leader := self.best()).sizes, leader.trend) not in self._improved:
            self.improve(leader.sizes, leader.trend)

    def exhaustive(self, bounds: _AllSizes) -> None:
        """Fit every order within the bounds, from all the starts."""
        count = math.prod(bound + 1 for bound in bounds) * len(self.regressions)
        checks.integer(count, "the number of candidates within the bounds", 1, _MAX_CANDIDATES)
        self.stepwise(bounds)
        for sizes in itertools.product(*(range(bound + 1) for bound in bounds)):
            for trend in self.regressions:
                self._visit(sizes, trend)
                self.improve(sizes, trend)

    def improve(self, sizes: _AllSizes, trend: str) -> None:
        """Search for a candidate as `fit` does. A higher maximum counts even if it has a flaw."""
        known = self.fitted.get((sizes, trend))
        if known is None or (sizes, trend) in self._improved:
            return
        self._improved.add((sizes, trend))
        has_gaps = self.regressions[trend].gaps is not None
        again = self._fit(sizes, trend, starts.standard(sizes, has_gaps), try_edges=True)
        is_higher = again.solution.converged and again.aicc < known.aicc - _DISTINCT
        if is_higher or again.score < known.score:
            self.fitted[sizes, trend] = again

    def _better_neighbour(self, current: _Fitted, bounds: _AllSizes) -> _Fitted | None:
        for sizes, trend in self._neighbours(current, bounds):
            self._visit(sizes, trend, near=current)
            found = self.fitted.get((sizes, trend))
            if found is not None and found.score < current.score:
                return found
        return None

    def _neighbours(self, found: _Fitted, bounds: _AllSizes) -> Iterator[tuple[_AllSizes, str]]:
        sizes = found.sizes
        for i in reversed(range(0, len(sizes), 2)):  # the longest season first
            for ar, ma in _MOVES:
                p, q = sizes[i] + ar, sizes[i + 1] + ma
                if 0 <= p <= bounds[i] and 0 <= q <= bounds[i + 1]:
                    yield (*sizes[:i], p, q, *sizes[i + 2 :]), found.trend
        for trend in self.regressions:
            yield found.sizes, trend

    def _visit(self, sizes: _AllSizes, trend: str, near: _Fitted | None = None) -> None:
        """Fit a new candidate that the sample can carry, from a neighbour if there is one."""
        if (sizes, trend) in self.fitted:
            return
        regression = self.regressions[trend]
        too_big = any(sizes) and regression.nobs < sum(sizes) + regression.least_squares.size + 3
        with_mean = self.fitted.get((sizes, "c"))
        # A sample too short for an AICc with the mean is no reason to drop the mean.
        if too_big or (with_mean is not None and with_mean.aicc == math.inf):
            return
        usual = starts.standard(sizes, regression.gaps is not None)
        points = [usual[0] if near is None else starts.resized(near.solution.x, near.sizes, sizes)]
        if self._needs_far_starts(regression.gaps, sizes, near):
            points.extend(usual[-len(starts.FAR_STARTS) :])
        self.fitted[sizes, trend] = self._fit(sizes, trend, np.array(points), try_edges=False)

    def _needs_far_starts(self, gaps: Gaps | None, sizes: _AllSizes, near: _Fitted | None) -> bool:
        """These starts for the AR part cost more than all the rest of a search.

        So in a long seasonal series with few gaps, a neighbour gets them only for a new AR lag.
        """
        if gaps is None or not any(sizes[::2]):
            return False
        is_costly = self.differencing.period > 1 and gaps.nobs >= _LONG
        if near is None or not is_costly or gaps.missing > _FEW * gaps.nobs:
            return True
        return sizes[0] > near.sizes[0]

    def _fit(self, sizes: _AllSizes, trend: str, points: FloatArray, try_edges: bool) -> _Fitted:
        order = self.order(sizes)
        regression = self.regressions[trend]
        solution = solve(regression, order.factors, order.all_free, points, try_edges)
        criterion = aicc(solution.loglike, sum(sizes) + solution.beta.size + 1, regression.nobs)
        flaw = _flaw(solution)
        # A steady cycle has its AR roots at the circle. Such a model wins only if it cuts the
        # variance to under 1/e of that of every sound one.
        penalty = {None: 0.0, _AR_ROOT: regression.nobs}.get(flaw, math.inf)
        return _Fitted(sizes, trend, solution, aicc=criterion, flaw=flaw, score=criterion + penalty)


def _flaw(solution: Solution) -> str | None:
    """Why a candidate would forecast badly, whatever its likelihood."""
    if not solution.converged:
        return "did not converge"
    coef = solution.coef.tolist()
    by_spacing: dict[int, list[list[float]]] = {}  # the factors, with the signs of an AR factor
    for kind, spacing, start, stop in solution.factors.tolist():
        factor = [-kind * c for c in coef[start:stop]]
        if poly.reflections([c / _NEAR_CIRCLE**lag for lag, c in enumerate(factor, 1)]) is None:
            return _AR_ROOT if kind == AR else "an MA root at the unit circle"
        by_spacing.setdefault(spacing, []).append(factor)
    if any(_nearly_cancel(*pair) for pair in by_spacing.values() if len(pair) == 2):
        return "cancelling AR and MA factors"
    return None


def _nearly_cancel(ar: list[float], ma: list[float]) -> bool:
    ar_roots, ma_roots = (poly.roots(x, AR).tolist() if len(x) > 1 else x for x in (ar, ma))
    return any(
        abs(a - b) < _CANCELLING * abs(1 - a * b.conjugate()) for a in ar_roots for b in ma_roots
    )
