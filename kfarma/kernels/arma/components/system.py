"""The system of a sum of ARIMA components, each in the max(p, q) form with its exact start."""

from typing import NamedTuple

import numpy as np

from ...arrays import clear, rounded
from ...compiler.jit import Array, inner, kernel, step
from ...numbers import as_double_double
from ..model import AR, MA
from ..polynomial import multiply
from ..recursions import chandrasekhar
from .model import Sum, polynomial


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
    phi = polynomial(model, i, AR)
    whole_phi = np.empty(size, phi.dtype)
    multiply(phi, model.deltas[part.first_delta : part.end_delta], AR, whole_phi)
    state, F = chandrasekhar.start(phi, polynomial(model, i, MA), size)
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
