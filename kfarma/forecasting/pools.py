"""What the scheduling needs to know of an executor: how many workers it has, and if it lives.

Executors have no public way to say either, so this is the one place that looks inside them.
"""

import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

from .cores import usable_cores

_COUNT_SECONDS = 0.5  # between counts of a cluster's workers
_ANSWER_SECONDS = 2  # that a count may take
_SILENCE_SECONDS = 120  # after which a scheduler that is connected but mute counts as lost


class Pool:
    """An executor with a fixed number of workers."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self.executor = executor
        self.workers = workers

    def submit(self, work: Callable[[Any], Any], chunk: object) -> Future[Any]:
        """Start the work on a chunk."""
        return self.executor.submit(work, chunk)

    def is_alive(self) -> bool:
        """Whether what was submitted will still finish or fail."""
        return True

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """Withdraw work that is no longer wanted."""
        for future in futures:
            future.cancel()


class DaskPool(Pool):
    """The executor of a dask client, whose cluster may grow, shrink or go away."""

    def __init__(self, executor: Executor, client: Any, workers: int | None) -> None:
        super().__init__(executor, workers or 1)
        self.client = client
        self.follows_cluster = workers is None
        self.last_asked = -math.inf
        self.last_answered = time.monotonic()

    def submit(self, work: Callable[[Any], Any], chunk: object) -> Future[Any]:
        """Dask would otherwise hash the chunk, and search it for tasks of its own."""
        if self.client.status != "running":
            raise RuntimeError("the dask client is not connected")
        return self.executor.submit(partial(work, chunk), pure=False)  # type: ignore[call-arg]

    def is_alive(self) -> bool:
        """This also keeps the count of the workers up to date."""
        if self.client.status == "running" and time.monotonic() > self.last_asked + _COUNT_SECONDS:
            self._count_workers()
        has_answered = self.last_asked < self.last_answered + _SILENCE_SECONDS
        return self.client.status == "running" and has_answered

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """Cancelling waits for the scheduler, so it is skipped if that is gone."""
        if self.last_asked <= self.last_answered and self.client.status == "running":
            super().cancel(futures)

    def _count_workers(self) -> None:
        try:
            threads = self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception:  # which kind depends on how far the connection has closed
            self.last_asked = time.monotonic()
            return
        self.last_asked = self.last_answered = time.monotonic()
        if self.follows_cluster:
            self.workers = max(sum(threads.values()), 1)


def pool_of(executor: Executor, workers: int | None) -> Pool:
    """The executor with this many workers to keep busy, or by default all that it has."""
    client = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return DaskPool(executor, client, workers)
    return Pool(executor, workers or getattr(executor, "_max_workers", None) or usable_cores())
