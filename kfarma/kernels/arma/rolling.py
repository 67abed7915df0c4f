"""Forecasts from many origins, out of one run of the filter in the max(p, q) form.

The forecasts from a state a are the power series a(B) / φ(B). An innovation moves the state by its
gain K, and so the later values by K(B) / φ(B). The error of a forecast is the sum of those moves
since its origin, and of the innovation at its own time.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, kernel


class Steps(NamedTuple):
    """The filter's steps from the first origin on."""

    v: Array  # NaN at gaps
    F: Array
    gain_rows: Array  # for each, its row of `gains`, or -1 if the filter had collapsed
    gains: Array  # K - φ
    phi: Array
    theta: Array  # K - φ after the collapse


@inner
def _series(first: Array, phi: Array, lags: Array, out: Array) -> None:
    """out = first(B) / φ(B), where φ is not zero only at these lags."""
    for h in range(out.size):
        total = first[h] if h < first.size else 0.0
        for lag in lags:
            if lag <= h:
                total += phi[lag - 1] * out[h - lag]
        out[h] = total


@inner
def _gain(steps: Steps, t: int, K: Array) -> None:
    rest = steps.theta if steps.gain_rows[t] < 0 else steps.gains[steps.gain_rows[t]]
    for j in range(K.size):
        K[j] = 0.0 if np.isnan(steps.v[t]) else steps.phi[j] + rest[j]


@kernel
def means(steps: Steps, lags: Array, a: Array, origins: Array, out: Array) -> None:
    """Fill a row of `out` for each origin. They count from the time of the state a, and rise."""
    K = np.empty(a.size)
    t = 0
    for row in range(origins.size):
        while t < origins[row]:
            _gain(steps, t, K)
            head, v = a[0], 0.0 if np.isnan(steps.v[t]) else steps.v[t]
            for j in range(a.size):
                a[j] = steps.phi[j] * head + K[j] * v + (a[j + 1] if j + 1 < a.size else 0.0)
            t += 1
        _series(a, steps.phi, lags, out[row])


@kernel
def variances(steps: Steps, lags: Array, origins: Array, out: Array) -> None:
    """The same for the variances, going back from the end of the last forecast."""
    horizon = out.shape[1]
    K, moves, variance = np.empty(steps.phi.size), np.empty(horizon), np.zeros(horizon)
    t = origins[origins.size - 1] + horizon
    for row in range(origins.size - 1, -1, -1):
        t = min(t, origins[row] + horizon)
        while t > origins[row]:
            t -= 1
            _gain(steps, t, K)
            _series(K, steps.phi, lags, moves)
            for h in range(horizon - 1, 0, -1):
                variance[h] = variance[h - 1] + moves[h - 1] * moves[h - 1] * steps.F[t]
            variance[0] = steps.F[t]
        for h in range(horizon):
            out[row, h] = variance[h]
