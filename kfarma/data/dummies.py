"""Turn a text or categorical regressor into dummies: one for each level but the first."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import FloatArray, IntArray

Levels = Mapping[str, tuple[Hashable, ...]]  # by the name of the column; the first is the base

_NUMBER = re.compile(r"\s*[-+$€£]?\d[\d,]*([.,]\d+)?(e[-+]?\d+)?\s*%?")
_MOST_NUMBERED_LEVELS = 60  # enough for the weeks of a year


class Coded(NamedTuple):
    """One column of the caller's, as one or more regressors."""

    values: FloatArray  # (n, k)
    names: tuple[str, ...]
    levels: Levels  # empty for a column of numbers


def encode(column: Any, label: str, used: IntArray, known: Levels | None, name: str) -> Coded:
    """The levels are those in the rows `used`, unless a fit has made them `known` already."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    cells = np.asarray(column, object)
    if known is None:
        needs_dummies = categories is not None or any(isinstance(cell, str) for cell in cells)
    else:
        needs_dummies = label in known
    if not needs_dummies:
        return Coded(checks.floats(column, name)[:, None], (label,), {})
    present = np.array([not _is_missing(cell) for cell in cells], bool)
    seen = set(cells[used][present[used]])
    levels = _levels(seen, categories, label, name) if known is None else known[label]
    if unknown := seen - set(levels):
        raise ValueError(
            f"{name} has the level {min(unknown, key=str)!r} of {label!r}, which the fit never "
            f"saw; use one of {levels!r:.200}"
        )
    checks.storage(len(cells) * (len(levels) - 1), f"the dummies of {label!r}", "merge some levels")
    place = {level: i for i, level in enumerate(levels)}
    codes = np.array([place.get(cell, -1) for cell in cells])
    values = np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(1, len(levels)))
    return Coded(values, tuple(dummy_name(label, level) for level in levels[1:]), {label: levels})


def dummy_name(column: str, level: Hashable) -> str:
    """The name of the parameter for one level."""
    return f"{column}[{level}]"


def _is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def _levels(seen: set[Any], categories: Any, label: str, name: str) -> tuple[Hashable, ...]:
    if categories is not None:
        levels = tuple(level for level in categories if level in seen)
    else:
        _reject_numbers(seen, label, name)
        levels = tuple(sorted(seen))
    if len(levels) < 2:
        raise ValueError(f"{name} has only one level of {label!r}, which explains nothing; drop it")
    checks.integer(len(levels), f"the number of levels of {label!r}", 2, checks.MAX_REGRESSORS)
    return levels


def _reject_numbers(seen: set[Any], label: str, name: str) -> None:
    """Numbers that a stray word or a currency sign left as text are no categories."""
    numbers = [cell for cell in seen if not isinstance(cell, str) or _NUMBER.fullmatch(cell)]
    is_mixed = not all(isinstance(cell, str) for cell in seen)
    are_codes = len(seen) <= _MOST_NUMBERED_LEVELS and all(str(cell).isdigit() for cell in seen)
    if is_mixed or (2 * len(numbers) > len(seen) and not are_codes):
        example = min(cell for cell in seen if isinstance(cell, str))
        raise TypeError(
            f"{name} must hold real numbers or categories, but {label!r} has numbers and text "
            f"such as {example!r}; convert it with pandas.to_numeric, or .astype('category')"
        )
