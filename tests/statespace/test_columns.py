"""A model that was fitted to named columns finds them in any order."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import kfarma as kf

pytestmark = pytest.mark.filterwarnings("error")
TRUTH = kf.VARMA(ar=[[[0.5, 0.2], [-0.3, 0.4]]], cov=[[1, 0.3], [0.3, 4]], mean=[0, 10])
FRAME = pd.DataFrame(TRUTH.simulate(60, rng=0), columns=["a", "b"])


def common_factor(loading):
    return kf.StateSpace(0.5, [[1.0], [loading]], 1.0, np.eye(2), obs_mean=[0.0, 10.0])


@pytest.fixture(scope="module", params=["VARMA", "its system", "StateSpace"])
def model(request):
    if request.param == "StateSpace":
        return kf.fit_state_space(FRAME, common_factor, {"loading": 1.0}).model
    model = kf.fit_varma(FRAME).model
    return model if request.param == "VARMA" else model.state_space()


def test_columns_are_matched_by_name_also_after_saving(model, tmp_path):
    model.save(tmp_path / "model.json")
    right = model.forecast(FRAME.to_numpy(), 2).mean
    for copy in (model, kf.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        with pytest.warns(kf.DataWarning, match="matched by name"):
            found = copy.forecast(FRAME[["b", "a"]], 2)
        assert found.names == ("a", "b")
        assert_array_equal(found.mean, right)


def test_other_names_count_by_position(model):
    right = model.loglike(FRAME)
    assert model.loglike(FRAME.set_axis(["c", "d"], axis=1)) == right
    with pytest.warns(kf.DataWarning, match="another place"):
        assert model.loglike(FRAME.set_axis(["b", "d"], axis=1)) == right


def test_a_loaded_fit_gives_its_model_the_names():
    fits = kf.fit_varma(FRAME), kf.fit_state_space(FRAME, common_factor, {"loading": 1.0})
    for fit in pickle.loads(pickle.dumps(fits)):
        with pytest.warns(kf.DataWarning, match="matched by name"):
            assert fit.model.loglike(FRAME[["b", "a"]]) == pytest.approx(fit.loglike)


def test_given_shocks_are_matched_by_name():
    fit = kf.fit_varma(FRAME)
    with pytest.warns(kf.DataWarning, match="shocks has its columns in the order"):
        found = fit.model.simulate(60, shocks=FRAME[["b", "a"]])
    assert_array_equal(found, fit.model.simulate(60, shocks=FRAME.to_numpy()))
