"""Which models an ensemble fits to a series, and which of them it keeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arima import auto
from ..arima.differencing import repeats, uninformative
from ..arima.fit import fit_design
from ..arima.order import read_order
from ..arima.predictive import Predictive
from ..arima.problem import check_size
from ..arima.results import Fit, label
from ..arima.steps import moves_in_steps
from ..core.types import FloatArray
from ..data.series import Data
from ..fitting.regressors import Regressors, trend_names

_EXPLOSION = 5  # the widest interval that is kept, over the median of the members'
_HORIZONS = 6, 36  # at which that is judged: two seasons, within these
_ROUNDING = 1e-14  # of the size of y: the shocks of a series without noise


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


class Selection:
    """The members that were fitted, and the reason for each that was dropped, by name."""

    def __init__(self, data: Data, design: Regressors, settings: auto.Settings) -> None:
        """`design` has no trend, and `settings` are `auto_fit`'s with their period settled."""
        self._data, self._design, self._period = data, design, settings.period
        self.idle = uninformative(data.values, design)
        settings = settings._replace(idle=self.idle)
        is_short = np.count_nonzero(~np.isnan(data.values)) <= 2 * self._period
        if is_short and repeats(data.values, self._period):
            settings = settings._replace(seasonal_d=1)
        self.kept: dict[str, Predictive] = {}
        self.dropped: dict[str, str] = {}
        is_positive = np.fmin.reduce(data.values) > 0
        chosen = self._try("auto_fit", partial(auto.fit_chosen, data, design, settings))
        if is_positive:
            in_logs = settings._replace(power=0.0)
            self._try("auto_fit in logs", partial(auto.fit_chosen, data, design, in_logs))
        for recipe in _recipes(chosen, data.values):
            if recipe.power is None or is_positive:
                self._try(recipe.name(self._period), partial(self._fit, recipe))
        if not (self.dropped and self._keep_an_exact_fit()):
            self._drop_explosions()
        if moves_in_steps(data.values, design.exog):  # a walk expects a step at any time
            self._try(_WALK.name(self._period), partial(self._fit, _WALK))

    def _try(self, name: str, make: Callable[[], Fit]) -> Fit | None:
        try:
            fit = make()
        except ValueError as error:
            self.dropped[name] = str(error)
            return None
        if fit.converged:
            self.kept[name] = Predictive(fit)
        else:
            self.dropped[name] = "it did not converge"
        return fit

    def _fit(self, recipe: _Recipe, sigma2: float | None = None) -> Fit:
        order = read_order(recipe.order, (*recipe.season, self._period))
        terms = trend_names(recipe.trend, order.differencing.total)
        design = self._design._replace(trend=recipe.trend, trend_names=terms)
        held = dict.fromkeys(self.idle, 0.0) | ({"sigma2": sigma2} if sigma2 else {})
        return fit_design(self._data, order, design, held or None, recipe.power)

    def _keep_an_exact_fit(self) -> bool:
        """A series without noise has one member: the plainest model that it follows."""
        size = check_size(float(np.nanmax(abs(self._data.values)))) or 1.0
        is_positive = np.fmin.reduce(self._data.values) > 0
        for recipe in (*_EXACT, *_EXACT_SEASONS * (self._period > 1)):
            if recipe.power is not None and not is_positive:
                continue
            scale = size if recipe.power is None else 1 + abs(math.log(size))
            try:
                fit = self._fit(recipe, (_ROUNDING * scale) ** 2)
            except ValueError:
                continue
            if fit.nobs > len(fit.params) and np.nanmax(abs(fit.standardized_residuals)) < 3:
                self.dropped |= dict.fromkeys(self.kept, "y has no noise")
                self.kept = {f"{recipe.name(self._period)} without noise": Predictive(fit)}
                return True
        if not self.kept:  # a single value says nothing of the noise but its likely size
            self._try("a constant", partial(self._fit, _CONSTANT, size**2))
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


def _recipes(chosen: Fit | None, y: FloatArray) -> tuple[_Recipe, ...]:
    """The plain models that go with the choice of `auto_fit`.

    Sparse counts get only those that smooth. A walk, or a season that is not strong enough to be
    differenced, would carry single values forward, and these are nearly all noise.
    """
    season = chosen.seasonal_order[:3] if chosen else (0, 0, 0)
    if not season[1] and np.nanmedian(y) == np.nanmin(y) == 0:
        return _PLAIN[:2]
    return _SEASONAL if any(season) else _PLAIN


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
