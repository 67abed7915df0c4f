"""Send chunks of series to threads, processes or any `concurrent.futures` executor.

Executors have no public way to say how many workers they have, or whether they are still alive.
`_workers_of` and `_DaskWorkers` are the only code that looks inside them.
"""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import math
import multiprocessing
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from functools import partial
from typing import Any, NamedTuple

from ..core import checks
from ..core.interrupts import POLL_SECONDS
from ..core.progress import progress_bar
from ..data.panels import Panel

_SECONDS_PER_CHUNK = 0.2
_LARGEST_CHUNK = 500
_MOST_CANCELLATIONS = 5  # of one chunk, which may itself be what breaks the connection
_COUNT_SECONDS = 0.5  # between counts of a cluster's workers
_ANSWER_SECONDS = 2  # that a count may take
_SILENCE_SECONDS = 120  # after which a scheduler that is connected but mute counts as lost
_OPEN = ("running", "connecting")  # a dask client that cannot reconnect in time closes itself

Chunk = list[tuple[Hashable, Any]]  # (name, series) pairs


class ChunkResult(NamedTuple):
    """What a worker sends back."""

    outcomes: list[Any]  # one for each series
    warnings: list[Any]
    seconds: float


def check_workers(executor: object, workers: int | None) -> int | None:
    """Check the arguments `executor` and `workers`, and give the second."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
    return None if workers is None else checks.integer(workers, "workers", 1, 10_000)


def run_panel(
    work: Callable[[threading.Event | None, Chunk], ChunkResult],
    panel: Panel,
    executor: Executor | None,
    workers: int | None,
    progress: bool,
) -> tuple[list[tuple[Hashable, Any]], list[Any]]:
    """On the caller's executor, or else on threads that stop as soon as this returns or raises."""
    stop = None
    if executor is None:
        stop = threading.Event()
        executor = ThreadPoolExecutor(workers or usable_cores())
    bar = progress_bar(panel.size, "series", progress)
    try:
        with bar:
            each = partial(work, stop)
            return run_chunks(executor, workers, each, panel.series(), panel.size, bar.update)
    finally:
        if stop is not None:
            stop.set()
            executor.shutdown(wait=False, cancel_futures=True)


def run_chunks(
    executor: Executor,
    count: int | None,
    work: Callable[[Chunk], ChunkResult],
    series: Iterator[tuple[Hashable, Any]],
    total: int,
    report: Callable[[int], object],
) -> tuple[list[tuple[Hashable, Any]], list[Any]]:
    """The (name, outcome) of each of `total` series in order, and the warnings of all chunks.

    `count` workers are kept busy, or else all that the executor has. Two chunks are in flight for
    each, sized from the time that the last ones took. `report` gets each number of series done.

    A chunk that is lost as a whole is sent again a series at a time, so that only its cause fails.
    The outcome of that series is then the error, as text. So is that of every unfinished series if
    the cluster is lost. A chunk that is cancelled, as when dask reconnects, is sent again.
    """
    workers = _workers_of(executor, count)
    backlog = _Backlog(series, total)
    in_flight: dict[Future[ChunkResult], _Batch] = {}
    finished: queue.SimpleQueue[Future[ChunkResult]] = queue.SimpleQueue()
    try:
        while (backlog or in_flight) and workers.are_alive():
            while backlog and len(in_flight) < 2 * workers.count:
                future, batch = _submit(workers, work, backlog.take(workers.count))
                in_flight[future] = batch
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            report(backlog.collect(future, in_flight.pop(future)))
        for future, batch in in_flight.items():
            if future.done():
                backlog.collect(future, batch)
            else:
                backlog.retry_singly(batch)
        backlog.give_up("ConnectionError: the cluster was lost before this series was fitted")
    finally:
        workers.cancel(in_flight)
    return backlog.outcomes, backlog.warnings


def usable_cores() -> int:
    """The cores that this process may run on, within the CPU quota of its container."""
    import joblib  # here, so that importing kfarma stays quick

    return joblib.cpu_count()


@contextlib.contextmanager
def interruptible_processes(workers: int, start_method: str) -> Iterator[ProcessPoolExecutor]:
    """Processes that leave Ctrl-C to this one, which ends them at once on that or any error."""
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context(start_method)
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(workers, context, ignore_ctrl_c) as executor:
        try:
            yield executor
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            raise


class _Batch(NamedTuple):
    """A chunk on its way through the executor."""

    start: int  # the position of its first series
    chunk: Chunk
    last_try: bool
    cancellations: int = 0


