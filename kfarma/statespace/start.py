"""The distribution of the first state, and which of its diffuse directions y can tell apart.

The effect of one diffuse state on y may repeat those of others, as in the dummy variable trap. The
filter sees one row at a time. Where the first rows are nearly alike, as at the foot of a ramp, it
cannot tell the rounding in such a relation from a real loading. All the rows together can, so
`linear_relations` looks at them all.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from ..core.interrupts import interruptibly
from ..core.types import BoolArray, FloatArray
from ..kernels.numbers.precision import COSTS, DoubleDouble, Wide
from ..kernels.statespace.equations import DOUBLINGS, solve_lyapunov, solve_precisely
from .modes import Modes, complement
from .noise import factor

_CLEARLY_STABLE = 12  # doublings: enough for roots up to about 0.99
_VANISHED = 1e-20  # the entries of such a power of T
_FAINT = 1e-3  # of the largest entry of Z
_MOST_WIDE_STATES = 60
_MOST_ENTRIES_KEPT = 3_600  # of T and Z; a larger search for modes may have to warn, each time

# For the relations between the effects of the diffuse states.
_DEPENDENT = 1e-13  # of the largest pivot: such a column may be a repeat,
_INDEPENDENT = 1e-8  # if each of the others has this much. Slow harmonics leave no such gap.
_NO_PART = 1e-7  # a smaller coefficient in a relation is the error of solving for it
_ROUNDING = 2e-14  # of its terms: how well a relation must hold in every row
_UNDERFLOW = 1e-290


class Start(NamedTuple):
    mean: FloatArray
    cov: FloatArray
    diffuse: FloatArray  # rows that span the diffuse directions


class Origin(NamedTuple):
    """Where a start comes from."""

    is_stationary: bool  # whether cov is the stationary covariance of the other directions
    is_invariant: bool  # whether the diffuse directions also stay as they are over time
    loss: float = 1.0  # the factor by which rounding grew in solving for cov


def stationary(
    T: FloatArray, H: FloatArray, drive: FloatArray, diffuse: FloatArray
) -> tuple[Start, float]:
    """The start that is diffuse along these rows, and otherwise stationary.

    `drive` is the mean of what is added to the state at each step. Also returns the factor by
    which rounding has grown in the covariance.
    """
    m = len(T)
    if len(diffuse) == m:
        return Start(np.zeros(m), np.zeros((m, m)), diffuse), 1.0
    if len(diffuse):
        projection = projection_without(diffuse)
        T, H, drive = projection @ T @ projection, projection @ H, projection @ drive
    cov = H @ H.T
    growth = _solve_lyapunov(T.copy(), cov, 2 * DOUBLINGS)
    if growth == np.inf:  # rounding has pushed a cluster of roots across the circle
        cov = precise_terms(T.copy(), H.copy())[0]
    mean = np.zeros(m)
    if np.count_nonzero(drive):
        mean[:] = np.linalg.solve(np.eye(m) - T, drive)
    return Start(mean, cov, diffuse), min(growth, 1e8) ** 2


class Unstable(NamedTuple):
    """Orthonormal bases of a system's unstable directions. Never write to them."""

    rows: FloatArray  # all of them
    unseen: FloatArray  # those that y never sees, as columns


def unstable_directions(T: FloatArray, Z: FloatArray | None) -> Unstable:
    """Without Z, none counts as unseen.

    Those of the latest small systems are kept, since an optimiser often changes only variances.
    """
    if T.size + (0 if Z is None else Z.size) > _MOST_ENTRIES_KEPT:
        return _find_unstable(T, Z)
    return _kept_unstable(len(T), T.tobytes(), None if Z is None else Z.tobytes())


@lru_cache(maxsize=32)
def _kept_unstable(m: int, T: bytes, Z: bytes | None) -> Unstable:
    design = None if Z is None else np.frombuffer(Z).reshape(-1, m)
    return _find_unstable(np.frombuffer(T).reshape(m, m), design)


def _find_unstable(T: FloatArray, Z: FloatArray | None) -> Unstable:
    none = np.zeros((len(T), 0))
    if is_clearly_stable(T):
        return Unstable(none.T, none)
    if T.size <= _MOST_ENTRIES_KEPT and (block := _unstable_block(T, Z)) is not None:
        axes = np.eye(len(T))[block]
        inner = unstable_directions(axes @ T @ axes.T, None if Z is None else Z @ axes.T)
        return Unstable(inner.rows @ axes, axes.T @ inner.unseen)
    modes = Modes(T)
    unseen = none if Z is None else modes.unseen_unstable(Z)
    return Unstable(modes.subspace(modes.unstable).T, unseen)


