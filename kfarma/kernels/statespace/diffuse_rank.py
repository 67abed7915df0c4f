"""Whether an element of y meets a diffuse direction that no earlier one has met.

No fixed tolerance can tell. Yearly harmonics in daily data resolve their last direction with a
true loading of 1e-12 or far less, while a rotated system has loadings of 1e-16 that stand for zero.
So a twin of the directions runs on matrices that differ by a rounding: a loading is real if the
twin agrees on it. One that is not real is dropped, and the caller learns of the largest of those.
With `is_exact` the twin has the same matrices, and tells a loading only from errors of arithmetic.

The entries of δ are turned by a reflection at each such element, so that it loads on only one that
is new. The unresolved entries are thus always the last.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, called, inner, routine, step
from ..compiler.primitives import by_reference
from ..numbers import epsilon, sqrt, value
from . import dense, sparse
from .rounding import random_sign
from .sparse import Matrix, Varying
from .status import Status
from .system import Model, zeros

_INPUT_ROUNDING = 2.0**-51
_RESIDUE = 1e-14  # an entry this small beside its row may be all that rounding left of a zero
_UNDERFLOW = 1e-305
_REAL = 1e5  # a loading is real if it exceeds its uncertainty by this factor
_UNSURE = 1e10  # a loss that has a decision taken again in double-double
UNCLEAR = 1e-8  # past this uncertainty no rank is clear, and the matrices are taken as exact


class Twin(NamedTuple):
    A: Varying
    C: Varying
    columns: Array  # (M, d)
    V: Array  # (d,): the latest element's loadings
    norms: Array  # (d,): the largest entry of each unresolved column
    differences: Array  # (d,): and its largest difference from its twin
    mirror: Array  # (d,): work space
    faintest: float  # see System
    repeats: int  # see System
    input_rounding: float  # 0 if the matrices are exact, and only the arithmetic rounds


class Reflections(NamedTuple):
    """Reflection j swaps entry j of δ with entry pivots[j], and then mirrors it in mirrors[j]."""

    pivots: Array
    mirrors: Array


@step
def perturbed(x: Array, times: int, rounding: float, faintest: float) -> Array:
    """The first matrices of x, as another rounding might have left them.

    A number with a short mantissa, such as an integer, is taken to be exact. The change depends
    only on the place and the value, so a matrix that is repeated stays so.
    """
    out = np.empty((min(times, x.shape[0]), x.shape[1], x.shape[2]), x.dtype)
    for t in range(out.shape[0]):
        for i in range(x.shape[1]):
            largest = 0.0
            for j in range(x.shape[2]):
                largest = max(largest, abs(value(x[t, i, j])))
            for j in range(x.shape[2]):
                entry = value(x[t, i, j])
                change = 0.0
                if rounding > 0.0 and abs(entry) < _RESIDUE * faintest * largest:
                    change = 0.5
                elif np.float32(entry) != entry:
                    angle = 1e6 * np.log(abs(entry)) + 17.0 * i + 29.0 * j
                    change = rounding * 2 * np.sin(angle)
                out[t, i, j] = x[t, i, j] + change * x[t, i, j]
    return out


@step
def start(model: Model, columns: Array) -> Twin:
    """The twin of these first columns."""
    M, d = columns.shape
    times = 2**62 if d else 0
    rounding = 0.0 if model.system.is_exact else _INPUT_ROUNDING
    rows = np.empty((1, d, M), columns.dtype)
    dense.transpose(columns, rows[0])
    twin = zeros(M, d, columns)
    dense.transpose(perturbed(rows, 1, rounding, 1.0)[0], twin)
    vectors = zeros(2, d, columns)
    faintest = model.system.faintest
    A = perturbed(model.A.full, times, rounding, faintest if model.A.full.shape[0] > 1 else 1.0)
    C = perturbed(model.C.full, times, rounding, faintest if model.C.full.shape[0] > 1 else 1.0)
    return by_reference(
        Twin(
            A=sparse.compress(A, model.has_hidden),
            C=sparse.compress(C, model.has_hidden),
            columns=twin,
            V=vectors[0],
            norms=np.empty(d),
            differences=np.empty(d),
            mirror=vectors[1],
            faintest=faintest,
            repeats=model.system.repeats,
            input_rounding=rounding,
        )
    )


@routine
def measure(twin: Twin, columns: Array, hidden: Array, status: Status) -> float:
    """Take the norms at the start of a time, and give the twin a rounding error of its own.

    A column on which the twin disagrees altogether is what a singular transition has left of a
    direction that it wiped out. Returns the largest entry of the unresolved columns.
    """
    M, d = columns.shape
    norms, differences = twin.norms, twin.differences
    dense.fill(norms, 0.0)
    dense.fill(differences, 0.0)
    largest = 0.0
    for j in range(M):
        for c in range(status.resolved, d):
            entry = abs(value(columns[j, c]))
            if hidden[j]:
                largest = max(largest, entry)
            else:
                norms[c] = max(norms[c], entry)
                differences[c] = max(differences[c], abs(value(columns[j, c] - twin.columns[j, c])))
    for c in range(status.resolved, d):
        if 0.0 < norms[c] < _REAL * differences[c] and status.rank_error <= UNCLEAR:
            status.loss = max(status.loss, _UNSURE)
            norms[c] = 0.0
            for j in range(M):
                columns[j, c] = twin.columns[j, c] = columns[j, c] if hidden[j] else 0.0
        if norms[c] < _UNDERFLOW:
            status.has_lost_direction = True
        largest = max(largest, norms[c])
    for j in range(M):
        for c in range(status.resolved, d):
            if value(columns[j, c]) != 0.0:
                twin.columns[j, c] += epsilon(columns[j, c]) * norms[c] * random_sign(status)
    return largest


@routine
def find_pivot(twin: Twin, V: Array, row_norm: float, status: Status) -> int:
    """The largest real loading among the unresolved entries of V, or -1 if none is real."""
    pivot = -1
    least = min(status.least_pivot, twin.faintest)
    for c in range(status.resolved, V.size):
        loading = abs(value(V[c]))
        full = row_norm * twin.norms[c]
        uncertainty = abs(value(V[c] - twin.V[c]))
        uncertainty += (epsilon(V[c]) + twin.input_rounding * least) * full
        if status.rank_error > UNCLEAR:
            uncertainty = 1e2 / _REAL * epsilon(V[c]) * full
        if loading > _REAL * uncertainty and (pivot < 0 or loading > abs(value(V[pivot]))):
            pivot = c
    if pivot < 0:
        for c in range(status.resolved, V.size):
            if twin.norms[c] > 0.0 and abs(value(V[c])) > status.dropped * row_norm * twin.norms[c]:
                status.dropped = abs(value(V[c])) / (row_norm * twin.norms[c])
        if status.dropped > 1e-10:  # too large to drop unchecked
            status.loss = max(status.loss, _UNSURE)
        return pivot
    loading = abs(value(V[pivot]))
    for c in range(status.resolved, V.size):
        status.rank_error = max(status.rank_error, abs(value(V[c] - twin.V[c])) / loading)
    status.last_pivot = min(1.0, loading / (row_norm * twin.norms[pivot]))
    status.least_pivot = min(status.least_pivot, status.last_pivot)
    return pivot


@inner
def reflect(x: Array, first: int, pivot: int, mirror: Array) -> None:
    """Apply one reflection to the entries of x from `first` on."""
    x[first], x[pivot] = x[pivot], x[first]
    dense.called_add(-dense.called_dot(mirror[first:], x[first:]), mirror[first:], x[first:])


@routine
def concentrate(V: Array, columns: Array, first: int, pivot: int, mirror: Array) -> None:
    """Turn V and the columns so that V[first] is the last non-zero of V, by Householder's method.

    A column on which V has no loading keeps its exact zeros.
    """
    dense.fill(mirror, 0.0)
    scale = 1.0 / V[pivot]
    for c in range(first, V.size):
        mirror[c] = scale * V[c]
    mirror[first], mirror[pivot] = mirror[pivot], mirror[first]
    length = sqrt(dense.called_dot(mirror, mirror))
    mirror[first] += length
    scale = 1.0 / sqrt(length * mirror[first])
    for c in range(first, V.size):
        mirror[c] *= scale
    for j in range(columns.shape[0]):
        reflect(columns[j], first, pivot, mirror)
    V[first] = -length * V[pivot]
    dense.fill(V[first + 1 :], 0.0)


@called
def resolves(
    twin: Twin, C: Matrix, i: int, V: Array, columns: Array, turns: Reflections, status: Status
) -> bool:
    """Decide for element i, where C is the twin's. If it does resolve, turn δ."""
    first = status.resolved
    sparse.combine(C, i, twin.columns, twin.V)
    dense.fill(twin.V[V.size - twin.repeats :], 0.0)
    pivot = find_pivot(twin, V, sparse.absolute_sum(C, i), status)
    if pivot < 0:
        return False
    turns.pivots[first] = pivot
    if value(twin.V[pivot]) == 0.0:
        twin.V[pivot] = V[pivot]
    concentrate(V, columns, first, pivot, turns.mirrors[first])
    concentrate(twin.V, twin.columns, first, pivot, twin.mirror)
    status.log_pivots += np.log(abs(value(V[first])))
    status.drift += np.log(abs(value(twin.V[first] / V[first])))
    twin.norms[first], twin.norms[pivot] = twin.norms[pivot], twin.norms[first]
    return True


@routine
def reflect_rows(loadings: Array, turns: Reflections, first: int, stop: int) -> None:
    """Apply the reflections from `first` to `stop` to each row of `loadings`."""
    for j in range(first, stop):
        for row in range(loadings.shape[0]):
            reflect(loadings[row], j, turns.pivots[j], turns.mirrors[j])
