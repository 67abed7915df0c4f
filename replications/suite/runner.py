"""The command `kfarma-replicate`."""

import argparse
import glob
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from . import drawing, files, guard, junit, parameters, records
from .claims import Plot
from .console import complain, progress, report
from .drawing import Drawing
from .files import BadCall
from .gallery import Gallery
from .selection import BUILT_IN, Selection, select
from .verdicts import Stopped, attempt
from .workers import Work, started

_GALLERY = Path("figures")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kfarma-replicate",
        description="Recompute, check and plot five papers on Kalman filtering for ARMA models, "
        "or your own claims.",
        epilog="The exit status is 0 if everything passed, 1 if a claim failed or a result "
        "changed, and 2 if the arguments are wrong.",
    )
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"a paper ({', '.join(BUILT_IN)}), a claim's id, or a .py file of your own claims "
        "(default: the five papers); with --draw, also KEY=VALUE",
    )
    add("--out", type=Path, metavar="DIR", help="the folder for the gallery (default: figures)")
    add("--list", action="store_true", help="list the papers and their claims, and stop")
    add("--no-figures", action="store_true", help="do not draw the figures")
    add("--check", type=Path, metavar="FILE", help="only compare the results with this claims.json")
    add("--junit", type=Path, metavar="FILE", help="also write a JUnit XML report")
    add(
        "--strict",
        action="store_true",
        help="with --check, allow only differences of rounding, compare the figures too, and fail "
        "if a claim or a figure was added or removed",
    )
    add("--draw", metavar="FIGURE", help="only draw FIGURE.png, in this folder or in --out")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 if all is well, 1 if a claim fails or moved, 2 for a bad call, 130 on Ctrl-C."""
    parser = _parser()
    options, unknown = parser.parse_known_intermixed_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every console has Greek letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _reported(options) as cases:
            if unknown:
                parser.error(f"unrecognized arguments: {' '.join(unknown)}")
            cases += _run(options)
        return int(any(case.result == "failure" for case in cases))
    except BadCall as error:
        complain(str(error))
        return 2
    except BrokenPipeError:  # the reader of the output has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        complain("interrupted; no file is half-written")
        return 130


@contextmanager
def _reported(options: argparse.Namespace) -> Iterator[list[junit.Case]]:
    """A list for the run's cases. Until the run is over, the JUnit report holds an error."""
    cases: list[junit.Case] = []
    if not options.junit or options.list:
        yield cases
        return
    path = options.junit
    stored = options.check or (options.out or _GALLERY) / "claims.json"
    if path.resolve() == stored.resolve() or not junit.may_replace(path):
        raise BadCall(f"--junit needs a file of its own, such as report.xml, but {path} is taken")
    files.require_writable(path.parent, "--junit")
    files.clear_drafts(path.parent, [glob.escape(path.name)])
    unfinished = junit.Case(junit.RUN, "error", "the run did not finish", 0.0)
    files.write({path: junit.encode([unfinished])})
    try:
        yield cases
    except BadCall as error:
        files.write({path: junit.encode([unfinished._replace(message=str(error))])})
        raise
    files.write({path: junit.encode(cases)})


def _run(options: argparse.Namespace) -> list[junit.Case]:
    if options.strict and not options.check:
        raise BadCall("--strict needs --check, with the claims.json to compare with")
    if options.draw is not None:
        if options.check or options.list or options.no_figures:
            raise BadCall("--draw cannot be combined with --check, --list or --no-figures")
        return [_draw(options.draw, options.names, options.out or Path())]
    selection = select(options.names)
    if options.list:
        _list(selection)
        return []
    if options.check:
        figures = options.strict and not options.no_figures
        return guard.check(selection, options.check, options.strict, figures)
    if options.no_figures:
        selection = selection._replace(plots=[])
    gallery = Gallery(options.out or _GALLERY, selection)
    with started(selection) as work:
        return _publish(selection, gallery, work)


def _list(selection: Selection) -> None:
    for paper in selection.papers:
        print(f"{paper.name}: {paper.title}")
        for claim in selection.claims:
            if claim.paper == paper.name:
                print(f"  {claim.id} ", *claim.where.split())


def _draw(name: str, arguments: Sequence[str], folder: Path) -> junit.Case:
    """Write one figure, with the parameters among the arguments."""
    own_files = [argument for argument in arguments if argument.endswith(".py")]
    try:
        plot = drawing.find(name, select(own_files).known)
        given = parameters.parsed([x for x in arguments if x not in own_files])
    except ValueError as error:
        raise BadCall(str(error)) from None
    path = folder / plot.filename
    if (folder / "claims.json").exists():
        raise BadCall(f"{path} would be part of a gallery; choose another --out")
    files.require_writable(folder, "--out")

    def image() -> bytes | BadCall:
        try:
            return drawing.png(drawing.customised(plot, given))
        except ValueError as error:
            return BadCall(str(error))

    found = attempt(image, plot.draw)
    if isinstance(found, BadCall):
        raise found
    if isinstance(found, Stopped):
        return _undrawn(plot, found._replace(is_skipped=False))
    files.clear_drafts(folder, [glob.escape(path.name)])
    files.write({path: found})
    print(f"The figure is {path}")
    return junit.Case(plot.id, None, "", 0.0)


def _publish(selection: Selection, gallery: Gallery, work: Work) -> list[junit.Case]:
    """Recompute, draw, and write the gallery."""
    found, cases = [], []
    for record, seconds in map(work.claim, progress(selection.claims, "claims")):
        case = junit.Case(record["id"], None, record["where"], seconds)
        if record["verdict"] == "failed":
            case = case._replace(result="failure", message=records.failure(record))
        elif record["verdict"] == "skipped":
            case = case._replace(result="skipped", message=record["reason"])
        report(record["verdict"], case.id, case.message)
        found.append(record)
        cases.append(case)
    drawings: dict[Plot, Drawing] = {}
    sound = selection.plots_without({case.id for case in cases if case.result == "skipped"})
    for plot in progress(sound, "figures"):
        if isinstance(drawn := work.figure(plot), Stopped):
            cases.append(_undrawn(plot, drawn))
        else:
            drawings[plot] = drawn
    gallery.write(found, drawings)
    print(f"{records.tally(found)}. The gallery is {gallery.out / 'README.md'}")
    return cases


def _undrawn(plot: Plot, stopped: Stopped) -> junit.Case:
    report(
        "skipped" if stopped.is_skipped else "failed", f"the figure {plot.filename}", stopped.why
    )
    return junit.Case(plot.id, "skipped" if stopped.is_skipped else "failure", stopped.why, 0.0)
