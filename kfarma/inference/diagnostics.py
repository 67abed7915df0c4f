"""Checks of a fit's residuals."""

import math
from typing import Any

import numpy as np
import scipy

from ..core import checks
from ..core.result import Result
from ..kernels.compiler.jit import Array
from ..plots import elements


class LjungBox(Result):
    """A small p-value says that the residuals are still correlated."""

    statistic: float
    lags: int
    df: int
    pvalue: float


def correlations(a: Array, b: Array, lags: Any) -> tuple[Array, Array]:
    """corr(a[t], b[t + lag]) of centred series with gaps, and the number of pairs at each lag."""
    n, seen = a.size, (~np.isnan(a)).astype(float)
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    spans = [(slice(max(-k, 0), n - max(k, 0)), slice(max(k, 0), n - max(-k, 0))) for k in lags]
    scale = math.sqrt(a @ a) * math.sqrt(b @ b) or 1.0
    return np.array([a[i] @ b[j] for i, j in spans]) / scale, np.array(
        [seen[i] @ seen[j] for i, j in spans]
    )


def default_lags(nobs: int, period: int, fitted: int) -> int:
    """Two seasons or ten lags, within a fifth of the sample, but past the fitted coefficients."""
    return min(max(min(max(2 * period, 10), nobs // 5), fitted + 3), nobs - 1)


def ljung_box(residuals: Array, lags: int, fitted: int) -> LjungBox:
    """Ljung and Box (1978), with each lag weighted by its number of observed pairs."""
    n = int(np.count_nonzero(~np.isnan(residuals)))
    if not fitted < checks.integer(lags, "lags") < n:
        raise ValueError(
            f"lags must exceed the {fitted} fitted ARMA coefficient(s) and be under the {n} "
            f"residuals, got {lags}"
        )
    centred = residuals - np.nanmean(residuals)
    r, pairs = correlations(centred, centred, range(1, lags + 1))
    statistic = float(n * (n + 2) * (r**2 / np.maximum(pairs, 1)).sum())
    return LjungBox(
        statistic, lags, lags - fitted, float(scipy.special.chdtrc(lags - fitted, statistic))
    )


def plot(ax: Any, residuals: Array, index: Any, lags: int, ar_roots: Array, ma_roots: Array) -> Any:
    """Standardised residuals, their autocorrelations, a normal Q-Q plot, and the roots."""
    panels = over_time, acf, qq, roots = elements.axes(ax, 2, 2, sharex=False)
    seen = np.sort(residuals[~np.isnan(residuals)])
    over_time.plot(elements.times(over_time, index), residuals, color=elements.BLUE, lw=0.9)
    over_time.axhline(0, color="k", lw=0.6)
    over_time.tick_params(axis="x", labelrotation=30)
    over_time.set(title="Standardised residuals", xlabel="time", ylabel="residual")

    centred, shown = residuals - seen.mean(), np.arange(1, lags + 1)
    elements.stems(
        acf, shown, correlations(centred, centred, shown)[0], 1.96 / math.sqrt(seen.size)
    )
    acf.set(title="Autocorrelation, with its 95% band", ylabel="correlation")

    expected = scipy.special.ndtri((np.arange(seen.size) + 0.5) / seen.size)
    qq.plot(expected, seen, ".", color=elements.BLUE)
    qq.axline((0, 0), slope=1, color="k", lw=0.6)
    qq.set(title="Normal Q-Q", xlabel="normal quantile", ylabel="residual")

    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    roots.plot(circle.real, circle.imag, "k", lw=0.6)
    for name, z, marker, color in [
        ("AR", ar_roots, "x", elements.RED),
        ("MA", ma_roots, "o", elements.BLUE),
    ]:
        roots.plot(z.real, z.imag, marker, color=color, mfc="none", ms=5, label=name)
    roots.set(title="Inverse roots", xlabel="real part", ylabel="imaginary part")
    roots.set_aspect("equal", "datalim")
    roots.legend(loc="upper right", fontsize="small", handletextpad=0)
    return panels.reshape(2, 2)
