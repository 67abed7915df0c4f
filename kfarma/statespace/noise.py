"""A system's noises as loadings on independent unit shocks. Any covariance may be singular."""

from typing import NamedTuple

import numpy as np
import scipy

from ..core import checks
from ..core.types import FloatArray
from .arguments import covariance

# Shares of a variance that are left once the other variables are known.
_NO_VARIANCE = 1e-13
_CLEAR = 1e-7
_ROUNDING = 1e-14  # of the largest variance


class Loadings(NamedTuple):
    """w = H e and v = G e, with a leading axis for time, or of length 1."""

    H: FloatArray
    G: FloatArray
    shared: bool  # if not, H and G have shocks of their own
    is_regular: bool  # whether cov(v) is always positive definite

    def joint(self) -> tuple[FloatArray, FloatArray]:
        """H and G at the first time, on one list of shocks."""
        H, G = self.H[0], self.G[0]
        if self.shared:
            return H, G
        both = scipy.linalg.block_diag(G, H)
        return both[len(G) :], both[: len(G)]


def loadings(Q: FloatArray, R: FloatArray, S: FloatArray) -> Loadings:
    """From cov(w), cov(v) and cov(w, v), each with a leading axis for time."""
    G = factor_each(R)
    p = R.shape[1]
    is_regular = bool(G.shape[2] == p and (len(G) == 1 or G.any(axis=1).all()))
    if not np.count_nonzero(S):
        return Loadings(factor_each(Q), G, False, is_regular)
    varying = [len(x) for x in (Q, R, S) if len(x) > 1]
    times = min(varying, default=1)
    Q, R, S = (np.broadcast_to(x[:times], (times, *x.shape[1:])) for x in (Q, R, S))
    joint = np.block([[R, S.transpose(0, 2, 1)], [S, Q]])
    name = "the joint matrix of obs_cov, cross_cov and state_cov"
    covariance(joint if varying else joint[0], name, joint.shape[1])
    both = factor_each(joint)
    return Loadings(both[:, p:], both[:, :p], True, is_regular)


def factor_each(covs: FloatArray) -> FloatArray:
    """`factor` at each time, with columns of zeros where the rank is lower."""
    if covs.size == 1 and covs.item() > 0:
        return np.sqrt(covs)
    variances = covs.diagonal(0, 1, 2)
    if np.count_nonzero(covs) == np.count_nonzero(variances):
        is_positive = variances > 0
        if np.count_nonzero(is_positive) == variances.size:
            return np.sqrt(covs)
        return np.sqrt(np.maximum(covs, 0.0)).compress(is_positive.any(axis=0), axis=2)
    if len(covs) == 1:
        return factor(covs[0])[None]
    if checks.is_positive_definite(covs * (1 - _CLEAR * np.eye(covs.shape[1]))):
        # No variable is nearly determined by the others.
        return np.asarray(np.linalg.cholesky(covs), float)
    roots = np.zeros_like(covs)
    for root, cov in zip(roots, covs, strict=True):
        found = factor(cov)
        root[:, : found.shape[1]] = found
    return roots[:, :, roots.any(axis=(0, 1))]


def factor(cov: FloatArray, tolerance: float = _NO_VARIANCE) -> FloatArray:
    """D with D D' = cov and no spare columns, by a pivoted Cholesky that keeps exact zeros.

    A variance counts as zero once it has fallen below `tolerance` times its first value.
    """
    roots = np.sqrt(np.maximum(cov.diagonal(), 0.0))
    divisors = np.where(roots > 0, roots, np.inf)
    correlations = cov / divisors / divisors[:, None]
    lower, pivots, rank, _ = scipy.linalg.lapack.dpstrf(correlations, tol=_CLEAR, lower=1)
    if rank < np.count_nonzero(roots):
        return roots[:, None] * _factor_singular(correlations, roots**2, tolerance)
    found = np.zeros((len(cov), rank))
    found[pivots - 1] = np.tril(lower)[:, :rank]
    return roots[:, None] * found


def _factor_singular(left: FloatArray, variances: FloatArray, tolerance: float) -> FloatArray:
    """The factor of a correlation matrix that may be singular, which is used up.

    In a matrix that was rotated, a small variance carries the rounding of the large ones. So the
    large ones go first, and what is left of a small one must exceed that rounding too. Only a
    variable that it is correlated with can have been mixed into it.
    """
    largest = np.where(left != 0, variances, 0.0).max(axis=1)
    rounding = _ROUNDING * largest / np.where(variances > 0, variances, np.inf)
    negligible = np.clip(rounding, tolerance, _CLEAR)
    columns = []
    while (shares := np.where(left.diagonal() > negligible, left.diagonal(), 0.0)).any():
        pivot = np.where(shares > 0.01 * shares.max(), shares * variances, 0.0).argmax()
        column = np.where(left.diagonal() > 0, left[pivot], 0.0) / np.sqrt(shares[pivot])
        left -= np.outer(column, column)
        left[pivot] = left[:, pivot] = 0.0
        columns.append(column)
    return np.array(columns).T
