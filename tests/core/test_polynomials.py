"""The factors of lag polynomials."""

import numpy as np
import pytest

from kfarma.core import polynomials as poly
from tests import dense
from tests.cases import needs_jit

pytestmark = needs_jit


@pytest.mark.parametrize(
    ("inside", "on", "outside"),
    [
        ([1, -0.3], [1, -1], [1]),
        ([1], [1, -3, 3, -1], [1, -1.2]),
        (np.poly([0.9999] * 3), [1], [1]),
        (np.poly([0.999] * 4), [1], [1]),
        ([1, -0.999], [1, -1], [1]),
        ([1, -(1 - 1e-13)], [1], [1]),
        ([1, 0.5, 0.2], np.convolve(np.ones(12), np.ones(12)), [1]),
        ([1, -0.7], np.convolve([1, -2 * np.cos(0.5), 1], [1, -2 * np.cos(0.5), 1]), [1, 0, 4]),
        ([1, -0.5], dense.lag_poly([1], -1, 365), [1]),
        (dense.lag_poly([0.9], -1, 52), [1, -1, 1], [1, 1.1]),
    ],
)
def test_roots_are_split_at_the_circle(inside, on, outside):
    found = poly.split(poly.product(np.array(x, float) for x in (inside, on, outside)))
    for factor, expected in zip(found, (inside, on, outside), strict=True):
        np.testing.assert_allclose(factor, expected, atol=1e-9)
