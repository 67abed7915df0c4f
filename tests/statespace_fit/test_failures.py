"""Errors inside the user's `build` are quoted, unless they only reject a value."""

import pytest

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
Y = 2 * noise(100, seed=1).cumsum() + noise(100, seed=2)  # the level's variance comes out at 2.31


def fit_failing_outside(low, high, error):
    def build(level_var, noise_var):
        if not low <= level_var <= high:
            raise error
        return kf.StateSpace(1.0, 1.0, level_var, noise_var)

    start = {"level_var": 1.0, "noise_var": 1.0}
    return kf.fit_state_space(Y, build, start, bounds=dict.fromkeys(start, (0, None)))


@pytest.mark.parametrize("kind", [NameError, KeyError, TypeError, ValueError, ZeroDivisionError])
def test_the_error_that_stopped_the_search_is_quoted(kind):
    with pytest.warns(kf.ConvergenceWarning, match=rf"build\(level_var=.* {kind.__name__}: .?oops"):
        fit_failing_outside(0.0, 2.0, kind("oops"))


def test_away_from_the_maximum_only_a_mistake_is_quoted():
    right = kf.fit_components(Y, {"level": kf.level()}).loglike
    assert fit_failing_outside(0.9, 9.0, ValueError("too far")).loglike == pytest.approx(right)
    with pytest.warns(kf.ConvergenceWarning, match="may have missed the maximum.*NameError"):
        fit_failing_outside(0.9, 9.0, NameError("oops"))
