"""Let Ctrl-C through during a long run of compiled code, in which Python handles no signal."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")

LONG = 1e9  # multiplications: more may take a good part of a second
POLL_SECONDS = 0.2  # a wait without a timeout would block Ctrl-C on some platforms


def interruptibly(
    run: Callable[[], Value], work: float, stop: Callable[[], object] = lambda: None
) -> Value:
    """The result of `run`, a kernel of about so many multiplications.

    A long one runs in a thread while this one waits. Ctrl-C calls `stop`, and leaves that thread to
    end alone. It is a daemon, so unlike that of an executor it does not hold up Python's exit.
    """
    if work < LONG or threading.current_thread() is not threading.main_thread():
        return run()
    future: Future[Value] = Future()

    def complete() -> None:
        try:
            future.set_result(run())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=complete, daemon=True).start()
        while not future.done():
            wait([future], POLL_SECONDS)
    except BaseException:
        stop()
        raise
    return future.result()
