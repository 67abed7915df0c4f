"""Fit many series, on threads or on any `concurrent.futures` executor."""

import inspect
import itertools
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _input
from .._errors import ConvergenceWarning, warn
from .._forecast import check_horizon, import_pandas
from .._result import Named, Result
from . import auto, panels, regressors
from .base import held_values
from .fit import quiet_fit, read_order
from .results import Fit

_CHUNK_SECONDS = 0.2
_LARGEST_CHUNK = 500
Chunk = list[tuple[Any, Any]]


class Fits(Result, Mapping[Any, Fit]):
    """Maps each series' name to its Fit, in the order given. `failures` maps the rest to why."""

    failures: Named
    _fits: dict[Any, Fit]

    def __getitem__(self, name: Any) -> Fit:
        if name in self.failures:
            raise KeyError(f"the series {name!r} failed: {self.failures[name]}")
        return self._fits[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        shown = "".join(
            f"\n  {name!r}: {why}" for name, why in itertools.islice(self.failures.items(), 5)
        )
        return f"Fits({len(self)} fitted, {len(self.failures)} failed){shown}"

    def forecast(self, steps: int, *, level: float = 0.95) -> Any:
        """One pandas table, with the columns unique_id, ds, mean, stderr, lower and upper."""
        pandas, (steps, level) = import_pandas(), check_horizon(steps, level)
        _checks.storage(steps * len(self), "the forecasts", "forecast fewer steps")
        names, stamps, columns = (
            ("mean", "stderr", "lower", "upper"),
            [],
            np.empty((4, len(self), steps)),
        )
        for i, fit in enumerate(self.values()):
            forecast = fit.forecast(steps, level=level)
            stamps.append(pandas.Index(forecast.index))
            columns[:, i] = [getattr(forecast, name) for name in names]
        labels = {
            "unique_id": pandas.Index(list(self), tupleize_cols=False).repeat(steps),
            "ds": stamps[0].append(stamps[1:]) if stamps else [],
        }
        return pandas.DataFrame(labels | dict(zip(names, columns.reshape(4, -1), strict=True)))


def fit_many(
    series: Any,
    order: tuple[int, int, int] | None = None,
    seasonal_order: tuple[int, int, int, int] | None = None,
    trend: str | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fits:
    """Fit each series with `fit`, or without an `order` with `auto_fit`, which get the `options`.

    `series` is a mapping, a 2-D array or DataFrame with a column for each series, or a long
    DataFrame with the columns unique_id, ds and y. The work runs on `workers` threads (by default
    one a core), or on `executor`, with two chunks in flight for each of `workers`. A series that
    fails is listed in the result's `failures`. A progress bar appears after two seconds.
    """
    task, (total, items) = _task(order, seasonal_order, trend, options), panels.read(series)
    if total == 0:
        raise ValueError("series is empty; pass at least one")
    workers = (
        _cores(executor) if workers is None else _checks.integer(workers, "workers", 1, 10_000)
    )
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
    from tqdm import tqdm

    stop = threading.Event() if executor is None else None
    pool = ThreadPoolExecutor(workers) if executor is None else executor
    try:
        with tqdm(
            total=total, unit=" series", delay=2, disable=not progress, file=sys.stderr
        ) as bar:
            outcomes = _run(
                pool, partial(_fit_chunk, task, stop), items, total, workers, bar.update
            )
    finally:
        if stop is not None:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)
    fits = {name: found for name, found in outcomes if isinstance(found, Fit)}
    if stalled := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"{len(stalled)} fit(s) did not converge, the first for {stalled[0]!r}; see `converged`",
            ConvergenceWarning,
        )
    return Fits(Named((name, found) for name, found in outcomes if isinstance(found, str)), fits)


