"""Dense systems and custom fits against statsmodels, and a period of 365."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, best_times, duration, rounded
from tests.benchmarks.workloads import smooth_afresh
from tests.statespace_fit.classics import CLASSICS

SIZES = [(10, 3, 1000), (50, 10, 500), (100, 20, 300), (4, 100, 500)]
ROUTES = ("conventional", "univariate")
TASKS = ("loglike", "smooth")


def dense_case(m, p, n):
    """A stationary system with independent observation noises, and its data with 10% gaps."""
    rng = np.random.default_rng(0)
    T, Z, H = (rng.standard_normal(shape) for shape in [(m, m), (p, m), (m, m)])
    T *= 0.9 / abs(np.linalg.eigvals(T)).max()
    system = kf.StateSpace(T, Z, H @ H.T / m, np.diag(rng.uniform(0.5, 1.5, p)))
    y = system.simulate(n, rng)
    y[rng.random(y.shape) < 0.1] = np.nan
    return system, y


def peer(system, y, route):
    """statsmodels is given the first covariance, so that it does not solve for it in each call."""
    p, m = system.design.shape
    names = ("transition", "design", "state_cov", "obs_cov")
    model = KalmanSmoother(p, m, m, selection=np.eye(m), **{x: getattr(system, x) for x in names})
    model.bind(y.copy())
    model.initialize_known(np.zeros(m), system.riccati(1).cov[0])
    model.filter_univariate = route == "univariate"
    return model


@pytest.mark.table("dense")
@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_dense(results, size, task):
    system, y = dense_case(*size)
    theirs = [getattr(peer(system, y, route), task) for route in ROUTES]
    call = {"loglike": kf.StateSpace.loglike, "smooth": smooth_afresh}[task]
    (seconds, ours), *others = best_times(lambda: call(system, y), *theirs, seconds=8)
    results[size, task] = seconds, min(seconds for seconds, _ in others)
    for _, found in others:
        if task == "loglike":
            assert ours == pytest.approx(found, abs=1e-6)
            continue
        np.testing.assert_allclose(ours.states, found.smoothed_state.T, atol=1e-7)
        np.testing.assert_allclose(ours.state_cov, found.smoothed_state_cov.T, atol=1e-7)
        disturbances = found.smoothed_state_disturbance.T
        np.testing.assert_allclose(ours.state_disturbances, disturbances, atol=1e-7)


@pytest.mark.table("daily")
@pytest.mark.parametrize("task", ["extract", "fit"])
def test_daily(benchmark, results, task):
    benchmark.group = "a level and a season of 365"
    rng = np.random.default_rng(0)
    y = kf.level(0.01).simulate(1095, rng) + kf.seasonal(365, 0.01).simulate(1095, rng)
    y += rng.standard_normal(1095)
    parts = {"level": kf.level(0.01), "seasonal": kf.seasonal(365, 0.01)}
    call = {
        "extract": lambda: kf.Components(parts, 1.0).extract(y),
        "fit": lambda: kf.fit_components(y, parts),
    }[task]
    results[task] = best_time(benchmark, call, 4)[0]


@pytest.mark.table("custom")
@pytest.mark.parametrize("name", CLASSICS)
def test_custom_fit(results, name):
    classic = CLASSICS[name]()
    (ours, fit), (theirs, found) = best_times(classic.fit, lambda: classic.peer().fit(disp=False))
    results[name] = ours, theirs, fit.loglike - classic.loglike_at(found.params)
    assert results[name][2] > -1e-7


def report_dense(results):
    rows = []
    for size in SIZES:
        row = ["{} × {}, {:,}".format(*size)]
        for task in TASKS:
            ours, theirs = results[size, task]
            row += [duration(ours), duration(theirs), f"**{rounded(theirs / ours)}**"]
        rows.append(row)
    header = ["states × series, n", "likelihood", "statsmodels", "ratio"]
    harness.publish("dense", [*header, "smoother", "statsmodels", "ratio"], rows)


def report_daily(results):
    times = [duration(results[task]) for task in ("extract", "fit")]
    harness.publish("daily", ["build and `extract`", "`fit_components`"], [times])


def report_custom(results):
    rows = []
    for name in CLASSICS:
        ours, theirs, gain = results[name]
        ratio = f"**{rounded(theirs / ours)}**"
        rows.append([name, duration(ours), duration(theirs), ratio, f"{gain:+.4f}"])
    header = ["model", "kfarma", "statsmodels", "ratio", "kfarma's gain in log-likelihood"]
    harness.publish("custom", header, rows)
