"""Fits of transformed data, against fits of data that were transformed by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error::UserWarning")]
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


def walk(power, last, stderr):
    """A random walk in the transform, which is now at this value of y."""
    return kf.fit([1.0, last], (0, 1, 0), fixed={"sigma2": stderr**2}, box_cox=power)


def mean_by_quadrature(power, centre, stderr, low, high):
    def integrand(u):
        return special.inv_boxcox(centre + stderr * u, power) * stats.norm.pdf(u)

    return integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize("power", [0.05, 0.3, 0.75, 1, 2, 5])
@pytest.mark.parametrize("stderr", [0.01, 0.5, 4])
def test_the_mean_allows_for_the_end_of_the_range(power, stderr):
    centre = special.boxcox(0.8, power)
    end = -(centre + 1 / power) / stderr
    expected = mean_by_quadrature(power, centre, stderr, max(end, -12), 18)
    found = walk(power, 0.8, stderr).forecast(1, point="mean").mean
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("power", [-0.5, -1, -3])
@pytest.mark.parametrize("pole", [5.2, 7, 30])
def test_the_mean_under_a_negative_power_leaves_out_a_far_pole(power, pole):
    stderr = -1 / power / pole
    expected = mean_by_quadrature(power, 0.0, stderr, -12, 4.7)
    found = walk(power, 1.0, stderr).forecast(1, point="mean").mean
    assert found == pytest.approx(expected, rel=2e-4)


def test_a_near_pole_leaves_no_mean():
    fit = walk(-1, 1.0, 0.3)
    assert np.isfinite(fit.forecast(1).upper)
    with pytest.warns(kf.DataWarning, match="box_cox=-1 some means are infinite"):
        assert fit.forecast(1, point="mean").mean == np.inf


def reciprocal(y):
    return kf.fit(y, (0, 2, 0), box_cox=-1)


CALM = 1 / (1 + 0.001 * noise(30))
LEAP = np.append(CALM, [4.0, 5.0])  # 1 / y falls by 0.75, and then has no room to do so again
WAYS_OUT = {
    "forecast": lambda: reciprocal(LEAP).forecast(9).mean,
    "append": lambda: reciprocal(CALM).append([4.0]).forecast(1).mean,
    "quantile": lambda: walk(-1, 1.0, 0.3).forecast(1).quantile(0.9999),
    "interval": lambda: walk(-1, 1.0, 0.3).forecast(1).interval(0.9999),
    "paths": lambda: walk(-1, 1.0, 0.3).forecast_paths(9, rng=0),
    "fitted": lambda: reciprocal(LEAP).fitted,
    "smooth": lambda: reciprocal(np.append(LEAP, [np.nan] * 9)).smooth().interpolated,
    "refits": lambda: kf.cross_validate(LEAP, reciprocal, 1, origins=2).forecasts,
    "one pass": lambda: kf.cross_validate(LEAP, reciprocal, 1, origins=2, refit=False).forecasts,
    "many": lambda: kf.fit_many({"a": LEAP}, (0, 2, 0), box_cox=-1).forecast(9)["mean"],
    "ensemble": lambda: kf.fit_ensemble([1.0, 500.0]).forecast_paths(9, rng=0),
    "overflow": lambda: walk(0, 1.0, 100.0).forecast(20).upper,
}


@pytest.mark.parametrize("way", WAYS_OUT)
def test_an_infinite_value_is_warned_of(way):
    with pytest.warns(kf.DataWarning, match="under box_cox=.* are infinite") as given:
        assert np.isinf(WAYS_OUT[way]()).any()
    assert {warning.filename for warning in given} == {__file__}


def test_an_undetermined_value_is_no_fault_of_the_transform():
    y = np.where(np.arange(144) % 12 == 1, np.nan, AIR)
    forecast = kf.fit(y, *AIRLINE, box_cox=0.2).forecast(2, point="mean")
    assert np.isnan(forecast.mean).tolist() == np.isinf(forecast.upper).tolist() == [False, True]


def test_forecasts_below_the_range_are_warned_of():
    fit = kf.fit(40 - np.arange(36) + 0.1 * noise(36), (0, 1, 0), trend="t", box_cox=1)
    assert fit.forecast(3).stderr.all()
    with pytest.warns(kf.DataWarning, match="standard error of 0"):
        assert not fit.forecast(12).stderr.all()


def test_a_positive_power_takes_zeros():
    y = np.random.default_rng(0).poisson(1.5, 80).astype(float)
    fit, root = kf.fit(y, (1, 0, 0), box_cox=0.5), kf.fit(np.sqrt(y), (1, 0, 0))
    assert_allclose(fit.forecast(3).mean, root.forecast(3).mean ** 2, rtol=1e-5)
    assert_allclose(fit.append([0.0]).fitted, root.append([0.0]).fitted ** 2, rtol=1e-5)
    assert kf.fit(y, box_cox=1).loglike == pytest.approx(kf.fit(y).loglike)
    in_tenths = kf.fit(10 * y, (1, 0, 0), box_cox=0.5)
    assert in_tenths.loglike == pytest.approx(fit.loglike - 80 * np.log(10))
    for power in (0, -0.5, "auto"):
        with pytest.raises(ValueError, match="give a positive power"):
            kf.auto_fit(y, box_cox=power)
