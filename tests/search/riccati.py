"""The Riccati recursion in 150 digits: step by step, and at any horizon by doubling."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
from kfarma.replications.common.exact import solve

from tests.search import precise
from tests.search.judging import Comparison

_DOUBLINGS = 48  # 3e14 steps, after which even a distance that falls like 1/t has gone
_NEGLIGIBLE = Decimal("1e-50")


class System(NamedTuple):
    """x⁺ = Fx + w and y = H′x + v, with var(w) = Q, var(v) = R and cov(w, v) = S."""

    F: np.ndarray
    H: np.ndarray
    Q: np.ndarray
    R: Decimal
    S: np.ndarray

    def variance(self, P):
        return self.H @ P @ self.H + self.R

    def gain(self, P):
        return (self.F @ (P @ self.H) + self.S) / self.variance(P)

    def loop(self, P):
        return self.F - np.outer(self.gain(P), self.H)

    def step(self, P, is_seen=True):
        """(3.3e) of Burridge and Wallis."""
        K = self.gain(P)
        return self.F @ P @ self.F.T + self.Q - np.outer(K, K * self.variance(P) * int(is_seen))

    def stationary_cov(self):
        """The sum of F^i Q F′^i."""
        P, power = self.Q, self.F
        while abs(power).max() > _NEGLIGIBLE:
            P, power = P + power @ P @ power.T, power @ power
        return P

    def _doubling(self, start):
        """P at the times 1, 2, 4, ..., each with the product of the closed loops until then.

        P less its start follows a Riccati recursion from zero, whose steps compose exactly.
        """
        A, X = self.loop(start), self.step(start) - start
        G = np.outer(self.H, self.H) / self.variance(start)
        for _ in range(_DOUBLINGS):
            yield start + X, A
            WA, WX = np.hsplit(solve(precise.identity(len(A)) + X @ G, np.hstack([A, X])), 2)
            A, G, X = A @ WA, G + A.T @ G @ WA, X + A @ WX @ A.T

    def path(self, start, doublings):
        """The times 1, 2, 4, ..., 2^doublings, and P at each."""
        times = 2 ** np.arange(doublings + 1)
        return times, np.array([P for _, (P, _) in zip(times, self._doubling(start), strict=False)])

    def limit(self, start):
        for P, A in self._doubling(start):
            if abs(A).max() < _NEGLIGIBLE:
                return P
        return P


def pearlman(phi, theta, sigma2=1.0):
    """An ARMA model with max(p, q, 1) states."""
    m = max(phi.size - 1, theta.size - 1, 1)
    G, R = precise.padded(theta[1:], m) - precise.padded(phi[1:], m), Decimal(sigma2)
    return System(precise.companion(phi, m), precise.identity(m)[0], R * np.outer(G, G), R, R * G)


def covariances(computed, expected, noise_var, slack=0.0):
    """An entry's scale is the product of two standard deviations, which include the noise's."""
    deviations = np.sqrt(abs(np.diagonal(expected, 0, -2, -1).astype(float)) + float(noise_var))
    return Comparison(computed, expected, deviations[..., None] * deviations[..., None, :], slack)
