"""Forecasts of an ARIMA model from many origins, at the cost of one run of the filter."""

import numpy as np

from ..core.types import FloatArray, IntArray
from ..kernels.arma import rolling
from ..kernels.arma.model import Arma
from .factors import state_polynomials
from .filtering import predict, trace


def predict_from(
    model: Arma, y: FloatArray, origins: IntArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """`predict` after the first so many values of y, with a row for each of these rising counts."""
    first, end = int(origins[0]), int(origins[-1]) + steps
    run = None
    if origins.size > 1:
        padded = np.append(y[:end], np.full(max(end - y.size, 0), np.nan))
        run = trace(model, padded[None], keep_gains=True)
    if run is None or run.diffuse[first:].any():
        found = np.array([predict(model, y[:n], steps) for n in origins])
        return found[:, 0], found[:, 1]
    phi, theta = state_polynomials(model)
    has_gain = ~run.collapsed[first:]
    rows = len(run.gains) - np.count_nonzero(has_gain) + np.cumsum(has_gain) - 1
    later = rolling.Steps(
        run.innovations[0, first:],
        run.variance[first:],
        np.where(has_gain, rows, -1).astype(np.int64),
        run.gains,
        phi,
        theta,
    )
    ahead = predict(model, y[:first], phi.size)[0] - model.mean
    state = np.convolve(ahead, np.append(1.0, -phi))[: phi.size]
    lags = np.flatnonzero(phi) + 1
    offsets = (origins - first).astype(np.int64)
    mean, variance = np.empty((2, origins.size, steps))
    rolling.means(later, lags, state, offsets, mean)
    rolling.variances(later, lags, offsets, variance)
    return mean + model.mean, variance
