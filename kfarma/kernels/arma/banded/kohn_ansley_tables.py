"""Which entries a step of Kohn and Ansley's filter touches, for each season.

The non-zeros of a column of the Cholesky factor are kept in slots. The lags h s + i with i <= q are
never zero, and have the first (Q+1)(q+1) slots. The other Q q slots are for the lags that land on
the last q dates of a period, and which those are depends on the season.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import Array, inner, record, step
from .seasonal_pattern import Pattern, column_width

# A term of (4): D[target] += S[left] S[right] / R, where `left` and `right` are slots of the
# current column, and `target` counts from that column's place in D.
UPDATE = record(left=np.int32, right=np.int32, target=np.int32)


class Tables(NamedTuple):
    """A row for each season."""

    lags: Array  # of each slot; slot 0 is the diagonal, and any other with lag 0 is unused
    updates: Array  # of UPDATE
    counts: Array  # of the updates in use


@inner
def _fill_lags(pattern: Pattern, season: int, lags: Array, late: Array) -> None:
    """The lag of each slot, and its date counted from the first of the last q of a period."""
    q, Q, s = pattern
    for h in range(Q + 1):
        for i in range(q + 1):
            slot = h * (q + 1) + i
            lags[slot] = h * s + i
            late[slot] = (season + i if season + i < s else season + i - s) - (s - q)
    for h in range(Q):
        for k in range(q):
            slot = (Q + 1) * (q + 1) + h * q + k
            i = s - q + k - season
            if i < 0:
                i += s
            lags[slot] = h * s + i if i > q else 0
            late[slot] = k


@inner
def _fill_updates(pattern: Pattern, season: int, late: Array, periods: Array, out: Tables) -> None:
    """List the products of two slots that fall on a non-zero of a later column."""
    q, Q, s = pattern
    width = late.size
    count = 0
    for a in range(1, width):
        for b in range(1, width):
            row = out.lags[season, a]
            column = out.lags[season, b]
            if column == 0 or row < column:
                continue
            h = periods[row - column]
            i = row - column - h * s
            if i <= q:
                slot = h * (q + 1) + i
            elif late[a] >= 0:
                slot = (Q + 1) * (q + 1) + h * q + late[a]
            else:  # a structural zero
                continue
            update = out.updates[season, count]
            update.left = a
            update.right = b
            update.target = column * width + slot
            count += 1
    out.counts[season] = count


@step
def make_tables(pattern: Pattern, n: int) -> Tables:
    """The tables of the seasons that a series of length n reaches."""
    q, Q, s = pattern
    width = column_width(q, Q)
    seasons = min(s, n)
    periods = np.empty(q + s * Q + 1, np.int64)  # the h of each lag, which spares a division
    for h in range(Q + 1):
        for i in range(s if h < Q else q + 1):
            periods[h * s + i] = h
    tables = Tables(
        lags=np.empty((seasons, width), np.int32),
        updates=np.empty((seasons, width * (width - 1) // 2), UPDATE),
        counts=np.empty(seasons, np.int64),
    )
    late = np.empty(width, np.int64)
    for season in range(seasons):
        _fill_lags(pattern, season, tables.lags[season], late)
        _fill_updates(pattern, season, late, periods, tables)
    return tables
