"""Run a claim, and make its record."""

import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar
from unittest import SkipTest

import numba

from .check import judged
from .claims import Claim
from .records import Record, versions

_Result = TypeVar("_Result")


class Stopped(NamedTuple):
    """Why a claim or a figure gave no result."""

    why: str
    is_skipped: bool = False


def attempt(call: Callable[[], _Result], function: Callable[..., object]) -> _Result | Stopped:
    """The result of a call that runs a researcher's function. Only Ctrl-C gets past this."""
    try:
        return call()
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # `sys.exit` and `pytest.fail` raise no Exception
        pytest = sys.modules.get("pytest")
        if isinstance(error, SkipTest) or (pytest and isinstance(error, pytest.skip.Exception)):
            return Stopped(str(error) or "no reason is given", is_skipped=True)
        return Stopped(_described(error, function))


def _described(error: BaseException, function: Callable[..., object]) -> str:
    """The error, with the last line of the function's own file that it passed."""
    file = inspect.unwrap(function).__code__.co_filename
    lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == file]
    return f"{error!r} in {Path(file).name}, line {lines[-1]}" if lines else repr(error)


def evaluate(claim: Claim) -> Record:
    """The claim's record. Whatever goes wrong in computing it is a failure."""
    found = attempt(lambda: computed(claim), claim.function)
    if not isinstance(found, Stopped):
        return found
    if found.is_skipped:
        return _blank(claim) | {"verdict": "skipped", "reason": found.why}
    return _blank(claim) | {"exception": found.why}


def computed(claim: Claim) -> Record:
    """The claim's record, unless its function raises an error or is skipped."""
    if claim.needs_jit and numba.config.DISABLE_JIT:
        raise SkipTest(f"the JIT is off: {claim.needs_jit}")
    check = claim.function()
    if not hasattr(check, "tolerance"):
        raise TypeError(f"a claim must return a Check, not {check!r:.40}")
    if claim.grade is not None and check.printed is None:
        raise ValueError("a claim with a grade must give the paper's value as Check(printed=)")
    record = _blank(claim) | judged(check)
    if record["verdict"] == "corrected":
        record["grade"] = claim.grade
    return record | {"versions": versions()}


def _blank(claim: Claim) -> Record:
    return {
        "id": claim.id,
        "paper": claim.paper,
        "where": claim.where,
        "statement": claim.statement,
        "source": claim.source,
        "ours": claim.ours,
        "expected": None,
        "computed": None,
        "tolerance": None,
        "error": None,
        "verdict": "failed",
    }
