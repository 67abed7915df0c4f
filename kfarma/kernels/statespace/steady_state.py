"""A step of the mean once the gains are steady.

Element by element, each innovation waits for the one before it. But the whole step is one linear
map from (x, y) to the next x and the innovations, so a small system gets that map as a table.
"""

from typing import NamedTuple

from ..compiler.jit import Array, inner, routine, step
from ..compiler.primitives import by_reference
from . import dense, sparse
from .covariance import Covariance
from .sparse import Matrix, row_for
from .system import Model, predict_mean, zeros

_LARGEST_TABLE = 10  # states and series together


class Steady(NamedTuple):
    table: Array  # (m + p, m + p), or empty for a larger system
    given: Array  # x, and then y less its mean
    v: Array  # (p,): the latest innovations
    unit: Array  # (M,): work space


@step
def start(model: Model) -> Steady:
    """Room for the table."""
    _, p, M = model.C.full.shape
    size = model.system.A.shape[1] + p
    rows = size if size <= _LARGEST_TABLE and not model.has_hidden else 0
    buffer = zeros(rows + 3, max(size, M), model.H)
    return by_reference(
        Steady(buffer[0:rows], buffer[rows][0:size], buffer[rows + 1][0:p], buffer[rows + 2][0:M])
    )


@inner
def _observe(C: Matrix, k: Array, a: Array, v: Array) -> None:
    """Update a with each element in turn. v comes in as y less its mean."""
    for i in range(v.size):
        v[i] -= sparse.dot(C, i, a)
        dense.add(v[i], k[i], a)


@routine
def tabulate(steady: Steady, model: Model, cov: Covariance) -> None:
    """Take a step from each unit vector."""
    table, a, v = steady.table, steady.unit, steady.v
    A = sparse.at(model.A, 0)
    m = model.system.A.shape[1]
    for column in range(table.shape[0]):
        dense.fill(a, 0.0)
        dense.fill(v, 0.0)
        if column < m:
            a[column] = 1.0
        else:
            v[column - m] = 1.0
        _observe(sparse.at(model.C, 0), cov.k, a, v)
        for row in range(table.shape[0]):
            table[row, column] = sparse.dot(A, row, a) if row < m else v[row - m]


@routine
def _by_table(steady: Steady, state_mean: Array, a: Array) -> None:
    table, given, v = steady.table, steady.given, steady.v
    m = state_mean.size
    for j in range(given.size):
        given[j] = a[j] if j < m else v[j - m]
    for row in range(given.size):
        total = table[row, given.size - 1] * given[given.size - 1]
        for j in range(given.size - 2, -1, -1):  # x comes last, as it is what the step waits for
            total += table[row, j] * given[j]
        if row < m:
            a[row] = total + state_mean[row]
        else:
            v[row - m] = total


@inner
def advance(steady: Steady, model: Model, cov: Covariance, t: int, y: Array, a: Array) -> None:
    """Take a through the complete data of time t, and leave their innovations in `steady.v`."""
    obs_mean, state_mean = model.system.obs_mean, model.system.state_mean
    for i in range(y.size):
        steady.v[i] = y[i] - obs_mean[row_for(obs_mean, t), i]
    if steady.table.size:
        _by_table(steady, state_mean[row_for(state_mean, t)], a)
    else:
        _observe(sparse.at(model.C, 0), cov.k, a, steady.v)
        predict_mean(model, t, a, cov.vector)
