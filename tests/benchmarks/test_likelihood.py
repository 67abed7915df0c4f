"""One likelihood: speed on eight workloads, and accuracy on the hard cases."""

import numba
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from tests import dense
from tests.benchmarks import harness
from tests.benchmarks.harness import attempt, best_time, best_times, duration, rounded
from tests.benchmarks.peers import LIKELIHOODS, as_arrays, r_likelihood
from tests.benchmarks.workloads import ARMA, LIKELIHOOD_CASES, likelihood_case
from tests.cases import reference

R = "R arima"
LFILTER = "scipy lfilter (no likelihood)"
NAMES = [*LIKELIHOODS, R] if harness.HAS_R else list(LIKELIHOODS)


@pytest.mark.table("likelihood")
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


@numba.njit
def mean_of_compiled_calls(count, y, ar, ma, sigma2, seasonal_ar, seasonal_ma, period):
    total = 0.0
    for _ in range(count):
        total += kf.filters.loglike(y, ar, ma, sigma2, seasonal_ar, seasonal_ma, period)
    return total / count


def other_routes(spec, y, count):
    """kfarma's other ways to the same likelihood. That in njit makes `count` calls."""
    arguments = ar, ma, _, sar, sma, period = as_arrays(spec)
    model = kf.ARIMA(**spec)
    return {
        "with building": lambda: kf.ARIMA(ar, ma, 0, sar, sma, 0, period).loglike(y),
        "built": lambda: model.loglike(y),
        "in njit": lambda: mean_of_compiled_calls(count, y, *arguments),
    }


@pytest.mark.table("likelihood")
@pytest.mark.parametrize("name", LIKELIHOOD_CASES)
def test_interleaved(results, name):
    """kfarma and the peers within twice the fastest are timed again. R keeps its own time."""
    spec, y = likelihood_case(name)
    times = {p: results[name, p] for p in NAMES[1:] if not isinstance(results[name, p], str)}
    close = [p for p in times if times[p] < 2 * min(times.values())]
    count = max(100_000 // y.size, 1)
    calls = {p: LIKELIHOODS[p](spec, y) for p in ["kfarma", *close] if p != R}
    calls |= other_routes(spec, y, count)
    arguments = as_arrays(spec)
    *timed, (results[name, "score"], _) = best_times(
        *calls.values(), lambda: kf.filters.score(y, *arguments), seconds=10
    )
    for peer, (seconds, value) in zip(calls, timed, strict=True):
        results[name, peer] = seconds / count if peer == "in njit" else seconds
        assert value == pytest.approx(timed[0][1], rel=1e-11, abs=2e-6)
    results[name, "fastest"] = min(close, key=lambda peer: results[name, peer])


@pytest.mark.table("likelihood")
def test_lfilter(benchmark, results):
    name = benchmark.group = "ARMA(2,1), n = 1,000,000"
    spec, y = likelihood_case(name)
    phi, theta, _ = dense.polynomials(**ARMA)
    results[name, LFILTER], v = best_time(benchmark, lambda: signal.lfilter(phi, theta, y))
    np.testing.assert_allclose(v[-9:], kf.ARIMA(**spec).filter(y).innovations[-9:])


@pytest.mark.table("accuracy")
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


def report_likelihood(results):
    report_speed(results)
    report_routes(results)
    report_peers(results)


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
    least = rounded(min(ratios))
    figure.suptitle(
        f"From parameters to the exact likelihood, {least} times a peer's speed or more"
    )
    ax.invert_yaxis()
    figure.savefig(harness.DOCS / "speed.png", dpi=110)
    harness.publish(
        "likelihood",
        ["workload", "`filters.loglike`", "fastest peer that agrees", "its time", "ratio"],
        rows,
    )


def report_routes(results):
    rows = []
    for name in LIKELIHOOD_CASES:
        ours, theirs = results[name, "kfarma"], results[name, results[name, "fastest"]]
        building = results[name, "with building"]
        times = (duration(results[name, route]) for route in ("in njit", "built", "with building"))
        rows.append(
            [name, *times, rounded(theirs / building), f"{results[name, 'score'] / ours:.1f}"]
        )
    header = ["workload", "`filters.loglike` in `njit`", "`loglike` of a built `ARIMA`"]
    header += [
        "building an `ARIMA` and calling `loglike`",
        "ratio, with building",
        "time of `score`, in likelihoods",
    ]
    harness.publish("routes", header, rows)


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
