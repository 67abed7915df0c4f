"""A change of the units of y, for all of a model at once, changes nothing else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
COV = np.array([[1.0, 0.3], [0.3, 2.0]])
AIRLINE = {"ma": [-0.4], "d": 1, "seasonal_ma": [-0.5], "seasonal_d": 1, "period": 4}
SYSTEMS = {
    "components": lambda v: kf.Components({"a": kf.trend(v), "b": kf.seasonal(4, v)}, v),
    "a fixed season": lambda v: kf.Components({"a": kf.seasonal(4, 0.0)}, v),
    "a faint trend": lambda v: kf.Components({"a": kf.trend(1e-20 * v)}, v),
    "pearlman": lambda v: kf.ARIMA(**AIRLINE, sigma2=v).state_space(),
    "lagged": lambda v: kf.ARIMA(**AIRLINE, sigma2=v).state_space("lagged"),
    "varma": lambda v: kf.VARMA([[[0.5, 0.2], [-0.3, 0.4]]], [0.4 * np.eye(2)], v * COV),
    "shared noise": lambda v: kf.StateSpace(1.0, 1.0, v, v, cross_cov=0.5 * v),
    "a fixed level": lambda v: kf.StateSpace(1.0, [[1.0], [2.0]], 0.0, v * COV),
    "correlated series": lambda v: kf.StateSpace(np.eye(2), np.eye(2), v * COV, v * COV),
}


@pytest.mark.parametrize("unit", [1e-60, 1e-12, 1e5, 1e12, 1e60])
@pytest.mark.parametrize("name", SYSTEMS)
def test_results_scale_with_the_data(name, unit):
    def results(unit):
        model = SYSTEMS[name](unit**2)
        system = model if isinstance(model, kf.StateSpace) else model.state_space()
        y = unit * noise((30, len(system.design))).cumsum(axis=0)
        y[[1, 12]] = np.nan
        filtered, smoothed, ahead = system.filter(y), system.smooth(y), system.forecast(y, 2)
        means = smoothed.states / unit, smoothed.interpolated / unit, ahead.upper / unit
        loglike = system.loglike(y) + filtered.nobs * np.log(unit)
        return loglike, filtered.nobs, smoothed.state_cov / unit**2, *means

    for found, expected in zip(results(unit), results(1.0), strict=True):
        assert_allclose(found, expected, rtol=1e-7, atol=1e-8)
