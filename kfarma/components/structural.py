"""Ready-made components."""

import math

import numpy as np

from ..arima.model import ARIMA
from ..core import checks


def level(sigma2: float = 1.0) -> ARIMA:
    """A random walk."""
    return ARIMA(d=1, sigma2=sigma2)


def trend(sigma2: float = 1.0, level_var: float = 0.0) -> ARIMA:
    """A trend whose slope is a random walk with shocks of variance `sigma2`.

    By default it is smooth: the trend of Hodrick and Prescott. With `level_var` its level takes
    shocks too, and this local linear trend comes back as the equivalent ARIMA(0, 2, 1).
    """
    smooth, level_var = ARIMA(d=2, sigma2=sigma2), checks.real(level_var, "level_var")
    if level_var < 0:
        raise ValueError(f"level_var must not be negative, got {level_var}")
    if level_var == 0:
        return smooth
    total = level_var + (sigma2 + math.sqrt(sigma2) * math.sqrt(sigma2 + 4 * level_var)) / 2
    return ARIMA(ma=[-level_var / total], d=2, sigma2=total)


def seasonal(period: int, sigma2: float = 1.0) -> ARIMA:
    """A seasonal pattern whose sum over any `period` dates in a row is white noise."""
    period = checks.integer(period, "period", 2, checks.MAX_STATE)
    return ARIMA(ar=-np.ones(period - 1), period=period, sigma2=sigma2)
