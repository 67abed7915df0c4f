"""A system with one series in plain NumPy, to check kfarma's general filter against.

The symbols are those of Burridge and Wallis (1986), §3.1: x⁺ = Fx + w and y = H′x + v, where w has
the covariance Q (their GQG′), v has the variance R, and S (their GS) is cov(w, v).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

ComplexArray = NDArray[np.complex128]


class Path(NamedTuple):
    """The filter's quantities at each time, or in the steady state at every time."""

    cov: FloatArray  # P, of the prediction's error
    variance: FloatArray  # Σ
    gain: FloatArray  # K
    loop: FloatArray  # F̃ = F - KH′


class Loadings(NamedTuple):
    """The states and the data as linear functions of all the noises, with their covariance."""

    states: FloatArray  # (n, m, noises)
    data: FloatArray  # (n, noises)
    cov: FloatArray

    def given(self, target: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and covariance of the rows `target`, given the first values y."""
        seen = self.data[: y.size]
        across = target @ self.cov @ seen.T
        weights = across @ np.linalg.inv(seen @ self.cov @ seen.T)
        return weights @ y, target @ self.cov @ target.T - weights @ across.T


class System(NamedTuple):
    F: FloatArray
    H: FloatArray
    Q: FloatArray
    R: float
    S: FloatArray | None = None

    def _cross_cov(self) -> FloatArray:
        return np.zeros(self.H.size) if self.S is None else self.S

    def _matrix(self, cov: ArrayLike) -> FloatArray:
        """A first covariance, which may be given as a multiple of the identity."""
        given = np.asarray(cov, float)
        return given * np.eye(self.H.size) if given.ndim == 0 else given

    def in_kfarma(
        self, cov: ArrayLike | None = None, mean: ArrayLike | None = None
    ) -> kf.StateSpace:
        """The same system for kfarma's filter, with this first covariance and mean."""
        first = None if cov is None else self._matrix(cov)
        return kf.StateSpace(self.F, self.H, self.Q, self.R, self.S, mean, first)

    def at(self, P: FloatArray) -> Path:
        """(3.3d), (3.3f) and (3.3j)."""
        variance = self.H @ P @ self.H + self.R
        gain = (self.F @ P @ self.H + self._cross_cov()) / variance
        return Path(P, variance, gain, self.F - np.outer(gain, self.H))

    def riccati(self, cov: ArrayLike, steps: int) -> Path:
        """The recursion (3.3e) as it stands, from the first covariance `cov`."""
        path = [self.at(self._matrix(cov))]
        for _ in range(steps - 1):
            P, variance, K, _ = path[-1]
            path.append(self.at(self.F @ P @ self.F.T + self.Q - variance * np.outer(K, K)))
        return Path(*map(np.array, zip(*path, strict=True)))

    def steady(self) -> Path:
        """The stabilizing solution, by SciPy's Hamiltonian method."""
        H, S = self.H[:, None], self._cross_cov()[:, None]
        return self.at(linalg.solve_discrete_are(self.F.T, H, self.Q, self.R, s=S))

    def predictions(self, cov: ArrayLike, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The predicted states and the innovations, by (3.3g) and (3.3i) from a mean of zero."""
        states = np.zeros((y.size, self.H.size))
        for t, K in enumerate(self.riccati(cov, y.size).gain[:-1]):
            states[t + 1] = self.F @ states[t] + K * (y[t] - self.H @ states[t])
        return states, y - states @ self.H

    def loadings(self, cov: ArrayLike, n: int) -> Loadings:
        """The joint distribution of n times. The noises are the first state, then each (w, v)."""
        m = self.H.size
        S = self._cross_cov()[:, None]
        pair = np.block([[self.Q, S], [S.T, np.array([[self.R]])]])
        identity = np.eye(m + n * (m + 1))
        noises = identity[m:].reshape(n, m + 1, -1)
        states = [identity[:m]]
        for t in range(n - 1):
            states.append(self.F @ states[t] + noises[t, :m])
        data = self.H @ np.array(states) + noises[:, m]
        return Loadings(np.array(states), data, linalg.block_diag(self._matrix(cov), *[pair] * n))


def images(matrix: FloatArray, columns: FloatArray) -> FloatArray:
    """The columns, and their images under the first powers of the matrix, side by side (§3.2)."""
    powers = [np.linalg.matrix_power(matrix, i) for i in range(len(matrix))]
    return np.column_stack([power @ columns for power in powers])


def has_full_rank(matrix: FloatArray, columns: FloatArray) -> bool:
    """Whether those images span everything: Definitions 1 and 2, as a rank."""
    return bool(np.linalg.matrix_rank(images(matrix, columns)) == len(matrix))


def in_range(matrix: FloatArray, columns: FloatArray) -> bool:
    """Whether they span the range of the matrix to the power n, its size: the criterion of §3.2."""
    spanned = images(matrix, columns)
    widened = np.column_stack([spanned, np.linalg.matrix_power(matrix, len(matrix))])
    return bool(np.linalg.matrix_rank(widened) == np.linalg.matrix_rank(spanned))


def started(system: kf.StateSpace, cov: ArrayLike, mean: ArrayLike | None = None) -> kf.StateSpace:
    """One of kfarma's forms, with another first covariance and mean."""
    copy = System(
        system.transition,
        system.design[0],
        system.state_cov,
        system.obs_cov[0, 0],
        system.cross_cov[:, 0],
    )
    return copy.in_kfarma(cov, mean)
