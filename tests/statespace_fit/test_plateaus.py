"""Parameters that cease to have an effect, as past a floor inside `build`."""

import warnings

import numpy as np
import pytest

import kfarma as kf
from kfarma.statespace_fit import scoring, slopes
from tests.cases import noise
from tests.statespace_fit import wide

pytestmark = pytest.mark.filterwarnings("error")
SERIES = 22
LIMITS = {"never binds": (1e-6, None), "floor": (0.45, None), "both sides": (0.5, 5.0)}


def clipped_factor(low, high):
    """67 parameters, whose variances `build` keeps within these limits."""
    rng = np.random.default_rng(0)
    loading, var = rng.normal(size=(SERIES, 1)), rng.uniform(0.3, 1, SERIES)
    truth = kf.StateSpace(0.7, loading, 1, np.diag(var), obs_mean=rng.normal(size=SERIES))
    y = truth.simulate(120, rng=2)
    y[rng.random(y.shape) < 0.05] = np.nan
    blocks = {"loading": 0.5, "var": 1.0, "mean": 0.0}

    def build(ar, **named):
        loading, var, mean = (np.array([named[f"{x}{i}"] for i in range(SERIES)]) for x in blocks)
        obs_cov = np.diag(np.clip(var, low, high))
        return kf.StateSpace(ar, loading[:, None], 1, obs_cov, obs_mean=mean)

    start = {f"{name}{i}": x for name, x in blocks.items() for i in range(SERIES)}
    return wide.Wide(y, build, {"ar": 0.3} | start, {})


@pytest.mark.parametrize("limits", LIMITS)
def test_limits_inside_build_cost_no_likelihood_beside_the_full_slopes(limits, monkeypatch):
    warnings.simplefilter("ignore", kf.ConvergenceWarning)
    warnings.simplefilter("ignore", kf.IdentificationWarning)
    case = clipped_factor(*LIMITS[limits])
    found = case.fit(starts=1)
    monkeypatch.setattr(slopes, "_gains_from_smoother", lambda objective: False)
    assert found.loglike >= case.fit(starts=1).loglike - 1e-6


def test_a_floor_that_does_not_bind_leaves_the_maximum_as_it_is():
    found = clipped_factor(1e-6, None).fit(starts=1)
    assert found.converged
    assert found.loglike == pytest.approx(clipped_factor(-np.inf, None).fit(starts=1).loglike)


def test_a_rough_ascent_that_fails_is_repeated_by_the_full_slopes(monkeypatch):
    case = clipped_factor(-np.inf, None)
    expected = case.fit(starts=1).loglike
    monkeypatch.setattr(scoring, "_MOST_ROUGH_STEPS", 16)
    found = case.fit(starts=1)
    assert found.converged and found.loglike == pytest.approx(expected)


@pytest.mark.parametrize("model", [wide.factor_with_ar_errors, wide.factor_in_logarithms])
def test_a_smooth_build_keeps_the_rough_slopes(model, monkeypatch):
    finders = []

    def recorded(*arguments, **options):
        finders.append(slopes.SlopeFinder(*arguments, **options))
        return finders[-1]

    monkeypatch.setattr(scoring, "SlopeFinder", recorded)
    assert model(20, 150).fit(starts=2).converged
    assert [finder.may_be_rough for finder in finders] == [True]


@pytest.mark.parametrize("start", [1.0, 0.0, -1.0])
def test_a_parameter_past_a_floor_is_named_and_the_others_keep_their_errors(start):
    def build(mean, var):
        return kf.StateSpace(0.0, 1.0, 0.0, var, obs_mean=max(mean, 0))

    y = noise(100) - 2
    with pytest.warns(kf.IdentificationWarning, match="does not depend on 'mean' near") as caught:
        found = kf.fit_state_space(y, build, {"mean": start, "var": 1.0})
    assert len(caught) == 1 and np.isnan(found.stderr["mean"])
    assert found.stderr["var"] == pytest.approx(np.mean(y**2) * np.sqrt(2 / 100), rel=1e-3)


def test_a_parameter_on_a_declared_bound_is_not_named():
    def build(mean, var):
        return kf.StateSpace(0.0, 1.0, 0.0, var, obs_mean=max(mean, 0))

    start, bounds = {"mean": 1.0, "var": 1.0}, {"mean": (0, None)}
    assert kf.fit_state_space(noise(100) - 2, build, start, bounds=bounds).params["mean"] == 0


def test_the_root_of_a_state_without_variance_is_named():
    def build(ar, var):
        return kf.StateSpace(ar, 1.0, 0.0, var)

    with pytest.warns(kf.IdentificationWarning, match="does not depend on 'ar' near"):
        kf.fit_state_space(noise(100), build, {"ar": 0.5, "var": 1.0})


@pytest.mark.parametrize("start", [0.0, -60.0])
def test_the_logarithm_of_a_vanishing_variance_is_not_named(start):
    def build(level, error):
        return kf.StateSpace(1.0, 1.0, np.exp(level), np.exp(error))

    found = kf.fit_state_space(np.diff(noise(101)), build, {"level": start, "error": 0.0})
    assert found.params["level"] < -15


def test_a_parameter_in_large_units_is_not_named():
    def build(mean, var):
        return kf.StateSpace(0.0, 1.0, 0.0, var, obs_mean=mean)

    y = 1e12 * np.r_[noise(50), -noise(50)]
    found = kf.fit_state_space(y, build, {"mean": 0.0, "var": 1e24})
    assert found.stderr["mean"] == pytest.approx(y.std() / 10, rel=1e-3)
