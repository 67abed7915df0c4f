"""Checks of a fit's residuals."""

import math
from collections.abc import Iterable

import numpy as np
import scipy

from ..core import checks
from ..core.result import Result
from ..core.types import AxesArray, AxesLike, FloatArray, Labels
from ..plots.diagnostics import residual_panels


class LjungBox(Result):
    """The test of Ljung and Box (1978) for correlated residuals, from `Fit.ljung_box`.

    Attributes
    ----------
    statistic : float
        Q, a weighted sum of the squared autocorrelations.
    lags : int
        How many autocorrelations are in the sum.
    df : int
        The degrees of freedom: `lags` less the number of fitted ARMA coefficients.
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


def ljung_box(residuals: FloatArray, lags: int, fitted: int) -> LjungBox:
    """Ljung and Box (1978), with each lag weighted by its number of observed pairs."""
    observed = (~np.isnan(residuals)).astype(float)
    n = int(observed.sum())
    if not fitted < checks.integer(lags, "lags") < n:
        raise ValueError(
            f"lags must exceed the {fitted} fitted ARMA coefficient(s) and be under the {n} "
            f"residuals, got {lags}"
        )
    pairs = _lagged_products(observed, observed, range(1, lags + 1))
    terms = autocorrelations(residuals, lags) ** 2 / np.maximum(pairs, 1)
    statistic = float(n * (n + 2) * terms.sum())
    df = lags - fitted
    pvalue = float(scipy.special.chdtrc(df, statistic))
    return LjungBox(statistic=statistic, lags=lags, df=df, pvalue=pvalue)


def plot(
    ax: AxesLike | None,
    residuals: FloatArray,
    index: Labels,
    lags: int,
    ar_roots: np.ndarray,
    ma_roots: np.ndarray,
) -> AxesArray:
    """Compute the autocorrelations of standardised residuals, and have the four panels drawn."""
    return residual_panels(
        ax,
        residuals=residuals,
        index=index,
        autocorrelations=autocorrelations(residuals, lags),
        ar_roots=ar_roots,
        ma_roots=ma_roots,
    )
