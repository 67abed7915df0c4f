"""Vector ARMA fits with regressors, without a mean, and with held entries."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import kfarma as kf
from tests.cases import needs_jit, noise, varma

pytestmark = [needs_jit, pytest.mark.filterwarnings("error::kfarma.ConvergenceWarning")]


@pytest.mark.parametrize("trend", ["n", "c", "t"])
def test_a_diagonal_model_is_separate_arima_fits(trend):
    x = 2000 + 50 * noise(200, seed=5)
    y = varma(2, 1, 1).simulate(200, rng=0) * [1, 1e4] + np.outer(x, [0.01, 30])
    y[7, 0] = np.nan
    crossed = ["ar1[y1,y2]", "ar1[y2,y1]", "ma1[y1,y2]", "ma1[y2,y1]", "cov[y1,y2]"]
    fit = kf.fit_varma(y, (1, 1), exog=x, trend=trend, fixed=dict.fromkeys(crossed, 0.0))
    singles = [kf.fit(column, (1, 0, 1), exog=x, trend=trend) for column in y.T]
    assert fit.aic == pytest.approx(sum(single.aic for single in singles), abs=1e-4)
    assert fit.stderr["x1[y2]"] == pytest.approx(singles[1].stderr["x1"], rel=0.01)
    assert fit.stderr["ar1[y1,y1]"] == pytest.approx(singles[0].stderr["ar1"], rel=0.01)
    expected = np.transpose([single.forecast(2, x[:2]).upper for single in singles])
    assert_allclose(fit.forecast(2, x[:2]).upper, expected, rtol=1e-3)


def test_held_entries_leave_the_maximum_of_the_others():
    y = varma(2, 1, 0).simulate(150, rng=1)
    fixed = {"ar1[y1,y1]": 1.1, "cov[y2,y1]": 3.0, "mean[y2]": 0.5}  # 1.1 needs help to be stable
    fit = kf.fit_varma(y, fixed=fixed)
    assert {name: fit.params[name] for name in fixed} == fixed

    def minus_loglike(x):
        a, b, c, mean, first, second = x
        model = kf.VARMA([[1.1, a], [b, c]], cov=[[first, 3.0], [3.0, second]], mean=[mean, 0.5])
        return -model.loglike(y)

    at = [value for name, value in fit.params.items() if name not in fixed]
    assert minus_loglike(at) == pytest.approx(-fit.loglike)
    options = {"initial_simplex": at + 0.003 * np.eye(7, 6)}
    found = optimize.minimize(minus_loglike, at, method="Nelder-Mead", options=options)
    assert found.fun > -fit.loglike - 1e-4


def test_the_portmanteau_test_has_its_size_and_sees_a_cross_correlation():
    model = varma(2, 1, 0)
    pvalues = [kf.fit_varma(model.simulate(200, seed)).ljung_box(6).pvalue for seed in range(100)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    e = noise((403, 2))
    led = np.column_stack([e[3:, 0], e[3:, 1] + 0.5 * e[:-3, 0]])  # each series alone is white
    assert kf.fit_varma(led, (0, 0)).ljung_box(6).pvalue < 1e-6


def test_new_rows_are_matched_by_name_and_may_come_singly():
    table = pd.DataFrame(noise((40, 2)), pd.date_range("2020", periods=40), ["a", "b"])
    fit = kf.fit_varma(table[:39])
    rows = (table[39:], table[39:][["b", "a"]], table.iloc[39][::-1], list(table.iloc[39]))
    assert len({fit.append(row).loglike for row in rows}) == 1
    with pytest.raises(ValueError, match="must have the columns"):
        fit.append(table[39:].rename(columns={"a": "c"}))


def test_lags_that_gaps_leave_without_pairs_are_no_degrees_of_freedom():
    y = varma(2, 1, 0).simulate(300, rng=0)
    y[np.arange(300) % 3 != 2, 1] = np.nan
    assert kf.fit_varma(y).ljung_box(9).df == 3 * 9 + 3 - 4
