"""The tests for differencing, against statsmodels."""

import math

import numpy as np
import pytest
from statsmodels.tsa.api import STL
from statsmodels.tsa.stattools import kpss

import kfarma as kf
from kfarma.arima import differencing
from tests.cases import noise


@pytest.mark.filterwarnings("ignore")
def test_kpss_equals_statsmodels():
    y = kf.datasets.load("nile").values
    assert differencing.kpss(y) == pytest.approx(kpss(y, nlags=2)[0])


@pytest.mark.parametrize("period", [2, 3, 4, 7, 12, 52])
@pytest.mark.parametrize("years", [2.3, 5, 10.5, 11, 11.5, 16.2])
@pytest.mark.parametrize("size", [0, 1, 5])
def test_seasonal_strength_is_that_of_stl(period, years, size):
    n = math.ceil(years * period)
    y = size * np.cos(np.arange(n) * 2 * np.pi / period) + noise(n) + noise(n, seed=1).cumsum() / 5
    parts = STL(y, period, seasonal=11, seasonal_deg=0).fit(inner_iter=2)
    expected = 1 - parts.resid.var() / (parts.resid + parts.seasonal).var()
    assert differencing.seasonal_strength(y, period) == pytest.approx(max(expected, 0), abs=1e-6)
