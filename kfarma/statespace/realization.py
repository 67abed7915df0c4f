"""A system in the basis that the kernels filter it in, and the runs of those kernels."""

from typing import NamedTuple

import numpy as np
import scipy

from ..kernels.compiler.jit import Array
from ..kernels.general.lyapunov import DOUBLINGS, solve_lyapunov
from .modes import Modes, balance, complement


class Start(NamedTuple):
    """The distribution of the first state."""

    mean: Array
    cov: Array
    diffuse: Array  # rows that span the diffuse directions


class Realization(NamedTuple):
    """x+ = A (x, e) and y = offset + C (x, e), where the caller's state is `basis` x.

    The last `hidden` states are the unstable ones that y never sees. Exact zeros cut them off, so
    their growing variance cannot swamp the rest.
    """

    A: Array
    C: Array
    start: Start
    offset: Array
    basis: Array
    hidden: int = 0
    hidden_is_diffuse: bool = False
    start_is_exact: bool = False  # given by the caller, rather than rounded from a solve

    @property
    def hidden_states(self) -> slice:
        return slice(len(self.A) - self.hidden, len(self.A))

    @property
    def states(self) -> Array:
        """The caller's states, as rows over (x, e)."""
        return self.rows(np.eye(*self.A.shape))

    def rows(self, select: Array) -> Array:
        """Rows over the caller's (x, e), as rows over ours."""
        m = len(self.A)
        rows = np.hstack([select[:, :m] @ self.basis, select[:, m:]])
        if self.hidden:
            loading = rows[:, self.hidden_states]
            loading[abs(loading) < 1e-9 * np.linalg.norm(rows[:, :m], axis=1, keepdims=True)] = 0.0
        return rows

    def mark_unbounded(self, cov: Array, select: Array, always: bool) -> Array:
        """Set to ±inf the covariances that involve hidden states: all, or those that overflowed."""
        if self.hidden:
            loading = select[:, self.hidden_states]
            norms = np.linalg.norm(loading, axis=1)
            overlap = loading @ loading.T
            involved = abs(overlap) > 1e-9 * np.outer(norms, norms)
            np.copyto(
                cov, np.copysign(np.inf, overlap), where=(involved & always) | ~np.isfinite(cov)
            )
        return cov


def realize(
    A: Array,
    C: Array,
    offset: Array,
    mean: Array,
    start: tuple[Array, Array] | None,
    detectable: bool,
) -> Realization:
    """Choose the basis. `start` is (covariance, diffuse rows), or None to derive it from T.

    A caller that knows its system to be detectable, and gives a start, skips all the analysis.
    """
    m = len(A)
    if start is not None and detectable:
        return Realization(A, C, Start(mean, *start), offset, np.eye(m))
    units = balance(A[:, :m], C[:, :m], A[:, m:], C[:, m:])
    widths = np.concatenate([units, np.ones(A.shape[1] - m)])
    A, C, mean = A * widths / units[:, None], C * widths, mean / units
    modes = Modes(A[:, :m])
    if start is None:
        cov, diffuse = _default_start(A, modes)
    else:
        cov, diffuse = start[0] / units / units[:, None], start[1] / units
    unseen = modes.unseen_unstable(C[:, :m])
    basis, hidden, is_diffuse = np.diag(units), unseen.shape[1], len(diffuse) > 0
    if hidden:
        V, kept = np.hstack([complement(unseen), unseen]), m - hidden
        rotation = scipy.linalg.block_diag(V, np.eye(A.shape[1] - m))
        A, C, mean, cov, basis = (
            V.T @ A @ rotation,
            C @ rotation,
            mean @ V,
            V.T @ cov @ V,
            basis @ V,
        )
        A[:kept, kept:m] = C[:, kept:m] = 0.0
        if is_diffuse:  # the hidden directions are never resolved, so the filter need not try
            diffuse = diffuse @ V
            diffuse[:, kept:] = 0.0
            diffuse = np.linalg.svd(diffuse)[2][: len(diffuse) - hidden]
            diffuse[:, kept:] = 0.0
    A, C, cov, diffuse = map(np.ascontiguousarray, (A, C, cov, diffuse))
    return Realization(A, C, Start(mean, cov, diffuse), offset, basis, hidden, is_diffuse)


def _default_start(A: Array, modes: Modes) -> tuple[Array, Array]:
    m = len(A)
    unstable = modes.subspace(modes.unstable)
    stable = complement(unstable)
    T, H = stable.T @ A[:, :m] @ stable, stable.T @ A[:, m:]
    P = H @ H.T
    solve_lyapunov(T, P, 2 * DOUBLINGS)
    return stable @ P @ stable.T, unstable.T
