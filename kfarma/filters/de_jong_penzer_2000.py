"""De Jong and Penzer (2000), The ARIMA model in state space form: the filter that collapses."""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.arma import chandrasekhar
from ..kernels.arma.de_jong_penzer import has_vanished
from ..kernels.arma.model import MA
from ..kernels.arrays import clear, copy
from ..kernels.compiler.jit import Array, inner, step
from ..kernels.numbers import Number
from ..kernels.numbers.precision import Precision
from . import running
from .arguments import STATIONARY, parameters, stability
from .running import Call, Steps


@step
def pearlman(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
    tolerance: float = 1e-13,
) -> Steps:
    """The filter in Pearlman's form, with m = max(p, q, 1) states (de Jong and Penzer 2000, §2).

    The first state is the predictable part of y, and one shock drives both equations::

        y[t] = Z α[t] + ε[t]                                    (1)
        α[t+1] = T α[t] + H ε[t]                                (2)

    Here Z = (1, 0, ..., 0), T has φ in its first column and ones above its diagonal, and
    H = φ + θ. With F and P in units of σ², L = T - K Z and J = H - K, the filter is::

        v = y - Z a      F = Z P Z' + 1      K = (T P Z' + H) / F
        a ← T a + K v    P ← T P L' + H J'                      (3)

    If θ is invertible, P → 0, F → 1 and K → H. The filter then collapses (§3)::

        v[t] = φ(B) / θ(B) y[t] = ε[t]

    P does not depend on φ: its recursion is (4.4) of Burridge and Wallis (1986). To follow that
    from any first covariance, give `initial_cov`.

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
    tolerance : float, default 1e-13
        The filter collapses once each variance in P is under this, and P is then exactly zero
        until the next gap. With 0, or a non-invertible θ, it never does. For an ill-conditioned
        model the tolerance is tightened in proportion.

    Returns
    -------
    Steps
        The likelihood, and v, σ²F, a, K and σ²P at each time.

    Examples
    --------
    >>> import kfarma as kf
    >>> run = kf.filters.pearlman(kf.ARIMA([0.5], [0.3]).simulate(50, rng=0), [0.5], [0.3])
    >>> run.gain[-1], run.state_cov[-1]
    (array([0.8]), array([[0.]]))
    """
    model = parameters(ar, ma, sigma2)
    m = max(model.ar.size, model.ma.size, 1)
    return _filter(running.new_call(y, model, m, initial_mean, initial_cov, tolerance))


@step
def recursion(
    y: Array, phi: Array, theta: Array, a: Array, P: Array, tolerance: float, out: Steps
) -> None:
    """Equation (3). a and the upper triangle P have a spare row of zeros, and change in place."""
    m = a.size - 1
    work = np.empty((5, m), a.dtype)
    K, psi, J, top, padded = work[0], work[1], work[2], work[3], work[4]
    copy(theta, padded)
    has_collapsed = False
    for t in range(y.size):
        v = y[t] - a[0]
        F = P[0, 0] + 1.0
        if not has_collapsed:
            _gains(P, F, phi, padded, K, psi, J)
        running.record(out, t, v, F, a, K, P)

        is_gap = np.isnan(y[t])
        known = a[0] if is_gap else y[t]
        for i in range(m):  # T a + K v, which is the shifted state plus phi y + psi v
            a[i] = a[i + 1] if is_gap else a[i + 1] + psi[i] * v
        for i in range(phi.size):
            a[i] += phi[i] * known

        if is_gap or not has_collapsed:
            _advance(P, theta, psi, J, top)
            if is_gap:
                running.give_back(P, K, F)
            has_collapsed = tolerance > 0.0 and has_vanished(P, tolerance)
            if has_collapsed:
                clear(P)
                _gains(P, P[0, 0] + 1.0, phi, padded, K, psi, J)


@inner
def _gains(P: Array, F: Number, phi: Array, theta: Array, K: Array, psi: Array, J: Array) -> None:
    """Fill J = H - K, psi = K - phi, and K."""
    inverse_F = 1.0 / F
    for i in range(K.size):
        J[i] = (theta[i] * P[0, 0] - P[0, i + 1]) * inverse_F
        K[i] = psi[i] = theta[i] - J[i]
    for i in range(phi.size):
        K[i] += phi[i]


@inner
def _advance(P: Array, theta: Array, psi: Array, J: Array, top: Array) -> None:
    """P = T P L' + H J', in which phi cancels. Each term is of the size of P, so P can vanish."""
    m = psi.size
    for i in range(m):
        top[i] = P[0, i + 1]
    for i in range(m):
        for j in range(i, m):
            P[i, j] = P[i + 1, j + 1] - top[i] * psi[j]
    for i in range(theta.size):
        for j in range(i, m):
            P[i, j] += theta[i] * J[j]


@step
def stationary_cov(phi: Array, theta: Array, m: int) -> Array:
    """The upper triangle of the first P, from the autocovariances, with the spare row."""
    P = np.empty((m + 1, m + 1), phi.dtype)
    state, F = chandrasekhar.start(phi, theta, m)
    chandrasekhar.covariance(state, F, P)
    return P


@running.exact_filter
def _filter(call: Call, precision: Precision, out: Steps) -> None:
    phi, theta = running.polynomials(call, precision)
    is_given = call.initial_cov.size > 0
    P = running.given_cov(call, phi) if is_given else stationary_cov(phi, theta, call.states)
    tolerance = call.tolerance if stability(call.model.ma, MA) == STATIONARY else 0.0
    recursion(call.y, phi, theta, running.first_state(call, phi), P, tolerance, out)
