"""The recursion for P, F and K: (3) of de Jong and Penzer (2000), an element of y at a time."""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers import epsilon, is_zero, value
from . import dense, rounding, sparse
from .rounding import Rounding
from .sparse import Matrix
from .system import Model, Time, noise_covariance, zeros

_NO_VARIANCE = 1e-13  # relative to the noise: so much can come from rounding the system itself
_SINGULAR = 50  # an F within this many roundings of its terms is zero
_DELAYED_FROM = 16  # states
_STEADY = 9  # and so is a relative change in P of this many


class Covariance(NamedTuple):
    """P, and what the latest update with each series found."""

    P: Array
    Q: Array
    k: Array  # (p, M): the gain
    F: Array  # (p,)
    weight: Array  # (p,): 1 / F, or 0 for an element that is known exactly
    noise: Array  # (M,): the variance that one step's shocks give each state
    previous: Array  # P a step ago, once its diagonal has settled
    rounding: Rounding
    corrects_known: bool  # see System
    is_delayed: bool  # whether P takes all of a time's updates at once, as one product
    PZ: Array  # (p, M): P z' for each element
    k_columns: Array  # (M, p): work space for k'
    vector: Array  # work space
    work: Array


@step
def start(model: Model) -> Covariance:
    """The covariance of the first state."""
    system, like = model.system, model.H
    _, p, M = model.C.full.shape
    m = system.A.shape[1]
    P = zeros(M, M, like)
    Q = zeros(M, M, like)
    noise_covariance(model, 0, Q)
    noise = np.empty(M)
    for i in range(M):
        noise[i] = value(Q[i, i])
        for j in range(m, M):
            noise[i] += value(model.A.full[0, i, j]) ** 2
        P[i, i] = 0.0 if i < m else 1.0
    for term in range(system.initial_cov.shape[0]):
        for i in range(m):
            for j in range(m):
                P[i, j] += system.initial_cov[term, i, j]
    previous = np.empty((M, M))
    previous[0, 0] = np.nan
    by_series = zeros(2, p, like)
    return by_reference(
        Covariance(
            P=P,
            Q=Q,
            k=zeros(p, M, like),
            F=by_series[0],
            weight=by_series[1],
            noise=noise,
            previous=previous,
            rounding=rounding.start(M, like),
            corrects_known=system.corrects_known,
            is_delayed=model.C.is_dense and _DELAYED_FROM <= M and 1 < p <= M,
            PZ=zeros(p, M, like),
            k_columns=zeros(M, p, like),
            vector=zeros(1, M, like)[0],
            work=zeros(M, M, like),
        )
    )


@inner
def begin(cov: Covariance, C: Matrix) -> None:
    """Get ready for the elements of one time."""
    if cov.is_delayed:
        dense.multiply(C.full, cov.P, cov.PZ)
        clear(cov.k)


@inner
def _times_row(cov: Covariance, C: Matrix, i: int, Pz: Array) -> None:
    """Pz = P z'. If the updates are delayed, P still lacks those of the elements before i."""
    if not cov.is_delayed:
        sparse.combine(C, i, cov.P, Pz)
        return
    if i % 2:
        dense.called_add(-dense.called_dot(C.full[i], cov.k[0]), cov.PZ[0], Pz)
    for earlier in range(i % 2, i, 2):
        dense.subtract_two(C.full[i], cov.k[earlier:], cov.PZ[earlier:], Pz)


@inner
def update(cov: Covariance, now: Time, i: int, resolves: bool, terms: float) -> None:
    """F = z P z' + r, k = P z' / F and P -= k F k', for the row z of element i.

    `terms` is the scale of the rounding in F.
    """
    k, Pz = cov.k[i], cov.PZ[i]
    _times_row(cov, now.C, i, Pz)
    signal = sparse.dot(now.C, i, Pz)
    F = cov.F[i] = signal + now.obs_var[i]
    noise = now.noise_scale[i]
    is_lost = not value(F) > _SINGULAR * epsilon(F) * terms
    is_known = False
    if noise > 0.0 and not resolves:
        negligible = _NO_VARIANCE * min(noise, terms)
        if cov.corrects_known and noise < np.inf:  # the trace of noise may be all the terms
            negligible = max(negligible, 1e-3 * _NO_VARIANCE * noise)
        is_known = is_lost or value(signal) <= negligible
    if not value(F) > 0.0 or (is_known and (is_lost or not cov.corrects_known)):
        cov.weight[i] = 0.0
        dense.fill(k, 0.0)
        return
    inverse = 1.0 / F
    cov.weight[i] = 0.0 if is_known else inverse
    dense.scale(inverse, Pz, k)
    if not cov.is_delayed:
        dense.subtract_outer(Pz, k, cov.P)


@routine
def advance(cov: Covariance, model: Model, t: int) -> None:
    """P = A P A' + Q. First a variance that has cancelled to rounding becomes an exact zero."""
    P, Q = cov.P, cov.Q
    if cov.is_delayed:
        dense.transpose(cov.k, cov.k_columns)
        dense.multiply(cov.k_columns, cov.PZ, cov.work)
        dense.called_add(-1.0, flat(cov.work), flat(P))
    for i in range(P.shape[0]):
        if value(P[i, i]) < 4 * epsilon(P[i, i]) * cov.rounding.variances[i] < np.inf:
            for j in range(P.shape[0]):
                P[i, j] = P[j, i] = 0.0
    sparse.sandwich(model.A, model.back, t, P, cov.work)
    if model.H.shape[0] > 1:
        noise_covariance(model, t, Q)
    for i in range(P.shape[0]):
        if not is_zero(Q[i, i]):
            dense.increase(Q[i], P[i])


@routine
def is_steady(cov: Covariance, may_be: bool) -> bool:
    """Whether `advance` left P as it was. Only a settled diagonal earns a look at the rest."""
    P, previous = cov.P, cov.previous
    tolerance = _STEADY * epsilon(P[0, 0])
    for i in range(P.shape[0] if may_be else 0):
        now = value(P[i, i])
        if not abs(now - cov.rounding.variances[i]) <= tolerance * (now + cov.noise[i]):
            may_be = False
            break
    if not may_be:
        previous[0, 0] = np.nan
        return False
    for i in range(P.shape[0]):
        bound = tolerance**2 * (value(P[i, i]) + cov.noise[i])
        for j in range(i + 1):
            now = value(P[i, j])
            may_be = may_be and (now - previous[i, j]) ** 2 <= bound * (
                value(P[j, j]) + cov.noise[j]
            )
            previous[i, j] = now
    return may_be
