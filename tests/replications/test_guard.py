"""A check is never green by mistake, and a run loses no numbers and rewrites none for rounding."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from replications.suite.runner import main
from tests.replications.researcher import (
    CHECK,
    FIRST,
    OWN,
    STRICT,
    contents,
    edit,
    in_a_new_process,
    store,
    stored,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_folder")]
OTHER = 'OTHER = Text("other")\nOTHER.claim("(1)", name="one")(lambda: Check(1, 1))\n'


@pytest.mark.parametrize(
    ("before", "after", "plain", "strict"),
    [
        ("0.4, 0.401, 0.05", "0.4, 0.449, 0.05", 0, 1),
        ("0.4, 0.401, 0.05", "0.4, 0.40100001, 0.05", 0, 1),
        ("0.4, 0.401, 0.05", "0.4, 0.401 + 1e-12, 0.05", 0, 0),
        ("0.4, 0.401, 0.05", "0.41, 0.401, 0.05", 0, 1),
        ("[9, 16], [9, 16], 1", "[9, 16], [10, 17], 1", 0, 1),
        ("4e-12, 4.01e-12, 5e-13", "4e-12, 4.02e-12, 5e-13", 0, 1),
        ("4e12, 4e12, 5e11", "4e12, 4e12 + 1, 5e11", 0, 0),
        ("[1e6, 1], [1e6, 1], 0.1", "[1e6, 1], [1e6, 1 + 1e-6], 0.1", 0, 1),
        ("0, 1e-14, 1e-10", "0, 7e-13, 1e-10", 0, 0),
        ("0, 0.001, 0.05", "0, 0.002, 0.05", 0, 1),
        ("1, 1, 0.1, drift=0.01", "1, 1.005, 0.1, drift=0.01", 0, 0),
        ("1, 1, 0.1, drift=0.01", "1, 1.02, 0.1, drift=0.01", 0, 1),
        ("1, 1, 0.1", "1, 1.005, 0.1, drift=0.01", 0, 1),
        ("1, 1, drift=0.01", "1.005, 1.005, drift=0.01", 0, 0),
        ("1, [1, 1], 1, drift=[0, 0.5]", "1, [1, 1.4], 1, drift=[0, 0.5]", 0, 0),
        ("1, [1, 1], 1, drift=[0, 0.5]", "1, [1.4, 1], 1, drift=[0, 0.5]", 0, 1),
        ("[1, 1e6], [1, 1e6], rtol=0.1", "[2, 1e6], [2, 1e6], rtol=0.1", 1, 1),
        ("0, dict(a=1, b=2), 5", "0, dict(b=2, a=1), 5", 0, 0),
        ("0, dict(a=1, b=2), 5", "0, dict(b=1, a=2), 5", 0, 1),
        ("0, dict(a=1, b=2), 5", "0, dict(a=1, c=2), 5", 1, 1),
    ],
)
def test_agreement_and_drift_are_two_tolerances(before, after, plain, strict):
    edit(FIRST, f"Check({before})")
    assert main(["mine.py", "--no-figures"]) == 0
    edit(FIRST, f"Check({after})")
    assert [main(CHECK), main([*STRICT, "--no-figures"])] == [plain, strict]


@pytest.mark.parametrize(
    ("source", "plain", "words"),
    [
        (OWN.replace('@TEXT.claim("(2)")', "") + OTHER, 0, "went        mine.second"),
        (OWN + OTHER + 'TEXT.claim("(3)", name="new")(first)', 0, "appeared    mine.new"),
        (OWN, 0, "went        other.one"),
        (OWN.replace('"mine"', '"renamed"'), 1, "nothing was compared"),
    ],
    ids=["claim went", "claim appeared", "paper went", "paper renamed"],
)
def test_a_strict_check_fails_until_the_change_is_stored(source, plain, words, capsys):
    Path("mine.py").write_text(OWN + OTHER)
    main(["mine.py"])
    Path("mine.py").write_text(source)
    assert [main(CHECK), main(STRICT)] == [plain, 1]
    assert words in "".join(capsys.readouterr())
    assert [main(["mine.py"]), main(STRICT)] == [0, 0]


def test_two_files_may_share_a_gallery():
    Path("more.py").write_text(OWN.replace('"mine"', '"more"'))
    assert [main(["mine.py"]), main(["more.py"]), main(STRICT)] == [0, 0, 0]
    assert len(stored()) == 4


def test_a_check_that_compares_no_number_fails():
    skipping = OWN.replace("return Check", "__import__('pytest').skip(); Check")
    Path("mine.py").write_text(skipping)
    assert [main(["mine.py"]), main(CHECK), main(STRICT)] == [0, 0, 1]
    Path("mine.py").write_text(OWN)
    assert main(CHECK) == 1


@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("__import__('pytest').skip('too slow')", "skipped"),
        ("__import__('pytest').importorskip('absent', reason='too slow')", "skipped"),
        ("__import__('unittest').TestCase().skipTest('too slow')", "skipped"),
        ("__import__('pytest').fail('too slow')", "failed"),
        ("__import__('pytest').xfail('too slow')", "failed"),
    ],
)
def test_a_claim_may_end_as_a_test_does(body, verdict, capsys):
    edit(FIRST, body)
    assert main(["mine.py"]) == (verdict == "failed")
    assert [record["verdict"] for record in stored().values()] == [verdict, "reproduced"]
    assert "too slow" in capsys.readouterr().out


@pytest.mark.parametrize("fault", ["helper()", "Check(1.0, 7.0)", "None"])
def test_broken_runs_keep_the_numbers_that_were_met(fault, capsys):
    edit(FIRST, "Check(0.4, 0.401, 0.05)")
    main(["mine.py"])
    before = contents()
    edit(FIRST, fault)
    assert [main(["mine.py"]), main(["mine.py"])] == [1, 1]
    assert stored()["mine.first"]["last_met"]["computed"] == 0.401
    edit(FIRST, "Check(0.4, 0.449, 0.05)")
    assert main(STRICT) == 1
    assert "stored 0.401, now 0.449" in capsys.readouterr().out
    edit(FIRST, "Check(0.4, 0.401, 0.05)")
    assert [main(STRICT), main(["mine.py"])] == [0, 0]
    assert contents() == before


@pytest.mark.parametrize(
    ("source", "arguments"),
    [
        (OWN + "def unfinished(:", CHECK),
        (OWN + "__import__('pytest').importorskip('absent')", CHECK),
        (OWN, ["mine.py", "--check", "absent.json"]),
        (OWN, [*CHECK, "mine.absent"]),
        (OWN, [*CHECK, "--no-such-flag"]),
        (OWN.replace('"mine"', '"renamed"'), CHECK),
        (OWN.replace(FIRST, "__import__('os')._exit(9)"), CHECK),
    ],
    ids=range(7),
)
def test_no_green_report_outlives_a_broken_run(source, arguments):
    assert main(["mine.py", "--no-figures", "--junit", "report.xml"]) == 0
    Path("mine.py").write_text(source)
    done = in_a_new_process("replications", *arguments, "--junit", "report.xml")
    assert done.returncode != 0 and "Traceback" not in done.stderr
    root = ElementTree.parse("report.xml").getroot()
    assert int(root.get("errors")) + int(root.get("failures")) == 1
    assert set(root.attrib) == {"name", "time", "tests", "failures", "errors"}  # as Jenkins allows


def test_rounding_and_new_versions_rewrite_nothing_but_a_real_change_does(monkeypatch, capsys):
    edit(FIRST, "Check([0, 1], [1e-14, 1], 1e-6, rtol=1e-3)")
    main(["mine.py"])
    before = contents()
    monkeypatch.setattr("scipy.__version__", "99")
    edit(FIRST, "Check([0, 1 + 1e-13], [3e-13, 1], 1e-6, rtol=1e-3)")
    assert main(["mine.py"]) == 0 and contents() == before
    edit(FIRST, "Check([0, 1], [1e-7, 1], 1e-6, rtol=1e-3)")
    assert main(STRICT) == 1 and "stored with scipy 1." in capsys.readouterr().out
    main(["mine.py"])
    assert [record["versions"]["scipy"] == "99" for record in stored().values()] == [True, False]
    assert " or 99" in contents()["README.md"].decode()


@pytest.mark.parametrize(
    ("old", "new"),
    [("One is one", "One is 1"), ("1e-6", "1e-7"), ('"(2)"', '"(3)"'), ('2)")', '2)", ours=True)')],
)
def test_new_words_or_tolerances_are_stored(old, new):
    main(["mine.py", "--no-figures"])
    before = contents()
    edit(old, new)
    main(["mine.py", "--no-figures"])
    assert all(contents()[name] != before[name] for name in ("claims.json", "mine.md"))


def test_records_without_the_later_fields_are_compared_strictly():
    main(["mine.py"])
    fields = ("id", "paper", "expected", "computed", "tolerance", "verdict")
    store({name: {field: x[field] for field in fields} for name, x in stored().items()})
    assert main(STRICT) == 0
    edit(FIRST, "Check(1.0, 1 + 1e-7, 1e-6)")
    assert [main(CHECK), main(STRICT)] == [0, 1]
