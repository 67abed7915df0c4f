"""Put the fields of a `Check` side by side: in flat rows, with labelled values paired by label."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Label = tuple[Hashable, ...]  # a key, or a row and a column; empty for a value that has none


class Row(NamedTuple):
    """Numbers, and a label for each."""

    values: NDArray[np.inexact]
    labels: list[Label]


def flattened(field: Any) -> Row:
    """Nested numbers in one row. A mapping, a Series and a DataFrame give labels."""
    if isinstance(field, list | tuple):
        return _joined([((), part) for part in field])
    if isinstance(field, Mapping):
        return _joined([((key,), part) for key, part in field.items()])
    array = np.ravel(np.asarray(field))
    values = array if np.iscomplexobj(array) else array.astype(float)
    if np.ma.isMaskedArray(field):
        values = np.where(np.ma.getmaskarray(field).ravel(), np.nan, values)
    return Row(values, _table_labels(field) or [()] * values.size)


def _joined(parts: Sequence[tuple[Label, object]]) -> Row:
    rows = [(key, flattened(part)) for key, part in parts]
    values = np.concatenate([np.zeros(0), *(row.values for _, row in rows)])
    return Row(values, [(*key, *label) for key, row in rows for label in row.labels])


def _table_labels(table: Any) -> list[Label]:
    """Those of a Series or a DataFrame, row by row, and none for anything else."""
    is_frame = hasattr(table, "columns")
    if hasattr(table, "iloc"):
        rows = [key if isinstance(key, tuple) else (key,) for key in table.index]
    else:  # polars names only the columns
        rows = [(count,) for count in range(len(table))] if is_frame else []
    if is_frame and len(table.columns) > 1:
        return [(*row, column) for row in rows for column in table.columns]
    return rows


def is_one_for_all(field: object) -> bool:
    """Whether this is a bare number, which stands for any number of values."""
    return not isinstance(field, list | tuple | Mapping) and np.ndim(field) == 0  # type: ignore[arg-type]


def beside(reference: Row, field: object, name: str) -> NDArray[np.inexact]:
    """The values of a field, in the order of the reference."""
    row = flattened(field)
    if is_one_for_all(field):
        return np.repeat(row.values, reference.values.size)
    return row.values[order(row.labels, reference.labels, name)]


def order(labels: Sequence[Label], wanted: Sequence[Label], name: str) -> list[int]:
    """Where each wanted label is. Values go by position unless both sides are labelled."""
    if not _are_comparable(labels, wanted):
        if len(labels) != len(wanted):
            raise ValueError(f"{name} has {len(labels)} value(s), for {len(wanted)}")
        return list(range(len(labels)))
    missing, extra = Counter(wanted) - Counter(labels), Counter(labels) - Counter(wanted)
    if missing or extra:
        faults = [
            f"{verb} {'; '.join(map(named, list(found)[:3]))}"
            for verb, found in (("lacks", missing), ("also has", extra))
            if found
        ]
        raise ValueError(
            f"the labels differ: {name} {' and '.join(faults)} (arrays are paired by position)"
        )
    places = {key: place for place, key in enumerate(_told_apart(labels))}
    return [places[key] for key in _told_apart(wanted)]


def _are_comparable(labels: Sequence[Label], others: Sequence[Label]) -> bool:
    """The default index 0, 1, ... of a Series is no label, beside labels of another kind."""
    if not (any(labels) and any(others)):
        return False
    default = [(count,) for count in range(len(labels))]
    return default not in (labels, others) or not set(labels).isdisjoint(others)


def _told_apart(labels: Sequence[Label]) -> list[tuple[Label, int]]:
    """Each label with its count so far, so that repeated labels pair in their order."""
    seen: Counter[Label] = Counter()
    keys = []
    for label in labels:
        seen[label] += 1
        keys.append((label, seen[label]))
    return keys


def named(label: Label) -> str:
    return ", ".join(map(str, label))
