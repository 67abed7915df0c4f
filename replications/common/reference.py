"""Dense algebra for an ARMA model, to check the filters against. Nothing here runs a kernel.

A `kf.ARIMA` only holds the coefficients.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, signal

import kfarma as kf
from kfarma.core.types import FloatArray

_TERMS = 6000  # of the infinite moving average: past rounding for every model of the suite


def noise(shape: int | tuple[int, ...], seed: int = 0) -> FloatArray:
    """Seeded standard normal numbers."""
    return np.random.default_rng(seed).standard_normal(shape)


def polynomials(model: kf.ARIMA) -> tuple[FloatArray, FloatArray]:
    """φ(B) and θ(B), from lag 0 and without differencing."""

    def product(regular: FloatArray, seasonal: FloatArray) -> FloatArray:
        spread = np.kron(np.append(1.0, seasonal), np.eye(1, model.period or 1)[0])
        return np.trim_zeros(np.convolve(np.append(1.0, regular), spread), "b")

    return product(-model.ar, -model.seasonal_ar), product(model.ma, model.seasonal_ma)


def from_roots(roots: ArrayLike) -> FloatArray:
    """c1, c2, ... of 1 + c1 B + c2 B² + ..., the product of 1 - λB over the roots λ."""
    return np.atleast_1d(np.poly(np.asarray(roots))).real[1:]


def largest_root(polynomial: ArrayLike) -> float:
    """The largest |λ| of a factor 1 - λB of this polynomial, which is given from lag 0."""
    return float(abs(np.roots(np.asarray(polynomial))).max(initial=0.0))


def series(numerator: ArrayLike, denominator: ArrayLike, n: int) -> FloatArray:
    """The first n coefficients of a ratio of polynomials."""
    return np.asarray(signal.lfilter(numerator, denominator, np.eye(1, n)[0]))


def impulse_response(model: kf.ARIMA, n: int) -> FloatArray:
    """The first n coefficients of θ(B)/φ(B)."""
    phi, theta = polynomials(model)
    return series(theta, phi, n)


def covariance(model: kf.ARIMA, n: int) -> FloatArray:
    """Of n values of a stationary model, by summing products of its moving-average weights."""
    weights = impulse_response(model, _TERMS + n)
    lagged_sums = [weights[lag:] @ weights[: weights.size - lag] for lag in range(n)]
    return np.asarray(model.sigma2 * linalg.toeplitz(lagged_sums))


def factor(cov: FloatArray) -> tuple[FloatArray, FloatArray]:
    """L and R with cov = L diag(R) L′, where L has a unit diagonal."""
    root = np.linalg.cholesky(cov)
    return root / root.diagonal(), root.diagonal() ** 2


def innovations(model: kf.ARIMA, y: FloatArray) -> FloatArray:
    """The errors of the best predictions of each value from those before it."""
    L, _ = factor(covariance(model, y.size))
    return np.asarray(linalg.solve_triangular(L, y - model.mean, lower=True))


def log_density(cov: FloatArray, y: FloatArray) -> float:
    """Of a Gaussian vector with mean zero."""
    return float(-0.5 * (np.linalg.slogdet(2 * np.pi * cov)[1] + y @ np.linalg.solve(cov, y)))


def loglike(model: kf.ARIMA, y: FloatArray) -> float:
    """The log density of the values of y that are not missing, under a stationary model."""
    seen = ~np.isnan(y)
    return log_density(covariance(model, y.size)[np.ix_(seen, seen)], y[seen] - model.mean)


def simulated(model: kf.ARIMA, n: int, run_in: int = 20) -> tuple[FloatArray, FloatArray]:
    """A series and its shocks, after a run-in that the filter does not see."""
    phi, theta = polynomials(model)
    shocks = np.sqrt(model.sigma2) * noise(run_in + n)
    return signal.lfilter(theta, phi, shocks)[run_in:], shocks[run_in:]


def states(transition: FloatArray, loading: ArrayLike, shocks: FloatArray) -> FloatArray:
    """x(t) = transition x(t-1) + loading shocks(t), from zero before the first shock."""
    path = [np.zeros(len(transition))]
    for shock in shocks:
        path.append(transition @ path[-1] + np.multiply(loading, shock))
    return np.array(path[1:])


def power(matrix: FloatArray, exponent: int) -> FloatArray:
    return np.linalg.matrix_power(matrix, exponent)


def radius(matrix: FloatArray) -> float:
    """The largest modulus of an eigenvalue."""
    return float(abs(np.linalg.eigvals(matrix)).max())


def companion(column: ArrayLike) -> FloatArray:
    """The matrix with this first column, and ones above its diagonal."""
    first = np.asarray(column, float)
    return np.column_stack([first, np.eye(first.size, first.size - 1)])


def slope(x: Sequence[float], y: Sequence[float]) -> float:
    """The exponent of a power law through the last two points."""
    return float(np.log(y[-1] / y[-2]) / np.log(x[-1] / x[-2]))


def relative_error(found: NDArray[np.floating], right: NDArray[np.floating]) -> float:
    """The largest error of an entry, over the largest entry."""
    return float(abs(found - right).max() / abs(right).max())


def log_airline() -> FloatArray:
    return np.log(kf.datasets.load("air_passengers").values)
