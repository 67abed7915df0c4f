"""What the scheduling needs to know of an executor: how many workers it has, and if it lives.

Executors have no public way to say either, so this is the one place that looks inside them.
"""

import asyncio
import math
import pickle
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

from .cores import usable_cores

_COUNT_SECONDS = 0.5  # between counts of a cluster's workers
_ANSWER_SECONDS = 2  # that a count may take
_SILENCE_SECONDS = 120  # after which a scheduler that is connected but mute counts as lost
_OPEN = ("running", "connecting")  # a dask client that cannot reconnect in time closes itself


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
    """A dask client, whose cluster may grow, shrink or go away.

    The client's own executor waits for ever on a result that it cannot fetch. So work and results
    travel as bytes, and whatever goes wrong with them fails their own future.
    """

    def __init__(self, executor: Any, workers: int | None) -> None:
        super().__init__(executor, workers or 1)
        self.client = executor._client  # noqa: SLF001
        self.options = executor._kwargs | {"pure": False}  # noqa: SLF001
        self.follows_cluster = workers is None
        self.last_asked = -math.inf
        self.last_answered = time.monotonic()

    def submit(self, work: Callable[[Any], Any], chunk: object) -> Future[Any]:
        """A client that is reconnecting sends the work once it is back."""
        if self.client.status not in _OPEN or getattr(self.executor, "_shutdown", False):
            raise RuntimeError("the dask client or its executor is closed")
        remote = self.client.submit(_call_pickled, _pickled(partial(work, chunk)), **self.options)
        return asyncio.run_coroutine_threadsafe(_fetch(remote), self.client.loop.asyncio_loop)

    def is_alive(self) -> bool:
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
            self.workers = max(sum(threads.values()), 1)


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


def pool_of(executor: Any, workers: int | None) -> Pool:
    """The executor, or a dask client, with this many workers to keep busy or else all it has."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return DaskPool(executor, workers)
    return Pool(executor, workers or getattr(executor, "_max_workers", None) or usable_cores())
