"""The discrete Lyapunov equation P = T P T' + Q, by doubling."""

import numpy as np

from ..arrays import copy
from ..compiler.jit import Array, kernel
from ..numbers import value
from .dense import add_symmetric, multiply

DOUBLINGS = 30  # a root within about 4e-8 of the unit circle needs more
_NEGLIGIBLE = 1e-20


@kernel
def solve_lyapunov(T: Array, P: Array, doublings: int) -> float:
    """Replace P, which comes in as Q, by Q + T Q T' + T² Q T'² + ...

    Returns the largest entry in the powers of T that were formed: rounding grows by about its
    square. That is inf if the powers have not vanished after so many doublings.
    """
    m = T.shape[0]
    power = np.empty((m, m), P.dtype)
    for i in range(m):
        copy(T[i], power[i])
    work = np.empty((m, m), P.dtype)
    growth = 1.0
    for _ in range(doublings):
        multiply(power, P, work)
        add_symmetric(1.0, work, power, P)
        multiply(power, power, work)
        power, work = work, power
        largest = 0.0
        for i in range(m):
            for j in range(m):
                largest = max(largest, abs(value(power[i, j])))
        if largest <= _NEGLIGIBLE:
            return growth
        if not largest < 1e150:
            break
        growth = max(growth, largest)
    return np.inf
