"""Where the search for a vector ARMA model starts, in its free variables."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.compiler.jit import Array
from ..kernels.general.lyapunov import DOUBLINGS, solve_lyapunov
from .forms import companion, lagged, spectral_radius
from .likelihood import VARMALikelihood
from .parameters import Parameters


def starting_points(likelihood: VARMALikelihood) -> list[Array]:
    """Hannan and Rissanen's regressions on the residuals of a long autoregression."""
    y = np.nan_to_num(likelihood.y)
    n, k = y.shape
    p, q = likelihood.p, likelihood.q
    shocks = y
    if q:
        long_order = max(min(int(math.log(n)) + p + q, n // (4 * k)), 1)
        _, shocks = _ridge_regression(y, lagged(y, long_order), 1.0)
    past = np.hstack([lagged(y, p), lagged(shocks, q)])
    ridges = (1.0, n / 10) if p and q else (0.0,)  # a ridge keeps away from cancelling factors
    starts = [_from_regression(y, past, p, ridge) for ridge in ridges]
    if np.isnan(likelihood.y).any():  # gaps can hide all the products that the regressions rest on
        starts.append(_without_data(k, p, q))
    return [start.vector() for start in starts]


def _ridge_regression(y: Array, X: Array, ridge: float) -> tuple[Array, Array]:
    """The coefficients and the residuals."""
    beta = np.linalg.solve(X.T @ X + (ridge + 1e-8) * np.eye(X.shape[1]), X.T @ y)
    return beta, y - X @ beta


def _from_regression(y: Array, past: Array, p: int, ridge: float) -> Parameters:
    """`past` holds p lags of y, and then lags of the estimated shocks."""
    n, k = y.shape
    beta, residuals = _ridge_regression(y, past, ridge)
    ar, ma = np.split(beta.reshape(-1, k, k).transpose(0, 2, 1), [p])
    root = np.linalg.cholesky(residuals.T @ residuals / n + 1e-8 * np.eye(k))
    np.fill_diagonal(root, np.log(root.diagonal()))
    return Parameters(
        ar=free_variables(_shrunk(ar, 0.995)),
        ma=free_variables(_shrunk(-ma, 0.9)),
        mean=np.zeros(k),
        root=root,
    )


def _without_data(k: int, p: int, q: int) -> Parameters:
    """Moderate persistence at the first lag, and correlated shocks."""
    ar, ma = (np.eye(order, 1)[:, :, None] * np.eye(k) for order in (p, q))
    return Parameters(ar=0.5 * ar, ma=-0.2 * ma, mean=np.zeros(k), root=0.3 * np.tri(k, k=-1))


def _shrunk(phi: Array, limit: float) -> Array:
    """The autoregression, with its inverse roots scaled down until none is larger than `limit`."""
    factor = min(1.0, limit / (spectral_radius(phi) or limit))
    return phi * factor ** np.arange(1, len(phi) + 1)[:, None, None]


class _Predictor(NamedTuple):
    """The best linear predictor of y[t] from some earlier values, or from some later ones."""

    matrices: list[Array]
    root: Array  # the Cholesky factor of its error covariance


def free_variables(phi: Array) -> Array:
    """The inverse of `partial_correlations.stationary`, by Whittle's recursion."""
    order, k, _ = phi.shape
    if order == 0:
        return phi
    gamma = _whitened_autocovariances(phi)
    forward = backward = _Predictor([], np.eye(k))
    free = []
    for lag in range(order):
        explained = sum(a @ gamma[lag - j] for j, a in enumerate(forward.matrices))
        error_cov = gamma[lag + 1] - explained
        partial = np.linalg.solve(forward.root, np.linalg.solve(backward.root, error_cov.T).T)
        forward, backward = (
            _one_lag_longer(forward, backward, partial),
            _one_lag_longer(backward, forward, partial.T),
        )
        free.append(np.linalg.solve(_unexplained_root(partial), partial))
    return np.array(free)


def _whitened_autocovariances(phi: Array) -> Array:
    """cov(y[t], y[t-h]) for h up to the order, in the basis where it is I at lag 0."""
    order, k, _ = phi.shape
    T = companion(phi)
    P = np.eye(order * k, k) @ np.eye(k, order * k)
    solve_lyapunov(T, P, DOUBLINGS)
    gamma = np.hstack([P[:k], T[:k] @ P[:, -k:]]).reshape(k, order + 1, k).transpose(1, 0, 2)
    whitening = np.linalg.inv(np.linalg.cholesky(gamma[0]))
    return whitening @ gamma @ whitening.T


def _one_lag_longer(own: _Predictor, opposite: _Predictor, partial: Array) -> _Predictor:
    last = own.root @ partial @ np.linalg.inv(opposite.root)
    pairs = zip(own.matrices, opposite.matrices[::-1], strict=True)
    matrices = [a - last @ b for a, b in pairs]
    return _Predictor([*matrices, last], own.root @ _unexplained_root(partial))


def _unexplained_root(partial: Array) -> Array:
    return np.linalg.cholesky(np.eye(len(partial)) - partial @ partial.T)
