"""The number types, against mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfarma.kernels import numbers
from kfarma.kernels.compiler.jit import kernel
from kfarma.kernels.numbers import determinant
from tests.cases import needs_jit


@kernel
def _formula(x):
    a, b = x[0], x[1]
    return numbers.sqrt(a * b + 1.0) / (a - b) - 3.0 / b * (a / 9.0) + (-a) / 7.0


@kernel
def _in_double_double(x):
    found = _formula(numbers.as_double_double(x))
    return numbers.value(found), numbers.value(found - numbers.value(found))


@kernel
def _in_dual_numbers(x, lane):
    dual = numbers.as_dual(x)
    dual[1] = numbers.variable(x[1], lane)
    found = numbers.log(_formula(dual)) * numbers.sin(dual[1])
    return numbers.value(found), numbers.tangent(found, lane)


def formula(a, b):
    return mpmath.sqrt(a * b + 1) / (a - b) - 3 / b * (a / 9) - a / 7


@needs_jit
def test_double_double_has_thirty_digits():
    with mpmath.workdps(50):
        for x in np.random.default_rng(0).uniform(1, 9, (20, 2)):
            error = mpmath.fsum(_in_double_double(x)) - formula(*map(mpmath.mpf, x))
            assert abs(error) < 1e-29


@pytest.mark.parametrize("lane", range(numbers.LANES))
def test_dual_numbers_carry_the_derivative(lane):
    expected = mpmath.taylor(lambda b: mpmath.log(formula(3.1, b)) * mpmath.sin(b), 2.7, 1)
    assert_allclose(
        _in_dual_numbers(np.array([3.1, 2.7]), lane), np.array(expected, float), rtol=1e-12
    )


@kernel
def _log_of_product(variances):
    det = determinant.one(variances[0])
    for i in range(variances.size):
        det = determinant.times(det, variances[i])
    return determinant.logarithm(det)


@pytest.mark.parametrize("size", [1e-30, 1.0, 1e30])
def test_a_determinant_may_leave_the_range_of_float64(size):
    variances = size * np.random.default_rng(0).uniform(0.5, 3, 50)
    assert _log_of_product(variances) == pytest.approx(np.log(variances).sum(), rel=1e-13)
