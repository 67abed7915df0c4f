"""Least squares from a matrix of cross products whose row 0 belongs to the response."""

from ..compiler.jit import Array, inner


@inner
def eliminate(cross: Array) -> None:
    """Factor the lower triangle in place, from the last row up.

    cross[0, 0] becomes the residual sum of squares, and the rest of the diagonal the pivots.
    """
    for k in range(cross.shape[0] - 1, 0, -1):
        inverse = 1.0 / cross[k, k]
        for a in range(k):
            factor = cross[k, a] * inverse
            for b in range(a + 1):
                cross[a, b] -= factor * cross[k, b]


@inner
def coefficients(cross: Array, beta: Array) -> None:
    """Back-substitute after `eliminate`."""
    for k in range(1, cross.shape[0]):
        total = cross[k, 0]
        for a in range(1, k):
            total -= cross[k, a] * beta[a - 1]
        beta[k - 1] = total / cross[k, k]
