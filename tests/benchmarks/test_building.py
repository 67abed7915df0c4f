"""Work whose parameters are new at each call, where Python's own time counts."""

from functools import partial

import numpy as np
import pytest
import rustima
from statsmodels.tsa.statespace.structural import UnobservedComponents

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_times, duration, rounded
from tests.benchmarks.peers import LIKELIHOODS, as_arrays
from tests.benchmarks.workloads import M3_ORDERS, likelihood_case, m3

CASES = ["ARMA(1,1), n = 200", "ARMA(2,1), n = 1,000", "(0,1)(0,1)[12], n = 131"]
PEERS = ["statsmodels innovations", "statsforecast", "rustima", "pmdarima-rs"]


@pytest.mark.table("building")
@pytest.mark.parametrize("name", CASES)
def test_arima(results, name):
    spec, y = likelihood_case(name)
    ar, ma, _, sar, sma, period = as_arrays(spec)
    (ours, expected), *timed = best_times(
        lambda: kf.ARIMA(ar, ma, 0, sar, sma, 0, period).loglike(y),
        *(LIKELIHOODS[peer](spec, y) for peer in PEERS),
        seconds=3,
    )
    agreeing = [
        (seconds, peer)
        for peer, (seconds, value) in zip(PEERS, timed, strict=True)
        if abs(value - expected) < 1e-6
    ]
    results[f"`ARIMA(...).loglike`, {name}"] = ours, *min(agreeing)


@pytest.mark.table("building")
def test_local_level(results):
    """statsmodels' default start is its quickest. It is only nearly diffuse."""
    y = kf.StateSpace(1.0, 1.0, 0.5, 1.0).simulate(200, rng=0)
    peer, variances = UnobservedComponents(y, "llevel"), np.array([1.0, 0.5])
    (ours, found), (theirs, expected) = best_times(
        lambda: kf.StateSpace(1.0, 1.0, 0.5, 1.0).loglike(y),
        lambda: peer.loglike(variances),
        seconds=3,
    )
    assert found == pytest.approx(expected, abs=1e-5)
    results["`StateSpace(...).loglike`, local level, n = 200"] = ours, theirs, "statsmodels"


@pytest.mark.table("building")
def test_airline_fit(results):
    """Each series is timed on its own, since a whole pass would seldom go undisturbed.

    rustima's estimates are scored by the exact likelihood, since its own can be off near an edge.
    """
    orders = (0, 0, 1), (0, 0, 1, 12)
    series = [np.diff(y[12:] - y[:-12]) for y, _, _ in m3("monthly", every=12)]
    seconds, gains = np.zeros(2), []
    for y in series:
        (ours, fit), (theirs, peer) = best_times(
            partial(kf.fit, y, *orders, trend="n"),
            partial(rustima.sarimax_fit, y, *orders, concentrate_scale=True),
            seconds=0.08,
        )
        seconds += ours, theirs
        estimates = dict(zip(fit.params, peer["params"], strict=True))
        gains.append(fit.loglike - kf.fit(y, *orders, trend="n", fixed=estimates).loglike)
    assert min(gains) > -0.01 and np.median(gains) < 0.01
    results["airline fit, differenced monthly series"] = *seconds / len(series), "rustima"


@pytest.mark.table("building")
def test_threads(results):
    series = {i: y for i, (y, _, _) in enumerate(m3("monthly") * 4)}
    fit_all = partial(kf.fit_many, series, *M3_ORDERS["(0,1,1)(0,1,1)"], progress=False)
    (two, found), (one, expected) = best_times(
        partial(fit_all, workers=2), partial(fit_all, workers=1), seconds=12
    )
    assert all(found[name].loglike == expected[name].loglike for name in series)
    results[f"{len(series):,} airline fits on two threads"] = two, one, "kfarma on one thread"


def report_building(results):
    rows = [
        [name, duration(ours), peer, duration(theirs), f"**{rounded(theirs / ours)}**"]
        for name, (ours, theirs, peer) in results.items()
    ]
    harness.publish("building", ["work", "kfarma", "compared with", "its time", "ratio"], rows)
