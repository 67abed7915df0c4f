"""A sum of independent ARIMA components: its state-space system, and its likelihood.

In the system, each component is in the max(p, q) form with its exact start.

A differenced series has a quicker likelihood, at O(m) a step. Over a common AR polynomial
each component is an ARMA model. The start of the recursions of Morf, Sidhu and Kailath is linear in
the autocovariances, so the components' starts add up.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear, rounded
from ..compiler.jit import Array, inner, kernel, record, step
from ..numbers import Number, as_double_double, determinant, value
from . import blocks, chandrasekhar
from .dummies import Dummies, determinant_term, fill
from .model import AR, MA
from .polynomial import expand, multiply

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
def _polynomial(model: Sum, i: int, kind: int) -> Array:
    """The stable AR or the MA polynomial of component i."""
    part = model.parts[i]
    return expand(model.coef, model.factors[part.first_factor : part.end_factor], kind)


class Matrices(NamedTuple):
    """A system in the symbols of de Jong and Penzer (2000), (1) and (2), with unit shocks."""

    A: Array  # [T H]
    C: Array  # [Z G]
    P1: Array  # the finite part of the first state's covariance
    B1: Array  # a row for each of its diffuse directions


@step
def _place_component(model: Sum, i: int, at: int, out: Matrices) -> None:
    """Write the block of component i, whose states begin at `at` (de Jong and Penzer 2000, §2)."""
    A, C, P1, B1 = out
    part = model.parts[i]
    size = part.states
    sigma = model.scales[i]
    phi = _polynomial(model, i, AR)
    whole_phi = np.empty(size, phi.dtype)
    multiply(phi, model.deltas[part.first_delta : part.end_delta], AR, whole_phi)
    state, F = chandrasekhar.start(phi, _polynomial(model, i, MA), size)
    P = np.empty((size + 1, size + 1), phi.dtype)
    chandrasekhar.covariance(state, F, P)
    C[0, at] = 1.0
    for a in range(size):
        A[at + a, at] = whole_phi[a]
        A[at + a, A.shape[0] + i] = sigma * (whole_phi[a] + state.theta[a])
        if a:
            A[at + a - 1, at + a] = 1.0
        for b in range(a, size):
            P1[at + a, at + b] = P1[at + b, at + a] = sigma * (sigma * P[a, b])
    _place_diffuse_directions(phi, at, B1[part.first_delta : part.end_delta])


@inner
def _place_diffuse_directions(phi: Array, at: int, rows: Array) -> None:
    """The states whose paths differencing removes: B^j phi(B)."""
    for j in range(rows.shape[0]):
        rows[j, at + j] = 1.0
        for a in range(phi.size):
            rows[j, at + j + 1 + a] = -phi[a]


@step
def system_matrices(model: Sum) -> Matrices:
    """The components' states one after another, with a shock for each component."""
    count = model.parts.size
    m = 0
    for i in range(count):
        m += model.parts[i].states
    out = Matrices(
        A=np.empty((m, m + count), model.coef.dtype),
        C=np.empty((1, m + count), model.coef.dtype),
        P1=np.empty((m, m), model.coef.dtype),
        B1=np.empty((model.deltas.size, m), model.coef.dtype),
    )
    for matrix in out:
        clear(matrix)
    at = 0
    for i in range(count):
        out.C[0, m + i] = model.scales[i]
        if model.parts[i].states:
            _place_component(model, i, at, out)
        at += model.parts[i].states
    return out


@kernel
def precise_system_matrices(model: Sum) -> Matrices:
    """`system_matrices`, computed in double-double and rounded."""
    coef, scales, factors, deltas, parts = model
    A, C, P1, B1 = system_matrices(Sum(as_double_double(coef), scales, factors, deltas, parts))
    return Matrices(rounded(A), rounded(C), rounded(P1), rounded(B1))


@step
def _times(a: Array, b: Array, kind: int) -> Array:
    out = np.empty(a.size + b.size, a.dtype)
    multiply(a, b, kind, out)
    return out


@step
def _moving_average(model: Sum, i: int, cofactor: Array) -> Array:
    """The MA polynomial of component i over the common AR polynomial."""
    theta = _times(_polynomial(model, i, MA), cofactor, MA)
    for j in range(model.parts.size):
        if j != i:
            other = _polynomial(model, j, AR)
            for lag in range(other.size):
                other[lag] = -other[lag]
            theta = _times(theta, other, MA)
    return theta


@step
def _start(model: Sum, cofactors: Array) -> tuple[Array, Array, Array, Number]:
    """The common AR polynomial, and the first c, W and F."""
    phi = model.coef[0:0]
    surplus = 0  # the most by which an MA degree exceeds its AR degree
    for i in range(model.parts.size):
        own = _polynomial(model, i, AR)
        phi = _times(phi, own, AR)
        surplus = max(surplus, _polynomial(model, i, MA).size - own.size)
    m = max(phi.size + surplus + cofactors.shape[1], 1)
    vectors = np.empty((2, m + 1), phi.dtype)
    clear(vectors)
    c = vectors[0][0:m]
    W = vectors[1]
    F = W[m]  # a zero of the right number type
    for i in range(model.parts.size):
        state, own_F = chandrasekhar.start(phi, _moving_average(model, i, cofactors[i]), m)
        variance = model.scales[i] * model.scales[i]
        F += variance * own_F
        for j in range(m):
            c[j] += variance * state.c[j]
            W[j] += variance * state.W[j]
    return phi, c, W, F


@step
def _filter(
    w: Array, phi: Array, c: Array, W: Array, F: Number, whitened: Array
) -> tuple[Number, Number, Number]:
    """The sums of v^2 / F and of log F for the first row of w, and the last v / F of the last."""
    count, n = w.shape
    e = np.empty((count, n + c.size), phi.dtype)
    clear(e)
    squares = inverse_F = e[0, 0]
    det = determinant.one(squares)
    for t in range(n):
        for series in range(count):
            e[series, t] += w[series, t]
            for j in range(min(phi.size, t)):
                e[series, t] -= phi[j] * w[series, t - 1 - j]
        inverse_F = 1.0 / F
        squares += e[0, t] * e[0, t] * inverse_F
        for series in range(whitened.shape[0]):
            whitened[series, t] = value(e[series, t]) * np.sqrt(value(inverse_F))
        det = determinant.times(det, F)
        blocks.predict(e, t, c, inverse_F)
        F = chandrasekhar.advance(c, W, F, inverse_F)
    return squares, determinant.logarithm(det), e[count - 1, n - 1] * inverse_F


@step
def differenced_sums(
    w: Array, model: Sum, cofactors: Array, dummies: Dummies | None, whitened: Array
) -> tuple[Number, Number]:
    """The sums of v^2 / F and of log F for the first of the differenced series w.

    Row i of `cofactors` is the MA polynomial that the common differencing leaves on component i.
    `whitened`, unless it has no rows, gets v / √F for each series.
    """
    phi, c, W, F = _start(model, cofactors)
    if dummies is None:
        squares, log_det, _ = _filter(w, phi, c, W, F, whitened)
        return squares, log_det
    filled = fill(w, dummies, phi, c, W, F)
    squares, log_det, product = _filter(filled.rows[0 : w.shape[0] + 1], phi, c, W, F, whitened)
    return squares, log_det + determinant_term(filled, product)
