"""Send named items to an executor in chunks."""

import itertools
import os
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

_CHUNK_SECONDS = 0.2
_LARGEST_CHUNK = 500
Chunk = list[tuple[Any, Any]]


def cores(executor: Any) -> int:
    """How many chunks can run at once. Executors have no public way to say."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    local = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return getattr(executor, "_max_workers", None) or local or 1


def run_chunks(
    pool: Executor,
    work: Callable[[Chunk], tuple[list[Any], float]],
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
