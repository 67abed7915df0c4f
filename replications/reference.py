"""Dense algebra to check the filters against. Nothing here calls kfarma's kernels."""

from typing import Any

import numpy as np
from scipy import linalg, signal

import kfarma as kf
from kfarma.kernels.compiler.jit import Array


def noise(n: Any, seed: int = 0) -> Array:
    return np.random.default_rng(seed).standard_normal(n)


def polynomials(model: kf.ARIMA) -> tuple[Array, Array]:
    """φ(B) and θ(B), from lag 0 and without differencing."""

    def product(regular: Array, seasonal: Array) -> Array:
        spread = np.kron(np.append(1.0, seasonal), np.eye(1, model.period or 1)[0])
        return np.trim_zeros(np.convolve(np.append(1.0, regular), spread), "b")

    return product(-model.ar, -model.seasonal_ar), product(model.ma, model.seasonal_ma)


def series(numerator: Any, denominator: Any, n: int) -> Array:
    """The first n coefficients of a ratio of polynomials."""
    return np.asarray(signal.lfilter(numerator, denominator, np.eye(1, n)[0]))


def covariance(model: kf.ARIMA, n: int) -> Array:
    """Of n values of a stationary model, by summing products of its moving-average weights."""
    weights = series(*polynomials(model)[::-1], 3000 + n)
    return np.asarray(
        linalg.toeplitz(
            [model.sigma2 * weights[k:] @ weights[: weights.size - k] for k in range(n)]
        )
    )


def factor(cov: Array) -> tuple[Array, Array]:
    """L and R with cov = L diag(R) L′, where L has a unit diagonal."""
    root = np.linalg.cholesky(cov)
    return root / root.diagonal(), root.diagonal() ** 2


def log_density(cov: Array, y: Array) -> float:
    return float(-0.5 * (np.linalg.slogdet(2 * np.pi * cov)[1] + y @ np.linalg.solve(cov, y)))


def power(matrix: Array, exponent: int) -> Array:
    return np.linalg.matrix_power(matrix, exponent)


def slope(x: Any, y: Any) -> float:
    """The exponent of a power law through the last two points."""
    return float(np.log(y[-1] / y[-2]) / np.log(x[-1] / x[-2]))


def started(system: kf.StateSpace, cov: Any, mean: Any = None) -> kf.StateSpace:
    """The same system with a given first state."""
    cov = cov * np.eye(len(system.transition)) if np.ndim(cov) == 0 else cov
    return kf.StateSpace(
        system.transition,
        system.design,
        system.state_cov,
        system.obs_cov,
        system.cross_cov,
        mean,
        cov,
    )


def log_airline() -> Array:
    return np.log(kf.datasets.load("air_passengers").values)
