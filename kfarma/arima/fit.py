"""Exact maximum likelihood for a seasonal ARIMA model with regressors.

A fit has three stages: `set_up` checks and standardises the data, `Job.solve` searches, and
`finish` builds the result.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.result import Named
from ..core.types import ExogLike, FloatArray, SeriesLike
from ..data import reading, seasons
from ..data.reading import Data
from ..inference import regressors
from ..inference.estimate import held_values, warn_unless
from ..inference.regressors import Regressors
from ..kernels.arma.conditioning import FLOAT64_LIMIT
from ..kernels.arma.model import Arma
from .estimation import search, starts
from .estimation.order import Order, read_order
from .estimation.regression import StandardizedRegression, standardize
from .estimation.search import Solution
from .model import from_arma
from .results import Candidate, Fit


def fit(
    y: SeriesLike,
    order: tuple[int, int, int] = (0, 0, 0),
    seasonal_order: tuple[int, int, int, int] | None = None,
    exog: ExogLike | None = None,
    trend: str | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a seasonal ARIMA model with regressors, by exact maximum likelihood.

        y[t] = mean + drift t + exog[t] β + an ARIMA(p, d, q)(P, D, Q)[period] error

    The result is stationary and invertible, though an MA root may lie on the unit circle.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, which may have gaps (NaN) anywhere.
    order : (int, int, int), default (0, 0, 0)
        (p, d, q): the AR order, the number of differences, and the MA order.
    seasonal_order : (int, int, int, int), optional
        (P, D, Q, period): the same for the season, and its length.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors. Dated ones are matched with y by date, and others by position. A column of
        text or categories becomes a dummy, such as "day[Tue]", for each level but the first.
    trend : {"n", "c", "t"}, optional
        "n" for no constant, "c" for the mean, or "t" for a drift per observation (with the mean, if
        nothing is differenced). By default "c" without differencing, and "n" with it.
    fixed : mapping of str to float, optional
        Parameters to hold, by name, as in {"ar2": 0.0}. The names are "ar1", "ma1", "sar1",
        "sma1" and so on, "mean", "drift", and those of the regressors.

    Returns
    -------
    Fit
        The estimates, with their standard errors, diagnostics and forecasts.

    Warns
    -----
    ConvergenceWarning
        If the search stopped short of a maximum.
    DataWarning
        If the labels of y or exog were read in a way that may not be meant.

    Examples
    --------
    >>> import numpy as np
    >>> import kfarma as kf
    >>> y = np.log(kf.datasets.load("air_passengers").values)
    >>> fit = kf.fit(y, (0, 1, 1), (0, 1, 1, 12))
    >>> {name: round(value, 3) for name, value in fit.params.items()}
    {'ma1': -0.402, 'sma1': -0.557}
    """
    data = reading.series(y)
    checked = read_order(order, seasonal_order)
    check_season(data, checked)
    found = quiet_fit(data, checked, exog, trend, fixed)
    warn_unless(found.converged)
    return found


def check_season(data: Data, order: Order) -> None:
    """Warn if the season of a model does not fit the calendar of the data."""
    if data.axis is not None and any(order.seasonal_order[:3]):
        seasons.check_period(data.axis, order.differencing.period)


def quiet_fit(
    data: Data,
    order: Order,
    exog: ExogLike | None,
    trend: str | None,
    fixed: Mapping[str, float] | None,
) -> Fit:
    """`fit` on checked data, without the warning."""
    job = set_up(data, order, exog, trend, fixed)
    return finish(job, job.solve())


class Job(NamedTuple):
    """A fit that is ready for its search."""

    data: Data
    order: Order
    design: Regressors
    held: dict[str, float]
    regression: StandardizedRegression

    def solve(self) -> Solution:
        """Search for the maximum of the likelihood."""
        held, points = held_and_starts(self.order, self.held, self.regression.gaps is not None)
        return search.solve(self.regression, self.order.factors, held, points)


def solve_together(jobs: Sequence[Job]) -> list[Solution]:
    """`Job.solve` in one compiled call, for jobs with the same arguments and no gaps."""
    first = jobs[0]
    held, points = held_and_starts(first.order, first.held)
    regressions = [job.regression for job in jobs]
    return search.solve_together(regressions, first.order.factors, held, points)


def held_and_starts(
    order: Order, held: Mapping[str, float], gaps: bool = False
) -> tuple[FloatArray, FloatArray]:
    """The coefficients with NaN where they are free, and the starts. Refuses infeasible values."""
    if not held:
        return order.all_free, starts.standard(order.sizes, gaps)
    coef = np.array([held.get(name, np.nan) for name in order.names])
    return coef, starts.with_held(order, coef, gaps)


def set_up(
    data: Data,
    order: Order,
    exog: ExogLike | None,
    trend: str | None,
    fixed: Mapping[str, float] | None,
) -> Job:
    """Check the other arguments against the data, and take the held regressors off y."""
    design = regressors.build(data, exog, trend, order.differencing.total)
    check_names(order, design)
    names = design.names
    held = held_values(fixed, order.names + names)
    y = data.values
    X = design.matrix()
    if held:
        free = np.array([name not in held for name in names], bool)
        y = y - X[:, ~free] @ [held[name] for name in names if name in held]
        X = X[:, free]
        names = tuple(name for name in names if name not in held)
    unknowns = len(order.names) - len(held.keys() & order.names)
    checks.integer(unknowns, "the number of free ARMA coefficients", 0, checks.MAX_COEFFICIENTS)
    return Job(data, order, design, held, standardize(y, X, names, order.differencing, unknowns))


def check_names(order: Order, design: Regressors) -> None:
    """Refuse a regressor that is named like another parameter."""
    for name in design.exog_names:
        if name in order.names or name in design.trend_names:
            raise ValueError(
                f"exog has a column {name!r}, the name of another parameter; rename it"
            )


def finish(job: Job, solution: Solution, candidates: tuple[Candidate, ...] = ()) -> Fit:
    """The Fit of a solution."""
    data, order, design, held, regression = job
    if not math.isfinite(solution.loglike):
        raise ValueError(
            "the likelihood cannot be computed at any start: the held coefficients or the gaps "
            "make the model too ill-conditioned; hold fewer, or difference less"
        )
    if solution.condition > FLOAT64_LIMIT:
        solution = search.rescore(regression, solution)
    beta = iter(solution.beta.tolist())
    params = dict(zip(order.names, solution.coef.tolist(), strict=True))
    params |= {name: held[name] if name in held else next(beta) for name in design.names}
    mean = params["mean"] if "mean" in design.trend_names else 0.0
    arma = Arma(mean, order.differencing.delta, solution.coef, order.factors)
    return Fit(
        params=Named(params),
        loglike=solution.loglike,
        nobs=regression.nobs,
        converged=solution.converged,
        model=from_arma(arma, *order.differencing, solution.sigma2),
        sigma2=solution.sigma2,
        order=order.order,
        seasonal_order=order.seasonal_order,
        trend=design.trend,
        _held=frozenset(held),
        _unknowns=len(params) - len(held) + 1,
        _data=data.private_copy(),
        _regressors=design,
        _regression=regression,
        _solution=solution,
        _candidates=candidates,
    )
