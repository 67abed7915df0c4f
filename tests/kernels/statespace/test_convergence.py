"""When the general filter stops updating its covariance."""

from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import noise


def test_the_general_filter_stops_updating_only_at_its_limit():
    system = kf.StateSpace(0.5, 1.0, 1.0, 1e-9, initial_cov=2.0)  # here P comes to equal its noise
    assert system.filter(noise(20)).collapsed_at <= 4
    slow = kf.StateSpace(1.0, 1.0, 1e-4, 1.0)
    assert_allclose(slow.riccati(5000).cov[-1], slow.steady_state().cov, rtol=1e-11)
    assert kf.ARIMA(ma=[0.5]).state_space().filter(noise(60)).collapsed_at in range(20, 30)
