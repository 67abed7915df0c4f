"""Vector ARMA models against a block-Toeplitz Gaussian and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VARMAX

import kfarma as kf
from kfarma.data.series import Data
from kfarma.fitting import regressors
from kfarma.varma.fit import free_variables
from kfarma.varma.likelihood import set_up
from kfarma.varma.model import spectral_radius
from kfarma.varma.parameters import Parameters, Variables
from tests import dense
from tests.cases import needs_jit, noise, varma, varmax_params

pytestmark = pytest.mark.filterwarnings("ignore:Estimation of VARMA")
each_order = pytest.mark.parametrize("order", [(1, 0), (0, 1), (1, 1), (2, 1), (1, 2)], ids=str)


def ragged(y, share=0.15):
    y = np.where(np.random.default_rng(1).random(y.shape) < share, np.nan, y)
    y[7] = np.nan
    return y


def block_toeplitz(model, n):
    """From the spectrum on a fine grid."""
    k = len(model.cov)
    z = np.exp(-2j * np.pi * np.arange(2048) / 2048)[:, None, None]
    phi, theta = (
        np.eye(k) + sign * sum(c * z**lag for lag, c in enumerate(x, 1)) + 0 * z
        for sign, x in ((-1, model.ar), (1, model.ma))
    )
    psi = np.linalg.solve(phi, theta)
    gamma = np.fft.ifft(psi @ model.cov @ psi.conj().transpose(0, 2, 1), axis=0).real
    cov = np.block([[gamma[i - j] for j in range(n)] for i in range(n)])
    return dense.Gaussian(np.tile(model.mean, n), np.linalg.cholesky(cov), np.zeros((n * k, 0)))


@each_order
@pytest.mark.parametrize("share", [0, 0.15])
def test_equals_the_dense_gaussian_and_varmax(order, share):
    model = varma(3, *order)
    y = ragged(model.simulate(90, rng=0), share)
    reference = block_toeplitz(model, 93)
    z = np.append(y, np.full(9, np.nan))
    peer = VARMAX(y, order=order, tolerance=0).loglike(varmax_params(model))
    assert_allclose(model.loglike(y), [reference.loglike(z), peer], atol=1e-8, rtol=0)
    (mean, cov) = reference.given(z)
    forecast = model.forecast(y, 3)
    smoothed = model.smooth(y)
    assert_allclose(np.append(smoothed.interpolated, forecast.mean), mean, atol=1e-8)
    assert_allclose(
        np.append(smoothed.interpolated_var, forecast.stderr**2), cov.diagonal(), atol=1e-8
    )
    assert_allclose(forecast.cov[-1], cov[-3:, -3:], atol=1e-8)
    assert share or model.filter(y).collapsed_at < 60


@pytest.mark.parametrize("ar", [0.6, 1.0, 1.05])
def test_one_dimension_is_arima(ar):
    y = noise(40, [4])
    single = kf.ARIMA([ar], [0.3, 0.2], mean=1.0, sigma2=2.0)
    vector = kf.VARMA([[[ar]]], [0.3, 0.2], [[2.0]], [1.0])
    assert vector.loglike(y[:, None]) == pytest.approx(single.loglike(y), abs=1e-9)
    assert_allclose(vector.impulse_response(5).ravel(), single.impulse_response(5))


def test_simulation_and_impulse_responses():
    model = varma(2, 2, 1)
    rng = np.random.default_rng(0)
    reference = block_toeplitz(model, 3)
    white = np.linalg.solve(
        reference.root,
        np.array([model.simulate(3, rng).ravel() - reference.mean for _ in range(3000)]).T,
    )
    assert_allclose(white @ white.T / 3000, np.eye(6), atol=0.09)
    weights = model.impulse_response(200, orthogonal=True)
    assert_allclose(weights[0], np.linalg.cholesky(model.cov))
    assert_allclose(
        np.einsum("hij,hkj", weights[1:], weights[:-1]),
        (reference.root @ reference.root.T)[2:4, :2],
    )


@each_order
@pytest.mark.parametrize(
    "held", [{}, {"cov[b,a]": 0.1, "x1[a]": 0.3, "ar1[a,b]": 0.1}], ids=["free", "held"]
)
def test_the_gradient_is_exact(order, held):
    y = ragged(varma(2, 1, 1).simulate(60, rng=0))
    design = regressors.build(Data(y), noise(60), "t", 0)
    likelihood = set_up(y, ("a", "b"), design, order, held).likelihood
    x = (0.2 if held else 0.4) * noise(likelihood.variables.is_free.sum())
    slopes = [
        (likelihood.objective(x + h)[0] - likelihood.objective(x - h)[0]) / 2e-6
        for h in 1e-6 * np.eye(x.size)
    ]
    assert_allclose(likelihood.objective(x)[1], slopes, atol=1e-7)


def test_any_variables_give_a_stationary_and_invertible_model():
    variables = Variables(3, 3, 2, np.full(54, np.nan))
    for seed in range(10):
        x = 1.5 * noise(54, seed=seed)
        ar, ma, _, _ = variables.unflatten(variables.natural(x)[0])
        assert spectral_radius(ar) < 1 and spectral_radius(-ma) < 1
        assert_allclose(free_variables(ar).ravel(), x[:27], atol=1e-5)


@needs_jit
@pytest.mark.filterwarnings("error::kfarma.IdentificationWarning")
@pytest.mark.parametrize(
    ("k", "order", "share"), [(3, (1, 1), 0), (2, (2, 0), 0.1), (2, (0, 1), 0), (2, (1, 1), 0.1)]
)
def test_parameters_are_recovered_within_their_standard_errors(k, order, share):
    model = varma(k, *order)
    units = np.array([1e-4, 1.0, 1e5])[:k]
    fit = kf.fit_varma(ragged(model.simulate(1500, rng=2), share) * units, order)
    ratios = units[:, None] / units
    truth = Parameters(
        model.ar * ratios, model.ma * ratios, model.mean * units, model.cov * np.outer(units, units)
    ).vector()
    stderr = np.array(list(fit.stderr.values()))
    z = (np.array(list(fit.params.values())) - truth) / stderr
    distance = z @ np.linalg.solve(fit.cov_params / np.outer(stderr, stderr), z)
    assert fit.converged and stats.chi2.ppf(0.001, z.size) < distance < stats.chi2.ppf(
        0.999, z.size
    )


def test_one_dimension_fits_like_arima():
    y = kf.datasets.load("lh").values
    vector = kf.fit_varma(y, (1, 1))
    single = kf.fit(y, (1, 0, 1))
    assert_allclose([vector.loglike, vector.aic], [single.loglike, single.aic], atol=1e-5)
    assert_allclose(list(vector.stderr.values())[:3], list(single.stderr.values()), rtol=5e-3)


@needs_jit
def test_cancelling_factors_warn():
    with pytest.warns(kf.IdentificationWarning, match="poorly identified"):
        fit = kf.fit_varma(noise((300, 2)), (1, 1))
    assert not fit.well_identified and "poorly identified" in fit.summary()


def test_names_and_dates_carry_through(figures):
    frame = pd.DataFrame(
        varma(2, 1, 0).simulate(60, rng=0),
        pd.period_range("2000Q1", periods=60, freq="Q"),
        ["gdp", "cpi"],
    )
    fit = kf.fit_varma(frame, (1, 0))
    assert fit.params["ar1[gdp,cpi]"] == fit.model.ar[0, 0, 1] and "mean[cpi]" in fit.summary()
    assert fit.model.smooth(frame).names == fit.model.filter(frame).names == ("gdp", "cpi")
    assert (
        fit.forecast(2).to_frame()["cpi", "mean"][pd.Period("2015Q2")] == fit.forecast(2).mean[1, 1]
    )
    assert [ax.get_ylabel() for ax in fit.forecast(2).plot()] == ["gdp", "cpi"]
    ax = fit.plot_impulse_response(5, orthogonal=True)[1, 0]
    assert ax.get_ylabel() == "response of cpi"
    assert_allclose(
        ax.lines[-1].get_ydata(), fit.model.impulse_response(5, orthogonal=True)[:, 1, 0]
    )
    assert_allclose(
        fit.residuals[1],
        frame.iloc[1] - fit.model.mean - fit.model.ar[0] @ (frame.iloc[0] - fit.model.mean),
    )


@needs_jit
def test_series_that_are_never_observed_together():
    model = varma(2, 1, 0)
    y = model.simulate(400, rng=0)
    y[::2, 0] = y[1::2, 1] = np.nan
    assert kf.fit_varma(y).loglike > model.loglike(y)


def test_given_shocks_are_convolved_with_the_responses():
    model, shocks = varma(3, 2, 2), np.random.default_rng(0).standard_normal((9, 3))
    responses = model.impulse_response(9)
    expected = [sum(responses[j] @ shocks[t - j] for j in range(t + 1)) for t in range(9)]
    assert_allclose(model.simulate(9, shocks=shocks), model.mean + expected)
    with pytest.raises(ValueError, match=r"shocks must have shape \(9, 3\)"):
        model.simulate(9, shocks=shocks.T)
