"""The likelihood of far more series than states, which is computed from a few that replace them."""

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import kfarma as kf
from kfarma.statespace import filtering


def factor_model(rng, m, p):
    T, Z, H = (rng.normal(size=shape) for shape in [(m, m), (p, m), (m, m)])
    T *= 0.9 / abs(np.linalg.eigvals(T)).max()
    return T, Z, H @ H.T, rng.uniform(0.1, 2.0, p)


def dense_loglike(T, Z, Q, variances, mean, y):
    P = scipy.linalg.solve_discrete_lyapunov(T, Q)

    def block(lag):
        return Z @ np.linalg.matrix_power(T, lag) @ P @ Z.T if lag >= 0 else block(-lag).T

    cov = np.block([[block(s - t) for t in range(len(y))] for s in range(len(y))])
    cov += np.diag(np.tile(variances, len(y)))
    seen = ~np.isnan(y.ravel())
    return scipy.stats.multivariate_normal(cov=cov[seen][:, seen]).logpdf((y - mean).ravel()[seen])


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), m=st.integers(1, 4), share=st.sampled_from([0.0, 0.3, 0.9]))
def test_it_equals_a_dense_gaussian(seed, m, share):
    rng = np.random.default_rng(seed)
    T, Z, Q, variances = factor_model(rng, m, 14)
    if seed % 2:  # a design of lower rank
        Z[:, -1] = Z[:, 0] * (seed % 4 == 1)
    mean = rng.normal(size=(8, 14))
    system = kf.StateSpace(T, Z, Q, np.diag(variances), obs_mean=mean)
    y = system.simulate(8, rng)
    y[1:][rng.random((7, 14)) < share] = y[3] = np.nan
    assert system.loglike(y) == pytest.approx(dense_loglike(T, Z, Q, variances, mean, y), rel=1e-9)


@pytest.mark.parametrize("least_var", [1.0, 1e-8, 1e-16, 1e-30])
def test_a_series_with_almost_no_noise_costs_no_digits(least_var, monkeypatch):
    rng = np.random.default_rng(0)
    T, Z, Q, variances = factor_model(rng, 2, 12)
    variances[5] = least_var
    system = kf.StateSpace(T, Z, Q, np.diag(variances))
    y = system.simulate(6, rng)
    calls = []
    reduce = filtering.reduce_series
    monkeypatch.setattr(filtering, "reduce_series", lambda *given: calls.append(reduce(*given)))
    assert system.loglike(y) == pytest.approx(dense_loglike(T, Z, Q, variances, 0.0, y), rel=1e-9)
    assert calls
