"""Where the search for a vector ARMA model starts, in its free variables."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..arima.estimation.starts import largest_ma_root
from ..kernels.compiler.jit import Array
from ..kernels.statespace.lyapunov import DOUBLINGS, solve_lyapunov
from .forms import companion, lagged, spectral_radius
from .likelihood import VARMALikelihood
from .parameters import Parameters, symmetric
from .variables import Variables

_ATTEMPTS = 8  # to find free entries that make held ones stable


def starting_points(likelihood: VARMALikelihood) -> list[Array]:
    """Hannan and Rissanen's regressions on the residuals of a long autoregression."""
    y = np.nan_to_num(likelihood.y)
    n, k = y.shape
    variables = likelihood.variables
    _, p, q, _ = variables
    shocks = y
    if q:
        long_order = max(min(int(math.log(n)) + p + q, n // (4 * k)), 1)
        _, shocks = _ridge_regression(y, lagged(y, long_order), 1.0)
    past = np.hstack([lagged(y, p), lagged(shocks, q)])
    ridges = (1.0, n / 10) if p and q else (0.0,)  # a ridge keeps away from cancelling factors
    held = variables.unflatten(variables.held)
    starts = [_from_regression(y, past, held, ridge) for ridge in ridges]
    # Gaps can hide all the products that the regressions rest on, and held entries can spoil them.
    if np.isnan(likelihood.y).any() or not variables.is_free.all():
        starts.append(_without_data(held))
    return [_variables(start, held, variables).vector()[variables.is_free] for start in starts]


def _ridge_regression(y: Array, X: Array, ridge: float) -> tuple[Array, Array]:
    """The coefficients and the residuals."""
    beta = np.linalg.solve(X.T @ X + (ridge + 1e-8) * np.eye(X.shape[1]), X.T @ y)
    return beta, y - X @ beta


def _from_regression(y: Array, past: Array, held: Parameters, ridge: float) -> Parameters:
    """A model with its covariance. `past` holds lags of y, and then of the estimated shocks."""
    n, k = y.shape
    beta = np.concatenate([held.ar, held.ma]).transpose(0, 2, 1).reshape(-1, k)
    for column, series in zip(beta.T, y.T, strict=True):
        free = np.isnan(column)
        rest = series - past @ np.nan_to_num(column)
        column[free] = _ridge_regression(rest, past[:, free], ridge)[0]
    residuals = y - past @ beta
    ar, ma = np.split(beta.reshape(-1, k, k).transpose(0, 2, 1), [len(held.ar)])
    cov = residuals.T @ residuals / n + 1e-8 * np.eye(k)
    return Parameters(ar, ma, np.zeros(held.beta.size), cov)


def _without_data(held: Parameters) -> Parameters:
    """Moderate persistence at the first lag, and correlated shocks."""
    k = len(held.lower)
    ar, ma = (np.eye(len(x), 1)[:, :, None] * np.eye(k) for x in (held.ar, held.ma))
    root = np.eye(k) + 0.3 * np.tri(k, k=-1)
    return Parameters(0.45 * ar, 0.2 * ma, np.zeros(held.beta.size), root @ root.T)


def _variables(model: Parameters, held: Parameters, variables: Variables) -> Parameters:
    """Those of a model in the family that is near this one."""
    if np.isnan(held.ar).all():
        ar = free_variables(_shrunk(model.ar, 0.995))
    else:
        ar = _stable_with(held.ar, model.ar, 1 - 1e-7, "stationary; difference the series instead")
    if np.isnan(held.ma).all():
        ma = free_variables(_shrunk(-model.ma, 0.9))
    else:
        limit = largest_ma_root(int(np.isnan(held.ma).sum()))
        ma = -_stable_with(-held.ma, -model.ma, limit, "invertible")
    cov = _positive_with(symmetric(held.lower), model.lower)
    return Parameters(ar, ma, model.beta, variables.of_covariance(cov))


def _stable_with(held: Array, phi: Array, limit: float, quality: str) -> Array:
    """The held entries, and values near those of `phi` for the others that keep the roots in."""
    free = np.isnan(held)

    def radius(x: Array) -> float:
        return max(spectral_radius(_filled(held, x)), 0.98)

    x = min((share * phi[free] for share in (1.0, 0.9, 0.7, 0.4, 0.0)), key=radius)
    directions = np.random.default_rng(0).standard_normal((_ATTEMPTS, x.size + 1, x.size))
    for simplex in x + 0.5 * directions:
        if x.size and radius(x) > 0.99:
            options = {"initial_simplex": simplex}
            found = scipy.optimize.minimize(radius, x, method="Nelder-Mead", options=options).x
            x = min(x, found, key=radius)
    if radius(x) > limit:
        raise ValueError(f"the entries in fixed leave no model that is {quality}")
    return _filled(held, x)


def _filled(held: Array, x: Array) -> Array:
    full = held.copy()
    full[np.isnan(held)] = x
    return full


def _positive_with(held: Array, cov: Array) -> Array:
    """A positive definite matrix with the held entries, by projecting in turn on both demands."""
    if np.isnan(held).all():
        return cov
    stds = np.sqrt(np.where(np.isnan(held.diagonal()), cov.diagonal(), held.diagonal()))
    units = np.outer(stds, stds)
    found = cov / np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
    for floor in np.geomspace(0.1, 1e-8, 1000):
        found = np.where(np.isnan(held), found, held / units)
        values, vectors = np.linalg.eigh(found)
        if values[0] > floor / 2:
            return found * units
        found = vectors * np.maximum(values, floor) @ vectors.T
    raise ValueError("the entries of cov in fixed leave no matrix that is positive definite")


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
