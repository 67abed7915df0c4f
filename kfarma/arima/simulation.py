"""Random draws from an ARIMA model, from the start or after a series."""

import math
from typing import Any

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..kernels.arma.polynomial import precise_reflections, recurse
from ..kernels.compiler.jit import Array
from . import engine


def draw(model: engine.Arma, sigma2: float, n: int, rng: np.random.Generator) -> Array:
    """y = θ(B) x / δ(B) for a stationary autoregression x, started by Durbin and Levinson."""
    stable, delta, theta = model.polynomials()
    k, shrink = precise_reflections(model.coef, model.orders)
    x = math.sqrt(sigma2) * rng.standard_normal(max(n + theta.size - 1, k.size))
    x[: k.size] /= np.sqrt(np.cumprod(shrink[::-1])[::-1])
    phi = np.zeros(0)
    for t in range(1, k.size):
        phi = np.append(phi - k[t - 1] * phi[::-1], k[t - 1])
        x[t] += phi @ x[t - 1 :: -1]
    recurse(x, -stable[1:], k.size)
    y = poly.divide(np.convolve(x, theta, "valid"), delta, n) + model.mean
    checks.no_overflow(y, "the explosive series", "simulate fewer values")
    return y


def futures(model: engine.Arma, sigma2: float, y: Array, steps: int, paths: int, rng: Any) -> Array:
    """The forecast, plus errors built from random future innovations."""
    steps = checks.integer(steps, "steps", 1, checks.MAX_STEPS)
    paths = checks.integer(paths, "paths", 1)
    checks.storage((steps + model.state_size) * paths, "the paths", "draw fewer paths or steps")
    shocks = math.sqrt(sigma2) * checks.generator(rng).standard_normal((steps, paths))
    mean, errors = forecast_errors(model, y, shocks)
    return mean[:, None] + errors


def forecast_errors(model: engine.Arma, y: Array, shocks: Array) -> tuple[Array, Array]:
    """The forecast, and its errors for each column of standardised future innovations."""
    steps, m = len(shocks), model.state_size
    mean, variance = engine.predict(model, y, steps)
    if np.isinf(variance).any():
        raise ValueError(
            f"the data do not determine the forecast at step {np.isinf(variance).argmax() + 1}; "
            "observe more of that season"
        )
    run = engine.trace(model, np.concatenate([y, mean])[None], keep_gains=True)
    phi, theta = model.state_polynomials()
    errors = np.zeros((steps + m, shocks.shape[1]))
    for h, (row, F) in enumerate(zip(run.rows[-steps:], run.variance[-steps:], strict=True)):
        v, gain = math.sqrt(F) * shocks[h], theta if row < 0 else run.gains[row]
        errors[h] += v
        errors[h + 1 : h + 1 + m] += np.outer(phi, errors[h]) + np.outer(gain, v)
    return mean, errors[:steps]
