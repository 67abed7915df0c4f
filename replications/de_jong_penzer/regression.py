"""§5.3: regression with ARMA errors, by the augmented filter (6)."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.routes import filtered
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import BLUE, RED, THEORY
from . import TEXT
from .examples import FITTED, HELD, MODEL

HURON = kf.datasets.load("lake_huron")
TREND = HURON.time - 1920


def _augmented(model: kf.ARIMA, x: FloatArray) -> FloatArray:
    """x* of (6). The gains do not depend on the data, so this is the filter run on a regressor."""
    return filtered("pearlman", model, x).innovations


@TEXT.claim("§5.3, (6)", "regression", source=INDEPENDENT)
def generalised_least_squares() -> Check:
    """Least squares on the output of the augmented filter gives the same coefficients, and the same
    covariance, as dense generalised least squares. This is checked for the trend in the level of
    Lake Huron."""
    y = HURON.values
    X = np.column_stack([np.ones(y.size), TREND])
    precision = np.linalg.inv(reference.covariance(MODEL, y.size))
    information = X.T @ precision @ X
    beta = np.linalg.solve(information, X.T @ precision @ y)
    sigma2 = (y - X @ beta) @ precision @ (y - X @ beta) / y.size
    found = kf.fit(y, (2, 0, 2), exog=TREND, fixed=HELD)
    return Check(
        [beta, sigma2 * np.linalg.inv(information)],
        [found.params["mean"], found.params["x1"], found.cov_params[4:, 4:]],
        1e-8,
    )


@TEXT.claim("§5.3, (6)", "regression", source=INDEPENDENT)
def exact_before_the_collapse() -> Check:
    """Before the collapse, (6) is the exact whitening of the regressor."""
    return Check(reference.innovations(MODEL, TREND[:10]), _augmented(MODEL, TREND[:10]))


@TEXT.claim("§5.3", "regression", source=INDEPENDENT)
def cochrane_orcutt() -> Check:
    """After the collapse, (6) is the Cochrane-Orcutt transform φ(B)/θ(B). For an AR(p), this holds
    as soon as p steps have passed."""
    phi, theta = reference.polynomials(MODEL)
    return Check(
        [signal.lfilter(phi, theta, TREND)[-5:], np.convolve(TREND, phi)[2:7]],
        [_augmented(MODEL, TREND)[-5:], _augmented(kf.ARIMA(MODEL.ar), TREND)[2:7]],
    )


@TEXT.claim("§5.3", "regression", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def first_variance_of_an_ar1() -> Check:
    """For an AR(1), F1 = 1/(1-φ²), where the paper has 1 - φ²."""
    F1 = kf.filters.pearlman([1.0], [0.8], []).innovation_var
    return Check(1 / (1 - 0.8**2), F1, printed=1 - 0.8**2)


@TEXT.figure(
    "The augmented filter is exact at the start, and Cochrane-Orcutt after it", drift=FITTED
)
def regression(figure: Figure) -> None:
    """The left panel shows the regressor "year - 1920" after each transform, for ARMA(2,2) errors.
    The right panel shows a trend with AR(2) errors fitted to the level of Lake Huron, with its
    forecasts."""
    left, right = figure.subplots(1, 2)
    x = TREND[:14]
    left.plot(reference.innovations(MODEL, x), label="dense whitening", **THEORY)
    left.plot(_augmented(MODEL, x), "o", label="augmented filter")
    left.plot(signal.lfilter(*reference.polynomials(MODEL), x), "x--", label="φ(B)/θ(B) from zeros")
    left.set(xlabel="time", ylabel="transformed regressor")
    found = kf.fit(HURON.values, (2, 0, 0), exog=TREND)
    later = np.arange(1973, 1993)
    forecast = found.forecast(20, later - 1920)
    years = np.append(HURON.time, later)
    slope = found.params["x1"]
    label = f"trend, {slope:.3f} ± {found.stderr['x1']:.3f} a year"
    right.plot(years, found.params["mean"] + slope * (years - 1920), color=RED, label=label)
    right.plot(HURON.time, HURON.values, "k", lw=0.8, label="observed")
    right.plot(later, forecast.mean, color=BLUE, label="forecast, with its 95% interval")
    right.fill_between(later, forecast.lower, forecast.upper, color=BLUE, alpha=0.2, lw=0)
    right.set(xlabel="year", ylabel="level (feet)", ylim=(574, None))
