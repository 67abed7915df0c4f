"""The strong solution of the algebraic Riccati equation (Burridge and Wallis 1986, §3.2, §6).

`_deflate` finds the directions in which the solution is not zero, and `_stabilising` solves for
those by doubling. The result is checked against the whole equation before it is returned.
"""

from typing import NamedTuple

import numpy as np

from ..core.errors import AccuracyWarning, warn
from ..core.result import Result
from ..core.types import BoolArray, FloatArray
from ..kernels.statespace.equations import riccati_residual
from . import units
from .modes import Modes, complement, seen_subspace
from .realization import Realization

_RESIDUAL = 1e-9
_ON_THE_CIRCLE = 1e3  # the factor by which solving may have magnified rounding in the closed loop

_NO_RANK = 1e-10  # a smaller singular value, among matrices of norm about 1, counts as zero
_GROWN_ROUNDING = 30.0  # times that of one matrix, in the closed loop that is built from several

_ROUNDS = 120  # of doubling
_REFINEMENTS = 8
_SETTLED = 1e-10
_STABILISING_RESIDUAL = 1e-10
_PROMISED = 1e-7
_UNSOLVED = "the steady state is too ill-conditioned to compute; follow riccati(steps) instead"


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


class RiccatiSolution(NamedTuple):
    """The covariance of the predicted state, the gain, and the covariance of the innovations."""

    P: FloatArray
    K: FloatArray
    F: FloatArray


class _Equation(NamedTuple):
    """P = T P T' + H H' - K F K', for x+ = T x + H e and y = Z x + G e."""

    T: FloatArray
    Z: FloatArray
    H: FloatArray
    G: FloatArray

    def innovation_cov(self, P: FloatArray) -> FloatArray:
        """F."""
        return self.Z @ P @ self.Z.T + self.G @ self.G.T

    def gain(self, P: FloatArray) -> FloatArray:
        """K, for a regular F."""
        across = self.Z @ P @ self.T.T + self.G @ self.H.T
        return np.linalg.solve(self.innovation_cov(P), across).T.astype(float)

    def residual(self, P: FloatArray, K: FloatArray) -> FloatArray:
        """What a step with the gain K adds to P: L P L' + J J' - P."""
        A = np.hstack([self.T, self.H])
        C = np.hstack([self.Z, self.G])
        return riccati_residual(*(np.array(x, order="C") for x in (A, C, K, P)))

    def sizes(self, P: FloatArray) -> FloatArray:
        """A standard deviation for each state, against which errors in P are judged."""
        variances = abs(P.diagonal()) + (self.H**2).sum(axis=1)
        return np.sqrt(variances + 1e-6 * variances.max(initial=0.0)) + 1e-150

    def holds(self, P: FloatArray, K: FloatArray, tolerance: float) -> bool:
        """Whether P is positive semi-definite, and a fixed point of the step with the gain K."""
        sizes = self.sizes(P)
        terms = sizes + (abs(self.T) + abs(K) @ abs(self.Z)) @ sizes + abs(K) @ abs(self.G).sum(1)
        return bool(
            (abs(self.residual(P, K)) <= tolerance * np.outer(terms, terms)).all()
            and np.linalg.eigvalsh(P / np.outer(sizes, sizes)).min(initial=0.0) > -_PROMISED
        )


class _Deflation(NamedTuple):
    """Orthonormal bases, as columns."""

    states: FloatArray  # the range of the solution P
    series: FloatArray  # the range of F
    exact: FloatArray  # the other combinations of y, which the past fixes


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


def solve(realization: Realization) -> RiccatiSolution:
    """In the realization's own basis. The hidden block of P leaves out what is unbounded."""
    T, H = np.hsplit(realization.A, [len(realization.basis)])
    Z, G = np.hsplit(realization.C, [len(realization.basis)])
    hidden = realization.hidden_states
    kept = slice(0, hidden.start)
    P = np.zeros(T.shape)
    K = np.zeros(Z.T.shape)
    equation = _Equation(T[kept, kept], Z[:, kept], H[kept], G)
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
    return RiccatiSolution(P, K, Z @ P @ Z.T + G @ G.T)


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


