"""`kfarma-replicate` as a user calls it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numba
import pytest

from replications.suite import records
from replications.suite.runner import main
from replications.suite.selection import built_in_papers
from tests.replications.researcher import OWN, ROOT, contents, in_a_new_process, store, stored

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_folder")]

RELEASED = Path(__file__).with_name("claims_0_1_0.json")
GAIN, START = "prediction_error.first_gain", "prediction_error.moving_average_start"
IDS = [claim.id for paper in built_in_papers() for claim in paper.claims]


def test_a_rerun_changes_no_file_and_keeps_the_other_records(capsys):
    assert main(["prediction-error", "mine.py"]) == 0
    assert f"corrected   {GAIN}" in capsys.readouterr().out
    first = contents()
    assert in_a_new_process("replications.prediction_error", "mine.py").returncode == 0
    assert contents() == first
    assert main([GAIN]) == 0
    assert contents()["claims.json"] == first["claims.json"]
    assert "(mine.md)" in contents()["README.md"].decode()


def test_ids_run_just_those_claims_and_their_figures():
    assert main([START, GAIN]) == 0
    assert list(stored()) == [START, GAIN]
    assert [name for name in contents() if "png" in name] == ["prediction_error_moving_average.png"]


def test_no_figures_draws_and_links_none():
    assert main([GAIN, "--no-figures", "mine.py"]) == 0
    assert set(contents()) == {"claims.json", "README.md", "prediction_error.md", "mine.md"}
    assert not any(b".png" in content for content in contents().values())


def test_an_id_narrows_a_file():
    assert main(["mine.py", "mine.second"]) == 0
    assert list(stored()) == ["mine.second"]


def test_a_file_gets_a_gallery_that_links_to_it():
    assert main(["mine.py", "--out", "own"]) == 0
    assert set(contents("own")) == {
        "claims.json",
        "claims.figures.json",
        "README.md",
        "mine.md",
        "mine_line.png",
    }
    assert "[`mine.first`](../mine.py#L7)" in contents("own")["mine.md"].decode()


def test_the_manuals_example_runs_and_is_guarded():
    page = (ROOT / "docs" / "claims.md").read_text(encoding="utf-8")
    Path("my_claims.py").write_text(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    commands = re.findall(r"kfarma-replicate (my_claims.py [^#\n`]*)", page)
    assert len(commands) >= 2
    assert [main(command.split()) for command in commands] == [0] * len(commands)


@pytest.mark.parametrize("fault", ["Check(1.0, 1.5)", "1 / 0", "None", "__import__('sys').exit(0)"])
def test_a_failed_claim_fails_the_run_and_the_check(fault, capsys):
    main(["mine.py"])
    Path("mine.py").write_text(OWN.replace("Check(1.0, 1.0, 1e-6)", fault))
    assert main(["mine.py", "--check", "figures/claims.json"]) == 1
    assert re.search(r"failed +mine.first .*stored 1\n", capsys.readouterr().out)
    assert main(["mine.py"]) == 1
    assert [r["verdict"] for r in stored().values()] == ["failed", "reproduced"]
    assert main(["mine.py", "--check", "figures/claims.json"]) == 1


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"computed": [2, 3 + 5e-7]}, 0, "2 unchanged"),
        ({"computed": [2, 3 + 2e-6]}, 1, "value 2 of 2: stored 3.000002, now 3 "),
        ({"expected": [999, 3]}, 1, "expected: value 1 of 2: stored 999, now 2 "),
        ({"computed": [2, 999], "tolerance": 1e9}, 1, "stored 999, now 3 "),
        ({"computed": [2, "nan"]}, 1, "stored nan, now 3 "),
        ({"computed": 2}, 1, "stored 2, now 2, 3"),
        ({"verdict": "corrected"}, 1, "stored corrected, now reproduced"),
        ({"verdict": "skipped"}, 0, "appeared    mine.second"),
        ({"id": "mine.old"}, 0, "went        mine.old  stored 2, 3"),
        ({"id": "mine.old"}, 0, "appeared    mine.second  not stored, now 2, 3"),
    ],
)
def test_check_names_what_changed_and_writes_nothing(change, status, words, capsys):
    main(["mine.py", "--out", "own"])
    found = stored("own/claims.json")
    found["mine.second"] |= change
    store(found, "own/claims.json")
    before = contents("own")
    assert main(["mine.py", "--check", "own/claims.json"]) == status
    assert words in capsys.readouterr().out
    assert contents("own") == before and not Path("figures").exists()


def test_checking_some_claims_says_nothing_of_the_others(capsys):
    assert main([GAIN, "--check", str(ROOT / "figures" / "claims.json")]) == 0
    assert "1 unchanged, 0 moved, 0 failed, 0 appeared, 0 went" in capsys.readouterr().out
    assert main(["mine.py", "--check", str(RELEASED)]) == 1
    assert "nothing was compared" in capsys.readouterr().err


def test_a_file_of_the_first_release_opens_whole(capsys):
    released = stored(RELEASED)
    assert records.read(RELEASED) == list(released.values())
    assert set(released) <= set(IDS)
    assert main([GAIN, "burridge_wallis.explosive_roots", "--check", str(RELEASED)]) == 1
    report = capsys.readouterr().out
    assert "its statement changed too" in report and "1 unchanged, 1 moved" in report
    Path("figures").mkdir()
    store(released)
    assert main([GAIN, "--no-figures"]) == 0
    assert stored() | {GAIN: None} == released | {GAIN: None}
    assert released[GAIN].keys() < stored()[GAIN].keys()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_opens(encoding):
    Path("saved.json").write_text(RELEASED.read_text("utf-8"), encoding, newline="\r\n")
    assert main([GAIN, "--check", "saved.json"]) == 0


RECORD = {"id": "a.b", "paper": "a", "verdict": "reproduced"}
RECORD |= {"expected": 1, "computed": 1, "tolerance": 0}
MALFORMED = [
    "",
    "[{",
    "[]",
    "{}",
    "[1]",
    '[{"id": "a.b"}]',
    json.dumps([RECORD, RECORD]),
    *(
        json.dumps([RECORD | change])
        for change in [
            {"computed": "many"},
            {"computed": [[1]]},
            {"computed": None},
            {"computed": 10**400},
            {"tolerance": -1},
            {"tolerance": "tight"},
            {"verdict": ["failed"]},
            {"tolerances": [1, 2]},
            {"drift": -1},
            {"labels": ["a", "b"]},
            {"versions": "new"},
            {"last_met": {"verdict": "reproduced"}},
        ]
    ),
]


@pytest.mark.parametrize("content", MALFORMED, ids=lambda content: content[-40:])
def test_a_malformed_file_gets_one_line(content, capsys):
    Path("bad.json").write_text(content)
    assert main(["--check", "bad.json"]) == 2
    output = capsys.readouterr()
    assert not output.out and "bad.json is not a claims.json" in output.err
    assert len(output.err.splitlines()) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["kalman"], "unknown paper 'kalman'"),
        (["first_gain"], f"did you mean {GAIN}?"),
        (["akaike.nothing"], "unknown claim 'akaike.nothing'"),
        (["absent.py"], "cannot read absent.py"),
        (["--out", "mine.py/x"], "cannot write"),
        (["--junit", "mine.py/x.xml"], "choose another --junit"),
        (["--junit", "figures/claims.json"], "a file of its own"),
        (["--junit", "mine.py"], "mine.py is taken"),
        (["--check", "absent.json"], "cannot read absent.json"),
        (["--check", "."], "cannot read ."),
        (["--strict"], "--strict needs --check"),
        (["--draw", "mine_line", "--list"], "--draw cannot be combined with"),
    ],
)
def test_bad_calls_get_one_line(arguments, words, capsys):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1", "defines no paper"),
        ("def (", "SyntaxError"),
        ("\nimport absent_module", "line 2: ModuleNotFoundError"),
        (OWN[: OWN.index("@")], "has no claim"),
        (OWN.replace('"mine"', '"akaike"'), "two papers are named 'akaike'"),
        (OWN.replace('"mine"', '"../up"'), "a paper's name must be"),
        (OWN.replace("def second", "def first"), "two claims have the id mine.first"),
        (OWN.replace('.claim("(2)")', ".claim"), "claim needs the place"),
        (OWN.replace("def line", "def curve"), "names the figure 'line'"),
        (OWN.replace("closed form", "a guess"), "source must be one of"),
        (OWN + "TEXT.claim('(3)')(print)", "must be a function"),
    ],
    ids=range(11),
)
def test_a_bad_file_of_claims_gets_one_line(source, words, capsys):
    Path("mine.py").write_text(source)
    assert main(["mine.py"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not Path("figures").exists()


def test_junit_reports_failures_and_movements():
    def results():
        root = ElementTree.parse("reports/claims.xml").getroot()
        cases = {case.get("name"): [x.tag for x in case] for case in root.iter("testcase")}
        return root.get("tests"), root.get("failures"), cases

    assert main(["mine.py", "--junit", "reports/claims.xml"]) == 0
    assert results() == ("2", "0", {"mine.first": [], "mine.second": []})
    Path("mine.py").write_text(OWN.replace("1.0, 1.0", "5.0, 5.0").replace("0], [2", "0], [4"))
    assert main(["mine.py", "--check", "figures/claims.json", "--junit", "reports/claims.xml"]) == 1
    assert results() == ("2", "2", {"mine.first": ["failure"], "mine.second": ["failure"]})


def test_with_the_jit_off_a_claim_that_needs_it_is_skipped():
    name = "akaike.exact_near_the_circle"
    for options in (["--check", str(RELEASED)], ["--junit", "report.xml"]):
        done = in_a_new_process("replications", name, *options, NUMBA_DISABLE_JIT="1")
        assert done.returncode == 0
        assert re.search(rf"skipped +{name} .*double-double", done.stdout)
    assert stored()[name]["verdict"] == "skipped" and "akaike_cost.png" not in contents()
    assert ElementTree.parse("report.xml").find(".//skipped") is not None


def test_a_skipped_claim_keeps_its_stored_numbers(monkeypatch):
    Path("mine.py").write_text(OWN.replace('"(2)"', '"(2)", needs_jit="for speed"'))
    monkeypatch.setattr(numba.config, "DISABLE_JIT", False)
    main(["mine.py"])
    before = stored()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert main(["mine.py"]) == 0
    assert stored() == before


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("figure.subplots().plot([0, 1])", "pass", 1, "nothing was drawn"),
        ('source="closed form"', 'grade="misprint"', 1, "must give the paper's value"),
        ("Check(1.0, 1.0, 1e-6)", "{}['a']", 1, "KeyError('a') in mine.py, line 10"),
        ("return Check(1.0", "__import__('os').chdir('..'); return Check(1.0", 0, "2 reproduced"),
    ],
)
def test_a_researchers_mistakes(old, new, status, words, capsys, tmp_path):
    Path("mine.py").write_text(OWN.replace(old, new))
    assert main(["mine.py"]) == status
    assert words in capsys.readouterr().out
    assert len(stored(tmp_path / "figures" / "claims.json")) == 2


def test_list_writes_nothing(capsys):
    assert main(["--list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == len(IDS) + 5
    assert not Path("figures").exists()


def test_nobody_elses_file_is_lost(capsys):
    Path("README.md").write_text("my own page")
    assert main(["mine.py", "--out", "."]) == 2
    assert Path("README.md").read_text() == "my own page"
    Path("figures").mkdir()
    Path("figures/claims.json").write_text("<<<<<<< a conflict")
    assert main(["mine.py"]) == 0
    assert contents()["claims.unreadable-1.json"] == b"<<<<<<< a conflict"


def test_an_interruption_leaves_no_half_written_file(monkeypatch):
    def interrupted(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    Path("figures").mkdir()
    Path("figures/mine_line.png").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    assert main(["mine.py"]) == 130
    assert contents() == {"mine_line.png": b"old"}


def test_the_drafts_of_killed_runs_are_cleared_and_no_others():
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    ours = [f".{name}.{ended.pid}.part" for name in ("claims.json", "mine.md", "mine_old.png")]
    others = [f".thesis.tex.{ended.pid}.part", f".claims.json.{os.getppid()}.part", ".notes.part"]
    Path("figures").mkdir()
    for name in ours + others:
        Path("figures", name).touch()
    Path(f".report.xml.{ended.pid}.part").touch()
    assert main(["mine.py", "--junit", "report.xml"]) == 0
    assert {name for name in contents() if name.startswith(".")} == set(others)
    assert not list(Path().glob(".*.part"))


def test_a_run_that_compiles_nothing_does_not_speak_of_it(capsys):
    assert main(["mine.py"]) == 0
    assert "compil" not in "".join(capsys.readouterr()).lower()
