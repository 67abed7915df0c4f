"""The exact gradient of a stationary system's log-likelihood, from one pass of the smoother.

With r and N as in general_smoother.py, and x the extended state (Koopman and Shephard 1992 give the
part for the variances): the derivative by A is the sum of r[t] E(x[t])' - N[t] A P[t|t], that by
the covariance of e is half the sum of r r' - N, and so is that by the first state's covariance.
"""

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, kernel
from . import sparse
from .filter import Record
from .smoother import element


@kernel
def score(f: Record, A: Array, C: Array, by_A: Array, by_cov: Array, by_offset: Array) -> None:
    """Add to by_A, (rows, m), the derivative by the selected columns of A, transposed.

    by_cov, (M, M), gets the sum of r r' - N: over all times for e, and at the first time for x.
    """
    (n, p), (m, M), rows = f.v.shape, A.shape, f.select.shape[0]
    back, A_rows, C_rows = sparse.transposed(A), sparse.compress(A), sparse.compress(C)
    r, g, N = np.empty((1, M)), np.empty((4, M)), np.empty((1, M, M))
    peak, work, X = np.empty((1, M)), np.empty((M, m)), np.empty((rows, M))
    following, forward = np.empty(m), np.empty((rows, m))
    clear(r)
    clear(peak)
    clear(N[0])
    state = (r, N, g, peak)
    for t in range(n - 1, -1, -1):
        for a in range(rows):
            for j in range(M):
                X[a, j] = f.X[t, a, j]
            for i in range(p):
                if f.F[t, i] > 0.0:
                    along = sparse.dot(C_rows, i, X[a])
                    for j in range(M):
                        X[a, j] -= along * f.k[t, i, j]
            for j in range(m):
                forward[a, j] = sparse.dot(A_rows, j, X[a])
        for a in range(rows):
            for j in range(m):
                factor = forward[a, j]
                for i in range(m):
                    by_A[a, i] -= factor * N[0, j, i]
        for j in range(m):
            following[j] = r[0, j]
        sparse.sandwich(back, N[0], work, N[0])
        sparse.apply(back, r[0], g[0])
        for i in range(p - 1, -1, -1):
            if f.F[t, i] > 0.0:
                by_offset[i] += element(f, C_rows, t, i, 0, 1, state)[0]
        for a in range(rows):
            smoothed = f.mean[t, a]
            for j in range(M):
                smoothed += f.X[t, a, j] * r[0, j]
            for j in range(m):
                by_A[a, j] += smoothed * following[j]
        for i in range(m if t else 0, M):
            for j in range(m if t else 0, M):
                if (i < m) == (j < m):
                    by_cov[i, j] += r[0, i] * r[0, j] - N[0, i, j]
