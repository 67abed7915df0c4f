"""`--check`: recompute, and report each claim or figure that is not as stored."""

from collections.abc import Iterator
from pathlib import Path

from . import comparison, drawing, junit, records
from .comparison import Outcome
from .console import complain, progress, report
from .files import BadCall
from .records import Record
from .selection import Selection
from .workers import Work, started

_Timed = tuple[Outcome, float]


def check(selection: Selection, path: Path, strict: bool, figures: bool) -> list[junit.Case]:
    stored = {record["id"]: record for record in records.read(path)}
    if not stored:
        raise BadCall(f"{path} is not a claims.json: it holds no record")
    beside = drawing.file_beside(path)
    plotted = {x["id"]: x for x in drawing.read(beside)} if figures and beside.exists() else {}
    if not figures:
        selection = selection._replace(plots=[])
    with started(selection) as work:
        claims = list(_claims(selection, stored, strict, work))
        plots = list(_figures(selection, plotted, claims, work))
    cases = [_reported(outcome, seconds, strict) for outcome, seconds in claims + plots]
    if plots:
        print(f"Figures, against {beside}: {comparison.tally([x for x, _ in plots])}.")
    print(f"Against {path}: {comparison.tally([x for x, _ in claims])}.")
    if why := _nothing_compared(selection, stored, {x.status for x, _ in claims}, strict):
        complain(message := f"nothing was compared with {path}: {why}")
        cases.append(junit.Case(junit.RUN, "failure", message, 0.0))
    return cases


def _claims(
    selection: Selection, stored: dict[str, Record], strict: bool, work: Work
) -> Iterator[_Timed]:
    for record, seconds in map(work.claim, progress(selection.claims, "claims")):
        yield comparison.compare(stored.get(record["id"]), record, strict), seconds
    chosen = {claim.id for claim in selection.claims}
    for name, record in stored.items():
        if name not in chosen and selection.answers_for(record):
            yield comparison.gone(record), 0.0


def _figures(
    selection: Selection, stored: dict[str, Record], claims: list[_Timed], work: Work
) -> Iterator[_Timed]:
    sound = selection.plots_without({x.id for x, _ in claims if x.status == "skipped"})
    for plot in progress(selection.plots, "figures"):
        if plot in sound:
            yield drawing.compare(stored.get(plot.id), plot, work.figure(plot)), 0.0
        else:
            yield Outcome(plot.id, "skipped", "a claim that it shows was skipped"), 0.0
    chosen = {plot.id for plot in selection.plots}
    for name, record in stored.items():
        if name not in chosen and selection.answers_for(record):
            yield Outcome(name, "went", "the figure is no longer in the code"), 0.0


def _reported(outcome: Outcome, seconds: float, strict: bool) -> junit.Case:
    if outcome.status != "unchanged":
        report(outcome.status, outcome.id, outcome.detail)
    case = junit.Case(outcome.id, None, f"{outcome.status}: {outcome.detail}", seconds)
    if outcome.fails(strict):
        return case._replace(result="failure")
    return case._replace(result="skipped") if outcome.status in ("skipped", "went") else case


def _nothing_compared(
    selection: Selection, stored: dict[str, Record], statuses: set[comparison.Status], strict: bool
) -> str | None:
    """Why no number was compared, if that fails the run. A plain check may skip every claim."""
    if not any(claim.id in stored for claim in selection.claims):
        return "it holds none of these claims"
    if statuses & {"unchanged", "moved", "failed"}:
        return None
    if "appeared" in statuses:
        return "it holds no numbers for the claims that ran"
    return "every claim was skipped" if strict else None
