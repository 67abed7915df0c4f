"""Seasonal adjustment in one call."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from ..arima.estimation.order import read_order
from ..arima.results import label
from ..arima.seasons import SeasonalOrder
from ..components.model import Components
from ..core import checks
from ..core.errors import IdentificationWarning, doubt, warn
from ..core.types import ExogLike, SeriesLike
from ..data import reading, seasons
from ..inference import regressors
from ..inference.estimate import warn_unless
from . import arguments, selection
from .arguments import CalendarWish, OutlierWish
from .calendar import effects
from .canonical import SEASONAL
from .extraction import Roles
from .regarima import Series, Specification, name_of
from .results import Adjustment, Outlier, assemble
from .seasonality import seasonality
from .selection import AIRLINE

_GIVEN = "as given"


def seasonal_adjust(
    y: SeriesLike,
    period: int | Literal["auto"] = "auto",
    *,
    order: tuple[int, int, int] | None = None,
    seasonal_order: SeasonalOrder | None = None,
    log: bool | Literal["auto"] = "auto",
    outliers: bool | float | Iterable[tuple[str, Any] | Outlier] = True,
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
        (p, d, q). By default (0, 1, 1), unless the BIC strongly prefers another.
    seasonal_order : (int, int, int, int), optional
        (P, D, Q, period). By default (0, 1, 1) if a test finds a season. Give it to skip the test.
    log : bool or "auto", default "auto"
        Whether the parts multiply rather than add. "auto" compares the two by AICc.
    outliers : bool, float or list, default True
        True searches for additive outliers ("AO"), level shifts ("LS") and temporary changes
        ("TC"). A number does so with that threshold for |t|. A list of (kind, position or date),
        or the `outliers` of an earlier result, takes just those.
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
        If y has no season, and so comes back as it is.
    IdentificationWarning
        If a given order has no admissible split, and a near one took its place.

    Examples
    --------
    >>> import kfarma as kf
    >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").to_pandas())
    >>> result.log, result.fit.order, [(x.kind, str(x.label)[:7]) for x in result.outliers]
    (True, (0, 1, 1), [('AO', '1951-05')])
    >>> result.adjusted.mean[-3:].round()
    array([485., 485., 483.])
    """
    data = reading.series(y)
    period, season = arguments.read_season(period, seasonal_order, data)
    seasons.check_period(data.axis, period)
    arguments.check_length(data, period)
    edges = seasons.day_edges(data.axis) if calendar is not False and period > 1 else None
    design = regressors.build(data, exog, "n", 0)
    series = Series(data, period, design, {} if edges is None else effects(edges))
    chooser = _Chooser(
        series,
        order=None if order is None else checks.integers(order, "order", "p, d, q"),
        season=season,
        calendar=arguments.read_calendar(calendar, series),
        outliers=arguments.read_outliers(outliers, series),
    )
    chosen, decomposition = chooser.choose(arguments.read_log(log, data))
    fit = series.fit(chosen)
    warn_unless(fit.converged)
    effect_names = [column for name in chosen.calendar for column in series.calendar[name]]
    roles = Roles(
        calendar=[*chooser.calendar.exog_names, *effect_names],
        level_shifts=[name_of(shock) for shock in chosen.shocks if shock.kind == "LS"],
        from_exog=design.exog_names,
    )
    return assemble(fit, decomposition, period, chosen.shocks, roles, chooser.reasons)


class _Chooser:
    """Makes each choice that the caller left open, and keeps a line on it for the summary."""

    def __init__(
        self,
        series: Series,
        order: tuple[int, ...] | None,
        season: tuple[int, ...] | None,
        calendar: CalendarWish,
        outliers: OutlierWish,
    ) -> None:
        self.series, self.order, self.season = series, order, season
        self.calendar, self.outliers = calendar, outliers
        self.reasons: dict[str, str] = {}

    def choose(self, log: bool | None) -> tuple[Specification, Components]:
        series = self.series
        season = self.season or (AIRLINE if series.period > 1 else (0, 0, 0))
        chosen = self._with_regressors(self._start(season, log))
        if not self._has_season(chosen):
            self.calendar = CalendarWish(False) if self.calendar.is_tested else self.calendar
            chosen = self._with_regressors(self._start((0, 0, 0), log))
        if self.order is None:
            chosen = self._with_outliers(selection.with_order(series, chosen))
        admissible, decomposition = selection.nearest_admissible(series, chosen)
        self._explain(chosen, admissible, log)
        if SEASONAL not in decomposition.components:
            doubt(
                "no season",
                f"y has no season to remove ({self.reasons['season']}), so it is not adjusted for "
                "one; to adjust it all the same, give a seasonal_order such as (0, 1, 1, 12)",
            )
        return admissible, decomposition

    def _start(self, season: tuple[int, ...], log: bool | None) -> Specification:
        start = Specification(
            order=read_order(self.order or AIRLINE, (*season, self.series.period * any(season))),
            drift=self.order is None,
            log=bool(log),
            calendar=self.calendar.effects,
            shocks=self.outliers.shocks,
        )
        return selection.with_transformation(self.series, start) if log is None else start

    def _with_regressors(self, start: Specification) -> Specification:
        """An outlier can hide a calendar effect or mimic one, so those are then tested again."""
        if not self.calendar.is_tested:
            return self._with_outliers(start)
        chosen = self._with_outliers(selection.with_calendar(self.series, start))
        retested = selection.with_calendar(self.series, start._replace(shocks=chosen.shocks))
        return self._with_outliers(retested)

    def _with_outliers(self, given: Specification) -> Specification:
        if self.outliers.threshold is None:
            return given
        return selection.with_outliers(self.series, given, self.outliers.threshold)

    def _has_season(self, chosen: Specification) -> bool:
        """True as well if there is nothing to test."""
        period = self.series.period
        if self.season is not None or period == 1:
            self.reasons["season"] = "the model is as given" if self.season else "it has no period"
            return True
        found = seasonality(selection.without_effects(self.series.fit(chosen)).values, period)
        self.reasons["season"] = f"{'found' if found.is_found else 'none'} at {period}: {found}"
        return found.is_found

    def _explain(self, chosen: Specification, used: Specification, log: bool | None) -> None:
        wanted, taken = (label(x.order.order, x.order.seasonal_order) for x in (chosen, used))
        model = "chosen by BIC" if self.order is None else _GIVEN
        if wanted != taken:
            model = f"in place of {wanted}, which has no admissible decomposition"
            if self.order is not None or self.season is not None:
                warn(f"{taken} was used {model}", IdentificationWarning)
        threshold = self.outliers.threshold
        search = _GIVEN if threshold is None else f"with |t| over {threshold:.2f}"
        names = ", ".join(used.calendar + self.calendar.exog_names) or "none"
        tests = "tested at 1%" if self.series.calendar else "y has no dates that could show any"
        self.reasons |= {
            "form": f"{'logs' if used.log else 'levels'}, {'chosen' if log is None else _GIVEN}",
            "model": f"{taken}, {model}",
            "calendar": f"{names} ({tests if self.calendar.is_tested else _GIVEN})",
            "outliers": f"{len(used.shocks) or 'none'} {search}",
        }
