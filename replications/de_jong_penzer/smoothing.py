"""§4: the smoothations."""

from typing import Any

import numpy as np
from scipy import signal

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import RED, THEORY
from . import TEXT
from .filtering import MODEL, simulated

N = 120


def _two_sided(model: kf.ARIMA, y: Array) -> Array:
    """(5): φ/θ forwards and then backwards, with zeros beyond the ends."""
    phi, theta = reference.polynomials(model)
    return np.asarray(signal.lfilter(phi, theta, signal.lfilter(phi, theta, y)[::-1])[::-1])


def _shortfall(model: kf.ARIMA) -> Array:
    """The smoothations less those of an endless sample, from the last date backwards."""
    y = simulated(model, 3 * N)[0]
    return (model.smooth(y[:N]).smoothations - _two_sided(model, y)[:N])[::-1]


@TEXT.claim("§4", "smoothations")
def leave_one_out() -> Check:
    """A smoothation is the error in estimating y(t) from all the other values, over its
    variance."""
    y, cov, errors, variances = simulated(MODEL, 12)[0], reference.covariance(MODEL, 12), [], []
    for t, others in enumerate(~np.eye(12, dtype=bool)):
        weights = np.linalg.solve(cov[np.ix_(others, others)], cov[others, t])
        errors.append(y[t] - weights @ y[others])
        variances.append(cov[t, t] - weights @ cov[others, t])
    found = MODEL.smooth(y)
    return Check([np.divide(errors, variances), variances], [found.smoothations, found.loo_var])


@TEXT.claim("(5)", "smoothations")
def two_sided_filter() -> Check:
    """After the collapse the smoothations are φ/θ applied forwards and backwards, also without
    stationarity."""
    models, times = (MODEL, kf.ARIMA([1.0], MODEL.ma)), [70, 90, 117, 118, 119]
    data = [simulated(model, N)[0] for model in models]
    pairs = list(zip(models, data, strict=True))
    return Check(
        [_two_sided(m, y)[times] for m, y in pairs],
        [m.smooth(y).smoothations[times] for m, y in pairs],
    )


@TEXT.claim("§4")
def smoothed_shocks() -> Check:
    """After the collapse, the smoothed disturbance u + H′r is the shock itself."""
    y, shocks = simulated(MODEL, N)
    return Check(shocks[-6:], MODEL.smooth(y).disturbances[-6:])


@TEXT.claim("§4, end", "smoothations")
def endless_sample_for_an_autoregression() -> Check:
    """For a pure AR, they equal the infinite-sample ones up to t = n - m."""
    return Check(np.zeros(10), _shortfall(kf.ARIMA(MODEL.ar))[2:12])


@TEXT.claim("§4, end", "smoothations")
def endless_sample_with_a_moving_average() -> Check:
    """With an MA part they differ at t ≤ n - m, where the text has them equal: by the later shocks'
    effect, which dies out geometrically."""
    weights, later = (
        reference.series(*reference.polynomials(MODEL), 2 * N),
        simulated(MODEL, 3 * N)[1][N : 2 * N],
    )
    expected = [-weights[back + 1 : back + 1 + N] @ later for back in range(2, 12)]
    return Check(expected, _shortfall(MODEL)[2:12], printed=np.zeros(10))


@TEXT.figure("Smoothations find outliers, and reach their infinite-sample values geometrically")
def smoothations(figure: Any) -> None:
    """Left: standardised smoothations of the log airline data under the fitted airline model, after
    we raised January 1955 by 15%. Right: the distance from the smoothations of an endless sample,
    which the text says is zero from m = 2 steps before the end."""
    left, right = figure.subplots(1, 2)
    y, years = reference.log_airline(), kf.datasets.load("air_passengers").time
    y[72] += np.log(1.15)
    statistic = kf.fit(y, (0, 1, 1), (0, 1, 1, 12)).smooth().outlier_stat
    left.axhspan(-3, 3, color="0.9", label="within 3 standard deviations")
    left.vlines(years, 0, statistic)
    left.plot(years[72], statistic[72], "o", color=RED, label="the planted outlier")
    left.set(xlabel="year", ylabel="standardised smoothation", ylim=(-5.5, 6))
    left.legend(loc="lower center", ncols=2)
    back = np.arange(40)
    right.semilogy(
        back, abs(np.roots([1, *MODEL.ma])).max() ** back, label="rate of the MA root", **THEORY
    )
    for model, name in ((MODEL, "ARMA(2,2)"), (kf.ARIMA(MODEL.ar), "AR(2), down to rounding")):
        right.semilogy(back, np.maximum(abs(_shortfall(model)[:40]), 1e-16), "o", label=name)
    right.set(xlabel="steps before the end, n - t", ylabel="distance from the endless sample")
