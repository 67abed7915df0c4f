"""The kernels take any list of lag factors, such as one with two seasons."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfarma.arima import likelihood
from kfarma.arima.factors import LagFactor, make_arma, polynomials
from kfarma.kernels.arma.model import AR, MA
from kfarma.kernels.arma.polynomial import expand
from kfarma.kernels.compiler.jit import kernel
from tests import dense
from tests.cases import METHODS, noise

TWO_SEASONS = [(MA, 1, [-0.4]), (MA, 4, [0.5, 0.1]), (MA, 6, [-0.3])]
LISTS = {
    "moving average": TWO_SEASONS,
    "mixed, in any order": [(AR, 6, [0.3]), *TWO_SEASONS[::-1], (AR, 1, [0.5, -0.2])],
    "repeated spacing": [(MA, 1, [0.3]), (MA, 1, [-0.5]), (MA, 12, [0.4])],
}
each_list = pytest.mark.parametrize("factors", LISTS.values(), ids=LISTS)


@kernel
def _expanded(model, kind):
    return expand(model.coef, model.factors, kind)


def arma(factors):
    return make_arma(0.0, np.ones(1), [LagFactor(k, s, np.array(c)) for k, s, c in factors])


@each_list
def test_the_product_of_the_factors(factors):
    model = arma(factors)
    expected = polynomials(model)
    assert_allclose(_expanded(model, AR), -expected.stable[1:], atol=1e-15)
    assert_allclose(_expanded(model, MA), expected.ma[1:], atol=1e-15)


@each_list
@pytest.mark.parametrize("method", METHODS)
def test_every_method_equals_the_dense_gaussian(factors, method):
    model = arma(factors)
    phi, _, theta = polynomials(model)
    y = noise(600)
    expected = dense.arima(y.size, ar=-phi[1:], ma=theta[1:]).loglike(y)
    assert likelihood.sums(model, y, method).loglike(1.0) == pytest.approx(expected, abs=1e-8)
