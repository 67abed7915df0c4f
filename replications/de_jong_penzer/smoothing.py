"""§4: the smoothations."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.ranges import require_range
from ..common.reference import simulated
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SUBSTANTIVE, Check
from ..suite.style import RED, THEORY
from . import TEXT
from .examples import FITTED, MODEL

N = 120


def _two_sided(model: kf.ARIMA, y: FloatArray) -> FloatArray:
    """(5): φ/θ forwards and then backwards, with zeros beyond the ends."""
    phi, theta = reference.polynomials(model)
    forwards = signal.lfilter(phi, theta, y)
    return np.asarray(signal.lfilter(phi, theta, forwards[::-1])[::-1])


def _shortfall(model: kf.ARIMA) -> FloatArray:
    """The smoothations less those of an endless sample, from the last date backwards."""
    y, _ = simulated(model, 3 * N)
    return (model.smooth(y[:N]).smoothations - _two_sided(model, y)[:N])[::-1]


def _effect_of_later_shocks(count: int) -> FloatArray:
    """That shortfall for MODEL, from the terms of (5) that lie beyond the sample."""
    weights = reference.series(*reference.polynomials(MODEL), 2 * N)
    later = simulated(MODEL, 3 * N)[1][N : 2 * N]
    return np.array([-weights[back + 1 : back + 1 + N] @ later for back in range(count)])


@TEXT.claim("§4", "smoothations", source=INDEPENDENT)
def leave_one_out() -> Check:
    """A smoothation is the error in estimating y(t) from all the other values, divided by the
    variance of that error."""
    y, _ = simulated(MODEL, 12)
    cov = reference.covariance(MODEL, 12)
    errors, variances = [], []
    for t, others in enumerate(~np.eye(12, dtype=bool)):
        weights = np.linalg.solve(cov[np.ix_(others, others)], cov[others, t])
        errors.append(y[t] - weights @ y[others])
        variances.append(cov[t, t] - weights @ cov[others, t])
    found = MODEL.smooth(y)
    return Check([np.divide(errors, variances), variances], [found.smoothations, found.loo_var])


@TEXT.claim("§4", "smoothations", source=INDEPENDENT)
def smoothations_over_a_family() -> Check:
    """The vector of smoothations is the inverse of the data's covariance times the data, for 36
    seeded models. Each value is one model's largest relative error."""
    errors = []
    for model in families.stationary(largest_ma=0.6):
        y, _ = simulated(model, 50)
        dense = np.linalg.solve(reference.covariance(model, 50), y)
        errors.append(reference.relative_error(model.smooth(y).smoothations, dense))
    return Check(np.zeros(36), errors)


@TEXT.claim("(5)", "smoothations", source=INDEPENDENT)
def two_sided_filter() -> Check:
    """After the collapse, the smoothations are φ/θ applied forwards and backwards, even if the
    model is not stationary."""
    times = [70, 90, 117, 118, 119]
    expected, computed = [], []
    for model in (MODEL, kf.ARIMA([1.0], MODEL.ma)):
        y, _ = simulated(model, N)
        expected.append(_two_sided(model, y)[times])
        computed.append(model.smooth(y).smoothations[times])
    return Check(expected, computed)


@TEXT.claim("(5)", "smoothations", source=CLOSED_FORM, grade=SUBSTANTIVE)
def two_sided_filter_at_the_end() -> Check:
    """The two-sided filter takes ε to be zero after n. The form of (5) in y takes y to be zero
    instead, and is wrong at the end of the sample. For an AR(1) it gives u(n) = (1+φ²) y(n) - φ
    y(n-1), whereas y(n) - φ y(n-1) is right. Here φ = 0.5 and y = (1, 2, 3)."""
    model, y = kf.ARIMA([0.5]), np.array([1.0, 2.0, 3.0])
    with_zeros = _two_sided(model, np.append(y, 0.0))
    return Check(y[2] - 0.5 * y[1], model.smooth(y).smoothations[2], printed=with_zeros[2])


@TEXT.claim("§4", source=INDEPENDENT)
def smoothed_shocks() -> Check:
    """After the collapse, the smoothed disturbance u + H′r is the shock itself."""
    y, shocks = simulated(MODEL, N)
    return Check(shocks[-6:], MODEL.smooth(y).disturbances[-6:])


@TEXT.claim("§4, end", "smoothations", source=CLOSED_FORM)
def endless_sample_for_an_autoregression() -> Check:
    """For a pure AR, the smoothations equal the infinite-sample ones up to t = n - m."""
    return Check(np.zeros(10), _shortfall(kf.ARIMA(MODEL.ar))[2:12])


@TEXT.claim("§4, end", "smoothations", source=CLOSED_FORM, grade=SUBSTANTIVE)
def endless_sample_with_a_moving_average() -> Check:
    """With an MA part, the smoothations differ from the infinite-sample ones at t ≤ n - m, where
    the paper says that they are equal. The difference is the effect of the later shocks, which dies
    out geometrically."""
    return Check(_effect_of_later_shocks(12)[2:], _shortfall(MODEL)[2:12], printed=np.zeros(10))


@TEXT.figure(
    "Smoothations find outliers, and reach their infinite-sample values geometrically", drift=FITTED
)
def smoothations(figure: Figure, *, month: int = 73, factor: float = 1.15) -> None:
    """The left panel shows the standardised smoothations of the log airline data under the fitted
    airline model, after we multiplied the value at `month`, counted from 1, by `factor`. The right
    panel shows the distance from the smoothations of an infinite sample. The paper says that this
    distance is zero except within m = 2 steps of the end."""
    require_range("month", month, 1, 144)
    require_range("factor", factor, 0.1, 10)
    years = kf.datasets.load("air_passengers").time
    y, at = reference.log_airline(), month - 1
    y[at] += np.log(factor)
    statistic = kf.fit(y, (0, 1, 1), (0, 1, 1, 12)).smooth().outlier_stat
    if not abs(statistic[at]) > 3:
        raise ValueError(f"a factor of {factor:g} at month {month} is too small to stand out")
    left, right = figure.subplots(1, 2)
    left.axhspan(-3, 3, color="0.9", label="within 3 standard deviations")
    left.vlines(years, 0, statistic)
    left.plot(years[at], statistic[at], "o", color=RED, label="the planted outlier")
    left.set(xlabel="year", ylabel="standardised smoothation")
    left.margins(y=0.2)
    left.legend(loc="lower center", ncols=2)
    right.semilogy(abs(_effect_of_later_shocks(40)), label="effect of the later shocks", **THEORY)
    for model, name in ((MODEL, "ARMA(2,2)"), (kf.ARIMA(MODEL.ar), "AR(2), down to rounding")):
        right.semilogy(np.maximum(abs(_shortfall(model)[:40]), 1e-16), "o", label=name)
    right.set(xlabel="steps before the end, n - t", ylabel="distance from the endless sample")
