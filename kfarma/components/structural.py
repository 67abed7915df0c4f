"""Ready-made components."""

import math

import numpy as np

from ..arima.model import ARIMA
from ..core import checks


def level(sigma2: float = 1.0) -> ARIMA:
    """A random walk, as a component for `Components` or `fit_components`.

    Parameters
    ----------
    sigma2 : float, default 1.0
        The variance of its steps. With 0 the level is an unknown constant.

    Returns
    -------
    ARIMA
        An ARIMA(0, 1, 0).

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.level(0.5)
    ARIMA(d=1, sigma2=0.5)
    """
    return ARIMA(d=1, sigma2=sigma2)


def trend(sigma2: float = 1.0, level_var: float = 0.0) -> ARIMA:
    """A trend whose slope is a random walk, as a component.

    Parameters
    ----------
    sigma2 : float, default 1.0
        The variance of the slope's steps.
    level_var : float, default 0.0
        The variance of further shocks to the level. With 0 the trend is smooth, as that of Hodrick
        and Prescott is. Otherwise it is the local linear trend.

    Returns
    -------
    ARIMA
        An ARIMA(0, 2, 0), or with `level_var` the equivalent ARIMA(0, 2, 1).

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.trend(0.1)
    ARIMA(d=2, sigma2=0.1)
    >>> kf.trend(1.0, level_var=2.0)
    ARIMA(ma=[-0.5], d=2, sigma2=4.0)
    """
    smooth = ARIMA(d=2, sigma2=sigma2)
    level_var = checks.real(level_var, "level_var")
    if level_var < 0:
        raise ValueError(f"level_var must not be negative, got {level_var}")
    if level_var == 0:
        return smooth
    total = level_var + (sigma2 + math.sqrt(sigma2) * math.sqrt(sigma2 + 4 * level_var)) / 2
    return ARIMA(ma=[-level_var / total], d=2, sigma2=total)


def seasonal(period: int, sigma2: float = 1.0) -> ARIMA:
    """A seasonal pattern whose sum over any `period` dates in a row is white noise, as a component.

    Parameters
    ----------
    period : int
        The length of the season, at least 2.
    sigma2 : float, default 1.0
        The variance of that sum. With 0 the pattern never changes.

    Returns
    -------
    ARIMA
        The model (1 + B + ... + B^(period-1)) s[t] = e[t].

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.seasonal(4, 0.1)
    ARIMA(ar=[-1.0, -1.0, -1.0], period=4, sigma2=0.1)
    """
    period = checks.integer(period, "period", 2, checks.MAX_STATE)
    return ARIMA(ar=-np.ones(period - 1), period=period, sigma2=sigma2)
