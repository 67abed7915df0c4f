"""The names, categories and marks in a table's columns, and polars' lazy frames."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
N = 42
X = noise((N + 3, 2), seed=1)
Y = X[:N] @ [1, 10] + noise(N)
DAYS = pd.date_range("2021", periods=N + 3).date.tolist()


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (pl.DataFrame, ["column_0", "price"]),
        (pl.DataFrame, ["price", "column_0"]),
        (pl.DataFrame, ["column_0", "column_1"]),
        (pl.DataFrame, ["column_1", "column_0"]),
        (pd.DataFrame, [0, 1]),
        (pd.DataFrame, [1, 0]),
    ],
)
def test_columns_are_matched_by_name_even_if_a_library_made_it_up(frame, names):
    exog = frame(dict(zip(names, X.T, strict=True)))
    expected = kf.fit(Y, exog=X[:N]).forecast(3, X[N:]).mean
    assert_allclose(kf.fit(Y, exog=exog[:N]).forecast(3, exog[names[::-1]][N:]).mean, expected)


def test_only_a_full_set_of_made_up_names_is_dropped():
    exog = pl.DataFrame(X[:N])
    assert list(kf.fit(Y, exog=exog).params) == ["mean", "x1", "x2"]
    named = exog.rename({"column_1": "price"})
    assert list(kf.fit(Y, exog=named).params) == ["mean", "column_0", "price"]


@pytest.mark.parametrize("levels", [["small", "medium", "large"], ["10", "9", "8.5"]])
def test_polars_categories_are_those_of_pandas(levels):
    cells = levels * (N // 3)
    for polars, pandas in [
        (pl.Enum(levels), pd.CategoricalDtype(levels)),
        (pl.Categorical, "category"),
    ]:
        found = kf.fit(Y, exog=pl.Series("size", cells, polars).to_frame())
        expected = kf.fit(Y, exog=pd.Series(cells, name="size", dtype=pandas))
        assert list(found.params.items()) == list(expected.params.items())


@pytest.mark.parametrize("mark", ["...", ": ", "n/a", "-", "(x)"])
@pytest.mark.parametrize("column", [list, np.array, pd.Series, pl.Series])
def test_a_mark_for_a_missing_value_is_named(column, mark):
    cells = [*Y[:30].round(1).astype(str).tolist(), mark, *Y[31:].round(1).astype(str).tolist()]
    for call in lambda: kf.fit(column(cells)), lambda: kf.fit(Y, exog=column(cells)):
        with pytest.raises(TypeError, match="to_numeric") as caught:
            call()
        assert repr(mark) in str(caught.value)


def test_lazy_frames_are_collected():
    y = pl.DataFrame({"date": DAYS[:N], "y": Y})
    x = pl.DataFrame({"date": DAYS, "a": X[:, 0], "b": X[:, 1]})

    def results(y, x):
        fit = kf.fit(y.head(30), exog=x).append(y.tail(N - 30), x)
        pair = kf.fit_varma(x.head(30)).append(x.tail(15))
        scores = kf.cross_validate(y, kf.fit, 1, origins=2, exog=x)
        mapped = kf.fit(y, exog={"a": x.select("date", "a")})
        return [*fit.forecast(3, x).mean, pair.loglike, *scores.rmse, mapped.loglike]

    assert_array_equal(results(y.lazy(), x.lazy()), results(y, x))
