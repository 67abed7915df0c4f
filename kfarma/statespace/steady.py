"""The strong solution of the algebraic Riccati equation.

A Hamiltonian solver alone fails on modes that lie on the unit circle and that no noise reaches,
such as the unit roots of a moving average. The solution is zero in those directions, so they are
removed first, and what remains has a stabilizing solution.
"""

import numpy as np
import scipy

from ..core.result import Result
from ..core.types import FloatArray
from .modes import Modes, balance, complement, seen
from .noise import factor
from .realization import Realization


class SteadyState(Result):
    """The limit of the filter, from `StateSpace.steady_state`.

    Apart from the means, x[t+1|t] = closed_loop x[t|t-1] + gain y[t].

    Attributes
    ----------
    cov : ndarray of shape (m, m)
        The covariance of x[t] given all the data before t.
    gain : ndarray of shape (m, p)
        K, the effect of an innovation on the prediction of the next state.
    innovation_cov : ndarray of shape (p, p)
        The covariance of y[t] given all the data before t.
    closed_loop : ndarray of shape (m, m)
        T - K Z.
    bounded : bool
        False for a system that is not detectable. Its gain still has a limit, but the entries of
        `cov` that involve the unseen unstable states are ±inf.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.StateSpace(1.0, 1.0, 1.0, 1.0).steady_state().gain.round(4)
    array([[0.618]])
    """

    cov: FloatArray
    gain: FloatArray
    innovation_cov: FloatArray
    closed_loop: FloatArray
    bounded: bool


def solve(system: Realization) -> tuple[FloatArray, FloatArray, FloatArray]:
    """P, K and F in the system's own basis. The hidden block of P is left at zero."""
    m, hidden = len(system.A), system.hidden_states
    kept = slice(0, hidden.start)
    T, H, Z, G = system.A[:, :m], system.A[:, m:], system.C[:, :m], system.C[:, m:]
    P = np.zeros((m, m))
    P[kept, kept] = _strong(T[kept, kept], Z[:, kept], H[kept], G)
    F, K = _gain(T, Z, H, G, P)
    if system.hidden:  # P = T P L' + H J' is linear in the block that links hidden and seen states
        L, J = (T - K @ Z)[kept, kept], (H - K @ G)[kept]
        drive = T[hidden, kept] @ P[kept, kept] @ L.T + H[hidden] @ J.T
        size = abs(T).max() * abs(P).max() + abs(H).max(initial=0.0) ** 2
        if abs(drive).max(initial=0.0) > 1e-13 * size:
            P[hidden, kept] = _stein(T[hidden, hidden], L.T, drive)
            P[kept, hidden] = P[hidden, kept].T
        F, K = _gain(T, Z, H, G, P)
    return P, K, F


def steady_state(system: Realization, T: FloatArray, Z: FloatArray) -> SteadyState:
    """The solution in the caller's basis, in which the system has the matrices T and Z."""
    P, K, F = solve(system)
    cov = system.mark_unbounded(system.basis @ P @ system.basis.T, system.states, always=True)
    gain = system.basis @ K
    return SteadyState(
        cov=cov, gain=gain, innovation_cov=F, closed_loop=T - gain @ Z, bounded=not system.hidden
    )


def _gain(
    T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray, P: FloatArray
) -> tuple[FloatArray, FloatArray]:
    F = Z @ P @ Z.T + G @ G.T
    W = _whitener(F)
    return F, (T @ P @ Z.T + H @ G.T) @ W.T @ W


def _whitener(F: FloatArray) -> FloatArray:
    """W with W F W' = I, and a row for each direction in which F has any variance."""
    root = np.sqrt(np.where(np.diag(F) > 0, np.diag(F), np.inf))
    values, vectors = np.linalg.eigh(F / root / root[:, None])
    return (vectors[:, values > 1e-12] / np.sqrt(values[values > 1e-12])).T / root


