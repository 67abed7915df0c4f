"""§5.2 to §5.4: vector models, regression and transfer functions."""

from functools import cache
from typing import Any

import numpy as np
from scipy import signal

import kfarma as kf
from kfarma.arima import engine
from kfarma.arima.model import arma_of
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import BLUE, RED, THEORY
from . import TEXT
from .filtering import MODEL

AR, MA = np.array([[0.5, 0.2], [-0.3, 0.4]]), np.array([[0.6, -0.2], [0.1, 0.7]])
THETA0 = np.array([[1.0, 0.0], [0.6, 0.8]])
INPUT = kf.ARIMA(ar=[0.9], ma=[0.6])
RESPONSE = reference.series([0, 0, 2.0], [1, -0.5], 8)
SIZES = (20, 30, 50, 100)


def _vector_run() -> tuple[Any, Array]:
    """The filter on a simulated VARMA(1,1), and the true θ0 ε."""
    shocks, y = reference.noise((130, 2)) @ THETA0.T, np.zeros((130, 2))
    for t in range(1, 130):
        y[t] = AR @ y[t - 1] + shocks[t] + MA @ shocks[t - 1]
    return kf.VARMA([AR], [MA], THETA0 @ THETA0.T).filter(y[30:]), shocks[30:]


@TEXT.claim("§5.2", "vector")
def vector_limits() -> Check:
    """For a vector ARMA, v → θ0 ε and F → θ0 θ0′, and the state's covariance goes to zero."""
    run, shocks = _vector_run()
    return Check(
        [shocks[-3:], THETA0 @ THETA0.T, np.zeros(4)],
        [run.innovations[-3:], run.innovation_cov[-1], run.predicted_state_cov[-1]],
    )


@TEXT.figure("The vector filter collapses in the same way")
def vector(figure: Any) -> None:
    """A simulated VARMA(1,1) with two series and correlated shocks. The pale lines fall at the rate
    of the largest MA root, or of its square for F."""
    (run, shocks), t, root = _vector_run(), np.arange(36), abs(np.linalg.eigvals(MA)).max()
    distances = (
        np.linalg.norm(run.innovations - shocks, axis=1),
        np.linalg.norm(run.innovation_cov - THETA0 @ THETA0.T, axis=(1, 2)),
    )
    for ax, distance, exponent, name in zip(
        figure.subplots(1, 2), distances, (1, 2), ("v from θ0 ε", "F from θ0 θ0′"), strict=True
    ):
        ax.semilogy(t, root ** (exponent * t), label="theoretical rate", **THEORY)
        ax.semilogy(t, distance[t], "o", label="filter")
        ax.set(xlabel="time", ylabel=f"distance of {name}")


def _huron() -> tuple[Array, Array]:
    data = kf.datasets.load("lake_huron")
    return data.values, np.column_stack([np.ones(98), data.time - 1920])


def _transformed(model: kf.ARIMA, x: Array) -> Array:
    """x* of (6): a regressor filtered with the gains of the series."""
    return engine.trace(arma_of(model), np.vstack([reference.noise(x.size), x])).innovations[1]


@TEXT.claim("§5.3, (6)", "regression")
def generalised_least_squares() -> Check:
    """Least squares on the augmented filter's output is dense generalised least squares, for the
    trend in Lake Huron's level."""
    (y, X), fixed = (
        _huron(),
        dict(zip(("ar1", "ar2", "ma1", "ma2"), [*MODEL.ar, *MODEL.ma], strict=True)),
    )
    weighted = np.linalg.solve(reference.covariance(MODEL, 98), X).T
    found = kf.fit(y, (2, 0, 2), exog=X[:, 1], fixed=fixed)
    return Check(
        [np.linalg.solve(weighted @ X, weighted @ y), found.sigma2 * np.linalg.inv(weighted @ X)],
        [found.params["mean"], found.params["x1"], found.cov_params[4:, 4:]],
        1e-8,
    )


@TEXT.claim("§5.3, (6)", "regression")
def exact_before_the_collapse() -> Check:
    """Before the collapse, (6) is the exact whitening of the regressor."""
    x = _huron()[1][:10, 1]
    return Check(
        np.linalg.solve(reference.factor(reference.covariance(MODEL, 10))[0], x),
        _transformed(MODEL, x),
    )


@TEXT.claim("§5.3", "regression")
def cochrane_orcutt() -> Check:
    """After it, (6) is the Cochrane-Orcutt transform φ(B)/θ(B): at once after p steps for an
    AR(p)."""
    x = _huron()[1][:, 1]
    expected = (
        signal.lfilter(*reference.polynomials(MODEL), x)[-5:],
        np.convolve(x, [1, *-MODEL.ar])[2:7],
    )
    return Check(expected, [_transformed(MODEL, x)[-5:], _transformed(kf.ARIMA(MODEL.ar), x)[2:7]])


@TEXT.claim("§5.3", "regression")
def first_variance_of_an_ar1() -> Check:
    """For an AR(1), F1 = 1/(1-φ²), where the text has 1 - φ²."""
    return Check(1 / (1 - 0.8**2), kf.ARIMA([0.8]).filter([1.0]).innovation_var, printed=1 - 0.8**2)


