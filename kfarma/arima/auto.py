"""Choose the order of an ARIMA model, after Hyndman and Khandakar (2008)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.types import ExogLike, FloatArray, SeriesLike
from ..data import reading
from ..data.reading import Data
from ..inference import regressors
from .estimation import unit_roots
from .estimation.order import Differencing, Sizes, make_order
from .estimation.order_search import OrderSearch, Trial
from .fit import Job, check_names, finish
from .results import Candidate, Fit

_TRENDS = {0: ["c", "n"], 1: ["t", "n"]}  # to try, by the number of differences; after more, "n"


def auto_fit(
    y: SeriesLike,
    period: int = 1,
    exog: ExogLike | None = None,
    trend: str | None = None,
    *,
    d: int | None = None,
    seasonal_d: int | None = None,
    max_order: tuple[int, int, int] = (5, 2, 5),
    max_seasonal_order: tuple[int, int, int] = (2, 1, 2),
    stepwise: bool = True,
) -> Fit:
    """Choose an ARIMA model for a series, and fit it.

    Seasonal differencing goes by the strength of the season, and then ordinary differencing by the
    KPSS test. The orders, and the mean or drift, go by AICc. A candidate is passed over if it did
    not converge, has a root at the unit circle, or has AR and MA factors that cancel.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with NaN for gaps.
    period : int, default 1
        The length of the season, such as 12 for monthly data. 1 means that there is none.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, as in `fit`.
    trend : {"n", "c", "t"}, optional
        No constant, a mean, or a drift, as in `fit`. By default it is chosen.
    d, seasonal_d : int, optional
        The numbers of ordinary and seasonal differences. By default they are chosen.
    max_order : (int, int, int), default (5, 2, 5)
        The largest (p, d, q).
    max_seasonal_order : (int, int, int), default (2, 1, 2)
        The largest (P, D, Q).
    stepwise : bool, default True
        Move between neighbouring orders. If False, every order within the bounds is tried.

    Returns
    -------
    Fit
        The chosen model. Its `candidates` lists what was tried.

    Examples
    --------
    >>> import numpy as np
    >>> import kfarma as kf
    >>> y = np.log(kf.datasets.load("air_passengers").values)
    >>> fit = kf.auto_fit(y, period=12)
    >>> fit.order, fit.seasonal_order
    ((0, 1, 1), (0, 1, 1, 12))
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
    max_order: object,
    max_seasonal_order: object,
    stepwise: bool,
) -> Settings:
    """Check the arguments of `auto_fit` that do not depend on the data."""
    period = checks.integer(period, "period", 0, checks.MAX_LAG)
    p, max_d, q = checks.integers(max_order, "max_order", "p, d, q")
    big_p = max_big_d = big_q = 0
    if period > 1:
        big_p, max_big_d, big_q = checks.integers(
            max_seasonal_order, "max_seasonal_order", "P, D, Q"
        )
    d = None if d is None else checks.integer(d, "d")
    seasonal_d = None if seasonal_d is None else checks.integer(seasonal_d, "seasonal_d")
    bounds = Sizes(p, q, big_p, big_q)
    most = Differencing(
        d=max_d if d is None else d,
        seasonal_d=min(max_big_d, 1) if seasonal_d is None else seasonal_d,
        period=period,
    )
    make_order(bounds, most)  # refuses bounds past the limits
    if trend is not None:
        regressors.trend_names(trend, (d or 0) + (seasonal_d or 0))
    if not isinstance(stepwise, bool | np.bool_):
        raise TypeError(f"stepwise must be True or False, got {stepwise!r}")
    return Settings(
        period=period if period > 1 else 0,
        trend=trend,
        d=d,
        seasonal_d=seasonal_d,
        max_d=max_d,
        max_seasonal_d=max_big_d,
        bounds=bounds,
        stepwise=stepwise,
    )


def choose_and_fit(data: Data, exog: ExogLike | None, settings: Settings) -> Fit:
    """`auto_fit` on checked arguments."""
    search = _begin_search(data, exog, settings)
    third = int(np.count_nonzero(~np.isnan(data.values))) // 3  # no lag reaches further
    seasons = third // settings.period if settings.period else 0
    bounds = Sizes(*map(min, settings.bounds, Sizes(third, third, seasons, seasons)))
    if settings.stepwise:
        search.stepwise(bounds)
    else:
        search.exhaustive(bounds)
    leader = search.best()
    search.improve(leader.sizes, leader.trend)
    best = search.best()
    job = Job(
        data=data,
        order=make_order(best.sizes, search.differencing),
        design=search.designs[best.trend],
        held={},
        regression=search.regressions[best.trend],
    )
    check_names(job.order, job.design)
    candidates = [_candidate(t, search.differencing, t is best) for t in search.trials.values()]
    return finish(job, best.solution, tuple(candidates))


def _candidate(trial: Trial, differencing: Differencing, chosen: bool) -> Candidate:
    order = make_order(trial.sizes, differencing)
    return Candidate(
        order=order.order,
        seasonal_order=order.seasonal_order,
        trend=trial.trend,
        aicc=trial.aicc,
        rejected=None if chosen else trial.flaw,
    )


def _begin_search(data: Data, exog: ExogLike | None, settings: Settings) -> OrderSearch:
    """Difference as the tests say, but less if that removes a given trend or a regressor."""
    errors = _regression_errors(data.values, regressors.build(data, exog, "n", 0).exog)
    period = settings.period

    def with_seasonal(seasonal_d: int) -> Differencing:
        d = settings.d
        if d is None:
            d = unit_roots.ordinary_differences(errors, seasonal_d, period, settings.max_d)
        return Differencing(d, seasonal_d, period)

    seasonal_d = settings.seasonal_d
    if seasonal_d is None:
        seasonal_d = (
            unit_roots.seasonal_differences(errors, period) if settings.max_seasonal_d else 0
        )
    differencing = with_seasonal(seasonal_d)
    while True:
        trends = [settings.trend] if settings.trend else _TRENDS.get(differencing.total, ["n"])
        try:
            return OrderSearch(data, exog, differencing, trends)
        except ValueError:
            if differencing.d and settings.d is None:
                differencing = differencing._replace(d=differencing.d - 1)
            elif differencing.seasonal_d and settings.seasonal_d is None:
                differencing = with_seasonal(0)
            else:
                raise


def _regression_errors(y: FloatArray, X: FloatArray) -> FloatArray:
    """What the tests for differencing look at: y less its least-squares fit on the regressors."""
    if not X.shape[1]:
        return y
    seen = ~np.isnan(y)
    centred = X - X[seen].mean(axis=0)
    sizes = abs(centred[seen]).max(axis=0)
    centred /= np.where(sizes > 0, sizes, 1.0)
    return y - centred @ np.linalg.lstsq(centred[seen], y[seen] - y[seen].mean(), rcond=None)[0]
