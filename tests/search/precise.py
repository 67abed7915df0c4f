"""Dense references in 150 digits, on arrays of Decimals. They take each float as exact."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import reduce

import numpy as np
from kfarma.replications.common.exact import solve
from scipy import linalg

from tests.search.judging import ROUNDING, Comparison

RESOLUTION = Decimal("1e-27")  # of `radius`
_SQUARINGS = 100


def exact(values):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(values, float))


def identity(m):
    return exact(np.eye(m))


def padded(values, n):
    return np.append(values, exact(np.zeros(n)))[:n]


def lag_polynomial(coefficients, spacing=1):
    poly = exact(np.zeros(len(coefficients) * spacing + 1))
    poly[::spacing] = exact([1, *coefficients])
    return poly


def polynomials(spec):
    """φ(B) and θ(B) from lag 0, for the arguments of an ARIMA."""

    def product(name, sign):
        regular, seasonal = (sign * np.array(spec.get(x, [])) for x in (name, f"seasonal_{name}"))
        return np.convolve(lag_polynomial(regular), lag_polynomial(seasonal, spec.get("period", 1)))

    return product("ar", -1), product("ma", 1)


def series(numerator, denominator, n):
    """The first n coefficients of a ratio of polynomials."""
    found = padded(numerator, n)
    for t in range(n):
        past = found[:t][::-1][: denominator.size - 1]
        found[t] = (found[t] - past @ denominator[1 : past.size + 1]) / denominator[0]
    return found


def lagged_products(poly):
    """The coefficients of z⁰, z¹, ... in poly(z) poly(1/z)."""
    return np.convolve(poly, poly[::-1])[poly.size - 1 :]


def companion(poly, m):
    """The m by m matrix with the roots of this polynomial, in Pearlman's form."""
    return np.column_stack([-padded(poly[1:], m), identity(m)[:, :-1]])


def is_stable(poly):
    """By the Schur-Cohn test, in fractions."""
    poly = np.array([Fraction(c) for c in poly])
    while poly.size > 1 and abs(poly[-1]) < poly[0]:
        poly = (poly - poly[-1] / poly[0] * poly[::-1])[:-1]
    return poly.size == 1


def radius(matrix):
    """The largest modulus of an eigenvalue, from the size of a far power (Gelfand's formula)."""
    sizes = []
    for _ in range(_SQUARINGS):
        sizes.append(abs(matrix).sum())
        matrix = matrix @ matrix / (sizes[-1] ** 2 or 1)
    return reduce(lambda later, size: size * later.sqrt(), sizes[::-1])


def autocovariances(spec, n):
    """At the lags under n, by a dense solution of the Yule-Walker equations."""
    phi, theta = polynomials(spec)
    weights = series(theta, phi, theta.size)
    right = padded(np.convolve(theta, weights[::-1])[theta.size - 1 :], n + phi.size)
    equations = exact(np.zeros((phi.size, phi.size)))
    for k, j in np.ndindex(equations.shape):
        equations[k, abs(k - j)] += phi[j]
    gamma = padded(solve(equations, right[: phi.size]), right.size)
    for k in range(phi.size, n):
        gamma[k] = right[k] - phi[1:] @ gamma[k - 1 : k - phi.size : -1]
    return Decimal(spec["sigma2"]) * gamma[:n]


def covariance(spec, n):
    return autocovariances(spec, n)[linalg.toeplitz(np.arange(n))]


class Gaussian:
    """A vector with mean 0 and the covariance L diag(R) L′, where L has a unit diagonal."""

    def __init__(self, cov):
        self.L, left = identity(len(cov)), cov.copy()
        for j in range(len(cov)):
            rows = j + 1 + np.flatnonzero(left[j + 1 :, j])
            self.L[rows, j] = left[rows, j] / left[j, j]
            for i in rows:
                left[i, j + 1 : i + 1] -= self.L[i, j] * left[j + 1 : i + 1, j]
        self.R = left.diagonal()

    def coloured(self, noise):
        return self.L @ (np.sqrt(self.R) * exact(noise))

    def innovations(self, values):
        """L⁻¹ times a vector or a matrix of floats."""
        found = exact(values)
        for t in range(1, len(found)):
            found[t] -= self.L[t, :t] @ found[:t]
        return found


def loglike(computed, innovations, variances):
    """A log-likelihood has the scale 1, or its size for each value if that is larger."""
    squares = float((innovations**2 / variances).sum())
    expected = (
        -(variances.size * math.log(2 * math.pi) + float(variances.prod().ln()) + squares) / 2
    )
    return Comparison(computed, expected, max(1, abs(expected) / variances.size))


def decomposition(run, y, gaussian):
    """A filter's innovations, their variances and its likelihood, against the dense ones."""
    seen = ~np.isnan(y)
    v, R = gaussian.innovations(y[seen]), gaussian.R
    slack = ROUNDING * abs(y[seen]).max()
    return {
        "innovations": Comparison(run.innovations[seen], v, np.sqrt(R), slack),
        "variances": Comparison(run.innovation_var[seen], R, R),
        "likelihood": loglike(run.loglike, v, R),
    }


def with_slack(rng, reference, *inputs):
    """A reference, and the most that it moves in two random changes of its inputs by ROUNDING."""

    def nudged(x):
        return x + x * exact(ROUNDING * rng.uniform(-1, 1, np.shape(x)))

    found = reference(*inputs)
    return found, max(abs(reference(*map(nudged, inputs)) - found).max() for _ in range(2))


def nearly_vanishes(poly, root):
    """Whether changing the coefficients by ROUNDING could give the polynomial this root."""
    poly = poly.astype(float)
    return abs(np.polyval(poly, root)) <= ROUNDING * np.polyval(abs(poly), abs(root))
