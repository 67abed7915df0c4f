"""Checks of a fit's residuals."""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from ..core import checks
from ..core.result import Result
from ..core.types import AxesArray, AxesLike, ColumnNames, FloatArray, Labels
from ..plots.diagnostics import Residuals, residual_panels


class LjungBox(Result):
    """The test of Ljung and Box (1978) for correlated residuals, from a fit's `ljung_box`.

    For several series it sums the lagged correlations of every pair, as Hosking (1980) does.

    Attributes
    ----------
    statistic : float
        Q, a weighted sum of the squared autocorrelations.
    lags : int
        How many autocorrelations are in the sum.
    df : int
        The degrees of freedom: the correlations in the sum, less the parameters that shape them.
    pvalue : float
        A small value says that the residuals are still correlated.

    Examples
    --------
    >>> import kfarma as kf
    >>> test = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).ljung_box(10)
    >>> test.df, round(test.pvalue, 2)
    (9, 0.41)
    """

    statistic: float
    lags: int
    df: int
    pvalue: float


class Roots(NamedTuple):
    """The inverse roots of a model's AR and MA polynomials."""

    ar: np.ndarray
    ma: np.ndarray


def cross_correlations(a: FloatArray, b: FloatArray, lags: Iterable[int]) -> FloatArray:
    """corr(a[t], b[t + lag]) of centred series with gaps."""
    a = np.nan_to_num(a)
    b = np.nan_to_num(b)
    scale = math.sqrt(a @ a) * math.sqrt(b @ b) or 1.0
    return _lagged_products(a, b, lags) / scale


def autocorrelations(series: FloatArray, lags: int) -> FloatArray:
    """The autocorrelations of a series with gaps, at lags 1 to `lags`."""
    centred = series - np.nanmean(series)
    return cross_correlations(centred, centred, range(1, lags + 1))


def _lagged_products(a: FloatArray, b: FloatArray, lags: Iterable[int]) -> FloatArray:
    """The sum over t of a[t] b[t + lag], for each lag."""
    n = a.size
    return np.array(
        [a[: n - lag] @ b[lag:] if lag >= 0 else a[-lag:] @ b[: n + lag] for lag in lags]
    )


def default_lags(nobs: int, period: int, fitted: int) -> int:
    """Two seasons or ten lags, within a fifth of the sample, but past the fitted coefficients."""
    usual = min(max(2 * period, 10), nobs // 5)
    return min(max(usual, fitted + 3), nobs - 1)


def _usable_series(residuals: FloatArray) -> list[FloatArray]:
    """Each series, but for one that the model fixes exactly, and that so has no residuals."""
    columns = residuals.reshape(len(residuals), -1).T
    return [column for column in columns if not np.isnan(column).all()]


def fewest(residuals: FloatArray) -> int:
    """The number of residuals in the series that has the fewest."""
    return min((int(np.isfinite(x).sum()) for x in _usable_series(residuals)), default=0)


def ljung_box(residuals: FloatArray, lags: int, fitted: int) -> LjungBox:
    """Ljung and Box (1978), for standardised residuals of one series or several."""
    series = _usable_series(residuals)
    n = fewest(residuals)
    least = fitted // max(len(series), 1) ** 2
    if not least < checks.integer(lags, "lags") < n:
        raise ValueError(
            f"lags must exceed the {least} fitted coefficient(s) and be under the {n} "
            f"residuals, got {lags}"
        )
    terms = np.concatenate([_terms(a, b, lags) for a, b in product(series, series)])
    statistic, df = float(terms.sum()), terms.size - fitted
    pvalue = float(scipy.special.chdtrc(df, statistic)) if df > 0 else math.nan
    return LjungBox(statistic=statistic, lags=lags, df=df, pvalue=pvalue)


def _terms(a: FloatArray, b: FloatArray, lags: int) -> FloatArray:
    """The squared correlations of b with the past of a, weighted by their observed pairs.

    A lag at which gaps leave no pair has no term.
    """
    each_lag = range(1, lags + 1)
    seen_a, seen_b = (np.isfinite(x).astype(float) for x in (a, b))
    n = math.sqrt(seen_a.sum() * seen_b.sum())
    pairs = _lagged_products(seen_a, seen_b, each_lag)
    correlations = cross_correlations(a - np.nanmean(a), b - np.nanmean(b), each_lag)
    return n * (n + 2) * correlations[pairs > 0] ** 2 / pairs[pairs > 0]


def plot(
    ax: AxesLike | None,
    residuals: FloatArray,
    index: Labels,
    names: ColumnNames,
    lags: int,
    roots: Roots,
) -> AxesArray:
    """Compute the autocorrelations of standardised residuals, and have the four panels drawn."""
    columns = residuals.reshape(len(residuals), -1).T
    names = names or tuple(f"y{i + 1}" for i in range(len(columns)))
    series = [
        Residuals(name, column, autocorrelations(column, lags))
        for name, column in zip(names, columns, strict=True)
        if not np.isnan(column).all()
    ]
    return residual_panels(ax, series, index, *roots)
