"""Checks of the arguments of a StateSpace, any of which may have a leading time axis."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import BoolArray, ColumnNames, FloatArray
from ..data.series import Data
from ..storage.saved import Saved, State


def sizes(transition: FloatArray, design: FloatArray) -> tuple[int, int]:
    """The numbers of states and of series."""
    m = transition.shape[-2 if transition.ndim > 2 else 0] if transition.ndim else 1
    checks.integer(m, "the size of transition", 1, checks.MAX_STATE)
    if design.ndim < 2:  # a single row, or with one state a single column
        design = design.reshape((-1, 1) if m == 1 else (1, -1))
    p = design.shape[-2]
    return m, checks.integer(p, "the number of rows of design", 1, checks.MAX_STATE)


def array(given: ArrayLike | None, name: str, shape: tuple[int, ...]) -> FloatArray:
    """A finite array of this shape, or a row of that shape for each time. None is zero."""
    if given is None:
        return np.zeros(shape)
    if isinstance(given, float) and shape[0] == shape[-1] == 1 and math.isfinite(given):
        return np.array(given, ndmin=len(shape))
    values = checks.floats(given, name)
    if values.shape == shape or (values.ndim == 0 and shape[0] == shape[-1] == 1):
        return checks.finite(values, name, len(shape))
    if values.ndim == 1 and values.size > 1 == math.prod(shape):
        values = values.reshape(-1, *shape)
    if values.ndim <= len(shape):
        return checks.matrix(values, name, shape)
    if values.shape[1:] != shape or not len(values):
        raise ValueError(
            f"{name} must have shape {shape} to match the model, or that after a leading time "
            f"axis; got {values.shape}"
        )
    checks.storage(values.size, name, "pass it without a time axis if it is constant")
    return checks.finite(values, name, values.ndim)


def covariance(given: ArrayLike, name: str, size: int) -> FloatArray:
    """A covariance matrix, or one for each time."""
    values = array(given, name, (size, size))
    if isinstance(given, float) and given >= 0:
        return values
    if values.ndim == 2:
        return checks.positive_semidefinite(values, name)
    variances = np.einsum("tii->ti", values)
    roots = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlations = values / roots[:, :, None] / roots[:, None, :]
    is_plain = (variances >= 0).all(axis=1)
    if np.count_nonzero(values) > np.count_nonzero(variances):
        is_plain &= abs(correlations - correlations.transpose(0, 2, 1)).max(axis=(1, 2)) <= 1e-8
        is_plain &= np.linalg.eigvalsh(correlations)[:, 0] >= -1e-8
        is_plain &= ~((variances == 0) & values.any(axis=2)).any(axis=1)
    for t in np.flatnonzero(~is_plain):
        checks.covariance(values[t], f"{name} at time {t}", size)
    return (values + values.transpose(0, 2, 1)) / 2


def marks(given: ArrayLike, m: int) -> BoolArray:
    """The argument `diffuse`: a boolean for each state or for all, or the states' positions."""
    values = np.array(given)
    if values.dtype.kind not in "biu" and values.size:
        raise TypeError(f"diffuse must hold booleans or positions of states, got {given!r:.60}")
    if values.dtype.kind == "b" and values.ndim == 0:
        return np.full(m, values)
    looks_boolean = values.shape == (m,) and np.isin(values, (0, 1)).all()
    are_positions = (
        values.dtype.kind != "b"
        and values.ndim == 1
        and np.unique(values[(values >= 0) & (values < m)]).size == values.size
    )
    if looks_boolean and are_positions:
        raise ValueError(f"diffuse={given!r} could be flags or positions; pass booleans")
    if looks_boolean:
        return values.astype(bool)
    if not are_positions:
        raise ValueError(
            f"diffuse must have a boolean for each of the {m} states, or distinct positions from 0 "
            f"to {m - 1}; got {given!r:.60}"
        )
    return np.isin(np.arange(m), values)


# == The noises as loadings on independent unit shocks. Any covariance may be singular.

# Shares of a variance that are left once the other variables are known.
_NO_VARIANCE = 1e-13
_CLEAR = 1e-7
_ROUNDING = 1e-14  # of the largest variance


class Loadings(NamedTuple):
    """w = H e and v = G e, with a leading axis for time, or of length 1."""

    H: FloatArray
    G: FloatArray
    shared: bool  # if not, H and G have shocks of their own
    is_regular: bool  # whether cov(v) is always positive definite

    def joint(self) -> tuple[FloatArray, FloatArray]:
        """H and G at the first time, on one list of shocks."""
        H, G = self.H[0], self.G[0]
        if self.shared:
            return H, G
        both = scipy.linalg.block_diag(G, H)
        return both[len(G) :], both[: len(G)]


def loadings(Q: FloatArray, R: FloatArray, S: FloatArray) -> Loadings:
    """From cov(w), cov(v) and cov(w, v), each with a leading axis for time."""
    G = factor_each(R)
    p = R.shape[1]
    is_regular = bool(G.shape[2] == p and G.any(axis=1).all())
    if not S.any():
        return Loadings(factor_each(Q), G, False, is_regular)
    varying = [len(x) for x in (Q, R, S) if len(x) > 1]
    times = min(varying, default=1)
    Q, R, S = (np.broadcast_to(x[:times], (times, *x.shape[1:])) for x in (Q, R, S))
    joint = np.block([[R, S.transpose(0, 2, 1)], [S, Q]])
    name = "the joint matrix of obs_cov, cross_cov and state_cov"
    covariance(joint if varying else joint[0], name, joint.shape[1])
    both = factor_each(joint)
    return Loadings(both[:, p:], both[:, :p], True, is_regular)


