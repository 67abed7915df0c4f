"""A model that was fitted to named columns keeps their names, and finds them in any order."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..core.errors import doubt
from ..core.types import ColumnNames
from ..data.reading import Data
from ..storage.saved import Saved, State

Model = TypeVar("Model", bound=Saved)


def with_names(model: Model, names: ColumnNames) -> Model:
    """A copy for the columns of these names. One series alone has no order to keep."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), _names=names if names and len(names) > 1 else None)
    return copy


def names_state(names: ColumnNames) -> State:
    """What the names add to a model's state."""
    return {} if names is None else {"names": list(names)}


def reading_names(reader: Callable[[State], Model]) -> Callable[[State], Model]:
    """The reader of a model, made to restore its `names_state` too."""
    return lambda state: with_names(reader(state), tuple(state.get("names", ())))


def in_order_of(names: ColumnNames, data: Data, argument: str = "y") -> Data:
    """The data with their columns in this order, if they have these. Others count by position."""
    given = data.names
    if names is None or given is None or given == names or len(given) != len(names):
        return data
    if set(given) == set(names) and len(set(given)) == len(given):
        doubt(
            "columns",
            f"{argument} has its columns in the order {given}, so they are matched by name; the "
            f"results have them in the order of the fit, {names}. Pass them in that order",
        )
        order = [given.index(name) for name in names]
        return data._replace(values=np.ascontiguousarray(data.values[:, order]), names=names)
    if any(name in names and name != own for name, own in zip(given, names, strict=True)):
        doubt(
            "columns",
            f"{argument} has the columns {given}, which count by position as those of the fit, "
            f"{names}, though one of those is in another place; rename or reorder them",
        )
    return data
