"""The policy of a search from several starts."""

import numpy as np
import pytest

from kfarma.fitting.search import Policy, search

POLICY = Policy(explore=1e-3, polish=1e-14, budget=100, restarts=0)
DEEPER_WELL = np.roots([1, 0, -1, 0.1]).real.min()


def two_wells(x):
    """Undefined beyond 5."""
    value = (x[0] ** 2 - 1) ** 2 / 4 + 0.1 * x[0]
    return value if abs(x[0]) < 5 else np.inf, x * (x**2 - 1) + 0.1


@pytest.mark.parametrize("starts", [[1.5, -1.5], [-1.5, 1.5], [9.0, -1.5, 1.5], [-1.5]], ids=str)
def test_the_best_start_is_polished(starts):
    found = search(two_wells, np.array(starts)[:, None], POLICY)
    assert found.converged
    assert found.x == pytest.approx(DEEPER_WELL, abs=1e-6)
    assert found.value == two_wells(found.x)[0]


def test_starts_outside_the_domain_give_no_optimum():
    found = search(two_wells, [[9.0], [-9.0]], POLICY)
    assert found.value == np.inf
    assert not found.converged


def test_each_restart_asks_for_the_curvature_after_twice_as_long():
    runs = []  # the points that each run tried

    def endless_slope(x):
        runs[-1].append(x[0])
        return x[0], np.ones(1)

    def curvature(x):
        runs.append([])
        return np.eye(1)

    policy = Policy(explore=1e-9, polish=1e-9, budget=5, restarts=2)
    found = search(endless_slope, [[0.0], [-1.0]], policy, curvature)
    assert len(runs) == 2 * (policy.restarts + 1)  # with equal tolerances, no run polishes
    for first, second, last in runs[:3], runs[3:]:
        assert len(second) == 2 * len(first) > 0
        assert len(last) == policy.budget
        assert (second[0], last[0]) == (min(first), min(second))
    assert found.x == min(map(min, runs))
    assert not found.converged
