"""The recursions of Morf, Sidhu and Kailath (1974) in the max(p, q) form: O(m) a step.

From a stationary start P[t+1] - P[t] = -W W' / F has rank one, so no matrix is needed. The gain is
kept as c = F (K - phi), which tends to theta. W has a spare zero at its end.
"""

from typing import Any

from ..compiler.jit import Array, inner, step
from ..numbers import is_zero
from . import blocks
from .akaike import autocovariance, right_side


@step
def start(phi: Array, theta: Array, c: Array, W: Array) -> Any:
    """Fill c and W for the first step, and return its F: the variance of the series."""
    p, m = phi.size, c.size
    C = right_side(phi, theta, m + 1)
    gamma = autocovariance(phi, C, p + 1)
    for i in range(m):
        c[i] = C[i + 1]
    for j in range(p):
        if not is_zero(phi[j]):
            for i in range(j):
                c[i] += phi[j] * gamma[j - i]
    for i in range(m):
        W[i] = c[i] + gamma[0] * phi[i] if i < p else c[i]
    W[m] = 0.0
    return gamma[0]


@inner
def advance(c: Array, W: Array, F: Any, inverse_F: Any) -> Any:
    """One step, in place. Returns the next F."""
    head = W[0]
    rho = head * inverse_F
    for i in range(c.size):
        gain, change = c[i], W[i + 1]
        c[i] = gain - rho * change
        W[i] = change - rho * gain
    return F - rho * head


@inner
def covariance(c: Array, W: Array, F: Any, theta: Array, P: Array) -> None:
    """Rebuild the upper triangle of the current P, which has a spare row and column of zeros."""
    m = c.size
    blocks.clear(P)
    for i in range(m - 1, -1, -1):
        psi, rho = c[i] / F, W[i] / F
        for j in range(i, m):
            P[i, j] = P[i + 1, j + 1] + theta[i] * theta[j] - psi * c[j] + rho * W[j]
