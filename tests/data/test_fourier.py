"""Fourier regressors keep their phase from one call to the next, on every calendar."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfarma as kf

FREQUENCIES = ["15min", "h", "D", "2D", "W-FRI", "B", "bh", "MS", "ME", "QS", "SMS", "SME", "YS"]
SHUFFLED = [50, 7, 8, 9, *range(11, 49)]
INDEXES = {freq: pd.date_range("2020-03-02", periods=60, freq=freq) for freq in FREQUENCIES} | {
    "zoned days": pd.date_range("2020-03-02", periods=60, tz="Europe/Paris"),
    "zoned hours": pd.date_range("2020-03-28", periods=60, freq="h", tz="Europe/Paris"),
    "periods": pd.period_range("2020", periods=60, freq="W"),
    "years": pd.RangeIndex(1950, 2010),
}


@pytest.mark.parametrize("name", INDEXES)
def test_each_step_turns_by_the_same_angle_however_the_rows_are_asked_for(name):
    index = INDEXES[name]
    whole = kf.fourier(index, 52.18, 2)
    assert list(whole) == ["sin1[52.18]", "cos1[52.18]", "sin2[52.18]", "cos2[52.18]"]
    points = whole.iloc[:, 3].to_numpy() + 1j * whole.iloc[:, 2].to_numpy()
    assert_allclose(points[1:] / points[:-1], np.exp(4j * np.pi / 52.18), atol=1e-9)
    for rows in (slice(31, 32), slice(32, 33), slice(43, None), SHUFFLED):
        if name == "bh" and rows is SHUFFLED:  # with gaps and no freq, these are just hours
            with pytest.warns(kf.DataWarning, match="filled in with gaps"):
                kf.fourier(index[rows], 52.18, 2)
            continue
        assert_allclose(kf.fourier(index[rows], 52.18, 2), whole.iloc[rows], atol=1e-9)


def test_a_fit_continues_a_sinusoid():
    wave = np.sin(2 * np.pi * np.arange(210) / 52.18 + 1)
    y = wave[:200] + 1e-6 * np.cos(np.arange(200.0) ** 2)
    fit = kf.fit(y, exog=kf.fourier(200, 52.18, 1))
    assert_allclose(
        fit.forecast(10, kf.fourier(range(200, 210), 52.18, 1)).mean, wave[200:], atol=1e-5
    )
    weeks = pd.date_range("2020", periods=210, freq="W").strftime("%Y-%m-%d")
    fit = kf.fit(pd.Series(y, weeks[:200]), exog=kf.fourier(weeks[:200], 52.18, 1))
    assert_allclose(fit.forecast(10, kf.fourier(weeks[200:], 52.18, 1)).mean, wave[200:], atol=1e-5)


def test_a_few_dates_without_a_frequency_warn():
    with pytest.warns(kf.DataWarning, match="read as daily"):
        kf.fourier(pd.DatetimeIndex(list(INDEXES["B"][:3])), 260, 1)
