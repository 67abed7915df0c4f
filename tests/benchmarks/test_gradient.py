"""The gradient of a factor model with 76 parameters, against its likelihood and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from kfarma.statespace.gradient import Wanted, gradient
from kfarma.statespace_fit.chain_rule import ChainRule
from tests.benchmarks import harness
from tests.benchmarks.harness import best_times, duration, rounded
from tests.statespace_fit.wide import factor_with_ar_errors

SERIES = 25
GAPS = {"none": 0.0, "3%": 0.03}


@pytest.mark.table("gradient")
@pytest.mark.parametrize("gaps", GAPS)
def test_gradient(results, gaps):
    case = factor_with_ar_errors(SERIES, 400, gaps=GAPS[gaps])
    x = np.array(list(case.start.values())) * np.random.default_rng(0).uniform(0.8, 1.2, 76)
    objective = case.objective()
    here, chain_rule = objective.at(x), ChainRule(objective)
    wanted = Wanted(np.arange(SERIES + 1), correlations=False)
    (likelihood, _), (filtering, _), (whole, ours) = best_times(
        lambda: here.system.loglike(case.y),
        lambda: gradient(here.system, case.y, here.totals, wanted),
        lambda: chain_rule.gradient(objective.at(x), x + 1e-7),
    )
    peer = sm.tsa.DynamicFactor(case.y, k_factors=1, factor_order=1, error_order=1)
    order = np.r_[:SERIES, 2 * SERIES + 1 : 76, SERIES : 2 * SERIES + 1]  # variances before roots
    ((theirs, found),) = best_times(lambda: peer.score(x[order]), seconds=0.1)
    np.testing.assert_allclose(ours[order], found, rtol=1e-5, atol=1e-4)
    ((fit, _),) = best_times(lambda: case.fit(starts=1), seconds=1)
    results[gaps] = likelihood, filtering, whole, theirs, fit


def report_gradient(results):
    rows = [
        [
            gaps,
            duration(likelihood),
            f"**{rounded(filtering / likelihood)}**",
            duration(whole),
            duration(theirs),
            f"**{rounded(theirs / whole)}**",
            duration(fit),
        ]
        for gaps, (likelihood, filtering, whole, theirs, fit) in results.items()
    ]
    header = ["gaps", "likelihood", "the smoother's pass, in likelihoods", "whole gradient"]
    harness.publish("gradient", [*header, "statsmodels", "ratio", "fit from one start"], rows)
