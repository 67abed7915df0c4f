"""Whether a stationary vector ARMA model suits the data that it was fitted to.

On trending levels the stationary start forces the roots toward the unit circle, and bends the other
coefficients with them. The impulse responses can then have the wrong size or sign.
"""

import numpy as np
import scipy

from ..core.types import FloatArray
from .forms import lagged, spectral_radius

LACKS_DRIFT = (
    "y has a clear drift, but the model has only a mean, so the coefficients and impulse responses "
    "may have the wrong size or sign; pass trend='t', or difference the series that trend"
)
_LEAST_DECAY = 2.0  # of the slowest mode over the whole sample, as a logarithm
_SUSPECT = 3.0  # a t-ratio of the time in one series' own autoregression
_SIGNIFICANCE = 1e-4  # low, since persistent series pass for trending ones more often than that


def unit_root_note(ar: FloatArray, y: FloatArray) -> str | None:
    """A sentence, if the rows of y cannot tell an AR root from one on the circle."""
    n = int(np.ptp(np.flatnonzero(~np.isnan(y).all(axis=1)))) + 1
    radius = spectral_radius(ar)
    if n * (1 - radius) >= _LEAST_DECAY:
        return None
    return (
        f"The AR part has an inverse root of modulus {radius:.6g}, which {n} rows cannot tell from "
        "a unit root: y does not look stationary, so the coefficients and impulse responses may "
        "have the wrong size or sign. Difference the series that trend, or pass trend='t' if they "
        "keep to a line."
    )


def may_trend(y: FloatArray, lags: int) -> bool:
    """A quick test of each series in turn, by least squares on its observed values."""
    for series in y.T:
        times = np.flatnonzero(~np.isnan(series))
        values = series[times]
        rows = np.column_stack([np.ones(times.size), lagged(values[:, None], lags), times, values])
        spare = times.size - 2 * lags - 2
        if spare > 0:
            explained, left = np.asarray(np.linalg.qr(rows[lags:], mode="r"))[-2:, -1]
            if explained**2 * spare > (_SUSPECT * left) ** 2:
                return True
    return False


def is_clear_gain(gain: float, k: int) -> bool:
    """Whether a drift in each of k series raises the log-likelihood by more than chance would."""
    return bool(2 * gain > scipy.special.chdtri(k, _SIGNIFICANCE))
