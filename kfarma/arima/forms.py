"""The four state-space forms of an ARIMA model.

Each comes with its exact start, so none needs a Lyapunov solve or a search for unit roots. With an
unstable factor, the start is that of the stable part plus the states whose paths the factor
removes.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ..core import checks
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.akaike import precise_autocovariance, precise_state_covariance
from ..kernels.arma.components import PART, Matrices, Sum, precise_system_matrices
from ..kernels.arma.model import FACTOR, Arma
from ..statespace.realization import GivenStart
from ..statespace.system import StateSpace, from_loadings
from .factors import polynomials, state_size


def sum_of(models: Sequence[Arma], scales: FloatArray) -> Sum:
    """The models as components, whose shocks have these standard deviations.

    White noise needs no state, unless it comes first.
    """
    factors: list[tuple[int, ...]] = []
    parts = []
    coefficients = lags = states = 0
    for i, model in enumerate(models):
        first_factor = len(factors)
        for kind, spacing, start, stop in model.factors.tolist():
            factors.append((kind, spacing, coefficients + start, coefficients + stop))
        size = state_size(model) if i == 0 or model.coef.size or model.delta.size else 0
        parts.append((first_factor, len(factors), lags, lags + model.delta.size, size))
        coefficients += model.coef.size
        lags += model.delta.size
        states += size
    checks.integer(states, "the size of the state", 1, checks.MAX_STATE)
    return Sum(
        coef=np.concatenate([model.coef for model in models]),
        scales=scales,
        factors=np.array(factors, FACTOR),
        deltas=np.concatenate([model.delta for model in models]),
        parts=np.array(parts, PART),
    )


def _pearlman(model: Arma) -> Matrices:
    """max(p, q) states: x[0] is the predictable part of y (de Jong and Penzer 2000, §2)."""
    return precise_system_matrices(sum_of([model], np.ones(1)))


def _akaike(model: Arma) -> Matrices:
    """max(p, q+1) states: the predictions y[t|t], y[t+1|t], ... (Akaike 1978, 3.2)."""
    stable, delta, theta = polynomials(model)
    phi = np.convolve(stable, delta)
    K = max(phi.size - 1, theta.size)
    T = np.eye(K, k=1)
    T[-1] = -poly.padded(phi[1:], K)[::-1]
    integrate = _convolution(poly.divide(np.ones(1), delta, K), K)
    return Matrices(
        A=np.column_stack([T, poly.divide(theta, phi, K)]),
        C=np.eye(1, K + 1),
        P1=integrate @ precise_state_covariance(model.coef, model.factors, K) @ integrate.T,
        B1=integrate.T[: model.delta.size],
    )


def _harvey(model: Arma) -> Matrices:
    """max(p, q+1) states: φ(B) applied to Akaike's (Kohn and Ansley 1984, 2)."""
    stable, delta, theta = polynomials(model)
    phi = np.convolve(stable, delta)
    K = max(phi.size - 1, theta.size)
    T = np.eye(K, k=1)
    T[:, 0] = -poly.padded(phi[1:], K)
    by_phi = _convolution(stable, K)
    return Matrices(
        A=np.column_stack([T, poly.padded(theta, K)]),
        C=np.eye(1, K + 1),
        P1=by_phi @ precise_state_covariance(model.coef, model.factors, K) @ by_phi.T,
        B1=by_phi.T[: model.delta.size],
    )


def _lagged(model: Arma) -> Matrices:
    """p + q states: y[t], y[t-1], ... and e[t], e[t-1], ... (Burridge and Wallis 1986, 5.2).

    A pure moving average keeps one value of y, so that y is in the state.
    """
    stable, delta, theta = polynomials(model)
    phi = np.convolve(stable, delta)
    p = max(phi.size - 1, 1)
    q = theta.size - 1
    A = np.eye(p + q, p + q + 1, k=-1)
    A[0] = np.concatenate([-poly.padded(phi[1:], p), theta[1:], [1.0]])
    if q:
        A[p] = np.eye(p + q + 1)[-1]
    across = _convolution(poly.divide(theta, stable, p + q), p + q).T[:p, :q]
    gamma = precise_autocovariance(model.coef, model.factors, p)
    P = np.block([[scipy.linalg.toeplitz(gamma), across], [across.T, np.eye(q)]])
    integrate = np.eye(p + q)
    integrate[:p, :p] = _convolution(poly.divide(np.ones(1), delta, p), p).T
    return Matrices(
        A=A,
        C=np.eye(1, p + q + 1),
        P1=integrate @ P @ integrate.T,
        B1=integrate.T[p - model.delta.size : p],
    )


def _convolution(coef: FloatArray, n: int) -> FloatArray:
    """The lower triangular matrix that multiplies a power series by `coef`."""
    return np.tril(scipy.linalg.toeplitz(poly.padded(coef, n)))


FORMS: dict[str, Callable[[Arma], Matrices]] = {
    "pearlman": _pearlman,
    "harvey": _harvey,
    "akaike": _akaike,
    "lagged": _lagged,
}


def build(arma: Arma, sigma2: float, form: str = "pearlman") -> StateSpace:
    """The model as a system in one of the FORMS."""
    checks.integer(state_size(arma), "the size of the state", 1, checks.MAX_STATE)
    A, C, P, B = FORMS[form](arma)
    A[:, -1] *= math.sqrt(sigma2)
    C[:, -1] *= math.sqrt(sigma2)
    start = GivenStart(None, sigma2 * (P + P.T) / 2, B, is_stationary=True, is_detectable=True)
    return from_loadings(A, C, np.array([arma.mean]), start)
