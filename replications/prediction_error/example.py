"""(17)-(20): the first step of the filter for y = ε(t) - θ ε(t-1)."""

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf

from ..suite.claims import CLOSED_FORM, SIGN_OR_FACTOR, Check
from ..suite.style import RED, THEORY
from . import TEXT

THETA = 0.6
SIGMA2 = 2.0
Y1 = 1.5


def _first_step(theta: float = THETA, y: float = Y1) -> kf.Filtered:
    return kf.ARIMA(ma=[-theta], sigma2=SIGMA2).state_space("harvey").filter([y])


@TEXT.claim("(17)-(19)", "moving_average", source=CLOSED_FORM)
def moving_average_start() -> Check:
    """For the MA(1), P0 = σ² [[1+θ², -θ], [-θ, θ²]], and the first error is y1 with variance
    σ²(1+θ²)."""
    P0 = SIGMA2 * np.array([[1 + THETA**2, -THETA], [-THETA, THETA**2]])
    run = _first_step()
    return Check([P0, Y1, P0[0, 0]], [run.predicted_state_cov, run.innovations, run.innovation_var])


@TEXT.claim("before (20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_gain() -> Check:
    """The gain's second element is -θ/(1+θ²), where the notes have θ/(1+θ)."""
    gain = _first_step(y=1.0).filtered_state
    return Check([1, -THETA / (1 + THETA**2)], gain, printed=[1, THETA / (1 + THETA)])


@TEXT.claim("(20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_estimate() -> Check:
    """The estimate's second element is -θ y1/(1+θ²); the notes lack the sign."""
    second = Y1 * THETA / (1 + THETA**2)
    return Check([Y1, -second], _first_step().filtered_state, printed=[Y1, second])


@TEXT.claim("(20)", "moving_average", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_dispersion() -> Check:
    """Its variance is σ²θ⁴/(1+θ²); the notes lack σ²."""
    P1 = np.diag([0, THETA**4 / (1 + THETA**2)])
    return Check(SIGMA2 * P1, _first_step().filtered_state_cov, printed=P1)


@TEXT.figure("In the MA(1) example, the first gain is -θ/(1+θ²) and the variance carries σ²")
def moving_average(figure: Figure) -> None:
    """The first step of the filter for y = ε(t) - θ ε(t-1) with σ² = 2, against the formulas as
    corrected and as printed."""
    left, right = figure.subplots(1, 2)
    theta = np.linspace(-0.6, 1.5, 22)
    runs = [_first_step(x, 1.0) for x in theta]
    left.plot(theta, -theta / (1 + theta**2), label="corrected", **THEORY)
    left.plot(theta, [run.filtered_state[0, 1] for run in runs], "o", label="filter")
    left.plot(theta, theta / (1 + theta), "--", color=RED, label="as printed")
    left.set(xlabel="θ", ylabel="second element of the gain")
    printed = theta**4 / (1 + theta**2)
    right.plot(theta, SIGMA2 * printed, label="corrected", **THEORY)
    right.plot(theta, [run.filtered_state_cov[0, 1, 1] for run in runs], "o", label="filter")
    right.plot(theta, printed, "--", color=RED, label="as printed")
    right.set(xlabel="θ", ylabel="variance of the second state")
