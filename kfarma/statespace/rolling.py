"""Forecasts of a system from many origins, out of one run of the filter."""

import numpy as np

from ..core import checks
from ..core.types import FloatArray, IntArray
from . import filtering
from .realization import Realization


def forecast_from(
    realization: Realization, y: FloatArray, origins: IntArray, steps: int
) -> tuple[FloatArray, FloatArray] | None:
    """The means and variances, (origins, steps, p), after the first so many rows of y.

    None if a state is still diffuse at an origin, or the states would take too much memory.
    """
    first, last = int(origins[0]), int(origins[-1])
    T, Z, noise, obs_mean, state_mean = realization.equations
    m, M = realization.system.A.shape[1:]
    if realization.hidden or (last + 1 - first) * m * M > checks.MAX_CELLS // 4:
        return None
    wanted = filtering.request(realization, np.eye(m, M), last + 1 - first)
    filtering.estimate(realization, y[: last + 1], [wanted], filtering.PREDICT)
    a, P = wanted.mean[origins - first, :, None], wanted.cov[origins - first]
    if not np.isfinite(P).all():
        return None
    mean, variance = np.empty((2, origins.size, steps, y.shape[1]))
    for h in range(steps):
        A, C, H, G, c, d = (_at(x, origins + h) for x in (T, Z, *noise[:2], state_mean, obs_mean))
        mean[:, h] = (C @ a)[..., 0] + d
        variance[:, h] = (C @ P * C).sum(axis=-1) + (G * G).sum(axis=-1)
        a = A @ a + c[..., None]
        P = A @ P @ A.transpose(0, 2, 1) + H @ H.transpose(0, 2, 1)
    return mean, np.maximum(variance, 0.0)


def _at(x: FloatArray, times: IntArray) -> FloatArray:
    """The rows for these times. Past its last row there is no value to compare a forecast with."""
    return x if len(x) == 1 else x[np.minimum(times, len(x) - 1)]
