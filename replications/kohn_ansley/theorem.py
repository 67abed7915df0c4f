"""Ansley's zeros, and the count of operations that follows from them alone."""

import numpy as np

from kfarma.core.types import BoolArray, FloatArray


def zeros(n: int, q: int, big_q: int, s: int) -> BoolArray:
    """The places (t, j) within the band that the theorem makes zero."""
    t, j = np.mgrid[1 : n + 1, 1 : n + 1]
    return (t > j) & (t - j <= q + s * big_q) & ((t - j) % s > q) & ((t - 1) % s < s - q)


def others(n: int, q: int, big_q: int, s: int) -> BoolArray:
    """The places below the diagonal and within the band that it leaves."""
    t, j = np.mgrid[:n, :n]
    return (t > j) & (t - j <= q + s * big_q) & ~zeros(n, q, big_q, s)


def cholesky_count(q: int, big_q: int, s: int) -> float:
    """The operations of a row of a Cholesky factor with this pattern, averaged over a season.

    An l(t,j) takes a product for each earlier column that rows t and j share, and three more: for
    itself, for R(t) and for ε(t). A row takes four for the likelihood: 1/R, ε·ε·(1/R), and the
    product of the R.
    """
    r = q + s * big_q
    present = others(r + s, q, big_q, s)
    total = 0
    for row in present[r:]:
        total += 4 + 3 * row.sum() + present[np.ix_(row, row)].sum()
    return float(total / s)


def plain_count(r: FloatArray | float) -> FloatArray | float:
    """A triangle for (4), r each for the gain and for (3), and the same four for the likelihood."""
    return r * (r + 1) / 2 + 2 * r + 4
