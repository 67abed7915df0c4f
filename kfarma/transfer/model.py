"""A rational transfer function with a delay and ARIMA noise, written as a regression.

Given its denominator δ(B), the model is a regression with ARIMA errors, on lags of x / δ(B).
"""

from typing import NamedTuple

import numpy as np

from ..arima.estimation.order import Order
from ..arima.fit import quiet_fit
from ..arima.results import Fit
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..data.reading import Data

STEP = 1e-4  # of the finite differences by the denominator


def delta_names(degree: int) -> list[str]:
    """Those of the denominator's coefficients."""
    return [f"delta{j + 1}" for j in range(degree)]


class TransferRegression(NamedTuple):
    """The data and the form of a transfer function: everything but the coefficients."""

    data: Data
    x: FloatArray
    delay: int
    numerator_degree: int
    skipped: int  # the first outputs, which depend on inputs from before the sample
    noise_order: Order
    trend: str | None
    held: dict[str, float]  # all but those of the denominator

    @property
    def first(self) -> int:
        """The first output in the likelihood."""
        return self.skipped + int(np.isnan(self.data.values[self.skipped :]).argmin())

    def columns(self, x: FloatArray, delta: FloatArray) -> dict[str, FloatArray]:
        """x[t - delay - j] / δ(B) for each j, and the transients that stand for earlier inputs."""
        n = x.size
        denominator = poly.lag_polynomial(delta, -1)
        first = self.first

        def response(values: FloatArray) -> FloatArray:
            """values / δ(B), from the first observed output on, and zero before it."""
            return np.concatenate([np.zeros(first), poly.divide(values, denominator, n - first)])

        # Taking the first value off x only moves the mean and the transients; `level` restores it.
        level = x[0] / denominator.sum()
        columns = {}
        for j in range(self.numerator_degree + 1):
            lag = self.delay + j
            columns[f"omega{j}"] = level + response(x[first - lag : n - lag] - x[0])
        for j in range(delta.size):
            impulse_at_j = np.eye(j + 1)[j]
            columns[f"start{j + 1}"] = response(impulse_at_j)
        return columns

    def fit(self, delta: FloatArray) -> Fit:
        """Maximise over everything but the denominator."""
        y = np.where(np.arange(self.x.size) < self.skipped, np.nan, self.data.values)
        data = self.data._replace(values=y, rows=None)
        columns = self.columns(self.x, delta)
        return quiet_fit(data, self.noise_order, columns, self.trend, self.held or None)
