"""Claims made in a loop run after it has ended, and must not all read its last row."""

import dis
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType
from typing import NamedTuple


class _Variable(NamedTuple):
    home: object  # the cell or the module's namespace that holds it
    value: object


class Definition:
    """A function, with the outer variables that it reads as they are when it is registered."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = inspect.unwrap(function)
        space = self.function.__globals__
        names = set(_global_names(self.function.__code__)) & space.keys()
        self.variables = {name: _Variable(space, space[name]) for name in names}
        cells = self.function.__closure__ or ()
        for name, cell in zip(self.function.__code__.co_freevars, cells, strict=True):
            with suppress(ValueError):  # it has no value yet
                self.variables[name] = _Variable(cell, cell.cell_contents)

    def repeats(self, earlier: "Definition") -> bool:
        """Whether the same `def` has run again."""
        is_new = self.function is not earlier.function
        return is_new and self.function.__code__ is earlier.function.__code__

    def require_own_variables(self, earlier: "Definition") -> None:
        for name, then in earlier.variables.items():
            now = self.variables.get(name, then)
            if now.home is then.home and now.value is not then.value:
                raise ValueError(
                    f"every claim of this loop would read the last value of {name!r}; "
                    f"bind it, as in def {self.function.__name__}({name}={name})"
                )


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (x.argval for x in dis.get_instructions(code) if x.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
