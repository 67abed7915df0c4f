"""The objective of the compiled search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfarma.arima.estimation import search
from kfarma.arima.estimation.order import read_order
from kfarma.arima.estimation.regression import standardize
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
