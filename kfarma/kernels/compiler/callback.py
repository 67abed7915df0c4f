"""Python functions that compiled code can call, for its rare cases. Such a call takes the GIL."""

import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import overload

_Function = TypeVar("_Function", bound=Callable[..., Any])

# By name, since a caller that Numba has cached on disk can hold a name but not a function.
_FUNCTIONS: dict[str, Callable[..., Any]] = {}


def _call(name: str, arguments: tuple[Any, ...]) -> Any:
    try:
        return _FUNCTIONS[name](*arguments)
    except Exception as error:
        if threading.current_thread().name.startswith("Dummy"):  # one that Python did not start
            warnings.warn_explicit(  # with no registry, so that a second run warns again
                f"{error!r} was raised in a thread of a prange loop, where Numba drops errors: "
                "that thread's remaining iterations were not run",
                RuntimeWarning,
                __file__,
                lineno=0,
                module=__name__,
            )
        raise


def in_python(example: Any) -> Callable[[_Function], _Function]:
    """Let compiled code call a function in the interpreter. It returns the type of `example`."""

    def register(function: _Function) -> _Function:
        name = f"{function.__module__}.{function.__qualname__}"
        _FUNCTIONS[name] = function

        @overload(function, strict=False)
        def compiled(*kinds: Any) -> Callable[..., Any]:
            kind = numba.typeof(example)

            def call(*arguments: Any) -> Any:
                with numba.objmode(result=kind):
                    result = _call(name, arguments)
                return result

            call.__qualname__ = name  # so that the machine code of each has a symbol of its own
            return call

        return function

    return register
