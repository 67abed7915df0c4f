"""The JUnit XML report that CI services display."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

RUN = "kfarma-replicate.run"  # the id of a case that is about the whole run
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    """One claim or figure. `result` is the element that marks it, or None if it passed."""

    id: str
    result: Literal["failure", "error", "skipped"] | None
    message: str
    seconds: float


def may_replace(path: Path) -> bool:
    """Whether nothing would be lost: there is no such file, or it is empty or an earlier report."""
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return True
    except OSError:
        return False
    return not content or b"<testsuite" in content[:1000]


def encode(cases: Sequence[Case]) -> bytes:
    """A test suite for each paper, with a test case for each claim."""
    by_paper: dict[str, list[Case]] = {}
    for case in cases:
        by_paper.setdefault(case.id.partition(".")[0], []).append(case)
    root = ElementTree.Element("testsuites", _counts(cases), name="kfarma-replicate")
    del root.attrib["skipped"]  # Jenkins's schema allows it only on a suite
    for paper, own in by_paper.items():
        suite = ElementTree.SubElement(root, "testsuite", _counts(own), name=paper)
        for case in own:
            attributes = {"classname": paper, "name": case.id, "time": f"{case.seconds:.3f}"}
            element = ElementTree.SubElement(suite, "testcase", attributes)
            if case.result:
                message = _NOT_IN_XML.sub(" ", case.message)
                ElementTree.SubElement(element, case.result, message=message).text = message
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _counts(cases: Sequence[Case]) -> dict[str, str]:
    results = [case.result for case in cases]
    return {
        "tests": str(len(cases)),
        "failures": str(results.count("failure")),
        "errors": str(results.count("error")),
        "skipped": str(results.count("skipped")),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
