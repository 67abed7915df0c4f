"""One likelihood: speed on seven workloads, and accuracy on the hard cases."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from tests import dense
from tests.benchmarks import harness
from tests.benchmarks.harness import attempt, best_time, best_times, duration, rounded
from tests.benchmarks.peers import LIKELIHOODS, r_likelihood
from tests.benchmarks.workloads import ARMA, LIKELIHOOD_CASES, likelihood_case
from tests.cases import reference

R = "R arima"
LFILTER = "scipy lfilter (no likelihood)"
NAMES = [*LIKELIHOODS, R] if harness.HAS_R else list(LIKELIHOODS)


@pytest.mark.parametrize("peer", NAMES)
@pytest.mark.parametrize("name", LIKELIHOOD_CASES)
def test_speed(benchmark, results, name, peer):
    benchmark.group = name
    spec, y = likelihood_case(name)
    expected = kf.ARIMA(**spec).loglike(y, "kalman")
    if peer == R:
        seconds, value = r_likelihood(spec, y) or (None, None)
        why = "refuses" if value is None else None
    elif peer == "kfarma":
        value = LIKELIHOODS[peer](spec, y)()
        why = None
    else:
        value, why = attempt(lambda: LIKELIHOODS[peer](spec, y)())
    if why is None and not abs(value - expected) < 1e-6 + 1e-11 * abs(expected):
        why = f"off by {abs(value - expected):.0e}" if np.isfinite(value) else "NaN"
    if why is None and peer != R:
        seconds = best_time(benchmark, LIKELIHOODS[peer](spec, y))[0]
    results[name, peer] = why or seconds
    assert peer != "kfarma" or why is None


@pytest.mark.parametrize("name", LIKELIHOOD_CASES)
def test_in_turns(results, name):
    """kfarma and the peers within twice the fastest are timed again. R keeps its own time."""
    spec, y = likelihood_case(name)
    times = {p: results[name, p] for p in NAMES[1:] if not isinstance(results[name, p], str)}
    close = [p for p in times if times[p] < 2 * min(times.values())]
    rivals = ["kfarma", *(p for p in close if p != R)]
    timed = best_times(*(LIKELIHOODS[p](spec, y) for p in rivals), seconds=10)
    for peer, (seconds, value) in zip(rivals, timed, strict=True):
        results[name, peer] = seconds
        assert value == pytest.approx(timed[0][1], rel=1e-11, abs=2e-6)
    results[name, "fastest"] = min(close, key=lambda peer: results[name, peer])


def test_lfilter(benchmark, results):
    name = benchmark.group = "ARMA(2,1), n = 1,000,000"
    spec, y = likelihood_case(name)
    phi, theta, _ = dense.polynomials(**ARMA)
    results[name, LFILTER], v = best_time(benchmark, lambda: signal.lfilter(phi, theta, y))
    np.testing.assert_allclose(v[-9:], kf.ARIMA(**spec).filter(y).innovations[-9:])


@pytest.mark.parametrize("peer", NAMES)
def test_accuracy(results, peer):
    errors = results["errors", peer] = []
    for case in reference("hard_likelihoods.json"):
        spec = {key: case[key] for key in ("ar", "ma")}
        y = np.array(case["y"])
        if peer == R:
            value = (r_likelihood(spec, y, 0) or [None])[-1]
        elif peer == "kfarma":
            value = LIKELIHOODS[peer](spec, y)()
        else:
            value = attempt(lambda spec=spec, y=y: LIKELIHOODS[peer](spec, y)())[0]
        errors.append(np.nan if value is None else abs(value - case["loglik"]))
    assert peer != "kfarma" or max(errors) < 1e-7


def report(results):
    report_speed(results)
    report_peers(results)
    report_accuracy(results)


def report_speed(results):
    rows, ratios = [], []
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    ax = figure.subplots()
    for name in LIKELIHOOD_CASES:
        fastest = results[name, "fastest"]
        ours, theirs = results[name, "kfarma"], results[name, fastest]
        ratio = theirs / ours
        ratios.append(ratio)
        rows.append([name, duration(ours), fastest, duration(theirs), f"**{rounded(ratio)}**"])
        ax.bar_label(
            ax.barh(name, ratio, color="#0072b2"), [f" {rounded(ratio)}× {fastest}"], fontsize=8
        )
    ax.set(
        xscale="log",
        xlim=(1, 1000 * ax.get_xlim()[1]),
        xlabel="times faster than the fastest peer that agrees",
    )
    figure.suptitle(
        f"An exact log-likelihood is at least {rounded(min(ratios))} times faster than a peer's"
    )
    ax.invert_yaxis()
    figure.savefig(harness.DOCS / "speed.png", dpi=110)
    harness.publish(
        "likelihood", ["workload", "kfarma", "fastest peer that agrees", "its time", "ratio"], rows
    )


def report_peers(results):
    def cell(entry):
        return entry if isinstance(entry, str) else duration(entry)

    peers = [*NAMES[1:], LFILTER]
    harness.publish(
        "peers",
        ["workload", *peers],
        [[name, *(cell(results.get((name, p), "")) for p in peers)] for name in LIKELIHOOD_CASES],
    )


def report_accuracy(results):
    errors = np.array([results["errors", peer] for peer in NAMES]).T
    cases = [case["name"] for case in reference("hard_likelihoods.json")]
    rows = [
        [name, *(f"{x:.0e}" if np.isfinite(x) else "fails" for x in row)]
        for name, row in zip(cases, errors, strict=True)
    ]
    harness.publish(
        "accuracy", ["case", *NAMES], [*rows, ["**within 1e-7**", *(errors < 1e-7).sum(axis=0)]]
    )
