"""Compare today's records with stored ones, for `--check`."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from .records import DIGITS, Record, differences, failure, in_brief, numbers, position

Status = Literal["unchanged", "moved", "failed", "appeared", "went", "skipped"]
STATUSES: tuple[Status, ...] = ("unchanged", "moved", "failed", "appeared", "went", "skipped")

# The relative slack of each field, beyond the claim's tolerance. Storing rounds the last digit. A
# faulty formula can give a value far larger than the tolerance was chosen for.
_LAST_DIGIT = 10.0 ** (1 - DIGITS)
_SLACK = {"computed": _LAST_DIGIT, "expected": _LAST_DIGIT, "text_value": 1e-9}


class Outcome(NamedTuple):
    """What became of one claim."""

    id: str
    status: Status
    detail: str = ""

    @property
    def is_failure(self) -> bool:
        return self.status in ("moved", "failed")


def compare(old: Record | None, new: Record) -> Outcome:
    """The outcome of a claim that was run, given its stored record if it has one."""
    name = new["id"]
    if new["verdict"] == "skipped":
        return Outcome(name, "skipped", new["reason"])
    before = "not stored" if old is None else f"stored {in_brief(old['computed'])}"
    if new["verdict"] == "failed":
        return Outcome(name, "failed", f"{failure(new)}; {before}")
    if old is None or old["verdict"] == "skipped":
        return Outcome(name, "appeared", f"{before}, now {in_brief(new['computed'])}")
    movement = _movement(old, new)
    if movement is None:
        return Outcome(name, "unchanged")
    if old.get("statement") != new["statement"]:
        movement += "; its statement changed too"
    return Outcome(name, "moved", movement)


def gone(old: Record) -> Outcome:
    """The outcome of a stored claim that no longer exists."""
    return Outcome(old["id"], "went", f"stored {in_brief(old['computed'])}, now no such claim")


def tally(outcomes: Sequence[Outcome]) -> str:
    """How many claims have each outcome."""
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES)


def _movement(old: Record, new: Record) -> str | None:
    """The first change, in words. The tighter tolerance counts, so loosening one hides nothing."""
    tolerance = min(x for x in (old["tolerance"], new["tolerance"]) if x is not None)
    for field, slack in _SLACK.items():
        before, now = numbers(old.get(field)), numbers(new.get(field))
        if before.size != now.size:
            return f"{field}: stored {in_brief(old.get(field))}, now {in_brief(new.get(field))}"
        allowed = tolerance + slack * np.where(np.isfinite(now), abs(now), 0.0)
        excess = differences(before, now) - allowed
        if (excess > 0).any():
            worst = int(excess.argmax())
            return (
                f"{field}: {position(worst, now.size)}stored {before[worst]:.{DIGITS}g}, "
                f"now {now[worst]:.{DIGITS}g} (tolerance {tolerance:g})"
            )
    if old["verdict"] != new["verdict"]:
        return f"verdict: stored {old['verdict']}, now {new['verdict']}"
    return None
