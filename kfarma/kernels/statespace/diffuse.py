"""The diffuse start, by the augmented filter (de Jong 1991; de Jong and Penzer 2000, (6)).

The first state has a part B' δ, where δ has a flat prior. The filter runs as if δ were known, and
carries columns for its effect: the prediction is a + columns δ, and the innovation is v - V δ. So δ
is a vector of regression coefficients, however weakly or late the data come to determine it.

The same directions also get a finite variance. Under a flat prior that changes no result, but it
keeps the columns bounded, and no element is ever an exact constraint on δ.

A search may give δ a vast `prior_var` instead. The likelihood is then off by a constant, and counts
every element, but no rank has to be decided, which slow harmonics put beyond float64.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, called, inner, routine, step
from ..compiler.primitives import by_reference
from ..numbers import Number, is_zero, value
from . import dense, diffuse_rank, regression, sparse
from .covariance import Covariance
from .diffuse_rank import Reflections, Twin
from .regression import Regression
from .sparse import Matrix
from .status import Status
from .system import Model, zeros

FOLDED_SHARE = 10.0  # δ may join the state once it would add at most this much to the variances


class Diffuse(NamedTuple):
    columns: Array  # (M, d)
    V: Array  # (d,)
    fit: Regression
    twin: Twin
    turns: Reflections
    work: Array  # (M, d)
    weighted: Array  # (M, d): more work space


@step
def first_columns(model: Model) -> Array:
    """B'."""
    B = model.system.diffuse
    columns = zeros(model.H.shape[1], B.shape[0], model.H)
    dense.transpose(B, columns)
    return columns


@step
def start(model: Model, P: Array, status: Status) -> Diffuse:
    """Set up the columns, and add their finite variance to P."""
    columns = first_columns(model)
    M, d = columns.shape
    weighted = zeros(M, d, P)
    for j in range(M):
        for c in range(d):
            weighted[j, c] = model.system.diffuse_var * columns[j, c]
    dense.symmetric_product(weighted, columns, 1.0, P)
    status.is_augmented = d > 0
    fit = regression.start(d, P)
    if model.system.prior_var > 0.0:
        dense.fill(fit.D, model.system.prior_var)
        status.resolved = d
    return by_reference(
        Diffuse(
            columns=columns,
            V=zeros(1, d, P)[0],
            fit=fit,
            twin=diffuse_rank.start(model, columns),
            turns=by_reference(Reflections(np.empty(d, np.int64), zeros(d, d, P))),
            work=zeros(M, d, P),
            weighted=weighted,
        )
    )


@routine
def load(part: Diffuse, model: Model, t: int, i: int, status: Status) -> bool:
    """V = z columns. Returns whether the element resolves a new direction."""
    sparse.combine(sparse.at(model.C, t), i, part.columns, part.V)
    seen = part.V.size - model.system.repeats
    dense.fill(part.V[seen:], 0.0)
    if status.resolved == seen:
        dense.fill(part.twin.V, 0.0)
        return False
    twin_C = sparse.at(part.twin.C, t)
    return diffuse_rank.resolves(part.twin, twin_C, i, part.V, part.columns, part.turns, status)


@routine
def update(
    part: Diffuse, cov: Covariance, i: int, v: Number, resolves: bool, status: Status
) -> tuple[Number, Number]:
    """columns -= k V, and a row for the regression. Returns v and F as they are with δ unknown.

    In the unresolved columns the update only damps the rounding.
    """
    dense.subtract_outer(cov.k[i], part.V, part.columns)
    if status.resolved < part.V.size:
        dense.subtract_outer(cov.k[i], part.twin.V, part.twin.columns)
    if not is_zero(cov.weight[i]):
        return regression.absorb(part.fit, part.V, v, cov.F[i], resolves, status)
    if resolves:  # so it has a variance, which rounding has swallowed
        status.loss = np.inf
    return v, cov.F[i]


@inner
def advance(part: Diffuse, A: Matrix, t: int, status: Status) -> None:
    """columns = A columns."""
    sparse.apply_to_columns(A, part.columns, part.work)
    if status.resolved < part.V.size:
        sparse.apply_to_columns(sparse.at(part.twin.A, t), part.twin.columns, part.work)


@called
def add_gain(part: Diffuse, weight: float, gain: Array, status: Status) -> None:
    """Add what a unit innovation does to the state through δ: columns cov(δ) V' / F."""
    fit = part.fit
    change = fit.row[0 : status.resolved]
    dense.assign(part.V[0 : status.resolved], change)
    regression.whiten(fit, change.size, change)
    for c in range(change.size):
        change[c] *= weight * fit.D[c]
    regression.back_substitute(fit, change)
    for j in range(gain.size):
        gain[j] = value(gain[j] + dense.called_dot(change, part.columns[j]))


@routine
def fold(part: Diffuse, a: Array, cov: Covariance, hidden: Array, share: float) -> bool:
    """Move δ into a and P, if that adds at most this share to the variance of any state.

    It leaves the columns times U⁻¹ in `part.work`.
    """
    M, d = part.columns.shape
    for j in range(M):
        whitened = part.work[j]
        dense.assign(part.columns[j], whitened)
        regression.whiten(part.fit, d, whitened)
        added = value(regression.variance(part.fit, d, whitened))
        if not hidden[j] and not added <= share * (value(cov.P[j, j]) + cov.noise[j]):
            return False
    for j in range(M):
        a[j] += dense.called_dot(part.work[j], part.fit.b)
        for c in range(d):
            part.weighted[j, c] = part.work[j, c] * part.fit.D[c]
    dense.symmetric_product(part.weighted, part.work, 1.0, cov.P)
    return True
