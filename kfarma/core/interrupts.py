"""Let Ctrl-C through during a long run of compiled code, in which Python handles no signal."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Value = TypeVar("Value")

LONG = 1e9  # multiplications: more may take a good part of a second
POLL_SECONDS = 0.2  # a wait without a timeout would block Ctrl-C on some platforms


def interruptibly(run: Callable[[], Value], work: float, stop: Callable[[], object]) -> Value:
    """The result of `run`, a kernel of about so many multiplications.

    A long one runs in a thread while this one waits. On Ctrl-C, `stop` must make it end soon.
    """
    if work < LONG or threading.current_thread() is not threading.main_thread():
        return run()
    worker = ThreadPoolExecutor(1)
    try:
        future = worker.submit(run)
        while not future.done():
            wait([future], POLL_SECONDS)
    except BaseException:
        stop()
        raise
    finally:
        worker.shutdown(wait=False)
    return future.result()
