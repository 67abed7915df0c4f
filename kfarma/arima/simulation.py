"""Random draws from an ARIMA model, from the start or after a series, and its forecast errors."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import checks
from ..core import polynomials as poly
from ..core.types import FloatArray, Seed
from ..kernels.arma.model import Arma
from ..kernels.arma.polynomial import precise_reflections, recurse
from ..statespace.simulation import check_futures
from .factors import polynomials, state_polynomials
from .filtering import predict, trace


def draw(model: Arma, sigma2: float, n: int, rng: np.random.Generator) -> FloatArray:
    """y = θ(B) x / δ(B) for a stationary autoregression x, started by Durbin and Levinson."""
    stable, delta, theta = polynomials(model)
    k, shrink = precise_reflections(model.coef, model.factors)
    x = math.sqrt(sigma2) * rng.standard_normal(max(n + theta.size - 1, k.size))
    x[: k.size] /= np.sqrt(np.cumprod(shrink[::-1])[::-1])
    phi = np.zeros(0)
    for t in range(1, k.size):
        phi = np.append(phi - k[t - 1] * phi[::-1], k[t - 1])
        x[t] += phi @ x[t - 1 :: -1]
    recurse(x, -stable[1:], k.size)
    y = poly.divide(np.convolve(x, theta, "valid"), delta, n) + model.mean
    checks.no_overflow(y, "the explosive series", "take a smaller n")
    return y


def driven(model: Arma, shocks: FloatArray) -> FloatArray:
    """y = θ(B) e / φ(B) δ(B) for the given shocks e, with zeros before them."""
    stable, delta, theta = polynomials(model)
    n = shocks.size
    y = poly.divide(poly.divide(np.convolve(shocks, theta), stable, n), delta, n) + model.mean
    checks.no_overflow(y, "the explosive series", "take a smaller n")
    return y


def futures(
    model: Arma, sigma2: float, y: FloatArray, steps: int, paths: int, rng: Seed
) -> FloatArray:
    """The forecast, plus errors built from random future innovations."""
    steps, paths = check_futures(steps, paths, 1)
    shocks = math.sqrt(sigma2) * checks.generator(rng).standard_normal((steps, paths))
    mean, errors = forecast_errors(model, y, shocks)
    errors += mean[:, None]
    return errors


def forecast_errors(
    model: Arma, y: FloatArray, shocks: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The forecast, and its errors for each column of standardised future innovations."""
    steps = len(shocks)
    mean = _determined_forecast(model, y, steps)
    run = trace(model, np.concatenate([y, mean])[None], keep_gains=True)
    collapsed = run.collapsed[-steps:]
    stored = iter(run.gains[len(run.gains) - np.count_nonzero(~collapsed) :])
    phi, theta = state_polynomials(model)
    gains = [theta if is_collapsed else next(stored) for is_collapsed in collapsed]
    errors = np.sqrt(run.variance[-steps:, None]) * shocks
    for block in checks.blocks(shocks.shape[1], steps + phi.size):
        errors[:, block] = _propagated(errors[:, block], phi, gains)
    return mean, errors


def forecast_through(
    model: Arma, y: FloatArray, steps: int, numerator: FloatArray, denominator: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The forecast, and the variances of its errors after a ratio of lag polynomials filters them.

    Those are for a unit shock variance. The errors are (s + θ(B) e) / φ(B), for future shocks e and
    the error s of the last state. Since s has only m terms, the first m errors give its covariance.
    """
    mean = _determined_forecast(model, y, steps)
    stable, delta, theta = polynomials(model)
    phi = np.convolve(stable, delta)
    m = min(max(phi.size, theta.size), steps)
    checks.storage(steps * m, "the errors of the forecast", "forecast fewer steps")
    total = _lagged(poly.padded(phi, m), m) @ forecast_errors(model, y, np.eye(m))[1]
    of_shocks = _lagged(poly.padded(theta, m), m)
    state_cov = total @ total.T - of_shocks @ of_shocks.T

    def response(lags: FloatArray) -> FloatArray:
        filtered = poly.divide(np.convolve(lags, numerator), denominator, steps)
        return poly.divide(filtered, phi, steps)

    weights = _lagged(response(np.ones(1)), m)
    of_state = ((weights @ state_cov) * weights).sum(axis=1)
    return mean, np.cumsum(response(theta) ** 2) + np.maximum(of_state, 0.0)


def _lagged(values: FloatArray, lags: int) -> FloatArray:
    """A column of the values at each lag from 0, with zeros before them."""
    return sliding_window_view(np.append(np.zeros(lags - 1), values), lags)[:, ::-1].copy()


def _determined_forecast(model: Arma, y: FloatArray, steps: int) -> FloatArray:
    mean, variance = predict(model, y, steps)
    if np.isinf(variance).any():
        raise ValueError(
            f"y does not determine the forecast at step {np.isinf(variance).argmax() + 1}; "
            "observe more of that season"
        )
    return mean


def _propagated(innovations: FloatArray, phi: FloatArray, gains: list[FloatArray]) -> FloatArray:
    """The errors of the forecast that each column of innovations causes."""
    steps, paths = innovations.shape
    errors = np.zeros((steps + phi.size, paths))
    for h, (v, gain) in enumerate(zip(innovations, gains, strict=True)):
        errors[h] += v
        errors[h + 1 : h + 1 + phi.size] += np.outer(phi, errors[h]) + np.outer(gain, v)
    return errors[:steps]
