"""What every model and fit shares: a state of plain values, which files and pickles both hold."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np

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
