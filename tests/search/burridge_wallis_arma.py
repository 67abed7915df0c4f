"""Burridge and Wallis (1986), §4: forecasting an ARMA model."""

import numpy as np

import kfarma as kf
from tests.search import drawing, precise, riccati
from tests.search.drawing import ANYWHERE
from tests.search.judging import Case, Comparison, searches
from tests.search.prediction_error import likelihood_by


def _steady_gain(phi, theta):
    """The limit of K from P = I."""
    system = riccati.pearlman(phi, theta)
    return system.gain(system.limit(precise.identity(len(system.F))))


def _twin(phi, gain):
    """θ*(B), whose companion matrix is the closed loop of this gain."""
    return precise.padded(phi, gain.size + 1) + np.append(0, gain)


@searches("burridge_wallis", "arma_recursion_over_a_family")
def arma_recursion(rng):
    """(4.4), run as it stands, gives the exact likelihood."""
    return likelihood_by(rng, "kalman")


@searches("burridge_wallis", "free_of_the_autoregression")
def free_of_phi(rng):
    """From a given start, P is that of the model without its AR part."""
    spec = drawing.arma(rng, (1, 5), ar=ANYWHERE)
    phi, theta = precise.polynomials(spec)
    m = max(phi.size, theta.size) - 1
    start = drawing.covariance(rng, m)
    without = riccati.pearlman(precise.padded(phi[:1], m + 1), theta, spec["sigma2"])
    times, P = without.path(precise.exact(start), 6)
    run = kf.filters.pearlman(np.zeros(times[-1] + 1), **spec, initial_cov=start)
    comparison = riccati.covariances(run.state_cov[times], P, spec["sigma2"])
    return Case(spec | {"initial_cov": start}, {"P": comparison})


@searches(
    "burridge_wallis",
    "root_cases_over_a_family",
    "roots_inside",
    "roots_on_the_circle",
    "roots_outside_are_flipped",
    "invertible_factorisation",
)
def root_cases(rng):
    """The limit has the spectrum of θ and no root outside: it flips those, and keeps the others."""
    spec = drawing.arma(rng, (0, 4), (1, 4), ar=ANYWHERE)
    phi, theta = precise.polynomials(spec)
    system = riccati.pearlman(phi, theta)
    P = system.limit(precise.identity(len(system.F)))
    spectrum = precise.lagged_products(precise.padded(theta, len(P) + 1))
    factored = system.variance(P) * precise.lagged_products(_twin(phi, system.gain(P)))
    gain, slack = precise.with_slack(rng, _steady_gain, phi, theta)
    found = kf.ARIMA(**spec).state_space().steady_state().gain[:, 0]
    comparisons = {
        "spectrum": Comparison(factored, spectrum, spectrum[0]),
        "largest root": Comparison(max(precise.radius(system.loop(P)), 1), 1),
        "steady gain": Comparison(found, gain, 1 + abs(gain), slack),
    }
    return Case(spec, comparisons)


@searches(
    "burridge_wallis",
    "weights_equal_whittle",
    "weights_without_stationarity",
    "non_invertible_weights",
)
def forecast_weights(rng):
    """The weights (4.6) are Whittle's (4.7), for the invertible twin if need be."""
    spec, j, n = drawing.arma(rng, (0, 4), (0, 4), ar=ANYWHERE), int(rng.integers(1, 7)), 30
    phi, theta = precise.polynomials(spec)

    def whittle(phi, theta):
        twin = _twin(phi, _steady_gain(phi, theta))
        ahead = precise.series(twin, phi, n + j)[j:]
        return np.convolve(ahead, precise.series(phi, twin, n))[:n]

    K = _steady_gain(phi, theta)
    ahead = np.linalg.matrix_power(precise.companion(phi, K.size), j - 1)[0]
    loop, by_the_filter = precise.companion(_twin(phi, K), K.size), []
    for _ in range(n):
        by_the_filter.append(ahead @ K)
        K = loop @ K
    expected, slack = precise.with_slack(rng, whittle, phi, theta)
    scale = max(abs(expected).max(), 1)
    comparisons = {
        "(4.6)": Comparison(by_the_filter, expected, scale),
        "weights": Comparison(kf.ARIMA(**spec).forecast_weights(n, j), expected, scale, slack),
    }
    return Case(spec | {"horizon": j}, comparisons)
