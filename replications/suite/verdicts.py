"""Run a claim, and make its record."""

import inspect
import math
import numbers
import traceback
from pathlib import Path

import numba
import numpy as np
from numpy.typing import NDArray

from kfarma.core.types import FloatArray

from .claims import Check, Claim
from .records import Record, stored

_CLEAR_MISS = 10  # tolerances by which a printed formula must miss


def evaluate(claim: Claim) -> Record:
    """The claim's record. Whatever goes wrong in computing it is a failure."""
    record: Record = {
        "id": claim.id,
        "paper": claim.paper,
        "where": claim.where,
        "statement": claim.statement,
        "source": claim.source,
        "expected": None,
        "computed": None,
        "tolerance": None,
        "error": None,
        "verdict": "failed",
    }
    if claim.needs_jit and numba.config.DISABLE_JIT:
        return record | {"verdict": "skipped", "reason": f"the JIT is off: {claim.needs_jit}"}
    try:
        record |= _judge(claim.function(), claim.grade is not None)
    except (Exception, SystemExit) as error:
        return record | {"exception": _described(error, claim)}
    if record["verdict"] == "corrected":
        record["grade"] = claim.grade
    return record


def _described(error: BaseException, claim: Claim) -> str:
    """The error, with the last line of the claim's own file that it passed."""
    file = inspect.unwrap(claim.function).__code__.co_filename
    lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == file]
    return f"{error!r} in {Path(file).name}, line {lines[-1]}" if lines else repr(error)


def _judge(check: Check, is_graded: bool) -> Record:
    if not hasattr(check, "tolerance"):
        raise TypeError(f"a claim must return a Check, not {check!r:.40}")
    if not isinstance(check.tolerance, numbers.Real) or not 0 <= check.tolerance < math.inf:
        raise ValueError(f"the tolerance must be a finite number from 0, not {check.tolerance!r}")
    tolerance = float(check.tolerance)
    if is_graded and check.printed is None:
        raise ValueError("a claim with a grade must give the text's value as Check(printed=)")
    _require_same_shape(check.expected, check.computed)
    expected, computed, printed = _real(check.expected, check.computed, check.printed)
    error = _distance(expected, computed, "expected")
    found: Record = {
        "expected": stored(expected),
        "computed": stored(computed),
        "tolerance": tolerance,
        "error": stored([error], digits=2),
        "verdict": "reproduced" if error <= tolerance else "failed",
    }
    if check.printed is None:
        return found
    miss = _distance(printed, computed, "printed")
    refuted = error <= tolerance and miss > _CLEAR_MISS * tolerance
    return found | {
        "verdict": "corrected" if refuted else "failed",
        "text_value": stored(printed),
        "text_error": stored([miss], digits=2),
    }


def _require_same_shape(expected: object, computed: object) -> None:
    """Values are paired in their order, but two matrices must also match."""
    shapes = [x.squeeze().shape for x in (expected, computed) if isinstance(x, np.ndarray)]
    if len(set(shapes)) > 1 and min(map(len, shapes)) > 1:
        raise ValueError(f"expected the shape {shapes[0]}, but computed {shapes[1]}")


def _flattened(values: object) -> NDArray[np.inexact]:
    """Nested numbers in one row."""
    if isinstance(values, list | tuple):
        return np.concatenate([np.zeros(0), *map(_flattened, values)])
    array = np.ravel(np.asarray(values))
    return array if np.iscomplexobj(array) else array.astype(float)


def _real(*fields: object) -> list[FloatArray]:
    """Each field in one row. If any is complex, every number becomes its two parts."""
    rows = [_flattened(field) for field in fields]
    kind = complex if any(map(np.iscomplexobj, rows)) else float
    return [row.astype(kind).view(float) for row in rows]


def _distance(values: FloatArray, computed: FloatArray, name: str) -> float:
    """The largest difference. Equal infinities agree, and NaN agrees with nothing."""
    if values.size != computed.size or not values.size:
        raise ValueError(f"{name} {values.size} value(s), but computed {computed.size}")
    differs = values != computed
    return float(abs(values[differs] - computed[differs]).max(initial=0.0))
