"""Compare today's record of a claim with the stored one."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from kfarma.core.types import FloatArray

from .records import (
    DEFAULT_DRIFT,
    DIGITS,
    Record,
    differences,
    failure,
    in_brief,
    last_met,
    numbers,
    place,
)
from .values import order

Status = Literal["unchanged", "moved", "failed", "appeared", "went", "skipped"]
STATUSES: tuple[Status, ...] = ("unchanged", "moved", "failed", "appeared", "went", "skipped")

# The relative slack of each field, beyond the claim's tolerance. Storing rounds the last digit. A
# faulty formula can give a value far larger than the tolerance was chosen for.
_LAST_DIGIT = 10.0 ** (1 - DIGITS)
_SLACK = {"computed": _LAST_DIGIT, "expected": _LAST_DIGIT, "text_value": DEFAULT_DRIFT}
_WORDS = ("where", "statement", "source", "ours", "grade", "labels", "file")
_LIMITS = ("tolerance", "tolerances", "drift")


class Outcome(NamedTuple):
    """What became of one claim or figure."""

    id: str
    status: Status
    detail: str = ""

    def fails(self, strict: bool) -> bool:
        return self.status in ("moved", "failed") or (
            strict and self.status in ("appeared", "went")
        )


def compare(old: Record | None, new: Record, strict: bool = False) -> Outcome:
    """The outcome of a claim that was run, given its stored record if it has one."""
    name = new["id"]
    if new["verdict"] == "skipped":
        return Outcome(name, "skipped", new["reason"])
    old = last_met(old) or old
    before = "not stored" if old is None else f"stored {in_brief(old['computed'])}"
    if new["verdict"] == "failed":
        return Outcome(name, "failed", f"{failure(new)}; {before}")
    if old is None or old["verdict"] == "skipped":
        return Outcome(name, "appeared", f"{before}, now {in_brief(new['computed'])}")
    movement = _movement(old, new, strict)
    if movement is None:
        return Outcome(name, "unchanged")
    if old.get("statement") != new["statement"]:
        movement += "; its statement changed too"
    return Outcome(name, "moved", movement + other_versions(old, new))


def gone(old: Record) -> Outcome:
    """The outcome of a stored claim that no longer exists."""
    return Outcome(old["id"], "went", f"stored {in_brief(old['computed'])}, now not in the code")


def tally(outcomes: Sequence[Outcome]) -> str:
    """How many have each outcome."""
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES)


def other_versions(old: Record, new: Record) -> str:
    """The end of a sentence that names the stored versions that are not today's."""
    today = new["versions"]
    changed = [f"{name} {x}" for name, x in old.get("versions", {}).items() if x != today.get(name)]
    return f"; stored with {', '.join(changed)}" if changed else ""


def only_rounding_differs(old: Record, new: Record) -> bool:
    """Whether the stored record may stand for the new one."""
    are_met = old is last_met(old) and new is last_met(new)
    return are_met and are_described_alike(old, new) and _movement(old, new, strict=True) is None


def are_described_alike(old: Record, new: Record) -> bool:
    """Whether the words and the tolerances agree. A tolerance may itself be a computed number."""
    limits = [(numbers(old.get(field)), numbers(new.get(field))) for field in _LIMITS]
    return all(old.get(field) == new.get(field) for field in _WORDS) and all(
        a.size == b.size and np.allclose(a, b, rtol=1e-6, atol=0) for a, b in limits
    )


def _movement(old: Record, new: Record, strict: bool) -> str | None:
    """The first change, in words. The tighter limit counts, so loosening one hides nothing."""
    for field in _SLACK:
        if numbers(old.get(field)).size != numbers(new.get(field)).size:
            return f"{field}: stored {in_brief(old.get(field))}, now {in_brief(new.get(field))}"
    try:
        places = order(_labels(old), _labels(new), "the stored record")
    except ValueError as error:
        return str(error)
    limits = np.minimum(_allowed(old, strict)[places], _allowed(new, strict))
    for field, slack in _SLACK.items():
        if field not in new:
            continue
        before, now = numbers(old[field])[places], numbers(new[field])
        excess = differences(before, now) - limits - slack * _finite_sizes(now)
        if (excess > 0).any():
            worst = int(excess.argmax())
            return (
                f"{field}: {place(worst, now.size, new.get('labels'))}"
                f"stored {before[worst]:.{DIGITS}g}, now {now[worst]:.{DIGITS}g} "
                f"({'drift' if strict else 'tolerance'} {limits[worst]:g})"
            )
    if old["verdict"] != new["verdict"]:
        return f"verdict: stored {old['verdict']}, now {new['verdict']}"
    return None


def _labels(record: Record) -> list[tuple[str, ...]]:
    names = record.get("labels") or [""] * numbers(record["computed"]).size
    return [(name,) if name else () for name in names]


def _allowed(record: Record, strict: bool) -> FloatArray:
    """How far each value of a record may move."""
    sizes = _finite_sizes(numbers(record["expected"]))
    tolerances = np.broadcast_to(record.get("tolerances") or record["tolerance"], sizes.shape)
    if "drift" in record:
        drift = np.broadcast_to(record["drift"], sizes.shape)
        return drift if strict else np.maximum(drift, tolerances)
    if not strict:
        return tolerances
    # Rounding goes by a value's size, but a small value may be what is left of larger ones. Values
    # that are all expected to be 0 show no size at all: they are errors, taken to be in units of 1.
    unit = min(sizes.max(), 1.0) if (sizes > tolerances).any() else 1.0
    return np.minimum(tolerances, DEFAULT_DRIFT * np.maximum(sizes, unit))


def _finite_sizes(values: FloatArray) -> FloatArray:
    return np.where(np.isfinite(values), abs(values), 0.0)
