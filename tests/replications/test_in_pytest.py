"""`Text.as_pytest`, run by a pytest of its own."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from replications.suite.runner import main
from tests.replications.researcher import FIRST, OWN, in_a_new_process

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_folder")]
MORE = """
@TEXT.claim("(3)")
def third():
    return Check(3, 3)

@TEXT.claim("(4)")
def fourth():
    return Check(4, 4)
"""


def write(source, argument):
    """The tests are made before any claim is registered."""
    tests = f'"My paper")\ntest_claims = TEXT.as_pytest({argument})'
    Path("mine.py").write_text(source.replace('"My paper")', tests))


def results(*options):
    """What each test's report says, by the name of its claim."""
    in_a_new_process("pytest", "mine.py", "--junitxml=report.xml", *options)
    return {
        case.get("name").removeprefix("test_claims[mine.")[:-1]: " ".join(
            f"{x.tag} {x.get('message')}" for x in case
        )
        for case in ElementTree.parse("report.xml").iter("testcase")
    }


def test_each_outcome_is_a_test_result_also_in_two_processes():
    write(OWN + MORE, '"figures/claims.json"')
    assert main(["mine.py", "--no-figures"]) == 0
    changed = (OWN + MORE).replace(FIRST, "Check(1, 1 + 1e-7, 1e-6)").replace("fourth", "fifth")
    write(
        changed.replace("Check(3, 3)", "__import__('pytest').skip('slow')"), '"figures/claims.json"'
    )
    found = results("-n", "2")
    assert len(found) == 5 and found["second"] == "" and found["third"] == "skipped slow"
    for name, status in {"first": "moved", "fourth": "went", "fifth": "appeared"}.items():
        assert found[name].startswith(f"failure AssertionError: mine.{name}: {status}")


def test_without_a_file_a_claim_need_only_be_met_and_k_selects():
    write((OWN + MORE).replace(FIRST, "Check(1, 3)"), "")
    found = results("-k", "first or second")
    assert list(found) == ["first", "second"] and found["second"] == ""
    assert "expected 1, computed 3 (off by 2" in found["first"]


def test_a_missing_file_fails_every_test():
    write(OWN, '"absent.json"')
    assert ["cannot read" in message for message in results().values()] == [True, True]


def test_the_command_does_not_import_pytest():
    Path("mine.py").write_text(OWN + "import sys\nassert 'pytest' not in sys.modules")
    assert in_a_new_process("replications", "mine.py", "--no-figures").returncode == 0
