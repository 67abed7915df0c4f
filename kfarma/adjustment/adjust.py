"""Seasonal adjustment in one call."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np

from ..arima.canonical import SEASONAL
from ..arima.factors import SeasonalOrder
from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import ExogLike, SeriesLike
from ..data.dates.calendar import check_period, day_edges
from ..data.series import read_series
from ..fitting import regressors
from ..fitting.base import warn_unless
from . import choices
from .calendar import effects
from .choices import Chooser
from .regarima import Series, name_of
from .results import Adjustment, Outlier, Roles, assemble, crowded_steps_in, season_left_in
from .seasonality import season_left, seasonal_effects

_MANY_OUTLIERS = 1 / 6  # of the observations
_EXACT = 1e-5  # the standard error of a season without noise, beside its range


def seasonal_adjust(
    y: SeriesLike,
    period: int | Literal["auto"] = "auto",
    *,
    order: tuple[int, int, int] | None = None,
    seasonal_order: SeasonalOrder | None = None,
    log: bool | Literal["auto"] = "auto",
    outliers: bool | float | Iterable[tuple[str, Hashable] | Outlier | str] = True,
    calendar: bool | Iterable[str] = True,
    exog: ExogLike | None = None,
) -> Adjustment:
    """Take the season and the calendar's effects out of a series.

    A regression with ARIMA errors is chosen and fitted, the ARIMA model is split by `canonical`,
    and the exact smoother estimates the parts. This is the method of TRAMO and SEATS.

    Parameters
    ----------
    y : array_like of shape (n,)
        At least three years of a series, with NaN for gaps.
    period : int or "auto", default "auto"
        The length of the season. "auto" takes it from `seasonal_order` or the dates, or failing
        those whichever usual period the data clearly show.
    order : (int, int, int), optional
        (p, d, q). By default (0, 1, 1), unless the BIC strongly prefers another. Given or
        chosen, a model without differences has a mean, and one with a single difference a drift.
    seasonal_order : (int, int, int, int), optional
        (P, D, Q, period). By default (0, 1, 1) if a test finds a season. Give it to skip the test.
    log : bool or "auto", default "auto"
        Whether the parts multiply rather than add. "auto" compares their likelihoods.
    outliers : bool, float or list, default True
        True searches for additive outliers ("AO"), level shifts ("LS") and temporary changes
        ("TC"). A number does so with that bound on ``|t|``. A list of (kind, position or date),
        or the `outliers` of an earlier result, takes just those. With "auto" in the list, the
        search adds to them.
    calendar : bool or list of str, default True
        True tests for the effects that the dates of y allow. A list takes just those it names:
        "weekday" or "trading_day", "leap_year", "easter[1]", "easter[8]" or "easter[15]", and any
        column of `exog`. With "auto" in the list, the other effects are still tested.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, as in `fit`. Unless `calendar` names them, their effects stay in the adjusted
        series, as part of the irregular.

    Returns
    -------
    Adjustment
        The adjusted series and the parts, with standard errors. Its `summary` lists the choices.

    Warns
    -----
    DataWarning
        If y has no season, and so comes back as it is; if a regressor holds a season; if outliers
        recur, leave no noise or are very many; or if only the adjusted series is ever negative.
    IdentificationWarning
        If a given order has no admissible split, and a near one took its place.

    Examples
    --------
    >>> import kfarma as kf
    >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").to_pandas())
    >>> result.log, result.fit.order, [(x.kind, str(x.label)[:7]) for x in result.outliers]
    (True, (0, 1, 1), [('AO', '1951-05')])
    >>> result.adjusted.mean[-3:].round()
    array([490., 490., 487.])
    """
    data = read_series(y)
    period, season = choices.read_season(period, seasonal_order, data)
    check_period(data.axis, period)
    choices.check_length(data, period)
    edges = day_edges(data.axis) if calendar is not False and period > 1 else None
    design = regressors.build(data, exog, "n", 0)
    known = {} if edges is None else effects(edges)
    known = {name: x for name, x in known.items() if not x.keys() & design.exog_names}
    series = Series(data, period, design, known)
    chooser = Chooser(
        series,
        order=None if order is None else checks.integers(order, "order", "p, d, q"),
        season=season,
        log=choices.read_log(log, data),
        calendar=choices.read_calendar(calendar, series),
        outliers=choices.read_outliers(outliers, series),
    )
    chosen, decomposition = chooser.choose()
    fit = series.fit(chosen)
    warn_unless(fit.converged)
    effect_names = [column for name in chosen.calendar for column in series.calendar[name]]
    roles = Roles(
        calendar=[*chooser.calendar.exog_names, *effect_names],
        level_shifts=[name_of(shock) for shock in chosen.shocks if shock.kind == "LS"],
        from_exog=design.exog_names,
    )
    result = assemble(fit, decomposition, period, chosen.shocks, roles, chooser.reasons)
    if chooser.outliers.threshold is not None:
        _warn_if_outliers_hold_a_season(result, series)
    _warn_if_no_season(result, roles, is_given=season is not None)
    _warn_if_exog_keeps_a_season(result, roles)
    _warn_if_doubtful(result, series)
    return result


def _warn_if_no_season(result: Adjustment, roles: Roles, is_given: bool) -> None:
    period = result.period
    if SEASONAL in result.decomposition.components:
        return
    if period == 1:
        warn_of_data(
            "no season",
            "y has no season that its dates or its values show, so it is not adjusted; if it has "
            "one, pass its period",
        )
    elif not (roles.from_exog and season_left(result.fit, period, roles.from_exog).holders):
        others = ["its outliers"] * bool(result.outliers) + ["exog"] * bool(roles.from_exog)
        beside = f"beside {' and '.join(others)}, " if others else ""
        cause = "the given seasonal_order has" if is_given else f"{beside}y shows"
        warn_of_data(
            "no season",
            f"{cause} no season at the period {period}, so y is not adjusted for one; to adjust "
            f"it all the same, pass seasonal_order=(0, 1, 1, {period})",
        )


def _warn_if_exog_keeps_a_season(result: Adjustment, roles: Roles) -> None:
    if not seasonal_effects(result.fit, result.period, roles.kept):
        return
    if holders := season_left_in(result).holders:
        warn_of_data(
            "season in exog",
            f"the adjusted series still has a season, since it keeps the effect of "
            f"{', '.join(map(repr, holders))} of exog; to remove that effect, pass "
            f"calendar={['auto', *holders]}, or to remove only its season, leave it out of exog",
        )


def _warn_if_outliers_hold_a_season(result: Adjustment, series: Series) -> None:
    if steps := crowded_steps_in(result):
        warn_of_data(
            "recurring outliers",
            f"outliers recur at step {steps[0]} of the season, so they cannot be told from the "
            "season, and the adjustment is less sure than its standard errors say; pass "
            "outliers=False, or list only those that are known events",
        )
    elif _steps_fit_exactly(result, series):
        warn_of_data(
            "exact",
            "y moves in steps, and with some of them taken as outliers the season fits the others "
            "exactly, so the standard errors are far too small; pass outliers=False",
        )


def _steps_fit_exactly(result: Adjustment, series: Series) -> bool:
    """The steps are then all the noise there is. At either end of y, any outlier is a step."""
    ends = np.flatnonzero(~np.isnan(series.data.values))[[0, -1]]
    has_steps = any(x.kind == "LS" or x.position in ends for x in result.outliers)
    is_exact = result.seasonal.stderr.max() < _EXACT * np.ptp(result.seasonal.mean)
    return has_steps and bool(is_exact)


def _warn_if_doubtful(result: Adjustment, series: Series) -> None:
    if np.fmin.reduce(result.adjusted.mean) < 0 <= np.fmin.reduce(series.data.values):
        warn_of_data(
            "negative",
            "y is never negative, but its adjusted series is, since the parts add; if they should "
            "multiply, pass log=True, with NaN in place of any zero",
        )
    if len(result.outliers) > max(_MANY_OUTLIERS * series.observed, 5):
        warn_of_data(
            "outliers",
            f"{len(result.outliers)} of the {series.observed} values of y are outliers, so the "
            "model fits badly; try the other choice of log, or a shorter span",
        )
