"""The general filter and smoother against dense Gaussian conditioning."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from tests import dense
from tests.cases import FORMS, MODELS, needs_jit, noise

N = 14
UNSTABLE = {
    "stationary": np.zeros((0, 0)),
    "walk": np.eye(1),
    "explosive": np.array([[1.1]]),
    "trend": np.array([[1.0, 1.0], [0.0, 1.0]]),
    "cubic and cycle": linalg.block_diag(np.eye(3) + np.eye(3, k=1), [[0, 1], [-1, 0]]),
}


def same(found, expected):
    assert_allclose(np.reshape(found, np.shape(expected)), expected, rtol=1e-8, atol=1e-8)


def variances(cov):
    return np.einsum("...ii->...i", cov)


def draw(seed, unstable, p, obs_noise="correlated", given_start=False):
    """A system in a random basis, its dense twin, and data with ragged gaps."""
    rng, d = np.random.default_rng(seed), len(unstable)
    stable = rng.standard_normal((2, 2))
    stable *= 0.7 / abs(np.linalg.eigvals(stable)).max()
    m, Z = d + 2, rng.standard_normal((p, d + 2))
    basis = linalg.qr(rng.standard_normal((m, m)))[0] * rng.uniform(0.5, 2, m)
    root = rng.standard_normal((m + p, m + p)) / 2
    joint = root @ root.T
    Q, R, S = (
        joint[:m, :m],
        joint[m:, m:] * (obs_noise != "none"),
        joint[:m, m:] * (obs_noise == "correlated"),
    )
    P0 = (
        basis
        @ linalg.block_diag(np.zeros((d, d)), linalg.solve_discrete_lyapunov(stable, Q[d:, d:]))
        @ basis.T
    )
    T = basis @ linalg.block_diag(unstable, stable) @ np.linalg.inv(basis)
    matrices, mean = (T, Z, basis @ Q @ basis.T, R, basis @ S), rng.standard_normal(m)
    y = rng.standard_normal((N, p))
    y[rng.random((N, p)) < 0.2] = np.nan
    if given_start:
        return (
            kf.StateSpace(*matrices, mean, Q),
            dense.System(N, *matrices, Q, basis[:, :0], mean),
            y,
        )
    return kf.StateSpace(*matrices, mean), dense.System(N, *matrices, P0, basis[:, :d], mean), y


each_system = pytest.mark.parametrize("unstable", UNSTABLE.values(), ids=UNSTABLE)


@each_system
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("obs_noise", ["correlated", "independent", "none"])
@pytest.mark.parametrize("given_start", [False, True])
def test_likelihood_and_smoother(unstable, p, obs_noise, given_start):
    system, twin, y = draw(1, unstable, p, obs_noise, given_start)
    same(system.loglike(y), twin.loglike(y))
    smoothed, expected = system.smooth(y), twin.given(y)
    for name, mean, cov in [
        ("x", "states", "state_cov"),
        ("w", "state_disturbances", "state_disturbance_cov"),
        ("v", "obs_disturbances", "obs_disturbance_cov"),
    ]:
        same(getattr(smoothed, mean), expected[name][0])
        same(getattr(smoothed, cov), expected[name][1])
        assert (variances(getattr(smoothed, cov)) >= 0).all()
    same(smoothed.interpolated, expected["y"][0])
    same(smoothed.interpolated_var, variances(expected["y"][1]))
    for t, i in np.argwhere(~np.isnan(y))[::5]:
        without = y.copy()
        without[t, i] = np.nan
        mean, cov = twin.given(without)["y"]
        same(smoothed.smoothation_var.reshape(N, p)[t, i], 1 / cov[t, i, i])
        same(smoothed.smoothations.reshape(N, p)[t, i], (y[t, i] - mean[t, i]) / cov[t, i, i])


@each_system
@pytest.mark.parametrize("p", [1, 2])
def test_filter_lags_revisions_and_forecasts(unstable, p):
    system, twin, y = draw(2, unstable, p)
    filtered, lagged, revised = system.filter(y), system.smooth(y, lag=2), system.revisions(y, 1)

    def agree(mean, cov, expected, t):
        same(variances(cov), variances(expected[1][t]))
        known = ~np.isnan(expected[0][t])
        same(np.ravel(mean)[known], expected[0][t][known])

    for t in range(2, N):
        known = twin.given(y[:t])
        agree(filtered.predicted_state[t], filtered.predicted_state_cov[t], known["x"], t)
        agree(filtered.predicted[t], filtered.innovation_cov[t], known["y"], t)
        agree(filtered.filtered_state[t - 1], filtered.filtered_state_cov[t - 1], known["x"], t - 1)
        agree(revised.states[t - 2], revised.state_cov[t - 2], known["x"], 1)
        if t > 2:
            agree(lagged.states[t - 3], lagged.state_cov[t - 3], known["x"], t - 3)
    forecast, known = system.forecast(y[:10], 4), twin.given(y[:10])["y"]
    same(forecast.mean, known[0][10:])
    same(forecast.cov, known[1][10:])
    v, x = np.nan_to_num(filtered.innovations).reshape(N, p, 1), filtered.predicted_state
    same((x @ system.transition.T + (filtered.gain @ v)[..., 0])[9:-1], x[10:])


@given(st.integers(0, 10_000), st.sampled_from(list(UNSTABLE)[:4]), st.integers(1, 3))
def test_random_systems(seed, kind, p):
    system, twin, y = draw(seed, UNSTABLE[kind], p)
    same(system.loglike(y), twin.loglike(y))


@pytest.mark.parametrize("name", ["airline", "twice integrated", "arima112", "mixed seasonal"])
@pytest.mark.parametrize("form", FORMS)
def test_the_default_start_is_the_arima_start(name, form):
    model, y = kf.ARIMA(**MODELS[name]), noise(300, [1, 7, 200])
    s = model.state_space(form)
    rebuilt = kf.StateSpace(s.transition, s.design, s.state_cov, s.obs_cov, s.cross_cov)
    same(rebuilt.loglike(y), model.loglike(y))


def test_form_sizes():
    model = kf.ARIMA(ar=[0.5, 0.1], ma=[0.3, 0.2, 0.1])
    assert [len(model.state_space(form).transition) for form in FORMS] == [3, 4, 4, 5]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    system, _, y = draw(3, UNSTABLE["trend"], 2)
    scaled = kf.StateSpace(
        system.transition,
        system.design,
        *(unit**2 * x for x in (system.state_cov, system.obs_cov, system.cross_cov)),
        unit * system.initial_mean,
    )
    same(scaled.loglike(unit * y) + system.filter(y).nobs * np.log(unit), system.loglike(y))
    same(scaled.smooth(unit * y).state_cov / unit**2, system.smooth(y).state_cov)
    same(scaled.steady_state().gain, system.steady_state().gain)


def test_an_exact_relation_adds_nothing_and_must_hold():
    y = noise(20)
    twice = kf.StateSpace([[0.5]], [[1.0], [3.0]], [[1.0]], np.zeros((2, 2)))
    same(twice.loglike(np.column_stack([y, 3 * y])), kf.ARIMA(ar=[0.5]).loglike(y))
    with pytest.raises(ValueError, match="impossible under the model in row 0"):
        twice.loglike(np.column_stack([y, 2 * y]))


@needs_jit
@pytest.mark.parametrize("prior", [1e11, 1e15, 1e20, 1e40])
def test_a_huge_prior_keeps_its_digits(prior):
    matrices, y = (UNSTABLE["trend"], [1, 0], np.eye(2), 1.0), noise(20)
    wide, diffuse = (
        kf.StateSpace(*matrices, initial_cov=prior * np.eye(2)),
        kf.StateSpace(*matrices),
    )
    same(wide.loglike(y) + np.log(2 * np.pi * prior), diffuse.loglike(y))
    same(wide.forecast(y, 3).stderr, diffuse.forecast(y, 3).stderr)
    same(wide.smooth(y).state_cov, diffuse.smooth(y).state_cov)
    same(wide.smooth(y).states, diffuse.smooth(y).states)


@needs_jit
@pytest.mark.parametrize("root", [0.999, 0.9999])
def test_a_stationary_start_keeps_its_digits_near_a_repeated_unit_root(root):
    ar, y = -np.poly([root] * 3)[1:], noise(9)
    same(kf.ARIMA(ar).state_space().loglike(y), dense.exact_loglike(ar, [], y))


@needs_jit
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("roots", [[1, 1, 1], [0.999, 0.999]], ids=str)
def test_ma_roots_at_the_circle_keep_their_digits(form, roots):
    model = kf.ARIMA(ma=np.poly(roots)[1:])
    y = model.simulate(4000, rng=0)
    assert model.state_space(form).loglike(y) == pytest.approx(model.loglike(y), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_units_of_the_states_do_not_matter(seed):
    T, y = linalg.block_diag(UNSTABLE["trend"], -1.0, 0.5), noise(40).cumsum()
    Z, units = np.array([1, 0, 1, 1.0]), 10 ** np.random.default_rng(seed).uniform(-9, 9, 4)
    plain = kf.StateSpace(T, Z, np.eye(4), 1.0)
    scaled = kf.StateSpace(T * units[:, None] / units, Z / units, np.diag(units**2), 1.0)
    same(scaled.loglike(y), plain.loglike(y))
    same(scaled.smooth(y).state_cov / np.outer(units, units), plain.smooth(y).state_cov)
    same(scaled.steady_state().gain / units[:, None], plain.steady_state().gain)
    assert scaled.diagnose().observable


@needs_jit
def test_a_forecast_stores_nothing_for_the_times_before_it(monkeypatch):
    y = noise((5000, 3))
    monkeypatch.setattr("kfarma.core.checks.MAX_CELLS", 2 * y.size)
    model = kf.VARMA(ar=[0.5 * np.eye(3)], cov=np.eye(3))
    same(model.forecast(y, 2).mean, [y[-1] / 2, y[-1] / 4])
    with pytest.raises(ValueError, match="forecast fewer steps"):
        model.forecast(y[:5], 5000)


@needs_jit
def test_an_unstable_fixed_point_is_named_as_the_cause_of_a_warning():
    form = kf.ARIMA(ma=[2.5]).state_space()
    matrices = form.transition, form.design, form.state_cov, form.obs_cov, form.cross_cov
    with pytest.warns(kf.AccuracyWarning, match="fixed point that is unstable"):
        kf.StateSpace(*matrices, initial_cov=[[0.0]]).riccati(300)
