"""Checks of a fit's residuals: the Ljung-Box test, and the correlations that are plotted."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from ..core import checks
from ..core.result import Result
from ..core.types import AxesArray, AxesLike, ColumnNames, FloatArray, Labels
from ..plots import Residuals, residual_panels

_SPARE = 3  # the degrees of freedom that the default lags leave at least, if they can
_FURTHEST = 2000  # the lag up to which they look for those, as each costs a pass over the rows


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


def ljung_box(residuals: FloatArray, lags: int, fitted: int) -> LjungBox:
    """Ljung and Box (1978), for standardised residuals of one series or several."""
    series = _usable_series(residuals)
    span = _span(series)
    least = fitted // max(len(series), 1) ** 2
    if not least < checks.integer(lags, "lags") < span:
        raise ValueError(
            f"lags must exceed the {least} fitted coefficient(s) and be under the {span} rows "
            f"that the residuals span, got {lags}"
        )
    terms = np.concatenate([_terms(a, b, lags) for a, b in product(series, series)])
    statistic, df = float(terms.sum()), terms.size - fitted
    if df < 1:
        raise ValueError(
            f"gaps leave {terms.size} correlation(s) within {lags} lags, and so no degree of "
            f"freedom beside the {fitted} fitted coefficient(s); take more lags, or the default"
        )
    pvalue = float(scipy.special.chdtrc(df, statistic))
    return LjungBox(statistic=statistic, lags=lags, df=df, pvalue=pvalue)


def default_lags(residuals: FloatArray, period: int, fitted: int) -> int:
    """Two seasons or ten lags, within a fifth of the sample, but past the fitted coefficients.

    If gaps then leave no degree of freedom, the lags go on until there are some.
    """
    series, n = _usable_series(residuals), _fewest(residuals)
    usual = min(max(2 * period, 10), n // 5)
    lags = max(min(max(usual, fitted // residuals[0].size ** 2 + _SPARE), n - 1), 0)
    terms = _count_terms(series, range(1, lags + 1))
    if terms <= fitted:
        longest = min(_span(series) - 1, _FURTHEST)
        while terms < fitted + _SPARE and lags < longest:
            lags += 1
            terms += _count_terms(series, [lags])
    return lags


def has_freedom(residuals: FloatArray, lags: int, fitted: int) -> bool:
    """Whether the correlations up to this lag outnumber the fitted coefficients."""
    return _count_terms(_usable_series(residuals), range(1, lags + 1)) > fitted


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
        Residuals(name, column, _autocorrelations(column, lags), _noise_band(column, lags))
        for name, column in zip(names, columns, strict=True)
        if not np.isnan(column).all()
    ]
    return residual_panels(ax, series, index, *roots)


def cross_correlations(a: FloatArray, b: FloatArray, lags: Iterable[int]) -> FloatArray:
    """corr(a[t], b[t + lag]) of centred series with gaps."""
    a = np.nan_to_num(a)
    b = np.nan_to_num(b)
    scale = math.sqrt(a @ a) * math.sqrt(b @ b) or 1.0
    return _lagged_products(a, b, lags) / scale


def _autocorrelations(series: FloatArray, lags: int) -> FloatArray:
    """The autocorrelations of a series with gaps, at lags 1 to `lags`."""
    centred = series - np.nanmean(series)
    return cross_correlations(centred, centred, range(1, lags + 1))


def _noise_band(series: FloatArray, lags: int) -> FloatArray:
    """The 95% bound on each autocorrelation of noise: 1.96 / √n, or less where gaps take pairs."""
    each_lag, span = range(1, lags + 1), _span([series])
    shares = _pairs(series, series, each_lag) / (span - np.array(each_lag))
    return 1.96 * np.sqrt(shares * span) / np.isfinite(series).sum()


def _terms(a: FloatArray, b: FloatArray, lags: int) -> FloatArray:
    """The squared correlations of b with the past of a, weighted by their observed pairs.

    A lag at which gaps leave no pair has no term.
    """
    each_lag = range(1, lags + 1)
    n = math.sqrt(np.isfinite(a).sum() * np.isfinite(b).sum())
    pairs = _pairs(a, b, each_lag)
    correlations = cross_correlations(a - np.nanmean(a), b - np.nanmean(b), each_lag)
    return n * (n + 2) * correlations[pairs > 0] ** 2 / pairs[pairs > 0]


def _count_terms(series: list[FloatArray], lags: Sequence[int]) -> int:
    """The correlations at these lags that have an observed pair."""
    return sum(int(np.count_nonzero(_pairs(a, b, lags))) for a, b in product(series, series))


def _pairs(a: FloatArray, b: FloatArray, lags: Iterable[int]) -> FloatArray:
    """How often both a[t] and b[t + lag] are observed, for each lag."""
    return _lagged_products(np.isfinite(a).astype(float), np.isfinite(b).astype(float), lags)


def _lagged_products(a: FloatArray, b: FloatArray, lags: Iterable[int]) -> FloatArray:
    """The sum over t of a[t] b[t + lag], for each lag."""
    n = a.size
    return np.array(
        [a[: n - lag] @ b[lag:] if lag >= 0 else a[-lag:] @ b[: n + lag] for lag in lags]
    )


def _usable_series(residuals: FloatArray) -> list[FloatArray]:
    """Each series, but for one that the model fixes exactly, and that so has no residuals."""
    columns = residuals.reshape(len(residuals), -1).T
    return [column for column in columns if not np.isnan(column).all()]


def _span(series: list[FloatArray]) -> int:
    """The rows from the first residual to the last, in the series where those are fewest."""
    return min((int(np.ptp(np.flatnonzero(np.isfinite(x)))) + 1 for x in series), default=0)


def _fewest(residuals: FloatArray) -> int:
    """The number of residuals in the series that has the fewest."""
    return min((int(np.isfinite(x).sum()) for x in _usable_series(residuals)), default=0)
