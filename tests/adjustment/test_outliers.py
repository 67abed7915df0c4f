"""The statistics of outliers against dense least squares, and the search against X-13."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.adjustment.outliers import KINDS, Shock, critical_value, statistics
from tests import x13
from tests.benchmarks.workloads import m3
from tests.cases import needs_jit, noise

N = 40


def precision(model, observed):
    """The inverse covariance of the observed values, under a diffuse start."""
    delta = np.ones(1)
    for lag in [1] * model.d + [model.period] * model.seasonal_d:
        delta = np.convolve(delta, [1.0, *np.zeros(lag - 1), -1.0])
    stable = kf.ARIMA(model.ar, model.ma, 0, model.seasonal_ar, model.seasonal_ma, 0, model.period)
    D = scipy.linalg.convolution_matrix(delta, N, "valid")
    Q = D.T @ np.linalg.solve(scipy.linalg.toeplitz(stable.autocovariance(len(D) - 1)), D)
    gaps = ~observed
    return (Q - Q[:, gaps] @ np.linalg.solve(Q[gaps][:, gaps], Q[gaps]))[observed][:, observed]


@pytest.mark.parametrize("gaps", [[], [0, 1, 17], [2, 6, 20, 21, 39]])
@pytest.mark.parametrize(
    ("order", "season"),
    [((0, 1, 1), (0, 1, 1, 4)), ((2, 0, 0), (0, 0, 0, 4)), ((1, 1, 0), (1, 0, 0, 4))],
)
def test_one_pass_gives_the_t_of_every_kind_at_every_date(order, season, gaps):
    y, x = noise(N).cumsum(), np.cos(np.arange(N) ** 2.0)
    y[gaps] = np.nan
    observed = ~np.isnan(y)
    fit = kf.fit(y, order, season, exog=x)
    Q = precision(fit.model, observed)
    X = np.column_stack([np.ones(N), x] if fit.trend == "c" else [x])[observed]
    cov = np.linalg.inv(X.T @ Q @ X)
    Q = Q - Q @ X @ cov @ X.T @ Q
    expected = np.zeros((3, N))
    for k, t in np.ndindex(3, N):
        z = Shock(KINDS[k], t).signature(N, 4)[observed]
        if observed[t] and z @ Q @ z > 1e-9:
            expected[k, t] = z @ Q @ y[observed] / np.sqrt(z @ Q @ z)
    found = statistics(fit, 4)
    scale = abs(expected).max() / abs(found.candidates).max()
    assert_allclose(found.candidates * scale, expected, atol=1e-7)
    assert_allclose(found.cov, fit.sigma2 * cov, rtol=1e-7)
    assert 0.5 < scale / np.sqrt(fit.sigma2) < 1.5


@pytest.mark.parametrize("n", [12, 36, 144, 360, 780])
def test_the_thresholds_are_those_of_x13(n):
    facts = x13.run(noise(n), 4 if n < 36 else 12, "arima{model=(0 1 1)} outlier{}").facts
    assert critical_value(n) == pytest.approx(float(facts["aocrit"].split()[0]), abs=1e-8)


@pytest.mark.slow
@needs_jit
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_x13_finds_the_same_outliers_and_the_same_adjustment():
    both = either = compared = 0
    for y, _, period in m3("monthly", 24) + m3("quarterly", 14):
        airline = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, period), "log": True}
        ours = {(x.kind, x.position) for x in kf.seasonal_adjust(y, **airline).outliers}
        theirs = x13.outliers(y, period)
        both, either = both + len(ours & theirs), either + len(ours | theirs)
        plain = kf.seasonal_adjust(y, **airline, outliers=False)
        if tables := x13.seats(y, plain.fit.model):
            assert np.allclose(plain.adjusted.mean, tables["s11"], rtol=1e-9, atol=0)
            compared += 1
    assert both > 0.85 * either > 50 and compared > 50
