"""A sum of ARIMA components as the kernels take it."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import Array, record, step
from ..polynomial import expand

# One component: its factors are factors[first_factor:end_factor], and its unstable AR polynomial is
# deltas[first_delta:end_delta].
PART = record(
    first_factor=np.int64,
    end_factor=np.int64,
    first_delta=np.int64,
    end_delta=np.int64,
    states=np.int64,
)


class Sum(NamedTuple):
    """The fields of each component's `Arma`, end to end."""

    coef: Array
    scales: Array  # the standard deviation of each component's shocks
    factors: Array  # of FACTOR, pointing into the whole of coef
    deltas: Array
    parts: Array  # of PART


@step
def polynomial(model: Sum, i: int, kind: int) -> Array:
    """The stable AR or the MA polynomial of component i."""
    part = model.parts[i]
    return expand(model.coef, model.factors[part.first_factor : part.end_factor], kind)
