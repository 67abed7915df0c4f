"""Notes on the prediction-error decomposition of the likelihood: the filter in the usual form."""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.arrays import copy
from ..kernels.compiler.jit import Array, inner, step
from ..kernels.numbers.precision import Precision
from . import de_jong_penzer_2000, running
from .arguments import parameters
from .running import Call, Steps


@step
def harvey(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
) -> Steps:
    """The filter in Harvey's form, with m = max(p, q + 1) states (the notes' (15) and (16)).

    The first state is y, and each other is what the present and the past add to a later value::

        ξ[t] = Φ ξ[t-1] + μ ε[t]                                (15)
        y[t] = H ξ[t]                                           (16)

    Here H = (1, 0, ..., 0), Φ has φ in its first column and ones above its diagonal,
    μ = (1, θ1, θ2, ...)' and Ψ = σ² μ μ'. Each step updates the prediction x, and predicts again::

        e = y - H x      F = H P H'                             (8), (9)
        K = P H' / F                                            (10)
        x ← x + K e      P ← (I - K H) P                        (11), (12)
        x ← Φ x          P ← Φ P Φ' + Ψ                         (6), (7)

    The first P solves P = Φ P Φ' + Ψ, which is (13), and the errors give the likelihood::

        log L = -1/2 Σ (log 2π + log F + e² / F)                (14), as corrected

    For a moving average these are steps (a) to (c) of Kohn and Ansley (1984), with no zero skipped.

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
        The likelihood, and e, F, x, Φ K and P at each time, with x and P as they are before (11).

    Examples
    --------
    The notes' (19), for y[t] = ε[t] - 0.5 ε[t-1]:

    >>> import kfarma as kf
    >>> kf.filters.harvey([1.0], [], [-0.5]).state_cov[0]
    array([[ 1.25, -0.5 ],
           [-0.5 ,  0.25]])
    """
    model = parameters(ar, ma, sigma2)
    m = max(model.ar.size, model.ma.size + 1)
    return _filter(running.new_call(y, model, m, initial_mean, initial_cov, 0.0))


@step
def recursion(y: Array, phi: Array, Psi: Array, x: Array, P: Array, out: Steps) -> None:
    """(6)-(12). x, which has a spare zero, and the upper triangle of P change in place.

    After (12) the first row of P is zero, so (7) only shifts P up and to the left, and adds Psi.
    """
    r = x.size - 2  # the last place of the state
    work = np.empty((3, r + 1), x.dtype)
    top, K, gain = work[0][0:r], work[1][0:r], work[2]  # the first two begin at the second state
    for t in range(y.size):
        e = y[t] - x[0]
        F = P[0, 0]
        inverse_F = 1.0 / F
        for i in range(r):
            top[i] = P[0, i + 1]
            K[i] = top[i] * inverse_F
        copy(K, gain)
        for i in range(phi.size):
            gain[i] += phi[i]
        running.record(out, t, e, F, x, gain, P)

        is_gap = np.isnan(y[t])
        known = x[0] if is_gap else y[t]
        for i in range(r):  # (11), and the shift in (6)
            x[i] = x[i + 1] if is_gap else x[i + 1] + K[i] * e
        x[r] = 0.0
        for i in range(phi.size):
            x[i] += phi[i] * known

        _advance(P, K, top, Psi)
        if is_gap:
            running.give_back(P, gain, F)


@inner
def _advance(P: Array, K: Array, top: Array, Psi: Array) -> None:
    """(12) and then (7), where `top` is the first row of P after its corner."""
    r = K.size
    for i in range(r):
        for j in range(i, r):
            P[i, j] = P[i + 1, j + 1] - K[i] * top[j] + Psi[i, j]
    for i in range(r + 1):
        P[i, r] = Psi[i, r]


@step
def noise_cov(theta: Array, m: int) -> Array:
    """The upper triangle of Psi, which is formed once."""
    mu = np.empty(m, theta.dtype)
    mu[0] = 1.0
    copy(theta, mu[1:m])
    Psi = np.empty((m, m), theta.dtype)
    for i in range(m):
        for j in range(i, m):
            Psi[i, j] = mu[i] * mu[j]
    return Psi


@step
def stationary_cov(phi: Array, theta: Array, Psi: Array) -> Array:
    """The upper triangle of (13). The state is Pearlman's, plus mu times the present shock."""
    m = Psi.shape[0]
    P = de_jong_penzer_2000.stationary_cov(phi, theta, m)
    for i in range(m):
        for j in range(i, m):
            P[i, j] += Psi[i, j]
    return P


@running.exact_filter
def _filter(call: Call, precision: Precision, out: Steps) -> None:
    phi, theta = running.polynomials(call, precision)
    Psi = noise_cov(theta, call.states)
    P = running.given_cov(call, phi) if call.initial_cov.size else stationary_cov(phi, theta, Psi)
    recursion(call.y, phi, Psi, running.first_state(call, phi), P, out)
