"""Several seasons in one model, against the same model with its factors multiplied out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import kfarma as kf
from tests import dense
from tests.cases import FORMS, METHODS, needs_jit

MODEL = kf.ARIMA([0.5], [0.2], 0, [[0.3], []], [[-0.5], [-0.6, 0.2]], [1, 1], [3, 7], sigma2=2.0)
PHI = np.convolve(dense.lag_poly([0.5], -1), dense.lag_poly([0.3], -1, 3))
THETA = np.convolve(dense.lag_poly([0.2], 1), dense.lag_poly([-0.5], 1, 3))
THETA = np.convolve(THETA, dense.lag_poly([-0.6, 0.2], 1, 7))
DELTA = np.convolve(dense.lag_poly([1], -1, 3), dense.lag_poly([1], -1, 7))
Y = MODEL.simulate(120, rng=0)


def dense_loglike(y):

    w = np.convolve(y, DELTA, "valid")
    cov = 2.0 * linalg.toeplitz(dense.autocovariance(PHI, THETA, w.size))
    return stats.multivariate_normal(cov=cov).logpdf(w)


def test_every_method_and_form_gives_the_dense_likelihood():
    found = [MODEL.loglike(Y, method) for method in METHODS]
    found += [MODEL.state_space(form).loglike(Y) for form in FORMS]
    assert_allclose(found, dense_loglike(Y), atol=1e-7)


def test_gaps_forecasts_and_spectra_are_those_of_the_product():
    product = kf.ARIMA(-np.convolve(PHI, DELTA)[1:], THETA[1:], sigma2=2.0)
    y = np.where(np.isin(np.arange(120), [2, 9, 50]), np.nan, Y)
    assert MODEL.loglike(y) == pytest.approx(product.state_space().loglike(y))
    assert_allclose(MODEL.forecast(y, 15).upper, product.forecast(y, 15).upper)
    assert_allclose(MODEL.smooth(y).interpolated, product.smooth(y).interpolated)
    assert_allclose(MODEL.spectrum([0.05, 0.4]), product.spectrum([0.05, 0.4]))


def test_the_arguments_come_back_and_each_season_is_made_invertible():
    model = kf.ARIMA(seasonal_ma=[2.0, -4.0], seasonal_d=1, period=(3, 7))
    assert (model.period, model.seasonal_d) == ((3, 7), (1, 1))
    flipped = eval(f"kf.{model.invertible()!r}")
    assert_allclose([*np.ravel(flipped.seasonal_ma), flipped.sigma2], [0.5, -0.25, 64])


@needs_jit
def test_a_fit_reaches_the_maximum_and_names_each_season():
    y = MODEL.simulate(400, rng=1)
    fit = kf.fit(y, (1, 0, 0), [(1, 1, 1, 3), (0, 1, 1, 7)])
    assert list(fit.params) == ["ar1", "sar1[3]", "sma1[3]", "sma1[7]"]
    assert fit.summary().startswith("ARIMA(1,0,0)(1,1,1)[3](0,1,1)[7]") and fit.nobs == 390

    def minus_loglike(x):
        return -kf.ARIMA(x[0], (), 0, [x[1], []], x[2:4], 1, [3, 7], sigma2=x[4]).loglike(y)

    at = [*fit.params.values(), fit.sigma2]
    assert minus_loglike(at) == pytest.approx(-fit.loglike)
    assert optimize.minimize(minus_loglike, at, method="Nelder-Mead").fun > -fit.loglike - 1e-6


@needs_jit
def test_a_list_of_one_season_is_that_season():
    one, listed = (kf.fit(Y, (0, 0, 1), x) for x in ([0, 1, 1, 7], [(0, 1, 1, 7)]))
    assert (one.params, one.seasonal_order) == (listed.params, listed.seasonal_order)


@needs_jit
def test_a_component_may_have_several_seasons():
    part = kf.ARIMA(seasonal_ma=[-0.3, -0.3], seasonal_d=1, period=[3, 7])
    fit = kf.fit_components(Y, {"a": part}, {"noise_var": 0.0})
    single = kf.fit(Y, seasonal_order=[(0, 1, 1, 3), (0, 1, 1, 7)])
    assert fit.params["a.sma1[7]"] == pytest.approx(single.params["sma1[7]"], abs=1e-4)
