"""Each claim as its own test, against the committed gallery."""

import re
from pathlib import Path

import pytest

import kfarma as kf
from replications import (
    akaike,
    burridge_wallis,
    de_jong_penzer,
    kohn_ansley,
    overview,
    prediction_error,
)
from replications.suite import comparison, drawing, front_page, paper_page, records
from replications.suite.markdown import Folder
from replications.suite.selection import built_in_papers
from replications.suite.verdicts import evaluate

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "figures"
STORED = FIGURES / "claims.json"
PAPERS = built_in_papers()
CLAIMS = {claim.id: claim for paper in PAPERS for claim in paper.claims}
COMMITTED = {record["id"]: record for record in records.read(STORED)}
STALE = "run `make figures`"

test_akaike = akaike.TEXT.as_pytest(STORED)
test_kohn_ansley = kohn_ansley.TEXT.as_pytest(STORED)
test_de_jong_penzer = de_jong_penzer.TEXT.as_pytest(STORED)
test_burridge_wallis = burridge_wallis.TEXT.as_pytest(STORED)
test_prediction_error = prediction_error.TEXT.as_pytest(STORED)


@pytest.fixture(autouse=True)
def words_and_tolerances_are_current_too(monkeypatch):
    """The pages are made from the records, so ours must match in more than their numbers."""
    compare = comparison.compare

    def compare_all(old, new, strict):
        outcome = compare(old, new, strict)
        assert outcome.status != "unchanged" or comparison.are_described_alike(old, new), STALE
        return outcome

    monkeypatch.setattr(comparison, "compare", compare_all)


def test_every_claim_has_a_source_and_every_correction_a_grade():
    for claim in CLAIMS.values():
        assert claim.source and claim.statement, claim.id
        assert (claim.grade is not None) == (COMMITTED[claim.id]["verdict"] == "corrected")


def test_the_gallery_is_complete():
    assert list(COMMITTED) == list(CLAIMS), STALE
    for paper in PAPERS:
        assert {claim.figure for claim in paper.claims} - {None} == {p.name for p in paper.plots}
    drawn = {plot.filename for paper in PAPERS for plot in paper.plots}
    assert {path.name for path in FIGURES.glob("*.png")} == drawn
    stored = [record["id"] for record in drawing.read(drawing.file_beside(STORED))]
    assert stored == [plot.id for paper in PAPERS for plot in paper.plots], STALE


def test_the_pages_and_their_links_to_the_code_are_current():
    folder = Folder(FIGURES, {path.name for path in FIGURES.iterdir()})
    stored = list(COMMITTED.values())
    pages = {paper.name: paper_page.page(paper, stored, folder) for paper in PAPERS}
    pages["README"] = front_page.page(PAPERS, stored, folder)
    for name, page in pages.items():
        assert (FIGURES / f"{name}.md").read_text(encoding="utf-8") == page, STALE
    links = re.findall(
        r"\[`(\w+\.[\w.-]+)`\]\((\S+)#L(\d+)\)", "".join(pages[x.name] for x in PAPERS)
    )
    links = [link for link in links if link[0] in CLAIMS]
    assert len(links) == len(CLAIMS)
    for name, path, line in links:
        below = (FIGURES / path).read_text(encoding="utf-8").splitlines()[int(line) - 1 :]
        definition = next(x.strip() for x in below if x.strip().startswith("def "))
        assert definition.startswith(f"def {CLAIMS[name].function.__name__}(")
    assert pages["README"].count("![") == len(overview.HEADLINES) == 5


def test_the_manual_lists_just_the_corrections_with_their_grades():
    page = (ROOT / "docs" / "corrections.md").read_text(encoding="utf-8")
    listed = dict((name, grade) for grade, name in re.findall(r"\| ([a-z ]+) \| `(\w+)` \|", page))
    graded = {c.id.partition(".")[2]: c.grade for c in CLAIMS.values() if c.grade}
    assert listed == graded


def test_the_readme_has_the_current_tally():
    tally = records.tally(list(COMMITTED.values()))
    assert "of the papers" in tally and "of our own" in tally, STALE
    readme = (ROOT / "README.md").read_text("utf-8")
    proofs = sum(record["source"] == "proof" for record in COMMITTED.values())
    assert tally in readme and f"#proofs) | {proofs}, " in readme


def test_a_wrong_likelihood_fails_the_claims_that_rest_on_it(monkeypatch):
    right = kf.ARIMA.loglike
    monkeypatch.setattr(kf.ARIMA, "loglike", lambda *arguments: right(*arguments) * (1 + 1e-8))
    for name in ("kohn_ansley.mixed_likelihood", "de_jong_penzer.split_likelihood"):
        assert evaluate(CLAIMS[name])["verdict"] == "failed"
