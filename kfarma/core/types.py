"""The types in public signatures. pandas and matplotlib are named only for type checkers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

# Lists, NumPy arrays, and pandas or polars objects. None marks a gap, as NaN does.
SeriesLike: TypeAlias = ArrayLike | Sequence[float | None] | Sequence[Sequence[float | None]]
# The dates or labels of the data, or positions where they had none.
Labels: TypeAlias = "pandas.Index | IntArray"
Seed: TypeAlias = int | np.random.Generator | None
