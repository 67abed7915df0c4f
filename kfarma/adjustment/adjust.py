"""Seasonal adjustment in one call: its arguments, its steps and its warnings."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np

from ..arima.canonical import SEASONAL
from ..arima.factors import SeasonalOrder, is_sequence
from ..arima.periods import settled_period
from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import ExogLike, Index, SeriesLike
from ..data.dates.calendar import check_period
from ..data.exog import dummy_name
from ..data.frames import import_pandas
from ..data.series import Data, read_series
from ..fitting import regressors
from ..fitting.base import warn_unless
from .calendar import EFFECTS, day_edges, effects
from .outliers import KINDS, Shock, critical_value
from .regarima import Series, name_of
from .results import Adjustment, Outlier, Roles, assemble, crowded_steps_in, season_left_in
from .seasonality import season_left, seasonal_effects
from .selection import CalendarWish, Chooser, OutlierWish

_MANY_OUTLIERS = 1 / 6  # of the observations
_EXACT = 1e-5  # the standard error of a season without noise, beside its range

_AUTO = "auto"
_LEAST_THRESHOLD = 2.0
_LEAST_YEARS = 3
_LEAST_VALUES = 8
_LONGEST_PERIOD = 366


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
        search adds to them. Earlier outliers that y no longer covers are left out, with a warning.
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
    period, season = _read_season(period, seasonal_order, data)
    check_period(data.axis, period)
    _check_length(data, period)
    edges = day_edges(data.axis) if calendar is not False and period > 1 else None
    design = regressors.build(data, exog, "n", 0)
    known = {} if edges is None else effects(edges)
    known = {name: x for name, x in known.items() if not x.keys() & design.exog_names}
    series = Series(data, period, design, known)
    chooser = Chooser(
        series,
        order=None if order is None else checks.integers(order, "order", "p, d, q"),
        season=season,
        log=_read_log(log, data),
        calendar=_read_calendar(calendar, series),
        outliers=_read_outliers(outliers, series),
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
    _warn_if_implausible(result, series)
    return result


def _read_season(
    period: Any, seasonal_order: Any, data: Data
) -> tuple[int, tuple[int, ...] | None]:
    """The period, which is 1 for none, and (P, D, Q) if those were given."""
    if seasonal_order is None:
        return max(settled_period(period, data), 1), None
    *sizes, own = checks.integers(seasonal_order, "seasonal_order", "P, D, Q, period")
    if own < 2:
        return max(settled_period(period, data), 1), _no_terms(sizes)
    if not isinstance(period, str) and period != own:
        raise ValueError(f"period is {period}, but seasonal_order has the period {own}; give one")
    return own, tuple(sizes)


def _no_terms(sizes: list[int]) -> tuple[int, ...]:
    if any(sizes):
        raise ValueError("seasonal_order needs a period of at least 2, as in (0, 1, 1, 12)")
    return tuple(sizes)


def _check_length(data: Data, period: int) -> None:
    """Refuse a series that cannot tell its season from its trend."""
    checks.integer(period, "period", 1, _LONGEST_PERIOD)
    is_observed = ~np.isnan(data.values)
    count, least = int(is_observed.sum()), max(_LEAST_YEARS * period, _LEAST_VALUES)
    if count < least:
        raise ValueError(
            f"y is too short to adjust: it has {count} observations, but needs three years (full "
            f"seasons) of data, and at least {least} values at the period {period}"
        )
    never = np.bincount(np.flatnonzero(is_observed) % period, minlength=period) == 0
    if never.any():
        raise ValueError(
            f"y is never observed at step {never.argmax() + 1} of its season of {period}, so the "
            "season cannot be told from the level; drop those steps, and shorten the period"
        )


def _is_auto(given: object) -> bool:
    return isinstance(given, str) and given == _AUTO


def _read_log(log: Any, data: Data) -> bool | None:
    """None if it is to be chosen."""
    if _is_auto(log):
        return None
    if not isinstance(log, bool | np.bool_):
        raise TypeError(f"log must be True, False or 'auto', got {log!r}")
    if log and not (least := np.fmin.reduce(data.values)) > 0:
        raise ValueError(f"log=True needs positive data, but y falls to {least:g}; use log=False")
    return bool(log)


def _read_calendar(calendar: Any, series: Series) -> CalendarWish:
    if isinstance(calendar, bool | np.bool_):
        return CalendarWish(is_tested=bool(calendar))
    if not isinstance(calendar, Iterable):
        raise TypeError(f"calendar must be True, False or a list of names, got {calendar!r}")
    options = _AUTO, *EFFECTS, *series.exog.columns
    given = [calendar] if isinstance(calendar, str) else calendar
    names = dict.fromkeys(checks.choice(name, "each name in calendar", options) for name in given)
    own = [name for name in names if name in series.exog.columns]
    effects = tuple(name for name in names if name != _AUTO and name not in own)
    if lacking := [name for name in effects if name not in series.calendar]:
        raise ValueError(
            f"calendar has {lacking[0]!r}, which needs y to have monthly or quarterly dates, or "
            "for Easter weekly ones; give y a date index, or pass the effect in exog"
        )
    dummies = [dummy_name(x, level) for x in own for level in (series.exog.levels or {}).get(x, ())]
    columns = tuple(name for name in series.exog.exog_names if name in own + dummies)
    return CalendarWish(_AUTO in names, effects, columns)


def _read_outliers(outliers: Any, series: Series) -> OutlierWish:
    if isinstance(outliers, bool | np.bool_):
        return OutlierWish(critical_value(series.observed) if outliers else None)
    if isinstance(outliers, Iterable) and not isinstance(outliers, str):
        listed = list(outliers)
        shocks = [_read_shock(x, series.data) for x in listed if not _is_auto(x)]
        threshold = critical_value(series.observed) if len(shocks) < len(listed) else None
        known = [shock for shock in shocks if shock is not None]
        return OutlierWish(threshold, tuple(dict.fromkeys(known)))
    if not isinstance(outliers, int | float | np.number) or not outliers >= _LEAST_THRESHOLD:
        raise ValueError(
            f"outliers must be True, False, a threshold for |t| of at least {_LEAST_THRESHOLD:g}, "
            f"or a list such as [('LS', 40)]; got {outliers!r}"
        )
    return OutlierWish(float(outliers))


def _read_shock(given: Any, data: Data) -> Shock | None:
    """None for an outlier of an earlier result that these data cannot show."""
    if hasattr(given, "position"):
        return _carried_over(given, data)
    if not is_sequence(given) or len(given) != 2:
        raise TypeError(f"each of outliers must be (kind, position or date), got {given!r}")
    kind, when = given
    checks.choice(kind, "the kind of an outlier", KINDS)
    if not isinstance(when, int | np.integer):
        when = _position_of(when, data)
    return Shock(kind, checks.integer(when, "the position of an outlier", 0, data.values.size - 1))


def _carried_over(earlier: Outlier, data: Data) -> Shock | None:
    """An outlier of an earlier result: by its date if both have dates, and else by its position."""
    axis, label = data.axis, earlier.label
    if axis is not None and axis.tells_time and type(label) is not int:
        if _lies_outside(label, axis.index):
            _warn_of_left_out(earlier, f"lies outside y, which {_extent(axis.index)}")
            return None
        position = _position_of(label, data)
    else:
        last = data.values.size - 1
        position = checks.integer(earlier.position, "the position of an outlier", 0, last)
        if axis is not None and not axis.tells_time and axis.index[position] != label:
            warn_of_data(
                "outlier by position",
                f"y has no dates, so the outlier {earlier} counts by position, and falls on the "
                f"row labelled {axis.index[position]}; give y dates, or list (kind, position)",
            )
    if earlier.kind == "LS" and np.isnan(data.values[:position]).all():
        _warn_of_left_out(earlier, "shifts all of y, which has no value before it")
        return None
    return Shock(earlier.kind, position)


def _warn_of_left_out(outlier: Outlier, reason: str) -> None:
    warn_of_data("outlier left out", f"the outlier {outlier} is left out, since it {reason}")


def _lies_outside(label: Any, index: Index) -> bool:
    """Whether it is a time before the first of these, or after the last."""
    pandas = import_pandas()
    try:
        if isinstance(index, pandas.DatetimeIndex) and isinstance(label, pandas.Period):
            index = index.tz_localize(None).to_period(label.freq)
        elif isinstance(index, pandas.PeriodIndex):
            label = pandas.Period(label, index.freq)
        return bool(label < index[0] or label > index[-1])
    except (TypeError, ValueError):
        return False


def _extent(index: Index) -> str:
    first, last = (str(label).removesuffix(" 00:00:00") for label in index[[0, -1]])
    return f"runs from {first} to {last}"


def _position_of(label: Any, data: Data) -> int:
    if data.axis is None:
        raise ValueError(f"y has no dates, so give the position of an outlier and not {label!r}")
    try:
        (position,) = np.atleast_1d(np.arange(data.values.size)[_places(label, data.index)])
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"outliers has the date {label!r}, which is not one date of y; y "
            f"{_extent(data.axis.index)}, and a date is written like '2020-03' or '2020Q1'"
        ) from None
    return int(position)


def _places(label: Any, index: Index) -> Any:
    """pandas would read "1955Q2" by the index's fiscal year, and X-13's "1955.4" as April."""
    pandas = import_pandas()
    if isinstance(label, str) and re.fullmatch(r"\d{4}\.\d+", label):
        raise KeyError(label)
    if not (isinstance(index, pandas.DatetimeIndex) and isinstance(label, str | pandas.Period)):
        return index.get_loc(label)
    span, dates = pandas.Period(label), index.tz_localize(None)
    return (span.start_time <= dates) & (dates <= span.end_time)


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


def _warn_if_implausible(result: Adjustment, series: Series) -> None:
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
