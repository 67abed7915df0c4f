"""Fits of transformed data, against fits of data that were transformed by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit
AIR = kf.datasets.load("air_passengers").values
AIRLINE = (0, 1, 1), (0, 1, 1, 12)


@pytest.mark.parametrize("power", [0, 0.4, 1, -0.3])
@pytest.mark.parametrize("gaps", [[], [0, 3, 60]], ids=["complete", "gaps"])
def test_everything_comes_back_in_the_units_of_y(power, gaps):
    y = AIR + 0 * noise(144, gaps)
    fit, plain = kf.fit(y, *AIRLINE, box_cox=power), kf.fit(special.boxcox(y, power), *AIRLINE)
    assert_allclose(fit.cov_params, plain.cov_params, rtol=1e-4)
    counted = np.isfinite(plain.residuals)
    assert fit.loglike == pytest.approx(plain.loglike + (power - 1) * np.log(y[counted]).sum())
    ours, theirs = fit.forecast(14), plain.forecast(14)
    pairs = [
        (fit.fitted, plain.fitted),
        (fit.smooth().interpolated, plain.smooth().interpolated),
        ([ours.mean, ours.lower, ours.upper], [theirs.mean, theirs.lower, theirs.upper]),
        (ours.quantile([0.01, 0.7]), theirs.quantile([0.01, 0.7])),
        (fit.forecast_paths(3, 5, rng=0), plain.forecast_paths(3, 5, rng=0)),
    ]
    for found, transformed in pairs:
        assert_allclose(found, special.inv_boxcox(transformed, power), rtol=1e-6)
    assert_allclose(fit.residuals, y - fit.fitted)


def test_the_likelihood_is_a_density_of_y():
    y = np.exp(noise(50))
    fit = kf.fit(y, box_cox=0)
    law = stats.lognorm(np.sqrt(fit.sigma2), scale=np.exp(fit.params["mean"]))
    assert fit.loglike == pytest.approx(law.logpdf(y).sum())
    assert fit.append([2.0]).loglike == pytest.approx(fit.loglike + law.logpdf(2.0))
    assert fit.forecast(1, point="mean").mean == pytest.approx(law.mean())
    assert fit.forecast(1).interval(0.5) == pytest.approx(law.interval(0.5))


def test_the_mean_of_a_square():
    fit = kf.fit(AIR, *AIRLINE, box_cox=0.5)
    root = kf.fit(np.sqrt(AIR), *AIRLINE).forecast(24)
    assert_allclose(fit.forecast(24, point="mean").mean, root.mean**2 + root.stderr**2, rtol=1e-6)


def test_the_chosen_power_of_white_noise_is_scipys():
    y = special.inv_boxcox(4 + noise(300), 0.4)
    fit = kf.fit(y, box_cox="auto")
    assert fit.box_cox == pytest.approx(stats.boxcox_normmax(y, method="mle"), abs=2e-3)
    assert fit.aic == pytest.approx(kf.fit(y, box_cox=fit.box_cox).aic + 2)


def test_a_power_outside_zero_to_one_must_be_significant():
    y = special.inv_boxcox(0.25 * noise(2000), -0.8)
    assert kf.fit(y, box_cox="auto").box_cox == pytest.approx(-0.8, abs=0.2)
    assert stats.boxcox_normmax(y[:30], method="mle") < 0 == kf.fit(y[:30], box_cox="auto").box_cox


def test_auto_fit_chooses_among_the_transformed_models():
    fit, plain = kf.auto_fit(AIR, 12, box_cox=0), kf.auto_fit(np.log(AIR), 12)
    assert fit.params == plain.params
    chosen = kf.auto_fit(AIR, 12, box_cox="auto")
    assert 0 <= chosen.box_cox < 0.4 and chosen.aicc in [x.aicc for x in chosen.candidates]
    many = kf.fit_many({"air": AIR}, *AIRLINE, box_cox=0)
    assert many["air"].loglike == kf.fit(AIR, *AIRLINE, box_cox=0).loglike
