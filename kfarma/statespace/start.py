"""The distribution of the first state."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..core.interrupts import interruptibly
from ..core.types import BoolArray, FloatArray
from ..kernels.numbers.precision import COSTS, DoubleDouble, Wide
from ..kernels.statespace.lyapunov import DOUBLINGS, solve_lyapunov, solve_precisely
from .modes import Modes, complement
from .noise import factor

_CLEARLY_STABLE = 12  # doublings: enough for roots up to about 0.99
_MOST_WIDE_STATES = 60


class Start(NamedTuple):
    mean: FloatArray
    cov: FloatArray
    diffuse: FloatArray  # rows that span the diffuse directions


class Origin(NamedTuple):
    """Where a start comes from."""

    is_stationary: bool  # whether cov is the stationary covariance of the other directions
    is_invariant: bool  # whether the diffuse directions also stay as they are over time
    loss: float = 1.0  # the factor by which rounding grew in solving for cov


def is_clearly_stable(T: FloatArray) -> bool:
    """A test that is far quicker than finding the modes."""
    return _solve(np.array(T, order="C"), np.zeros(T.shape), _CLEARLY_STABLE) < np.inf


def _solve(T: FloatArray, P: FloatArray, doublings: int) -> float:
    return interruptibly(partial(solve_lyapunov, T, P, doublings), doublings * len(T) ** 3)


def stationary(
    T: FloatArray, H: FloatArray, drive: FloatArray, diffuse: FloatArray
) -> tuple[Start, float]:
    """The start that is diffuse along these rows, and otherwise stationary.

    `drive` is the mean of what is added to the state at each step. Also returns the factor by
    which rounding has grown in the covariance.
    """
    projection = projection_without(diffuse)
    stable_T, stable_H = projection @ T @ projection, projection @ H
    cov = stable_H @ stable_H.T
    growth = _solve(stable_T, cov, 2 * DOUBLINGS)
    if growth == np.inf:  # rounding has pushed a cluster of roots across the circle
        cov = precise_terms(stable_T, stable_H)[0]
    mean = np.zeros(len(T))
    if drive.any():
        mean[:] = np.linalg.solve(np.eye(len(T)) - stable_T, projection @ drive)
    return Start(mean, cov, diffuse), min(growth, 1e8) ** 2


def check_rest_is_stable(T: FloatArray, marked: BoolArray) -> None:
    """Refuse a start in which states that are not marked diffuse have no distribution."""
    rest = T[~marked][:, ~marked]
    if not rest.size or is_clearly_stable(rest):
        return
    modes = Modes(scipy.linalg.matrix_balance(rest, permute=False)[0])
    if modes.unstable.any():
        raise ValueError(
            "the states that diffuse does not mark have no stationary distribution, since their "
            f"transition has a root of modulus {abs(modes.values).max():.6g}; mark them too, or "
            "give initial_cov"
        )


def projection_without(diffuse: FloatArray) -> FloatArray:
    """The orthogonal projection that removes these rows' directions."""
    rest = complement(diffuse.T)
    return rest @ rest.T


def precise_terms(T: FloatArray, H: FloatArray) -> FloatArray:
    """Matrices whose sum solves P = T P T' + H H' far beyond the digits of float64."""
    precision = Wide() if len(T) <= _MOST_WIDE_STATES and T.any() else DoubleDouble()
    run = partial(solve_precisely, T, np.ascontiguousarray(H), 2 * DOUBLINGS, precision)
    return interruptibly(run, COSTS[type(precision)] * DOUBLINGS * len(T) ** 3)


def precise_stationary(T: FloatArray, H: FloatArray, projection: FloatArray) -> FloatArray:
    """The stationary covariance as a sum of terms, in which small directions keep their digits."""
    return precise_terms(projection @ T @ projection, projection @ H)


def precise_given(cov: FloatArray) -> FloatArray:
    """A covariance as a sum of terms that is exactly singular, if it is so within rounding."""
    root = factor(cov)
    if root.shape[1] == np.count_nonzero(cov.diagonal()):
        return cov[None]
    return precise_terms(np.zeros(cov.shape), root)
