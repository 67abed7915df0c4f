"""The noises and the start of a trial system, in microseconds, for a search over its parameters."""

import math

import numpy as np

from ..compiler.jit import Array, inner, kernel, step
from . import dense
from .equations import DOUBLINGS, solve_lyapunov
from .system import REGULAR_DIFFUSE_VAR, SINGULAR_DIFFUSE_VAR, zeros

_NO_VARIANCE = 1e-13  # the share of a variance that the earlier variables leave
_UNCLEAR = 1e-7


@inner
def _factor(Q: Array, H: Array) -> bool:
    """H H' = Q by Cholesky. Returns False if its rank is unclear, so that it needs pivoting."""
    m = Q.shape[0]
    for j in range(m):
        dense.fill(H[j][j:], 0.0)
        left = Q[j, j] - dense.dot(H[j][0:j], H[j])
        if _NO_VARIANCE * Q[j, j] < abs(left) and not left > _UNCLEAR * Q[j, j]:
            return False
        inverse = 1.0 / math.sqrt(left) if left > _UNCLEAR * Q[j, j] else 0.0
        H[j, j] = left * inverse
        for i in range(j + 1, m):
            H[i, j] = (Q[i, j] - dense.dot(H[j][0:j], H[i])) * inverse
    return True


@inner
def _unit_var(Z: Array, Q: Array, obs_var: Array) -> float:
    """About the variance of a state that moves some series by as much as its noise does."""
    least, largest = np.inf, 0.0
    for j in range(Q.shape[0]):
        largest = max(largest, Q[j, j])
    for i in range(Z.shape[0]):
        noise = obs_var[i]
        for j in range(Z.shape[1]):
            noise += Z[i, j] * Z[i, j] * Q[j, j]
        if noise > 0.0:
            least = min(least, noise / dense.dot(Z[i], Z[i]))
    return least if least < np.inf else largest


@kernel
def factor_noises(Z: Array, Q: Array, R: Array, H: Array, obs_var: Array) -> float:
    """Fill H and obs_var, and return a `diffuse_var`: NaN unless R is diagonal and H is clear."""
    for t in range(Q.shape[0]):
        if not _factor(Q[t], H[t]):
            return np.nan
    share = REGULAR_DIFFUSE_VAR
    for t in range(R.shape[0]):
        for i in range(R.shape[1]):
            obs_var[t, i] = R[t, i, i]
            share = share if R[t, i, i] > 0.0 else SINGULAR_DIFFUSE_VAR
            for j in range(i):
                if R[t, i, j] != 0.0:
                    return np.nan
    return share * _unit_var(Z[0], Q[0], obs_var[0])


@step
def _product(a: Array, b: Array) -> Array:
    out = zeros(a.shape[0], b.shape[1], a)
    dense.multiply(a, b, out)
    return out


@kernel
def stationary_start(T: Array, Q: Array, rest: Array, images: Array, P: Array) -> float:
    """Fill P with the stationary covariance of the directions that `rest` projects on.

    Returns the growth of `solve_lyapunov`. It is NaN unless T does to the other directions what
    `images` says: that is T (I - rest), or empty if T may do anything.
    """
    moved = _product(T, rest)
    for i in range(images.shape[0]):
        for j in range(images.shape[1]):
            if abs(T[i, j] - moved[i, j] - images[i, j]) > 1e-13 * (1.0 + abs(T[i, j])):
                return np.nan
    dense.multiply(_product(rest, Q), rest, P)
    return solve_lyapunov(_product(rest, moved), P, DOUBLINGS)
