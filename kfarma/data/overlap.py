"""Notice rows that are appended by position, though y has them already."""

import numpy as np

from ..core.errors import warn_of_data
from ..core.types import FloatArray, Index
from .frames import import_pandas

_ALIKE = 0.8  # the share of equal values in rows that are sent again, some of them revised
_TELLING = 3  # distinct values; fewer may agree by chance


def warn_if_repeated(values: FloatArray, own: Index | None, new: FloatArray, labels: Index) -> None:
    """`values` and `own` are the rows of y and any labels of theirs; the others are of new_y."""
    own = import_pandas().RangeIndex(len(values)) if own is None else own
    count = _repeated_by_label(values, own, new, labels) or _repeated_by_value(values, new)
    if count:
        warn_of_data(
            "overlap",
            f"new_y overlaps y: {count} of its rows seem to be there already, yet all were "
            "appended as new ones; drop the repeated rows, or pass .to_numpy() if they are new",
        )


def _repeated_by_label(values: FloatArray, own: Index, new: FloatArray, labels: Index) -> int:
    """Shared labels alone say nothing, since a new file numbers its rows from the start again.

    So they must take in the end of y without such a start, or else come with the same values.
    """
    if not own.is_unique or own.nlevels != labels.nlevels:
        return 0
    rows = own.get_indexer(labels)
    is_shared = rows >= 0
    if not is_shared.any():
        return 0
    starts_again = rows[0] == 0 or (rows[0] < 0 and labels.is_monotonic_increasing)
    covers_end = rows.max() == len(own) - 1 and not starts_again
    is_repeat = covers_end or _is_copy(values[rows[is_shared]], new[is_shared])
    return int(is_shared.sum()) if is_repeat else 0


def _is_copy(before: FloatArray, again: FloatArray) -> bool:
    is_equal = before == again
    is_alike = np.mean(is_equal | np.isnan(before) | np.isnan(again)) > _ALIKE
    return bool(is_alike) and np.unique(again[is_equal]).size >= _TELLING


def _repeated_by_value(values: FloatArray, new: FloatArray) -> int:
    """How many rows both end y and begin new_y. Values that y had earlier too are no evidence."""
    is_last = (new == values[-1]) | (np.isnan(new) & np.isnan(values[-1]))
    count = int(is_last.reshape(len(new), -1).all(axis=1).argmax()) + 1
    end = values[-count:]
    if not np.array_equal(end, new[:count], equal_nan=True):
        return 0
    novel = np.setdiff1d(end[~np.isnan(end)], values[:-count])
    return count if novel.size >= _TELLING else 0
