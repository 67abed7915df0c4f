"""Run the claims and draw the figures: on two or more cores, if they are the suite's own."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numba

from kfarma.forecasting.cores import interruptible_processes, usable_cores

from . import style
from .claims import Claim, Plot
from .records import Record
from .selection import BUILT_IN, Selection, built_in_texts
from .verdicts import evaluate

# The first two need different kernels, and between them nearly all. So little is compiled twice.
_FIRST = "burridge_wallis", "kohn_ansley"
_MOST_WORKERS = 2

Timed = tuple[Record, float]
Image = bytes | str  # or else why the figure could not be drawn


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
    try:
        with contextlib.chdir(Path.cwd()):
            return style.render(plot)
    except Exception as error:  # the verdicts are still worth writing
        return repr(error)


@cache
def _claims_by_id() -> dict[str, Claim]:
    return {claim.id: claim for text in built_in_texts() for claim in text.claims}


def _timed_by_id(ids: Sequence[str]) -> dict[str, Timed]:
    return {name: _timed(_claims_by_id()[name]) for name in ids}


def _drawn_by_name(filename: str) -> Image:
    plots = (plot for text in built_in_texts() for plot in text.plots)
    return _drawn(next(plot for plot in plots if plot.filename == filename))


@contextlib.contextmanager
def started(selection: Selection) -> Iterator[Work]:
    """A researcher's own claims run in this process and in order, as a script would."""
    papers = sorted({x.paper for x in selection.claims}, key=lambda x: (x not in _FIRST, x))
    workers = min(usable_cores(), len(papers), _MOST_WORKERS)
    if workers < 2 or not set(papers) <= set(BUILT_IN) or numba.config.DISABLE_JIT:
        yield Work(_timed, _drawn)
        return
    with interruptible_processes(workers, "fork" if sys.platform == "linux" else "spawn") as pool:
        ids = {paper: [x.id for x in selection.claims if x.paper == paper] for paper in papers}
        texts = {paper: pool.submit(_timed_by_id, ids[paper]) for paper in papers}
        images = {x: pool.submit(_drawn_by_name, x.filename) for x in selection.plots}
        yield Work(lambda x: texts[x.paper].result()[x.id], lambda x: images[x].result())
