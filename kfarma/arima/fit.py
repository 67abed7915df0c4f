"""Exact maximum likelihood for a seasonal ARIMA model with regressors.

A fit has three stages: `make_problem` checks and standardises the data, `search.maximize`
searches, and `finish` builds the result.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Literal

from ..core.result import Named, assembled
from ..core.types import ExogLike, SeriesLike
from ..data.dates import calendar
from ..data.series import Data, read_series
from ..fitting import regressors
from ..fitting.base import warn_unless
from ..fitting.regressors import Regressors
from ..kernels.arma.likelihood import FLOAT64_LIMIT
from . import search
from .box_cox import Power, best_power, check_range, log_jacobian, read_power
from .factors import SeasonalOrder
from .order import Order, read_order
from .problem import (
    Problem,
    is_for_lack_of_noise,
    make_problem,
)
from .results import Candidate, Fit, order_fields
from .search import Solution

_NONE_HELD: frozenset[str] = frozenset()  # shared, since fits may be very many


def fit(
    y: SeriesLike,
    order: tuple[int, int, int] = (0, 0, 0),
    seasonal_order: SeasonalOrder | Sequence[SeasonalOrder] | None = None,
    exog: ExogLike | None = None,
    trend: str | None = None,
    fixed: Mapping[str, float] | None = None,
    *,
    box_cox: float | Literal["auto"] | None = None,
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
    seasonal_order : (int, int, int, int), or a list of them, optional
        (P, D, Q, period): the same for the season, and its length. With several seasons, the name
        of a coefficient says which it is in, as "sma1[48]" does.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors. Dated ones are matched with y by date, and others by position. A column of
        text or categories becomes a dummy, such as "day[Tue]", for each level but the first.
    trend : {"n", "c", "t"}, optional
        "n" for no constant, "c" for the mean, or "t" for a drift per observation (with the mean, if
        nothing is differenced). By default "c" without differencing, and "n" with it.
    fixed : mapping of str to float, optional
        Parameters to hold, by name, as in {"ar2": 0.0}. The names are "ar1", "ma1", "sar1",
        "sma1" and so on, "mean", "drift", those of the regressors, and "sigma2".
    box_cox : float or "auto", optional
        Model (y^λ - 1) / λ, or log y if λ is 0, for positive data; a given λ over 0 takes zeros
        too. "auto" takes the λ of highest likelihood from 0 to 1, or from -1 to 2 if that is
        significantly higher. The likelihood, the fitted values and the forecasts are those of y.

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
    data = read_series(y)
    checked = read_order(order, seasonal_order)
    check_season(data, checked)
    found = quiet_fit(data, checked, exog, trend, fixed, read_power(box_cox))
    warn_unless(found.converged)
    return found


def check_season(data: Data, order: Order) -> None:
    """Warn if the season of a model does not fit the calendar of the data."""
    for period in order.periods if data.axis is not None else []:
        calendar.check_period(data.axis, period)


def quiet_fit(
    data: Data,
    order: Order,
    exog: ExogLike | None,
    trend: str | None,
    fixed: Mapping[str, float] | None,
    power: Power = None,
) -> Fit:
    """`fit` on checked data, without the warning."""
    check_range(data, power)
    design = regressors.build(data, exog, trend, order.differencing.total)
    if not isinstance(power, str):
        return fit_design(data, order, design, fixed, power)
    best = best_power(lambda x: fit_design(data, order, design, fixed, x).loglike)
    problem = make_problem(data, order, design, fixed, best)
    return finish(problem, search.maximize(problem), chose_power=True)


def fit_design(
    data: Data, order: Order, design: Regressors, fixed: object, power: float | None
) -> Fit:
    """The same, for regressors that are already read and a given power."""
    problem = make_problem(data, order, design, fixed, power)
    return finish(problem, search.maximize(problem))


def quick_fit(
    data: Data, order: Order, design: Regressors, power: float | None, idle: Sequence[str] = ()
) -> Fit:
    """`fit_design` from the plainest start alone, with the `idle` regressors held at zero."""
    problem = make_problem(data, order, design, dict.fromkeys(idle, 0.0), power)
    held, starts = search.held_and_starts(order, {})
    solution = search.solve(problem.regression, order.factors, held, starts[:1], try_edges=False)
    return finish(problem, solution)


def fit_if_noisy(data: Data, order: Order, design: Regressors, power: float | None) -> Fit | None:
    """`fit_design`, or None if the deterministic part leaves nothing of y."""
    try:
        return fit_design(data, order, design, None, power)
    except ValueError as error:
        if is_for_lack_of_noise(error):
            return None
        raise


def finish(
    problem: Problem,
    solution: Solution,
    candidates: tuple[Candidate, ...] = (),
    chose_power: bool = False,
) -> Fit:
    """The Fit of a solution."""
    data, order, design, held, standardized, power = problem
    if not math.isfinite(solution.loglike):
        raise ValueError(
            "the likelihood cannot be computed at any start: the held coefficients or the gaps "
            "make the model too ill-conditioned; hold fewer, or difference less"
        )
    if solution.condition > FLOAT64_LIMIT:
        solution = search.rescore(standardized, solution)
    params = dict(zip(order.names, solution.coef.tolist(), strict=True))
    if names := design.names:
        beta = iter(solution.beta.tolist())
        params |= {name: held[name] if name in held else next(beta) for name in names}
    fields = order_fields(order, design)
    fields.update(
        params=Named(params),
        sigma2=solution.sigma2,
        box_cox=power,
        _held=frozenset(held) if held else _NONE_HELD,
        _data=data.private_copy(),
        _regressors=design,
        _sample=len(data.values),
        loglike=solution.loglike + log_jacobian(data.values, order.differencing.delta, power),
        nobs=standardized.nobs,
        converged=solution.converged,
        _unknowns=len(params) - len(held) + 1 + chose_power,
        _candidates=candidates,
    )
    return assembled(Fit, fields)
