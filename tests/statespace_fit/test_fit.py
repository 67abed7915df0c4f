"""Fits of the user's own system, against statsmodels and against kfarma's other fits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import kfarma as kf
from kfarma.kernels.search.scoring import box_step
from kfarma.statespace import filtering
from kfarma.statespace_fit.objective import SameStructureFilter
from tests.cases import needs_jit, noise
from tests.statespace_fit.classics import CLASSICS

pytestmark = [needs_jit, pytest.mark.filterwarnings("error::kfarma.ConvergenceWarning")]
NILE = kf.datasets.load("nile").values


def local_level(level_var, noise_var):
    return kf.StateSpace(1.0, 1.0, level_var, noise_var)


@pytest.mark.filterwarnings("ignore:Maximum Likelihood")
@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_reaches_the_optimum_of_statsmodels(name):
    classic = CLASSICS[name]()
    fit, peer = classic.fit(), classic.peer().fit(disp=False)
    assert fit.loglike == pytest.approx(fit.model.loglike(classic.y), abs=1e-8)
    assert fit.loglike > classic.loglike_at(peer.params) - 1e-7
    ours = np.array(list(fit.params.values()))
    rise = peer.model.loglike(ours) - peer.llf  # by their filter
    assert rise == pytest.approx(fit.loglike - classic.loglike_at(peer.params), abs=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("start", [(1.0, 1.0), (1e8, 1e-2), (0.0, 5.0)], ids=str)
def test_neither_the_start_nor_the_units_matter(start, unit):
    fit = kf.fit_state_space(
        unit * NILE, local_level, dict(zip(["level_var", "noise_var"], start, strict=False))
    )
    expected = kf.fit_components(unit * NILE, {"level": kf.level()})
    assert_allclose(list(fit.params.values()), list(expected.params.values()), rtol=2e-4)
    assert_allclose(fit.cov_params, expected.cov_params, rtol=1e-3)


def test_an_arma_has_the_estimates_and_standard_errors_of_fit():
    y = kf.datasets.load("lake_huron").values

    def build(ar1, ma1, mean, sigma2):
        return kf.ARIMA([ar1], [ma1], mean=mean, sigma2=sigma2).state_space()

    start = {"ar1": 0.0, "ma1": 0.0, "mean": 0.0, "sigma2": 1.0}
    fit = kf.fit_state_space(y, build, start, bounds={"ma1": (-1, 1)})
    expected = kf.fit(y, (1, 0, 1))
    assert fit.aic == pytest.approx(expected.aic, abs=1e-7)
    assert_allclose(fit.cov_params[:3, :3], expected.cov_params, rtol=2e-3, atol=1e-6)


PARAMETRISATIONS = {
    "a bound": (lambda x: x, {"x": (0, None)}),
    "no bound": (lambda x: x, None),
    "a standard deviation": (lambda x: x * x, None),
    "a root that fails": (lambda x: (x**0.5) ** 2, None),
    "a logarithm": (np.exp, None),
}


@pytest.mark.parametrize("name", PARAMETRISATIONS)
def test_a_variance_of_zero_is_reached_however_it_is_written(name):
    to_variance, bounds = PARAMETRISATIONS[name]
    y = noise(80, seed=1)
    fit = kf.fit_state_space(
        y, lambda x, r: local_level(to_variance(x), r), {"x": 1.0, "r": 1.0}, bounds=bounds
    )
    assert fit.loglike == pytest.approx(local_level(0.0, y.var(ddof=1)).loglike(y), abs=1e-6)
    if name == "a bound":
        assert fit.params["x"] == 0 and np.isnan(fit.stderr["x"]) and "on a bound" in fit.summary()
        assert fit.stderr["r"] == pytest.approx(y.var(ddof=1) * np.sqrt(2 / 79), rel=1e-3)


def test_build_is_never_called_outside_the_bounds():
    seen = []

    def build(level_var, noise_var):
        seen.append(level_var)
        return local_level(level_var, noise_var)

    start = {"level_var": 10.0, "noise_var": 10.0}
    fit = kf.fit_state_space(NILE, build, start, bounds={"level_var": (5.0, 700.0)})
    assert min(seen) >= 5 and max(seen) == fit.params["level_var"] == 700


def test_a_root_cannot_gain_by_turning_diffuse():
    """Past the circle the first observation would drop out, and in large units that would pay."""
    y = 1e6 * noise(60).cumsum()
    fit = kf.fit_state_space(y, lambda a, q: kf.StateSpace(a, 1.0, q, 0.0), {"a": 0.0, "q": 1.0})
    assert fit.nobs == 60
    assert fit.loglike == pytest.approx(kf.fit(y, (1, 0, 0), trend="n").loglike, abs=1e-6)


def test_a_start_on_the_circle_says_why_it_is_stuck():
    with pytest.warns(kf.ConvergenceWarning, match="which states are diffuse"):
        kf.fit_state_space(noise(60), lambda a: kf.StateSpace(a, 1.0, 1.0, 0.0), {"a": 1.0})


def test_further_starts_find_the_frequency_of_a_cycle():
    y = np.log(kf.datasets.load("sunspots").values + 1)

    def build(angle, damping, q, r):
        cos, sin = damping * np.cos(angle), damping * np.sin(angle)
        return kf.StateSpace([[cos, sin], [-sin, cos]], [1, 0], q * np.eye(2), r, obs_mean=y.mean())

    start = {"angle": 2.8, "damping": 0.9, "q": 0.01, "r": 1.0}
    fit = kf.fit_state_space(y, build, start, bounds={"angle": (0, np.pi), "damping": (0, 1)})
    expected = kf.fit_components(y - y.mean(), {"cycle": kf.cycle(3)})
    assert fit.loglike == pytest.approx(expected.loglike, abs=1e-6)


def test_parameters_that_cannot_be_told_apart_have_no_standard_errors():
    with pytest.warns(kf.IdentificationWarning, match="^'a', 'b' are not identified"):
        fit = kf.fit_state_space(
            NILE, lambda a, b: local_level(1469.0, a + b), {"a": 1.0, "b": 2.0}
        )
    assert np.isnan(fit.cov_params).all() and "cannot tell apart" in fit.summary()


def test_the_free_scale_of_a_factor_is_named_and_holding_it_is_the_cure():
    factor = kf.ARIMA([0.7]).simulate(120, rng=3)
    y = np.outer(factor, [1, 0.6]) + np.random.default_rng(4).normal(0, 0.5, (120, 2))

    def build(phi, var, a, b, noise):
        return kf.StateSpace(phi, [[a], [b]], var, noise * np.eye(2))

    start = {"phi": 0.5, "var": 1.0, "a": 1.0, "b": 1.0, "noise": 1.0}
    bounds = dict.fromkeys(["var", "noise"], (0, None))
    with pytest.warns(UserWarning) as caught:
        free = kf.fit_state_space(y, build, start, bounds=bounds)
    messages = [str(x.message) for x in caught]
    assert messages[0].startswith("'var', 'a', 'b' are not identified")
    assert not any("diffuse" in message for message in messages)
    held = kf.fit_state_space(y, build, start, bounds=bounds, fixed={"var": 1.0})
    assert held.converged and held.loglike == pytest.approx(free.loglike, abs=1e-4)


@given(st.integers(0, 10**6))
def test_a_system_of_the_same_structure_has_the_likelihood_of_the_full_route(seed):
    shape = np.random.default_rng(seed)
    units = 10.0 ** shape.integers(-6, 7, 3) if seed % 2 else np.ones(3)
    start = [{}, {"diffuse": [0]}, {"initial_cov": np.diag(units**2)}][seed % 3]
    root, times = shape.choice([1.0, 0.5]), shape.choice([0, 30])

    def build(rng):
        T = np.triu(rng.uniform(-0.8, 0.8, (3, 3)))
        T[0, 0] = root
        H = units[:, None] * rng.normal(size=(3, shape.integers(1, 4)))
        Z = rng.normal(size=(times, 2, 3) if times else (2, 3)) / units
        means = {"state_mean": units * rng.normal(size=3), "obs_mean": rng.normal(size=2)}
        R = np.diag(rng.uniform(0.1, 2, 2))
        return kf.StateSpace(T * units[:, None] / units, Z, H @ H.T, R, **means, **start)

    known, other = (build(np.random.default_rng([seed, i])) for i in range(2))
    y = other.simulate(30, seed)
    y[shape.random(y.shape) < 0.2] = np.nan
    totals, innovations = SameStructureFilter(known, y).filter(other)
    assert filtering.loglike_of(totals) == pytest.approx(other.loglike(y), abs=1e-7)
    v, F = innovations.T
    assert -(np.log(2 * np.pi * F) + v * v / F).sum() / 2 == pytest.approx(other.loglike(y))


@given(st.integers(0, 10**6))
def test_a_step_is_the_minimum_within_its_box(seed):
    rng = np.random.default_rng(seed)
    root, target = rng.normal(size=(8, 5)), 3 * rng.normal(size=8)
    low, high = -rng.choice([0, 0.5, np.inf], 5), rng.choice([0.3, np.inf], 5)
    step, gain = box_step(root.T @ root, -root.T @ target, low, high, 0.0)
    expected = optimize.lsq_linear(root, target, (low, high), method="bvls", tol=1e-14)
    assert_allclose(step, expected.x, atol=1e-6)
    assert gain == pytest.approx(target @ target / 2 - expected.cost, abs=1e-8)


@pytest.mark.parametrize("start", [(0, 0), (5, 0), (-10, 20), (1, 1), (20, -10)], ids=str)
@pytest.mark.parametrize("unit", [1e-4, 1.0])
def test_logarithms_of_variances_do_not_leap_onto_their_plateau(start, unit):
    start = dict(zip("ab", start, strict=True))
    fit = kf.fit_state_space(unit * NILE, lambda a, b: local_level(np.exp(a), np.exp(b)), start)
    assert_allclose(np.exp(list(fit.params.values())) / unit**2, [1469.2, 15098.5], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("start", [0.0, -5.0])
def test_a_structural_model_in_logarithms_loses_none_of_its_variances_on_the_way(start):
    y = np.log(kf.datasets.load("air_passengers").values)

    def build(**logs):
        slope, level, season, noise_var = np.exp(list(logs.values()))
        parts = {"trend": kf.trend(slope, level), "seasonal": kf.seasonal(12, season)}
        return kf.Components(parts, noise_var).state_space()

    expected = kf.fit_components(y, {"trend": kf.trend(1, 1), "seasonal": kf.seasonal(12)})
    fit = kf.fit_state_space(y, build, dict.fromkeys("abcd", start))
    assert fit.loglike == pytest.approx(expected.loglike, abs=1e-6)
