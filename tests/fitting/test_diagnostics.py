"""The checks of residuals, when gaps leave some lags without an observed pair."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit


def sparse_fit(every, n=40):
    y = np.full(n * every, np.nan)
    y[::every] = kf.ARIMA([0.6]).simulate(n, 0)
    return kf.fit(y, (2, 0, 1))


@pytest.mark.parametrize("every", [3, 12])
def test_the_default_lags_reach_enough_pairs(every):
    fit = sparse_fit(every)
    test = fit.ljung_box()
    closed_up = acorr_ljungbox(fit.standardized_residuals[::every], [6], model_df=3)
    assert (test.lags, test.df) == (6 * every, 3)
    assert_allclose([test.statistic, test.pvalue], closed_up.iloc[0])
    assert f"on 3 df, p = {test.pvalue:.3f}" in fit.summary()
    with pytest.raises(ValueError, match="gaps leave 3 correlation"):
        fit.ljung_box(3 * every)


def test_several_series_reach_enough_pairs():
    y = np.full((360, 2), np.nan)
    y[::12] = np.column_stack([noise(30), noise(30, seed=1)]).cumsum(axis=0)
    test = kf.fit_varma(y).ljung_box()
    assert (test.lags, test.df) == (24, 4) and 0 < test.pvalue < 1


@pytest.mark.parametrize("gap", [[], [np.nan] * 2500], ids=["one", "far apart"])
def test_too_few_residuals_have_no_test(gap):
    fit = kf.fit([1.0, 3.0, *gap, 2.0] if gap else [1.0, 3.0], (0, 1, 0))
    assert "Ljung-Box" not in fit.summary()
    with pytest.raises(ValueError, match="too few residuals"):
        fit.ljung_box()


def test_the_plot_shows_residuals_without_neighbours(figures):
    line = sparse_fit(3).plot_diagnostics()[0, 0].lines[0]
    assert np.array_equal(line.get_markevery(), np.arange(120) % 3 == 0)
    figures.close("all")


def test_the_band_holds_95_percent_of_the_correlations_of_noise_with_gaps(figures):
    y = np.where(noise(4000, seed=1) > -0.5, np.nan, noise(4000))
    fit = kf.fit(y, seasonal_order=(1, 0, 0, 100), fixed={"sar1": 0.0})
    band, stems = fit.plot_diagnostics()[0, 1].collections
    correlations = np.array([segment[1, 1] for segment in stems.get_segments()])
    width = abs(band.get_paths()[0].vertices[:, 1]).mean()
    assert width == pytest.approx(1.96 * correlations.std(), rel=0.15)
    figures.close("all")
