"""Ansley's zeros, and the count of operations that follows from them alone."""

import numpy as np

from kfarma.core.types import BoolArray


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


def sparse_count(q: int, big_q: int, s: int) -> float:
    """A step of Kohn and Ansley's filter, which is a plain step on the non-zeros of a column."""
    non_zeros = others(q + s * big_q + s, q, big_q, s)[:, :s].sum(axis=0)
    return float(np.mean([plain_count(k) for k in non_zeros]))


def wasted_count(q: int, big_q: int, s: int) -> float:
    """The products of that step which land on a zero of the theorem, where they only cancel."""
    n = q + s * big_q + s
    zero, columns = zeros(n, q, big_q, s), others(n, q, big_q, s).T[:s]
    return float(np.mean([zero[np.ix_(column, column)].sum() for column in columns]))


def plain_count(r: float) -> float:
    """A triangle for (4), r each for the gain and for (3), and the same four for the likelihood."""
    return r * (r + 1) / 2 + 2 * r + 4
