"""Data that are already read, as arguments for a fitting function of the caller's."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from .frames import import_pandas
from .reading import Data


def check_fitter(fitter: object) -> None:
    """Check the argument `fitter`."""
    if not callable(fitter):
        raise TypeError(f"fitter must be a function of y, such as kf.auto_fit; got {fitter!r:.60}")


def as_given(data: Data) -> Any:
    """A copy as an array, or as a pandas object if the rows have labels."""
    if data.axis is None and (data.values.ndim == 1 or data.names is None):
        return data.values.copy()
    pandas = import_pandas()
    if data.values.ndim == 2:
        return pandas.DataFrame(data.values, data.index, data.names, copy=True)
    return pandas.Series(data.values, data.index, name=data.names and data.names[0], copy=True)


def call_fitter(fitter: Callable[..., Any], data: Data, exog: object) -> Any:
    """kfarma's own functions take the data as they are. `exog` goes by name if it can."""
    function = fitter.func if isinstance(fitter, partial) else fitter
    is_ours = str(getattr(function, "__module__", "")).startswith("kfarma.")
    y = data if is_ours else as_given(data)
    if exog is None:
        return fitter(y)
    parameters = inspect.signature(fitter).parameters
    by_name = "exog" in parameters or any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    takes_more = len(parameters) > 1 or any(x.kind is x.VAR_POSITIONAL for x in parameters.values())
    if not (by_name or takes_more):
        raise TypeError("there is exog, so fitter must take it too, as in lambda y, exog: ...")
    return fitter(y, exog=exog) if by_name else fitter(y, exog)
