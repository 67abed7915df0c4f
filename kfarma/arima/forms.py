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
from ..kernels.arma.akaike import precise_autocovariance, precise_state_covariance
from ..kernels.arma.stack import stack_system
from ..kernels.compiler.jit import Array
from ..statespace.system import StateSpace
from .engine import Arma

# A = [T H], C = [Z G], the finite covariance of the first state, and its diffuse directions
Matrices = tuple[Array, Array, Array, Array]


def layout(models: Sequence[Arma]) -> tuple[Array, Array]:
    """The `layout` and `deltas` of kernels.stack. White noise has no state, unless it is first."""
    sizes = [
        m.state_size if i == 0 or m.coef.size or m.delta.size else 0 for i, m in enumerate(models)
    ]
    checks.integer(sum(sizes), "the size of the state", 1, checks.MAX_STATE)
    rows = [[*m.orders, m.delta.size, size] for m, size in zip(models, sizes, strict=True)]
    return np.array(rows), np.concatenate([m.delta for m in models])


def _pearlman(model: Arma) -> Matrices:
    """max(p, q) states: x[0] is the predictable part of y (de Jong and Penzer 2000, §2)."""
    return stack_system(model.coef, np.ones(1), *layout([model]))


def _akaike(model: Arma) -> Matrices:
    """max(p, q+1) states: the predictions y[t|t], y[t+1|t], ... (Akaike 1978, 3.2)."""
    stable, delta, theta = model.polynomials()
    phi = np.convolve(stable, delta)
    K = max(phi.size - 1, theta.size)
    T = np.eye(K, k=1)
    T[-1] = -poly.padded(phi[1:], K)[::-1]
    integrate = _convolution(poly.divide(np.ones(1), delta, K), K)
    P0 = integrate @ precise_state_covariance(model.coef, model.orders, K) @ integrate.T
    A = np.column_stack([T, poly.divide(theta, phi, K)])
    return A, np.eye(1, K + 1), P0, integrate.T[: model.delta.size]


def _harvey(model: Arma) -> Matrices:
    """max(p, q+1) states: φ(B) applied to Akaike's (Kohn and Ansley 1984, 2)."""
    stable, delta, theta = model.polynomials()
    phi = np.convolve(stable, delta)
    K = max(phi.size - 1, theta.size)
    T = np.eye(K, k=1)
    T[:, 0] = -poly.padded(phi[1:], K)
    turn = _convolution(stable, K)
    P0 = turn @ precise_state_covariance(model.coef, model.orders, K) @ turn.T
    return (
        np.column_stack([T, poly.padded(theta, K)]),
        np.eye(1, K + 1),
        P0,
        turn.T[: model.delta.size],
    )


def _lagged(model: Arma) -> Matrices:
    """p + q states: y[t], y[t-1], ... and e[t], e[t-1], ... (Burridge and Wallis 1986, 5.2).

    A pure moving average keeps one value of y, so that y is in the state.
    """
    stable, delta, theta = model.polynomials()
    phi, d, q = np.convolve(stable, delta), model.delta.size, theta.size - 1
    p = max(phi.size - 1, 1)
    A = np.eye(p + q, p + q + 1, k=-1)
    A[0] = np.concatenate([-poly.padded(phi[1:], p), theta[1:], [1.0]])
    if q:
        A[p] = np.eye(p + q + 1)[-1]
    across = _convolution(poly.divide(theta, stable, p + q), p + q).T[:p, :q]
    gamma = precise_autocovariance(model.coef, model.orders, p)
    P = np.block([[scipy.linalg.toeplitz(gamma), across], [across.T, np.eye(q)]])
    integrate = np.eye(p + q)
    integrate[:p, :p] = _convolution(poly.divide(np.ones(1), delta, p), p).T
    return A, np.eye(1, p + q + 1), integrate @ P @ integrate.T, integrate.T[p - d : p]


def _convolution(coef: Array, n: int) -> Array:
    """The lower triangular matrix that multiplies a power series by `coef`."""
    return np.tril(scipy.linalg.toeplitz(poly.padded(coef, n)))


FORMS: dict[str, Callable[[Arma], Matrices]] = {
    "pearlman": _pearlman,
    "harvey": _harvey,
    "akaike": _akaike,
    "lagged": _lagged,
}


def build(arma: Arma, sigma2: float, form: str = "pearlman") -> StateSpace:
    checks.integer(arma.state_size, "the size of the state", 1, checks.MAX_STATE)
    A, C, P, B = FORMS[form](arma)
    A[:, -1] *= math.sqrt(sigma2)
    C[:, -1] *= math.sqrt(sigma2)
    start = sigma2 * (P + P.T) / 2, np.ascontiguousarray(B)
    return StateSpace._from_loadings(A, C, np.array([arma.mean]), start, detectable=True)
