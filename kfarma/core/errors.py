"""The warnings that kfarma gives. Errors are plain ValueError and TypeError."""

import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_OUR_FILES = str(Path(__file__).parents[1]), functools.__file__  # which runs a cached property

# Where warnings about the data go instead of being given, so that `fit_many` can count them.
data_warning_listener: ContextVar[Callable[[str, str], None] | None] = ContextVar(
    "listener", default=None
)


class AccuracyWarning(UserWarning):
    """Rounding may have cost a result more digits than kfarma promises."""


class ConvergenceWarning(UserWarning):
    """The optimiser stopped short of a maximum."""


class DataWarning(UserWarning):
    """The data were read in a way that the caller may not expect."""


class IdentificationWarning(UserWarning):
    """The data cannot tell some parameters or components apart."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the caller's own line however deep the call is."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OUR_FILES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_data(cause: str, message: str) -> None:
    """Give a DataWarning. Those of many series are counted together if they share a `cause`."""
    listener = data_warning_listener.get()
    if listener is None:
        warn(message, DataWarning)
    else:
        listener(cause, message)


@contextmanager
def each_warning_once(given: Iterable[str] = ()) -> Iterator[set[str]]:
    """Within this, a DataWarning is dropped if its cause has had one. Yields those causes."""
    causes = set(given)
    outer = data_warning_listener.get() or (lambda _, message: warn(message, DataWarning))

    def listen(cause: str, message: str) -> None:
        if cause not in causes:
            causes.add(cause)
            outer(cause, message)

    token = data_warning_listener.set(listen)
    try:
        yield causes
    finally:
        data_warning_listener.reset(token)
