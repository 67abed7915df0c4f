"""The base of every model and result: frozen, readable when printed, and safe to pickle."""

import copyreg
import dataclasses
import functools
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, dataclass_transform

import numpy as np

Key = TypeVar("Key")
Value = TypeVar("Value")
ArrayType = TypeVar("ArrayType", bound=np.ndarray)

_LONGEST_VECTOR_SHOWN = 6
_LARGEST_ARRAY_SHOWN = 9


@dataclass_transform(frozen_default=True, eq_default=False, kw_only_default=True)
class Result:
    """Subclasses are frozen dataclasses whose public arrays are read-only.

    A result is built by keyword. A model, which users build, has an `__init__` of its own.
    """

    def __init_subclass__(cls) -> None:
        by_keyword = "__init__" not in vars(cls)
        dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=by_keyword)(cls)

    def __post_init__(self) -> None:
        for name, value in self.__dict__.items():
            if type(value) is np.ndarray and name[0] != "_":
                value.setflags(False)  # type: ignore[call-arg]  # a keyword takes twice as long

    def __reduce__(self) -> tuple[Any, ...]:
        return by_public_name(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        Result.__post_init__(self)

    def __repr__(self) -> str:
        lines = [
            f"    {name}={_abbreviate(getattr(self, name))},\n"
            for name in self.__dataclass_fields__  # type: ignore[attr-defined]
            if name[0] != "_"
        ]
        return f"{type(self).__name__}(\n{''.join(lines)})"


if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock of Python 3.11, which is slow, and which all instances share."""

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value


class Named(dict[Key, Value]):
    """A dict that cannot be changed, and that pickles."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a result cannot be changed; copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Named, (dict(self),)


def assembled(kind: type[Value], fields: dict[str, Any]) -> Value:
    """A result from all its fields but the lazy ones, and none a public array.

    The constructor of a frozen class takes several times as long.
    """
    result = object.__new__(kind)
    result.__dict__.update(fields)
    return result


def make_lazy(kind: type[Value], field: str, compute: Callable[[Value], Any]) -> None:
    """Let a result be `assembled` without this field, which is then computed when first read."""
    lazy = cached_property(compute)
    lazy.__set_name__(kind, field)
    setattr(kind, field, lazy)


def by_public_name(result: object, *arguments: object) -> tuple[Any, ...]:
    """A `__reduce__` that does not say in which private module a public class is."""
    kind = type(result)
    if getattr(sys.modules["kfarma"], kind.__name__, None) is kind:
        return _blank, (kind.__name__, *arguments), vars(result)
    return copyreg.__newobj__, (kind, *arguments), vars(result)  # type: ignore[attr-defined]


def _blank(name: str, *arguments: object) -> Any:
    kind = getattr(sys.modules["kfarma"], name)
    return kind.__new__(kind, *arguments)


# Pickles name this function, so it must always be found where the package itself puts it.
_blank.__module__ = "kfarma"


def frozen(array: ArrayType) -> ArrayType:
    """The array, made read-only."""
    array.setflags(False)  # type: ignore[call-arg]
    return array


def _abbreviate(value: Any) -> str:
    """A field as its result prints it: in full only if it is short."""
    is_pandas_index = hasattr(value, "get_indexer")
    if is_pandas_index or (isinstance(value, np.ndarray) and value.ndim == 1):
        if len(value) > _LONGEST_VECTOR_SHOWN:
            first, last = (f"{x:.6g}" if isinstance(x, float) else x for x in (value[0], value[-1]))
            return f"<{len(value)} values: {first} ... {last}>"
        value = np.asarray(value)
    if isinstance(value, np.ndarray):
        if value.size > _LARGEST_ARRAY_SHOWN:
            return f"<array of shape {value.shape}>"
        return " ".join(np.array2string(value, precision=6, separator=", ").split())
    if isinstance(value, Named) and all(isinstance(x, float) for x in value.values()):
        return "{" + ", ".join(f"{name!r}: {x:.6g}" for name, x in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.8g}"
    return repr(value).replace("\n", "\n    ")
