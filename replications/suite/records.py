"""The file claims.json: a list with a record for each claim. docs/guarding.md has the fields."""

import json
import math
import platform
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from kfarma.core.types import FloatArray

from .files import BadCall

Record = dict[str, Any]
Stored = float | str | list[float | str]
Tests = Mapping[str, Callable[[Any], bool]]  # for each field, whether a value is valid

DIGITS = 14
DEFAULT_DRIFT = 1e-9  # the relative change that is put down to another processor or library
VERDICTS = ("reproduced", "corrected", "failed", "skipped")
MET = ("reproduced", "corrected")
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
    """How many claims have each verdict. Our own results are counted apart."""
    ours = [record for record in records if record.get("ours")]
    theirs = [record for record in records if not record.get("ours")]
    if not ours:
        return _counted(theirs, "")
    papers = "paper" if len({record["paper"] for record in records}) == 1 else "papers"
    own = _counted(ours, " of our own")
    return f"{_counted(theirs, f' of the {papers}')}; {own}" if theirs else own


def _counted(records: Sequence[Record], whose: str) -> str:
    counts = Counter(record["verdict"] for record in records)
    named = [name for name in VERDICTS if name != "skipped" or counts[name]]
    total = "1 claim" if len(records) == 1 else f"{len(records)} claims"
    return f"{total}{whose}: {', '.join(f'{counts[name]} {name}' for name in named)}"


def failure(record: Record) -> str:
    """Why a claim failed in this run."""
    return str(record.get("exception") or record["miss"])


def last_met(record: Record | None) -> Record | None:
    """The record itself if its claim was met, or else the one that it keeps from before."""
    if record is None or record["verdict"] in MET:
        return record
    return record.get("last_met")


def versions(*others: str) -> dict[str, str]:
    """The releases that compute the numbers."""
    packages = ("kfarma", "numpy", "scipy", "numba", *others)
    found = {name: import_module(name).__version__ for name in packages}
    return {"python": platform.python_version(), **found}


def differences(a: FloatArray, b: FloatArray) -> FloatArray:
    """|a - b|: zero for equal infinities, and inf where either is NaN."""
    with np.errstate(invalid="ignore"):
        return np.where(a == b, 0.0, np.nan_to_num(abs(a - b), nan=np.inf, posinf=np.inf))


def place(index: int, size: int, labels: Sequence[str] | None) -> str:
    """Words that say which value is meant, if there are several or it has a label."""
    label = f" ({labels[index]})" if labels and labels[index] else ""
    return f"value {index + 1} of {size}{label}: " if size > 1 or label else ""


def encode(records: Sequence[Record]) -> bytes:
    """The file, with a line for each claim, so that a diff shows which claims changed."""
    lines = ",\n".join(json.dumps(record, ensure_ascii=False) for record in records)
    return f"[\n{lines}\n]\n".encode()


def read(path: Path, fields: Tests | None = None, kind: str = "a claims.json") -> list[Record]:
    """The checked records of a file that any release wrote. By default they are those of claims."""
    try:
        records = json.loads(path.read_bytes())
        _require_ids(records)
        for record in records:
            if fields is None:
                _validate_claim(record)
            else:
                _validate(record, fields)
    except OSError as error:
        raise BadCall(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise BadCall(f"{path} is not {kind}: {error}") from None
    return list(records)


def _require_ids(records: object) -> None:
    if not isinstance(records, list):
        raise ValueError("it must hold a list of records")
    seen = set()
    for count, record in enumerate(records, 1):
        if not isinstance(record, dict) or not isinstance(record.get("id"), str):
            raise ValueError(f"record {count} has no id")
        if record["id"] in seen:
            raise ValueError(f"it has {record['id']!r} twice")
        seen.add(record["id"])


def _validate(record: Record, required: Tests) -> None:
    for field, is_valid in {**_OPTIONAL, **required}.items():
        if field not in record and field in required:
            raise ValueError(f"{record['id']!r} lacks the field {field!r}")
        if field in record and not is_valid(record[field]):
            raise ValueError(f"{record['id']!r} has the {field} {record[field]!r:.40}")


def _validate_claim(record: Record) -> None:
    _validate(record, _FIELDS)
    if "last_met" in record:
        _validate_claim(record["last_met"] | {"id": record["id"]})
    size = numbers(record["computed"]).size
    if record["verdict"] in MET or size:
        for field in ("expected", "computed", "tolerance"):
            if not numbers(record[field]).size:
                raise ValueError(f"{record['id']!r} is {record['verdict']} with no {field}")
    for field in ("tolerances", "drift", "labels"):
        if isinstance(record.get(field), list) and len(record[field]) != size:
            raise ValueError(f"{record['id']!r} has {size} value(s), but not as many {field}")


def _is_number(field: object) -> bool:
    return field in _NOT_FINITE or (type(field) in (int, float) and numbers(field).size == 1)  # type: ignore[arg-type]


def _holds_numbers(field: object) -> bool:
    return field is None or all(map(_is_number, field if isinstance(field, list) else [field]))


def _is_tolerance(field: object) -> bool:
    return field is None or (isinstance(field, int | float) and float(field) >= 0)


def _are_limits(field: object) -> bool:
    limits = field if isinstance(field, list) else [field]
    return all(limit is not None and _is_tolerance(limit) for limit in limits)


_FIELDS: Tests = {
    "paper": lambda field: isinstance(field, str),
    "verdict": lambda field: field in VERDICTS,
    "expected": _holds_numbers,
    "computed": _holds_numbers,
    "tolerance": _is_tolerance,
}
_OPTIONAL: Tests = {
    "text_value": _holds_numbers,
    "tolerances": _are_limits,
    "drift": _are_limits,
    "labels": lambda field: isinstance(field, list) and all(isinstance(x, str) for x in field),
    "versions": lambda field: isinstance(field, dict),
    "file": lambda field: isinstance(field, str),
    "last_met": lambda field: isinstance(field, dict) and field.get("verdict") in MET,
}
