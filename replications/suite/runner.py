"""The command `kfarma-replicate`."""

import argparse
import io
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from . import comparison, files, junit, records
from .claims import Claim, Plot
from .files import BadCall
from .gallery import Gallery
from .selection import BUILT_IN, Selection, select
from .workers import Timed, Work, started

_OPENING = (
    "Checking the claims. A first run also compiles the kernels, which takes a minute or two."
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kfarma-replicate",
        description="Recompute, check and plot five texts on Kalman filtering for ARMA models, "
        "or your own claims.",
        epilog="Exit status: 0 if all is well, 1 if a claim failed or moved, 2 for a bad call.",
    )
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"a text ({', '.join(BUILT_IN)}), a claim's id, or a .py file of your own claims "
        "(default: the five texts)",
    )
    add("--out", type=Path, default="figures", metavar="DIR", help="the gallery (default: figures)")
    add("--list", action="store_true", help="list the texts and their claims, and stop")
    add("--no-figures", action="store_true", help="write claims.json and the pages; draw nothing")
    add("--check", type=Path, metavar="FILE", help="compare with this claims.json; no gallery")
    add("--junit", type=Path, metavar="FILE", help="also write a JUnit XML report")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 if all is well, 1 if a claim fails or moved, 2 for a bad call, 130 on Ctrl-C."""
    options = _parser().parse_intermixed_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every console has Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(options)
    except BadCall as error:
        _complain(str(error))
        return 2
    except BrokenPipeError:  # the reader of the output has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _complain("interrupted; no file is half-written")
        return 130


def _complain(message: str) -> None:
    print("kfarma-replicate:", *message.split(), file=sys.stderr)


def _report(status: str, name: str, detail: str) -> None:
    tqdm.write(f"{status:<10}  {name}  {detail}")


def _run(options: argparse.Namespace) -> int:
    selection = select(options.names)
    if options.list:
        for text in selection.texts:
            print(f"{text.name}: {text.title}")
            own = [claim for claim in selection.claims if claim.paper == text.name]
            print(*(f"  {claim.id}  {claim.where}" for claim in own), sep="\n")
        return 0
    if options.junit:
        _require_a_place_for_the_report(options.junit, options.check or options.out / "claims.json")
    if options.check:
        cases = _check(selection, options.check, everything=not options.names)
    else:
        plots = [] if options.no_figures else selection.plots
        selection = selection._replace(plots=plots)
        gallery = Gallery(options.out, selection)
        with started(selection) as work:
            cases = _publish(selection, gallery, options.out, work)
    if options.junit:
        files.write({options.junit: junit.encode(cases)})
    return int(any(case.result == "failure" for case in cases))


def _require_a_place_for_the_report(report: Path, stored: Path) -> None:
    if report.resolve() == stored.resolve() or not junit.may_replace(report):
        raise BadCall(f"--junit needs a file of its own, such as report.xml, but {report} is taken")
    files.require_writable(report.parent, "--junit")


def _evaluated(claims: Sequence[Claim], work: Work) -> Iterator[Timed]:
    """Each claim's record, and the seconds that it took."""
    print(_OPENING, flush=True)
    return map(work.claim, tqdm(claims, "claims", leave=False, disable=None))


def _check(selection: Selection, path: Path, everything: bool) -> list[junit.Case]:
    """Recompute, and report each claim that is not as stored."""
    stored = {record["id"]: record for record in records.read(path)}
    if not stored:
        raise BadCall(f"{path} is not a claims.json: it holds no record")
    with started(selection._replace(plots=[])) as work:
        timed = [
            (comparison.compare(stored.get(record["id"]), record), seconds)
            for record, seconds in _evaluated(selection.claims, work)
        ]
    chosen = {claim.id for claim in selection.claims}
    for name, record in stored.items():
        if name not in chosen and (everything or record["paper"] in selection.whole):
            timed.append((comparison.gone(record), 0.0))
    cases = []
    for outcome, seconds in timed:
        if outcome.status != "unchanged":
            _report(outcome.status, outcome.id, outcome.detail)
        case = junit.Case(outcome.id, None, f"{outcome.status}: {outcome.detail}", seconds)
        if outcome.is_failure:
            case = case._replace(result="failure")
        elif outcome.status in ("skipped", "went"):
            case = case._replace(result="skipped")
        cases.append(case)
    print(f"Against {path}: {comparison.tally([outcome for outcome, _ in timed])}.")
    if not chosen & stored.keys():
        _complain(f"warning: {path} holds none of these claims, so nothing was compared")
    return cases


def _publish(selection: Selection, gallery: Gallery, out: Path, work: Work) -> list[junit.Case]:
    """Recompute, draw, and write the gallery."""
    found, cases = [], []
    for record, seconds in _evaluated(selection.claims, work):
        case = junit.Case(record["id"], None, record["where"], seconds)
        if record["verdict"] == "failed":
            case = case._replace(result="failure", message=records.failure(record))
        elif record["verdict"] == "skipped":
            case = case._replace(result="skipped", message=record["reason"])
        _report(record["verdict"], case.id, case.message)
        found.append(record)
        cases.append(case)
    skipped = {case.id for case in cases if case.result == "skipped"}
    unsound = {(claim.paper, claim.figure) for claim in selection.claims if claim.id in skipped}
    sound = [plot for plot in selection.plots if (plot.paper, plot.name) not in unsound]
    images, undrawn = _drawn(sound, work)
    gallery.write(found, images)
    print(f"{records.tally(found)}. The gallery is {out / 'README.md'}")
    return cases + undrawn


def _drawn(plots: Sequence[Plot], work: Work) -> tuple[dict[str, bytes], list[junit.Case]]:
    """The images by file name, and a failure for each figure that could not be drawn."""
    images, failures = {}, []
    for plot in tqdm(plots, "figures", leave=False, disable=None):
        if isinstance(image := work.figure(plot), bytes):
            images[plot.filename] = image
        else:
            _report("failed", f"the figure {plot.filename}", image)
            failures.append(junit.Case(f"{plot.paper}.{plot.name}.png", "failure", image, 0))
    return images, failures
