"""State-space forms of a vector ARMA model, and its lag matrices as arrays."""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.statespace.lyapunov import DOUBLINGS, solve_lyapunov


class StateForm(NamedTuple):
    """x[t+1] = T x[t] + H e[t] and y[t] - mean = Z x[t] + G e[t], for unit shocks e."""

    A: FloatArray  # [T H]
    C: FloatArray  # [Z G]
    stationary_cov: FloatArray | None  # of x; None if the model is not stationary


def state_form(ar: FloatArray, ma: FloatArray, root: FloatArray) -> StateForm:
    """The max(p, q) form (de Jong and Penzer 2000, §5.2). `root` times a unit shock is a shock."""
    k = len(root)
    m = k * max(len(ar), len(ma), 1)
    A = np.eye(m, m + k, k)
    A[: k * len(ar), :k] = ar.reshape(-1, k)
    ar_plus_ma = A[:, :k].copy()
    ar_plus_ma[: k * len(ma)] += ma.reshape(-1, k)
    A[:, m:] = ar_plus_ma @ root
    C = np.eye(k, m + k)
    C[:, m:] = root
    P = A[:, m:] @ A[:, m:].T
    is_stationary = solve_lyapunov(A[:, :m].copy(), P, DOUBLINGS) < np.inf
    return StateForm(A, C, P if is_stationary else None)


def companion(phi: FloatArray) -> FloatArray:
    """The transition matrix of (y[t], ..., y[t-order+1]) in the autoregression `phi`."""
    order, k, _ = phi.shape
    T = np.eye(order * k, k=-k)
    T[:k] = np.hstack(list(phi))
    return T


def inverse_roots(phi: FloatArray) -> np.ndarray:
    """Those of the determinant of I - phi1 B - phi2 B² - ..."""
    return np.linalg.eigvals(companion(phi)) if len(phi) else np.zeros(0)


def spectral_radius(phi: FloatArray) -> float:
    """The largest modulus of the inverse roots."""
    return float(abs(inverse_roots(phi)).max(initial=0.0))


def lagged(y: FloatArray, lags: int) -> FloatArray:
    """[y[t-1], ..., y[t-lags]] side by side, with zeros before the start."""
    n, k = y.shape
    out = np.zeros((n, lags * k))
    for lag in range(1, min(lags, n - 1) + 1):
        out[lag:, (lag - 1) * k : lag * k] = y[:-lag]
    return out
