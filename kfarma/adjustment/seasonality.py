"""Whether a series has a season."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..arima.estimation.order import read_order
from ..arima.estimation.unit_roots import KPSS_5_PERCENT, kpss
from ..arima.factors import WHITE_NOISE
from ..arima.filtering import whitened
from ..arima.fit import fit_if_noisy
from ..arima.model import arma_of
from ..core.types import FloatArray
from ..data.reading import Data
from ..inference import regressors

_LEVEL = 0.01  # of the two tests together
_ROUNDING = 1e-11


class Seasonality(NamedTuple):
    """The p-values of two tests, under errors that follow an ARIMA(0, d, 1) model."""

    steady: float  # the F-test of a dummy for each time of year
    moving: float  # the QS test, for positive autocorrelations at one and two years

    @property
    def is_found(self) -> bool:
        return min(self) < _LEVEL / 2

    def __str__(self) -> str:
        steady, moving = ("< 0.001" if p < 0.001 else f"= {p:.3f}" for p in self)
        return f"p {steady} for a steady season, p {moving} for a moving one"


def seasonality(y: FloatArray, period: int) -> Seasonality:
    """y may have gaps, but should be free of outliers."""
    time = np.arange(y.size)
    rows = np.vstack([y, time, time % period == np.arange(1, period)[:, None]])
    changes = whitened(WHITE_NOISE._replace(delta=np.ones(1)), rows)
    if np.linalg.norm(_residuals(changes[:2])) <= _ROUNDING * np.linalg.norm(np.nan_to_num(y)):
        return Seasonality(1.0, 1.0)  # a straight line
    pattern = np.linalg.lstsq(changes[1:].T, changes[0], rcond=None)[0][1:] @ rows[2:]
    d = 2 if kpss(_residuals(changes)) > KPSS_5_PERCENT else 1
    remainder = Data(y - pattern)
    design = regressors.build(remainder, None, "t" if d == 1 else "n", d)
    errors = fit_if_noisy(remainder, read_order((0, d, 1), None), design, None)
    if errors is None:
        return Seasonality(0.0, 1.0)
    white = whitened(arma_of(errors.model), rows)
    without, with_dummies = _residuals(white[:2]), _residuals(white)
    spare = without.size - period - 1
    ratio = (without @ without / (with_dummies @ with_dummies) - 1) * spare / (period - 1)
    dated = np.zeros(y.size)
    dated[np.flatnonzero(~np.isnan(y))[d:]] = without
    steady = float(scipy.special.fdtrc(period - 1, spare, max(ratio, 0.0)))
    return Seasonality(steady, _qs(dated, period, without.size))


def _residuals(rows: FloatArray) -> FloatArray:
    """Of the first row on the others."""
    return rows[0] - np.linalg.lstsq(rows[1:].T, rows[0], rcond=None)[0] @ rows[1:]


def _qs(errors: FloatArray, period: int, n: int) -> float:
    """Ljung and Box's sum over those of the two seasonal lags that are positive, against χ²(2)."""
    total = 0.0
    for lag in (period, 2 * period):
        correlation = float(errors[lag:] @ errors[:-lag] / (errors @ errors))
        if correlation <= 0 or n <= lag:
            break
        total += n * (n + 2) * correlation**2 / (n - lag)
    return math.exp(-total / 2)
