"""Each claim as its own test, and the command around them."""

import json
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from kfarma.kernels.arma import likelihood
from replications import runner, style
from replications.claims import Check, Claim

ROOT = Path(__file__).parents[2]
TEXTS = runner.texts()
CLAIMS = [claim for text in TEXTS for claim in text.claims]
COMMITTED = {r["id"]: r for r in json.loads((ROOT / "figures" / "claims.json").read_bytes())}


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.id)
def test_claim(claim):
    if numba.config.DISABLE_JIT and claim.id == "akaike.exact_near_the_circle":
        pytest.skip("needs compiled double-double arithmetic")
    record = claim.evaluate()
    assert record["verdict"] != "failed", record
    for key in ("verdict", "statement", "tolerance"):
        assert record[key] == COMMITTED[claim.id][key], "run `make figures`"


def test_the_gallery_is_complete():
    assert list(COMMITTED) == [claim.id for claim in CLAIMS]
    for text in TEXTS:
        assert len(text.plots) >= 2
        assert {claim.figure for claim in text.claims} - {None} == {p.name for p in text.plots}
    drawn = {f"{text.name}_{plot.name}.png" for text in TEXTS for plot in text.plots}
    assert {path.name for path in (ROOT / "figures").glob("*.png")} == drawn


def test_the_manual_lists_every_correction():
    page = (ROOT / "docs" / "corrections.md").read_text(encoding="utf-8")
    corrected = [name for name, record in COMMITTED.items() if record["verdict"] == "corrected"]
    assert [name for name in corrected if f"`{name.split('.')[1]}`" not in page] == []


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        (Check(1.0, 1.0), "reproduced"),
        (Check(1.0, 1.1), "failed"),
        (Check(1.0, np.nan), "failed"),
        (Check([1.0, 1.0], 1.0), "failed"),
        (Check(1.0, 1.0, printed=2.0), "corrected"),
        (Check(1.0, 1.0, printed=1.0), "failed"),
        (Check(1.0, 2.0, printed=3.0), "failed"),
    ],
)
def test_verdicts(check, verdict):
    record = Claim("a", "b", "c", None, lambda: check).evaluate()
    assert json.loads(json.dumps(record, allow_nan=False))["verdict"] == verdict


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_rerun_changes_no_file_and_keeps_the_other_texts(tmp_path, capsys):
    assert runner.main(["kohn-ansley", "prediction_error", "--out", str(tmp_path)]) == 0
    assert "corrected   prediction_error.first_gain" in capsys.readouterr().out
    first = contents(tmp_path)
    command = [sys.executable, "-m", "replications.prediction_error", "--out", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    assert contents(tmp_path) == first
    fields = {"id", "paper", "where", "statement", "expected", "computed", "tolerance", "verdict"}
    for record in json.loads(first["claims.json"]):
        assert fields <= set(record) and ("text_value" in record) == (
            record["verdict"] == "corrected"
        )


def test_a_wrong_kernel_fails_its_claim_and_the_run(tmp_path, monkeypatch):
    right = likelihood.kohn_ansley_mixed
    monkeypatch.setattr(
        likelihood, "kohn_ansley_mixed", lambda *x: np.multiply(right(*x), 1 + 1e-8)
    )
    assert runner.main(["kohn_ansley", "--out", str(tmp_path)]) == 1
    records = json.loads((tmp_path / "claims.json").read_bytes())
    assert [r["id"] for r in records if r["verdict"] == "failed"] == [
        "kohn_ansley.mixed_likelihood"
    ]


def test_bad_calls_get_one_line(tmp_path, capsys):
    (tmp_path / "file").touch()
    for arguments, words in [
        (["kalman"], "unknown text 'kalman'"),
        (["--out", str(tmp_path / "file" / "x")], "cannot write"),
    ]:
        assert runner.main(arguments) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line


def test_list_writes_nothing(tmp_path, capsys):
    assert runner.main(["--list", "--out", str(tmp_path / "x")]) == 0
    assert len(capsys.readouterr().out.splitlines()) == len(CLAIMS) + len(TEXTS)
    assert not (tmp_path / "x").exists()


def test_an_interruption_leaves_no_half_written_file(tmp_path, monkeypatch):
    def interrupted(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "prediction_error_decomposition.png").write_text("old")
    monkeypatch.setattr(style, "render", lambda plot: b"new")
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    assert runner.main(["prediction_error", "--out", str(tmp_path)]) == 130
    assert contents(tmp_path) == {"prediction_error_decomposition.png": b"old"}
