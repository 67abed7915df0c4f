"""kf.fit against R, dense algebra and simulation."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import kfarma as kf
from kfarma.arima.model import arguments_of
from kfarma.fitting import information
from tests import dense
from tests.cases import REFERENCE, needs_jit, noise, reference

AIRLINE = (0, 1, 1), (0, 1, 1, 12)
# With kappa = 1e10, rounding spoils R's numerical Hessian for this series: the file has 0.1734 for
# sma1. These are R's standard errors on the differenced data; its default kappa gives them too.
R_ON_DIFFERENCES = {"us_accidental_deaths": [0.1228055, 0.1783631]}
AIR = np.log(kf.datasets.load("air_passengers").values)


@pytest.mark.parametrize(
    "case", reference("r_arima.json"), ids=lambda case: f"{case['series']}{case['order']}"
)
def test_matches_r(case):
    if case["series"] == "air_passengers_gaps":
        y = np.genfromtxt(REFERENCE / "air_passengers_gaps.csv", delimiter=",", skip_header=1)[:, 1]
    else:
        y = kf.datasets.load(case["series"]).values
    years = np.arange(1875 - 1920, 1985 - 1920)
    exog, future = ({"year": years[:98]}, years[98:]) if "exog" in case else (None, None)
    fit = kf.fit(np.log(y) if case["log"] else y, case["order"], case["seasonal_order"], exog)
    assert fit.converged and fit.nobs == case["nobs"]
    assert fit.loglike == pytest.approx(case["loglik"], abs=1e-4)
    assert fit.aic == pytest.approx(case["aic"], abs=2e-4)
    assert list(fit.params) == [name.replace("intercept", "mean") for name in case["coef"]]
    assert_allclose(list(fit.params.values()), list(case["coef"].values()), atol=1e-3)
    stderr = R_ON_DIFFERENCES.get(case["series"], list(case["se"].values()))
    assert_allclose(list(fit.stderr.values()), stderr, rtol=0.02)
    forecast = fit.forecast(12, future)
    assert_allclose(
        [forecast.mean, forecast.stderr], [case["forecast"], case["forecast_se"]], rtol=1e-3
    )


@pytest.mark.parametrize("gaps", [[], [0, 2, 17, 30, 31]], ids=["complete", "gaps"])
@pytest.mark.parametrize("d", [0, 1])
def test_the_optimum_and_its_covariance_are_those_of_the_dense_likelihood(gaps, d):
    x, time = noise(70, seed=5), np.arange(1, 71)
    y = kf.ARIMA([0.6], [0.3], d).simulate(70, rng=1) + 2 * x + 0.1 * time
    y[gaps] = np.nan
    fit = kf.fit(y, (1, d, 1), exog=x, trend="t")

    def loglike(v):
        *coef, drift, beta, log_sigma2 = v
        spec = {
            "ar": coef[:1],
            "ma": coef[1:2],
            "d": d,
            "mean": sum(coef[2:]),
            "sigma2": np.exp(log_sigma2),
        }
        return dense.arima(70, **spec).loglike(y - drift * time - beta * x)

    at = np.array([*fit.params.values(), np.log(fit.sigma2)])
    steps = 1e-3 * np.diag([*fit.stderr.values(), 0.2])
    assert loglike(at) == pytest.approx(fit.loglike, abs=1e-8)
    assert_allclose([loglike(at + h) - loglike(at - h) for h in steps], 0, atol=1e-6)
    hessian = np.array(
        [
            [
                loglike(at + a - b)
                + loglike(at - a + b)
                - loglike(at + a + b)
                - loglike(at - a - b)
                for a in steps
            ]
            for b in steps
        ]
    )
    cov = (steps @ np.linalg.inv(hessian / 4) @ steps)[:-1, :-1]
    scale = np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
    assert_allclose(fit.cov_params / scale, cov / scale, atol=1e-3)


@needs_jit
def test_intervals_cover_95_percent():
    truth, rng, hits = (
        kf.ARIMA([0.5], [0.3], seasonal_ma=[-0.5], seasonal_d=1, period=4),
        np.random.default_rng(0),
        [],
    )
    for _ in range(600):
        y = truth.simulate(308, rng)
        fit = kf.fit(y[:300], (1, 0, 1), (0, 1, 1, 4))
        forecast = fit.forecast(8)
        z = (np.array(list(fit.params.values())) - [0.5, 0.3, -0.5]) / list(fit.stderr.values())
        hits.append(
            [*(abs(z) < 1.96), *((forecast.lower < y[300:]) & (y[300:] < forecast.upper))[[0, 7]]]
        )
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.027)  # three standard errors


@needs_jit
def test_several_starts_find_the_optimum_that_a_global_search_finds():
    for seed in range(5):
        y = noise(60, seed=seed)

        def minus_loglike(v, y=y):
            return -kf.fit(y, (1, 0, 1), fixed={"ar1": v[0], "ma1": v[1]}).loglike

        best = optimize.brute(
            minus_loglike, [(-0.99, 0.99), (-1, 1)], Ns=21, finish=None, full_output=True
        )[1]
        assert kf.fit(y, (1, 0, 1)).loglike >= -best - 1e-9


def test_held_parameters():
    y = kf.datasets.load("lh").values
    sparse = kf.fit(y, (3, 0, 0), fixed={"ar2": 0.0, "mean": 2.4})
    best = optimize.minimize(
        lambda v: -dense.arima(48, ar=[v[0], 0, v[1]], mean=2.4, sigma2=v[2] ** 2).loglike(y),
        [0.5, 0, 0.4],
        method="Nelder-Mead",
    )
    assert sparse.loglike == pytest.approx(-best.fun, abs=1e-5) and sparse.converged
    assert (sparse.params["ar2"], sparse.stderr["ar2"], sparse.model.mean) == (0.0, 0.0, 2.4)
    assert sparse.aic == pytest.approx(2 * 3 - 2 * sparse.loglike)
    assert "fixed" in sparse.summary()
    assert kf.fit(y, (2, 0, 0), fixed={"ar1": 1.4}).params["ar2"] < -0.4
    assert kf.fit(y, (0, 1, 1), fixed={"ma1": -1.0}).converged


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e8)])
@pytest.mark.parametrize("order", [(1, 0, 1), (0, 1, 1)])
@pytest.mark.parametrize("gaps", [[], [1, 40]], ids=["complete", "gaps"])
def test_units_do_not_matter(factor, shift, order, gaps):
    y, x = kf.datasets.load("lake_huron").values.copy(), noise(98)
    y[gaps] = np.nan
    plain, moved = (
        kf.fit(y, order, exog=x),
        kf.fit(factor * y + shift, order, exog=x / factor + shift),
    )
    assert moved.loglike + moved.nobs * np.log(factor) == pytest.approx(plain.loglike, abs=1e-5)
    for values in ("params", "stderr"):
        a, b = getattr(moved, values), getattr(plain, values)
        assert_allclose([a["ma1"], a["x1"] / factor**2], [b["ma1"], b["x1"]], rtol=1e-4)
    assert_allclose(
        (moved.forecast(2, np.zeros(2) + shift).mean - shift) / factor,
        plain.forecast(2, [0, 0]).mean,
    )


def test_a_model_with_no_coefficients():
    y = noise(30).cumsum()
    fit = kf.fit(y, (0, 1, 0))
    assert fit.params == {} and fit.converged and "no coefficients" in fit.summary()
    assert_allclose(fit.forecast(3).stderr ** 2, np.mean(np.diff(y) ** 2) * np.arange(1, 4))
    assert_allclose(kf.fit(y, (0, 1, 0), trend="t").params["drift"], np.diff(y).mean())


@pytest.mark.parametrize(
    ("y", "order", "seasonal"),
    [
        (np.arange(60.0), (6, 0, 0), None),
        (np.arange(60.0), (5, 1, 0), None),
        (np.arange(60.0) + 1e-6 * noise(60), (4, 0, 2), None),
        (np.sin(np.arange(80.0)), (3, 0, 1), None),
        (np.eye(50)[20], (2, 0, 2), None),
        (np.eye(50)[49], *AIRLINE),
        (AIR[:16], *AIRLINE),
        (np.array([3, 1, 4, 1, 5, 9, 2, 6]), (1, 0, 1), None),
        (noise(3000).cumsum().cumsum(), (2, 0, 0), None),
    ],
    ids=[
        "line",
        "differenced line",
        "nearly a line",
        "sine",
        "spike",
        "last spike",
        "barely enough",
        "integers",
        "undifferenced",
    ],
)
def test_awkward_series_give_a_sound_fit(y, order, seasonal):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = kf.fit(y, order, seasonal)
    assert [w.category for w in caught] == [kf.ConvergenceWarning] * (not fit.converged)
    forecast, again = fit.forecast(3), pickle.loads(pickle.dumps(fit))
    assert np.isfinite([fit.loglike, *forecast.mean, *forecast.stderr]).all()
    assert abs(forecast.mean - y[-1]).max() <= 3 * np.ptp(y)
    assert again.model.loglike(y) == pytest.approx(fit.loglike, abs=1e-4)
    assert np.isfinite(list(fit.stderr.values())).all() or "undefined" in fit.summary()


def test_a_root_on_the_circle_is_reported():
    fit = kf.fit(noise(100, seed=1), (1, 1, 1))
    assert fit.converged and fit.params["ma1"] == pytest.approx(-1, abs=information.ON_CIRCLE)
    assert np.isnan(fit.stderr["ma1"]) and fit.stderr["ar1"] == pytest.approx(0.1, rel=0.1)
    assert "root on the unit circle" in fit.summary()


@pytest.mark.parametrize(
    ("seed", "gaps"),
    [(0, []), (0, [20, 55, 90]), (49, [20, 55, 90]), (1, [])],
    ids=["AR on the circle", "gaps", "both just inside", "MA on the circle"],
)
def test_seasonal_roots_that_cancel_at_the_circle_have_no_standard_errors(seed, gaps):
    y = kf.ARIMA(ar=[0.8]).simulate(120, rng=seed)
    y[gaps] = np.nan
    fit = kf.fit(y, (1, 0, 0), (1, 0, 1, 12), trend="n")
    assert np.isnan([fit.stderr["sar1"], fit.stderr["sma1"]]).all()
    assert "nearly cancel" in fit.summary() and "differenc" not in fit.summary()
    held = {name: fit.params[name] for name in ("sar1", "sma1")}
    given = kf.fit(y, (1, 0, 0), (1, 0, 1, 12), trend="n", fixed=held)
    assert fit.stderr["ar1"] == pytest.approx(given.stderr["ar1"], rel=1e-3)


def test_ordinary_roots_that_cancel_at_the_circle_have_no_standard_errors():
    y = 5 + noise(120)  # the pair carries the mean
    fit = kf.fit(y, (1, 0, 1), exog={"x": noise(120, seed=1)}, trend="n")
    assert np.isnan([fit.stderr["ar1"], fit.stderr["ma1"]]).all()
    assert "AR and MA factors have roots that nearly cancel" in fit.summary()
    assert fit.stderr["x"] == pytest.approx(120**-0.5, rel=0.25)


def test_a_root_keeps_its_standard_error_if_its_partner_is_held_or_far():
    y = kf.ARIMA(ar=[0.8]).simulate(120, rng=1)
    assert kf.fit(y, (1, 0, 0), (1, 0, 1, 12), trend="n", fixed={"sma1": -1.0}).stderr["sar1"] > 0
    assert np.isfinite(kf.fit(np.diff(AIR), (0, 0, 1), (1, 0, 1, 12)).cov_params).all()


def test_a_fit_that_reaches_no_maximum_says_so():
    """A sine follows an AR(2) with roots on the circle exactly, so its likelihood has no bound."""
    with pytest.warns(kf.ConvergenceWarning):
        assert not kf.fit(np.sin(np.arange(80.0)), (3, 0, 1)).converged


def test_append_equals_filtering_the_whole_series():
    x, y = noise(146), AIR.copy()
    y[130] = np.nan
    first = kf.fit(y[:120], (1, 1, 0), exog=x[:120], trend="t")
    longer = first.append(y[120:143], x[120:143]).append(y[143], x[143])
    effect = first.params["drift"] * np.arange(1, 147) + first.params["x1"] * x
    whole = first.model.filter(y - effect[:144])
    assert (longer.params, longer.stderr, longer.nobs, first.nobs) == (
        first.params,
        first.stderr,
        142,
        119,
    )
    assert longer.loglike == pytest.approx(whole.loglike)
    assert_allclose(longer.residuals, whole.innovations)
    assert_allclose(longer.fitted, whole.predicted + effect[:144])
    expected = first.model.forecast(y - effect[:144], 2).mean + effect[144:]
    assert_allclose(longer.forecast(2, x[144:]).mean, expected)
    assert_allclose(
        longer.forecast_paths(2, 20_000, x[144:], rng=0).mean(axis=1), expected, atol=0.005
    )
    assert longer.smooth().interpolated[130] == pytest.approx(
        first.model.smooth(y - effect[:144]).interpolated[130] + effect[130]
    )


def test_criteria_and_ljung_box():
    fit = kf.fit(AIR, *AIRLINE)
    assert_allclose([fit.aicc - fit.aic, fit.bic - fit.aic], [24 / 127, 3 * (np.log(131) - 2)])
    test, peer = (
        fit.ljung_box(20),
        acorr_ljungbox(fit.standardized_residuals[13:], [20], model_df=2),
    )
    assert_allclose([test.statistic, test.pvalue, test.df], [*peer.iloc[0], 18])
    assert np.isnan(fit.residuals[:13]).all() and np.mean(
        fit.standardized_residuals[13:] ** 2
    ) == pytest.approx(1)
    forecast = fit.forecast(1, level=0.8)
    assert forecast.upper - forecast.mean == pytest.approx(stats.norm.ppf(0.9) * forecast.stderr)


def test_the_summary_escapes_names_and_pickles():
    fit = kf.fit(noise(40, [3, 9]), (1, 0, 0), exog={"<b>x</b>": noise(40, seed=1)})
    summary = pickle.loads(pickle.dumps(fit)).summary()
    assert "<b>x</b>" in summary and "2 missing" in summary and repr(summary) == summary
    assert "&lt;b&gt;x" in summary._repr_html_() and "<b>" not in summary._repr_html_()
    with pytest.raises(TypeError, match="cannot be changed"):
        fit.params["ar1"] = 0


def test_plots_draw_the_results_on_the_given_axes(figures):
    fit, ax = kf.fit(AIR, *AIRLINE), figures.subplots()[1]
    forecast = fit.forecast(12)
    assert forecast.plot(ax) is ax
    assert_allclose(
        ax.lines[-1].get_xydata(), np.column_stack([np.arange(144, 156), forecast.mean])
    )
    grid = figures.subplots(2, 2)[1]
    assert (fit.plot_diagnostics(grid) == grid).all()
    roots = grid[1, 1].lines[-1].get_xydata() @ [1, 1j]
    assert_allclose(
        np.poly(roots).real, dense.polynomials(**arguments_of(fit.model))[1], atol=1e-12
    )
    figures.gcf().canvas.draw()


@needs_jit
def test_period_365():
    y = kf.ARIMA([0.3], [-0.5], 1, (), [-0.6], 1, 365).simulate(3650, rng=0)
    fit = kf.fit(y, (1, 1, 1), (0, 1, 1, 365))
    z = linalg.solve_triangular(
        np.linalg.cholesky(fit.cov_params),
        np.subtract(list(fit.params.values()), [0.3, -0.5, -0.6]),
        lower=True,
    )
    assert fit.converged and z @ z < stats.chi2.ppf(0.999, 3)


@pytest.mark.parametrize("every", [2, 3, 7])
def test_no_two_neighbours_observed(every):
    fit = kf.fit(np.where(np.arange(144) % every, np.nan, AIR), (1, 0, 0))
    assert fit.loglike == pytest.approx(kf.fit(AIR[::every], (1, 0, 0)).loglike, abs=1e-6)


def test_the_first_change_of_a_regressor_that_is_held_at_zero_warns():
    y = np.random.default_rng(0).normal(size=40)
    fit = kf.fit(y, exog={"promo": np.zeros(40)}, fixed={"promo": 0.0})
    with pytest.warns(kf.DataWarning, match="changes 'promo', which was always 0"):
        changed = fit.forecast(2, {"promo": [0, 1]})
    assert changed.mean.tolist() == fit.forecast(2, {"promo": [0, 0]}).mean.tolist()
