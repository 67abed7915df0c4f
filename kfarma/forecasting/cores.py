"""How many of this machine's cores may be used, and processes to run on them."""

import contextlib
import math
import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path


@contextlib.contextmanager
def interruptible_processes(workers: int, start_method: str) -> Iterator[ProcessPoolExecutor]:
    """Processes that leave Ctrl-C to this one, which ends them at once on that or any error."""
    others = set(multiprocessing.active_children())
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(workers, multiprocessing.get_context(start_method), deaf) as pool:
        try:
            yield pool
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            raise


def usable_cores() -> int:
    """The cores that this process may run on, within the CPU quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(cores or 1, cpu_quota())), 1)


def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that Linux control groups allow this process, or inf."""
    mount = root / "sys/fs/cgroup"
    groups = {Path()}
    for line in _words(root / "proc/self/cgroup"):
        own = Path(line.split(":", 2)[-1].lstrip("/"))
        groups |= {own, *own.parents}
    limits = [math.inf]
    for group in groups:
        old = mount / "cpu" / group  # version 1 has a file for each number
        old_limit = _words(old / "cpu.cfs_quota_us") + _words(old / "cpu.cfs_period_us")
        for limit in (_words(mount / group / "cpu.max"), old_limit):
            if len(limit) == 2 and all(word.isdigit() and int(word) for word in limit):
                limits.append(int(limit[0]) / int(limit[1]))
    return min(limits)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []
