"""The warnings that kfarma gives. Errors are plain ValueError and TypeError."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class AccuracyWarning(UserWarning):
    """Rounding may have cost a result more digits than kfarma promises."""


class ConvergenceWarning(UserWarning):
    """The optimiser stopped short of a maximum."""


class IdentificationWarning(UserWarning):
    """The data cannot tell some parameters or components apart."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the caller's own line however deep the call is."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
