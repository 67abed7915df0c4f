"""Numbers that count multiplications and divisions, on which a kernel runs as plain Python."""

import operator
import threading
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiler.jit import Array
from ..compiler.sources import Sources

_ONE_AT_A_TIME = threading.Lock()


def _operation(function: Callable[[float, float], float], cost: int, reflected: bool) -> Any:
    def method(self: "Counted", other: Any) -> "Counted":
        is_cast = type(other) is float and other == 0  # 0.0 * x only makes a zero of x's type
        Counted.total += 0 if is_cast else cost
        return Counted(
            function(other.real, self.real) if reflected else function(self.real, other.real)
        )

    return method


class Counted:
    """A number that keeps a tally."""

    __slots__ = ("real",)
    __array_ufunc__ = None
    total = 0

    def __init__(self, real: float) -> None:
        self.real = real

    def __eq__(self, other: Any) -> bool:
        return bool(self.real == other.real)

    def __neg__(self) -> "Counted":
        return Counted(-self.real)

    __add__, __radd__ = (_operation(operator.add, 0, side) for side in (False, True))
    __sub__, __rsub__ = (_operation(operator.sub, 0, side) for side in (False, True))
    __mul__, __rmul__ = (_operation(operator.mul, 1, side) for side in (False, True))
    __truediv__, __rtruediv__ = (_operation(operator.truediv, 1, side) for side in (False, True))


_store = np.ndarray.__setitem__  # twice as quick as through super()


class _Tally(np.ndarray):
    """An array in which a stored constant counts too."""

    def __setitem__(self, place: Any, x: Any) -> None:
        _store(self, place, x if type(x) is Counted else Counted(x))


def counted(values: Any) -> Array:
    """The values as an array of counting numbers."""
    return np.vectorize(Counted, otypes=[object])(np.asarray(values, float)).view(_Tally)


def _empty(shape: Any, dtype: Any = float) -> Array:
    return (
        np.empty(shape, object).view(_Tally)
        if np.dtype(dtype).kind == "O"
        else np.empty(shape, dtype)
    )


def _clear(x: Array) -> None:
    x.fill(Counted(0.0) if x.dtype.kind == "O" else 0.0)


source = Sources(
    np=types.SimpleNamespace(**vars(np) | {"empty": _empty}),
    log=lambda x: Counted(np.log(x.real)),
    clear=_clear,
)


def count(work: Callable[..., object], *arguments: object) -> int:
    """The multiplications and divisions of a call that runs kernels through `source`."""
    with _ONE_AT_A_TIME:
        Counted.total = 0
        work(*arguments)
        return Counted.total
