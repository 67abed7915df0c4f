"""The paper's examples, for the claims of several of its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.textbook import Path, System

SIGMA2 = 2.0


def arma11(phi: float, theta: float, sigma2: float = SIGMA2) -> kf.ARIMA:
    """(2.1), whose θ has the other sign."""
    return kf.ARIMA([phi], [-theta], sigma2=sigma2)


def filtered(
    model: kf.ARIMA, y: ArrayLike, start: ArrayLike | None, mean: ArrayLike | None = None
) -> kf.filters.Steps:
    """The filter of §2.1 and §4, which never collapses here. `start` is the first covariance, a
    multiple of the identity, or None for the stationary one."""
    if isinstance(start, int | float):
        start = start * np.eye(max(model.ar.size, model.ma.size))
    return kf.filters.pearlman(y, model.ar, model.ma, model.sigma2, mean, start, tolerance=0.0)


def covariances(model: kf.ARIMA, start: ArrayLike | None, steps: int) -> kf.filters.Steps:
    """The same, for the quantities that do not depend on the data."""
    return filtered(model, np.zeros(steps), start)


def closed_loop(model: kf.ARIMA, gain: FloatArray) -> FloatArray:
    """F̃ of (4.5)."""
    return reference.companion(np.pad(model.ar, (0, gain.size - model.ar.size)) - gain)


class Arma(NamedTuple):
    """An ARMA(3,3) of §4, by the roots of its MA part."""

    roots: Sequence[complex]
    ar: Sequence[float] = (0.9, -0.5, 0.1)

    @property
    def model(self) -> kf.ARIMA:
        return kf.ARIMA(self.ar, reference.from_roots(self.roots), sigma2=SIGMA2)

    @property
    def F(self) -> FloatArray:
        return reference.companion(self.ar)

    @property
    def F_theta(self) -> FloatArray:
        return reference.companion(-reference.from_roots(self.roots))

    @property
    def G(self) -> FloatArray:
        return np.array(self.ar) + reference.from_roots(self.roots)

    def weights(self, j: int, n: int = 8, gain: FloatArray | None = None) -> list[float]:
        """(4.6), with another vector in the place of G if one is given."""
        ahead = reference.power(self.F, j - 1)[0]
        gain = self.G if gain is None else gain
        return [ahead @ reference.power(self.F_theta, i) @ gain for i in range(n)]


INSIDE = Arma([0.7, -0.3 + 0.5j, -0.3 - 0.5j])
ON = Arma([1.0, -0.3 + 0.5j, -0.3 - 0.5j])
OUTSIDE = Arma([0.7, -0.75 + 1.25j, -0.75 - 1.25j])
FLIPPED = Arma([0.7, 1 / (-0.75 + 1.25j), 1 / (-0.75 - 1.25j)])


# The stationary components of §5.2.
SEASONAL = kf.ARIMA([0.0, -0.8], [0.3], sigma2=0.5)
CYCLE = kf.ARIMA([0.9], [0.4])


def stacked(*parts: kf.ARIMA, noise_var: float = 1.0) -> System:
    """(5.2): each component's past values and shocks. The first state is the first component."""
    transitions, noise_covs, designs = [], [], []
    for part in parts:
        p, q = part.ar.size, part.ma.size
        F = np.eye(p + q, k=-1)
        F[0] = np.append(part.ar, part.ma)
        F[p : p + 1] = 0.0
        G = np.isin(np.arange(p + q), (0, p))
        transitions.append(F)
        noise_covs.append(part.sigma2 * np.outer(G, G))
        designs.append(np.eye(1, p + q)[0])
    F, Q = linalg.block_diag(*transitions), linalg.block_diag(*noise_covs)
    return System(F, np.concatenate(designs), Q, noise_var)


def components(S: kf.ARIMA, C: kf.ARIMA, noise_var: float = 1.0) -> kf.Components:
    """(5.1) in kfarma."""
    return kf.Components({"S": S, "C": C}, noise_var)


def whitening(system: System, steady: Path, n: int) -> FloatArray:
    """The first n coefficients of w̃(z) of (5.12)."""
    past = [system.H @ reference.power(steady.loop, i) @ steady.gain for i in range(n - 1)]
    return np.append(1, np.negative(past))


def colouring(system: System, steady: Path, n: int) -> FloatArray:
    """Those of its inverse w(z), which makes y from the innovations as in (5.5)."""
    past = [system.H @ reference.power(system.F, i) @ steady.gain for i in range(n - 1)]
    return np.append(1.0, past)


def smoother_gains(system: System, steady: Path, lead: int) -> FloatArray:
    """The rows C_i = P F̃′^i H / Σ of (5.14), for i up to the lead."""
    ahead = [reference.power(steady.loop.T, i) @ system.H for i in range(lead + 1)]
    return np.asarray(np.array(ahead) @ steady.cov / steady.variance)


def whitened(system: System, steady: Path, series: ArrayLike) -> FloatArray:
    """A power series times w̃(z), to as many terms."""
    n = np.size(series)
    return np.convolve(np.asarray(series), whitening(system, steady, n))[:n]


def classical_weights(
    system: System, steady: Path, P: FloatArray, lead: int, lags: int
) -> FloatArray:
    """(5.20) for the first state, or (5.22) if P is its sum of F^i GQG′ F̃′^i."""
    ahead = [reference.power(steady.loop.T, j) @ system.H for j in range(lead, 0, -1)]
    behind = [reference.power(system.F, j)[0] for j in range(lags + 1)]
    inside = [P[0] @ x for x in ahead] + [row @ P @ system.H for row in behind]
    return np.asarray(whitened(system, steady, inside) / steady.variance)


def partial_sum(system: System, steady: Path, terms: int) -> FloatArray:
    """The first terms of that sum."""
    total, term = np.zeros_like(system.Q), system.Q
    for _ in range(terms):
        total = total + term
        term = system.F @ term @ steady.loop.T
    return total


class TwinRoots(NamedTuple):
    """§6: two AR(1) components with the same φ, in unit noise."""

    phi: float
    variances: Sequence[float] = (1.0, 2.0)

    @property
    def system(self) -> System:
        return System(self.phi * np.eye(2), np.ones(2), np.diag(self.variances), 1.0)

    def in_kfarma(self, basis: ArrayLike = ((1, 0), (0, 1))) -> kf.StateSpace:
        """With the state `basis` times (S, C), from the variances FIRST."""
        M = np.asarray(basis, float)
        F, H, Q, R, _ = self.system
        return System(F, np.linalg.solve(M.T, H), M @ Q @ M.T, R).in_kfarma(M @ FIRST @ M.T)

    def transformed(self, steps: int) -> Path:
        """The recursion (6.3) in plain NumPy, from FIRST. Its states are T times (S, C)."""
        F, H, Q, R, _ = self.system
        return System(F, H @ T, T @ Q @ T.T, R).riccati(T @ FIRST @ T.T, steps)

    @property
    def sum_variance(self) -> float:
        """The limit of the error variance of S + C, by (2.20)."""
        total = sum(self.variances)
        return float(np.roots([1, 1 - self.phi**2 - total, -total]).max())

    @property
    def gain(self) -> FloatArray:
        """The limit of the gain, from the fixed point of (6.3b)."""
        variance = self.sum_variance + 1
        second = self.variances[1] / (1 - self.phi**2 / variance)
        return self.phi * np.array([self.sum_variance - second, second]) / variance


FIRST = np.diag([4.0, 1.0])
T = np.array([[1.0, 1.0], [0.0, -1.0]])  # of (6.1), and its own inverse: it gives S + C and -C