@TEXT.figure("The augmented filter is exact at the start, and Cochrane-Orcutt after it")
def regression(figure: Any) -> None:
    """Left: the regressor "year - 1920" after each transform, for ARMA(2,2) errors. Right: the fit
    of a trend with AR(2) errors to the level of Lake Huron, with its forecasts."""
    (y, X), (left, right) = _huron(), figure.subplots(1, 2)
    x, years = X[:14, 1], X[:, 1] + 1920
    left.plot(
        np.linalg.solve(reference.factor(reference.covariance(MODEL, 14))[0], x),
        label="dense whitening",
        **THEORY,
    )
    left.plot(_transformed(MODEL, x), "o", label="augmented filter")
    left.plot(signal.lfilter(*reference.polynomials(MODEL), x), "x--", label="φ(B)/θ(B) from zeros")
    left.set(xlabel="time", ylabel="transformed regressor")
    found, later = kf.fit(y, (2, 0, 0), exog=X[:, 1]), np.arange(1973, 1993)
    forecast, whole = found.forecast(20, later - 1920), np.append(years, later)
    right.plot(
        whole,
        found.params["mean"] + found.params["x1"] * (whole - 1920),
        color=RED,
        label=f"trend, {found.params['x1']:.3f} ± {found.stderr['x1']:.3f} a year",
    )
    right.plot(years, y, "k", lw=0.8, label="observed")
    right.plot(later, forecast.mean, color=BLUE, label="forecast, with its 95% interval")
    right.fill_between(later, forecast.lower, forecast.upper, color=BLUE, alpha=0.2, lw=0)
    right.set(xlabel="year", ylabel="level (feet)", ylim=(574, None))


def _pair(n: int, seed: int) -> tuple[Array, Array]:
    """An output and its input, both long under way when the sample begins."""
    shocks = reference.noise((2, n + 100), seed)
    x = signal.lfilter(*reference.polynomials(INPUT)[::-1], shocks[0])
    return (signal.lfilter([0, 0, 2.0], [1, -0.5], x) + 0.3 * shocks[1])[100:], x[100:]


@cache
def _errors(n: int) -> Array:
    """The root mean square error of the weights over 200 samples: exact, and from zeros."""
    errors = []
    for seed in range(200):
        y, x = _pair(n, seed)
        b, a = (z - z.mean() for z in signal.lfilter(*reference.polynomials(INPUT), [y, x]))
        from_zeros = np.array([a[: n - j] @ b[j:] for j in range(8)]) / (a @ a)
        errors.append([kf.prewhiten(y, x, INPUT, lags=7).weights - RESPONSE, from_zeros - RESPONSE])
    return np.asarray(np.sqrt(np.mean(np.square(errors), axis=(0, 2))))


@TEXT.claim("§5.4", "prewhitening")
def prewhitening_is_exact() -> Check:
    """The filter's output over the root of F is the exactly whitened input and output, here less
    their means."""
    (y, x), root = _pair(10, 0), np.linalg.cholesky(reference.covariance(INPUT, 10))
    ones, *white = np.linalg.solve(root, np.column_stack([np.ones(10), x, y])).T
    found = kf.prewhiten(y, x, INPUT)
    return Check(
        [z - ones * (ones @ z) / (ones @ ones) for z in white], [found.input, found.output]
    )


@TEXT.claim("§5.4", "prewhitening")
def prewhitening_recovers_the_response() -> Check:
    """The cross-covariances recover 2B²/(1 - 0.5B) from 20,000 points, within four standard
    errors."""
    return Check(
        RESPONSE, kf.prewhiten(*_pair(20_000, 0), INPUT, lags=7).weights, 4 * 2.4 / np.sqrt(20_000)
    )


@TEXT.claim("§5.4", "prewhitening")
def exact_beats_zeros() -> Check:
    """Our result: in samples of 20 to 100, the weights have a smaller error than when the values
    before the sample are set to zero."""
    return Check([True] * len(SIZES), [_errors(n)[0] < _errors(n)[1] for n in SIZES], 0)


@TEXT.figure("Exact prewhitening recovers a transfer function, and gains most in short samples")
def prewhitening(figure: Any) -> None:
    """The output is 2B²/(1 - 0.5B) times an ARMA(1,1) input, plus noise. Right: the error of the
    first eight weights, over 200 samples of each length."""
    left, right = figure.subplots(1, 2)
    left.plot(RESPONSE, label="true response", **THEORY)
    left.plot(
        kf.prewhiten(*_pair(2000, 0), INPUT, lags=7).weights,
        "o",
        label="from 2,000 prewhitened points",
    )
    left.set(xlabel="lag", ylabel="weight")
    right.plot(
        SIZES,
        [_errors(n) for n in SIZES],
        "o-",
        label=["exact prewhitening", "zeros before the sample"],
    )
    right.set(
        xlabel="sample length", ylabel="root mean square error of the weights", ylim=(0, None)
    )


@cache
def _sales() -> tuple[Any, Any]:
    y, x = kf.datasets.load("bj_sales").values.T
    return kf.prewhiten(y, x, kf.fit(x, (0, 1, 1)), lags=12), kf.fit_transfer(
        y, x, (0, 1, 1), trend="t"
    )


@TEXT.claim("§5.4", "sales")
def sales_delay() -> Check:
    """Box and Jenkins' sales follow their leading indicator by 3 steps, by prewhitening and by
    maximum likelihood."""
    return Check([3, 3], [found.delay for found in _sales()], 0)


@TEXT.figure("Sales follow the leading indicator after three steps")
def sales(figure: Any) -> None:
    """Box and Jenkins' Series M, prewhitened with an ARIMA(0,1,1) for the indicator. Right: the
    preliminary weights beside the rational transfer function fitted by maximum likelihood."""
    (white, fitted), (left, right) = _sales(), figure.subplots(1, 2)
    white.plot(left).set_title("")
    right.plot(
        fitted.impulse_response(13),
        label=f"{fitted.numerator[0]:.2f} B³ / (1 - {fitted.denominator[0]:.2f} B)",
        **THEORY,
    )
    right.plot(white.weights, "o", label="preliminary weights")
    right.set(xlabel="lag", ylabel="weight")
