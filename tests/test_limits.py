"""A call past the limits is refused before it allocates, and a large one works in blocks."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.core import checks
from tests.cases import needs_jit, noise

pytestmark = needs_jit
Y = noise(60).cumsum()
LONG = noise((8060, 10))
MODEL = kf.ARIMA([0.5])
VAST = range(10**9)


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "call",
    [
        lambda: kf.fourier(2**27, 12, 2),
        lambda: kf.fourier(range(10**30), 12, 2),
        lambda: kf.fit(VAST),
        lambda: kf.fit(Y, exog=VAST),
        lambda: kf.fit(np.broadcast_to(1.0, 10**12)),
        lambda: kf.fit(Y, exog=np.broadcast_to(np.float32(1), (60, 10**10))),
        lambda: kf.fit(noise(150_000), exog=pd.Categorical(np.arange(150_000) % 999)),
        lambda: MODEL.spectrum(VAST),
        lambda: MODEL.autocovariance(VAST[10**6 :]),
        lambda: MODEL.forecast(Y, 1000).quantile(np.full(200_000, 0.5)),
        lambda: kf.cross_validate(Y, kf.auto_fit, 1, origins=VAST[1:]),
        lambda: kf.cross_validate(
            LONG[:, 0], kf.fit_ensemble, 4000, origins=4000, refit=False, exog=LONG[:, 1:]
        ),
    ],
)
def test_a_refusal_comes_first(call):
    def refused():
        with pytest.raises(ValueError, match="limit"):
            call()

    refused()  # which may compile
    assert peak_bytes(refused) < 2**25


def seasonal_paths():
    fit = kf.fit_components(Y, {"level": kf.level(), "season": kf.seasonal(24)})
    return fit.forecast_paths(2, 50_000, rng=0)


@pytest.mark.parametrize(
    "call",
    [
        seasonal_paths,
        lambda: kf.ARIMA(seasonal_ma=[0.5], period=24).forecast_paths(Y, 2, 50_000, rng=0),
    ],
)
def test_paths_take_no_more_than_a_block_of_states(call, monkeypatch):
    whole = call()
    monkeypatch.setattr(checks, "_BLOCK_CELLS", 10_000)
    assert_allclose(call(), whole, rtol=1e-10, atol=1e-10)
    assert peak_bytes(call) < 5 * whole.nbytes


def test_an_ensemble_is_rolled_alike_in_blocks(monkeypatch):
    def upper():
        options = {"origins": 9, "refit": False, "exog": noise((60, 2), seed=1)}
        return kf.cross_validate(Y, kf.fit_ensemble, 3, **options).upper

    whole = upper()
    monkeypatch.setattr(checks, "_BLOCK_CELLS", 200)
    assert_allclose(upper(), whole)


def test_waves_are_made_a_block_at_a_time(monkeypatch):
    monkeypatch.setattr(checks, "_BLOCK_CELLS", 10_000)
    angle = 2 * np.pi * np.arange(50_000) / 12
    waves = np.column_stack([f(j * angle) for j in (1, 2, 3) for f in (np.sin, np.cos)])
    assert_allclose(kf.fourier(50_000, 12, 3), waves, atol=1e-10)
    assert peak_bytes(lambda: kf.fourier(50_000, 12, 3)) < 1.5 * waves.nbytes