class _Backlog:
    """The series and their outcomes. It is true while any are yet to be sent, or sent again."""

    def __init__(self, series: Iterator[tuple[Hashable, Any]], total: int) -> None:
        self.series = series
        self.total = total
        self.sent = 0
        self.chunk_size = 1
        self.retries: list[_Batch] = []
        self.outcomes: list[Any] = [None] * total
        self.warnings: list[Any] = []

    def __bool__(self) -> bool:
        return self.sent < self.total or bool(self.retries)

    def take(self, workers: int) -> _Batch:
        if self.retries:
            return self.retries.pop()
        fair_share = math.ceil((self.total - self.sent) / workers)
        chunk = list(itertools.islice(self.series, min(self.chunk_size, fair_share)))
        batch = _Batch(self.sent, chunk, last_try=False)
        self.sent += len(chunk)
        return batch

    def retry_singly(self, batch: _Batch) -> None:
        for position, pair in enumerate(batch.chunk, batch.start):
            self.retries.append(_Batch(position, [pair], last_try=True))

    def collect(self, future: Future[ChunkResult], batch: _Batch) -> int:
        """Record a finished batch, or take it back. Returns how many series are now done."""
        try:
            result = future.result()
        except Exception as error:
            if isinstance(error, CancelledError) and batch.cancellations < _MOST_CANCELLATIONS:
                self.retries.append(batch._replace(cancellations=batch.cancellations + 1))
                return 0
            if batch.last_try:
                return self._fail(batch, f"{type(error).__name__} in the executor: {error}")
            self.retry_singly(batch)
            return 0
        on_target = int(_SECONDS_PER_CHUNK * len(batch.chunk) / (result.seconds + 1e-9))
        self.chunk_size = max(1, min(on_target, 4 * self.chunk_size, _LARGEST_CHUNK))
        self.warnings += result.warnings
        return self._record(batch, result.outcomes)

    def give_up(self, reason: str) -> None:
        """Fail whatever is left."""
        while self:
            self._fail(self.take(workers=1), reason)

    def _fail(self, batch: _Batch, reason: str) -> int:
        return self._record(batch, [reason] * len(batch.chunk))

    def _record(self, batch: _Batch, outcomes: list[Any]) -> int:
        names = [name for name, _ in batch.chunk]
        self.outcomes[batch.start : batch.start + len(names)] = zip(names, outcomes, strict=True)
        return len(names)


def _submit(
    workers: _Workers, work: Callable[[Chunk], ChunkResult], batch: _Batch
) -> tuple[Future[ChunkResult], _Batch]:
    """An executor that refuses gives a failed future, so that the work already done is kept."""
    try:
        return workers.submit(work, batch.chunk), batch
    except Exception as error:  # it is broken or closed, or a series does not pickle
        failed: Future[ChunkResult] = Future()
        failed.set_exception(error)
        return failed, batch._replace(last_try=batch.last_try or isinstance(error, RuntimeError))


def _workers_of(executor: Any, count: int | None) -> _Workers:
    """Those of an executor or a dask client."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return _DaskWorkers(executor, count)
    return _Workers(executor, count or getattr(executor, "_max_workers", None) or usable_cores())


class _Workers:
    """The workers of an executor, of which a fixed number are kept busy."""

    def __init__(self, executor: Executor, count: int) -> None:
        self.executor = executor
        self.count = count

    def submit(self, work: Callable[[Any], Any], chunk: object) -> Future[Any]:
        """Start the work on a chunk."""
        return self.executor.submit(work, chunk)

    def are_alive(self) -> bool:
        """Whether what was submitted will still finish or fail."""
        return True

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """Withdraw work that is no longer wanted."""
        for future in futures:
            future.cancel()


class _DaskWorkers(_Workers):
    """The workers of a dask client, whose cluster may grow, shrink or go away.

    The client's own executor waits for ever on a result that it cannot fetch. So work and results
    travel as bytes, and whatever goes wrong with them fails their own future.
    """

    def __init__(self, executor: Any, count: int | None) -> None:
        super().__init__(executor, count or 1)
        self.client = executor._client  # noqa: SLF001
        self.options = executor._kwargs | {"pure": False}  # noqa: SLF001
        self.follows_cluster = count is None
        self.last_asked = -math.inf
        self.last_answered = time.monotonic()

    def submit(self, work: Callable[[Any], Any], chunk: object) -> Future[Any]:
        """A client that is reconnecting sends the work once it is back."""
        if self.client.status not in _OPEN or getattr(self.executor, "_shutdown", False):
            raise RuntimeError("the dask client or its executor is closed")
        remote = self.client.submit(_call_pickled, _pickled(partial(work, chunk)), **self.options)
        return asyncio.run_coroutine_threadsafe(_fetch(remote), self.client.loop.asyncio_loop)

    def are_alive(self) -> bool:
        """This also keeps the count of the workers up to date."""
        if self.client.status == "running" and time.monotonic() > self.last_asked + _COUNT_SECONDS:
            self._count_workers()
        has_answered = self.last_asked < self.last_answered + _SILENCE_SECONDS
        return self.client.status in _OPEN and has_answered

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """A client that has closed has no loop left to cancel them on."""
        if self.client.status in _OPEN:
            super().cancel(futures)

    def _count_workers(self) -> None:
        try:
            threads = self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception:  # which kind depends on how far the connection has closed
            self.last_asked = time.monotonic()
            return
        self.last_asked = self.last_answered = time.monotonic()
        if self.follows_cluster:
            self.count = max(sum(threads.values()), 1)


def _pickled(value: object) -> bytes:
    import cloudpickle  # comes with dask

    return cloudpickle.dumps(value)


def _call_pickled(call: bytes) -> bytes:
    return _pickled(pickle.loads(call)())


async def _fetch(remote: Any) -> Any:
    try:
        return pickle.loads(await remote)
    finally:
        remote.release()  # which withdraws the work, if it is not done
