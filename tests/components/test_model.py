"""Unobserved components against dense conditioning and classic results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from tests import dense
from tests.cases import noise

N = 36
SPECS = {
    "trend": {"ma": [-0.4], "d": 2, "sigma2": 0.05},
    "seasonal": {"unstable": [1, 1, 1, 1], "sigma2": 0.3},
    "cycle": {"ar": [0.9, -0.5], "ma": [0.3], "mean": 2.0},
    "blip": {"sigma2": 0.2},
}


def model_of(spec):
    rest = {key: value for key, value in spec.items() if key != "unstable"}
    return kf.ARIMA(
        **rest | ({"ar": np.negative(spec["unstable"][1:])} if "unstable" in spec else {})
    )


def joint(specs, noise_var, n=N):
    """The distribution of y, then of each component in turn."""
    parts = [dense.arima(n, **spec) for spec in [*specs.values(), {"sigma2": 1.0}]]
    parts[-1].root *= np.sqrt(noise_var)
    mix = np.kron(np.vstack([np.ones(len(parts)), np.eye(len(parts))]), np.eye(n))
    root, diffuse = (
        mix @ linalg.block_diag(*(getattr(p, key) for p in parts)) for key in ("root", "diffuse")
    )
    return dense.Gaussian(mix @ np.concatenate([p.mean for p in parts]), root, diffuse)


def given(reference, y, n=N):
    z = np.append(y, np.full(reference.mean.size - y.size, np.nan))
    mean, cov = reference.given(z)
    return mean.reshape(-1, n), cov.diagonal().reshape(-1, n), z


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("noise_var", [0.0, 0.7])
@pytest.mark.parametrize("gaps", [[], [0, 2, 15, 16, 17, 31]], ids=["complete", "gaps"])
def test_everything_equals_dense_conditioning(noise_var, gaps):
    model = kf.Components({name: model_of(spec) for name, spec in SPECS.items()}, noise_var)
    y, reference = noise(32, gaps), joint(SPECS, noise_var)
    (mean, variance, z), found = given(reference, y), model.extract(y)
    same([model.loglike(y), model.reduced_form().loglike(y)], reference.loglike(z))
    early = given(reference, y[:13])
    for i, name in enumerate(SPECS, 1):
        same([found[name].mean, found[name].stderr ** 2], [mean[i, :32], variance[i, :32]])
        forecast = model.forecast(y, 4, component=name)
        same([forecast.mean, forecast.stderr**2], [mean[i, 32:], variance[i, 32:]])
        lagged, path = model.extract(y, lag=2)[name], model.revisions(y, 10, name)
        same(
            [[lagged.mean[10], lagged.stderr[10] ** 2], [path.mean[2], path.stderr[2] ** 2]],
            [[early[0][i, 10], early[1][i, 10]]] * 2,
        )
    same(model.forecast(y, 4).stderr ** 2, variance[0, 32:])
    same(found.signal.mean + found.noise.mean, mean[0, :32])
    same(found.adjusted().mean, (mean[0] - mean[2])[:32])
    removal = np.eye(N, z.size) - np.eye(N, z.size, 2 * N)
    same(
        found.adjusted().stderr ** 2, (removal @ reference.given(z)[1] @ removal.T).diagonal()[:32]
    )


@pytest.mark.parametrize("smoothing", [10, 1600, 129600])
def test_hodrick_prescott(smoothing):
    y, second = np.log(kf.datasets.load("air_passengers").values), np.diff(np.eye(144), 2, axis=0)
    inverse = np.linalg.inv(np.eye(144) + smoothing * second.T @ second)
    found = kf.Components({"trend": kf.trend(1 / smoothing)}, 1.0).extract(y)["trend"]
    same([found.mean, found.stderr**2], [inverse @ y, inverse.diagonal()])
    freq = np.array([0.01, 0.1, 0.4])
    response = (
        kf.Components({"trend": kf.trend(1 / smoothing)}, 1.0)
        .weights("trend", 1500)
        .frequency_response(freq)
    )
    same(response, 1 / (1 + 16 * smoothing * np.sin(np.pi * freq) ** 4))


@pytest.mark.parametrize("lead", [-3, -1, 0, 1, 5])
@pytest.mark.parametrize("name", ["level", "cycle"])
def test_steady_weights_are_the_limit_of_the_smoother(lead, name):
    model = kf.Components({"level": kf.level(0.5), "cycle": kf.ARIMA([0.5, -0.6], [0.3])}, 1.0)
    y, weights, freq = noise(500), model.weights(name, lead, 200), np.array([0.0, 0.13, 0.5])
    found = model.extract(np.where(np.arange(500) <= 250 + lead, y, np.nan))[name]
    same(
        [weights.weights @ y[250 - weights.lags], weights.error_var],
        [found.mean[250], found.stderr[250] ** 2],
    )
    same(weights.error_var - weights.revision_var, model.extract(y)[name].stderr[250] ** 2)
    same(
        weights.frequency_response(freq),
        np.exp(-2j * np.pi * np.outer(freq, weights.lags)) @ weights.weights,
    )


def test_the_local_linear_trend():
    y, trend = noise(30), kf.StateSpace([[1, 1], [0, 1]], [1, 0], np.diag([0.7, 0.2]), 1.0)
    same(
        kf.Components({"trend": kf.trend(0.2, level_var=0.7)}, 1.0).extract(y)["trend"].mean,
        trend.smooth(y).states[:, 0],
    )


@pytest.mark.parametrize(
    ("parts", "differences"),
    [
        ({"a": kf.trend(), "b": kf.seasonal(12)}, (1, 1, 12)),
        ({"a": kf.level(), "b": kf.ARIMA(seasonal_d=1, period=4)}, (0, 1, 4)),
        ({"a": kf.ARIMA([0.5]), "b": kf.ARIMA([0.5], [2.0], mean=1.0)}, (0, 0, 0)),
        ({"a": kf.trend(0.0), "b": kf.seasonal(3, 0.0)}, (1, 1, 3)),
        ({"a": kf.ARIMA([1.1]), "b": kf.ARIMA([1.1], d=1)}, (1, 0, 0)),
        ({"a": kf.ARIMA()}, (0, 0, 0)),
    ],
)
def test_the_reduced_form_has_the_same_likelihood(parts, differences):
    model, y = kf.Components(parts, 0.5), noise(60, [1, 30])
    reduced = model.reduced_form()
    assert (reduced.d, reduced.seasonal_d, reduced.period) == differences
    same(reduced.loglike(y), model.loglike(y))


def test_a_shared_factor_is_named_and_never_looks_identified():
    specs = {"trend": {"d": 1}, "seasonal": {"seasonal_d": 1, "period": 4}, "cycle": {"ar": [0.5]}}
    parts, y = {name: model_of(spec) for name, spec in specs.items()}, noise(N, [5])
    model, (mean, variance, z) = kf.Components(parts, 1.0), given(joint(specs, 1.0), y)
    with pytest.warns(
        kf.IdentificationWarning, match="'trend' and 'seasonal' share the unstable factor 1 - B,"
    ):
        found, started = (
            model.extract(y),
            kf.Components(parts, 1.0, initial_cov=1.0).extract(noise(200)),
        )
    same(model.loglike(y), joint(specs, 1.0).loglike(z))
    same([found[name].stderr ** 2 for name in specs], variance[1:4])
    same(
        [found.signal.mean, found.signal.stderr**2],
        [mean[0] - mean[4], np.where(np.isnan(y), variance[0] - 1, variance[4])],
    )
    assert np.isinf(
        [*found.adjusted().stderr, *model.forecast(y, 2, component="trend").stderr]
    ).all()
    assert np.isfinite(found.adjusted("trend", "seasonal").stderr).all()
    assert (
        np.isinf(model.weights("trend").error_var)
        and np.isinf(model.revisions(y, 9, "trend").stderr).all()
    )
    assert (np.diff(started["trend"].stderr[20:]) > 0).all()


def test_the_plot_and_the_table(figures):
    y = np.log(kf.datasets.load("air_passengers").to_pandas())
    found = kf.Components(
        {"trend": kf.trend(1e-4), "seasonal": kf.seasonal(12, 1e-4)}, 1e-3
    ).extract(y)
    axes = found.plot()
    assert [ax.get_ylabel() for ax in axes] == ["signal", "trend", "seasonal"]
    assert_allclose(axes[2].lines[0].get_ydata(), found.to_frame()["seasonal", "mean"].loc[y.index])
    figures.gcf().canvas.draw()
