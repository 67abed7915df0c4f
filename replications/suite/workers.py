"""Run the claims and draw the figures: on two or more cores, if they are the suite's own."""

import contextlib
import sys
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import event

from kfarma.kernels.compiler.notice import is_watched
from kfarma.many.executor import interruptible_processes, usable_cores

from .claims import Claim, Plot
from .drawing import Drawing, render
from .records import Record
from .selection import BUILT_IN, Selection, built_in_papers
from .verdicts import Stopped, attempt, evaluate

# The first paper compiles the general filter. Meanwhile the second takes the claims behind these
# figures, which do without it. So little is compiled twice.
_FIRST = "burridge_wallis", "kohn_ansley"
_EARLY = {"airline": 0, "savings": 1}
_COUNTS = "kohn_ansley"  # its figures reuse what its claims have counted, so they share a process
_MOST_WORKERS = 2

Timed = tuple[Record, float]
Image = Drawing | Stopped


class Work(NamedTuple):
    """Each call waits for a result, or computes it."""

    claim: Callable[[Claim], Timed]
    figure: Callable[[Plot], Image]


def _timed(claim: Claim) -> Timed:
    start = time.perf_counter()
    with contextlib.chdir(Path.cwd()):  # a claim may change the working folder
        record = evaluate(claim)
    return record, time.perf_counter() - start


def _drawn(plot: Plot) -> Image:
    with contextlib.chdir(Path.cwd()):
        return attempt(lambda: render(plot), plot.draw)


class _Notice(event.Listener):
    """kfarma says nothing of compiling from a worker, so one worker says it for all."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        if not self.is_given and is_watched(sys.stderr):
            print("\rCompiling the kernels, once. This takes a minute or two.", file=sys.stderr)
        self.is_given = True

    def on_end(self, compiling: Any) -> None:
        """There is nothing more to say."""


class _Share(NamedTuple):
    """What a worker has done, by claim id and by file name."""

    records: dict[str, Timed]
    images: dict[str, Image]


def _run_share(ids: Collection[str], filenames: Collection[str], speaks: bool = False) -> _Share:
    if speaks:
        event.register("numba:compile", _Notice())
    papers = built_in_papers()
    claims = [claim for paper in papers for claim in paper.claims if claim.id in ids]
    claims.sort(key=lambda claim: _EARLY.get(claim.figure or "", len(_EARLY)))
    plots = [plot for paper in papers for plot in paper.plots if plot.filename in filenames]
    return _Share({x.id: _timed(x) for x in claims}, {x.filename: _drawn(x) for x in plots})


@contextlib.contextmanager
def started(selection: Selection) -> Iterator[Work]:
    """A researcher's own claims run in this process and in order, as a script would."""
    papers = sorted({x.paper for x in selection.claims}, key=lambda x: (x not in _FIRST, x))
    workers = min(usable_cores(), len(papers), _MOST_WORKERS)
    if workers < 2 or not set(papers) <= set(BUILT_IN) or numba.config.DISABLE_JIT:
        yield Work(_timed, _drawn)
        return
    start_method = "fork" if sys.platform == "linux" else "spawn"
    with interruptible_processes(workers, start_method) as executor:
        shares = {}
        for paper in papers:
            ids = [x.id for x in selection.claims if x.paper == paper]
            filenames = [x.filename for x in selection.plots if x.paper == paper == _COUNTS]
            shares[paper] = executor.submit(_run_share, ids, filenames, speaks=paper == papers[0])

        def drawing(plot: Plot) -> Future[_Share]:
            if plot.paper == _COUNTS and _COUNTS in shares:
                return shares[_COUNTS]
            return executor.submit(_run_share, [], [plot.filename])

        images = {plot: drawing(plot) for plot in selection.plots}
        yield Work(
            lambda claim: shares[claim.paper].result().records[claim.id],
            lambda plot: images[plot].result().images[plot.filename],
        )
