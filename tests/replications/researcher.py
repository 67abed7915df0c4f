"""A researcher's file of claims, and ways to change it and to read its gallery."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIRST, LINE = "Check(1.0, 1.0, 1e-6)", "figure.subplots().plot([0, 1])"
CHECK = ["mine.py", "--check", "figures/claims.json"]
STRICT = [*CHECK, "--strict"]
OWN = '''
from kfarma.replications import Check, Text

TEXT = Text("mine", "My paper")


@TEXT.claim("(1)", "line", source="closed form")
def first():
    """One is one."""
    return Check(1.0, 1.0, 1e-6)


@TEXT.claim("(2)")
def second():
    return Check([2.0, 3.0], [2.0, 3.0], 1e-6)


@TEXT.figure("A line")
def line(figure):
    figure.subplots().plot([0, 1])
'''


def edit(old, new):
    """Write mine.py with one change from the original."""
    assert old in OWN
    Path("mine.py").write_text(OWN.replace(old, new) + "\nimport numpy as np\n", encoding="utf-8")


def contents(folder="figures"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def stored(path="figures/claims.json"):
    return {record["id"]: record for record in json.loads(Path(path).read_bytes())}


def store(by_id, path="figures/claims.json"):
    Path(path).write_text(json.dumps(list(by_id.values()), indent=1))


def in_a_new_process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
    )
