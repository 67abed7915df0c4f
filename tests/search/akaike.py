"""Akaike (1978)."""

from decimal import Decimal

import numpy as np
from kfarma.replications.common.reference import from_roots

import kfarma as kf
from tests.search import drawing, precise, riccati
from tests.search.judging import Case, Comparison, searches
from tests.search.prediction_error import likelihood_by


@searches("akaike", "state_covariance_over_a_family", "exact_near_the_circle")
def state_covariance(rng):
    """P0 solves the Lyapunov equation."""
    spec = drawing.arma(rng, (0, 7), (0, 6))
    phi, theta = precise.polynomials(spec)
    m = max(phi.size - 1, theta.size)
    F, G = precise.companion(phi, m).T[::-1, ::-1], precise.series(theta, phi, m)
    P0 = riccati.System(F, None, Decimal(spec["sigma2"]) * np.outer(G, G), 0, 0).stationary_cov()
    found = kf.filters.state_covariance(**spec)
    return Case(spec, {"P0": riccati.covariances(found, P0, spec["sigma2"])})


@searches("akaike", "autocovariances_over_a_family")
def autocovariances(rng):
    """The elimination gives the autocovariances."""
    spec, lag = drawing.seasonal_arma(rng), drawing.pick(rng, [0, 1, 5, 30, 200])
    gamma = precise.autocovariances(spec, lag + 1)
    found = kf.ARIMA(**spec).autocovariance(lag)
    return Case(spec | {"lag": lag}, {"autocovariances": Comparison(found, gamma, gamma[0])})


@searches("akaike", "stationarity_test")
def stationarity_test(rng):
    """The reflection coefficients are under 1 in size just when the roots are."""
    regions = drawing.pick(rng, [drawing.INSIDE, drawing.ANYWHERE])
    roots = drawing.roots(rng, rng.integers(1, 8), regions)
    ar = -from_roots(roots)
    phi = precise.lag_polynomial(-ar)
    is_stationary = precise.radius(precise.companion(phi, ar.size)) < 1 - precise.RESOLUTION
    comparisons = {"exact test": Comparison(precise.is_stable(phi), is_stationary)}
    is_borderline = any(precise.nearly_vanishes(phi, root / abs(root)) for root in roots)
    if not (is_stationary and is_borderline):
        is_accepted = kf.filters.loglike([0.0], ar, []) > -np.inf
        comparisons["kfarma's test"] = Comparison(is_accepted, is_stationary)
    return Case({"ar": ar}, comparisons)


@searches("akaike", "likelihood_over_a_family", "likelihood_by_morf_sidhu_kailath")
def fast_recursions(rng):
    """The recursions of Morf, Sidhu and Kailath give the exact likelihood."""
    return likelihood_by(rng, "chandrasekhar")
