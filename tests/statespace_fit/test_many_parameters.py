"""With many parameters the smoother steers the search, which must end where differences end it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.statespace_fit import slopes
from kfarma.statespace_fit.chain_rule import ChainRule
from tests.cases import needs_jit, noise
from tests.statespace_fit import wide

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]


def of_a_model():
    def build(ar, ma, sigma2, mean):
        return kf.ARIMA([ar], [ma], sigma2=sigma2, mean=mean).state_space()

    return wide.Wide(noise((30, 1)), build, {"ar": 0.5, "ma": 0.3, "sigma2": 2.0, "mean": 1.0}, {})


def with_spare_rows():
    X = noise((40, 3), seed=1)

    def build(a, b, c, drift):
        design, noise_var = X[:, None, :2], np.exp(c * X[:, 2])
        return kf.StateSpace(
            np.eye(2), design, np.diag([drift, 0]), noise_var, obs_mean=a * X[:, 2] + b
        )

    return wide.Wide(noise((30, 1)), build, {"a": 0.5, "b": 0.0, "c": 0.2, "drift": 0.1}, {})


def with_a_product_of_zero():
    """Until b moves, a seems to have nothing to do with the mean."""

    def build(a, b, c):
        return kf.StateSpace(a, 1.0, c, 1.0, obs_mean=a * b)

    return wide.Wide(noise((30, 1)), build, {"a": 0.5, "b": 0.0, "c": 1.0}, {})


CASES = {
    "AR errors": lambda: wide.factor_with_ar_errors(4, 30, gaps=0.1),
    "logarithms": lambda: wide.factor_in_logarithms(4, 30, gaps=0.1),
    "a common trend": lambda: wide.common_trend(4, 30, gaps=0.1),
    "Cholesky factors": lambda: wide.correlated_levels(3, 30, gaps=0.1),
    "a model's form": of_a_model,
    "spare rows": with_spare_rows,
    "a product": with_a_product_of_zero,
}


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_by_the_parameters_is_that_of_the_likelihood(name):
    case = CASES[name]()
    objective, start = case.objective(), np.array(list(case.start.values()))
    chain_rule = ChainRule(objective)

    def loglike(x):
        return case.build(**dict(zip(case.start, x, strict=True))).loglike(case.y)

    for x in start, start + 0.05 * noise(start.size), start:
        expected = [(loglike(x + h) - loglike(x - h)) / 2e-5 for h in 1e-5 * np.eye(x.size)]
        found = chain_rule.gradient(objective.at(x), x + 1e-8)
        assert_allclose(found, expected, rtol=1e-5, atol=1e-4)


def test_parameters_with_entries_of_their_own_share_their_calls_of_build():
    case, calls = wide.factor_with_ar_errors(20, 10), []
    counted = case._replace(build=lambda **named: calls.append(1) or case.build(**named))
    objective, x = counted.objective(), np.array(list(case.start.values()))
    here = objective.at(x)
    calls.clear()
    assert ChainRule(objective).gradient(here, x + 1e-7).size == 61 and len(calls) == 7


def test_a_parameter_that_turns_a_diffuse_direction_is_left_to_differences():
    def build(a):
        return kf.StateSpace([[1.0, 0.0], [a, 0.5]], [1.0, 1.0], np.eye(2), 1.0)

    objective, x = wide.Wide(noise((30, 1)), build, {"a": 0.3}, {}).objective(), np.array([0.3])
    assert ChainRule(objective).gradient(objective.at(x), x + 1e-7) is None


@pytest.mark.parametrize(
    "model", [wide.factor_with_ar_errors, wide.factor_in_logarithms, wide.common_trend]
)
@pytest.mark.parametrize("n", [70, 150])  # of which a part can give the information
def test_the_fit_is_that_of_the_full_slopes(model, n, monkeypatch):
    case = model(14, n, gaps=0.02)
    monkeypatch.setattr(slopes, "_MUCH_WORK", 0)
    fit = case.fit(starts=1)
    monkeypatch.setattr(slopes, "MANY", 1000)
    expected = case.fit(starts=1)
    assert fit.params != expected.params
    assert fit.loglike == pytest.approx(expected.loglike, abs=1e-7)
    assert_allclose(list(fit.stderr.values()), list(expected.stderr.values()), rtol=1e-3)
