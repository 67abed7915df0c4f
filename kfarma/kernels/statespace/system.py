"""A system as Python gives it, and in the form that the recursions run on.

Shocks that enter two series, or a series and the state, become further states: s = (x, e). That
leaves independent noises, so correlated, singular and missing elements all reduce to taking one
element of y at a time:

    y[t, i] = obs_mean[t, i] + C[t, i] s[t] + a noise of variance obs_var[t, i]
    s[t+1]  = state_mean[t] + A[t] s[t] + a noise of covariance Q[t]

With m states and q such shocks, s has M = m + q entries.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, step
from ..compiler.primitives import by_reference
from ..numbers import value
from ..numbers.precision import Precision, converted
from . import dense, sparse
from .sparse import Matrix, Varying, row_for

# The finite variance of the diffuse directions, relative to the noise. A small one cancels least,
# but without observation noise it is all the variance that the first elements have.
REGULAR_DIFFUSE_VAR = 1e-9
SINGULAR_DIFFUSE_VAR = 0.1


class System(NamedTuple):
    """The first seven arrays have a row for each time, or one row for all."""

    A: Array  # (., m, M): T, then the loadings of x[t+1] on e[t]
    C: Array  # (., p, M): Z, then the loadings of y[t] on e[t]
    H: Array  # (., m, k): the loadings of x[t+1] on shocks of its own
    obs_var: Array  # (., p)
    obs_mean: Array  # (., p)
    state_mean: Array  # (., m)
    noise_scale: Array  # (., p): the noise that reaches a series; 0 if it is never known exactly
    initial_mean: Array  # (m,)
    initial_cov: Array  # (., m, m): a sum of terms, which can hold more digits than one
    diffuse: Array  # (d, m): rows that span the diffuse directions
    repeats: int  # y has no loading on so many of the last of those, whatever rounding says
    diffuse_var: float  # a finite variance that these directions get as well; see diffuse.py
    prior_var: float  # unless 0, a vast variance for them in place of the flat prior
    faintest: float  # the least size at which an entry of A or C begins, relative to its largest
    is_exact: bool  # whether ranks are those of the matrices as they stand; see diffuse_rank.py
    hidden: Array  # (M,): the states that y never sees, and whose variance may overflow
    corrects_known: bool  # whether an element that is known exactly still updates the state
    may_be_unstable: bool  # whether a steady P may have a closed loop that is not stable


class Model(NamedTuple):
    """A system with its matrices in the working precision, and with A filled up to (M, M)."""

    system: System
    A: Varying
    back: Varying  # A'
    C: Varying
    H: Array
    has_hidden: bool
    is_constant: bool  # apart from its means


class Time(NamedTuple):
    """A system's observation equation at one time."""

    t: int
    C: Matrix
    obs_mean: Array
    obs_var: Array
    noise_scale: Array


@inner
def time(model: Model, t: int) -> Time:
    """The rows for time t."""
    system = model.system
    return Time(
        t=t,
        C=sparse.at(model.C, t),
        obs_mean=system.obs_mean[row_for(system.obs_mean, t)],
        obs_var=system.obs_var[row_for(system.obs_var, t)],
        noise_scale=system.noise_scale[row_for(system.noise_scale, t)],
    )


@step
def zeros(rows: int, columns: int, like: Array) -> Array:
    """A matrix of zeros, in the number type of `like`."""
    out = np.empty((rows, columns), like.dtype)
    clear(out)
    return out


@step
def of_shocks(
    A: Array, C: Array, a1: Array, P1: Array, B1: Array, obs_mean: Array, prior_var: float
) -> System:
    """A constant system whose shocks are all in e, and whose series each have some noise."""
    m, M = A.shape
    p = C.shape[0]
    noise = 0.0
    for j in range(m, M):
        noise += value(C[0, j]) ** 2
    by_series = zeros(1, p, obs_mean)
    hidden = np.empty(M, np.bool_)
    for j in range(M):
        hidden[j] = False
    return System(
        A=A.reshape(1, m, M),
        C=C.reshape(1, p, M),
        H=np.empty((1, m, 0)),
        obs_var=by_series,
        obs_mean=obs_mean.reshape(1, p),
        state_mean=zeros(1, m, obs_mean),
        noise_scale=by_series,
        initial_mean=a1,
        initial_cov=P1.reshape(1, m, m),
        diffuse=B1,
        repeats=0,
        diffuse_var=REGULAR_DIFFUSE_VAR * noise,
        prior_var=prior_var,
        faintest=1.0,
        is_exact=False,
        hidden=hidden,
        corrects_known=False,
        may_be_unstable=False,
    )


@step
def _with_rows(x: Array, rows: int, like: Array) -> Array:
    """The matrices x with rows of zeros added, in the number type of `like`."""
    out = np.empty((x.shape[0], rows, x.shape[2]), like.dtype)
    for t in range(x.shape[0]):
        clear(out[t])
        for i in range(x.shape[1]):
            dense.assign(x[t, i], out[t, i])
    return out


@step
def prepare(system: System, precision: Precision) -> Model:
    """Convert the matrices, and find their non-zeros."""
    C = converted(system.C, precision)
    M = C.shape[2]
    has_hidden = False
    for j in range(M):
        has_hidden = has_hidden or system.hidden[j]
    times = max(system.A.shape[0], C.shape[0], system.H.shape[0], system.obs_var.shape[0])
    A = sparse.compress(_with_rows(system.A, M, C), has_hidden)
    return by_reference(
        Model(
            by_reference(system),
            A,
            sparse.transposed(A),
            sparse.compress(C, has_hidden),
            _with_rows(system.H, M, C),
            has_hidden,
            times == 1,
        )
    )


@inner
def predict_mean(model: Model, t: int, a: Array, work: Array) -> None:
    """a = A a + state_mean."""
    A, state_mean = sparse.at(model.A, t), model.system.state_mean
    m = state_mean.shape[1]
    row = row_for(state_mean, t)
    for j in range(m):
        work[j] = sparse.dot(A, j, a) + state_mean[row, j]
    for j in range(a.size):
        a[j] = work[j] if j < m else 0.0


@inner
def noise_covariance(model: Model, t: int, Q: Array) -> None:
    """Q[t]: H H' for x, and the identity for e."""
    H = model.H[row_for(model.H, t)]
    dense.symmetric_product(H, H, 0.0, Q)
    for j in range(model.system.A.shape[1], Q.shape[0]):
        Q[j, j] = 1.0
