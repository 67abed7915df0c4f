"""Prewhitening and transfer functions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

import kfarma as kf
from kfarma.arima.model import arma_of
from kfarma.arima.simulation import forecast_errors
from tests.cases import needs_jit, noise

pytestmark = needs_jit
INPUT = kf.ARIMA([0.6], mean=5.0)
NO_SECOND_LAG = {"delta2": 0.0, "start2": 0.0}


def pair(n, seed=0):
    x = INPUT.simulate(n + 50, seed)
    y = signal.lfilter([0, 0, 2.0, -0.8], [1, -0.6], x) + kf.ARIMA(
        [0.5], mean=1.0, sigma2=0.25
    ).simulate(n + 50, seed + 10**6)
    return y[50:], x[50:]


def fit_pair(y, x, **more):
    return kf.fit_transfer(y, x, (1, 0, 0), numerator=1, **more)


def test_box_and_jenkins_sales(figures):
    sales, lead = (kf.datasets.load("bj_sales").to_pandas()[name] for name in ("sales", "lead"))
    white = kf.prewhiten(sales, lead)
    fit = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t")
    assert white.delay == fit.delay == 3 and fit.converged
    assert "lag 3" in white.plot().get_title() and "delay 3" in fit.summary()

    def shocks(v):
        explained = signal.lfilter([0, 0, 0, v[3]], [1, -v[0]], np.diff(lead))
        return signal.lfilter([1], [1, v[1]], np.diff(sales) - explained - v[2])[10:]

    least_squares = optimize.least_squares(shocks, [0.5, 0, 0, 1]).x
    for name, value in zip(("delta1", "ma1", "drift", "omega0"), least_squares, strict=True):
        assert abs(fit.params[name] - value) < fit.stderr[name]
    assert fit.forecast(2).index.tolist() == [151, 152]


@pytest.mark.slow
def test_estimates_have_the_stated_covariance():
    truth = np.array([0.6, 0.5, 1.0, 2.0, -0.8])
    distances = []
    for seed in range(60):
        y, x = pair(400, seed)
        y[100] = np.nan
        fit = fit_pair(y, x, delay=2)
        error = np.array(list(fit.params.values()))[:5] - truth
        distances.append(error @ np.linalg.solve(fit.cov_params[:5, :5], error))
    assert list(fit.params) == ["delta1", "ar1", "mean", "omega0", "omega1", "start1"]
    assert stats.kstest(distances, "chi2", (5,)).pvalue > 0.01


def test_the_delay_and_a_second_order_denominator_are_found():
    x = noise(500)
    fit = kf.fit_transfer(
        signal.lfilter([0] * 5 + [1.5], [1, -1.0, 0.6], x) + 0.2 * noise(500, seed=1),
        x,
        denominator=2,
    )
    assert fit.delay == 5
    assert_allclose([*fit.numerator, *fit.denominator], [1.5, 1.0, -0.6], atol=0.02)
    assert_allclose(fit.impulse_response(8), [0] * 5 + [1.5, 1.5, 0.6], atol=0.03)


def test_no_denominator_is_a_regression_on_lags():
    y, x = pair(120)
    fit = fit_pair(y, x, delay=2, denominator=0)
    plain = kf.fit(y[3:], (1, 0, 0), exog=np.column_stack([x[1:-2], x[:-3]]))
    assert fit.loglike == pytest.approx(plain.loglike)
    assert_allclose(list(fit.stderr.values()), list(plain.stderr.values()), rtol=1e-5)


def test_forecasts_with_and_without_the_future_input():
    y, x = pair(3006)
    fit = fit_pair(y[:3000], x[:3000], delay=2, input_model=INPUT)
    known = fit.forecast(6, x[3000:])
    unknown = fit.forecast(6)
    assert (abs(known.mean - y[3000:]) < 3 * known.stderr).all()
    assert_allclose(unknown.mean, fit.forecast(6, INPUT.forecast(x[:3000], 6).mean).mean)
    through = np.convolve(fit.impulse_response(6), INPUT.impulse_response(6))[:6]
    assert_allclose(unknown.stderr**2 - known.stderr**2, np.cumsum(through**2), atol=1e-12)


@pytest.mark.filterwarnings("ignore::kfarma.IdentificationWarning")
@settings(max_examples=40)
@given(
    model=st.sampled_from(
        [
            kf.ARIMA(),
            kf.ARIMA([0.5, 0.3], [0.9], sigma2=2.0),
            kf.ARIMA(ma=[-1.0], d=1),
            kf.ARIMA(ma=[-2.0, 1.0], d=2),
            kf.ARIMA([0.4], [-2.0], d=1, seasonal_ma=[-0.95], seasonal_d=1, period=4),
        ]
    ),
    delay=st.integers(0, 3),
    steps=st.integers(1, 40),
    seed=st.integers(0, 100),
)
def test_the_input_adds_the_variance_of_its_filtered_errors(model, delay, steps, seed):
    """After a short x, the filter is far from its limit."""
    y, x = pair(40, seed)
    fit = fit_pair(y, x, delay=delay, input_model=model)
    errors = np.sqrt(model.sigma2) * forecast_errors(arma_of(model), x, np.eye(steps))[1]
    effects = signal.lfilter(fit.impulse_response(steps), 1, errors, axis=0)
    expected = fit.forecast(steps, np.zeros(steps)).stderr ** 2 + (effects**2).sum(axis=1)
    assert_allclose(fit.forecast(steps).stderr ** 2, expected, rtol=1e-9)


def test_prewhitening_with_gaps_levels_and_units():
    y, x = pair(300)
    y[20] = np.nan
    x[50] = np.nan
    plain = kf.prewhiten(y, x, INPUT)
    moved = kf.prewhiten(1e-9 * y, x + 1e8, INPUT)
    assert plain.delay == 2 and np.flatnonzero(np.isnan(plain.input + plain.output)).tolist() == [
        20,
        50,
    ]
    assert_allclose(moved.cross_correlations, plain.cross_correlations, atol=1e-6)
    unrelated = kf.prewhiten(noise(2000), INPUT.simulate(2000, 1), INPUT, lags=200)
    assert np.mean(abs(unrelated.cross_correlations) < unrelated.band) == pytest.approx(
        0.95, abs=0.035
    )


@pytest.mark.parametrize("gaps", [[3], [4], [3, 4, 10]], ids=str)
def test_gaps_among_the_first_outputs(gaps):
    y, x = pair(200)
    y[gaps] = np.nan
    fit = fit_pair(y, x, max_delay=2)
    assert fit.delay == 2 and abs(fit.params["delta1"] - 0.6) < 3 * fit.stderr["delta1"]


def test_a_fit_as_the_input_model_forecasts_from_x_itself():
    sales, lead = kf.datasets.load("bj_sales").values.T
    for order, trend in [((0, 1, 1), "n"), ((0, 1, 1), "t"), ((1, 0, 0), "t")]:
        early = kf.fit(lead[:100], order, trend=trend)
        fit = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t", delay=3, input_model=early)
        expected = fit.forecast(8, early.append(lead[100:]).forecast(8).mean)
        assert_allclose(fit.forecast(8).mean, expected.mean)


def test_the_line_of_an_input_model_is_moved_to_an_x_that_starts_elsewhere():
    x = 0.5 * np.arange(200) + noise(200)
    y = 2 * x + noise(200, seed=1)
    line = kf.fit(x[:100], trend="t")
    fit = kf.fit_transfer(y[100:], x[100:], delay=0, denominator=0, input_model=line)
    assert fit.forecast(1).mean[0] == pytest.approx(200, abs=1.5)


@pytest.mark.parametrize("dated", [True, False])
def test_the_default_input_model_has_the_season(dated):
    x = 10 * np.tile(noise(12), 13) + noise(156, seed=1)
    y = signal.lfilter([0, 2.0], [1, -0.5], x) + noise(156, seed=2)
    index = pd.date_range("2000", periods=144, freq="MS")
    known = [pd.Series(values[:144], index) if dated else values[:144] for values in (y, x)]
    assert kf.prewhiten(*known).model.period == 12
    errors = kf.fit_transfer(*known, delay=1).forecast(12).mean - y[144:]
    assert errors.std() < 4  # it is about 20 without the season
    assert kf.prewhiten(y, noise(156).cumsum()).model.period == 0


def test_part_of_a_denominator_can_be_held():
    y, x = pair(200)
    short, held = (
        fit_pair(y, x, delay=2),
        fit_pair(y, x, delay=2, denominator=2, fixed=NO_SECOND_LAG),
    )
    assert held.aic == pytest.approx(short.aic, abs=1e-5)
    assert held.stderr["delta1"] == pytest.approx(short.stderr["delta1"], rel=1e-2)


@pytest.mark.parametrize(("known", "used"), [(50, 0), (0, 110)])
def test_the_line_of_an_input_model_keeps_its_origin_where_the_data_overlap(known, used):
    sales, lead = kf.datasets.load("bj_sales").values.T
    line = kf.fit(lead[known:], (1, 0, 0), trend="t")
    fit = kf.fit_transfer(sales[used:], lead[used:], (0, 1, 1), delay=3, input_model=line)
    assert_allclose(fit.forecast(12).mean, fit.forecast(12, line.forecast(12).mean).mean)


@pytest.mark.filterwarnings("error")
def test_an_effect_that_never_dies_out_is_said():
    x, errors = np.random.default_rng(0).normal(size=(2, 200))
    y = 2 * x.cumsum() + errors
    with pytest.warns(kf.IdentificationWarning, match="denominator has ended on a unit root"):
        fit = kf.fit_transfer(y, x, delay=0)
    assert "unit root" in " ".join(str(fit.summary()).split())
    mended = kf.fit_transfer(y, x.cumsum(), delay=0)
    assert mended.impulse_response(20).sum() == pytest.approx(2, abs=0.1)
