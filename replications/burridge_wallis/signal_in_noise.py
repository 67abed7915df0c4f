"""§2.2: an AR(1) signal in white noise."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf

from ..suite.claims import CLOSED_FORM, Check
from ..suite.style import GUIDE, RED, THEORY
from . import TEXT

SIGNAL_VAR = 2.0
NOISE_VAR = 3.0
PHIS = (-0.8, 0.3, 1.0, 1.3)


def _system(phi: float, start: float | None = None) -> kf.StateSpace:
    return kf.StateSpace(phi, 1.0, SIGNAL_VAR, NOISE_VAR, initial_cov=start)


def _components(phi: float) -> kf.Components:
    return kf.Components({"signal": kf.ARIMA([phi], sigma2=SIGNAL_VAR)}, NOISE_VAR)


def _beta(phi: float) -> float:
    """The invertible root of (2.24)."""
    roots = np.roots([NOISE_VAR * phi, -(SIGNAL_VAR + NOISE_VAR * (1 + phi**2)), NOISE_VAR * phi])
    return float(roots[abs(roots).argmin()])


@TEXT.claim("(2.18)-(2.19)", "signal_in_noise", source=CLOSED_FORM)
def signal_variance_map() -> Check:
    """For an AR(1) signal in noise, the variance follows p → φ²p σ²η/(p + σ²η) + σ²ε."""
    p = [0.5]
    for _ in range(7):
        p.append(1.3**2 * p[-1] * NOISE_VAR / (p[-1] + NOISE_VAR) + SIGNAL_VAR)
    return Check(p[1:], _system(1.3, p[0]).riccati(8).cov[1:])


@TEXT.claim("(2.20)", "signal_in_noise", source=CLOSED_FORM)
def signal_fixed_point() -> Check:
    """It reaches the positive root of the quadratic from any start, whatever φ."""
    expected, computed = [], []
    for phi in PHIS:
        quadratic = [1, NOISE_VAR * (1 - phi**2) - SIGNAL_VAR, -SIGNAL_VAR * NOISE_VAR]
        expected += [np.roots(quadratic).max()] * 3
        computed += [_system(phi, start).riccati(100).cov[-1] for start in (0.0, 100.0)]
        computed.append(_system(phi).steady_state().cov)
    return Check(expected, computed)


@TEXT.claim("(2.21)-(2.24)", "signal_in_noise", source=CLOSED_FORM)
def b_equals_beta() -> Check:
    """The filter's b is the MA coefficient β of the classical factorisation, inside the circle for
    every φ."""
    loops = [_system(phi).steady_state().closed_loop for phi in PHIS]
    reduced = [-_components(phi).reduced_form().ma for phi in PHIS]
    return Check([[_beta(phi) for phi in PHIS]] * 2, [loops, reduced])


@TEXT.claim("(2.21)-(2.22)", "signal_in_noise", source=CLOSED_FORM)
def muth_weights() -> Check:
    """The signal's estimate has the weights (1 - β/φ) β^j: at φ = 1, Muth's exponential average."""
    return Check(
        [(1 - _beta(phi) / phi) * _beta(phi) ** np.arange(5) for phi in PHIS],
        [_components(phi).weights("signal", lags=4).weights for phi in PHIS],
    )


@TEXT.figure("A signal in noise has a stable filter for every φ, and Muth's average at φ = 1")
def signal_in_noise(figure: Figure) -> None:
    """Left: the weight b on the last estimate. Right: the Nile as a random walk in noise, with
    variances fitted by maximum likelihood. The filter soon is the exponential average."""
    left, right = figure.subplots(1, 2)
    fine, coarse = np.linspace(-4, 4, 200), np.linspace(-4, 4, 24)
    loops = [_system(phi).steady_state().closed_loop[0, 0] for phi in coarse]
    left.plot(fine, [_beta(phi) for phi in fine], label="β of (2.24)", **THEORY)
    left.plot(coarse, loops, "o", label="b of the filter")
    left.set(xlabel="φ", ylabel="weight on the last estimate", ylim=(-1, 1))
    nile = kf.datasets.load("nile")
    y = nile.values
    level = kf.fit_components(y, {"level": kf.level()}).extract(lag=0)["level"].mean
    beta = -kf.fit(y, (0, 1, 1)).params["ma1"]
    average = y[0] + signal.lfilter([1 - beta], [1, -beta], y - y[0])
    right.plot(nile.time, y, ".", color="0.5", ms=3, label="observed")
    right.plot(nile.time, level, color=RED, alpha=0.7, zorder=0, label="filter")
    right.plot(nile.time, average, label=f"exponential average, β = {beta:.3f}", **GUIDE)
    right.set(xlabel="year", ylabel="flow of the Nile (10⁸ m³)", ylim=(400, 1650))
