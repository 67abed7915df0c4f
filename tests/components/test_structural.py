"""Cycles, trigonometric seasons, the local linear trend and regressors, in models and in fits."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from statsmodels.tsa.api import UnobservedComponents

import kfarma as kf
from tests.cases import REFERENCE, needs_jit, noise

pytestmark = pytest.mark.filterwarnings("error::kfarma.ConvergenceWarning")


def turning(periods, damping, sigma2):
    """A level and pairs of states that turn, as the textbooks write them."""
    angles = 2 * np.pi / np.array(periods)
    blocks = [damping * np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) for a in angles]
    variances = np.diag([0.3] + [sigma2] * 2 * angles.size)
    return kf.StateSpace(
        scipy.linalg.block_diag(1, *blocks), [1] + [1, 0] * angles.size, variances, 0.7
    )


SINUSOIDS = {
    "cycle": (kf.cycle(7.3, 0.85, 0.4), turning([7.3], 0.85, 0.4)),
    "short cycle": (kf.cycle(2.5, 0.3, 0.4), turning([2.5], 0.3, 0.4)),
    "undamped": (kf.cycle(7.3, 1.0, 0.4), turning([7.3], 1.0, 0.4)),
    "months": (kf.seasonal(12, 0.1, 6), turning(12 / np.arange(1, 7), 1.0, 0.1)),
    "weeks": (kf.seasonal(52.18, 0.1, 3), turning(52.18 / np.arange(1, 4), 1.0, 0.1)),
    "days": (kf.seasonal(365.25, 0.01, 2), turning([365.25, 182.625], 1.0, 0.01)),
}


@needs_jit
@pytest.mark.parametrize("name", SINUSOIDS)
def test_a_sinusoid_equals_its_pairs_of_turning_states(name):
    part, system = SINUSOIDS[name]
    model = kf.Components({"level": kf.level(0.3), "part": part}, 0.7)
    y = model.simulate(400, rng=0)
    y[[3, 100]] = np.nan
    assert model.loglike(y) == pytest.approx(system.loglike(y), abs=1e-6)
    found, smoothed = model.extract(y)["part"], system.smooth(y)
    assert_allclose(found.mean, smoothed.states[:, 1::2].sum(axis=1), atol=1e-6)
    assert_allclose(found.stderr**2, smoothed.state_cov[:, 1::2, 1::2].sum(axis=(1, 2)), rtol=1e-6)
    assert_allclose(model.forecast(y, 9).upper, system.forecast(y, 9).upper, atol=1e-6)


def test_a_season_of_harmonics_drifts_by_its_variance():
    rng = np.random.default_rng(0)
    paths = [kf.seasonal(10, 2.0, 3).simulate(30, rng)[-1] for _ in range(1500)]
    assert np.var(paths) == pytest.approx(3 * 2.0 * 30, rel=0.12)


def test_only_a_frequency_in_common_is_a_shared_factor():
    slow = {"trend": kf.trend(), "year": kf.seasonal(8766, 1, 2), "day": kf.seasonal(24, 1, 2)}
    assert not kf.Components(slow).shared_factors
    assert kf.Components({"a": kf.seasonal(7), "b": kf.seasonal(28, 1, 4)}).shared_factors
    assert kf.Components({"a": kf.seasonal(7, 1, 1), "b": kf.seasonal(28, 1, 4)}).shared_factors


@needs_jit
def test_harmonics_have_a_reduced_form_or_say_that_they_have_none():
    model = kf.Components({"level": kf.level(), "season": kf.seasonal(12, 0.1, 6)}, 1.0)
    y = model.simulate(60, rng=0)
    assert model.reduced_form().loglike(y) == pytest.approx(model.loglike(y))
    with pytest.raises(ValueError, match="no reduced form"):
        kf.Components({"year": kf.seasonal(365.25, 0.01, 6)}, 1.0).reduced_form()


@pytest.mark.slow
@needs_jit
@pytest.mark.parametrize("harmonics", [3, 8])
def test_daily_data_with_a_week_and_a_year(harmonics):
    def model(level, week, year, noise_var):
        parts = kf.level(level), kf.seasonal(7, week), kf.seasonal(365.25, year, harmonics)
        return kf.Components(dict(zip(["level", "week", "year"], parts, strict=True)), noise_var)

    y = 1000 + model(0.02, 0.01, 0.002, 1.0).simulate(800, rng=1)
    fit = kf.fit_components(y, model(1, 1, 1, 1).components)
    at = np.array(list(fit.params.values()))
    for i in range(4):
        for factor in (0.97, 1.03):
            assert model(*np.where(np.arange(4) == i, factor * at, at)).loglike(y) <= fit.loglike
    assert np.isfinite(fit.standardized_residuals).sum() == fit.nobs == 793 - 2 * harmonics


@needs_jit
def test_the_seat_belt_law():
    """Harvey and Durbin (1986) found about a fifth fewer casualties among drivers."""
    table = kf.datasets.load("seatbelts").to_pandas()
    y, exog = np.log(table.drivers), table[["law"]].assign(petrol=np.log(table.petrol_price))
    fit = kf.fit_components(y, {"level": kf.level(), "seasonal": kf.seasonal(12)}, exog=exog)
    assert np.expm1(fit.params["law"]) == pytest.approx(-0.21, abs=0.01)
    peer = UnobservedComponents(y, "llevel", seasonal=12, exog=exog, use_exact_diffuse=True)
    found = peer.fit(disp=False, cov_type="approx")
    ours = [
        fit.params[x] for x in ("noise_var", "level.sigma2", "seasonal.sigma2", "law", "petrol")
    ]
    assert 0 <= peer.loglike(np.array(ours)) - found.llf + 1e-7 < 1e-3
    assert fit.stderr["law"] == pytest.approx(found.bse["beta.law"], rel=0.01)
    parts = fit.extract()
    assert_allclose(parts.signal.mean + parts.noise.mean, y)
    assert_allclose(parts.adjusted().mean, y - parts["seasonal"].mean)
    assert_allclose(parts["regression"].mean, exog @ ours[3:])
    ahead = [fit.forecast(2, exog[-2:].to_numpy(), component=name).mean for name in (None, *parts)]
    assert_allclose(ahead[0], sum(ahead[1:]))


@needs_jit
@pytest.mark.parametrize("gaps", [[], [0, 9]], ids=["complete", "gaps"])
def test_a_level_with_regressors_is_an_arima_with_them(gaps):
    X = noise((100, 2), seed=3) * [1e-4, 1e4] + [0, 1e6]
    y = kf.datasets.load("nile").values + X @ [1e6, 1e-2] + noise(100, gaps)
    parts, arima = kf.fit_components(y, {"level": kf.level()}, exog=X), kf.fit(y, (0, 1, 1), exog=X)
    assert parts.aic == pytest.approx(arima.aic, abs=1e-6)
    assert_allclose(parts.cov_params[2:, 2:], arima.cov_params[1:, 1:], rtol=1e-3)


def test_a_local_linear_trend_stays_one():
    """R's StructTS gives the variances 0, 13.03 and 0, from a start that is only nearly diffuse."""
    y = np.loadtxt(REFERENCE / "www_usage.csv", delimiter=",", skiprows=1)[:, 1]
    for fixed in (None, {"trend.sigma2": 13.0}):
        params = kf.fit_components(y, {"trend": kf.trend(level_var=1)}, fixed).params
        assert params["trend.level_var"] == pytest.approx(0, abs=1e-7) == params["trend.ma1"]
        assert params["trend.slope_var"] == pytest.approx(np.mean(np.diff(y, 2) ** 2))


