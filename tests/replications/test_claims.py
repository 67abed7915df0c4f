"""Each claim as its own test, against the committed gallery."""

import re
from pathlib import Path

import numpy as np
import pytest

import kfarma as kf
from replications import Check, overview
from replications.suite import comparison, front_page, records, text_page
from replications.suite.claims import Claim
from replications.suite.markdown import Folder
from replications.suite.selection import built_in_texts
from replications.suite.verdicts import evaluate

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
TEXTS = built_in_texts()
CLAIMS = {claim.id: claim for text in TEXTS for claim in text.claims}
COMMITTED = {record["id"]: record for record in records.read(FIGURES / "claims.json")}
STALE = "run `make figures`"


@pytest.mark.parametrize("name", CLAIMS)
def test_claim(name):
    record = evaluate(CLAIMS[name])
    if record["verdict"] == "skipped":
        pytest.skip(record["reason"])
    assert record["verdict"] != "failed", records.failure(record)
    assert comparison.compare(COMMITTED[name], record) == (name, "unchanged", "")
    for field in ("where", "statement", "tolerance", "source", "grade"):
        assert record.get(field) == COMMITTED[name].get(field), STALE


def test_every_claim_has_a_source_and_every_correction_a_grade():
    for claim in CLAIMS.values():
        assert claim.source and claim.statement, claim.id
        assert (claim.grade is not None) == (COMMITTED[claim.id]["verdict"] == "corrected")


def test_the_gallery_is_complete():
    assert list(COMMITTED) == list(CLAIMS), STALE
    for text in TEXTS:
        assert {claim.figure for claim in text.claims} - {None} == {p.name for p in text.plots}
    drawn = {plot.filename for text in TEXTS for plot in text.plots}
    assert {path.name for path in FIGURES.glob("*.png")} == drawn


def test_the_pages_and_their_links_to_the_code_are_current():
    folder = Folder(FIGURES, {path.name for path in FIGURES.iterdir()})
    stored = list(COMMITTED.values())
    pages = {text.name: text_page.page(text, stored, folder) for text in TEXTS}
    pages["README"] = front_page.page(TEXTS, stored, folder)
    for name, page in pages.items():
        assert (FIGURES / f"{name}.md").read_text(encoding="utf-8") == page, STALE
    links = re.findall(r"\[`\w+\.(\w+)`\]\((\S+)#L(\d+)\)", "".join(pages.values()))
    assert len(links) == len(CLAIMS)
    for function, path, line in links:
        below = (FIGURES / path).read_text(encoding="utf-8").splitlines()[int(line) - 1 :]
        assert next(x for x in below if x.startswith("def ")).startswith(f"def {function}(")
    assert pages["README"].count("![") == len(overview.HEADLINES) == 4


def test_the_manual_lists_just_the_corrections_with_their_grades():
    page = (ROOT / "docs" / "corrections.md").read_text(encoding="utf-8")
    listed = dict((name, grade) for grade, name in re.findall(r"\| ([a-z ]+) \| `(\w+)` \|", page))
    graded = {c.function.__name__: c.grade for c in CLAIMS.values() if c.grade}
    assert listed == graded


def test_the_readme_has_the_current_tally():
    assert records.tally(list(COMMITTED.values())) in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        (Check(1.0, 1.0), "reproduced"),
        (Check(np.inf, np.inf, np.float32(0)), "reproduced"),
        (Check(1.0, 1.1), "failed"),
        (Check(1.0, np.nan), "failed"),
        (Check(np.nan, np.nan), "failed"),
        (Check(np.inf, -np.inf), "failed"),
        (Check([1.0, 1.0], 1.0), "failed"),
        (Check([], []), "failed"),
        (Check(None, None), "failed"),
        (Check(1.0, 2.0, np.inf), "failed"),
        (Check(1.0, 2.0, np.nan), "failed"),
        (Check(1.0, 1.0, printed=2.0), "corrected"),
        (Check(1.0, 1.0, printed=1.0), "failed"),
        (Check(1.0, 1.0, printed=[2.0, 2.0]), "failed"),
        (Check(1.0, 2.0, printed=3.0), "failed"),
        (True, "failed"),
        (Check([1, 2], np.array([1 + 0j, 2 + 0j])), "reproduced"),
        (Check([1, 2], 1 + 2j), "failed"),
        (Check(np.ones((2, 3)), np.ones((3, 2))), "failed"),
    ],
)
def test_verdicts_survive_storing(check, verdict, tmp_path):
    record = evaluate(Claim("text", lambda: check, "(1)"))
    (tmp_path / "claims.json").write_bytes(records.encode([record]))
    assert b"NaN" not in records.encode([record])
    assert records.read(tmp_path / "claims.json")[0]["verdict"] == verdict
    assert verdict != "failed" or records.failure(record)


def test_a_wrong_likelihood_fails_the_claims_that_rest_on_it(monkeypatch):
    right = kf.ARIMA.loglike
    monkeypatch.setattr(kf.ARIMA, "loglike", lambda *arguments: right(*arguments) * (1 + 1e-8))
    for name in ("kohn_ansley.mixed_likelihood", "de_jong_penzer.split_likelihood"):
        assert evaluate(CLAIMS[name])["verdict"] == "failed"
