"""§5.4: transfer functions, by exact prewhitening."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import GUIDE
from . import TEXT
from .examples import FITTED

INPUT = kf.ARIMA(ar=[0.9], ma=[0.6])
OMEGA = [0, 0, 2.0]
DELTA = [1, -0.5]
RESPONSE = reference.series(OMEGA, DELTA, 8)
SIZES = (20, 30, 50, 100)


def _pair(n: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """An output and its input, both long under way when the sample begins."""
    phi, theta = reference.polynomials(INPUT)
    shocks, noise = reference.noise((2, n + 100), seed)
    x = signal.lfilter(theta, phi, shocks)
    y = signal.lfilter(OMEGA, DELTA, x) + 0.3 * noise
    return y[100:], x[100:]


def _classical_weights(y: FloatArray, x: FloatArray, conditional: bool) -> FloatArray:
    """With zeros for all that is before the sample, or else conditionally on the first p values."""
    phi, theta = reference.polynomials(INPUT)
    after_ar = signal.lfilter(phi, 1, [y, x])[:, phi.size - 1 if conditional else 0 :]
    b, a = (z - z.mean() for z in signal.lfilter([1], theta, after_ar))
    return np.array([a[: a.size - lag] @ b[lag:] for lag in range(8)]) / (a @ a)


@cache
def _errors(n: int) -> dict[str, float]:
    """The root mean square error of each method's weights, over 200 samples."""
    pairs = [_pair(n, seed) for seed in range(200)]
    weights = {
        "exact": [kf.prewhiten(y, x, INPUT, lags=7).weights for y, x in pairs],
        "zeros before the sample": [_classical_weights(y, x, False) for y, x in pairs],
        "conditional on the first value": [_classical_weights(y, x, True) for y, x in pairs],
    }
    return {name: np.sqrt(np.mean((w - RESPONSE) ** 2)) for name, w in weights.items()}


@TEXT.claim("§5.4", "prewhitening", source=INDEPENDENT)
def prewhitening_is_exact() -> Check:
    """The filter's output, divided by the square root of F, is the exactly whitened series. This is
    checked for both the input and the output, with their means removed."""
    y, x = _pair(10, 0)
    root = np.linalg.cholesky(reference.covariance(INPUT, 10))
    ones, *white = np.linalg.solve(root, np.column_stack([np.ones(10), x, y])).T
    found = kf.prewhiten(y, x, INPUT)
    centred = [z - ones * (ones @ z) / (ones @ ones) for z in white]
    return Check(centred, [found.input, found.output])


@TEXT.claim("§5.4", "prewhitening", source=CLOSED_FORM)
def prewhitening_recovers_the_response() -> Check:
    """The cross-covariances recover 2B²/(1 - 0.5B) from 20,000 points, within four standard
    errors."""
    n = 20_000
    stderr = 2.4 / np.sqrt(n)  # the whitened output has 2.4 times the input's standard deviation
    return Check(RESPONSE, kf.prewhiten(*_pair(n, 0), INPUT, lags=7).weights, 4 * stderr)


@TEXT.claim("§5.4", "prewhitening", source=INDEPENDENT, ours=True)
def exact_beats_zeros() -> Check:
    """Exact prewhitening estimates the weights with a smaller error than setting the values before
    the sample to zero. This is checked for one model only, on 200 samples of each length from 20 to
    100. Conditioning on the first value does nearly as well, as the figure shows."""
    smaller = [_errors(n)["exact"] < _errors(n)["zeros before the sample"] for n in SIZES]
    return Check([True] * len(SIZES), smaller, 0)


@TEXT.figure("Exact prewhitening recovers a transfer function; conditioning comes close")
def prewhitening(figure: Figure) -> None:
    """The output is 2B²/(1 - 0.5B) times an ARMA(1,1) input, plus noise. The right panel shows the
    error of the first eight weights, over 200 samples of each length. Setting the values before the
    sample to zero loses accuracy. Here the classical method regains most of it if it conditions on
    the first value instead."""
    left, right = figure.subplots(1, 2)
    estimates = kf.prewhiten(*_pair(2000, 0), INPUT, lags=7).weights
    left.plot(RESPONSE, label="true response", **GUIDE)
    left.plot(estimates, "o", label="estimated from 2,000 points")
    left.set(xlabel="lag", ylabel="weight")
    for name, line in zip(_errors(SIZES[0]), ("o-", "s-", "x--"), strict=True):
        right.plot(SIZES, [_errors(n)[name] for n in SIZES], line, label=name)
    right.set(xlabel="sample length", ylabel="root mean square error of a weight", ylim=(0, None))


@cache
def _sales() -> tuple[kf.Prewhitened, kf.TransferFit]:
    y, x = kf.datasets.load("bj_sales").values.T
    white = kf.prewhiten(y, x, kf.fit(x, (0, 1, 1)), lags=12)
    return white, kf.fit_transfer(y, x, (0, 1, 1), trend="t")


@TEXT.claim("§5.4", "sales", source=INDEPENDENT, ours=True)
def sales_delay() -> Check:
    """Sales follow their leading indicator after the 3 steps that Box and Jenkins (1976) found.
    Both prewhitening and maximum likelihood give that delay."""
    white, fitted = _sales()
    return Check([3, 3], [white.delay, fitted.delay], 0)


@TEXT.figure("Sales follow the leading indicator after three steps", drift=FITTED)
def sales(figure: Figure) -> None:
    """The data are Box and Jenkins' Series M, prewhitened with an ARIMA(0,1,1) for the indicator.
    The right panel shows two estimates of the response: the preliminary weights, and the rational
    function fitted by maximum likelihood."""
    left, right = figure.subplots(1, 2)
    white, fitted = _sales()
    white.plot(left)
    left.set_title("")
    formula = f"{fitted.numerator[0]:.2f} B³ / (1 - {fitted.denominator[0]:.2f} B)"
    right.plot(white.weights, "o", label="preliminary weights")
    right.plot(fitted.impulse_response(13), "s-", ms=3, label=f"fitted: {formula}")
    right.set(xlabel="lag", ylabel="weight")
