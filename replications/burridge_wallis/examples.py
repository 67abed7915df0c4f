"""§2: the ARMA(1,1) forecast, and an AR(1) signal in noise."""

from typing import Any

import numpy as np
from scipy import signal

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import BLUE, RED, THEORY
from . import TEXT

SIGMA2, NOISE_VAR, PHIS = 2.0, 3.0, (-0.8, 0.3, 1.0, 1.3)


def _arma(phi: float, theta: float, start: float, mean: float = 0.0) -> kf.StateSpace:
    return reference.started(kf.ARIMA([phi], [-theta], sigma2=SIGMA2).state_space(), start, [mean])


def _variances(phi: float, theta: float, start: float, steps: int) -> Array:
    return _arma(phi, theta, start).riccati(steps).cov[:, 0, 0]


def _map(p: Any, theta: float) -> Any:
    return theta**2 * SIGMA2 * p / (SIGMA2 + p)


@TEXT.claim("(2.4)-(2.6)")
def updated_variance() -> Check:
    """The updated variance is p - p²/Σ; the text lacks the square."""
    found = _arma(0.3, 0.6, 3.0).filter([1.0]).filtered_state_cov
    return Check(3 - 9 / (3 + SIGMA2), found, printed=3 - 3 / (3 + SIGMA2))


@TEXT.claim("(2.10)")
def forecast_recursion() -> Check:
    """The forecast is φ y less θ σ²/Σ times the last error, for any φ and θ."""
    y, run = reference.noise(8), _arma(1.3, 1.5, 3.0).filter(reference.noise(8))
    return Check(
        (1.3 * y - 1.5 * SIGMA2 * run.innovations / run.innovation_var)[:-1], run.predicted[1:]
    )


@TEXT.claim("(2.11)", "cobweb")
def variance_map() -> Check:
    """The variance follows p → θ²σ²p/(σ² + p), whatever φ."""
    paths = [_variances(phi, 0.6, 3.0, 6) for phi in PHIS]
    return Check([_map(p[:-1], 0.6) for p in paths], [p[1:] for p in paths])


@TEXT.claim("§2.1 (i)", "cobweb")
def invertible_is_geometric() -> Check:
    """For |θ| < 1, p falls to zero, in the end by the factor θ² a step."""
    p = _variances(1.3, 0.8, 3.0, 40)
    return Check([0.64, 0], [p[-1] / p[-2], p[-1]], 1e-6)


@TEXT.claim("§2.1 (i)", "cobweb")
def unit_root_is_slow() -> Check:
    """For |θ| = 1, p falls like σ²/t: exactly, 1/p rises by 1/σ² a step."""
    t = np.array([1, 10, 100, 1000])
    return Check(
        [1 / (1 / 3 + t / SIGMA2)] * 2,
        [_variances(0.3, theta, 3.0, 1001)[t] for theta in (1, -1)],
        1e-12,
    )


@TEXT.claim("§2.1 (ii)", "cobweb")
def non_invertible_limit() -> Check:
    """For |θ| > 1, p goes to (θ²-1)σ² from above or below, and Σ to θ²σ². From zero it stays at
    zero."""
    paths = [
        _arma(phi, 1.5, start).riccati(200)
        for phi, start in zip(PHIS, (1e-3, 1, 50, 0), strict=True)
    ]
    return Check(
        [[1.25 * SIGMA2, 2.25 * SIGMA2]] * 3 + [0, SIGMA2],
        [[path.cov[-1], path.innovation_cov[-1]] for path in paths],
    )


