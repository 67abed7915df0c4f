"""Identify a transfer function by exact prewhitening (de Jong and Penzer 2000, §5.4)."""

import math
from typing import Any

import numpy as np

from ..arima import engine
from ..arima.auto import auto_fit
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit
from ..core import checks
from ..core import polynomials as poly
from ..core.result import Result
from ..data import reading, time_axis
from ..data.reading import Data
from ..inference.diagnostics import cross_correlations
from ..kernels.compiler.jit import Array
from ..plots import elements
from ..statespace.forecast import quantile


class Prewhitened(Result):
    """Input and output after the filter that whitens the input, each over the root of F.

    `cross_correlations[i]` is that of the input at t with the output at t + lags[i]. Unrelated
    series stay within ±`band` at 95% of lags. `weights[j]` estimates the response at lag j >= 0,
    and `delay` is the first such lag that stands out after allowing for their number, or None.
    """

    input: Array
    output: Array
    lags: Array
    cross_correlations: Array
    band: float
    weights: Array
    delay: int | None
    model: ARIMA
    index: Any

    def plot(self, ax: Any = None) -> Any:
        """The cross-correlations with their band."""
        (ax,) = elements.axes(ax, 1)
        elements.stems(ax, self.lags, self.cross_correlations, self.band)
        finding = (
            "no response stands out"
            if self.delay is None
            else f"the response begins at lag {self.delay}"
        )
        ax.set(
            title=f"Prewhitened cross-correlations: {finding}",
            xlabel="lag of the output behind the input",
            ylabel="correlation",
        )
        ax.legend(fontsize="small")
        return ax


def read_pair(y: Any, x: Any) -> tuple[Data, Array]:
    """The output, and the input aligned with it, which may have gaps."""
    data = reading.series(y)
    values = reading.regressors(x, data, None, "x", allow_gaps=True)[0]
    if values.shape[1] != 1:
        raise ValueError(f"x must be one series, got {values.shape[1]} columns; pick one")
    if not np.fmax.reduce(values[:, 0]) > np.fmin.reduce(values[:, 0]):
        raise ValueError("x is constant or all missing, so it can explain nothing")
    return data, values[:, 0].copy()


def check_model(model: Any, name: str) -> None:
    if not (model is None or isinstance(model, ARIMA | Fit)):
        raise TypeError(f"{name} must be an ARIMA or the result of kf.fit, got {model!r:.60}")


def prewhiten(
    y: Any, x: Any, model: ARIMA | Fit | None = None, lags: int | None = None
) -> Prewhitened:
    """Filter the output y and the input x with the input's `model`, and correlate them.

    The filter is the exact finite-sample one, so no values before the sample are made up. The
    model is chosen by `auto_fit` if it is not given. Each series loses its own mean or drift, and
    a gap in either is a gap in both.
    """
    data, inputs = read_pair(y, x)
    check_model(model, "model")
    model = auto_fit(inputs) if model is None else model
    model = model.model if isinstance(model, Fit) else model
    arma, n = arma_of(model)._replace(mean=0.0), inputs.size
    ramp = poly.divide(np.ones(n), poly.lag_polynomial(arma.delta, -1), n)  # differences to ones
    rows = np.vstack([np.where(np.isnan(data.values), np.nan, inputs), data.values, ramp])
    if (nobs := engine.find_gaps(rows[0], arma.delta).nobs) < 4 or np.isnan(rows[0]).all():
        raise ValueError(
            f"x and y have too few observations in common to prewhiten: {nobs} after differencing"
        )
    run = engine.trace(arma, rows)
    *pair, constant = run.innovations / np.sqrt(run.variance)
    a, b = (z - constant * np.nansum(z * constant) / np.nansum(constant**2) for z in pair)
    sizes = [math.sqrt(np.nansum(z**2)) for z in (a, b)]
    for name, size, raw in zip("xy", sizes, rows, strict=False):
        if size <= 1e-13 * np.nanmax(abs(raw)):
            raise ValueError(f"{name} is constant after prewhitening, so it has no correlations")
    most = min(20, nobs // 4) if lags is None else checks.integer(lags, "lags", 0, nobs - 1)
    shown = np.arange(-most, most + 1)
    r = cross_correlations(a, b, shown)
    clear = np.flatnonzero(abs(r[most:]) > quantile(1 - 0.05 / (most + 1)) / math.sqrt(nobs))
    delay, band = int(clear[0]) if clear.size else None, quantile(0.95) / math.sqrt(nobs)
    return Prewhitened(
        a,
        b,
        shown,
        r,
        band,
        r[most:] * sizes[1] / sizes[0],
        delay,
        model,
        time_axis.labels(data.index, n),
    )
