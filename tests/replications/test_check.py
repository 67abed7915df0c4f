"""`Check`: when it is met, what it says when it is not, and that it is still a tuple."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from replications import Check, Text
from replications.suite import records
from replications.suite.claims import Claim
from replications.suite.verdicts import evaluate

AR_MA, MA_AR = pd.Series({"ar": 0.5, "ma": 0.3}), pd.Series({"ma": 0.3, "ar": 0.5})
SWAPPED = pd.Series({"ma": 0.5, "ar": 0.3})
TABLE = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], ["a", "b"], ["x", "y"])
DATED = pd.Series([1.0, 2.0], pd.date_range("2020", periods=2))
VERDICTS = {
    "reproduced": [
        Check(1.0, 1.0),
        Check(np.inf, np.inf, np.float32(0)),
        Check([1, 2], np.array([1 + 0j, 2 + 0j])),
        Check(0, np.zeros((2, 3))),
        Check([np.ones((2, 3)), np.ones((2, 3))], np.ones((4, 3))),
        Check([[1, 2], [3]], [[1], [2, 3]]),
        Check([1, 2], np.ma.array([1, 2])),
        Check([1, 1e6], [1.0005, 1e6 + 0.5], [1e-3, 1]),
        Check([1, 1e6], [1.0005, 1e6 + 500], rtol=1e-3),
        Check(100j, 0.05 + 100j, rtol=1e-3),
        Check(AR_MA, MA_AR),
        Check(dict(AR_MA), MA_AR),
        Check(AR_MA, [0.5, 0.3]),
        Check([AR_MA, 1, 2 * AR_MA], [MA_AR, 1, 2 * MA_AR]),
        Check(AR_MA, {"ma": 0.35, "ar": 0.5}, {"ma": 0.1, "ar": 0}),
        Check(TABLE, TABLE.iloc[::-1, ::-1]),
        Check(TABLE.stack(), TABLE),
        Check(pl.DataFrame({"x": [1, 2], "y": [3, 4]}), pl.DataFrame({"y": [3, 4], "x": [1, 2]})),
        Check(pd.Series([1.0, 2.0]), DATED),
    ],
    "corrected": [
        Check(1.0, 1.0, printed=2.0),
        Check(0, [0, 0], printed=1),
        Check(AR_MA, AR_MA, printed=SWAPPED),
    ],
    "failed": [
        Check(1.0, 1.1),
        Check(1.0, np.nan),
        Check(np.nan, np.nan),
        Check(np.inf, -np.inf),
        Check(np.inf, 1.0, rtol=0.1),
        Check([1.0, 1.0], 1.0),
        Check([0], [0, 0]),
        Check([], []),
        Check(0, []),
        Check(0, [0, 1]),
        Check(None, None),
        Check(1.0, 2.0, np.inf),
        Check(1.0, 2.0, np.nan),
        Check(1.0, 1.0, rtol=-1),
        Check(1.0, 1.0, drift=np.nan),
        Check([1, 2], [1, 2], [0, 0, 0]),
        Check([1, 1e6], [1.5, 1e6], [1e-3, 1]),
        Check(1e-12, 2e-12, 0, rtol=1e-3),
        Check(1.0, 1.0, printed=1.0),
        Check(1.0, 1.0, printed=np.nan),
        Check(1.0, 1.0, printed=[2.0, 2.0]),
        Check(1.0, 1.0, printed=1.5, rtol=0.1),
        Check(1.0, 2.0, printed=3.0),
        Check([1, 2], 1 + 2j),
        Check(np.ones((2, 3)), np.ones((3, 2))),
        Check([[1, 2, 3], [4, 5, 6]], [[1, 2], [3, 4], [5, 6]]),
        Check([np.ones(3), np.ones(3)], np.ones((3, 2))),
        Check([1, 2], np.ma.array([1, 2], mask=[0, 1])),
        Check([0, 0], [0, np.ma.masked]),
        Check(AR_MA, SWAPPED),
        Check([AR_MA], [SWAPPED]),
        Check(AR_MA, AR_MA, printed=MA_AR),
        Check(AR_MA, AR_MA.set_axis(["ar", "sigma"])),
        Check(TABLE, TABLE.set_axis(["y", "x"], axis=1)),
        Check(DATED, DATED.shift(freq="D")),
        Check(pd.Series([1.0, 2.0]), pd.Series([1.0, 2.0], [1, 2])),
    ],
}


@pytest.mark.parametrize(("check", "verdict"), [(x, v) for v in VERDICTS for x in VERDICTS[v]])
def test_verdicts_survive_storing_and_verify_agrees(check, verdict, tmp_path):
    record = evaluate(Claim("paper", lambda: check, "(1)"))
    (tmp_path / "claims.json").write_bytes(records.encode([record]))
    assert not re.search(rb": NaN|, NaN|Infinity", records.encode([record]))
    assert records.read(tmp_path / "claims.json")[0]["verdict"] == verdict
    if verdict == "failed":
        assert records.failure(record)
        with pytest.raises(AssertionError):
            check.verify()
    else:
        check.verify()
        assert check


def test_a_check_that_misses_is_false():
    assert not Check(1.0, 2.0)
    assert not Check(AR_MA, SWAPPED)


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (
            Check([1, 1e6], [1.5, 1e6 + 9], [0.1, 10]),
            "1 of 2: expected 1, computed 1.5 (off by 0.5",
        ),
        (Check(TABLE, TABLE.replace(3, 7)), "(b, x): expected 3, computed 7 (off by 4"),
        (Check(AR_MA, {"ar": 0.5, "sigma": 1}), "computed lacks ma and also has sigma"),
    ],
)
def test_verify_gives_the_place_and_size_of_the_worst_miss(check, words):
    with pytest.raises(AssertionError, match=re.escape(words)):
        check.verify()


def test_a_check_is_still_a_tuple_of_four():
    check = Check(1.0, 1.05, rtol=0.1, drift=0.5)
    assert tuple(check) == (1.0, 1.05, 1e-9, None) and check[1] == 1.05
    assert list(check._asdict()) == ["expected", "computed", "tolerance", "printed"]
    assert Check._make([1, 1, 0, None])._replace(computed=1.5, rtol=1)
    for other in (
        check._replace(printed=None),
        copy.copy(check),
        pickle.loads(pickle.dumps(check)),
    ):
        assert (other, other.rtol, other.drift) == (check, 0.1, 0.5)


def test_claims_made_in_a_loop_get_ids_and_their_own_rows():
    paper = Text("table")
    for row in (1, 2, 3):

        @paper.claim("Table 1")
        def square(row=row):
            return Check(row**2, row + row)

        paper.claim("Table 2", name=f"row_{row / 2}")(lambda row=row: Check(row, row))

    found = {claim.id: evaluate(claim)["verdict"] for claim in paper.claims}
    assert list(found)[::2] == ["table.square", "table.square_2", "table.square_3"]
    assert list(found.values())[::2] == ["failed", "reproduced", "failed"]
    assert list(found)[1::2] == ["table.row_0.5", "table.row_1.0", "table.row_1.5"]


@pytest.mark.parametrize("scope", ["if True:", "def make():"])
def test_a_loop_whose_claims_would_all_read_its_last_row_is_refused(scope):
    source = f"""{scope}
    for row in (1, 2):
        @paper.claim("(1)", name=f"row_{{row}}")
        def square():
            return Check(4, [row**2 for _ in "a"])
make()"""
    with pytest.raises(ValueError, match=r"last value of 'row'.*row=row"):
        exec(source, {"paper": Text("table"), "Check": Check})


def test_a_function_may_make_the_claims_of_a_loop():
    paper = Text("table")

    def add(row):
        paper.claim("(1)", name=f"row_{row}")(lambda: Check(1, row))

    add(1)
    add(2)
    assert [evaluate(claim)["verdict"] for claim in paper.claims] == ["reproduced", "failed"]
