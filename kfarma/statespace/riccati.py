"""The stabilising solution of the algebraic Riccati equation, by doubling, and checked."""

from typing import NamedTuple

import numpy as np

from ..core.errors import AccuracyWarning, warn
from ..core.types import FloatArray
from ..kernels.statespace.residual import riccati_residual
from .modes import Modes

_ROUNDS = 120  # of doubling
_REFINEMENTS = 8
_SETTLED = 1e-10
_RESIDUAL = 1e-10
_PROMISED = 1e-7
UNSOLVED = "the steady state is too ill-conditioned to compute; follow riccati(steps) instead"


class Equation(NamedTuple):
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


def stabilising(equation: Equation) -> FloatArray:
    """For a system in balanced units, whose solution and F are both positive definite."""
    T, Z, _, _ = equation
    if not len(T):
        return np.zeros((0, 0))
    with np.errstate(all="ignore"):
        for guess in (_low_guess, _high_guess):
            try:
                P, last_change = _refined(equation, guess(equation))
                K = equation.gain(P)
                if equation.holds(P, K, _RESIDUAL) and not Modes(T - K @ Z).outside.any():
                    break
            except (np.linalg.LinAlgError, ValueError):
                continue
        else:
            raise ValueError(UNSOLVED)
    if last_change > _PROMISED:
        warn(
            f"the steady state is in doubt by a share of about {last_change:.0e}: its closed loop "
            "is so near the unit circle that the solution does not settle",
            AccuracyWarning,
        )
    return P


def _low_guess(equation: Equation) -> FloatArray:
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


def _high_guess(equation: Equation) -> FloatArray:
    return np.eye(len(equation.T)) * max(1.0, abs(equation.H).max(initial=0.0) ** 2)


def _refined(equation: Equation, P: FloatArray) -> tuple[FloatArray, float]:
    """Start again from each limit until it stays put. Also returns the last change."""
    for _ in range(_REFINEMENTS + 1):
        change = _change_to_limit(equation, P)
        P = P + change
        sizes = equation.sizes(P)
        relative = float(abs(change / np.outer(sizes, sizes)).max())
        if relative < _SETTLED:
            break
    return P, relative


def _change_to_limit(equation: Equation, P: FloatArray) -> FloatArray:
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
