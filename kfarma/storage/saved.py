"""What every model and fit shares: a state of plain values, which files and pickles both hold.

The state of a fit's data, with their time axis, is here too.
"""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..core import checks
from ..core.result import Result
from ..data.dates.axis import TimeAxis
from ..data.dates.labels import Kind
from ..data.frames import import_pandas
from ..data.series import Data
from . import files

# Numbers, text, lists, dicts, arrays and labels, with the name of its reader under "kind".
State: TypeAlias = dict[str, Any]
_Reader = TypeVar("_Reader", bound=Callable[[State], Any])

_READERS: dict[str, Callable[[State], Any]] = {}


class Saved(Result, ABC):
    """A model or a fit. A subclass gives its `_state`, and marks the way back with `reads`."""

    @abstractmethod
    def _state(self) -> State:
        """All that is needed to build this again. docs/saving.md makes it a promise."""

    def _verify(self) -> None:
        """Refuse parts that no call could have given. A model's constructor has done so already."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (files.VERSION, self._state())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this to a JSON file, which `load` opens in this and every later release.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced, but only once the new one is complete.

        Returns
        -------
        None
            A fit is saved with its data and their labels.

        Raises
        ------
        OSError
            If the path is that of a read-only file, a pipe or a device, or cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> import kfarma as kf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     kf.ARIMA(ar=[0.5]).save(f"{folder}/model.json")
        ...     kf.load(f"{folder}/model.json")
        ARIMA(ar=[0.5], sigma2=1.0)
        """
        from importlib import import_module

        self._verify()
        files.write(path, self._state(), import_module("kfarma").__version__)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model or a fit that `save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    model or fit
        What was saved. A fit forecasts and appends exactly as it did. One whose data had labels
        needs pandas.

    Raises
    ------
    ValueError
        If the file is damaged, is not kfarma's, or comes from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> import kfarma as kf
    >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/lh.json")
    ...     kf.load(f"{folder}/lh.json").forecast(2).mean.round(2)
    array([2.69, 2.57])
    """
    return files.read(
        path,
        build=lambda state: verified(from_state(state)),
        rebuild=lambda state: state_of(from_state(state)),
    )


def reads(kind: str) -> Callable[[_Reader], _Reader]:
    """Mark a function as the one that builds states of this kind."""

    def register(reader: _Reader) -> _Reader:
        _READERS[kind] = reader
        return reader

    return register


def state_of(thing: Saved) -> State:
    """The state of a part, for the state of the whole."""
    return thing._state()  # noqa: SLF001


def from_state(state: State) -> Any:
    """The inverse of `state_of`."""
    if state["kind"] not in _READERS:
        raise ValueError(f"it holds an unknown kind of model, {state['kind']!r:.60}")
    return _READERS[state["kind"]](state)


def verified(thing: Any, kind: type = Saved) -> Any:
    """The thing, if it is of this kind and valid. Whatever a file holds must pass through here."""
    require(isinstance(thing, kind), f"it has a {type(thing).__name__} for a {kind.__name__}")
    thing._verify()  # noqa: SLF001
    return thing


def require(holds: Any, fault: str) -> None:
    """One condition of a `_verify`."""
    if not holds:
        raise ValueError(fault)


def is_flag(value: object) -> bool:
    """Whether it is True or False."""
    return isinstance(value, bool | np.bool_)


def are_texts(values: Iterable[object]) -> bool:
    """Whether it is a collection of strings."""
    return not isinstance(values, str) and all(isinstance(value, str) for value in values)


def _restore(version: int, state: State) -> Any:
    files.check_version(version, "the pickle")
    return from_state(state)


# Pickles name this function, so it must always be found where the package itself puts it.
_restore.__module__ = "kfarma"


def data_state(data: Data) -> State:
    """The values, the names of their columns, and the labels of their rows."""
    return {
        "values": data.values,
        "names": None if data.names is None else list(data.names),
        "axis": None if data.axis is None else _axis_state(data.axis),
    }


def read_data(state: State) -> Data:
    """The inverse of `data_state`."""
    values = np.array(state["values"], float)
    axis = None if state["axis"] is None else _read_axis(state["axis"])
    if axis is not None and not len(axis.index) == len(axis.grid) == len(values):
        raise ValueError("its data and their labels differ in number")
    return Data(values, axis, None if state["names"] is None else tuple(state["names"]))


def verify_data(data: Data, series: int = 1) -> None:
    """Refuse data that are not so many series, as they are once read."""
    values = data.values
    shapes = [(series,), ()] if series == 1 else [(series,)]
    require(values.ndim and values.shape[1:] in shapes, f"its data are not {series} series")
    require(not np.isinf(values).any(), "its data are not finite")
    if data.names is not None:
        are_labels = all(isinstance(name, Hashable) for name in data.names)
        require(are_labels and len(data.names) == series, "its names are not those of its data")
    if data.axis is not None:
        _verify_axis(data.axis)


def _verify_axis(axis: TimeAxis) -> None:
    pd = import_pandas()
    grid = axis.grid
    kinds = (pd.DatetimeIndex, pd.PeriodIndex) if axis.kind is Kind.DATES else pd.Index
    require(isinstance(grid, kinds) and isinstance(axis.index, kinds), "its labels are no index")
    checks.integer(axis.step, "the step of its labels", 1, 2**63)
    is_spelling = axis.spelling is None or isinstance(axis.spelling, str)
    are_flags = is_flag(axis.clock_changes) and is_flag(axis.may_be_rows)
    require(is_spelling and are_flags, "it misdescribes its labels")
    if not axis.tells_time:
        return
    for labels in (grid, axis.index):
        require(labels.is_monotonic_increasing and labels.is_unique, "its labels are out of order")
    if axis.kind is Kind.COUNTS:
        is_regular = grid.dtype.kind in "iu" and (np.diff(grid) == axis.step).all()
    elif isinstance(grid, pd.PeriodIndex):
        is_regular = grid.freq.n > 0 and (np.diff(grid.asi8) == axis.step).all()
    else:
        is_regular = len(grid) == 1 if grid.freq is None else grid.freq.n > 0
    require(is_regular, "its labels are not on their grid")


def _axis_state(axis: TimeAxis) -> State:
    return {
        "meaning": axis.kind.value,
        "grid": axis.grid,
        "labels": None if axis.index is axis.grid else axis.index,
        "step": axis.step,
        "absent": None if axis.given is None else np.flatnonzero(~axis.given),
        "spelling": axis.spelling,
        "clock_changes": axis.clock_changes,
        **({"may_be_rows": True} if axis.may_be_rows else {}),
    }


def _read_axis(state: State) -> TimeAxis:
    grid, absent = state["grid"], state["absent"]
    if absent is not None:
        absent = [checks.integer(row, "an absent row", 0, len(grid) - 1) for row in absent]
    return TimeAxis(
        kind=Kind(state["meaning"]),
        index=grid if state["labels"] is None else state["labels"],
        grid=grid,
        step=state["step"],
        given=None if absent is None else ~np.isin(np.arange(len(grid)), absent),
        spelling=state["spelling"],
        clock_changes=state["clock_changes"],
        may_be_rows=state.get("may_be_rows", False),
    )
