"""The regression with ARIMA errors that is fitted before a series is split."""

from collections.abc import Hashable
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arima.factors import WHITE_NOISE
from ..arima.filtering import whitened
from ..arima.fit import fit_design, fit_if_noisy
from ..arima.order import Differencing, Order
from ..arima.results import Fit, holds_variance
from ..data.series import Data
from ..fitting.base import regression_of
from ..fitting.regressors import Regressors, trend_names
from .calendar import Columns
from .outliers import Shock, strongest

_ROUNDING = 1e-12  # of the size of y: the shocks of a series without noise
_TRENDS = "c", "t"  # by the number of differences
_SAME = 1e-8  # the share of a trend that rounding may leave beside exog


class Specification(NamedTuple):
    """All that may be chosen."""

    order: Order
    log: bool = False
    calendar: tuple[str, ...] = ()
    shocks: tuple[Shock, ...] = ()

    @property
    def key(self) -> Hashable:
        return self.order.order, self.order.seasonal_order, *self[1:]


class Series:
    """The data with every regressor that they may get. It fits each specification once."""

    def __init__(
        self, data: Data, period: int, exog: Regressors, calendar: dict[str, Columns]
    ) -> None:
        self.data, self.period, self.exog, self.calendar = data, period, exog, calendar
        self.observed = int(np.count_nonzero(~np.isnan(data.values)))
        self.is_positive = bool(np.fmin.reduce(data.values) > 0)
        self._fits: dict[Hashable, Fit] = {}
        self._strongest: dict[Hashable, tuple[Shock, ...]] = {}

    def fit(self, given: Specification) -> Fit:
        if given.key not in self._fits:
            self._fits[given.key] = self._fit(given)
        return self._fits[given.key]

    def strongest(self, given: Specification, threshold: float, most: int) -> tuple[Shock, ...]:
        """The next outliers, under the ARMA coefficients of this specification's fit."""
        if (key := (given.key, threshold, most)) not in self._strongest:
            found = strongest(self.fit(given), self.period, threshold)
            self._strongest[key] = tuple(islice(found, most))
        return self._strongest[key]

    def _fit(self, given: Specification) -> Fit:
        design, power = self._design(given), 0.0 if given.log else None
        if (fit := fit_if_noisy(self.data, given.order, design, power)) is not None:
            return fit
        # Every model splits a series without noise alike.
        size = 1.0 if given.log else float(np.nanmax(abs(self.data.values))) or 1.0
        held = dict.fromkeys(given.order.names, 0.0) | {"sigma2": (_ROUNDING * size) ** 2}
        return fit_design(self.data, given.order, design, held, power)

    def _design(self, given: Specification) -> Regressors:
        """The caller's regressors, then the calendar's, and last the outliers."""
        n = self.data.values.size
        columns = {k: x for name in given.calendar for k, x in self.calendar[name].items()}
        columns |= {name_of(shock): shock.signature(n, self.period) for shock in given.shocks}
        trend = self._trend(given.order.differencing)
        return self.exog._replace(
            trend=trend,
            trend_names=trend_names(trend, given.order.differencing.total),
            exog_names=(*self.exog.exog_names, *columns),
            exog=np.column_stack([self.exog.exog, *columns.values()]),
        )

    def _trend(self, differencing: Differencing) -> str:
        """The mean or the drift that the differencing leaves, unless exog holds it already."""
        if differencing.total >= len(_TRENDS):
            return "n"
        if differencing.total and "drift" in self.exog.exog_names:
            return "n"
        if self.exog.exog_names and self._exog_holds_trend(differencing):
            return "n"
        return _TRENDS[differencing.total]

    def _exog_holds_trend(self, differencing: Differencing) -> bool:
        """As a constant does, or after one difference a column of times."""
        y = self.data.values
        term = np.arange(1.0, y.size + 1) ** differencing.total
        rows = np.where(np.isnan(y), np.nan, np.vstack([self.exog.exog.T, term]))
        changes = whitened(WHITE_NOISE._replace(delta=differencing.delta), rows)
        basis = np.linalg.qr(changes[:-1].T)[0]
        rest = changes[-1] - basis @ (basis.T @ changes[-1])
        return bool(np.linalg.norm(rest) <= _SAME * np.linalg.norm(changes[-1]))


def name_of(shock: Shock) -> str:
    """That of its regressor, such as "LS[169]"."""
    return f"{shock.kind}[{shock.position}]"


def has_noise(fit: Fit) -> bool:
    """Whether the deterministic part leaves anything of y."""
    return not holds_variance(regression_of(fit))


def without_effects(fit: Fit) -> Data:
    """The modelled series, less all its regressors but the mean and the drift."""
    regression = regression_of(fit)
    errors, design, beta = regression.errors, regression.design, regression.beta
    terms = len(design.trend_names)
    return Data(errors + design.matrix()[:, :terms] @ beta[:terms])
