"""§2.1: forecasting the ARMA(1,1) model y = φ y(t-1) + ε - θ ε(t-1)."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference, textbook
from ..common.ranges import require_count, require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, MISPRINT, Check
from ..suite.style import BLUE, THEORY
from . import TEXT
from .models import SIGMA2, arma11, covariances, filtered

PHIS = (-0.8, 0.3, 1.0, 1.3)


def _variances(phi: float, theta: float, start: float, steps: int) -> FloatArray:
    return covariances(arma11(phi, theta), start, steps).state_cov[:, 0, 0]


def _system(phi: float, theta: float, start: float, mean: float = 0.0) -> kf.StateSpace:
    """(2.2)-(2.3), for what needs more than the filter."""
    return textbook.started(arma11(phi, theta).state_space(), start, [mean])


def _iterated(theta: float, start: float, steps: int) -> list[float]:
    """(2.11) as it stands."""
    p = [start]
    for _ in range(steps - 1):
        p.append(theta**2 * SIGMA2 * p[-1] / (SIGMA2 + p[-1]))
    return p


@TEXT.claim("(2.2)-(2.3)", source=CLOSED_FORM)
def forecastable_part() -> Check:
    """The state x = φ y(t-1) - θ ε(t-1) is y minus its shock, and is an AR(1) driven by (φ - θ) ε.
    From a known start, the filter finds it exactly. The values are x, computed in each of these
    three ways."""
    phi, theta = 1.3, 0.6
    shocks = reference.noise(6)
    y = signal.lfilter([1, -theta], [1, -phi], shocks)
    defined = phi * y[:-1] - theta * shocks[:-1]
    driven = signal.lfilter([phi - theta], [1, -phi], shocks[:-1])
    found = filtered(arma11(phi, theta), y, 0.0).state[1:]
    return Check([defined, (y - shocks)[1:], driven], [found] * 3)


@TEXT.claim("(2.4)-(2.5), (2.7)-(2.9)", source=CLOSED_FORM)
def first_step() -> Check:
    """The first innovation is shared between x and ε in the ratio p to σ². The values are those two
    estimates, the next x and its variance, and the next y and its variance."""
    phi, theta, p, mean, y = 1.3, 1.5, 3.0, 0.4, 2.0
    state = mean + p / (p + SIGMA2) * (y - mean)
    shock = SIGMA2 / (p + SIGMA2) * (y - mean)
    forecast = phi * y - theta * shock
    next_p = theta**2 * SIGMA2 * p / (p + SIGMA2)
    updated = _system(phi, theta, p, mean).filter([y]).filtered_state[0]
    run = filtered(arma11(phi, theta), [y, 0.0], p, [mean])
    of_x = run.state[1], run.state_cov[1]
    of_y = -run.innovations[1], run.innovation_var[1]
    return Check(
        [state, shock, forecast, next_p, forecast, next_p + SIGMA2],
        [updated, y - updated, of_x, of_y],
    )


@TEXT.claim("(2.6)", source=CLOSED_FORM, grade=MISPRINT)
def updated_variance() -> Check:
    """The updated variance is p - p²/Σ. The paper leaves out the square, though the right side of
    its equation is correct."""
    p = 3.0
    found = _system(0.3, 0.6, p).filter([1.0]).filtered_state_cov
    return Check(p - p**2 / (p + SIGMA2), found, printed=p - p / (p + SIGMA2))


@TEXT.claim("(2.10)", source=INDEPENDENT)
def forecast_recursion() -> Check:
    """The forecast is φ y minus θ σ²/Σ times the last error. This is checked with φ = 1.3 and θ =
    1.5."""
    y = reference.noise(8)
    forecasts = [0.0]
    for value, p in zip(y, _iterated(1.5, 3.0, 7), strict=False):
        forecasts.append(1.3 * value - 1.5 * SIGMA2 / (p + SIGMA2) * (value - forecasts[-1]))
    return Check(forecasts[1:], filtered(arma11(1.3, 1.5), y, 3.0).state[1:])


@TEXT.claim("(2.11)", "cobweb", source=CLOSED_FORM)
def variance_map() -> Check:
    """The variance follows p → θ²σ²p/(σ² + p), whatever the value of φ."""
    found = [_variances(phi, 0.6, 3.0, 6)[1:] for phi in PHIS]
    return Check([_iterated(0.6, 3.0, 6)[1:]] * len(PHIS), found)


@TEXT.claim("§2.1 (i), (ii)", "cobweb", source=CLOSED_FORM)
def convergence_is_monotone() -> Check:
    """Each step takes p towards its limit, and never past it. The values say whether this holds
    over ten steps, for θ = 0.6, 1 and 1.5, from a small and from a large start."""
    monotone = []
    for theta, start in itertools.product((0.6, 1.0, 1.5), (0.1, 50.0)):
        distances = _variances(1.3, theta, start, 11) - max(theta**2 - 1, 0) * SIGMA2
        ratios = distances[1:] / distances[:-1]
        monotone.append(((ratios > 0) & (ratios < 1)).all())
    return Check([True] * 6, monotone, 0)


@TEXT.claim("§2.1 (i)", "cobweb", source=CLOSED_FORM)
def invertible_is_geometric() -> Check:
    """For |θ| < 1, p falls to zero, eventually by the factor θ² at each step."""
    p = _variances(1.3, 0.8, 3.0, 40)
    return Check([0.8**2, 0], [p[-1] / p[-2], p[-1]], 1e-6)


@TEXT.claim("§2.1 (i)", "cobweb", source=CLOSED_FORM, ours=True)
def unit_root_is_slow() -> Check:
    """For |θ| = 1, p falls like σ²/t. More exactly, 1/p rises by 1/σ² at each step."""
    t = np.array([1, 10, 100, 1000])
    found = [_variances(0.3, theta, 3.0, 1001)[t] for theta in (1, -1)]
    return Check([1 / (1 / 3 + t / SIGMA2)] * 2, found, 1e-12)


@TEXT.claim("§2.1 (ii)", "cobweb", source=CLOSED_FORM)
def non_invertible_limit() -> Check:
    """For |θ| > 1, p goes to (θ²-1)σ² from above or below, and Σ goes to θ²σ². If p starts at zero,
    it stays there."""
    theta = 1.5
    starts = (1e-3, 1, 50, 0)
    paths = [covariances(arma11(phi, theta), p, 200) for phi, p in zip(PHIS, starts, strict=True)]
    return Check(
        [[(theta**2 - 1) * SIGMA2, theta**2 * SIGMA2]] * 3 + [[0, SIGMA2]],
        [[path.state_cov[-1], path.innovation_var[-1]] for path in paths],
    )


@TEXT.figure("The variance falls to zero if |θ| ≤ 1, and settles at (θ²-1)σ² if not")
def cobweb(
    figure: Figure, *, thetas: Sequence[float] = (0.6, 1.0, 1.5), sigma2: float = 2.0
) -> None:
    """The figure shows the filter's successive variances for an ARMA(1,1), as steps between the map
    (2.11) and the diagonal. There is a panel for each MA root in `thetas`, and the shocks have the
    variance `sigma2`. Each path starts at its dot, and none depends on φ."""
    require_count("thetas", thetas, 1, 4)
    require_range("thetas", thetas, -10, 10)
    require_range("sigma2", sigma2, 0.001, 1000)
    for ax, theta in zip(figure.subplots(1, len(thetas), squeeze=False)[0], thetas, strict=True):
        limit = (theta**2 - 1) * sigma2
        top = max(2.5 * sigma2, 2 * limit)
        if abs(theta) > 1:
            fate, starts = f"to {limit:g}, unless from 0", [limit / 25, 0.96 * top]
        else:
            fate, starts = "like 1/t" if abs(theta) == 1 else "geometric", [0.9 * top]
        p = np.linspace(0, top, 400)
        ax.plot(p, theta**2 * sigma2 * p / (sigma2 + p), label="the map", **THEORY)
        ax.plot(p, p, "k", lw=0.6)
        for start in starts:
            path = np.repeat(covariances(arma11(1.3, theta, sigma2), start, 25).state_cov, 2)
            ax.plot(path[:-1], path[1:], "o-", markevery=[0], color=BLUE, label="the filter")
        ax.set(xlabel="variance now", ylabel="variance one step later")
        ax.set_title(f"θ = {theta:g}\n{fate}")


@TEXT.claim("(2.12)-(2.13)", source=CLOSED_FORM)
def steady_rules() -> Check:
    """The steady forecasting rule weights the last error by θ if |θ| ≤ 1, and by 1/θ otherwise."""
    thetas = (0.6, 1.0, -1.0, 1.5, -4.0)
    return Check(
        [theta if abs(theta) <= 1 else 1 / theta for theta in thetas],
        [1.3 - arma11(1.3, theta).state_space().steady_state().gain for theta in thetas],
    )


@TEXT.claim("(2.14)", source=CLOSED_FORM)
def steady_rule_from_the_data() -> Check:
    """The steady forecast is (φ - θ) times the sum of θ^j y(t-j), plus θ^(t+1) times the first
    forecast. For |θ| > 1 it is the same with 1/θ."""
    phi, first, t = 1.3, 2.0, 5
    y = reference.noise(t + 2)
    expected, computed = [], []
    for theta, weight, p in ((0.6, 0.6, 0.0), (1.0, 1.0, 0.0), (2.0, 0.5, 3 * SIGMA2)):
        past = weight ** np.arange(t + 1) @ y[t::-1]
        expected.append((phi - weight) * past + weight ** (t + 1) * first)
        computed.append(filtered(arma11(phi, theta), y, p, [first]).state[t + 1, 0])
    return Check(expected, computed)


@TEXT.claim("after (2.14)", source=CLOSED_FORM)
def error_of_the_steady_rule() -> Check:
    """If the steady rule is used from the start, its error is the shock plus θ^t times the first
    error. For |θ| = 1 that second term never dies out."""
    shocks = reference.noise(30)
    t = np.arange(30)
    first_error = 2.0  # the first state, which is predicted by 0 with no variance
    expected, computed = [], []
    for theta in (0.6, 1.0):
        y = signal.lfilter([1, -theta], [1, -0.3], shocks) + first_error * 0.3**t
        expected.append(first_error * theta ** t[::5])
        computed.append((filtered(arma11(0.3, theta), y, 0.0).innovations - shocks)[::5])
    return Check(expected, computed)


@TEXT.claim("after (2.14)", source=CLOSED_FORM)
def error_of_the_non_invertible_rule() -> Check:
    """For |θ| > 1 the error tends to the shock of the equivalent invertible model, whose variance
    is θ²σ²."""
    theta = 1.5
    shocks = reference.noise(90)
    y = signal.lfilter([1, -1 / theta], [1, -0.3], shocks)
    errors = filtered(arma11(0.3, theta), y, 1.0, [5.0]).innovations
    twin = arma11(0.3, theta).invertible()
    return Check([shocks[-4:], -1 / theta, theta**2 * SIGMA2], [errors[-4:], twin.ma, twin.sigma2])


@TEXT.claim("(2.15)-(2.16)", source=CLOSED_FORM)
def arma11_weights() -> Check:
    """The j-step forecast has the weights φ^(j-1) (φ - θ) θ^i. When φ = 1, these are the weights of
    adaptive expectations."""
    cases = [(phi, j) for phi in PHIS for j in (1, 3)]
    return Check(
        [phi ** (j - 1) * (phi - 0.6) * 0.6 ** np.arange(4) for phi, j in cases],
        [kf.ARIMA([phi], [-0.6]).forecast_weights(4, j) for phi, j in cases],
    )


@TEXT.claim("§2.1, end", source=CLOSED_FORM)
def arma11_forecast_variance() -> Check:
    """The j-step variance follows the paper's sum, and for |φ| < 1 tends to the variance of y."""
    phi, theta = 0.3, 0.6
    p = _iterated(theta, 3.0, 3)[-1]
    decay = phi ** (2 * np.arange(5))
    first = SIGMA2 * (1 + (phi - theta) ** 2 * (1 - decay) / (1 - phi**2)) + decay * p
    limit = SIGMA2 * (1 - 2 * phi * theta + theta**2) / (1 - phi**2)
    variances = _system(phi, theta, 3.0).forecast([1.0, 2.0], 40).stderr ** 2
    return Check([first, limit], [variances[:5], variances[-1]])


@TEXT.claim("§2.1, end", source=CLOSED_FORM)
def forecast_variance_grows_linearly() -> Check:
    """At φ = 1 the forecast is constant, and its variance grows by (1-θ)²σ² a step. The values are
    the variances at 1, 10 and 100 steps, then the range of the forecasts."""
    theta = 0.6
    j = np.array([1, 10, 100])
    variances = SIGMA2 + _iterated(theta, 3.0, 3)[-1] + (j - 1) * (1 - theta) ** 2 * SIGMA2
    found = _system(1.0, theta, 3.0).forecast([1.0, 2.0], 100)
    return Check([variances, 0], [found.stderr[j - 1] ** 2, np.ptp(found.mean)])
