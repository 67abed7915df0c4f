"""Components and vector ARMA, against statsmodels."""

import warnings

import numpy as np
import pytest
from statsmodels.tsa.api import VARMAX, UnobservedComponents

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, duration, rounded
from tests.benchmarks.workloads import (
    STRUCTURAL_VARIANCES,
    VARMA_SIZES,
    fit_structural,
    structural_model,
    structural_series,
)
from tests.cases import varma, varmax_params

WHO = ("kfarma", "statsmodels")
each_package = pytest.mark.parametrize("who", WHO)
each_varma = pytest.mark.parametrize(("k", "order"), VARMA_SIZES, ids=str)


def structural_peer(y):
    return UnobservedComponents(y, "smooth trend", seasonal=12, use_exact_diffuse=True)


@each_package
@pytest.mark.parametrize("route", ["components", "building", "states"])
def test_smooth(benchmark, results, route, who):
    y = structural_series()
    peer = structural_peer(y)
    model = structural_model(*STRUCTURAL_VARIANCES)
    name, call = {
        "components": (
            "smooth trend + monthly seasonal + noise, n = 1,000",
            lambda: model.extract(y)["trend"].mean,
        ),
        "building": (
            "the same, building the model too",
            lambda: structural_model(*STRUCTURAL_VARIANCES).extract(y)["trend"].mean,
        ),
        "states": (
            "every state and disturbance, by `StateSpace.smooth`",
            lambda: model.state_space().smooth(y).states[:, 0],
        ),
    }[route]
    benchmark.group = name
    if who == "statsmodels":
        seconds, found = best_time(
            benchmark, lambda: peer.smooth(STRUCTURAL_VARIANCES, cov_type="none"), 3
        )
        np.testing.assert_allclose(found.level.smoothed, model.extract(y)["trend"].mean, atol=1e-6)
    else:
        seconds = best_time(benchmark, call, 3)[0]
    results[name, who] = seconds, None


@each_package
def test_fit_components(benchmark, results, who):
    name = benchmark.group = "fit the same"
    y = structural_series()
    peer = structural_peer(y)
    call = (
        (lambda: fit_structural(y).loglike)
        if who == "kfarma"
        else (lambda: peer.fit(disp=False, return_params=True))
    )
    seconds, found = best_time(benchmark, call)
    results[name, who] = seconds, found if who == "kfarma" else structural_model(*found).loglike(y)
    assert results[name, "kfarma"][1] > results[name, who][1] - 1e-6


@each_package
@each_varma
@pytest.mark.parametrize("built", [True, False], ids=["built", "building"])
def test_varma_likelihood(benchmark, results, k, order, built, who):
    name = (
        f"VARMA{order} likelihood, {k} series, n = 500"
        if built
        else f"the same, building the {k}-series model too"
    )
    benchmark.group = name
    model = varma(k, *order)
    y = model.simulate(500, rng=1)
    warnings.simplefilter("ignore")
    peer = VARMAX(y, order=order)
    params = varmax_params(model)

    def ours():
        return (model if built else kf.VARMA(model.ar, model.ma, model.cov, model.mean)).loglike(y)

    seconds, value = best_time(benchmark, ours if who == "kfarma" else lambda: peer.loglike(params))
    assert value == pytest.approx(model.loglike(y), abs=1e-6)
    results[name, who] = seconds, None


@each_package
@each_varma
def test_fit_varma(benchmark, results, k, order, who):
    name = benchmark.group = f"VARMA{order} fit, {k} series, n = 500"
    y = varma(k, *order).simulate(500, rng=1)
    warnings.simplefilter("ignore")
    peer = VARMAX(y, order=order)
    call = (
        (lambda: kf.fit_varma(y, order).loglike)
        if who == "kfarma"
        else (lambda: peer.loglike(peer.fit(disp=False, return_params=True)))
    )
    results[name, who] = best_time(benchmark, call)
    assert results[name, "kfarma"][1] > results[name, who][1] - 1e-6


def report(results):
    rows = []
    for name in dict.fromkeys(name for name, _ in results):
        (ours, top), (theirs, other) = (results[name, who] for who in WHO)
        gain = "" if top is None else f"{top - other:+.4f}"
        rows.append([name, duration(ours), duration(theirs), f"**{rounded(theirs / ours)}**", gain])
    harness.publish("statsmodels", ["task", *WHO, "ratio", "kfarma's gain in log-likelihood"], rows)
