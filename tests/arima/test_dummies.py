"""Gaps as dummy regressors, against dense algebra and the filters that skip the gaps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.arima import dummies, problem, search
from kfarma.arima.order import read_order
from kfarma.components.likelihood import set_up
from kfarma.components.parameters import Parameterization
from kfarma.data.series import read_series
from kfarma.fitting import regressors
from tests import dense
from tests.cases import GAPS, MODELS, each_model, needs_jit, noise


def both_routes(spec, y, X):
    """The evaluations that skip the gaps and that take dummies, and the first regression."""
    ar, ma, sar, sma = (spec.get(x, []) for x in ("ar", "ma", "seasonal_ar", "seasonal_ma"))
    season = len(sar), spec.get("seasonal_d", 0), len(sma), spec.get("period", 0)
    order = read_order((len(ar), spec.get("d", 0), len(ma)), season)
    coef = np.array([*ar, *ma, *sar, *sma])
    names = tuple("abc"[: X.shape[1]])
    plain = problem.standardize(y, X, names, order.differencing, coef.size)
    at = order.factors, order.all_free, coef
    quick = search.quickest_at(plain._replace(prefers_dummies=True), *at)
    has_dummies = plain.gaps is not None and not plain.gaps.unresolved.size
    assert (quick.dummies is not None) == has_dummies
    return search.evaluate(plain, *at), search.evaluate(quick, *at), plain


@each_model
def test_the_likelihood_is_that_of_dense_algebra(spec):
    spec = spec | {"mean": 0.0, "sigma2": 1.0}
    reference = dense.arima(60, **spec)
    for gaps in GAPS.values():
        y = noise(60, gaps)
        _, found, regression = both_routes(spec, y, np.zeros((60, 0)))
        at_zero, n = reference.loglike(0 * y), regression.nobs
        squares = 2 * (at_zero - reference.loglike(y)) / regression.scale**2
        expected = (np.log(squares) - np.log(2 * np.pi)) / 2 - at_zero / n
        assert found.objective == pytest.approx(expected, abs=1e-11)


@needs_jit
@settings(max_examples=150)
@given(
    st.sampled_from(list(MODELS.values())),
    st.sampled_from([70, 131, 900]),  # in the longest, most of the inverse covariance is negligible
    st.lists(st.tuples(st.floats(0, 1), st.integers(1, 3)), min_size=1, max_size=11),
    st.integers(0, 2),
)
def test_the_derivatives_are_those_of_the_filter_that_skips_gaps(spec, n, runs, columns):
    y = noise(n, [min(int(at * n) + i, n - 1) for at, length in runs for i in range(length)])
    expected, found, _ = both_routes(spec, y, noise(n * columns, seed=1).reshape(n, columns))
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, atol=1e-9)


def weekly_fit():
    y = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.6], seasonal_d=1, period=52).simulate(300, rng=0)
    y[[1, 30, 53, 54, 100, 101, 102, 170, 222, 299]] = np.nan
    fit = kf.fit(y, (0, 1, 1), (0, 1, 1, 52), exog=noise(300, seed=1))
    return [fit.loglike, *fit.params.values(), *fit.stderr.values()]


@needs_jit
@pytest.mark.parametrize("error", [0.0, 1e-6])
def test_a_fit_is_the_same_with_dummies_and_drops_them_if_they_are_inexact(monkeypatch, error):
    differences, calls = dummies.differences, []

    def with_error(rows, polynomial, log_pivots):
        calls.append(rows)
        return differences(rows, polynomial, log_pivots + error)

    monkeypatch.setattr(dummies, "differences", with_error)
    found = weekly_fit()
    monkeypatch.setattr(problem, "are_quicker", lambda *_: False)
    assert calls
    assert_allclose(found, weekly_fit(), rtol=0, atol=1e-9)


PARTS = [
    {"level": kf.level()},
    {"trend": kf.trend(), "season": kf.seasonal(4)},
    {"trend": kf.trend(level_var=1), "season": kf.seasonal(12, harmonics=2)},
    {"level": kf.level(), "cycle": kf.cycle(8), "ar": kf.ARIMA([0.5], [0.2])},
    {"ar": kf.ARIMA([0.5])},
]


@needs_jit
@pytest.mark.parametrize("parts", PARTS, ids=" + ".join)
def test_components_with_dummies_equal_the_general_filter(parts):
    parameters = Parameterization(parts, {})
    x = np.linspace(0.3, 0.9, parameters.size)
    for gaps in ([30], [1], [1, 2, 3, 12, 13], [2, 5, 6, 7, 40, 58]):
        y = noise(60, gaps)
        design = regressors.build(read_series(y), noise(120, seed=1).reshape(60, 2), "n", 0)
        quick = set_up(y, design, parameters, {}).likelihood
        assert quick.differenced.dummies is not None
        assert quick.nobs == kf.Components(parts, 1.0).state_space().filter(y).nobs
        found, expected = (
            np.hstack(route.evaluate(x, False, True))
            for route in (quick, quick._replace(differenced=None))
        )
        assert_allclose(found, expected, atol=1e-9)


@needs_jit
def test_rounding_in_a_long_gap_does_not_pass_for_noise():
    y = 0.37 * np.arange(1200) + np.resize(5 * noise(24), 1200)
    y[300:500] = np.nan
    with pytest.raises(ValueError, match="no noise"):
        kf.fit_components(y, {"trend": kf.trend(), "season": kf.seasonal(24)})