def factor_each(covs: FloatArray) -> FloatArray:
    """`factor` at each time, with columns of zeros where the rank is lower."""
    variances = np.einsum("tii->ti", covs)
    if np.count_nonzero(covs) == np.count_nonzero(variances):
        used = (variances > 0).any(axis=0)
        return np.sqrt(np.maximum(variances, 0.0))[:, :, None] * np.eye(len(used))[:, used]
    roots = np.zeros_like(covs)
    for root, cov in zip(roots, covs, strict=True):
        found = factor(cov)
        root[:, : found.shape[1]] = found
    return roots[:, :, roots.any(axis=(0, 1))]


def factor(cov: FloatArray, tolerance: float = _NO_VARIANCE) -> FloatArray:
    """D with D D' = cov and no spare columns, by a pivoted Cholesky that keeps exact zeros.

    A variance counts as zero once it has fallen below `tolerance` times its first value.
    """
    roots = np.sqrt(np.maximum(cov.diagonal(), 0.0))
    divisors = np.where(roots > 0, roots, np.inf)
    correlations = cov / divisors / divisors[:, None]
    lower, pivots, rank, _ = scipy.linalg.lapack.dpstrf(correlations, tol=_CLEAR, lower=1)
    if rank < np.count_nonzero(roots):
        return roots[:, None] * _factor_singular(correlations, roots**2, tolerance)
    found = np.zeros((len(cov), rank))
    found[pivots - 1] = np.tril(lower)[:, :rank]
    return roots[:, None] * found


def _factor_singular(left: FloatArray, variances: FloatArray, tolerance: float) -> FloatArray:
    """The factor of a correlation matrix that may be singular, which is used up.

    In a matrix that was rotated, a small variance carries the rounding of the large ones. So the
    large ones go first, and what is left of a small one must exceed that rounding too. Only a
    variable that it is correlated with can have been mixed into it.
    """
    largest = np.where(left != 0, variances, 0.0).max(axis=1)
    rounding = _ROUNDING * largest / np.where(variances > 0, variances, np.inf)
    negligible = np.clip(rounding, tolerance, _CLEAR)
    columns = []
    while (shares := np.where(left.diagonal() > negligible, left.diagonal(), 0.0)).any():
        pivot = np.where(shares > 0.01 * shares.max(), shares * variances, 0.0).argmax()
        column = np.where(left.diagonal() > 0, left[pivot], 0.0) / np.sqrt(shares[pivot])
        left -= np.outer(column, column)
        left[pivot] = left[:, pivot] = 0.0
        columns.append(column)
    return np.array(columns).T


def decorrelate(
    T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """F* and D of Burridge and Wallis (1986, 3.7): the system with uncorrelated noises."""
    norms = np.linalg.norm(G, axis=1)
    norms[norms == 0] = 1.0
    regression = H @ np.linalg.pinv(G / norms[:, None], 1e-10) / norms
    D = H - regression @ G
    D[abs(D) < 1e-12 * np.linalg.norm(H, axis=1, keepdims=True)] = 0.0
    F_star = T - regression @ Z
    F_star[abs(F_star) < 1e-13 * abs(regression) @ abs(Z)] = 0.0
    return F_star, D


# == A model that was fitted to named columns keeps their names, and finds them in any order.

Model = TypeVar("Model", bound=Saved)


def with_names(model: Model, names: ColumnNames) -> Model:
    """A copy for the columns of these names. One series alone has no order to keep."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), _names=names if names and len(names) > 1 else None)
    return copy


def names_state(names: ColumnNames) -> State:
    """What the names add to a model's state."""
    return {} if names is None else {"names": list(names)}


def reading_names(reader: Callable[[State], Model]) -> Callable[[State], Model]:
    """The reader of a model, made to restore its `names_state` too."""
    return lambda state: with_names(reader(state), tuple(state.get("names", ())))


def in_order_of(names: ColumnNames, data: Data, argument: str = "y") -> Data:
    """The data with their columns in this order, if they have these. Others count by position."""
    given = data.names
    if names is None or given is None or given == names or len(given) != len(names):
        return data
    if set(given) == set(names) and len(set(given)) == len(given):
        warn_of_data(
            "columns",
            f"{argument} has its columns in the order {given}, so they are matched by name; the "
            f"results have them in the order of the fit, {names}. Pass them in that order",
        )
        order = [given.index(name) for name in names]
        return data._replace(values=np.ascontiguousarray(data.values[:, order]), names=names)
    if any(name in names and name != own for name, own in zip(given, names, strict=True)):
        warn_of_data(
            "columns",
            f"{argument} has the columns {given}, which count by position as those of the fit, "
            f"{names}, though one of those is in another place; rename or reorder them",
        )
    return data
