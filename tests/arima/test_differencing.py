"""Many differences of a huge series, against the same differences in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import METHODS, needs_jit, noise


def integrated(d):
    """A series of size up to 1e13, and the exact differences of its rounded values."""
    y = noise({3: 5000, 5: 600, 7: 300, 10: 100}[d])
    for _ in range(d):
        y = y.cumsum()
    return y, np.diff(np.array([Fraction(x) for x in y]), d).astype(float)


each_order = pytest.mark.parametrize("d", [3, 5, 7, 10])


@needs_jit
@each_order
def test_the_likelihood_is_that_of_the_exact_differences(d):
    y, w = integrated(d)
    model, expected = kf.ARIMA([0.3], [0.4], d), kf.ARIMA([0.3], [0.4]).loglike(w)
    found = [model.loglike(y, method) for method in METHODS]
    assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert kf.ARIMA(d=d).state_space().loglike(y) == pytest.approx(kf.ARIMA().loglike(w), abs=1e-7)
    if d == 10:  # the rounding of y is then a large part of its differences
        with pytest.raises(ValueError, match="constant after differencing"):
            kf.fit(y, (1, d, 0))
    else:
        plain = kf.fit(w, (1, 0, 0), trend="n")
        assert kf.fit(y, (1, d, 0)).loglike == pytest.approx(plain.loglike, abs=1e-6)


@needs_jit
@each_order
def test_gaps_lose_no_digits(d):
    y = integrated(d)[0]
    y[[40, 41, -20, -3]] = np.nan
    model = kf.ARIMA(ma=[0.5], d=d)
    assert model.loglike(y) == pytest.approx(model.state_space("harvey").loglike(y), abs=1e-7)
