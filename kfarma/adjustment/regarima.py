"""The regression with ARIMA errors that is fitted before a series is split."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..arima.estimation.order import Order
from ..arima.fit import fit_design, fit_if_noisy
from ..arima.results import Fit, holds_variance
from ..data.reading import Data
from ..inference.regressors import Regressors, trend_names
from .calendar import Columns
from .outliers import Shock, Statistics, statistics

_ROUNDING = 1e-12  # of the size of y: the shocks of a series without noise


class Specification(NamedTuple):
    """All that may be chosen."""

    order: Order
    drift: bool = False  # whether to have one, if the differencing allows it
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
        self._statistics: dict[Hashable, Statistics] = {}

    def fit(self, given: Specification) -> Fit:
        if given.key not in self._fits:
            self._fits[given.key] = self._fit(given)
        return self._fits[given.key]

    def statistics(self, given: Specification) -> Statistics:
        if given.key not in self._statistics:
            self._statistics[given.key] = statistics(self.fit(given), self.period)
        return self._statistics[given.key]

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
        differences = given.order.differencing.total
        trend = "c" if differences == 0 else "t" if differences == 1 and given.drift else "n"
        return self.exog._replace(
            trend=trend,
            trend_names=trend_names(trend, differences),
            exog_names=(*self.exog.exog_names, *columns),
            exog=np.column_stack([self.exog.exog, *columns.values()]),
        )


def name_of(shock: Shock) -> str:
    """That of its regressor, such as "LS[169]"."""
    return f"{shock.kind}[{shock.position}]"


def has_noise(fit: Fit) -> bool:
    """Whether the deterministic part leaves anything of y."""
    return not holds_variance(fit)
