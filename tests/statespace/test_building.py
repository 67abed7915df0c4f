"""The short ways in building a small system, against the general ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from kfarma.statespace import small, start
from kfarma.statespace.modes import Modes
from kfarma.statespace.system import realization_of
from tests.statespace.random_systems import UNSTABLE_BLOCKS, fractions

seeds = st.integers(0, 2**32)


def draw_arguments(rng):
    """A sparse system in uneven units, whose design may vary."""
    m, p = rng.integers(1, 5), rng.integers(1, 3)
    units = 10 ** (rng.choice([0, 1, 9]) * rng.uniform(-1, 1, m))

    def sparse(*shape):
        return rng.standard_normal(shape) * (rng.random(shape) < 0.75)

    T = sparse(m, m) / 2 * units[:, None] / units
    Z = sparse(*rng.choice([1, 20], 1), p, m) / units
    Q, R = np.diag((sparse(m) * units) ** 2), np.diag(sparse(p) ** 2)
    return T, Z if len(Z) > 1 else Z[0], Q, R


@given(seeds)
def test_small_systems_get_the_units_of_large_ones(seed):
    arguments = draw_arguments(np.random.default_rng(seed))
    short = realization_of(kf.StateSpace(*arguments))
    unit_var = short.unit_var
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(small, "sizes_of", lambda *matrices: None)
        general = realization_of(kf.StateSpace(*arguments))
        assert unit_var == pytest.approx(general.unit_var, rel=1e-12, abs=0)
    assert np.array_equal(short.basis, general.basis)


@given(seeds)
def test_a_block_of_unstable_states_has_the_modes_of_the_whole_transition(seed):
    rng = np.random.default_rng(seed)
    unstable = linalg.block_diag(*(UNSTABLE_BLOCKS[i] for i in rng.integers(8, size=2)))
    stable = rng.standard_normal((2, 2))
    T = linalg.block_diag(unstable, 0.9 * stable / abs(np.linalg.eigvals(stable)).max())
    T[:-2, -2:] = fractions(rng, len(unstable), 2, zeros=0.7)
    T[-2:, :-2] = fractions(rng, 2, len(unstable), zeros=0.95) / 8
    order = rng.permutation(len(T))
    T, Z = T[order][:, order], fractions(rng, 1, len(T))
    found, modes = start.unstable_directions(T, Z), Modes(T)
    expected = modes.subspace(modes.unstable), modes.unseen_unstable(Z)
    for ours, theirs in zip((found.rows.T, found.unseen), expected, strict=True):
        assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-7)


def test_systems_that_share_a_transition_keep_their_own_answers():
    """The second never sees one of its walks, so both are a local level."""
    y = np.random.default_rng(0).standard_normal(30).cumsum()
    for design, level_var in ([1.0, 1.0], 5.0), ([1.0, 0.0], 2.0), ([1.0, 1.0], 5.0):
        found = kf.StateSpace(np.eye(2), design, np.diag([2.0, 3.0]), 1.0).loglike(y)
        differences = linalg.toeplitz([level_var + 2, -1, *np.zeros(27)])
        squares = np.diff(y) @ np.linalg.solve(differences, np.diff(y))
        expected = -(np.linalg.slogdet(2 * np.pi * differences)[1] + squares) / 2
        assert found == pytest.approx(expected, rel=1e-12)


def test_a_system_keeps_its_own_copy_of_each_argument():
    arguments = {
        "transition": np.diag([1.0, 0.5]),
        "design": np.ones(2),
        "state_cov": np.array([[2.0, 1.0], [1.0, 2.0]]),
        "obs_cov": np.ones((1, 1)),
        "initial_mean": np.ones(2),
        "initial_cov": np.eye(2),
        "diffuse": np.array([True, False]),
    }
    y = [1.0, 4.0, 2.0, 3.0]
    expected, system = kf.StateSpace(**arguments).loglike(y), kf.StateSpace(**arguments)
    for array in arguments.values():
        array.fill(0)
    assert system.loglike(y) == expected
