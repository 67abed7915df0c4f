"""Akaike (1978), on the covariance of the state: the form of y and its forecasts.

His b is -φ, and his a is θ. The elimination (4.4)-(4.7), which every other filter starts from too,
is in kernels/arma/akaike.py.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.types import FloatArray
from ..kernels.arma import akaike as elimination
from ..kernels.arma.model import AR
from ..kernels.compiler.callback import in_python
from ..kernels.compiler.jit import Array, inner, kernel, step
from ..kernels.limits import MAX_STATE
from ..kernels.numbers import Number
from ..kernels.numbers.precision import Precision
from . import arguments, running
from .arguments import STATIONARY, Parameters, parameters
from .running import Call, Steps


@step
def akaike(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
) -> Steps:
    """The filter in Akaike's form, with m = max(p, q + 1) states (Akaike 1978, §2 and §3).

    The state holds y and its forecasts, z(n) = (y(n), y(n+1|n), ..., y(n+m-1|n))', which is (3.3)::

        z(n+1) = F z(n) + G x(n+1)      y(n) = H z(n)           (2.1)

    By (3.2), F has ones above its diagonal and (φm, ..., φ1) as its last row, G holds the impulse
    responses w0, ..., w(m-1), and H = (1, 0, ..., 0). The filter is::

        e = y - H z      z ← F z + K e / r                      (2.2)
        K = F P H'       r = H P H'                             (2.3)
        P ← F P F' + σ² G G' - K K' / r                         (2.4)

    It starts from z = 0 and from the P0 of `state_covariance`.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with mean 0 and NaN for gaps.
    ar, ma : array_like
        The coefficients of lags 1, 2, ... The MA part may be non-invertible.
    sigma2 : float, default 1.0
        The variance of the shocks.
    initial_mean : array_like of shape (m,), optional
        The first prediction of the state. By default it is zero.
    initial_cov : array_like of shape (m, m), optional
        The covariance of its error. By default it is the stationary one. If it is given, the AR
        part need not be stationary.

    Returns
    -------
    Steps
        The likelihood, and e, r, z, K / r and P at each time.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.filters.akaike([1.0, 2.0, 0.0], [0.5, 0.2], []).state[-1]
    array([1.2, 1. ])
    """
    model = parameters(ar, ma, sigma2)
    return _filter(running.new_call(y, model, _states(model), initial_mean, initial_cov, 0.0))


@step
def state_covariance(ar: ArrayLike, ma: ArrayLike, sigma2: float = 1.0) -> FloatArray:
    """The stationary covariance P0 of Akaike's state, without iteration (Akaike 1978, §4).

    With b = -φ, a = θ and b0 = a0 = 1, the autocovariances R(0), ..., R(m) solve::

        Σ_i b_i R(k - i) = σ² Σ_i a_(k+i) w_i,    k = 0, ..., m              (4.4)

    An elimination makes these triangular, as (4.6) and (4.7). Each stage lowers the order K of b::

        b_i ← (b_i - b_K b_(K-i)) / (1 - b_K²)                               (4.5)

    By (4.3), each forecast then lacks the shocks that it has not seen::

        P0(i, j) = R(j - i) - σ² Σ_(k<i) w_k w_(k+j-i),    j ≥ i

    The arithmetic has about 32 digits, so roots may be very near the unit circle.

    Parameters
    ----------
    ar, ma : array_like
        The coefficients of lags 1, 2, ... The AR part must be stationary.
    sigma2 : float, default 1.0
        The variance of the shocks.

    Returns
    -------
    ndarray of shape (m, m)
        P0, where m = max(p, q + 1).

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.filters.state_covariance([0.5], [0.4])
    array([[2.08, 1.44],
           [1.44, 1.08]])
    """
    model = parameters(ar, ma, sigma2)
    if not _is_plainly_stationary(model):
        _check(model)
    return _state_covariance(model)


@step
def recursion(y: Array, phi: Array, G: Array, z: Array, P: Array, out: Steps) -> None:
    """(2.2)-(2.4). z, which has a spare place, and P change in place."""
    m = G.size
    GG = np.empty((m, m), z.dtype)
    for i in range(m):
        for j in range(i, m):
            GG[i, j] = G[i] * G[j]
    work = np.empty((3, m + 1), z.dtype)
    last, K, gain = work[0], work[1], work[2]
    for t in range(y.size):
        e = y[t] - z[0]
        r = P[0, 0]
        inverse_r = 1.0 / r
        for j in range(m):  # the last row of F P; its others are those of P, one place up
            last[j] = _last_row_times(phi, P[j], m)
        for i in range(m):
            K[i] = P[0, i + 1] if i + 1 < m else last[0]
            gain[i] = K[i] * inverse_r
        running.record(out, t, e, r, z, gain, P)

        is_gap = np.isnan(y[t])
        z[m] = _last_row_times(phi, z, m)
        for i in range(m):
            z[i] = z[i + 1] if is_gap else z[i + 1] + gain[i] * e

        last[m] = _last_row_times(phi, last, m)
        for i in range(m):
            for j in range(i, m):
                entry = GG[i, j] + (P[i + 1, j + 1] if j + 1 < m else last[i + 1])
                P[i, j] = P[j, i] = entry if is_gap else entry - gain[i] * K[j]


@inner
def _last_row_times(phi: Array, x: Array, m: int) -> Number:
    """The last element of F x."""
    total = 0.0 * x[0]
    for i in range(phi.size):
        total += phi[i] * x[m - 1 - i]
    return total


@inner
def _states(model: Parameters) -> int:
    return max(model.ar.size, model.ma.size + 1)


@running.exact_filter
def _filter(call: Call, precision: Precision, out: Steps) -> None:
    phi, theta = running.polynomials(call, precision)
    m = call.states
    is_given = call.initial_cov.size > 0
    P = running.given_cov(call, phi) if is_given else elimination.state_covariance(phi, theta, m)
    G = elimination.impulse_response(phi, theta, m)
    recursion(call.y, phi, G, running.first_state(call, phi), P, out)


@kernel
def _is_plainly_stationary(model: Parameters) -> bool:
    is_sound = arguments.is_well_formed(model) and model.sigma2 > 0.0
    return (
        is_sound and _states(model) <= MAX_STATE and arguments.stability(model.ar, AR) == STATIONARY
    )


@in_python(None)
def _check(model: Parameters) -> None:
    checks.integer(_states(model), "the size of the state", 1, MAX_STATE)
    arguments.require_stationary(arguments.checked(model), "such a state has no covariance")


@kernel
def _state_covariance(model: Parameters) -> Array:
    arma = arguments.as_arma(model)
    P0 = elimination.precise_state_covariance(arma.coef, arma.factors, _states(model))
    for i in range(P0.shape[0]):
        for j in range(P0.shape[1]):
            P0[i, j] *= model.sigma2
    return P0
