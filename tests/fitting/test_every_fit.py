"""Every kind of fit predicts, diagnoses, appends, draws, holds and saves alike."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import kfarma as kf
from tests.cases import needs_jit
from tests.fitting.kinds import DATES, KINDS, MORE, STEPS, N, fitted

pytestmark = [needs_jit, pytest.mark.parametrize("name", KINDS)]


def appended(name, fit=None):
    kind = KINDS[name]
    return (fit or fitted(name)).append(kind.y[N : N + MORE], *kind.extra)


def held_at_the_estimates(fit):
    return {"sigma2": fit.sigma2, **fit.params} if hasattr(fit, "sigma2") else dict(fit.params)


def test_fitted_values_and_residuals_add_up_to_y(name):
    fit, y = fitted(name), KINDS[name].y[:N].to_numpy()
    counts = np.isfinite(fit.residuals)
    assert (
        fit.converged and counts.sum() == np.isfinite(fit.standardized_residuals).sum() == fit.nobs
    )
    assert_allclose((fit.fitted + fit.residuals)[counts], y[counts])
    assert np.isfinite(fit.fitted[20]).all() and not counts[20].any()
    table = fit.to_frame()
    assert table.index.equals(DATES[:N])
    assert_array_equal(table.to_numpy()[:, 1::3].reshape(y.shape), fit.fitted)


def test_standardized_residuals_have_unit_variance_at_a_maximum(name):
    """By the derivative in a common factor of the variances, which only "factor" lacks."""
    squares = np.nanmean(fitted(name).standardized_residuals ** 2)
    assert squares == pytest.approx(1.0, abs=0.1 if name == "factor" else 1e-3)


def test_the_diagnostics_pass_a_true_model(name, figures):
    fit = fitted(name)
    test = fit.ljung_box(8)
    assert (
        test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, test.df)) and test.pvalue > 0.01
    )
    assert "Ljung-Box" in fit.summary()
    panels = fit.plot_diagnostics()
    drawn = panels[0, 0].lines[0].get_ydata()
    assert_array_equal(drawn, fit.standardized_residuals.reshape(N, -1)[:, 0])
    figures.close("all")


def test_appending_equals_holding_every_parameter_on_the_longer_series(name):
    fit, kind = fitted(name), KINDS[name]
    longer, whole = appended(name), kind.fit(kind.y[: N + MORE], held_at_the_estimates(fit))
    assert (longer.params, longer.nobs) == (fit.params, whole.nobs)
    assert longer.loglike == pytest.approx(whole.loglike, abs=1e-8)
    assert whole.aic == -2 * whole.loglike
    assert_allclose(longer.residuals, whole.residuals, atol=1e-8)
    assert_array_equal(longer.cov_params, fit.cov_params)
    ours, theirs = (x.forecast(STEPS, *kind.extra) for x in (longer, whole))
    assert_allclose([ours.mean, ours.stderr], [theirs.mean, theirs.stderr])
    assert ours.index.equals(DATES[-STEPS:])


def test_the_summary_says_which_rows_gave_the_estimates(name):
    line = f"the first {N} rows (monthly, 2000-01 to 2009-12, 1 gap); {MORE} appended since"
    assert line in appended(name).summary() and "appended" not in fitted(name).summary()


def test_a_forecast_is_the_next_fitted_value(name):
    assert_allclose(fitted(name).forecast(1, *KINDS[name].extra).mean[0], appended(name).fitted[N])


def test_a_filled_gap_is_the_value_that_the_likelihood_likes_best(name):
    fit, kind = fitted(name), KINDS[name]
    filled = fit.smooth().interpolated
    y = kind.y[:N].copy()
    seen = y.notna().to_numpy()
    assert_array_equal(filled[seen], y.to_numpy()[seen])

    def loglike(shift):
        y[:] = filled + shift * ~seen
        return kind.fit(y, held_at_the_estimates(fit)).loglike

    assert loglike(0.5) == pytest.approx(loglike(-0.5), abs=1e-7)


@pytest.mark.parametrize("with_extra", [True, False])
def test_paths_have_the_moments_of_the_forecast(name, with_extra):
    extra = () if name == "transfer" and not with_extra else KINDS[name].extra
    fit = fitted(name) if with_extra else appended(name)
    forecast, paths = fit.forecast(STEPS, *extra), fit.forecast_paths(STEPS, 40_000, *extra, rng=0)
    assert paths.shape == (*forecast.mean.shape, 40_000)
    assert (abs(paths.mean(axis=-1) - forecast.mean) < 0.02 * forecast.stderr).all()
    last = paths[-1].reshape(-1, 40_000)
    assert_allclose(np.atleast_2d(np.cov(last)), forecast.cov[-1], rtol=0.04)


def test_paths_are_correlated_over_time_as_a_revision_says(name):
    """The slope of step 2 on step 1 is what a surprise at step 1 does to the next forecast."""
    fit, extra = fitted(name), KINDS[name].extra
    paths = fit.forecast_paths(2, 40_000, *extra, rng=1).reshape(2, -1, 40_000)
    forecast = fit.forecast(2, *extra).mean
    surprised = KINDS[name].y[N : N + 1] * 0 + forecast[0] + 1.0
    revision = fit.append(surprised, *extra).forecast(1, *extra).mean[0] - forecast[1]
    first, second = (x - x.mean(axis=1, keepdims=True) for x in paths)
    slopes = np.linalg.lstsq(first.T, second.T, rcond=None)[0]
    assert_allclose(slopes.sum(axis=0), revision, atol=0.05)


def test_a_variance_can_be_held(name):
    fit, kind = fitted(name), KINDS[name]
    best = held_at_the_estimates(fit)[kind.variance]
    same, other = (kind.fit(kind.y[:N], {kind.variance: x}) for x in (best, 1.5 * best))
    assert same.loglike == pytest.approx(fit.loglike, abs=1e-5)
    assert same.aic == pytest.approx(fit.aic - 2, abs=1e-4)
    assert held_at_the_estimates(other)[kind.variance] == 1.5 * best
    assert other.loglike < fit.loglike - 0.1
    assert other.stderr.get(kind.variance, 0.0) == 0.0 and "fixed" in other.summary()


def test_holding_a_parameter_costs_what_its_standard_error_says(name):
    """Half of the squared shift in standard errors, while the shift is small."""
    fit, kind = fitted(name), KINDS[name]
    for parameter, stderr in fit.stderr.items():
        moved = [{parameter: fit.params[parameter] + z * stderr} for z in (0.1, -0.1)]
        losses = [fit.loglike - kind.fit(kind.y[:N], held).loglike for held in moved]
        assert sum(losses) == pytest.approx(0.01, rel=0.03), parameter


def test_its_model_simulates(name):
    model = fitted(name).model
    assert model.simulate(50, rng=0).shape == (50, *KINDS[name].y.shape[1:])
    assert_array_equal(model.simulate(5, rng=1), model.simulate(5, rng=1))


@pytest.mark.parametrize("route", ["file", "pickle"])
def test_it_comes_back_exactly(name, route, tmp_path):
    extra = KINDS[name].extra
    for fit in (fitted(name), appended(name)):
        fit.save(tmp_path / "fit.json")
        back = (
            kf.load(tmp_path / "fit.json") if route == "file" else pickle.loads(pickle.dumps(fit))
        )
        assert (type(back), back.summary(), repr(back)) == (type(fit), fit.summary(), repr(fit))
        assert_array_equal(back.cov_params, fit.cov_params)
        assert back.to_frame().equals(fit.to_frame())
        assert (
            back.forecast(STEPS, *extra).to_frame().equals(fit.forecast(STEPS, *extra).to_frame())
        )
    back = appended(name, pickle.loads(pickle.dumps(fitted(name))))
    assert (back.loglike, back.summary()) == (fit.loglike, fit.summary())
