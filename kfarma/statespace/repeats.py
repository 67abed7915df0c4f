"""Diffuse states whose effect on y the others repeat, as in the dummy variable trap.

The filter sees one row at a time. Where the first rows are nearly alike, as at the foot of a ramp,
it cannot tell the rounding in such a relation from a real loading. All the rows together can.
"""

import numpy as np
import scipy

from ..core.types import BoolArray, FloatArray

_DEPENDENT = 1e-13  # of the largest pivot: such a column may be a repeat,
_INDEPENDENT = 1e-8  # if each of the others has this much. Slow harmonics leave no such gap.
_NO_PART = 1e-7  # a smaller coefficient in a relation is the error of solving for it
_ROUNDING = 2e-14  # of its terms: how well a relation must hold in every row
_UNDERFLOW = 1e-290


def effects(T: FloatArray, Z: FloatArray, diffuse: FloatArray, observed: BoolArray) -> FloatArray:
    """The effect of each diffuse direction, in a column, on each observed element of y."""
    found = np.empty((*observed.shape, len(diffuse)))
    columns = diffuse.T
    with np.errstate(all="ignore"):
        for t in range(len(observed)):
            found[t] = Z[min(t, len(Z) - 1)] @ columns
            columns = T[min(t, len(T) - 1)] @ columns
    return found[observed]


def relations(columns: FloatArray) -> dict[int, FloatArray]:
    """For each column that the others repeat, the weights of a sum that is zero in every row."""
    if not 1 < columns.shape[1] <= len(columns) or not np.isfinite(columns).all():
        return {}
    sizes = abs(columns).max(axis=0)
    sizes[sizes == 0] = 1.0
    columns = columns / sizes
    R, order = scipy.linalg.qr(columns, mode="r", pivoting=True)
    pivots = abs(R.diagonal())
    rank = np.count_nonzero(pivots > _DEPENDENT * pivots[0])
    if rank == 0 or pivots[rank - 1] < _INDEPENDENT * pivots[0]:
        return {}
    weights = np.zeros((len(order), len(order)))
    weights[order[:rank]] = -scipy.linalg.solve_triangular(R[:rank, :rank], R[:rank])
    found = {int(j): _relation(columns, j, weights[:, i]) for i, j in enumerate(order) if i >= rank}
    return {j: x * sizes[j] / sizes for j, x in found.items() if x is not None}


def _relation(columns: FloatArray, repeat: int, rough: FloatArray) -> FloatArray | None:
    """Refine the weights that cancel one column, or None if some row tells it from the others."""
    weights = np.where(abs(rough) > _NO_PART, rough, 0.0)
    others = np.flatnonzero(weights)
    weights[repeat] = 1.0
    rows = columns / (abs(columns) @ abs(weights) + _UNDERFLOW)[:, None]
    weights[others] -= np.linalg.lstsq(rows[:, others], rows @ weights, rcond=None)[0]
    return weights if abs(rows @ weights).max() <= _ROUNDING else None


def clear_rank(columns: FloatArray) -> int:
    """How many directions the rows tell apart by far more than their rounding."""
    if not (columns.size and np.isfinite(columns).all()):
        return 0
    values = scipy.linalg.svdvals(columns)
    return int(np.count_nonzero(values > _ROUNDING * values[0]))


def independence(columns: FloatArray) -> float:
    """About one over the condition number of the columns, leaving out zeros and repeats."""
    columns = np.delete(columns, list(relations(columns)), axis=1)
    columns = columns[:, columns.any(axis=0)]
    if not columns.size:
        return 1.0
    return max(1 / np.linalg.cond(columns / abs(columns).max(axis=0)) - _ROUNDING, 0.0)


def last_unseen(diffuse: FloatArray, found: dict[int, FloatArray]) -> FloatArray:
    """Rows with the same span, which end with the direction of each relation."""
    return np.vstack([np.delete(diffuse, list(found), axis=0), [*found.values()] @ diffuse])
