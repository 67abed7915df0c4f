"""What every paper's filter shares: its start, its results, and as many digits as it needs.

A paper's file holds its recursion, for a unit shock variance and in any number type. It runs in
float64, and again in double-double if the model is ill-conditioned.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arima import likelihood
from ..core import checks
from ..core.types import FloatArray
from ..data.series import read_series
from ..kernels.arma.likelihood import COLLAPSE, FLOAT64_LIMIT, Sums, condition, perturb
from ..kernels.arma.model import AR, MA
from ..kernels.arma.polynomial import expand
from ..kernels.arrays import clear, copy, copy_matrix, count_nonfinite
from ..kernels.compiler.callback import in_python
from ..kernels.compiler.jit import Array, inner, kernel, step
from ..kernels.limits import MAX_CELLS, MAX_STATE
from ..kernels.numbers import Number, determinant, value
from ..kernels.numbers.precision import DoubleDouble, Float64, Precision, converted
from . import arguments
from .arguments import STATIONARY, Parameters, stability

_FLOAT64 = Float64()
_LOG_2PI = math.log(2 * math.pi)


class Steps(NamedTuple):
    """Every step of the filter of one state-space form, with m states.

    With T the form's transition matrix, `state[t+1] = T state[t] + gain[t] innovations[t]`.
    Variances include `sigma2`. At a gap the innovation is NaN and the gain is 0.

    Attributes
    ----------
    loglike : float
        The exact Gaussian log density of the observed values.
    innovations : ndarray of shape (n,)
        Each value less its prediction from those before it.
    innovation_var : ndarray of shape (n,)
        The variances of those errors.
    state : ndarray of shape (n, m)
        The prediction of the state at each time, from the values before it.
    gain : ndarray of shape (n, m)
        How far each innovation moves the next prediction.
    state_cov : ndarray of shape (n, m, m)
        The covariance of the error of `state`.
    """

    loglike: float
    innovations: FloatArray
    innovation_var: FloatArray
    state: FloatArray
    gain: FloatArray
    state_cov: FloatArray


class Call(NamedTuple):
    """One call of a filter."""

    y: FloatArray
    model: Parameters
    states: int
    initial_mean: FloatArray  # empty for zero
    initial_cov: FloatArray  # empty for the stationary one
    tolerance: float  # of the collapse
    perturbation: float  # of the coefficients, to try other rounding errors


@step
def new_call(
    y: Any, model: Parameters, states: int, initial_mean: Any, initial_cov: Any, tolerance: Any
) -> Call:
    return Call(
        arguments.series(y),
        model,
        states,
        arguments.vector(initial_mean, "initial_mean"),
        arguments.matrix(initial_cov, "initial_cov"),
        arguments.real(tolerance, "tolerance"),
        0.0,
    )


@step
def polynomials(call: Call, precision: Precision) -> tuple[Array, Array]:
    """phi and theta, in this precision."""
    arma = arguments.as_arma(call.model)
    coef = converted(arma.coef, precision)
    perturb(coef, call.perturbation)
    return expand(coef, arma.factors, AR), expand(coef, arma.factors, MA)


@step
def first_state(call: Call, like: Array) -> Array:
    """The first prediction, in the number type of `like`, with a spare zero at its end."""
    state = np.empty(call.states + 1, like.dtype)
    copy(call.initial_mean, state)
    return state


@step
def given_cov(call: Call, like: Array) -> Array:
    """`initial_cov` over sigma2 in the same way, with a spare row and column of zeros."""
    P = np.empty((call.states + 1, call.states + 1), like.dtype)
    clear(P)
    copy_matrix(call.initial_cov, P)
    for i in range(call.states):
        for j in range(call.states):
            P[i, j] /= call.model.sigma2
    return P


@inner
def record(out: Steps, t: int, v: Number, F: Number, a: Array, K: Array, P: Array) -> None:
    """Store a step in float64. Only the upper triangle of P is read."""
    out.innovations[t] = value(v)
    out.innovation_var[t] = value(F)
    is_gap = np.isnan(value(v))
    m = out.state.shape[1]
    for i in range(m):
        out.state[t, i] = value(a[i])
        out.gain[t, i] = 0.0 if is_gap else value(K[i])
        for j in range(i, m):
            out.state_cov[t, i, j] = out.state_cov[t, j, i] = value(P[i, j])


@inner
def give_back(P: Array, K: Array, F: Number) -> None:
    """At a gap, add to P's upper triangle the F K K' that an observation would have removed."""
    for i in range(K.size):
        scaled = F * K[i]
        for j in range(i, K.size):
            P[i, j] += scaled * K[j]


@step
def new_steps(n: int, m: int) -> Steps:
    return Steps(
        np.nan, np.empty(n), np.empty(n), np.empty((n, m)), np.empty((n, m)), np.empty((n, m, m))
    )


@inner
def error_sums(y: Array, v: Array, F: Array) -> tuple[Number, Number]:
    """The sums of v^2 / F and of log F over the observed times: the notes' (14)."""
    squares = 0.0 * F[0]
    det = determinant.one(squares)
    for t in range(y.size):
        if not np.isnan(y[t]):
            squares += v[t] * v[t] / F[t]
            det = determinant.times(det, F[t])
    return squares, determinant.logarithm(det)


@inner
def log_density(squares: Number, log_det: Number, nobs: int, sigma2: float) -> Number:
    """The log-likelihood from those sums, which are for a unit shock variance."""
    return -0.5 * (nobs * (_LOG_2PI + math.log(sigma2)) + log_det + squares / sigma2)


