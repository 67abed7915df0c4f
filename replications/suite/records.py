"""The file claims.json: a list with a record for each claim. docs/claims.md has the fields."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kfarma.core.types import FloatArray

from .files import BadCall

Record = dict[str, Any]
Stored = float | str | list[float | str]

DIGITS = 14
VERDICTS = ("reproduced", "corrected", "failed", "skipped")
_NOT_FINITE = ("nan", "inf", "-inf")


def stored(values: Iterable[float], digits: int = DIGITS) -> Stored:
    """Numbers as JSON holds them: rounded, one alone not in a list, and NaN and inf as text."""
    listed = [float(f"{x:.{digits}g}") if math.isfinite(x) else str(x) for x in values]
    return listed[0] if len(listed) == 1 else listed


def numbers(field: Stored | None) -> FloatArray:
    """The inverse of `stored`. A claim that was skipped, or raised an error, has no numbers."""
    return np.array([] if field is None else field, float, ndmin=1)


def in_brief(field: Stored | None, shown: int = 3, digits: int = 6) -> str:
    """The first few numbers of a field, and how many there are."""
    values = numbers(field)
    first = ", ".join(f"{x + 0.0:.{digits}g}" for x in values[:shown]) or "no value"
    return first if values.size <= shown else f"{first}, … ({values.size} values)"


def tally(records: Sequence[Record]) -> str:
    """How many claims have each verdict."""
    counts = Counter(record["verdict"] for record in records)
    named = [name for name in VERDICTS if name != "skipped" or counts[name]]
    total = "1 claim" if len(records) == 1 else f"{len(records)} claims"
    return f"{total}: {', '.join(f'{counts[name]} {name}' for name in named)}"


def failure(record: Record) -> str:
    """Why a claim failed."""
    if "exception" in record:
        return str(record["exception"])
    tolerance = record["tolerance"]
    if float(record["error"]) <= tolerance and "text_error" in record:
        miss = record["text_error"]
        return f"the printed value must miss by over ten tolerances, but its error is {miss}"
    expected, computed = numbers(record["expected"]), numbers(record["computed"])
    worst = int(differences(expected, computed).argmax())
    return (
        f"{position(worst, expected.size)}expected {expected[worst]:.{DIGITS}g}, "
        f"computed {computed[worst]:.{DIGITS}g} (tolerance {tolerance:g})"
    )


def differences(a: FloatArray, b: FloatArray) -> FloatArray:
    """|a - b|: zero for equal infinities, and inf where either is NaN."""
    with np.errstate(invalid="ignore"):
        return np.where(a == b, 0.0, np.nan_to_num(abs(a - b), nan=np.inf, posinf=np.inf))


def position(index: int, size: int) -> str:
    """Words that say which value is meant, if there are several."""
    return f"value {index + 1} of {size}: " if size > 1 else ""


def encode(records: Sequence[Record]) -> bytes:
    """The file, with a line for each claim, so that a diff shows which claims changed."""
    lines = ",\n".join(json.dumps(record, ensure_ascii=False) for record in records)
    return f"[\n{lines}\n]\n".encode()


def read(path: Path) -> list[Record]:
    """The checked records of a file that any release wrote."""
    try:
        records = json.loads(path.read_bytes())
        _validate(records)
    except OSError as error:
        raise BadCall(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise BadCall(f"{path} is not a claims.json: {error}") from None
    return list(records)


def _validate(records: object) -> None:
    if not isinstance(records, list):
        raise ValueError("it must hold a list of records")
    seen = set()
    for count, record in enumerate(records, 1):
        if not isinstance(record, dict) or not isinstance(record.get("id"), str):
            raise ValueError(f"record {count} has no id")
        if record["id"] in seen:
            raise ValueError(f"it has {record['id']!r} twice")
        seen.add(record["id"])
        for field, is_valid in _FIELDS.items():
            if field not in record and field != "text_value":
                raise ValueError(f"{record['id']!r} lacks the field {field!r}")
            if not is_valid(record.get(field)):
                raise ValueError(f"{record['id']!r} has the {field} {record[field]!r:.40}")
        if record["verdict"] in ("reproduced", "corrected"):
            for field in ("expected", "computed", "tolerance"):
                if not numbers(record[field]).size:
                    raise ValueError(f"{record['id']!r} is {record['verdict']} with no {field}")


def _is_number(field: object) -> bool:
    return field in _NOT_FINITE or (type(field) in (int, float) and numbers(field).size == 1)  # type: ignore[arg-type]


def _holds_numbers(field: object) -> bool:
    return field is None or all(map(_is_number, field if isinstance(field, list) else [field]))


def _is_tolerance(field: object) -> bool:
    return field is None or (isinstance(field, int | float) and float(field) >= 0)


_FIELDS = {
    "paper": lambda field: isinstance(field, str),
    "verdict": lambda field: field in VERDICTS,
    "expected": _holds_numbers,
    "computed": _holds_numbers,
    "text_value": _holds_numbers,
    "tolerance": _is_tolerance,
}