@TEXT.figure("The variance falls to zero if |θ| ≤ 1, and settles at (θ²-1)σ² if not")
def cobweb(figure: Any) -> None:
    """The filter's successive variances for an ARMA(1,1) with σ² = 2, as steps between the map
    (2.11) and the diagonal. Each path starts at its dot. None depends on φ."""
    p = np.linspace(0, 5, 100)
    cases = (
        (0.6, "geometric", [4.5]),
        (1.0, "like 1/t", [4.5]),
        (1.5, "to 2.5, unless it starts at 0", [0.1, 4.8]),
    )
    for ax, (theta, name, starts) in zip(figure.subplots(1, 3), cases, strict=True):
        ax.plot(p, _map(p, theta), label="the map", **THEORY)
        ax.plot(p, p, "k", lw=0.6)
        for start in starts:
            path = np.repeat(_variances(1.3, theta, start, 25), 2)
            ax.plot(path[:-1], path[1:], "o-", markevery=[0], color=BLUE, label="the filter")
        ax.set(
            xlabel="variance now", ylabel="variance one step later", title=f"θ = {theta}: {name}"
        )


@TEXT.claim("(2.12)-(2.13)")
def steady_rules() -> Check:
    """The steady rule weights the last error by θ if |θ| ≤ 1, and by 1/θ if not."""
    thetas = (0.6, 1.0, -1.0, 1.5, -4.0)
    return Check(
        [0.6, 1, -1, 1 / 1.5, -0.25],
        [1.3 - _arma(1.3, theta, 1.0).steady_state().gain for theta in thetas],
    )


@TEXT.claim("(2.14)")
def error_of_the_steady_rule() -> Check:
    """Used from the start, the steady rule's error is the shock plus θ^t times the first error,
    which for |θ| = 1 never fades."""
    shocks, t = reference.noise(30), np.arange(30)
    found = []
    for theta in (0.6, 1.0):  # the first state is 2, and is predicted by 0 with no variance
        y = signal.lfilter([1, -theta], [1, -0.3], shocks) + 2 * 0.3**t
        found.append((_arma(0.3, theta, 0.0).filter(y).innovations - shocks)[::5])
    return Check([2 * 0.6 ** t[::5], np.full(6, 2)], found)


@TEXT.claim("after (2.14)")
def error_of_the_non_invertible_rule() -> Check:
    """For |θ| > 1 the error tends to the shock of the invertible twin, whose variance is θ²σ²."""
    shocks, twin = reference.noise(90), kf.ARIMA([0.3], [-1.5], sigma2=SIGMA2).invertible()
    y = signal.lfilter([1, -1 / 1.5], [1, -0.3], shocks)
    return Check(
        [shocks[-4:], -1 / 1.5, 2.25 * SIGMA2],
        [_arma(0.3, 1.5, 1.0, 5.0).filter(y).innovations[-4:], twin.ma, twin.sigma2],
    )


@TEXT.claim("(2.15)-(2.16)")
def arma11_weights() -> Check:
    """The j-step forecast has the weights φ^(j-1) (φ - θ) θ^i: adaptive expectations when φ = 1."""
    cases = [(phi, j) for phi in PHIS for j in (1, 3)]
    return Check(
        [phi ** (j - 1) * (phi - 0.6) * 0.6 ** np.arange(4) for phi, j in cases],
        [kf.ARIMA([phi], [-0.6]).forecast_weights(4, j) for phi, j in cases],
    )


@TEXT.claim("§2.1, end")
def arma11_forecast_variance() -> Check:
    """The j-step variance follows the text's sum, and for |φ| < 1 tends to the variance of y."""
    p, j = _variances(0.3, 0.6, 3.0, 3)[-1], np.arange(1, 6)
    expected = SIGMA2 * (1 + 0.09 * (1 - 0.09 ** (j - 1)) / 0.91) + 0.09 ** (j - 1) * p
    variances = _arma(0.3, 0.6, 3.0).forecast([1.0, 2.0], 40).stderr ** 2
    return Check([expected, SIGMA2 * (1 - 0.36 + 0.36) / 0.91], [variances[:5], variances[-1]])


def _signal(phi: float, start: float | None = None) -> kf.StateSpace:
    return kf.StateSpace(phi, 1.0, SIGMA2, NOISE_VAR, initial_cov=start)


