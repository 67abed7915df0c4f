"""The recursions of Morf, Sidhu and Kailath (1974) in the max(p, q) form: O(m) a step.

From a stationary start P[t+1] - P[t] = -W W' / F has rank one, so no matrix is needed. The gain is
kept as c = F (K - phi). For an invertible model c tends to theta and F to 1 (de Jong and Penzer
2000, §3).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear, copy
from ..compiler.jit import Array, inner, step
from ..numbers import Number, is_zero, value
from .akaike import autocovariance, right_side


class State(NamedTuple):
    """The vectors of the recursion. F goes beside them, since a tuple cannot change."""

    c: Array
    W: Array  # with a spare zero at its end
    theta: Array  # padded to the length of c


@step
def start(phi: Array, theta: Array, m: int) -> tuple[State, Number]:
    """The m-vectors of the first step, and its F: the variance of the series."""
    p = phi.size
    C = right_side(phi, theta, m + 1)
    gamma = autocovariance(phi, C, p + 1)
    memory = np.empty(2 * m + 1, phi.dtype)
    c = C[1 : m + 1]
    W = memory[0 : m + 1]
    padded_theta = memory[m + 1 : 2 * m + 1]
    copy(theta, padded_theta)
    for j in range(p):
        if not is_zero(phi[j]):
            for i in range(j):
                c[i] += phi[j] * gamma[j - i]
    for i in range(m):
        W[i] = c[i] + gamma[0] * phi[i] if i < p else c[i]
    W[m] = 0.0
    return State(c, W, padded_theta), gamma[0]


@inner
def advance(c: Array, W: Array, F: Number, inverse_F: Number) -> Number:
    """One step, in place. Returns the next F."""
    head = W[0]
    rho = head * inverse_F
    for i in range(c.size):
        gain = c[i]
        change = W[i + 1]
        c[i] = gain - rho * change
        W[i] = change - rho * gain
    return F - rho * head


@inner
def snap_to_limit(state: State, F: Number, tolerance: float, test_W: bool) -> Number:
    """Put the recursion exactly at its limit, if it is within `tolerance` of it. Returns F.

    F - 1 is the distance. Rounding can leave it a little above, so with `test_W` a vanished W
    counts too. A non-invertible model has another limit, and only has W cleared of denormals.
    """
    c, W, theta = state
    distance = value(F - 1.0)
    if not distance < tolerance:
        if not test_W:
            return F
        norm = 0.0
        for i in range(W.size):
            norm += value(W[i]) * value(W[i])
        if not norm < tolerance * tolerance:
            return F
    at_limit = distance < 1e-9
    for i in range(c.size):
        W[i] = 0.0
        if at_limit:
            c[i] = theta[i]
    return 0.0 * F + 1.0 if at_limit else F


@inner
def has_converged(F: Number) -> bool:
    """Whether `snap_to_limit` has put the recursion at its limit."""
    return value(F - 1.0) == 0.0


@inner
def covariance(state: State, F: Number, P: Array) -> None:
    """Rebuild the upper triangle of the current P, which has a spare row and column of zeros."""
    c, W, theta = state
    clear(P)
    for i in range(c.size - 1, -1, -1):
        psi = c[i] / F
        rho = W[i] / F
        for j in range(i, c.size):
            P[i, j] = P[i + 1, j + 1] + theta[i] * theta[j] - psi * c[j] + rho * W[j]
