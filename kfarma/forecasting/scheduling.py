"""Send named items to an executor in chunks."""

import itertools
import math
import os
import queue
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, NamedTuple

_SECONDS_PER_CHUNK = 0.2
_LARGEST_CHUNK = 500
_POLL_SECONDS = 0.2  # a wait without a timeout would block Ctrl-C on some platforms

Chunk = list[tuple[Hashable, Any]]  # (name, item) pairs


class ChunkResult(NamedTuple):
    outcomes: list[Any]  # one for each item
    seconds: float


def capacity(executor: Executor | None) -> int:
    """How many chunks can run at once. Executors have no public way to say."""
    dask_client: Any = getattr(executor, "_client", None)
    if hasattr(dask_client, "nthreads"):
        return max(sum(dask_client.nthreads().values()), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return getattr(executor, "_max_workers", None) or cores or 1


def run_chunks(
    executor: Executor,
    work: Callable[[Chunk], ChunkResult],
    items: Iterator[tuple[Hashable, Any]],
    total: int,
    workers: int,
    report: Callable[[int], object],
) -> list[tuple[Hashable, Any]]:
    """The (name, outcome) of each of `total` items, in order. `report` gets each count done.

    Two chunks are in flight for each worker, sized from the time that the last ones took. A chunk
    that is lost as a whole is sent again an item at a time, so that only its cause fails. The
    outcome of that item is then the error, as text.
    """
    backlog = _Backlog(items, total, workers)
    in_flight: dict[Future[ChunkResult], _Batch] = {}
    finished: queue.SimpleQueue[Future[ChunkResult]] = queue.SimpleQueue()
    outcomes: list[Any] = [None] * total
    try:
        while backlog or in_flight:
            while backlog and len(in_flight) < 2 * workers:
                future, batch = _submit(executor, work, backlog.take())
                in_flight[future] = batch
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            batch = in_flight.pop(future)
            if named := _collect(future, batch, backlog):
                outcomes[batch.start : batch.start + len(named)] = named
                report(len(named))
    finally:
        for future in in_flight:
            future.cancel()
    return outcomes


class _Batch(NamedTuple):
    """A chunk on its way through the executor."""

    start: int  # the position of its first item
    chunk: Chunk
    last_try: bool


class _Backlog:
    """The items that are yet to be sent, or to be sent again. It is true while there are any."""

    def __init__(self, items: Iterator[tuple[Hashable, Any]], total: int, workers: int) -> None:
        self.items = items
        self.total = total
        self.workers = workers
        self.sent = 0
        self.chunk_size = 1
        self.retries: list[_Batch] = []

    def __bool__(self) -> bool:
        return self.sent < self.total or bool(self.retries)

    def take(self) -> _Batch:
        if self.retries:
            return self.retries.pop()
        fair_share = math.ceil((self.total - self.sent) / self.workers)
        chunk = list(itertools.islice(self.items, min(self.chunk_size, fair_share)))
        batch = _Batch(self.sent, chunk, last_try=False)
        self.sent += len(chunk)
        return batch

    def retry_singly(self, batch: _Batch) -> None:
        for position, item in enumerate(batch.chunk, batch.start):
            self.retries.append(_Batch(position, [item], last_try=True))

    def adapt_size(self, items_done: int, seconds: float) -> None:
        on_target = int(_SECONDS_PER_CHUNK * items_done / (seconds + 1e-9))
        self.chunk_size = max(1, min(on_target, 4 * self.chunk_size, _LARGEST_CHUNK))


def _submit(
    executor: Executor, work: Callable[[Chunk], ChunkResult], batch: _Batch
) -> tuple[Future[ChunkResult], _Batch]:
    """A broken executor gives a failed future, so that the work already done is kept."""
    try:
        return executor.submit(work, batch.chunk), batch
    except BrokenExecutor as error:
        failed: Future[ChunkResult] = Future()
        failed.set_exception(error)
        return failed, batch._replace(last_try=True)


def _collect(
    future: Future[ChunkResult], batch: _Batch, backlog: _Backlog
) -> list[tuple[Hashable, Any]]:
    """The (name, outcome) pairs of a finished batch; none if it goes back into the backlog."""
    names = [name for name, _ in batch.chunk]
    try:
        result = future.result()
    except Exception as error:
        if batch.last_try:
            return [(name, f"{type(error).__name__} in the executor: {error}") for name in names]
        backlog.retry_singly(batch)
        return []
    backlog.adapt_size(len(names), result.seconds)
    return list(zip(names, result.outcomes, strict=True))
