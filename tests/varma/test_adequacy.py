"""What a vector fit says of data that trend, or whose series overlap only in part."""

import warnings

import numpy as np
import pytest

import kfarma as kf
from tests.cases import needs_jit

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
MODEL = kf.VARMA(ar=[[[0.9, 0.1], [0.0, 0.4]]], cov=[[1.0, 0.3], [0.3, 1.0]])


def test_drifting_levels_are_not_stationary():
    changes = np.random.default_rng(0).normal(0.3, size=(200, 2))
    with pytest.warns(kf.IdentificationWarning, match="cannot tell from a unit root"):
        fit = kf.fit_varma(changes.cumsum(axis=0))
    assert "not look stationary" in " ".join(str(fit.summary()).split())
    kf.fit_varma(changes)


def test_a_line_under_the_noise_is_a_lacking_drift():
    y = np.random.default_rng(0).normal(size=(200, 2)) + np.outer(np.arange(200), [0.02, 0.0])
    with pytest.warns(kf.DataWarning, match="clear drift"):
        bent = kf.fit_varma(y)
    assert bent.params["ar1[y1,y1]"] > 0.4
    assert abs(kf.fit_varma(y, trend="t").model.ar).max() < 0.2
    kf.fit_varma(y, exog={"time": np.arange(200.0)})


def test_persistent_but_stationary_series_seldom_pass_for_trending_ones():
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(200):
            kf.fit_varma(MODEL.simulate(150, rng=seed) + 5)
    assert len(caught) <= 1


def test_a_series_may_be_flat_or_tied_where_all_overlap():
    y = np.random.default_rng(0).normal(size=(160, 3))
    y[:-24, 2] = np.nan
    for last in (0.5, y[-24:, 1]):
        y[-24:, 0] = last
        white = kf.VARMA(cov=np.eye(3)).loglike(y)
        assert white < kf.fit_varma(y, (0, 0)).loglike < white + 20


def test_series_that_are_tied_throughout_are_named():
    y = np.random.default_rng(0).normal(size=(160, 3))
    y[:-24, 2] = np.nan
    y[:, 0] = 2 * y[:, 1]
    with pytest.raises(ValueError, match="series 'y1', 'y2' of y are perfectly collinear"):
        kf.fit_varma(y)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_wild_step_leaks_no_warning_of_numpy():
    y = np.diff(np.random.default_rng(4).normal(size=(100, 2)), axis=0)
    assert kf.fit_varma(y, (0, 1), trend="n").converged
