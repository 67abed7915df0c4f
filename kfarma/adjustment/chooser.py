"""The order in which the choices of an adjustment are made, and the reason for each."""

from dataclasses import dataclass, field

from ..arima.estimation.order import Order, read_order
from ..arima.results import label
from ..components.model import Components
from ..core.errors import IdentificationWarning, warn
from . import selection
from .arguments import CalendarWish
from .regarima import Series, Specification
from .seasonality import seasonality
from .selection import AIRLINE, OutlierWish

_GIVEN = "as given"
_NO_SEASON = 0, 0, 0
_MOST_REPLACEMENTS = 3  # of a model that cannot be split, each with its regressors chosen anew


@dataclass
class Chooser:
    """The fields are what the caller gave. None leaves a choice open."""

    series: Series
    order: tuple[int, ...] | None
    season: tuple[int, ...] | None
    log: bool | None
    calendar: CalendarWish
    outliers: OutlierWish
    reasons: dict[str, str] = field(default_factory=dict)  # lines for the summary

    def choose(self) -> tuple[Specification, Components]:
        series = self.series
        chosen = self._under(self._order(self.season or AIRLINE))
        if self.season is None and series.period > 1 and not self._has_season(chosen):
            self.calendar = self.calendar._replace(is_tested=False)
            chosen = self._under(self._order(_NO_SEASON))
        if self.order is None:
            chosen = self._with_outliers(selection.with_order(series, chosen))
        wanted = chosen.order
        used, decomposition = selection.nearest_admissible(series, chosen)
        for _ in range(_MOST_REPLACEMENTS):
            if used.key == chosen.key:
                break
            chosen = self._under(used.order)
            used, decomposition = selection.nearest_admissible(series, chosen)
        self._explain(wanted, used)
        return used, decomposition

    def _order(self, season: tuple[int, ...]) -> Order:
        has_season = any(season) and self.series.period > 1
        return read_order(
            self.order or AIRLINE, (*season, self.series.period) if has_season else None
        )

    def _under(self, order: Order) -> Specification:
        """The form and the regressors for a model.

        An outlier can hide a calendar effect or mimic one, so those are tested twice.
        """
        start = Specification(order, bool(self.log), self.calendar.effects, self.outliers.shocks)
        if self.log is None:
            start = selection.with_transformation(self.series, start, self.outliers)
        if self.calendar.is_tested:
            first = self._with_outliers(selection.with_calendar(self.series, start))
            start = selection.with_calendar(self.series, start._replace(shocks=first.shocks))
        return self._with_outliers(start)

    def _with_outliers(self, given: Specification) -> Specification:
        return selection.with_outliers(self.series, given, self.outliers)

    def _has_season(self, chosen: Specification) -> bool:
        period = self.series.period
        found = seasonality(selection.without_effects(self.series.fit(chosen)).values, period)
        verdict = f"{'found' if found.is_found else 'none'} at {period}"
        beside = ", beside the effects of exog" if self.series.exog.exog_names else ""
        self.reasons["season"] = f"{verdict}{beside}: {found}"
        return found.is_found

    def _explain(self, wanted: Order, used: Specification) -> None:
        threshold = self.outliers.threshold
        search = _GIVEN if threshold is None else f"searched for |t| over {threshold:.2f}"
        own = self.series.exog._replace(exog_names=self.calendar.exog_names).columns
        calendar = ", ".join(used.calendar + own) or "none"
        self.reasons |= {
            "form": f"{'logs' if used.log else 'levels'} ({self._why_form()})",
            "model": self._about_model(wanted, used.order),
            "calendar": f"{calendar} ({self._why_calendar(used)})",
            "outliers": f"{len(used.shocks) or 'none'} ({search})",
        }

    def _why_form(self) -> str:
        if self.log is not None:
            return _GIVEN
        return "chosen by likelihood" if self.series.is_positive else "y is not always positive"

    def _about_model(self, wanted: Order, used: Order) -> str:
        first, name = (label(x.order, x.seasonal_order) for x in (wanted, used))
        if first == name:
            return f"{name} ({'chosen by BIC' if self.order is None else _GIVEN})"
        reason = f"in place of {first}, which has no admissible decomposition"
        if self.order is not None or self.season is not None:
            warn(f"{name} was used {reason}", IdentificationWarning)
        return f"{name} ({reason})"

    def _why_calendar(self, used: Specification) -> str:
        if self.calendar.is_tested:
            return "tested at 1%" if self.series.calendar else "y has no dates that could show any"
        return _GIVEN if used.calendar or self.calendar.exog_names else "not tested"
