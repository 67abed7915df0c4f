"""The argument `exog` of `cross_validate`, handed out a few rows at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.types import IntArray
from ..data.dummies import dummy_name
from ..data.frames import import_pandas, is_pandas, is_polars
from ..data.reading import Data
from ..inference import regressors


class ExogRows:
    """It has a row for each of y. Text stays text, so that a fit sees only its own levels."""

    def __init__(self, exog: Any, data: Data) -> None:
        design = regressors.build(data, exog, "n", 0)
        self._given = exog
        self.is_known = np.isfinite(design.exog.sum(axis=1))
        numbers = dict(zip(design.exog_names, design.exog.T, strict=True))
        self._columns: dict[str, Any] = {name: numbers.get(name) for name in design.columns}
        for name, levels in (design.levels or {}).items():
            dummies = np.column_stack([numbers[dummy_name(name, x)] for x in levels[1:]])
            codes = np.nan_to_num(dummies @ np.arange(1, len(levels)), nan=-1).astype(int)
            self._columns[name] = np.array([*map(str, levels), None], object)[codes]

    def rows(self, rows: IntArray) -> object:
        """In the kind of container that was given, and to be matched by position."""
        columns = {name: np.take(column, rows) for name, column in self._columns.items()}
        if isinstance(self._given, Mapping):
            return columns
        is_one_column = np.ndim(self._given) == 1
        if is_pandas(self._given) or is_polars(self._given):
            table = import_pandas().DataFrame(columns)
            return table.iloc[:, 0] if is_one_column else table
        values = np.column_stack(list(columns.values()))
        return values[:, 0] if is_one_column else values
