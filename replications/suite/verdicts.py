"""Run a claim, and make its record."""

import math
import numbers

import numba
import numpy as np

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
        record |= _judge(claim.function())
    except (Exception, SystemExit) as error:
        return record | {"exception": repr(error)}
    if record["verdict"] == "corrected":
        record["grade"] = claim.grade
    return record


def _judge(check: Check) -> Record:
    if not hasattr(check, "tolerance"):
        raise TypeError(f"a claim must return a Check, not {check!r:.40}")
    if not isinstance(check.tolerance, numbers.Real) or not 0 <= check.tolerance < math.inf:
        raise ValueError(f"the tolerance must be a finite number from 0, not {check.tolerance!r}")
    tolerance = float(check.tolerance)
    expected = _flattened(check.expected)
    computed = _flattened(check.computed)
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
    printed = _flattened(check.printed)
    miss = _distance(printed, computed, "printed")
    refuted = error <= tolerance and miss > _CLEAR_MISS * tolerance
    return found | {
        "verdict": "corrected" if refuted else "failed",
        "text_value": stored(printed),
        "text_error": stored([miss], digits=2),
    }


def _flattened(values: object) -> FloatArray:
    """Nested numbers in one row. A complex array gives its real and then its imaginary parts."""
    if isinstance(values, list | tuple):
        return np.concatenate([np.zeros(0), *map(_flattened, values)])
    array = np.ravel(np.asarray(values))
    if np.iscomplexobj(array):
        return np.concatenate([array.real, array.imag])
    return array.astype(float)


def _distance(values: FloatArray, computed: FloatArray, name: str) -> float:
    """The largest difference. Equal infinities agree, and NaN agrees with nothing."""
    if values.size != computed.size or not values.size:
        raise ValueError(f"{name} {values.size} value(s), but computed {computed.size}")
    differs = values != computed
    return float(abs(values[differs] - computed[differs]).max(initial=0.0))
