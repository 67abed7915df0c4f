"""The statistics of outliers against dense least squares, and the search against X-13."""

import numpy as np
import pytest
import scipy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.adjustment import selection
from kfarma.adjustment.outliers import (
    KINDS,
    Candidates,
    Shock,
    critical_value,
    statistics,
    weakest,
)
from tests import x13
from tests.benchmarks.workloads import m3
from tests.cases import needs_jit, noise

N = 40


def precision(model, observed):
    """The inverse covariance of the observed values, under a diffuse start."""
    delta = np.ones(1)
    for lag in [1] * model.d + [model.period] * model.seasonal_d:
        delta = np.convolve(delta, [1.0, *np.zeros(lag - 1), -1.0])
    stable = kf.ARIMA(model.ar, model.ma, 0, model.seasonal_ar, model.seasonal_ma, 0, model.period)
    D = scipy.linalg.convolution_matrix(delta, N, "valid")
    Q = D.T @ np.linalg.solve(scipy.linalg.toeplitz(stable.autocovariance(len(D) - 1)), D)
    gaps = ~observed
    return (Q - Q[:, gaps] @ np.linalg.solve(Q[gaps][:, gaps], Q[gaps]))[observed][:, observed]


@pytest.mark.parametrize("gaps", [[], [0, 1, 17], [2, 6, 20, 21, 39]])
@pytest.mark.parametrize(
    ("order", "season"),
    [((0, 1, 1), (0, 1, 1, 4)), ((2, 0, 0), (0, 0, 0, 4)), ((1, 1, 0), (1, 0, 0, 4))],
)
def test_one_pass_gives_the_t_of_every_kind_at_every_date(order, season, gaps):
    y, x = noise(N).cumsum(), np.cos(np.arange(N) ** 2.0)
    y[gaps] = np.nan
    observed = ~np.isnan(y)
    fit = kf.fit(y, order, season, exog=x)
    Q = precision(fit.model, observed)
    X = np.column_stack([np.ones(N), x] if fit.trend == "c" else [x])[observed]
    cov = np.linalg.inv(X.T @ Q @ X)
    Q = Q - Q @ X @ cov @ X.T @ Q
    expected = np.zeros((3, N))
    for k, t in np.ndindex(3, N):
        z = Shock(KINDS[k], t).signature(N, 4)[observed]
        if observed[t] and z @ Q @ z > 1e-9:
            expected[k, t] = z @ Q @ y[observed] / np.sqrt(z @ Q @ z)
    found = Candidates(fit, 4).t()
    scale = abs(expected).max() / abs(found).max()
    assert_allclose(found * scale, expected, atol=1e-7)
    assert_allclose(statistics(fit).cov, fit.sigma2 * cov, rtol=1e-7)
    assert 0.5 < scale / np.sqrt(fit.sigma2) < 1.5


def refit(y, fit, shocks):
    """With these outliers as its regressors, and the ARMA coefficients held."""
    held = {name: x for name, x in fit.params.items() if name in ("ar1", "ma1", "sma1")}
    exog = {str(shock): shock.signature(N, 4) for shock in shocks}
    return kf.fit(y, fit.order, fit.seasonal_order, exog or None, fixed=held)


SEARCHES = given(
    seed=st.integers(0, 1000),
    orders=st.sampled_from([((0, 1, 1), (0, 1, 1, 4)), ((1, 0, 0), None)]),
    gaps=st.sampled_from([[], [0, 1, 17], [2, 6, 20, 21, 39]]),
    kinds=st.dictionaries(st.integers(7, 38), st.sampled_from(KINDS), min_size=1, max_size=5),
)


@settings(max_examples=30)
@SEARCHES
def test_adding_outliers_gives_the_t_of_a_new_regression(seed, orders, gaps, kinds):
    assume(not kinds.keys() & gaps)
    y = noise(N, gaps, seed)
    shocks = [Shock(kind, position) for position, kind in kinds.items()]
    fit = kf.fit(y, *orders)
    updated, larger = Candidates(fit, 4), refit(y, fit, shocks)
    for shock in shocks:
        updated.add(shock)
    assert_allclose(updated.t(), Candidates(larger, 4).t(), atol=1e-7)
    assert_allclose(updated.variance, larger.sigma2, rtol=1e-9)


@settings(max_examples=30)
@SEARCHES
def test_outliers_are_dropped_as_by_a_new_regression_for_each(seed, orders, gaps, kinds):
    assume(not kinds.keys() & gaps)
    y = noise(N, gaps, seed)
    left = {str(x): x for x in (Shock(kind, position) for position, kind in kinds.items())}
    fit = kf.fit(y, *orders)
    found = list(weakest(refit(y, fit, left.values()), set(left), 1.2))
    expected = []
    while left:
        t = statistics(refit(y, fit, left.values())).t
        size, name = min((abs(t[name]), name) for name in left)
        if size >= 1.2:
            break
        expected.append(str(left.pop(name)))
    assert found == expected


@needs_jit
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("gaps", [[], [0, 100, 101]])
def test_long_rounds_find_clear_outliers_as_a_fit_for_each_does(monkeypatch, gaps):
    y = 0.2 * noise(400).cumsum() + np.resize([3, 1, 0, -1, -2, 4, -5], 400) + noise(400, gaps, 1)
    y[15::30] += 12
    y[210:] += 15
    found = []
    for work in (10**9, 1000):
        monkeypatch.setattr(selection, "_WORK_PER_OUTLIER", work)
        found.append({(x.kind, x.position) for x in kf.seasonal_adjust(y, 7).outliers})
    assert found[0] == found[1] == {("LS", 210), *(("AO", t) for t in range(15, 400, 30))}


@pytest.mark.parametrize("n", [12, 36, 144, 360, 780])
def test_the_thresholds_are_those_of_x13(n):
    facts = x13.run(noise(n), 4 if n < 36 else 12, "arima{model=(0 1 1)} outlier{}").facts
    assert critical_value(n) == pytest.approx(float(facts["aocrit"].split()[0]), abs=1e-8)


@pytest.mark.slow
@needs_jit
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_x13_finds_the_same_outliers_and_the_same_adjustment():
    both = either = compared = 0
    for y, _, period in m3("monthly", 24) + m3("quarterly", 14):
        airline = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, period), "log": True}
        ours = {(x.kind, x.position) for x in kf.seasonal_adjust(y, **airline).outliers}
        theirs = x13.outliers(y, period)
        both, either = both + len(ours & theirs), either + len(ours | theirs)
        plain = kf.seasonal_adjust(y, **airline, outliers=False)
        if tables := x13.seats(y, plain.fit.model):
            assert np.allclose(plain.adjusted.mean, tables["s11"], rtol=1e-9, atol=0)
            compared += 1
    assert both > 0.85 * either > 50 and compared > 50
