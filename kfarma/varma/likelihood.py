"""The VARMA likelihood as the optimiser sees it: value, exact gradient, and curvature."""

from typing import NamedTuple

import numpy as np
import scipy

from ..kernels.compiler.jit import Array
from ..kernels.general.doubling import sum_of_powers
from ..kernels.general.filter import filter_system
from ..kernels.general.score import score
from ..kernels.search.partial_correlations import stationary
from ..statespace.passes import empty_record
from .model import system


class Problem(NamedTuple):
    """Standardised data and an order.

    The natural parameters are the AR and MA matrices, the mean, and the lower triangle of the
    Cholesky factor of the shocks' covariance. The free variables map to stationary and invertible
    ones, with the factor's diagonal in logarithms.
    """

    y: Array
    p: int
    q: int
    nobs: int  # observed elements

    def split(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """(ar, ma, mean, root) from a vector."""
        k = self.y.shape[1]
        ar, ma, mean, lower = np.split(values, np.cumsum([self.p * k * k, self.q * k * k, k]))
        root = np.zeros((k, k))
        root[np.tri(k, dtype=bool)] = lower
        return ar.reshape(-1, k, k), ma.reshape(-1, k, k), mean, root

    @staticmethod
    def join(ar: Array, ma: Array, mean: Array, root: Array) -> Array:
        return np.concatenate([ar.ravel(), ma.ravel(), mean, root[np.tri(len(root), dtype=bool)]])

    def natural(self, x: Array) -> tuple[Array, Array]:
        """The natural parameters, and their derivatives by the free variables."""
        values, jacobian, at = x.copy(), np.eye(x.size), 0
        for free, sign in zip(self.split(x)[:2], (1, -1), strict=True):
            if free.size:
                part, at = slice(at, at + free.size), at + free.size
                found, slopes = np.empty_like(free), np.empty((free.size, free.size))
                stationary(free, found, slopes)
                values[part], jacobian[part, part] = sign * found.ravel(), sign * slopes
        k = self.y.shape[1]
        diagonal = at + k + np.cumsum(np.arange(1, k + 1)) - 1
        values[diagonal] = jacobian[diagonal, diagonal] = np.exp(x[diagonal])
        return values, jacobian

    def objective(self, x: Array) -> tuple[float, Array]:
        values, jacobian = self.natural(x)
        f, gradient = self.at(values)
        return f, gradient @ jacobian

    def at(self, values: Array) -> tuple[float, Array]:
        """Minus the log-likelihood per element, less a constant, and its gradient."""
        ar, ma, mean, root = self.split(values)
        A, C, P = system(ar, ma, root)
        outside = np.inf, np.full(values.size, np.nan)
        if P is None:
            return outside
        k, (m, M) = len(root), A.shape
        record = empty_record(np.delete(np.eye(M), slice(k, m), axis=0), self.y.shape, 0)
        totals = filter_system(self.y, A, C, np.zeros(m), P, np.zeros((0, m)), mean, record)
        if totals.nobs < self.nobs or not totals.loss < 1e11:
            return outside
        by_A, by_cov, by_mean = np.zeros((2 * k, m)), np.zeros((M, M)), np.zeros(k)
        score(record, A, C, by_A, by_cov, by_mean)

        T, H, adjoint = A[:, :m], A[:, m:], by_cov[:m, :m].copy()  # through P = T P T' + H H'
        sum_of_powers(T.T.copy(), adjoint)
        by_ma = (by_A[k:].T + adjoint @ H) @ root.T
        by_ar = by_A[:k].T + adjoint @ T @ P[:, :k] + by_ma
        by_root = np.linalg.solve(root.T, by_cov[m:, m:] + H.T @ adjoint @ H)
        gradient = self.join(by_ar[: k * self.p], by_ma[: k * self.q], by_mean, by_root)
        return (totals.squares + totals.log_det) / (2 * self.nobs), gradient / -self.nobs

    def information(self, values: Array) -> Array:
        """The Gauss-Newton curvature of the likelihood that starts from zero shocks."""
        ar, ma, mean, root = self.split(values)
        (n, k), p, q = self.y.shape, self.p, self.q
        y, inverse, identity = np.nan_to_num(self.y - mean), np.linalg.inv(root), np.eye(k)
        e = _divide(y - lagged(y, p) @ ar.transpose(0, 2, 1).reshape(-1, k), ma)
        past = np.hstack([lagged(y, p), lagged(e, q)]).reshape(n, p + q, k)
        effects = np.einsum("ab,tlj->talbj", identity, past).reshape(n, k, -1)
        on_mean = np.broadcast_to(identity - ar.sum(axis=0), (n, k, k))
        white = (inverse @ _divide(np.concatenate([effects, on_mean], axis=2), ma)).reshape(
            n * k, -1
        )
        moves = np.array(
            [np.outer(inverse[:, i], identity[j]) for i, j in zip(*np.tril_indices(k), strict=True)]
        )
        moves = (moves + moves.transpose(0, 2, 1)).reshape(len(moves), -1)
        return scipy.linalg.block_diag(white.T @ white, n / 2 * moves @ moves.T) / (n * k)


def lagged(y: Array, lags: int) -> Array:
    """[y[t-1], ..., y[t-lags]] side by side, with zeros before the start."""
    n, k = y.shape
    out = np.zeros((n, lags * k))
    for lag in range(1, min(lags, n - 1) + 1):
        out[lag:, (lag - 1) * k : lag * k] = y[:-lag]
    return out


def _divide(series: Array, ma: Array) -> Array:
    """Apply the inverse of the MA polynomial along the first axis, in place."""
    for t in range(1, len(series) if len(ma) else 0):
        for lag, M in enumerate(ma[:t], 1):
            series[t] -= M @ series[t - lag]
    return series


def free_variables(phi: Array) -> Array:
    """The inverse of `kernels.partial_correlations.stationary`, by Whittle's recursion."""
    order, k, _ = phi.shape
    if order == 0:
        return phi
    T = companion(phi)
    G = scipy.linalg.solve_discrete_lyapunov(T, np.eye(order * k, k) @ np.eye(k, order * k))
    G = np.hstack([G[:k], T[:k] @ G[:, -k:]]).reshape(k, order + 1, k).transpose(1, 0, 2)
    white = np.linalg.inv(np.linalg.cholesky(G[0]))
    G = white @ G @ white.T  # cov(y[t], y[t-h]) in the basis where it is I at lag 0
    sides: tuple[list[Array], list[Array]] = ([], [])
    roots, free = [np.eye(k), np.eye(k)], []
    for s in range(order):
        across = G[s + 1] - sum(a @ G[s - j] for j, a in enumerate(sides[0]))
        partial = np.linalg.solve(roots[0], np.linalg.solve(roots[1], across.T).T)
        both = partial, partial.T
        last = [roots[i] @ both[i] @ np.linalg.inv(roots[1 - i]) for i in (0, 1)]
        forward, backward = (
            [a - last[i] @ b for a, b in zip(sides[i], sides[1 - i][::-1], strict=True)] + [last[i]]
            for i in (0, 1)
        )
        sides = forward, backward
        shrink = [np.linalg.cholesky(np.eye(k) - x @ x.T) for x in both]
        roots = [root @ part for root, part in zip(roots, shrink, strict=True)]
        free.append(np.linalg.solve(shrink[0], partial))
    return np.array(free)


def companion(phi: Array) -> Array:
    """The transition matrix of (y[t], ..., y[t-order+1])."""
    order, k, _ = phi.shape
    T = np.eye(order * k, k=-k)
    T[:k] = np.hstack(list(phi))
    return T


def radius(phi: Array) -> float:
    """The largest modulus of the inverse roots of I - phi1 B - ..."""
    return float(abs(np.linalg.eigvals(companion(phi))).max()) if len(phi) else 0.0