@step
def _condition(call: Call, out: Steps) -> float:
    """The condition number of a run. It grows with the largest variance that the run met."""
    ar, ma, sigma2, seasonal_ar, seasonal_ma, period = call.model
    peak = 0.0
    for t in range(call.y.size):
        peak = max(peak, out.innovation_var[t])
        for i in range(out.state.shape[1]):
            peak = max(peak, out.state_cov[t, i, i])
    if call.initial_cov.size:
        if stability(ma, MA) != STATIONARY:  # P may then start on a path that is unstable
            return np.inf
        squares = 1.0
        for i in range(ar.size):
            squares += ar[i] * ar[i]
        peak *= squares  # the size of phi still counts,
        ar = ar[0:0]  # but its roots enter only through the stationary start
    arma = arguments.as_arma(Parameters(ar, ma, sigma2, seasonal_ar, seasonal_ma, period))
    return condition(arma.coef, arma.factors, peak, call.y.size, FLOAT64_LIMIT)


@kernel
def _finish(call: Call, out: Steps) -> Sums:
    """The sums and the condition number of a run. Its variances then take the factor sigma2."""
    squares, log_det = error_sums(call.y, out.innovations, out.innovation_var)
    number = _condition(call, out)
    m = out.state.shape[1]
    for t in range(call.y.size):
        out.innovation_var[t] *= call.model.sigma2
        for i in range(m):
            for j in range(m):
                out.state_cov[t, i, j] *= call.model.sigma2
    return squares, log_det, number


@step
def _is_covariance(P: Array) -> bool:
    """Whether P is symmetric and, with a hair more on its diagonal, has a Cholesky factor."""
    root = np.empty(P.shape)
    for i in range(P.shape[0]):
        for j in range(i + 1):
            left = P[i, j] * (1.0 + 1e-10) if i == j else P[i, j]
            for k in range(j):
                left -= root[i, k] * root[j, k]
            if not abs(P[i, j] - P[j, i]) <= 1e-10 * abs(P[i, j]) or (i == j and not left >= 0.0):
                return False
            root[i, j] = math.sqrt(left) if i == j else left / root[j, j] if left else 0.0
    return True


@kernel
def _observed_if_sound(call: Call) -> int:
    """The number of observed values if the call is plainly sound, and otherwise 0."""
    y, model, m, mean, cov, tolerance, _ = call
    if not (arguments.is_well_formed(model) and model.sigma2 > 0.0 and 0.0 <= tolerance < np.inf):
        return 0
    if m > MAX_STATE or y.size * max(m * m, 1) > MAX_CELLS:
        return 0
    if mean.size and not (mean.size == m and arguments.are_finite(mean)):
        return 0
    if cov.size and not (cov.shape[0] == cov.shape[1] == m and _is_covariance(cov)):
        return 0
    if not cov.size and stability(model.ar, AR) != STATIONARY:
        return 0
    return y.size - count_nonfinite(y)[0]


def _check(call: Call) -> None:
    """Raise the error that names the fault of a call, if it has one."""
    model, m = arguments.checked(call.model), call.states
    read_series(call.y)
    checks.variance(call.tolerance, "tolerance")
    checks.integer(m, "the size of the state", 0, MAX_STATE)
    checks.storage(call.y.size * max(m * m, 1), "the stored steps", "use filters.loglike")
    if call.initial_mean.size:
        checks.matrix(call.initial_mean, "initial_mean", (m,))
    if call.initial_cov.size:
        checks.covariance(call.initial_cov, "initial_cov", m)
    else:
        arguments.require_stationary(model, "difference y, or give initial_cov")


def exact_filter(
    start_and_run: Callable[[Call, Precision, Steps], None],
) -> Callable[[Call], Steps]:
    """A whole filter, from a function that starts a recursion and runs it in some precision."""
    compiled = kernel(start_and_run)

    def carefully(call: Call, number: float) -> Steps:
        _check(call)
        n = call.y.size
        out = new_steps(n, call.states)

        def run(tolerance: float, perturbation: float) -> Sums:
            scaled = call.tolerance * (tolerance / COLLAPSE)
            own = call._replace(tolerance=scaled, perturbation=perturbation)
            into = new_steps(n, 0) if perturbation else out
            compiled(own, DoubleDouble(), into)
            if call.initial_cov.size and into.innovation_var[0] == 0:
                raise ValueError("initial_cov gives y[0] no variance; raise its first entry")
            return _finish(own, into)

        squares, log_det = likelihood.in_double_double(run, number, n)
        sums = likelihood.Sums(squares, log_det, n - count_nonfinite(call.y)[0])
        return out._replace(loglike=sums.loglike(call.model.sigma2))

    def quickly(call: Call) -> Steps:
        number = np.nan
        nobs = _observed_if_sound(call)
        if nobs:
            out = new_steps(call.y.size, call.states)
            compiled(call, _FLOAT64, out)
            squares, log_det, number = _finish(call, out)
            found = log_density(squares, log_det, nobs, call.model.sigma2)
            if number <= FLOAT64_LIMIT and math.isfinite(found):
                _, v, F, a, K, P = out
                return Steps(found, v, F, a, K, P)
        return carefully(call, number)

    for function in (carefully, quickly):  # Numba tells functions apart by name
        function.__qualname__ = f"{start_and_run.__module__}.{function.__name__}"
    in_python(new_steps(0, 0))(carefully)
    return step(quickly)
