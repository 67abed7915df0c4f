"""A system that varies counts its rows by position, so it warns if dates have moved those of y."""

import numpy as np
import pandas as pd
import pytest

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*the rows of .* were reordered")
N = 40
DAYS = pd.bdate_range("2022-01-03", periods=N)
X = noise(N + 10, seed=1)
Y = pd.Series(0.4 * X[:N] + 0.1 * noise(N), DAYS)
MOVED = {"holidays": Y.drop(DAYS[[10, 20]]), "newest first": Y[::-1]}


def build(var=0.01):
    return kf.StateSpace(1.0, X[:, None, None], 0.0, var)


def fit(y):
    return kf.fit_state_space(y, build, {"var": 0.01}, bounds={"var": (0, None)})


CALLS = {
    "loglike": build().loglike,
    "filter": build().filter,
    "smooth": build().smooth,
    "revisions": lambda y: build().revisions(y, 3),
    "forecast": lambda y: build().forecast(y, 2),
    "sample_states": build().sample_states,
    "fit_state_space": lambda y: fit(y).smooth(),
    "append": lambda y: fit(Y[:5]).append(y.drop(DAYS[:5])),
    "cross_validate": lambda y: kf.cross_validate(y, fit, 1, origins=2, refit=True),
    "fit_many": lambda y: kf.fit_many({"a": y, "b": Y}, fitter=fit),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("y", MOVED.values(), ids=MOVED)
def test_every_call_warns_once_and_its_remedy_works(y, call):
    with pytest.warns(kf.DataWarning, match="rows of its design count by position") as caught:
        call(y)
    assert sum("varies" in str(warning.message) for warning in caught) == 1
    call(y.reindex(DAYS))


def test_a_varying_mean_warns_too_and_a_constant_system_does_not():
    y = MOVED["holidays"]
    with pytest.warns(kf.DataWarning, match="obs_mean"):
        kf.StateSpace(0.5, 1.0, 1.0, 1.0, obs_mean=X[:, None]).loglike(y)
    constant = kf.StateSpace(0.5, 1.0, 1.0, 1.0)
    assert constant.loglike(y) == constant.loglike(np.array(y.reindex(DAYS)))


def test_a_sliding_window_must_move_the_system_too():
    with pytest.warns(kf.DataWarning, match="fitter dropped the first 14 row"):
        kf.cross_validate(Y, lambda y: fit(y[-20:]), 2)

    def both_moved(y):
        design = X[len(y) - 20 : N, None, None]
        return kf.fit_state_space(
            y[-20:], lambda h: kf.StateSpace(1.0, design, 0.0, h), {"h": 0.01}
        )

    assert (kf.cross_validate(Y, both_moved, 2).rmse < 0.2).all()
