"""Seeded roots, models and series. A root is the λ of a factor 1 - λB."""

import numpy as np
from kfarma.replications.common.reference import from_roots

import kfarma as kf
from tests.search import precise

INSIDE = ("inside",)
OFF_THE_CIRCLE = ("inside", "outside")
ANYWHERE = ("inside", "inside", "on", "outside")
PERIODS = (2, 3, 4, 5, 7, 12)


def pick(rng, options):
    return options[rng.integers(len(options))]


def power_of_ten(rng, low, high):
    return 10 ** rng.uniform(low, high)


def modulus(rng, regions):
    """Half of those off the circle are from 0.1 to 1e-6 away from it."""
    region = pick(rng, regions)
    if region == "on":
        return 1.0
    if rng.random() < 0.5:
        return 1 + power_of_ten(rng, -6, -1) * (1 if region == "outside" else -1)
    if region == "outside":
        return rng.uniform(1.1, 3)
    return rng.uniform(0.1, 0.9) if rng.random() < 0.8 else power_of_ten(rng, -4, -1)


def _new_root(rng, regions):
    angle = pick(rng, [rng.uniform(0, np.pi), rng.uniform(0, np.pi), power_of_ten(rng, -3, -1)])
    direction = pick(rng, [1.0, np.exp(1j * angle)]) * pick(rng, [1, -1])
    return modulus(rng, regions) * direction


def roots(rng, count, regions, others=()):
    """Real roots and complex pairs. Some repeat an earlier one or one of `others`, or nearly do."""
    found = []
    while len(found) < count:
        earlier = [*found, *others]
        if earlier and rng.random() < 0.3:
            root = pick(rng, earlier) * pick(rng, [1, 1 - power_of_ten(rng, -9, -2)])
        else:
            root = _new_root(rng, regions)
        group = [root, root.conjugate()] if root.imag else [root]
        if len(found) + len(group) <= count:
            found += group
    return np.array(found, complex)


def _stays_inside(coefficients, regions):
    """Rounding the coefficients can push a cluster of roots out of the circle."""
    return regions != INSIDE or precise.is_stable(precise.lag_polynomial(coefficients))


def factors(rng, p, q, ar=INSIDE, ma=ANYWHERE):
    """AR and MA coefficients with their roots in these regions. Some roots nearly cancel."""
    while True:
        ar_roots = roots(rng, p, ar)
        ma_roots = roots(rng, q, ma, [x for x in ar_roots if abs(x) < 1 or ma != INSIDE])
        phi, theta = from_roots(ar_roots), from_roots(ma_roots)
        if _stays_inside(phi, ar) and _stays_inside(theta, ma):
            return (-phi).tolist(), theta.tolist()


def arma(rng, p=(0, 5), q=(0, 5), ar=INSIDE, ma=ANYWHERE):
    """The arguments of a filter, with orders in these closed ranges."""
    phi, theta = factors(rng, *(rng.integers(low, high + 1) for low, high in (p, q)), ar, ma)
    return {"ar": phi, "ma": theta, "sigma2": power_of_ten(rng, -3, 3)}


def seasonal_arma(rng, ma=ANYWHERE, periods=PERIODS):
    """The arguments of a stationary ARIMA. Half have a season."""
    if rng.random() < 0.5:
        return arma(rng, ma=ma)
    seasonal_ar, seasonal_ma = factors(rng, rng.integers(3), rng.integers(3), ma=ma)
    season = {"seasonal_ar": seasonal_ar, "seasonal_ma": seasonal_ma, "period": pick(rng, periods)}
    return arma(rng, (0, 2), (0, 2), ma=ma) | season


def seasonal_ma(rng, p=(0, 0)):
    """The same for the models of Kohn and Ansley. q may pass the period."""
    _, big_theta = factors(rng, 0, rng.integers(1, 4))
    return arma(rng, p, (0, 4)) | {"seasonal_ma": big_theta, "period": pick(rng, PERIODS)}


def stationary_model(spec):
    """An ARIMA, unless kfarma refuses it as having an AR root within rounding of the circle."""
    model = kf.ARIMA(**spec)
    model.autocovariance(0)
    return model


def observed(rng, n):
    """Which of n times have a value: all, most, few, or all but a run. One always has."""
    times = np.arange(n)
    start = rng.integers(n)
    run = (times >= start) & (times < start + rng.integers(1, 15))
    seen = pick(rng, [times >= 0, rng.random(n) < 0.9, rng.random(n) < 0.4, ~run])
    seen[rng.integers(n)] = True
    return seen


def sample(rng, spec, seen):
    """A series from the stationary model, and the distribution of its observed values."""
    gaussian = precise.Gaussian(precise.covariance(spec, seen.size)[np.ix_(seen, seen)])
    y = np.full(seen.size, np.nan)
    y[seen] = gaussian.coloured(rng.standard_normal(seen.sum()))
    return y, gaussian


def loadings(rng, *shape):
    """Normal numbers with so few bits that their products and sums are exact."""
    return (np.floor(512 * rng.standard_normal(shape)) + 0.5) / 512


def covariance(rng, m):
    """An exactly semidefinite matrix of any rank, with a size from 1e-6 to 1e6."""
    root = loadings(rng, m, rng.integers(m + 2))
    return root @ root.T * 2.0 ** rng.integers(-20, 21)