def _cores(executor: Any) -> int:
    """How many chunks can run at once. Executors have no public way to say."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    local = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return getattr(executor, "_max_workers", None) or local or 1


def _task(
    order: Any, seasonal_order: Any, trend: Any, options: dict[str, Any]
) -> Callable[[Any], Fit]:
    """The fit of one series. Arguments that would fail for every series are refused here."""
    if order is None:
        if seasonal_order is not None:
            raise ValueError("seasonal_order needs an order; to choose both, pass period= instead")
        allowed = set(inspect.signature(auto.auto_fit).parameters) - {"y", "exog", "trend"}
    else:
        allowed = {"fixed"}
    if unknown := sorted(set(options) - allowed):
        raise TypeError(
            f"fit_many got {unknown[0]!r}, but {'without' if order is None else 'with'} an order it takes only {', '.join(sorted(allowed))}"
        )
    if order is None:
        given = inspect.signature(auto.auto_fit).bind(None, trend=trend, **options)
        given.apply_defaults()
        settings = auto.read_settings(
            **{k: v for k, v in given.arguments.items() if k not in ("y", "exog")}
        )
        return partial(auto.choose_and_fit, exog=None, settings=settings)
    checked, fixed = read_order(order, seasonal_order), options.get("fixed")
    design = regressors.build(
        _input.Data(np.zeros(1), None, None, None), None, trend, sum(checked.differencing[:2])
    )
    held_values(fixed, checked.names + design.names)
    return partial(quiet_fit, order=checked, exog=None, trend=trend, fixed=fixed)


def _fit_chunk(
    task: Callable[[Any], Fit], stop: threading.Event | None, chunk: Chunk
) -> tuple[list[Fit | str], float]:
    """A Fit or a reason for each series, and the seconds that they took."""
    outcomes: list[Fit | str] = []
    start = time.perf_counter()
    for _, y in chunk:
        if stop is not None and stop.is_set():
            break
        try:
            outcomes.append(task(_input.series(y.series() if isinstance(y, panels.Stamped) else y)))
        except Exception as error:  # whatever is wrong with one series must cost no other
            outcomes.append(f"{type(error).__name__}: {error}")
    return outcomes, time.perf_counter() - start


def _run(
    pool: Executor,
    work: Callable[[Chunk], tuple[list[Fit | str], float]],
    items: Iterator[tuple[Any, Any]],
    total: int,
    workers: int,
    report: Callable[[int], Any],
) -> Chunk:
    """Keep a bounded number of chunks in flight, sized from the time that the last ones took.

    A chunk that is lost as a whole is sent again a series at a time, so that only its cause fails.
    """
    outcomes: list[Any] = [None] * total
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    flying: dict[Future[Any], tuple[int, Chunk, bool]] = {}
    retries: list[tuple[int, Chunk]] = []
    sent, size = 0, 1
    try:
        while sent < total or flying or retries:
            while len(flying) < 2 * workers and (retries or sent < total):
                if again := bool(retries):
                    at, chunk = retries.pop()
                else:
                    at, chunk = (
                        sent,
                        list(itertools.islice(items, min(size, -(-(total - sent) // workers)))),
                    )
                    sent += len(chunk)
                try:
                    future = pool.submit(work, chunk)
                except BrokenExecutor as error:  # keep what is done, and report the rest
                    (future := Future()).set_exception(error)
                    again = True
                flying[future] = at, chunk, again
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=0.2)  # so that Ctrl-C gets through on every platform
            except queue.Empty:
                continue
            at, chunk, again = flying.pop(future)
            try:
                found, seconds = future.result()
                size = max(
                    1,
                    min(
                        int(_CHUNK_SECONDS * len(chunk) / (seconds + 1e-9)),
                        4 * size,
                        _LARGEST_CHUNK,
                    ),
                )
            except Exception as error:
                if not again:
                    retries += [(at + i, [item]) for i, item in enumerate(chunk)]
                    continue
                found = [f"{type(error).__name__} in the executor: {error}"] * len(chunk)
            outcomes[at : at + len(chunk)] = [
                (name, x) for (name, _), x in zip(chunk, found, strict=True)
            ]
            report(len(chunk))
    finally:
        for future in flying:
            future.cancel()
    return outcomes
