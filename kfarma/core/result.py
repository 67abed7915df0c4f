"""The base of every model and result: frozen, readable when printed, and safe to pickle."""

import dataclasses
from typing import Any, dataclass_transform

import numpy as np


@dataclass_transform(frozen_default=True, eq_default=False)
class Result:
    """Subclasses are frozen dataclasses whose public arrays are read-only."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        for name, value in self.__dict__.items():
            if type(value) is np.ndarray and name[0] != "_":
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        Result.__post_init__(self)

    def __repr__(self) -> str:
        shown = [
            f"    {name}={_describe(getattr(self, name))},\n"
            for name in self.__dataclass_fields__  # type: ignore[attr-defined]
            if name[0] != "_"
        ]
        return f"{type(self).__name__}(\n{''.join(shown)})"


class Named(dict[Any, Any]):
    """A mapping that cannot be changed, and that pickles."""

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("a result cannot be changed; copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Named, (dict(self),)


def frozen(array: Any) -> Any:
    """The array, made read-only."""
    array.flags.writeable = False
    return array


def _describe(value: Any) -> str:
    if hasattr(value, "get_indexer") or (isinstance(value, np.ndarray) and value.ndim == 1):
        if len(value) > 6:
            first, last = (f"{x:.6g}" if isinstance(x, float) else x for x in (value[0], value[-1]))
            return f"<{len(value)} values: {first} ... {last}>"
        value = np.asarray(value)
    if isinstance(value, np.ndarray):
        if value.size > 9:
            return f"<array of shape {value.shape}>"
        return " ".join(np.array2string(value, precision=6, separator=", ").split())
    if isinstance(value, Named) and all(isinstance(x, float) for x in value.values()):
        return "{" + ", ".join(f"{name!r}: {x:.6g}" for name, x in value.items()) + "}"
    return f"{value:.8g}" if isinstance(value, float) else repr(value).replace("\n", "\n    ")
