"""Work whose parameters are new at each call, where Python's own time counts."""

from functools import partial

import numpy as np
import pytest
import rustima
from statsmodels.tsa.statespace.structural import UnobservedComponents

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_times, duration, rounded
from tests.benchmarks.workloads import m3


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


def report_building(results):
    rows = [
        [name, duration(ours), peer, duration(theirs), f"**{rounded(theirs / ours)}**"]
        for name, (ours, theirs, peer) in results.items()
    ]
    harness.publish("building", ["work", "kfarma", "compared with", "its time", "ratio"], rows)
