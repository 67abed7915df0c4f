"""The strong solution of the algebraic Riccati equation (Burridge and Wallis 1986, §3.2, §6).

deflation.py finds the directions in which it is not zero, and riccati.py solves for those. The
result is checked against the whole equation before it is returned.
"""

from typing import NamedTuple

import numpy as np

from ..core.result import Result
from ..core.types import FloatArray
from . import riccati, units
from .deflation import Deflation, deflate
from .modes import Modes, seen
from .realization import Realization
from .riccati import Equation

_RESIDUAL = 1e-9
_ON_THE_CIRCLE = 1e3  # the factor by which solving may have magnified rounding in the closed loop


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


class Solution(NamedTuple):
    P: FloatArray
    K: FloatArray
    F: FloatArray


def steady_state(realization: Realization, T: FloatArray, Z: FloatArray) -> SteadyState:
    """The solution in the caller's basis, in which the system has the matrices T and Z."""
    P, K, F = solve(realization)
    basis = realization.basis
    cov = realization.mark_unbounded(basis @ P @ basis.T, realization.states, always=True)
    return SteadyState(
        cov=cov,
        gain=basis @ K,
        innovation_cov=F,
        closed_loop=T - basis @ K @ Z,
        bounded=not realization.hidden,
    )


def solve(realization: Realization) -> Solution:
    """In the realization's own basis. The hidden block of P leaves out what is unbounded."""
    T, H = np.hsplit(realization.A, [len(realization.basis)])
    Z, G = np.hsplit(realization.C, [len(realization.basis)])
    hidden = realization.hidden_states
    kept = slice(0, hidden.start)
    P = np.zeros(T.shape)
    K = np.zeros(Z.T.shape)
    equation = Equation(T[kept, kept], Z[:, kept], H[kept], G)
    P[kept, kept], K[kept], inverse_F = _solve_detectable(equation)
    if realization.hidden:  # P = T P L' + H J' is linear in the block of hidden and seen states
        L = equation.T - K[kept] @ equation.Z
        J = equation.H - K[kept] @ G
        drive = T[hidden, kept] @ P[kept, kept] @ L.T + H[hidden] @ J.T
        share = realization.hidden_share
        unrelated = share @ P[kept, kept]  # if the errors in the hidden directions are independent
        size = abs(T).max() * abs(P).max() + abs(H).max(initial=0.0) ** 2
        rounding = 1e-13 * size * abs(share).max(initial=1.0)
        across = _across(T[hidden, hidden], L.T, drive, unrelated, rounding)
        P[hidden, kept], P[kept, hidden] = across, across.T
        P[hidden, hidden] = share @ across.T + (across - unrelated) @ share.T
        K[hidden] = (T[hidden] @ P @ Z.T + H[hidden] @ G.T) @ inverse_F
    return Solution(P, K, Z @ P @ Z.T + G @ G.T)


def _solve_detectable(given: Equation) -> tuple[FloatArray, FloatArray, FloatArray]:
    """P, K and a generalised inverse of F."""
    T, Z, H, G = given
    state = units.natural_units(units.sizes_of(T[None], Z[None], H[None], G[None]))
    series = abs(np.hstack([Z * state, G])).max(axis=1, initial=0.0)
    series[series == 0] = 1.0
    equation = Equation(
        T * state / state[:, None],
        Z * state / series[:, None],
        H / state[:, None],
        G / series[:, None],
    )
    P, K, inverse_F = _solve_balanced(equation)
    return (
        P * np.outer(state, state),
        K * state[:, None] / series,
        inverse_F / np.outer(series, series),
    )


def _solve_balanced(equation: Equation) -> tuple[FloatArray, FloatArray, FloatArray]:
    T, Z, H, G = equation
    parts = deflate(T, Z, H, G)
    V, W = parts.states, parts.series
    if V.shape[1] == len(T):  # a rotation would only blur the exact zeros
        V = np.eye(len(T))
    if W.shape[1] == len(Z):
        W = np.eye(len(Z))
    reduced = Equation(V.T @ T @ V, W.T @ Z @ V, V.T @ H, W.T @ G)
    solution = riccati.stabilising(reduced)
    P = V @ solution @ V.T
    P = (P + P.T) / 2
    inverse_F = W @ np.linalg.solve(reduced.innovation_cov(solution), W.T)
    K = (T @ P @ Z.T + H @ G.T) @ inverse_F
    if _explodes(equation, K):
        K += _gain_on_exact(T - K @ Z, Z, parts)
    if not equation.holds(P, K, _RESIDUAL) or _explodes(equation, K):
        raise ValueError(riccati.UNSOLVED)
    return P, K, inverse_F


def _explodes(equation: Equation, K: FloatArray) -> bool:
    """Whether the closed loop has a root outside the circle, by more than rounding explains."""
    T, Z, _, _ = equation
    terms = np.linalg.norm(abs(T) + abs(K) @ abs(Z))
    return bool(Modes(T - K @ Z, _ON_THE_CIRCLE * terms).outside.any())


def _gain_on_exact(L: FloatArray, Z: FloatArray, parts: Deflation) -> FloatArray:
    """A gain that stabilises all that the exact combinations of y see.

    Their innovations are zero, so any gain on them is as good for P.
    """
    pinned = parts.exact.T @ Z
    pinned[abs(pinned) < 1e-10] = 0.0
    V = seen(L, pinned)
    states, series = V.shape[1], len(pinned)
    shocks = np.eye(states + series)
    equation = Equation(V.T @ L @ V, pinned @ V, shocks[:states], shocks[states:])
    return V @ equation.gain(riccati.stabilising(equation)) @ parts.exact.T


def _across(
    A: FloatArray, B: FloatArray, C: FloatArray, guess: FloatArray, rounding: float
) -> FloatArray:
    """X = A X B + C. If that recursion does not settle, only a guess that it keeps will do."""
    growth, decay = (abs(np.linalg.eigvals(M)).max(initial=0.0) for M in (A, B))
    if C.size and growth * decay <= 1 - 1e-10:
        return _stein(A, B, C, growth)
    if abs(A @ guess @ B + C - guess).max(initial=0.0) <= rounding:
        return guess
    raise ValueError(
        f"the gain has no limit: an unseen mode grows by {growth:.6g} a step, and the errors "
        f"that feed it shrink only by {decay:.6g}; use riccati(steps)"
    )


def _stein(A: FloatArray, B: FloatArray, C: FloatArray, growth: float) -> FloatArray:
    """The limit of X = A X B + C, where `growth` is the size of A's largest root."""
    A = A / growth
    B = B * growth
    X = C
    for _ in range(42):
        X = X + A @ X @ B
        A = A @ A
        B = B @ B
        if abs(B).max() < 1e-40:
            break
    return X
