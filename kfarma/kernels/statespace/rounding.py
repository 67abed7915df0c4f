"""How large the rounding errors in P have grown.

Each step rounds P by about epsilon times its entries, and those errors then pass through the
closed loop as the errors of the state do. A probe follows them at O(M) a step: it takes random
shocks of the size of P's entries, and its square is then the scale of the errors.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, routine, step
from ..compiler.primitives import by_reference
from ..numbers import Number, value
from . import dense, sparse
from .sparse import Matrix, Varying
from .status import Status
from .system import zeros

_LONG_ROW = 32  # from which three vectorised sums are quicker than one plain pass
_MEMORY = 0.1  # of the scale, lest a probe that passes through zero hide an error


class Rounding(NamedTuple):
    probe: Array
    scale: Array  # the error in P[j, j] is about epsilon times scale[j]
    variances: Array  # the diagonal of P before this time's data


@step
def start(M: int, like: Array) -> Rounding:
    """No errors yet."""
    sizes = np.empty((2, M))
    dense.fill(sizes[0], 0.0)
    return by_reference(Rounding(zeros(1, M, like)[0], sizes[0], sizes[1]))


@inner
def random_sign(status: Status) -> float:
    """A number between 0.5 and 1.5 in size, of either sign."""
    status.seed = (status.seed * 1103515245 + 12345) & 0x7FFFFFFF
    uniform = status.seed * 2.0**-30 - 1.0
    return uniform + np.copysign(0.5, uniform)


@inner
def measure(rounding: Rounding, P: Array) -> None:
    """Take the scale at the start of a time."""
    for j in range(P.shape[0]):
        probed = value(rounding.probe[j])
        rounding.variances[j] = abs(value(P[j, j]))
        rounding.scale[j] = rounding.variances[j] + probed * probed + _MEMORY * rounding.scale[j]


@inner
def project(rounding: Rounding, C: Matrix, i: int, a: Array) -> tuple[Number, Number, float]:
    """z a, z times the probe, and the scale of the rounding in z P z'."""
    probe, scale = rounding.probe, rounding.scale
    if a.size >= _LONG_ROW and C.is_dense:
        row = C.full[i]
        terms = dense.weighted_squares(row, scale)
        return dense.called_dot(row, a), dense.called_dot(row, probe), terms
    predicted = probed = 0.0
    terms = 0.0
    for k in range(C.starts[i], C.starts[i + 1]):
        z, j = C.entries[k], C.columns[k]
        predicted += z * a[j]
        probed += z * probe[j]
        terms += value(z) * value(z) * scale[j]
    return predicted, probed, terms


@routine
def advance(rounding: Rounding, A: Varying, t: int, work: Array, status: Status) -> None:
    """Add this time's errors, and take the probe to the next time."""
    for j in range(rounding.probe.size):
        rounding.probe[j] += random_sign(status) * np.sqrt(rounding.variances[j])
    sparse.apply(sparse.at(A, t), rounding.probe, work)
