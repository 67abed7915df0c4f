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


def run_lengths(objective, starts, spacings):
    """The optimum of a likelihood of 100 terms, and the evaluations of each run."""
    lengths = []

    def counted(x):
        lengths[-1] += 1
        return objective(x)

    def curvature(x):
        lengths.append(0)
        return np.eye(x.size)

    policy = Policy(explore=1e-8, polish=1e-14, budget=100, restarts=0, nobs=100)
    return search(counted, starts, policy, curvature, np.array(spacings)), lengths


def test_a_run_that_joins_the_best_stops_early_only_if_every_variable_has_edges():
    def bowl(x):
        return np.sum(np.exp(x) - x), np.exp(x) - 1

    starts = [[0.5, -0.5], [-1.0, 1.2]]
    (early, fewer), (late, more) = (run_lengths(bowl, starts, x) for x in ([1, 1], [0, 1]))
    assert fewer[0] == more[0] and fewer[1] < more[1]
    for found in early, late:
        assert found.converged and found.x == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("start", np.linspace(-1.4, -0.05, 10).tolist())
def test_a_run_goes_on_to_a_well_that_is_close_by_and_only_a_little_deeper(start):
    def wells(x):
        return 10 * (x[0] ** 2 - 0.01) ** 2 + 1e-4 * x[0], 40 * x * (x**2 - 0.01) + 1e-4

    early, late = (run_lengths(wells, [[0.1], [start]], [spacing])[0] for spacing in (1, 0))
    assert early.value <= late.value + 1e-12
