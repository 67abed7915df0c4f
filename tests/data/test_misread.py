"""Masks deep in the input are gaps, and rows that are appended twice are warned of."""

import warnings
from collections import deque

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit
TABLE = noise((40, 2))
TABLE[5] = np.nan
MASKED = np.ma.masked_equal(np.nan_to_num(TABLE, nan=-999), -999)
Y = pd.Series(10 + noise(50).cumsum())


class Variable:
    """As netCDF's are."""

    def __array__(self, dtype=None, copy=None):
        return MASKED


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "given", [list(MASKED), deque(MASKED), tuple(list(row) for row in MASKED), Variable()]
)
def test_masks_at_any_depth_are_gaps(given):
    model = kf.VARMA([0.5 * np.eye(2)], cov=np.eye(2))
    assert model.loglike(given) == model.loglike(TABLE)
    assert kf.fit_many(given, (1, 0, 0))[1].params == kf.fit(TABLE[:, 1], (1, 0, 0)).params
    with pytest.raises(ValueError, match="no finite value of 'x1' at 5"):
        kf.fit(Y[:40], exog=given)


def test_a_masked_level_is_no_level():
    shops = np.ma.masked_equal(["open", "shut"] * 19 + ["?", "open"], "?")
    fit = kf.fit(Y[:40].mask(Y.index[:40] == 38), exog={"shop": shops})
    assert list(fit.params) == ["mean", "shop[shut]"]
    with pytest.raises(ValueError, match="no finite value"):
        fit.forecast(1, {"shop": np.ma.array(["shut"], mask=True)})


@pytest.mark.parametrize(
    "fitter",
    [
        lambda y: kf.fit(y, (0, 1, 1)),
        lambda y: kf.fit(y.to_numpy(), (0, 1, 1)),
        lambda y: kf.fit_ensemble(y, 1),
        lambda y: kf.fit_components(y, {"level": kf.level()}),
    ],
)
@pytest.mark.parametrize("again", [Y[35:], Y[39:] + 0.1, Y, Y[10:20]])
def test_rows_that_y_has_already_are_warned_of(fitter, again):
    with pytest.warns(kf.DataWarning, match="new_y overlaps y"):
        fitter(Y[:40]).append(again)


@pytest.mark.filterwarnings("ignore:.*counts by position")
def test_so_are_named_rows_of_several_series():
    table = pd.DataFrame(noise((40, 2)), [f"run {chr(65 + i)}" for i in range(40)], ["a", "b"])
    with pytest.warns(kf.DataWarning, match="new_y overlaps y: 1 of its rows"):
        kf.fit_varma(table).append(table.iloc[-1])


def test_so_is_a_new_file_that_comes_twice():
    new = Y[40:].reset_index(drop=True)
    fit = kf.fit(Y[:40], (0, 1, 0)).append(new)
    with pytest.warns(kf.DataWarning, match="new_y overlaps y: 10 of its rows"):
        fit.append(new)


@pytest.mark.filterwarnings("error")
def test_a_season_that_comes_again_is_no_overlap():
    y = pd.Series(np.tile([3.0, 1.0, 4.0, 2.0], 11))
    assert kf.fit(y[:40]).append(y[40:]).nobs == 44


@pytest.mark.parametrize("size", [1, 7, 60])
def test_the_rows_of_a_new_file_count_by_position(size):
    counts = np.random.default_rng(size).poisson(0.5, 100).astype(float)
    fit, new = kf.fit(pd.Series(counts[:40])), pd.Series(counts[40:])
    with warnings.catch_warnings(action="error"):
        for start in range(0, 60, size):
            fit = fit.append(new[start : start + size])
    assert_array_equal(fit.to_frame().y, counts)
