"""Random systems, often singular, against the same Gaussian in hundreds of digits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import needs_jit
from tests.statespace.random_systems import Case, steady_error

each_disguise = pytest.mark.parametrize(
    "disguise",
    [{}, {"rotate": True}, {"rescale": True}, {"rotate": True, "rescale": True}],
    ids=["plain", "rotated", "in units from 1e-9 to 1e9", "both"],
)


@pytest.mark.slow
@needs_jit
@each_disguise
@pytest.mark.parametrize("varying", [False, True], ids=["constant", "varying"])
def test_every_result_of_the_filter_and_the_smoothers(varying, disguise):
    for seed in range(30):
        errors = Case(seed, varying=varying, **disguise).errors()
        assert {name: x for name, x in errors.items() if not x < 1e-7} == {}, seed


@pytest.mark.slow
@each_disguise
def test_the_steady_state(disguise):
    for seed in range(40):
        assert steady_error(seed, **disguise) < 1e-7, seed


@needs_jit
@pytest.mark.parametrize("seed", range(40))
def test_the_order_of_the_series_does_not_matter(seed):
    case = Case(seed, varying=seed % 2 == 1, rotate=True)
    system, y = case.system, case.y
    order = np.arange(y.shape[1])[::-1]
    reordered = kf.StateSpace(
        system.transition,
        system.design[..., order, :],
        system.state_cov,
        system.obs_cov[..., order, :][..., order],
        system.cross_cov[..., order],
        system.initial_mean,
        system.initial_cov,
        obs_mean=system.obs_mean[..., order],
        state_mean=system.state_mean,
        diffuse=system.diffuse,
    )
    first, second = system.smooth(y), reordered.smooth(y[:, order])
    known = np.isfinite(np.einsum("tii->ti", first.state_cov))
    both = known[:, :, None] & known[:, None, :]
    assert (np.isinf(first.state_cov) == np.isinf(second.state_cov)).all()
    assert_allclose(second.states[known], first.states[known], rtol=1e-7, atol=1e-7)
    assert_allclose(second.state_cov[both], first.state_cov[both], rtol=1e-7, atol=1e-7)
    filtered = system.filter(y)
    assert reordered.filter(y[:, order]).nobs == filtered.nobs
    if filtered.nobs == np.isfinite(y).sum():  # no element resolves the start, or is known
        assert reordered.loglike(y[:, order]) == pytest.approx(filtered.loglike, abs=1e-7)
