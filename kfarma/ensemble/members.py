"""Which models an ensemble fits to a series, and which of them it keeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..arima import auto
from ..arima.differencing import phase_means, repeats, uninformative
from ..arima.fit import fit_design, quick_fit
from ..arima.harmonics import is_covered, with_harmonics
from ..arima.order import Order, read_order
from ..arima.periods import Periods
from ..arima.predictive import Predictive
from ..arima.problem import check_size
from ..arima.results import Fit, holds_variance, label
from ..arima.steps import moves_in_steps
from ..core.types import FloatArray
from ..data.dates.calendar import LONGEST_SEASON
from ..data.series import Data
from ..fitting.base import regression_of
from ..fitting.regressors import Regressors, trend_names
from .pilot import Fitter, fit_with_harmonics, fit_with_long_lag
from .weights import LONG, Weighting, equal_weighting, recent_weighting

_EXPLOSION = 5  # the widest interval that is kept, over the median of the members'
_HORIZONS = 6, 36  # at which that is judged: two seasons, within these
_ROUNDING = 1e-14  # of the size of y: the shocks of a series without noise
_FALSE_SEASON = 0.001  # the level of the test for a season in sparse counts
_FINE = 24  # steps in the shortest season: the members for hours suit such data
_SHORT_RUN = 2, 0, 1  # the order of those members
_WITH_HARMONICS = 1, 1, 1


class _Recipe(NamedTuple):
    """A plain model."""

    order: tuple[int, int, int]
    season: tuple[int, int, int] = (0, 0, 0)
    trend: str = "n"
    power: float | None = None

    def name(self, period: int) -> str:
        drift = " with drift" if self.trend == "t" else ""
        logs = " in logs" if self.power == 0 else ""
        return label(self.order, (*self.season, period)) + drift + logs


_AIRLINE = _Recipe((0, 1, 1), (0, 1, 1))
_PLAIN = _Recipe((0, 1, 1)), _Recipe((0, 1, 1), trend="t"), _Recipe((0, 1, 0), trend="t")
_SEASONAL = (
    _AIRLINE,
    _Recipe((1, 0, 1), (0, 1, 1), "t"),
    _Recipe((1, 0, 0), (0, 1, 1), "t"),
    _AIRLINE._replace(power=0.0),
)
_WALK = _Recipe((0, 1, 0))
_CONSTANT = _Recipe((0, 0, 0), trend="c")
_LINE, _SEASON = _Recipe((0, 1, 0), trend="t"), _Recipe((0, 0, 0), (0, 1, 0), "t")
_EXACT = _CONSTANT, _LINE, _LINE._replace(power=0.0), _Recipe((0, 3, 0))
_EXACT_SEASONS = _SEASON, _SEASON._replace(power=0.0)


def _orders_for_seasons(lags: tuple[int, ...]) -> list[Order]:
    """One with only the shortest season, and one that differences each season in turn.

    None takes an ordinary difference too, which would carry one hour's noise into every later day.
    """
    shortest = (1, 1, 1, lags[0])
    orders = [read_order(_SHORT_RUN, shortest)]
    is_slow = lags[-1] > LONGEST_SEASON  # with AR and MA terms at that lag
    for lag in lags[1:] if is_slow or len(lags) == 1 else lags:
        differenced = shortest if lag == lags[0] else (0, 1, 1, lag)
        orders.append(
            read_order(_SHORT_RUN, [differenced if s == lag else (1, 0, 1, s) for s in lags])
        )
    return orders


class Selection:
    """The members that were fitted, and the reason for each that was dropped, by name."""

    def __init__(self, data: Data, design: Regressors, periods: Periods) -> None:
        """`design` has no trend."""
        y = data.values
        self._data, self._period = data, periods.shortest
        self._count = np.count_nonzero(~np.isnan(y))
        self._powers = (None, 0.0) if np.fmin.reduce(y) > 0 else (None,)
        self._lags = tuple(
            s for s in periods.lags if s == self._period or self._count >= s + 2 * self._period
        )
        # A year of 52 weeks and one of 52.18 are rivals, so no member has both.
        rivals = tuple(x for x in periods.smooth if round(x) in self._lags)
        shared = tuple(x for x in periods.smooth if x not in rivals)
        self._design = with_harmonics(y, design, Periods(self._lags, shared))
        self.idle = uninformative(y, design)
        self.kept: dict[str, Predictive] = {}
        self.dropped: dict[str, str] = {}
        is_fine = any(_FINE <= self._period < x.period for x in self._design.harmonics)
        if len(self._lags) > 1 or is_fine:
            self._add_for_seasons()
        self._is_weighted = bool(self.kept or self._count > LONG)
        if not self.kept:
            self._add_usual()
        if rivals:
            self._add_with_harmonics(with_harmonics(y, design, Periods((), periods.smooth)))
        if not (self.dropped and self._keep_an_exact_fit()):
            self._drop_explosions()
        if moves_in_steps(y, design.exog, periods):  # a walk expects a step at any time
            self._try(_WALK.name(self._period), partial(self._fit, _WALK))
            self._is_weighted = len(self._lags) > 1  # recent errors say little of the next step
        left_out = [s for s in periods.lags if s not in self._lags]
        for period in left_out + [x for x in shared if not is_covered(y, x)]:
            self.dropped[f"the season of {period:g} steps"] = "y covers too little of it"

    def weighting(self) -> Weighting:
        """Equal, unless the series is long or has several seasons."""
        members = [x.fit for x in self.kept.values()]
        if not self._is_weighted or holds_variance(regression_of(members[0])):
            return equal_weighting(len(members))
        return recent_weighting(members, self._lags)

    def _add_usual(self) -> None:
        data, is_positive = self._data, len(self._powers) > 1
        settings = auto.default_settings(self._period)
        if self._count <= 2 * self._period and repeats(data.values, self._period):
            settings = settings._replace(seasonal_d=1)
        chosen = self._try("auto_fit", partial(self._choose, settings))
        if is_positive:
            self._try("auto_fit in logs", partial(self._choose, settings._replace(power=0.0)))
        for recipe in _recipes(chosen, data.values, self._period):
            if recipe.power is None or is_positive:
                self._try(recipe.name(self._period), partial(self._fit, recipe))

    def _add_for_seasons(self) -> None:
        for order in _orders_for_seasons(self._lags):
            self._add_quick(order, "n", self._design, self._lags[-1])

    def _add_with_harmonics(self, design: Regressors) -> None:
        if design.harmonics:
            self._add_quick(read_order(_WITH_HARMONICS, None), "t", design)

    def _add_quick(self, order: Order, trend: str, design: Regressors, lag: int = 0) -> None:
        """Add a model in levels and in logs. `lag` is the longest of any member.

        Where a season is fixed, the search ends on a ridge as its AR and MA roots meet the unit
        circle. Such a fit is kept, and its errors decide its weight.
        """
        terms = trend_names(trend, order.differencing.total)

        def fitter(power: float | None, data: Data, design: Regressors) -> Fit:
            design = design._replace(trend=trend, trend_names=terms)
            return quick_fit(data, order, design, power, self._idle_in(design))

        for power in self._powers:
            name = label(order.order, order.seasonal_order) + " in logs" * (power == 0)
            make = partial(self._estimate, partial(fitter, power), design, lag, power)
            self._try(name, make, must_converge=not lag)

    def _estimate(
        self, fitter: Fitter, design: Regressors, lag: int = 0, power: float | None = None
    ) -> Fit:
        """By a pilot, if there are harmonics or a long `lag`. Only that needs the `power`."""
        if lag:
            return fit_with_long_lag(fitter, self._data, design, lag, power)
        if design.harmonics:
            return fit_with_harmonics(fitter, self._data, design)
        return fitter(self._data, design)

    def _idle_in(self, design: Regressors) -> tuple[str, ...]:
        return tuple(name for name in self.idle if name in design.exog_names)

    def _choose(self, settings: auto.Settings) -> Fit:
        def fitter(data: Data, design: Regressors) -> Fit:
            return auto.fit_chosen(data, design, settings._replace(idle=self._idle_in(design)))

        return self._estimate(fitter, self._design)

    def _try(self, name: str, make: Callable[[], Fit], must_converge: bool = True) -> Fit | None:
        try:
            fit = make()
        except ValueError as error:
            self.dropped[name] = str(error)
            return None
        if fit.converged or not must_converge:
            self.kept[name] = Predictive(fit)
        else:
            self.dropped[name] = "it did not converge"
        return fit

    def _fit(self, recipe: _Recipe) -> Fit:
        return self._estimate(partial(self._fit_to, recipe, self._period, None), self._design)

    def _fit_to(
        self, recipe: _Recipe, period: int, sigma2: float | None, data: Data, design: Regressors
    ) -> Fit:
        order = read_order(recipe.order, (*recipe.season, period))
        terms = trend_names(recipe.trend, order.differencing.total)
        design = design._replace(trend=recipe.trend, trend_names=terms)
        held = dict.fromkeys(self._idle_in(design), 0.0) | ({"sigma2": sigma2} if sigma2 else {})
        return fit_design(data, order, design, held or None, recipe.power)

    def _keep_an_exact_fit(self) -> bool:
        """A series without noise has one member: the plainest model that it follows."""
        size = check_size(float(np.nanmax(abs(self._data.values)))) or 1.0
        whole = self._data, self._design
        plain = [(recipe, self._period) for recipe in _EXACT]
        for recipe, period in plain + [(x, lag) for lag in self._lags for x in _EXACT_SEASONS]:
            if recipe.power not in self._powers:
                continue
            scale = size if recipe.power is None else 1 + abs(math.log(size))
            try:
                fit = self._fit_to(recipe, period, (_ROUNDING * scale) ** 2, *whole)
            except ValueError:
                continue
            if fit.nobs > len(fit.params) and np.nanmax(abs(fit.standardized_residuals)) < 3:
                self.dropped |= dict.fromkeys(self.kept, "y has no noise")
                self.kept = {f"{recipe.name(period)} without noise": Predictive(fit)}
                return True
        if not self.kept:  # a single value says nothing of the noise but its likely size
            self._try("a constant", partial(self._fit_to, _CONSTANT, self._period, size**2, *whole))
        return False

    def _drop_explosions(self) -> None:
        steps = min(max(2 * self._period, _HORIZONS[0]), _HORIZONS[1])
        last_row = self._design.exog[~np.isnan(self._data.values)][-1]
        exog = np.tile(last_row, (steps, 1))
        widths = {name: _width(member, exog) for name, member in self.kept.items()}
        finite = sorted(width for width in widths.values() if width < math.inf)
        for name, width in widths.items():
            if finite and not width <= _EXPLOSION * finite[len(finite) // 2]:
                del self.kept[name]
                self.dropped[name] = (
                    f"it explodes: its intervals are over {_EXPLOSION} times as wide"
                )


def _recipes(chosen: Fit | None, y: FloatArray, period: int) -> tuple[_Recipe, ...]:
    """The plain models that go with the choice of `auto_fit`.

    Sparse counts get only those that smooth. A walk, or a season that the data do not clearly
    show, would carry single values forward, and these are nearly all noise.
    """
    season = chosen.seasonal_order[:3] if chosen else (0, 0, 0)
    if not season[1] and np.nanmedian(y) == np.nanmin(y) == 0:
        return _SEASONAL if _differs_by_season(y, period) else _PLAIN[:2]
    return _SEASONAL if any(season) else _PLAIN


def _differs_by_season(y: FloatArray, period: int) -> bool:
    """Whether the points of the season have different means, by an analysis of variance."""
    count = np.count_nonzero(~np.isnan(y))
    if not 2 < 2 * period < count:
        return False
    within = np.nansum((y - phase_means(y, period)) ** 2)
    total = np.nansum((y - np.nanmean(y)) ** 2)
    least_share = scipy.special.betaincinv((count - period) / 2, (period - 1) / 2, _FALSE_SEASON)
    return bool(within < least_share * total)


def _width(member: Predictive, exog: FloatArray) -> float:
    """That of the last interval of two standard errors that the data determine."""
    try:
        centre, scale, _ = member.ahead(exog)
    except ValueError:  # it overflows
        return math.inf
    step = -1 - int(np.isfinite(scale)[::-1].argmax())
    ends = centre[step] + np.array([-2.0, 2.0]) * scale[step]
    with np.errstate(over="ignore"):
        lower, upper = (np.exp(ends) if member.fit.box_cox == 0 else ends).tolist()
    return upper - lower
