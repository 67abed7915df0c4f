"""The system of a sum of ARIMA components, each in the max(p, q) form with its exact start."""

import numpy as np

from ..compiler.jit import Array, kernel, step
from ..numbers import as_double_double, value
from . import blocks, chandrasekhar
from .polynomial import AR, expand, multiply


@step
def stack(
    coef: Array, scales: Array, layout: Array, deltas: Array
) -> tuple[Array, Array, Array, Array]:
    """Return A, C, P1 and B1 for the general filter.

    A row of `layout` is (p, q, P, Q, period, d, state size). The coefficients and the differencing
    polynomials of the components follow one another, and `scales` holds their shocks' standard
    deviations.
    """
    count = layout.shape[0]
    m = unknown = 0
    for i in range(count):
        unknown += layout[i, 5]
        m += layout[i, 6]
    A, C = np.empty((m, m + count), coef.dtype), np.empty((1, m + count), coef.dtype)
    P1, B1 = np.empty((m, m), coef.dtype), np.empty((unknown, m), coef.dtype)
    blocks.clear(A)
    blocks.clear(C)
    blocks.clear(P1)
    blocks.clear(B1)
    at = taken = row = 0
    for i in range(count):
        orders, d, size, sigma = layout[i], layout[i, 5], layout[i, 6], scales[i]
        used = orders[0] + orders[1] + orders[2] + orders[3]
        phi, short_theta = expand(coef[taken : taken + used], orders)
        C[0, m + i] = sigma
        if size:
            vectors = np.empty((4, size + 1), coef.dtype)
            P = np.empty((size + 1, size + 1), coef.dtype)
            theta, full, c, W = (
                vectors[0][0:size],
                vectors[1][0:size],
                vectors[2][0:size],
                vectors[3],
            )
            multiply(short_theta, short_theta[0:0], 1, AR, theta)
            multiply(phi, deltas[row : row + d], 1, AR, full)
            chandrasekhar.covariance(c, W, chandrasekhar.start(phi, short_theta, c, W), theta, P)
            C[0, at] = 1.0
            for a in range(size):
                A[at + a, at] = full[a]
                A[at + a, m + i] = sigma * (full[a] + theta[a])
                if a:
                    A[at + a - 1, at + a] = 1.0
                for b in range(a, size):
                    P1[at + a, at + b] = P1[at + b, at + a] = sigma * (sigma * P[a, b])
            for j in range(d):  # the states whose paths differencing removes: B^j phi(B)
                B1[row + j, at + j] = 1.0
                for a in range(phi.size):
                    B1[row + j, at + j + 1 + a] = -phi[a]
        at, taken, row = at + size, taken + used, row + d
    return A, C, P1, B1


@step
def _rounded(wide: Array) -> Array:
    out = np.empty(wide.shape)
    for i in range(wide.shape[0]):
        for j in range(wide.shape[1]):
            out[i, j] = value(wide[i, j])
    return out


@kernel
def stack_system(
    coef: Array, scales: Array, layout: Array, deltas: Array
) -> tuple[Array, Array, Array, Array]:
    """`stack`, computed in double-double and rounded."""
    A, C, P1, B1 = stack(as_double_double(coef), scales, layout, deltas)
    return _rounded(A), _rounded(C), _rounded(P1), _rounded(B1)