@needs_jit
@pytest.mark.parametrize("held", ["level_var", "slope_var", "sigma2", "ma1"])
def test_either_form_of_a_trend_can_be_held(held):
    y = kf.Components({"trend": kf.trend(0.1, 1.0)}, 1.0).simulate(300, rng=0)
    free = kf.fit_components(y, {"trend": kf.trend(level_var=1)})
    name = f"trend.{held}"
    fit = kf.fit_components(y, free.model.components, {name: free.params[name]})
    assert_allclose(list(fit.params.values()), list(free.params.values()), rtol=1e-3)
    rebuilt = kf.trend(fit.params["trend.slope_var"], fit.params["trend.level_var"])
    assert_allclose(
        [*rebuilt.ma, rebuilt.sigma2], [fit.params[f"trend.{x}"] for x in ("ma1", "sigma2")]
    )
    shifts = ({name: free.params[name] + z * free.stderr[name]} for z in (0.05, -0.05))
    losses = [free.loglike - kf.fit_components(y, fit.model.components, x).loglike for x in shifts]
    assert sum(losses) == pytest.approx(0.05**2, rel=0.03)


@needs_jit
def test_the_sunspot_cycle_is_found_from_any_start():
    y = np.log(kf.datasets.load("sunspots").values + 1)
    fits = [kf.fit_components(y, {"level": kf.level(), "cycle": kf.cycle(s)}) for s in (3, 80)]
    assert fits[0].loglike == pytest.approx(fits[1].loglike, abs=1e-6)
    assert fits[0].params["cycle.period"] == pytest.approx(11, abs=0.3)
    for name in ("cycle.period", "cycle.damping"):
        shifts = ({name: fits[0].params[name] + z * fits[0].stderr[name]} for z in (0.1, -0.1))
        held = [kf.fit_components(y, fits[0].model.components, x) for x in shifts]
        assert sum(fits[0].loglike - x.loglike for x in held) == pytest.approx(0.01, rel=0.03)


@needs_jit
def test_a_trend_and_an_ar2_pass_their_local_optimum():
    y = scipy.signal.lfilter([1], [1, -1.15, 0.66, -0.34], noise(100, seed=8)).cumsum()
    for ar in ([1.5, -0.7], [0.5, 0.0]):
        assert kf.fit_components(y, {"t": kf.trend(), "c": kf.ARIMA(ar)}).loglike > -155.0


@needs_jit
def test_a_trend_with_a_constant_slope_has_no_standard_error_for_its_ma1():
    y = np.log(kf.datasets.load("air_passengers").values)
    parts = {"trend": kf.trend(level_var=1), "seasonal": kf.seasonal(12)}
    fit = kf.fit_components(y, parts)
    assert fit.params["trend.ma1"] == -1 and np.isnan(fit.stderr["trend.ma1"])
    assert kf.fit_components(y, parts, fit.params).loglike == pytest.approx(fit.loglike)
