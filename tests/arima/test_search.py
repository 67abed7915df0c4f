"""The objective of the compiled search, and the search on a long series."""

import cProfile
import pstats
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.arima import search
from kfarma.arima.order import read_order
from kfarma.arima.problem import standardize
from tests.cases import needs_jit, noise


@pytest.mark.parametrize("gaps", [[], [1, 6, 20, 21, 22, 50], range(3, 90, 4)], ids=str)
def test_the_gradient_is_exact_past_one_pass_of_dual_numbers(gaps):
    order = read_order((3, 1, 3), (2, 0, 1, 4))
    y = noise(90, gaps).cumsum() if not gaps else noise(90, gaps)
    regression = standardize(y, noise(90, seed=1)[:, None], ("x",), order.differencing, 9)
    x = 0.2 * noise(9, seed=3)
    x[[1, 4]] = 0.0

    def at(point):
        return search.evaluate(regression, order.factors, order.all_free, point)

    slopes = [(at(x + h).objective - at(x - h).objective) / 2e-6 for h in 1e-6 * np.eye(9)]
    assert_allclose(at(x).gradient, slopes, atol=1e-8)


def long_regression(gaps):
    """So long that a search in one compiled call would keep Ctrl-C waiting."""
    x = noise(30_000, seed=1)
    y = kf.ARIMA([0.6], [0.3], mean=1.0).simulate(x.size, rng=0) + 2 * x
    y[gaps] = np.nan
    return y, x


@needs_jit
@pytest.mark.parametrize("gaps", [[], [3, 40]], ids=str)
def test_a_long_search_ends_at_the_maximum(gaps):
    y, x = long_regression(gaps)
    fit = kf.fit(y, (1, 0, 1), exog=x)

    def loglike(point):
        ar, ma, mean, slope = point
        return kf.ARIMA([ar], [ma], mean=mean, sigma2=fit.sigma2).loglike(y - slope * x)

    best = np.array([fit.params[name] for name in ("ar1", "ma1", "mean", "x1")])
    assert fit.converged and fit.loglike == pytest.approx(loglike(best), abs=1e-6)
    slopes = [(loglike(best + h) - loglike(best - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
    assert_allclose(np.asarray(fit.cov_params)[:4, :4] @ slopes, 0, atol=1e-6)  # Newton's step


@needs_jit
@pytest.mark.parametrize("gaps", [[], [3, 40]], ids=str)
def test_a_long_search_returns_to_python_often(gaps):
    """Python hears Ctrl-C only between calls of compiled code."""
    y, x = long_regression(gaps)
    kf.fit(y, (1, 0, 1), exog=x)  # which may compile
    with cProfile.Profile() as profile:
        kf.fit(y, (1, 0, 1), exog=x)
    calls = pstats.Stats(profile).stats.items()
    assert max(count for (file, *_), (count, *_) in calls if "kernels" in Path(file).parts) > 10
