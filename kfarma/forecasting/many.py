"""Fit many series, on threads or on any `concurrent.futures` executor."""

import inspect
import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ..arima import auto, starts
from ..arima.fit import Job, Order, finish, read_order, set_up
from ..arima.problem import solve_together
from ..arima.results import Fit
from ..core import checks
from ..core.errors import ConvergenceWarning, warn
from ..core.result import Named, Result
from ..data import panels, reading
from ..data.frames import import_pandas
from ..inference import regressors
from ..inference.estimate import held_values
from ..statespace.forecast import check_horizon
from .scheduling import Chunk, cores, run_chunks

_TOGETHER = 20_000  # observations times squared coefficients: about 5 ms of searching
Outcome = Fit | str
Task = Callable[[Iterator[Any]], Iterator[Outcome]]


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
        checks.storage(steps * len(self), "the forecasts", "forecast fewer steps")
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
    workers = cores(executor) if workers is None else checks.integer(workers, "workers", 1, 10_000)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
    from tqdm import tqdm

    stop = threading.Event() if executor is None else None
    pool = ThreadPoolExecutor(workers) if executor is None else executor
    try:
        with tqdm(
            total=total, unit=" series", delay=2, disable=not progress, file=sys.stderr
        ) as bar:
            outcomes = run_chunks(
                pool, partial(_fit_chunk, task, stop), items, total, workers, bar.update
            )
    finally:
        if stop is not None:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)
    fits = {name: found for name, found in outcomes if isinstance(found, Fit)}
    if stalled := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"{len(stalled)} fit(s) did not converge, the first for {stalled[0]!r}; see "
            "`converged`",
            ConvergenceWarning,
        )
    return Fits(Named((name, found) for name, found in outcomes if isinstance(found, str)), fits)


def _task(order: Any, seasonal_order: Any, trend: Any, options: dict[str, Any]) -> Task:
    """What fits a chunk. Arguments that would fail for every series are refused here."""
    if order is None:
        if seasonal_order is not None:
            raise ValueError("seasonal_order needs an order; to choose both, pass period= instead")
        allowed = set(inspect.signature(auto.auto_fit).parameters) - {"y", "exog", "trend"}
    else:
        allowed = {"fixed"}
    if unknown := sorted(set(options) - allowed):
        raise TypeError(
            f"fit_many got {unknown[0]!r}, but {'without' if order is None else 'with'} an order "
            f"it takes only {', '.join(sorted(allowed))}"
        )
    if order is None:
        given = inspect.signature(auto.auto_fit).bind(None, trend=trend, **options)
        given.apply_defaults()
        settings = auto.read_settings(
            **{k: v for k, v in given.arguments.items() if k not in ("y", "exog")}
        )
        return partial(_choose_each, settings)
    checked, fixed = read_order(order, seasonal_order), options.get("fixed")
    design = regressors.build(
        reading.Data(np.zeros(1), None, None, None), None, trend, sum(checked.differencing[:2])
    )
    held = held_values(fixed, checked.names + design.names)
    starts.with_held(checked.orders, np.array([held.get(name, np.nan) for name in checked.names]))
    return partial(_fit_each, checked, trend, fixed)


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or why there is none: whatever is wrong with one series must cost no other."""
    try:
        return function(*arguments)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _choose_each(settings: auto.Settings, series: Iterator[Any]) -> Iterator[Outcome]:
    for y in series:
        yield _attempt(lambda y: auto.choose_and_fit(panels.as_data(y), None, settings), y)


def _fit_each(order: Order, trend: Any, fixed: Any, series: Iterator[Any]) -> Iterator[Outcome]:
    """Short searches go together, since handing the GIL over for each would take as long."""
    jobs, size = [], 0
    for y in series:
        jobs.append(_attempt(lambda y: set_up(panels.as_data(y), order, None, trend, fixed), y))
        size += 0 if isinstance(jobs[-1], str) else jobs[-1].problem.nobs * len(order.names) ** 2
        if size > _TOGETHER:
            yield from _complete(jobs)
            jobs, size = [], 0
    yield from _complete(jobs)


def _complete(jobs: list[Job | str]) -> Iterator[Outcome]:
    whole = [job for job in jobs if isinstance(job, Job) and job.problem.gaps is None]
    solved = iter(solve_together([job.problem for job in whole], *whole[0].search) if whole else [])
    for job in jobs:
        if isinstance(job, str):
            yield job
        else:
            found = next(solved) if job.problem.gaps is None else job.problem.solve(*job.search)
            yield _attempt(finish, job, found)


def _fit_chunk(
    task: Task, stop: threading.Event | None, chunk: Chunk
) -> tuple[list[Outcome], float]:
    """A Fit or a reason for each series, and the seconds that they took."""
    start = time.perf_counter()
    outcomes = list(task(y for _, y in chunk if stop is None or not stop.is_set()))
    return outcomes, time.perf_counter() - start
