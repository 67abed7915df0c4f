"""The objective of the compiled search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.arima import search
from kfarma.arima.order import read_order
from kfarma.arima.problem import standardize
from tests.cases import noise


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


@pytest.mark.parametrize("gaps", [[], [3, 40]])
def test_a_slow_search_returns_to_python_at_each_step_and_ends_at_the_same_point(gaps, monkeypatch):
    y = noise(90, gaps)
    expected = kf.fit(y, (1, 0, 1), exog=noise(90, seed=1))
    budgets, compiled = [], search._search
    monkeypatch.setattr(search, "_SLOW", 0)
    monkeypatch.setattr(search, "_search", lambda *x: budgets.append(x[-1]) or compiled(*x))
    found = kf.fit(y, (1, 0, 1), exog=noise(90, seed=1))
    assert found.converged and set(budgets) == {1} and len(budgets) > 10
    assert dict(found.params) == pytest.approx(dict(expected.params), abs=1e-6)
