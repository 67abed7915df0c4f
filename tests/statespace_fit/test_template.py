"""Differences by the template of a `build` are those by its calls."""

import numpy as np
import pytest

import kfarma as kf
from kfarma.statespace_fit import slopes
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
Y = 1 + kf.ARIMA([0.7]).simulate(80, rng=0) + noise(80)

MEANS = {
    "only copies": lambda a, q, b: b,
    "a product that starts at 0": lambda a, q, b: a * b,
    "a copy at first": lambda a, q, b: b if b < 0.5 else 3 * b - 1,
    "a constant at first": lambda a, q, b: b + max(a - 0.3, 0.0),
}


@pytest.mark.parametrize("name", MEANS)
def test_the_fit_is_the_same_to_the_last_digit(name, monkeypatch):
    calls = []

    def build(a, q, b):
        calls.append(1)
        return kf.StateSpace(a, 1.0, q, 1.0, obs_mean=MEANS[name](a, q, b))

    def fit():
        calls.clear()
        found = kf.fit_state_space(Y, build, {"a": 0.0, "q": 1.0, "b": 0.0}, starts=2)
        return np.array(list(found.params.values())).tobytes(), len(calls)

    params, count = fit()
    monkeypatch.setattr(slopes, "template_near", lambda *arguments: None)
    expected, all_calls = fit()
    assert params == expected
    assert count < 0.7 * all_calls or name != "only copies"


def test_a_parameter_whose_nudge_is_lost_in_rounding_is_still_estimated():
    y = 5e4 + 3 + np.random.default_rng(0).normal(size=50)

    def build(shift, var):
        return kf.StateSpace(0.0, 1.0, 0.0, var, obs_mean=5e4 + shift)

    fit = kf.fit_state_space(y, build, {"shift": 0.0, "var": 1.0})
    assert fit.params["shift"] == pytest.approx(y.mean() - 5e4, abs=1e-4)
