"""Components and vector ARMA, against statsmodels."""

import warnings

import numpy as np
import pytest
from statsmodels.tsa.api import VARMAX, UnobservedComponents

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_times, duration, rounded
from tests.benchmarks.workloads import (
    STRUCTURAL_VARIANCES,
    VARMA_SIZES,
    fit_structural,
    smooth_afresh,
    structural_model,
    structural_series,
)
from tests.cases import varma, varmax_params

WHO = ("kfarma", "statsmodels")
each_varma = pytest.mark.parametrize(("k", "order"), VARMA_SIZES, ids=str)


def structural_peer(y):
    return UnobservedComponents(y, "smooth trend", seasonal=12, use_exact_diffuse=True)


@pytest.mark.table("statsmodels")
@pytest.mark.parametrize("route", ["components", "building", "states"])
def test_smooth(results, route):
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
            lambda: smooth_afresh(model.state_space(), y).states[:, 0],
        ),
    }[route]
    (ours, _), (theirs, found) = best_times(
        call, lambda: peer.smooth(STRUCTURAL_VARIANCES, cov_type="none")
    )
    np.testing.assert_allclose(found.level.smoothed, model.extract(y)["trend"].mean, atol=1e-6)
    results[name] = ours, theirs, None


@pytest.mark.table("statsmodels")
def test_fit_components(results):
    name = "fit the same"
    y = structural_series()
    peer = structural_peer(y)
    (ours, top), (theirs, params) = best_times(
        lambda: fit_structural(y).loglike, lambda: peer.fit(disp=False, return_params=True)
    )
    gain = top - structural_model(*params).loglike(y)
    results[name] = ours, theirs, gain
    assert gain > -1e-6


@pytest.mark.table("statsmodels")
@each_varma
@pytest.mark.parametrize("built", [True, False], ids=["built", "building"])
def test_varma_likelihood(results, k, order, built):
    name = (
        f"VARMA{order} likelihood, {k} series, n = 500"
        if built
        else f"the same, building the {k}-series model too"
    )
    model = varma(k, *order)
    y = model.simulate(500, rng=1)
    warnings.simplefilter("ignore")
    peer = VARMAX(y, order=order)
    params = varmax_params(model)

    def loglike():
        return (model if built else kf.VARMA(model.ar, model.ma, model.cov, model.mean)).loglike(y)

    (ours, value), (theirs, other) = best_times(loglike, lambda: peer.loglike(params))
    assert value == pytest.approx(other, abs=1e-6)
    results[name] = ours, theirs, None


@pytest.mark.table("statsmodels")
@each_varma
def test_fit_varma(results, k, order):
    name = f"VARMA{order} fit, {k} series, n = 500"
    y = varma(k, *order).simulate(500, rng=1)
    warnings.simplefilter("ignore")
    peer = VARMAX(y, order=order)
    (ours, top), (theirs, other) = best_times(
        lambda: kf.fit_varma(y, order).loglike,
        lambda: peer.loglike(peer.fit(disp=False, return_params=True)),
    )
    results[name] = ours, theirs, top - other
    assert top > other - 1e-6


def report_statsmodels(results):
    rows = []
    for name, (ours, theirs, above) in results.items():
        gain = "" if above is None else f"{above:+.4f}"
        rows.append([name, duration(ours), duration(theirs), f"**{rounded(theirs / ours)}**", gain])
    harness.publish("statsmodels", ["task", *WHO, "ratio", "kfarma's gain in log-likelihood"], rows)
