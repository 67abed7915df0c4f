"""Fit many series, on threads or on any `concurrent.futures` executor."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import TypedDict, TypeVar, Unpack

from ..arima.results import Fit
from ..core import checks
from ..core.errors import ConvergenceWarning, warn
from ..core.result import Named
from ..core.types import SeriesLike
from ..data import panels
from .results import Fits
from .scheduling import Chunk, ChunkResult, capacity, run_chunks
from .tasks import Outcome, Task, make_task

Name = TypeVar("Name", bound=Hashable)


class FitOptions(TypedDict, total=False):
    """What `fit_many` passes on: `fixed` to `fit`, or the others to `auto_fit`."""

    fixed: Mapping[str, float] | None
    period: int
    d: int | None
    seasonal_d: int | None
    max_order: tuple[int, int, int]
    max_seasonal_order: tuple[int, int, int]
    stepwise: bool


def fit_many(
    series: Mapping[Name, SeriesLike] | SeriesLike,
    order: tuple[int, int, int] | None = None,
    seasonal_order: tuple[int, int, int, int] | None = None,
    trend: str | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[FitOptions],
) -> Fits:
    """Fit an ARIMA model to each of many series, in parallel.

    A series that fails costs no other: it is listed in the result's `failures`.

    Parameters
    ----------
    series : mapping, 2-D array or DataFrame
        A mapping from names to series, a table with a column for each series, or a long DataFrame
        with the columns unique_id, ds and y.
    order : tuple of int, optional
        (p, d, q), as in `fit`. Without it, `auto_fit` chooses the orders of each series.
    seasonal_order : tuple of int, optional
        (P, D, Q, period), as in `fit`. It needs an `order`.
    trend : {"n", "c", "t"}, optional
        No trend, a mean or a drift, as in `fit`.
    executor : concurrent.futures.Executor, optional
        Where to run, such as a process pool or a dask client's executor. By default, on threads.
    workers : int, optional
        The number of threads, or of the executor's workers to keep busy. By default one for each
        core, or all that the executor has.
    progress : bool, default True
        Show a progress bar once two seconds have passed.
    **options
        With an order, `fixed` as in `fit`. Without one, `period`, `d`, `seasonal_d`, `max_order`,
        `max_seasonal_order` and `stepwise` as in `auto_fit`.

    Returns
    -------
    Fits
        A mapping from the name of each series to its `Fit`.

    Examples
    --------
    >>> import kfarma as kf
    >>> series = {name: kf.datasets.load(name).values for name in ("lh", "lake_huron")}
    >>> fits = kf.fit_many(series, order=(1, 0, 0))
    >>> {name: round(fit.params["ar1"], 2) for name, fit in fits.items()}
    {'lh': 0.57, 'lake_huron': 0.84}
    """
    task = make_task(order, seasonal_order, trend, options)
    panel = panels.read(series)
    if panel.size == 0:
        raise ValueError("series is empty; pass at least one")
    if workers is None:
        workers = capacity(executor)
    else:
        workers = checks.integer(workers, "workers", 1, 10_000)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")

    outcomes = _run(task, panel, executor, workers, progress)
    fits = {name: outcome for name, outcome in outcomes if isinstance(outcome, Fit)}
    failures = {name: outcome for name, outcome in outcomes if isinstance(outcome, str)}
    if unconverged := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"{len(unconverged)} fit(s) did not converge, the first for {unconverged[0]!r}; see "
            "`converged`",
            ConvergenceWarning,
        )
    return Fits(failures=Named(failures), _fits=fits)


def _run(
    task: Task, panel: panels.Panel, executor: Executor | None, workers: int, progress: bool
) -> list[tuple[Hashable, Outcome]]:
    """On the caller's executor, or else on threads that stop as soon as this returns or raises."""
    from tqdm import tqdm

    stop = threading.Event() if executor is None else None
    pool = ThreadPoolExecutor(workers) if executor is None else executor
    work = partial(_fit_chunk, task, stop)
    bar = tqdm(total=panel.size, unit=" series", delay=2, disable=not progress, file=sys.stderr)
    try:
        with bar:
            return run_chunks(pool, work, panel.members, panel.size, workers, bar.update)
    finally:
        if stop is not None:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _fit_chunk(task: Task, stop: threading.Event | None, chunk: Chunk) -> ChunkResult:
    start = time.perf_counter()
    outcomes = list(task(y for _, y in chunk if stop is None or not stop.is_set()))
    return ChunkResult(outcomes, seconds=time.perf_counter() - start)
