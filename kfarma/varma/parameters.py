"""The parameters of a vector ARMA model: as matrices, by name, and as variables of a search.

The natural parameters are a `Parameters.vector` with the Cholesky factor of the covariance. If no
entry of the AR matrices is held, any values of their variables give a stationary model (Ansley and
Kohn 1986), and likewise for the MA matrices. Otherwise the variables are the free entries. Those of
the covariance are its factor's, or if some are held its own, with the diagonal in logarithms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.types import BoolArray, FloatArray
from ..kernels.compiler.jit import Array
from ..kernels.search.coefficients import stationary
from ..kernels.statespace.equations import DOUBLINGS, solve_lyapunov
from .model import companion, spectral_radius


class Parameters(NamedTuple):
    """A model with k series, or anything with the same layout, such as a gradient."""

    ar: FloatArray  # (p, k, k)
    ma: FloatArray  # (q, k, k)
    beta: FloatArray  # the coefficients of the mean, the drift and the regressors
    lower: FloatArray  # (k, k): the lower triangle of the shocks' covariance, or of its factor

    def vector(self) -> FloatArray:
        """In the order of `labels`."""
        triangle = self.lower[np.tri(len(self.lower), dtype=bool)]
        return np.concatenate([self.ar.ravel(), self.ma.ravel(), self.beta, triangle])


def unflatten(vector: FloatArray, k: int, p: int, q: int) -> Parameters:
    """The inverse of `Parameters.vector`."""
    first_ma, first_beta = p * k * k, (p + q) * k * k
    first_lower = vector.size - k * (k + 1) // 2
    lower = np.zeros((k, k))
    lower[np.tri(k, dtype=bool)] = vector[first_lower:]
    return Parameters(
        ar=vector[:first_ma].reshape(-1, k, k),
        ma=vector[first_ma:first_beta].reshape(-1, k, k),
        beta=vector[first_beta:first_lower],
        lower=lower,
    )


def symmetric(lower: FloatArray) -> FloatArray:
    """The matrix with this lower triangle."""
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


def labels(series: Sequence[str], p: int, q: int, regressors: Sequence[str]) -> list[str]:
    """The keys of a fit's `params`."""
    matrices = [f"ar{lag + 1}" for lag in range(p)] + [f"ma{lag + 1}" for lag in range(q)]
    return [
        *(f"{matrix}[{a},{b}]" for matrix in matrices for a in series for b in series),
        *(f"{regressor}[{a}]" for regressor in regressors for a in series),
        *(f"cov[{a},{b}]" for i, a in enumerate(series) for b in series[: i + 1]),
    ]


def rescaled(given: Parameters, scales: FloatArray) -> Parameters:
    """The matrices of those series times `scales`, where `lower` is that of the covariance."""
    ratios = scales[:, None] / scales
    cov = given.lower * np.outer(scales, scales)
    return given._replace(ar=given.ar * ratios, ma=given.ma * ratios, lower=cov)


class Variables(NamedTuple):
    """The models of one order for k series, with some entries held."""

    k: int
    p: int
    q: int
    held: FloatArray  # a `Parameters.vector` with the covariance itself; NaN where it is free

    @property
    def is_free(self) -> BoolArray:
        return np.isnan(self.held)

    def unflatten(self, vector: FloatArray) -> Parameters:
        return unflatten(vector, self.k, self.p, self.q)

    def natural(self, x: FloatArray, raw: bool = False) -> tuple[FloatArray, FloatArray] | None:
        """The natural parameters with their derivatives by x, or None outside the domain.

        With `raw`, the variables of the AR and MA matrices are always their entries.
        """
        is_free = self.is_free
        natural = self.held.copy()
        natural[is_free] = x
        jacobian = np.eye(natural.size)
        first_ma, first_beta = self.p * self.k**2, (self.p + self.q) * self.k**2
        for block, sign in ((slice(0, first_ma), 1), (slice(first_ma, first_beta), -1)):
            entries = natural[block].reshape(-1, self.k, self.k)
            if raw or not entries.size:
                continue
            if is_free[block].all():
                phi, slopes = np.empty_like(entries), np.empty((entries.size, entries.size))
                stationary(entries, phi, slopes)
                natural[block], jacobian[block, block] = sign * phi.ravel(), sign * slopes
            elif sign < 0 and is_free[block].any() and spectral_radius(-entries) > 1 + 1e-7:
                return None
        block = slice(natural.size - self.k * (self.k + 1) // 2, None)
        found = _factor(natural[block], is_free[block], self.k)
        if found is None:
            return None
        natural[block], jacobian[block, block] = found
        return natural, jacobian[:, is_free]

    def of_covariance(self, cov: FloatArray) -> FloatArray:
        """The variables of a covariance as a lower triangle, those of its held entries included."""
        holds_some = not np.isnan(self.held[-(self.k * (self.k + 1) // 2) :]).all()
        lower: np.ndarray = np.tril(cov) if holds_some else np.linalg.cholesky(cov)
        np.fill_diagonal(lower, np.log(lower.diagonal()))
        return lower


def _factor(given: FloatArray, is_free: BoolArray, k: int) -> tuple[FloatArray, FloatArray] | None:
    """The entries of the Cholesky factor, and their derivatives by the covariance's variables."""
    in_triangle = np.tri(k, dtype=bool)
    in_logs = np.eye(k, dtype=bool)[in_triangle] & is_free
    entries = np.exp(given, where=in_logs, out=given.copy())
    slopes = np.where(in_logs, entries, 1.0)
    if is_free.all():
        return entries, np.diag(slopes)
    try:
        root = np.linalg.cholesky(symmetric(unflatten(entries, k, 0, 0).lower))
    except np.linalg.LinAlgError:
        return None
    inverse = np.linalg.inv(root)
    halved = np.tri(k) - np.eye(k) / 2
    moves = (symmetric(unflatten(unit, k, 0, 0).lower) for unit in np.diag(slopes))
    changes = [(root @ (halved * (inverse @ move @ inverse.T)))[in_triangle] for move in moves]
    return root[in_triangle], np.transpose(changes)


class _Predictor(NamedTuple):
    """The best linear predictor of y[t] from some earlier values, or from some later ones."""

    matrices: list[Array]
    root: Array  # the Cholesky factor of its error covariance


def free_variables(phi: Array) -> Array:
    """The variables of a stationary autoregression: `stationary` undone by Whittle's recursion."""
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
