"""Send named items to an executor in chunks."""

import itertools
import math
import queue
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any, NamedTuple

from ..core.interrupts import POLL_SECONDS
from .doubts import Doubt
from .pools import Pool

_SECONDS_PER_CHUNK = 0.2
_LARGEST_CHUNK = 500
_MOST_CANCELLATIONS = 5  # of one chunk, which may itself be what breaks the connection

Chunk = list[tuple[Hashable, Any]]  # (name, item) pairs


class ChunkResult(NamedTuple):
    outcomes: list[Any]  # one for each item
    doubts: list[Doubt]
    seconds: float


def run_chunks(
    pool: Pool,
    work: Callable[[Chunk], ChunkResult],
    items: Iterator[tuple[Hashable, Any]],
    total: int,
    report: Callable[[int], object],
) -> tuple[list[tuple[Hashable, Any]], list[Doubt]]:
    """The (name, outcome) of each of `total` items, in order. `report` gets each count done.

    Two chunks are in flight for each worker, sized from the time that the last ones took. A chunk
    that is lost as a whole is sent again an item at a time, so that only its cause fails. The
    outcome of that item is then the error, as text. So is that of every unfinished item if the
    pool itself is lost. A chunk that the pool cancels, as dask does to reconnect, is sent again.
    """
    backlog = _Backlog(items, total)
    in_flight: dict[Future[ChunkResult], _Batch] = {}
    finished: queue.SimpleQueue[Future[ChunkResult]] = queue.SimpleQueue()
    try:
        while (backlog or in_flight) and pool.is_alive():
            while backlog and len(in_flight) < 2 * pool.workers:
                future, batch = _submit(pool, work, backlog.take(pool.workers))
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
        pool.cancel(in_flight)
    return backlog.outcomes, backlog.doubts


class _Batch(NamedTuple):
    """A chunk on its way through the executor."""

    start: int  # the position of its first item
    chunk: Chunk
    last_try: bool
    cancellations: int = 0


class _Backlog:
    """The items and what became of them. It is true while any are yet to be sent, or sent again."""

    def __init__(self, items: Iterator[tuple[Hashable, Any]], total: int) -> None:
        self.items = items
        self.total = total
        self.sent = 0
        self.chunk_size = 1
        self.retries: list[_Batch] = []
        self.outcomes: list[Any] = [None] * total
        self.doubts: list[Doubt] = []

    def __bool__(self) -> bool:
        return self.sent < self.total or bool(self.retries)

    def take(self, workers: int) -> _Batch:
        if self.retries:
            return self.retries.pop()
        fair_share = math.ceil((self.total - self.sent) / workers)
        chunk = list(itertools.islice(self.items, min(self.chunk_size, fair_share)))
        batch = _Batch(self.sent, chunk, last_try=False)
        self.sent += len(chunk)
        return batch

    def retry_singly(self, batch: _Batch) -> None:
        for position, item in enumerate(batch.chunk, batch.start):
            self.retries.append(_Batch(position, [item], last_try=True))

    def collect(self, future: Future[ChunkResult], batch: _Batch) -> int:
        """Record a finished batch, or take it back. Returns how many items are now done."""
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
        self.doubts += result.doubts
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
    pool: Pool, work: Callable[[Chunk], ChunkResult], batch: _Batch
) -> tuple[Future[ChunkResult], _Batch]:
    """An executor that refuses gives a failed future, so that the work already done is kept."""
    try:
        return pool.submit(work, batch.chunk), batch
    except Exception as error:  # it is broken or closed, or an item does not pickle
        failed: Future[ChunkResult] = Future()
        failed.set_exception(error)
        return failed, batch._replace(last_try=batch.last_try or isinstance(error, RuntimeError))
