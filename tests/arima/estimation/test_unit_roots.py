"""The tests for differencing, against statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.api import STL
from statsmodels.tsa.stattools import kpss

import kfarma as kf
from kfarma.arima.estimation import unit_roots
from tests.cases import noise


@pytest.mark.filterwarnings("ignore")
def test_kpss_equals_statsmodels():
    y = kf.datasets.load("nile").values
    assert unit_roots.kpss(y) == pytest.approx(kpss(y, nlags=2)[0])


@pytest.mark.parametrize("size", [0, 0.5, 1, 2, 5])
def test_seasonal_strength_is_near_that_of_stl(size):
    y = size * np.sin(np.arange(120) * np.pi / 6) + noise(120) + 0.2 * noise(120, seed=1).cumsum()
    parts = STL(y, 12, seasonal=11, seasonal_deg=0).fit()
    assert unit_roots.seasonal_strength(y, 12) == pytest.approx(
        1 - parts.resid.var() / (parts.resid + parts.seasonal).var(), abs=0.03
    )