def _unstable_block(T: FloatArray, Z: FloatArray | None) -> BoolArray | None:
    """Some of the states, if they move none of the others, and those others are clearly stable.

    Such a block, as of a trend beside a cycle, often stays the same while the rest is estimated.
    A faint entry of Z may be rounding, which only its whole row can show.
    """
    power = T
    with np.errstate(all="ignore"):
        for _ in range(_CLEARLY_STABLE):
            power = power.dot(power)
    rest = abs(power).max(axis=1) < _VANISHED
    if not 0 < np.count_nonzero(rest) < len(T) or np.count_nonzero(T[rest][:, ~rest]):
        return None
    loadings = [] if Z is None else [abs(z) for z in Z.ravel().tolist() if z]
    return None if loadings and min(loadings) < _FAINT * max(loadings) else ~rest


def is_clearly_stable(T: FloatArray) -> bool:
    """A test that is far quicker than finding the modes."""
    return _solve_lyapunov(np.array(T, order="C"), np.zeros(T.shape), _CLEARLY_STABLE) < np.inf


def check_rest_is_stable(T: FloatArray, marked: BoolArray) -> None:
    """Refuse a start in which states that are not marked diffuse have no distribution."""
    rest = T[~marked][:, ~marked]
    if not rest.size or is_clearly_stable(rest):
        return
    modes = Modes(scipy.linalg.matrix_balance(rest, permute=False)[0])
    if modes.unstable.any():
        raise ValueError(
            "the states that diffuse does not mark have no stationary distribution, since their "
            f"transition has a root of modulus {abs(modes.values).max():.6g}; mark them too, or "
            "give initial_cov"
        )


def projection_without(diffuse: FloatArray) -> FloatArray:
    """The orthogonal projection that removes these rows' directions."""
    if np.count_nonzero(diffuse) == len(diffuse):  # each is a state
        return np.diag(1.0 - diffuse.any(axis=0))
    rest = complement(diffuse.T)
    return rest @ rest.T


def precise_stationary(T: FloatArray, H: FloatArray, projection: FloatArray) -> FloatArray:
    """The stationary covariance as a sum of terms, in which small directions keep their digits."""
    return precise_terms(projection @ T @ projection, projection @ H)


def precise_given(cov: FloatArray) -> FloatArray:
    """A covariance as a sum of terms that is exactly singular, if it is so within rounding."""
    root = factor(cov)
    if root.shape[1] == np.count_nonzero(cov.diagonal()):
        return cov[None]
    return precise_terms(np.zeros(cov.shape), root)


def precise_terms(T: FloatArray, H: FloatArray) -> FloatArray:
    """Matrices whose sum solves P = T P T' + H H' far beyond the digits of float64."""
    precision = Wide() if len(T) <= _MOST_WIDE_STATES and T.any() else DoubleDouble()
    run = partial(solve_precisely, T, np.ascontiguousarray(H), 2 * DOUBLINGS, precision)
    return interruptibly(run, COSTS[type(precision)] * DOUBLINGS * len(T) ** 3)


def _solve_lyapunov(T: FloatArray, P: FloatArray, doublings: int) -> float:
    return interruptibly(partial(solve_lyapunov, T, P, doublings), doublings * len(T) ** 3)


def diffuse_effects(
    T: FloatArray, Z: FloatArray, diffuse: FloatArray, observed: BoolArray
) -> FloatArray:
    """The effect of each diffuse direction, in a column, on each observed element of y."""
    found = np.empty((*observed.shape, len(diffuse)))
    columns = diffuse.T
    with np.errstate(all="ignore"):
        for t in range(len(observed)):
            found[t] = Z[min(t, len(Z) - 1)] @ columns
            columns = T[min(t, len(T) - 1)] @ columns
    return found[observed]


def linear_relations(columns: FloatArray) -> dict[int, FloatArray]:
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


def independence_of(columns: FloatArray) -> float:
    """About one over the condition number of the columns, leaving out zeros and repeats."""
    columns = np.delete(columns, list(linear_relations(columns)), axis=1)
    columns = columns[:, columns.any(axis=0)]
    if not columns.size:
        return 1.0
    return max(1 / np.linalg.cond(columns / abs(columns).max(axis=0)) - _ROUNDING, 0.0)


def with_unseen_last(diffuse: FloatArray, found: dict[int, FloatArray]) -> FloatArray:
    """Rows with the same span, which end with the direction of each relation."""
    return np.vstack([np.delete(diffuse, list(found), axis=0), [*found.values()] @ diffuse])