def _fixed_point(phi: float) -> float:
    return float(np.roots([1, NOISE_VAR * (1 - phi**2) - SIGMA2, -SIGMA2 * NOISE_VAR]).max())


def _beta(phi: float) -> float:
    """The invertible root of (2.24)."""
    roots = np.roots([NOISE_VAR * phi, -(SIGMA2 + NOISE_VAR * (1 + phi**2)), NOISE_VAR * phi])
    return float(roots[abs(roots).argmin()])


@TEXT.claim("(2.18)-(2.19)", "signal_in_noise")
def signal_variance_map() -> Check:
    """For an AR(1) signal in noise, the variance follows p → φ²p σ²η/(p + σ²η) + σ²ε."""
    p = _signal(1.3, 0.5).riccati(8).cov[:, 0, 0]
    return Check(1.69 * p[:-1] * NOISE_VAR / (p[:-1] + NOISE_VAR) + SIGMA2, p[1:])


@TEXT.claim("(2.20)", "signal_in_noise")
def signal_fixed_point() -> Check:
    """It reaches the positive root of the quadratic from any start, whatever φ."""
    found = [
        [_signal(phi, start).riccati(100).cov[-1] for start in (0.0, 100.0)]
        + [_signal(phi).steady_state().cov]
        for phi in PHIS
    ]
    return Check([[_fixed_point(phi)] * 3 for phi in PHIS], found)


@TEXT.claim("(2.21)-(2.24)", "signal_in_noise")
def b_equals_beta() -> Check:
    """The filter's b is the MA coefficient β of the classical factorisation, inside the circle for
    every φ."""
    reduced = [
        -kf.Components({"s": kf.ARIMA([phi], sigma2=SIGMA2)}, NOISE_VAR).reduced_form().ma
        for phi in PHIS
    ]
    return Check(
        [[_beta(phi) for phi in PHIS]] * 2,
        [[_signal(phi).steady_state().closed_loop for phi in PHIS], reduced],
    )


@TEXT.claim("(2.21)-(2.22)", "signal_in_noise")
def muth_weights() -> Check:
    """The signal's estimate has the weights (1 - β/φ) β^j: at φ = 1, Muth's exponential average."""
    found = [
        kf.Components({"s": kf.ARIMA([phi], sigma2=SIGMA2)}, NOISE_VAR).weights("s", lags=4).weights
        for phi in PHIS
    ]
    return Check([(1 - _beta(phi) / phi) * _beta(phi) ** np.arange(5) for phi in PHIS], found)


@TEXT.figure("A signal in noise has a stable filter for every φ, and Muth's average at φ = 1")
def signal_in_noise(figure: Any) -> None:
    """Left: the weight b on the last estimate. Right: the Nile as a random walk in noise, with
    variances fitted by maximum likelihood. The filter soon is the exponential average."""
    left, right = figure.subplots(1, 2)
    fine, coarse = np.linspace(-4, 4, 200), np.linspace(-4, 4, 24)
    left.plot(fine, [_beta(phi) for phi in fine], label="β of (2.24)", **THEORY)
    left.plot(
        coarse,
        [_signal(phi).steady_state().closed_loop[0, 0] for phi in coarse],
        "o",
        label="b of the filter",
    )
    left.set(xlabel="φ", ylabel="weight on the last estimate", ylim=(-1, 1))
    nile = kf.datasets.load("nile")
    fitted, beta = (
        kf.fit_components(nile.values, {"level": kf.level()}),
        -kf.fit(nile.values, (0, 1, 1)).params["ma1"],
    )
    average = signal.lfilter([1 - beta], [1, -beta], nile.values - nile.values[0]) + nile.values[0]
    right.plot(nile.time, nile.values, "k.", ms=3, label="observed")
    right.plot(nile.time, average, label=f"exponential average, β = {beta:.3f}", **THEORY)
    right.plot(nile.time, fitted.extract(lag=0)["level"].mean, color=RED, label="filter")
    right.set(xlabel="year", ylabel="flow of the Nile (10⁸ m³)", ylim=(400, 1600))
