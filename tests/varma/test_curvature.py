"""The closed form of a VAR's information, against differences of the exact gradient."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kfarma as kf
from kfarma.varma import curvature
from tests.cases import needs_jit

pytestmark = [needs_jit, pytest.mark.filterwarnings("ignore::UserWarning")]
HELD = [None, {"ar1[y1,y1]": 0.3}, {"cov[y1,y1]": 2.0}, {"x[y1]": 0.5, "ar1[y1,y1]": 0.0}]


@settings(max_examples=24)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3), st.sampled_from(HELD))
def test_the_covariance_of_the_estimates_is_that_from_differences(seed, k, p, held):
    rng = np.random.default_rng(seed)
    ar = np.diag(rng.uniform(-0.5, 0.95, k)) + np.triu(rng.normal(0, 0.3, (k, k)), 1)
    y = kf.VARMA(ar=[ar], cov=np.eye(k) + 0.5).simulate(40, rng).reshape(40, k) * 3.0 ** np.arange(
        k
    )
    y[: seed % 3] = np.nan
    options = {"exog": {"x": rng.normal(size=40)}, "trend": "nct"[seed % 3], "fixed": held}
    closed = kf.fit_varma(y, (p, 0), **options).cov_params
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(curvature, "of_autoregression", lambda likelihood, x: None)
        expected = kf.fit_varma(y, (p, 0), **options).cov_params
    sizes = np.sqrt(expected.diagonal())
    assert not np.array_equal(closed, expected)
    assert (abs(closed - expected) <= 1e-6 * np.outer(sizes, sizes)).all()
