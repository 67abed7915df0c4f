"""What every model and fit shares: a state of plain values, which files and pickles both hold."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from ..core.result import Result
from . import files

# Numbers, text, lists, dicts, arrays and labels, with the name of its reader under "kind".
State: TypeAlias = dict[str, Any]
Reader = TypeVar("Reader", bound=Callable[[State], Any])

_READERS: dict[str, Callable[[State], Any]] = {}


class Saved(Result, ABC):
    """A model or a fit. A subclass gives its `_state`, and marks the way back with `reads`."""

    @abstractmethod
    def _state(self) -> State:
        """All that is needed to build this again. docs/saving.md makes it a promise."""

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

        files.write(path, self._state(), import_module("kfarma").__version__)


def reads(kind: str) -> Callable[[Reader], Reader]:
    """Mark a function as the one that builds states of this kind."""

    def register(reader: Reader) -> Reader:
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


def _restore(version: int, state: State) -> Any:
    files.check_version(version, "the pickle")
    return from_state(state)


# Pickles name this function, so it must always be found where the package itself puts it.
_restore.__module__ = "kfarma"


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
    return files.read(path, from_state)
