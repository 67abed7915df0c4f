"""§2.2: an AR(1) signal in white noise."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf

from ..common import reference, textbook
from ..common.ranges import require_range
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


def _beta(phi: float, ratio: float = SIGNAL_VAR / NOISE_VAR) -> float:
    """The invertible root of (2.24), for this ratio of the signal's shock variance to the noise."""
    roots = np.roots([phi, -(ratio + 1 + phi**2), phi])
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
    """The variance converges to the positive root of the quadratic from any start, whatever the
    value of φ."""
    expected, computed = [], []
    for phi in PHIS:
        quadratic = [1, NOISE_VAR * (1 - phi**2) - SIGNAL_VAR, -SIGNAL_VAR * NOISE_VAR]
        expected += [np.roots(quadratic).max()] * 3
        computed += [_system(phi, start).riccati(100).cov[-1] for start in (0.0, 100.0)]
        computed.append(_system(phi).steady_state().cov)
    return Check(expected, computed)


@TEXT.claim("(2.18a), (2.21)", "signal_in_noise", source=CLOSED_FORM)
def signal_estimate() -> Check:
    """The new estimate is φ times the last one, plus the share p/Σ of the innovation. In the steady
    state this recursion sums to (2.21), in which the first estimate has the weight b^(t+1)/φ."""
    phi, first, t = 1.3, 2.0, 5
    y = reference.noise(t + 1)
    prediction, p = first, 0.5
    for value in y:
        estimate = prediction + p / (p + NOISE_VAR) * (value - prediction)
        prediction = phi * estimate
        p = phi**2 * (p - p**2 / (p + NOISE_VAR)) + SIGNAL_VAR
    b = _beta(phi)
    summed = (1 - b / phi) * b ** np.arange(t + 1) @ y[::-1] + b ** (t + 1) * first / phi
    steady_p = SIGNAL_VAR / (1 - phi * b)
    runs = [textbook.started(_system(phi), start, [first]).filter(y) for start in (0.5, steady_p)]
    return Check([estimate, summed], [run.filtered_state[t] for run in runs])


@TEXT.claim("(2.23)", "signal_in_noise", source=CLOSED_FORM)
def signal_factorisation() -> Check:
    """The filter's b and Σ factor the covariances of y - φ y(t-1). The values are those at the lags
    0 and 1."""
    expected, computed = [], []
    for phi in PHIS:
        steady = _system(phi).steady_state()
        b, variance = steady.closed_loop, steady.innovation_cov
        expected += [SIGNAL_VAR + NOISE_VAR * (1 + phi**2), -NOISE_VAR * phi]
        computed += [variance * (1 + b**2), -variance * b]
    return Check(expected, computed)


@TEXT.claim("(2.24)", "signal_in_noise", source=CLOSED_FORM)
def b_equals_beta() -> Check:
    """The filter's b is the MA coefficient β of the classical factorisation, and lies inside the
    unit circle for every φ."""
    loops = [_system(phi).steady_state().closed_loop for phi in PHIS]
    reduced = [-_components(phi).reduced_form().ma for phi in PHIS]
    return Check([[_beta(phi) for phi in PHIS]] * 2, [loops, reduced])


@TEXT.claim("(2.21)-(2.22)", "signal_in_noise", source=CLOSED_FORM)
def muth_weights() -> Check:
    """The estimate of the signal has the weights (1 - β/φ) β^j. At φ = 1, this is Muth's
    exponential average."""
    return Check(
        [(1 - _beta(phi) / phi) * _beta(phi) ** np.arange(5) for phi in PHIS],
        [_components(phi).weights("signal", lags=4).weights for phi in PHIS],
    )


@TEXT.claim("§7", "signal_in_noise", source=CLOSED_FORM)
def whittles_limit() -> Check:
    """Whittle lets φ go to 1 in the predictor of a stationary signal. The limit is the least
    squares predictor of a random walk in noise. The values are its first four weights, by his
    formula at φ = 1 - 1e-10, and by the filter at φ = 1 after 60 values."""
    phi = 1 - 1e-10
    beta = _beta(phi)
    impulses = np.eye(61)[-2:-6:-1]
    found = [_system(1.0, 0.5).filter(impulse).predicted[-1] for impulse in impulses]
    return Check((phi - beta) * beta ** np.arange(4), found)


@TEXT.figure("A signal in noise has a stable filter for every φ, and Muth's average at φ = 1")
def signal_in_noise(figure: Figure, *, signal_var: float = 2.0, noise_var: float = 3.0) -> None:
    """The left panel shows the weight b on the last estimate, for an AR(1) with shocks of the
    variance `signal_var`, in noise of the variance `noise_var`. The right panel treats the flow of
    the Nile as a random walk in noise, with variances fitted by maximum likelihood. The filter soon
    coincides with the exponential average."""
    require_range("signal_var", signal_var, 0.001, 1000)
    require_range("noise_var", noise_var, 0.001, 1000)
    left, right = figure.subplots(1, 2)
    fine, coarse = np.linspace(-4, 4, 200), np.linspace(-4, 4, 24)
    betas = [_beta(phi, signal_var / noise_var) for phi in fine]
    systems = [kf.StateSpace(phi, 1.0, signal_var, noise_var) for phi in coarse]
    loops = [system.steady_state().closed_loop[0, 0] for system in systems]
    left.plot(fine, betas, label="β of (2.24)", **THEORY)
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
