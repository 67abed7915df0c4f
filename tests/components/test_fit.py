"""Fits of unobserved components, against classic results and a search without derivatives."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import kfarma as kf
from kfarma.components.likelihood import ComponentsLikelihood
from tests.cases import needs_jit, noise


def test_the_nile():
    y = kf.datasets.load("nile").values
    fit = kf.fit_components(y, {"level": kf.level()})
    assert_allclose(
        [fit.params["level.sigma2"], fit.params["noise_var"]], [1469.1, 15098.6], atol=0.2
    )
    assert_allclose(
        [fit.loglike, kf.fit(y, (0, 1, 1)).loglike, fit.model.reduced_form().loglike(y)],
        -632.5456,
        atol=1e-4,
    )
    assert fit.converged and fit.nobs == 99
    assert_allclose(fit.residuals, fit.model.reduced_form().filter(y).innovations)
    assert_allclose(
        pickle.loads(pickle.dumps(fit)).forecast(1).mean, fit.extract()["level"].mean[-1]
    )
    for unit in (1e-9, 1e9):
        assert kf.fit_components(unit * y, {"level": kf.level()}).params[
            "noise_var"
        ] == pytest.approx(unit**2 * fit.params["noise_var"], rel=1e-4)


def test_a_variance_can_be_exactly_zero():
    y = noise(80, seed=1)
    fit = kf.fit_components(y, {"level": kf.level()})
    assert fit.converged and fit.params["level.sigma2"] == 0
    assert fit.params["noise_var"] == pytest.approx(y.var(ddof=1))
    assert fit.stderr["noise_var"] == pytest.approx(y.var(ddof=1) * np.sqrt(2 / 79), rel=1e-4)
    assert np.isnan(fit.stderr["level.sigma2"]) and "boundary" in fit.summary()


@needs_jit
@pytest.mark.parametrize("gaps", [[], [20, 55, 90]], ids=["complete", "gaps"])
@pytest.mark.parametrize("seed", [0, 3, 6, 7, 8, 11, 14, 18])
def test_rounding_leaves_no_tiny_variance(seed, gaps):
    y = kf.Components({"l": kf.level(0.3)}, 1.0).simulate(130, rng=seed)
    y[gaps] = np.nan
    parts = {"t": kf.trend(level_var=1), "s": kf.seasonal(12, harmonics=2)}
    fit = kf.fit_components(y, parts)
    tiny = [name for name in ("t.slope_var", "s.sigma2") if fit.params[name] < 1e-9]
    assert tiny and "boundary" in fit.summary()
    assert all(fit.params[name] == 0 and np.isnan(fit.stderr[name]) for name in tiny)
    assert np.isnan(fit.stderr["t.ma1"]) == ("t.slope_var" in tiny)


@needs_jit
def test_a_tiny_variance_that_the_data_need_is_kept():
    y = 1e-4 * noise(3000).cumsum().cumsum() + noise(3000, seed=1)
    fit = kf.fit_components(y, {"t": kf.trend()})
    assert 1e-9 < fit.params["t.sigma2"] < 1e-7 and fit.stderr["t.sigma2"] > 0


def test_roots_of_a_component_that_cancel_at_the_circle_have_no_standard_errors():
    y = kf.ARIMA().simulate(120, rng=11)
    fit = kf.fit_components(y, {"a": kf.ARIMA([0.95], [-0.99])}, {"noise_var": 0.0})
    assert np.isnan([fit.stderr["a.ar1"], fit.stderr["a.ma1"]]).all()
    assert "nearly cancel" in fit.summary() and fit.stderr["a.sigma2"] > 0


@needs_jit
@pytest.mark.parametrize(
    "fixed", [None, {"noise_var": 0.5, "cycle.ar2": -0.6}], ids=["free", "held"]
)
@pytest.mark.parametrize("gaps", [[], [3, 50, 51]], ids=["complete", "gaps"])
def test_coefficients_reach_the_maximum(fixed, gaps):
    y = (
        kf.level(0.2).simulate(200, 1)
        + kf.ARIMA([1.0, -0.6]).simulate(200, 2)
        + 0.7 * noise(200, gaps)
    )
    fit = kf.fit_components(y, {"level": kf.level(), "cycle": kf.ARIMA([0.5, -0.2])}, fixed)
    free = [name for name in fit.params if name not in (fixed or {})]

    def minus_loglike(x):
        level, cycle, noise_var, *ar = (dict(fit.params) | dict(zip(free, x, strict=True))).values()
        return -kf.Components(
            {"a": kf.level(abs(level)), "b": kf.ARIMA(ar, sigma2=abs(cycle))}, abs(noise_var)
        ).loglike(y)

    at = np.array([fit.params[name] for name in free])
    assert (
        optimize.minimize(minus_loglike, at * 1.05, method="Nelder-Mead").fun > -fit.loglike - 1e-6
    )
    steps = 1e-4 * np.eye(at.size)
    hessian = (
        np.array(
            [
                [
                    sum(i * j * minus_loglike(at + i * a + j * b) for i in (1, -1) for j in (1, -1))
                    for a in steps
                ]
                for b in steps
            ]
        )
        / 4e-8
    )
    assert_allclose(
        [fit.stderr[name] for name in free], np.sqrt(np.linalg.inv(hessian).diagonal()), rtol=1e-3
    )


@needs_jit
@pytest.mark.filterwarnings("ignore::kfarma.ConvergenceWarning", "ignore:.*on a unit root")
def test_the_optimum_does_not_depend_on_the_given_coefficients():
    y = kf.datasets.load("bj_sales").values[:, 0]
    fits = [
        kf.fit_components(y, {"t": kf.level(), "c": kf.ARIMA(ar)})
        for ar in ([0.5, -0.1], [1.3, -0.4])
    ]
    assert fits[0].loglike == pytest.approx(fits[1].loglike, abs=1e-3)


def test_the_differenced_route_of_components_equals_the_general_filter(monkeypatch):
    parts = {
        "trend": kf.trend(level_var=1),
        "seasonal": kf.seasonal(3),
        "a": kf.ARIMA([0.5]),
        "b": kf.ARIMA([0.2], [0.3]),
    }
    evaluate = ComponentsLikelihood.evaluate

    def both(self, x, raw, concentrate):
        x = np.append(
            1e6 * x[:6], x[6:]
        )  # so large that the product of the variances must be rescaled
        quick, general = (
            evaluate(route, x, raw, concentrate)
            for route in (self, self._replace(differenced=None))
        )
        assert_allclose(np.hstack(quick), np.hstack(general), atol=1e-10)
        raise InterruptedError  # one point is enough

    monkeypatch.setattr(ComponentsLikelihood, "evaluate", both)
    with pytest.raises(InterruptedError):
        kf.fit_components(noise(25), parts, exog=noise(25, seed=1))


@needs_jit
def test_outer_gaps_do_not_change_a_fit():
    y = noise(80).cumsum().cumsum() + noise(80, seed=1)
    padded = np.concatenate([np.full(3000, np.nan), y, np.full(5, np.nan)])
    plain, found = (kf.fit_components(x, {"trend": kf.trend()}) for x in (y, padded))
    assert_allclose(
        [found.loglike, *found.params.values()], [plain.loglike, *plain.params.values()]
    )
