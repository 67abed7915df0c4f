"""§5.1 to §5.3 with unit roots: the power series, and a trend and a season on the airline data."""

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg, signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_range
from ..suite.claims import INDEPENDENT, Check
from ..suite.style import BLUE, THEORY
from . import TEXT
from .models import (
    classical_weights,
    colouring,
    components,
    partial_sum,
    smoother_gains,
    stacked,
    whitened,
    whitening,
)

# About what a local linear trend, a season and noise get when fitted to the log airline data.
LEVEL_VAR = 7e-4
SEASONAL_VAR = 6.4e-5
NOISE_VAR = 1.3e-4


def _seasonal(period: int, variance: float) -> kf.ARIMA:
    return kf.ARIMA(-np.ones(period - 1), sigma2=variance)


@TEXT.claim("(5.19)-(5.20)", source=INDEPENDENT)
def power_series_weights() -> Check:
    """Read as power series, both formulas give the steady filter's weights. This is checked for an
    explosive component together with a seasonal that has unit roots. In (5.19), w(z) is the
    corrected one, with F."""
    lead, lags = 3, 6
    parts = kf.ARIMA([1.1], [0.4]), _seasonal(4, 0.5)
    system = stacked(*parts)
    steady = system.steady()
    w = colouring(system, steady, lags)
    predictor = [reference.power(steady.loop, i)[0] @ steady.gain for i in range(lags)]
    later = smoother_gains(system, steady, lead)[::-1, 0]
    first = whitened(system, steady, np.append(later, np.convolve(predictor, w)[:lags]))
    second = classical_weights(system, steady, steady.cov, lead, lags)
    return Check([first, second], [components(*parts).weights("S", lead, lags).weights] * 2)


@TEXT.claim("(5.21)", source=INDEPENDENT)
def divergent_series_weights() -> Check:
    """With roots on the unit circle, the series in F and F′ diverge. Yet if the series in F′ is
    first multiplied by w̃(1/z), the classical formula gives the steady filter's weights."""
    lead, lags, terms = 3, 6, 300
    parts = _seasonal(4, 0.5), kf.ARIMA([1.0], [0.4])
    system = stacked(*parts)
    steady = system.steady()
    powers = np.array([reference.power(system.F, i) for i in range(terms)])
    backward = signal.lfilter(whitening(system, steady, terms), 1, system.H @ powers, axis=0)
    products = powers[:, 0] @ system.Q @ backward.T  # the entry (a, b) goes with z^(a - b)
    inside = [products.trace(-exponent) for exponent in range(-lead, lags + 1)]
    expected = whitened(system, steady, inside) / steady.variance
    return Check(expected, components(*parts).weights("S", lead, lags).weights)


@TEXT.claim("(5.22)", source=INDEPENDENT)
def unit_roots() -> Check:
    """With roots on the circle, the sums of (5.22) converge and give the steady filter's
    weights."""
    parts = _seasonal(4, 0.5), kf.ARIMA([1.0], [0.4])
    system = stacked(*parts)
    steady = system.steady()
    expected = classical_weights(system, steady, partial_sum(system, steady, 500), 3, 10)
    return Check(expected, components(*parts).weights("S", 3, 10).weights)


def _steady_variances(model: kf.Components, leads: int) -> FloatArray:
    """The error variance of the first component given k later values, by (5.13) and (3.6b)."""
    system = stacked(*model.components.values(), noise_var=model.noise_var)  # type: ignore[arg-type]
    steady = system.steady()
    gains = smoother_gains(system, steady, leads - 1)[:, 0]
    return np.asarray(steady.cov[0, 0] - np.cumsum(gains**2) * steady.variance)


@TEXT.claim("(3.6), (5.13)", "adjustment", source=INDEPENDENT)
def revision_variance() -> Check:
    """The variance that later data will still remove from a seasonal estimate, and the variance of
    its error, are those of (5.13) after 0, 6, 12 and 24 more months."""
    model = components(_seasonal(12, 0.5), kf.ARIMA([2.0, -1.0], sigma2=0.1))
    leads = [0, 6, 12, 24]
    variances = _steady_variances(model, 1200)
    found = [model.weights("S", k) for k in leads]
    return Check(
        [variances[leads] - variances[-1], variances[leads]],
        [[x.revision_var for x in found], [x.error_var for x in found]],
    )


@TEXT.claim("§5.2", "adjustment", source=INDEPENDENT, ours=True)
def reduced_form() -> Check:
    """The steady filter reduces the sum of a random walk, a seasonal and noise to a single ARIMA
    model. Both that model and the sum give the dense likelihood of the yearly differences of the
    log airline data."""
    y = reference.log_airline()
    n = y.size - 12
    averages = [
        (LEVEL_VAR, np.ones(12)),
        (SEASONAL_VAR, np.array([1.0, -1.0])),
        (NOISE_VAR, np.array([1.0, *np.zeros(11), -1.0])),
    ]
    cov = np.zeros((n, n))
    for variance, weights in averages:  # what 1 - L¹² leaves of each part
        average = linalg.convolution_matrix(weights, n)
        cov += variance * average.T @ average
    model = components(kf.seasonal(12, SEASONAL_VAR), kf.level(LEVEL_VAR), NOISE_VAR)
    return Check(
        [reference.log_density(cov, y[12:] - y[:-12])] * 2,
        [model.loglike(y), model.reduced_form().loglike(y)],
        1e-6,
    )


@TEXT.figure("The airline data, seasonally adjusted, and how later data revise such an estimate")
def adjustment(
    figure: Figure,
    *,
    level_var: float = LEVEL_VAR,
    seasonal_var: float = SEASONAL_VAR,
    noise_var: float = NOISE_VAR,
) -> None:
    """The left panel shows a local linear trend, a seasonal and noise, fitted to the log passengers
    by maximum likelihood. The right panel shows the standard error of a seasonal estimate after k
    more months, for a random walk, a seasonal and noise with the variances `level_var`,
    `seasonal_var` and `noise_var`. The defaults are near the fitted variances. The estimate's date
    is 500 years into the sample, where the filter is steady."""
    require_range("level_var", level_var, 1e-5, 0.01)
    require_range("seasonal_var", seasonal_var, 1e-5, 0.01)
    require_range("noise_var", noise_var, 0, 0.01)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    data = kf.datasets.load("air_passengers")
    parts = {"trend": kf.trend(level_var=1.0), "seasonal": kf.seasonal(12)}
    adjusted = kf.fit_components(np.log(data.values), parts).extract().adjusted()
    band = [np.exp(adjusted.mean + z * adjusted.stderr) for z in (-1.96, 1.96)]
    left.plot(data.time, data.values, color="0.6", lw=0.8, label="observed")
    left.fill_between(data.time, *band, color=BLUE, alpha=0.35, lw=0, label="95% band")
    left.plot(data.time, np.exp(adjusted.mean), color=BLUE, lw=0.8, label="seasonally adjusted")
    left.set(xlabel="year", ylabel="passengers (thousands)")
    model = components(_seasonal(12, seasonal_var), kf.ARIMA([1.0], sigma2=level_var), noise_var)
    right.plot(100 * np.sqrt(_steady_variances(model, 60)), label="(5.13)", **THEORY)
    stderr = model.revisions(np.zeros(6060), 6000, "S").stderr
    right.plot(100 * stderr, "o", ms=3, label="fixed-point smoother")
    right.set(xlabel="later months k", ylabel="standard error (percent)")
