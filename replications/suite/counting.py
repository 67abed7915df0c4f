"""Count the multiplications and divisions of a kernel by running its own Python source."""

import importlib
import operator
import types
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from kfarma.kernels.compiler.jit import Array

_NOT_KERNELS = ("kfarma.kernels.compiler", "kfarma.kernels.numbers.scalar")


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


def _holds_kernels(module: str) -> bool:
    return module.startswith("kfarma.kernels") and not module.startswith(_NOT_KERNELS)


@cache
def _uncompiled(module: str) -> types.SimpleNamespace:
    """A kernel module's names, with every kernel that they reach replaced by its Python source."""
    space = types.SimpleNamespace()
    names = vars(space)
    for name, item in vars(importlib.import_module(module)).items():
        function = getattr(item, "py_func", item)
        names[name] = item
        if isinstance(item, types.ModuleType) and _holds_kernels(item.__name__):
            names[name] = _uncompiled(item.__name__)
        elif isinstance(function, types.FunctionType) and function.__module__ == module:
            names[name] = types.FunctionType(function.__code__, names, name, function.__defaults__)
        elif isinstance(function, types.FunctionType) and _holds_kernels(function.__module__):
            names[name] = source(function)
    names["np"] = types.SimpleNamespace(**vars(np) | {"empty": _empty})
    names["log"] = lambda x: Counted(np.log(x.real))
    return space


def source(kernel: Callable[..., object]) -> Callable[..., Any]:
    """The kernel as plain Python, which runs on floats or on counting numbers."""
    return getattr(_uncompiled(kernel.__module__), kernel.__name__)


def operations(kernel: Callable[..., object], *arguments: object) -> int:
    """The multiplications and divisions of one call."""
    Counted.total = 0
    source(kernel)(*arguments)
    return Counted.total