def _strong(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> FloatArray:
    """Solve for the excess over a few steps from P = 0, which have given F its full rank.

    That excess obeys a Riccati equation with a regular, uncorrelated observation noise.
    """
    m = len(T)
    if m == 0:
        return np.zeros((0, 0))
    root = np.zeros((m, 0))
    for _ in range(m + 1):
        state, output = np.hstack([T @ root, H]), np.hstack([Z @ root, G])
        output[abs(output) < 1e-13 * np.hstack([abs(Z) @ abs(root), abs(G)])] = 0.0
        W = _whitener(output @ output.T)
        K = state @ (W @ output).T @ W
        base, left = root @ root.T, state - K @ output
        scale = (state**2).sum(axis=1)
        if len(W) == len(Z):
            break
        sizes = np.sqrt(np.where(scale > 0, scale, 1.0))[:, None]
        vectors, strengths, _ = np.linalg.svd(left / sizes, full_matrices=False)
        root = (sizes * vectors * strengths)[:, strengths > 1e-10]
    change = left @ left.T - base
    D = factor(change, np.diag(base) + np.diag(left @ left.T) + 1e-10 * scale, 1e-13)
    # Combinations of y that are left with no noise pin down all that they can see.
    exact = complement((W @ output @ output.T).T).T
    pinned = exact @ Z
    pinned[abs(pinned) < 1e-10 * abs(exact) @ abs(Z)] = 0.0
    V = complement(seen(T - K @ Z, pinned))
    return base + V @ _regular(V.T @ (T - K @ Z) @ V, W @ Z @ V, V.T @ D) @ V.T if V.size else base


def _regular(T: FloatArray, Z: FloatArray, D: FloatArray) -> FloatArray:
    """The strong solution for state noise D D' and unit, uncorrelated observation noise."""
    units = balance(T, Z, D, np.eye(len(Z)))
    T, Z, D = T * units / units[:, None], Z * units, D / units[:, None]
    reached = seen(T.T, D.T)
    rest = complement(reached)
    modes = Modes(rest.T @ T @ rest)
    V = np.hstack([reached, rest @ modes.subspace(modes.outside)])
    if V.shape[1] == 0:
        return np.zeros_like(T)
    scale = np.linalg.norm(Z) or 1.0 / (np.linalg.norm(D) or 1.0)
    X = _stabilizing(V.T @ T @ V, Z @ V / scale, V.T @ D * scale) / scale**2
    return V @ X @ V.T * units * units[:, None]


def _stabilizing(T: FloatArray, Z: FloatArray, D: FloatArray) -> FloatArray:
    """By doubling, which takes the recursion from P = 0 through 2^k steps in k rounds.

    It keeps its digits where a small noise leaves the closed loop near the circle. From zero it
    cannot find the variance of an explosive mode that no noise reaches: SciPy's solver can.
    """
    identity, modes = np.eye(len(T)), Modes(T)
    if modes.outside.any():
        try:
            return scipy.linalg.solve_discrete_are(T.T, Z.T, D @ D.T, np.eye(len(Z)))
        except (np.linalg.LinAlgError, ValueError) as error:
            raise ValueError(
                "the steady state is too ill-conditioned to compute; follow riccati(steps) instead"
            ) from error
    A, information, P = T.T, Z.T @ Z, D @ D.T
    for _ in range(100):
        lu = scipy.linalg.lu_factor(identity + information @ P)
        forward, spread = scipy.linalg.lu_solve(lu, A), scipy.linalg.lu_solve(lu, information)
        change = A.T @ P @ forward
        A, information, P = A @ forward, information + A @ spread @ A.T, P + (change + change.T) / 2
        if (abs(np.diag(change)) <= 1e-16 * abs(np.diag(P)) + 1e-30 * abs(P).max()).all():
            break
    return P


def _stein(A: FloatArray, B: FloatArray, C: FloatArray) -> FloatArray:
    """X = A X B + C, as the limit of that recursion."""
    growth, decay = (abs(np.linalg.eigvals(M)).max() for M in (A, B))
    if growth * decay > 1 - 1e-10:
        raise ValueError(
            f"the gain has no limit: an unseen mode grows by {growth:.6g} a step, and the errors "
            f"that feed it shrink only by {decay:.6g}; use riccati(steps)"
        )
    A, B, X = A / growth, B * growth, C
    for _ in range(42):
        A, B, X = A @ A, B @ B, X + A @ X @ B
        if abs(B).max() < 1e-40:
            break
    return X
