"""From the variables of a search to the natural parameters of a vector ARMA model.

The natural parameters are a `Parameters.vector` with the Cholesky factor of the covariance. If no
entry of the AR matrices is held, any values of their variables give a stationary model (Ansley and
Kohn 1986), and likewise for the MA matrices. Otherwise the variables are the free entries. Those of
the covariance are its factor's, or if some are held its own, with the diagonal in logarithms.
"""

from typing import NamedTuple

import numpy as np

from ..core.types import BoolArray, FloatArray
from ..kernels.search.partial_correlations import stationary
from .forms import spectral_radius
from .parameters import Parameters, symmetric, unflatten


class Variables(NamedTuple):
    """A family of models for k series."""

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
