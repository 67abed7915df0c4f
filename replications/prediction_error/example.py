"""(17)-(20): the first step of the filter for y = ε(t) - θ ε(t-1)."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import RED, THEORY
from . import TEXT

THETA = 0.6
SIGMA2 = 2.0
Y1 = 1.5


class _Update(NamedTuple):
    K: FloatArray
    x: FloatArray
    P: FloatArray


def _first_update(theta: float = THETA, sigma2: float = SIGMA2) -> _Update:
    """(10)-(12). The filter keeps Φ K and Φ x, and Φ moves each second element to the top."""
    run = kf.filters.harvey([Y1, 0.0], [], [-theta], sigma2)
    P0 = run.state_cov[0]
    K = np.array([P0[0, 0] / run.innovation_var[0], run.gain[0, 0]])
    x = np.array([K[0] * run.innovations[0], run.state[1, 0]])
    return _Update(K, x, P0 - np.outer(K, P0[0]))


@TEXT.claim("(17)-(18)", "moving_average", source=INDEPENDENT)
def moving_average_equations() -> Check:
    """The first state of (17) is the MA(1), and the filter's first dispersion solves (18)."""
    Phi, mu = np.eye(2, k=1), np.array([1, -THETA])
    y, shocks = reference.simulated(kf.ARIMA(ma=[-THETA], sigma2=SIGMA2), 5, run_in=0)
    P0 = kf.filters.harvey(y, [], [-THETA], SIGMA2).state_cov[0]
    return Check(
        [y, Phi @ P0 @ Phi.T + SIGMA2 * np.outer(mu, mu)],
        [reference.states(Phi, mu, shocks)[:, 0], P0],
    )


@TEXT.claim("(19)", "moving_average", source=CLOSED_FORM)
def moving_average_start() -> Check:
    """For the MA(1), P0 = σ² [[1+θ², -θ], [-θ, θ²]], and the first error is y1 with variance
    σ²(1+θ²)."""
    P0 = SIGMA2 * np.array([[1 + THETA**2, -THETA], [-THETA, THETA**2]])
    run = kf.filters.harvey([Y1], [], [-THETA], SIGMA2)
    return Check([P0, Y1, P0[0, 0]], [run.state_cov, run.innovations, run.innovation_var])


@TEXT.claim("before (20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_gain() -> Check:
    """The gain's second element is -θ/(1+θ²), where the notes have θ/(1+θ)."""
    gain = _first_update().K
    return Check([1, -THETA / (1 + THETA**2)], gain, printed=[1, THETA / (1 + THETA)])


@TEXT.claim("(20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_estimate() -> Check:
    """The second element of the estimate is -θ y1/(1+θ²). The notes leave out the minus sign."""
    second = Y1 * THETA / (1 + THETA**2)
    return Check([Y1, -second], _first_update().x, printed=[Y1, second])


@TEXT.claim("(20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_dispersion() -> Check:
    """The variance of the estimate's second element is σ²θ⁴/(1+θ²). The notes leave out σ²."""
    P1 = np.diag([0, THETA**4 / (1 + THETA**2)])
    return Check(SIGMA2 * P1, _first_update().P, printed=P1)


@TEXT.figure("In the MA(1) example, the first gain is -θ/(1+θ²) and the variance carries σ²")
def moving_average(figure: Figure, *, sigma2: float = SIGMA2) -> None:
    """The figure shows the first step of the filter for y = ε(t) - θ ε(t-1) with the shock variance
    `sigma2`, beside the formulas as corrected and as printed."""
    require_range("sigma2", sigma2, 0.001, 1000)
    left, right = figure.subplots(1, 2)
    theta = np.linspace(-0.6, 1.5, 22)
    runs = [_first_update(x, sigma2) for x in theta]
    left.plot(theta, -theta / (1 + theta**2), label="corrected", **THEORY)
    left.plot(theta, [run.K[1] for run in runs], "o", label="filter")
    left.plot(theta, theta / (1 + theta), "--", color=RED, label="as printed")
    left.set(xlabel="θ", ylabel="second element of the gain")
    printed = theta**4 / (1 + theta**2)
    right.plot(theta, sigma2 * printed, label="corrected", **THEORY)
    right.plot(theta, [run.P[1, 1] for run in runs], "o", label="filter")
    right.plot(theta, printed, "--", color=RED, label="as printed")
    right.set(xlabel="θ", ylabel="variance of the second state")