def _solve_detectable(given: _Equation) -> tuple[FloatArray, FloatArray, FloatArray]:
    """P, K and a generalised inverse of F."""
    T, Z, H, G = given
    state = units.natural_units(units.magnitudes_of(T[None], Z[None], H[None], G[None]))
    series = abs(np.hstack([Z * state, G])).max(axis=1, initial=0.0)
    series[series == 0] = 1.0
    equation = _Equation(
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


def _solve_balanced(equation: _Equation) -> tuple[FloatArray, FloatArray, FloatArray]:
    T, Z, H, G = equation
    parts = _deflate(T, Z, H, G)
    V, W = parts.states, parts.series
    if V.shape[1] == len(T):  # a rotation would only blur the exact zeros
        V = np.eye(len(T))
    if W.shape[1] == len(Z):
        W = np.eye(len(Z))
    reduced = _Equation(V.T @ T @ V, W.T @ Z @ V, V.T @ H, W.T @ G)
    solution = _stabilising(reduced)
    P = V @ solution @ V.T
    P = (P + P.T) / 2
    inverse_F = W @ np.linalg.solve(reduced.innovation_cov(solution), W.T)
    K = (T @ P @ Z.T + H @ G.T) @ inverse_F
    if _explodes(equation, K):
        K += _gain_on_exact(T - K @ Z, Z, parts)
    if not equation.holds(P, K, _RESIDUAL) or _explodes(equation, K):
        raise ValueError(_UNSOLVED)
    return P, K, inverse_F


def _explodes(equation: _Equation, K: FloatArray) -> bool:
    """Whether the closed loop has a root outside the circle, by more than rounding explains."""
    T, Z, _, _ = equation
    terms = np.linalg.norm(abs(T) + abs(K) @ abs(Z))
    return bool(Modes(T - K @ Z, _ON_THE_CIRCLE * terms).outside.any())


def _gain_on_exact(L: FloatArray, Z: FloatArray, parts: _Deflation) -> FloatArray:
    """A gain that stabilises all that the exact combinations of y see.

    Their innovations are zero, so any gain on them is as good for P.
    """
    pinned = parts.exact.T @ Z
    pinned[abs(pinned) < 1e-10] = 0.0
    V = seen_subspace(L, pinned)
    states, series = V.shape[1], len(pinned)
    shocks = np.eye(states + series)
    equation = _Equation(V.T @ L @ V, pinned @ V, shocks[:states], shocks[states:])
    return V @ equation.gain(_stabilising(equation)) @ parts.exact.T


def _deflate(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> _Deflation:
    """The part of the state that stays uncertain however long the past, found before any solving.

    A Riccati solver fails where the solution is singular in certain ways: at the unit roots of a
    moving average, and where some series are exact functions of the others. Both are matters of
    geometry. The uncertain directions are those that shocks can reach without showing in y, and
    those that explode without showing in y. On them alone the equation has a stabilising solution.

    The system must be detectable, and in balanced units.
    """
    shocks = np.vstack([G, H])
    norms = np.linalg.norm(shocks, axis=0)
    shocks = _column_span(shocks[:, norms > 0] / norms[norms > 0], 1.0)  # only their span matters
    G, H = np.split(shocks, [len(Z)])
    scale = max(1.0, abs(T).max(initial=0.0))
    reached = np.zeros((len(T), 0))
    while True:  # the errors that are left after each step of the filter from P = 0
        state = np.hstack([T @ reached, H])
        output = np.hstack([Z @ reached, G])
        series = _column_span(output, 1.0)
        showing = np.linalg.qr(output.T @ series)[0]
        left = _column_span(state @ complement(showing), scale)
        if series.shape[1] == len(Z) or left.shape[1] <= reached.shape[1]:
            break
        reached = left
    K = state @ showing @ np.linalg.solve(series.T @ output @ showing, series.T)
    L = T - K @ Z
    reached = seen_subspace(L.T, left.T)
    exact = complement(series)
    rest = complement(reached)
    pinned = _column_span((exact.T @ Z @ rest).T, 1.0).T
    rest = rest @ complement(seen_subspace(rest.T @ L @ rest, pinned))
    zeros = Modes(rest.T @ L @ rest, _GROWN_ROUNDING * np.linalg.norm(abs(T) + abs(K) @ abs(Z)))
    return _Deflation(np.hstack([reached, rest @ zeros.subspace(_explosive(zeros))]), series, exact)


def _column_span(x: FloatArray, scale: float) -> FloatArray:
    vectors, strengths, _ = np.linalg.svd(x, full_matrices=False)
    return vectors[:, strengths > _NO_RANK * scale]


def _explosive(zeros: Modes) -> BoolArray:
    """Which zeros lie outside the unit circle.

    Rounding scatters a repeated root on the circle to both sides, but leaves its product at 1.
    """
    logs = np.log(np.where(zeros.on, abs(zeros.values), 1.0))
    explosive = zeros.outside.copy()
    for cluster in zeros.clusters(zeros.on, width=0.1):
        if abs(logs[cluster].sum()) > 1e-8:
            explosive |= cluster & (logs > 0)
            if logs[cluster].min() < 0 < logs[cluster].max():
                warn(
                    "the steady state is uncertain by a share of about "
                    f"{2 * abs(logs[cluster]).sum():.0e}: rounding could carry some nearly equal "
                    "roots of the closed loop across the unit circle",
                    AccuracyWarning,
                )
    return explosive


def _stabilising(equation: _Equation) -> FloatArray:
    """The stabilising solution, in balanced units, where it and F are both positive definite."""
    T, Z, _, _ = equation
    if not len(T):
        return np.zeros((0, 0))
    with np.errstate(all="ignore"):
        for guess in (_low_guess, _high_guess):
            try:
                P, last_change = _refined(equation, guess(equation))
                K = equation.gain(P)
                if (
                    equation.holds(P, K, _STABILISING_RESIDUAL)
                    and not Modes(T - K @ Z).outside.any()
                ):
                    break
            except (np.linalg.LinAlgError, ValueError):
                continue
        else:
            raise ValueError(_UNSOLVED)
    if last_change > _PROMISED:
        warn(
            f"the steady state is uncertain by a share of about {last_change:.0e}: its closed loop "
            "is so near the unit circle that the solution does not settle",
            AccuracyWarning,
        )
    return P


def _low_guess(equation: _Equation) -> FloatArray:
    """A start from below, which keeps the digits of a small noise.

    The recursion cannot leave zero in an explosive mode that no noise reaches, so those get a
    variance. And it needs a regular F, which a singular observation noise has only later.
    """
    T, Z, H, G = equation
    P = np.zeros_like(T)
    for _ in range(len(T) + 1):
        F = equation.innovation_cov(P)
        K = (T @ P @ Z.T + H @ G.T) @ np.linalg.pinv(F, 1e-10, hermitian=True)
        if np.linalg.matrix_rank(F, 1e-10 * F.max(initial=0.0), hermitian=True) == len(F):
            break
        P = P + equation.residual(P, K)
    modes = Modes(T - K @ Z)
    explosive = modes.subspace(modes.outside)
    return P + explosive @ explosive.T


def _high_guess(equation: _Equation) -> FloatArray:
    return np.eye(len(equation.T)) * max(1.0, abs(equation.H).max(initial=0.0) ** 2)


def _refined(equation: _Equation, P: FloatArray) -> tuple[FloatArray, float]:
    """Start again from each limit until it stays put. Also returns the last change."""
    for _ in range(_REFINEMENTS + 1):
        change = _change_to_limit(equation, P)
        P = P + change
        sizes = equation.sizes(P)
        relative = float(abs(change / np.outer(sizes, sizes)).max())
        if relative < _SETTLED:
            break
    return P, relative


def _change_to_limit(equation: _Equation, P: FloatArray) -> FloatArray:
    """The recursion's limit less its start P. Each round doubles the number of steps taken.

    The difference obeys a Riccati equation of its own, whose observation noise is F.
    """
    T, Z, _, _ = equation
    K = equation.gain(P)
    A = (T - K @ Z).T
    information = Z.T @ np.linalg.solve(equation.innovation_cov(P), Z)
    change = equation.residual(P, K)
    for _ in range(_ROUNDS):
        both = np.linalg.solve(np.eye(len(T)) + information @ change, np.hstack([A, information]))
        forward, spread = np.hsplit(both, 2)
        more = A.T @ change @ forward
        change = change + (more + more.T) / 2
        information = information + A @ spread @ A.T
        A = A @ forward
        if not abs(A).max() > 1e-10:
            break
    return change
