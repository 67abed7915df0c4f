"""The values of a state as strict JSON, and back.

What JSON lacks becomes {"$type": name, "value": ...}. Only the types in `_READERS` are ever built.
A pandas frequency goes by the name of its class, since pandas has changed its abbreviations.
"""

import datetime
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from typing import Any

import numpy as np

from ..core import checks
from ..core.types import Index
from ..data.frames import import_pandas

_TYPE = "$type"


def encoded(value: Any) -> Any:
    """An array becomes nested lists, with null for NaN."""
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value + 0.0  # not -0.0, whose sign many tools drop
    if isinstance(value, list):
        return [encoded(item) for item in value]
    if isinstance(value, dict):
        return {key: encoded(item) for key, item in value.items()}
    name, plain = _described_pandas(value) or _described(value)
    return {_TYPE: name, "value": encoded(plain)}


def decoded(value: Any) -> Any:
    """The inverse of `encoded`, except that arrays stay lists."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not isinstance(value.get(_TYPE), str):
        return {key: decoded(item) for key, item in value.items()}
    if value[_TYPE] not in _READERS:
        raise ValueError(f"it holds an unknown type of value, {value[_TYPE]!r:.60}")
    return _READERS[value[_TYPE]](decoded(value["value"]))


def _array(values: np.ndarray) -> Any:
    if values.dtype.kind != "f":
        return values.tolist()
    values = values + 0.0
    if np.isfinite(values).all():
        return values.tolist()
    cells = np.where(np.isnan(values), np.array(None), values).tolist()
    return encoded(cells) if np.isinf(values).any() else cells


def _described(value: Any) -> tuple[str, Any]:
    """The name of the value's reader, and what to give it."""
    if isinstance(value, tuple):
        return "tuple", list(value)
    if isinstance(value, bytes):
        return "bytes", value.hex()
    if isinstance(value, datetime.timedelta):
        return "timedelta", [value.days, value.seconds, value.microseconds]
    if type(value).__module__.startswith("dateutil") and type(value).__name__ == "weekday":
        return "weekday", [value.weekday, value.n]  # as in DateOffset(weekday=FR(3))
    for kind in (float, Decimal, datetime.datetime, datetime.date, datetime.time, np.datetime64):
        if isinstance(value, kind):
            return kind.__name__.lower(), str(value)
    raise TypeError(
        f"the label {value!r:.60} is a {type(value).__name__}, which cannot be saved; label the "
        "data with text, numbers or dates"
    )


def _described_pandas(value: Any) -> tuple[str, Any] | None:
    """The name of the value's reader and what to give it, or None if it is not pandas'."""
    if not type(value).__module__.startswith("pandas"):
        return None
    pd = import_pandas()
    if isinstance(value, pd.Index):
        return _described_index(value)
    if value is pd.NA or value is pd.NaT:
        return "missing", str(value)
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period):
        return "element", pd.Index([value])
    if isinstance(value, pd.Interval):
        return "interval", [value.left, value.right, value.closed]
    if isinstance(value, pd.offsets.BaseOffset):
        return "frequency", _described_frequency(value)
    return None


def _described_index(index: Index) -> tuple[str, Any]:
    pd = import_pandas()
    if isinstance(index, pd.MultiIndex):
        return "levels", {"levels": list(index.levels), "codes": list(index.codes)}
    fields = {"name": index.name}
    if isinstance(index, pd.RangeIndex):
        return "range", fields | {"start": index.start, "stop": index.stop, "step": index.step}
    if isinstance(index, pd.PeriodIndex):
        return "periods", fields | {"freq": index.freq, "ordinals": _counts(index.asi8)}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        fields |= {"unit": index.unit, "freq": index.freq, "ticks": _counts(index.asi8)}
        if isinstance(index, pd.TimedeltaIndex):
            return "durations", fields
        return "timestamps", fields | {"zone": _described_zone(index.tz)}
    if isinstance(index, pd.CategoricalIndex):
        fields |= {"categories": index.categories, "ordered": index.ordered}
        return "categories", fields | {"codes": index.codes}
    is_plain = index.dtype == object or index.dtype.kind in "biuf"
    return "index", fields | {"dtype": str(index.dtype) if is_plain else None, "items": list(index)}


def _counts(counts: np.ndarray) -> Any:
    """Evenly spaced integers are only their first, their step and their number."""
    steps = set(np.diff(counts).tolist())
    if len(steps) != 1 or counts.min() == np.iinfo(np.int64).min:  # which stands for NaT
        return counts
    return {"first": int(counts[0]), "step": steps.pop(), "count": len(counts)}


def _described_zone(zone: Any) -> str | datetime.timedelta | None:
    """A name from the time zone database, or a fixed offset from UTC."""
    if zone is None:
        return None
    if "zoneinfo/" in (text := repr(zone)):
        return "dateutil/" + text.rpartition("zoneinfo/")[2].rstrip("')")
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo's, or pytz's
        return name
    if (offset := zone.utcoffset(None)) is not None:
        return offset
    raise TypeError(f"the time zone {zone!r} has no name to save; use .tz_convert with its name")


def _described_frequency(freq: Any) -> dict[str, Any]:
    arguments = {name: x for name, x in freq.kwds.items() if name != "calendar"}
    if (calendar := getattr(freq, "calendar", None)) is not None:
        arguments["weekmask"] = "".join(str(int(is_open)) for is_open in calendar.weekmask)
        arguments["holidays"] = [str(day) for day in calendar.holidays]
    elif "holidays" in arguments:
        del arguments["holidays"], arguments["weekmask"]
    return {"class": type(freq).__name__, "n": freq.n, "normalize": freq.normalize} | arguments


def _read_tuple(items: object) -> tuple[Any, ...]:
    if not isinstance(items, list):
        raise ValueError(f"it has {items!r:.60} for the items of a tuple")
    return tuple(items)


def _read_counts(counts: Any) -> np.ndarray:
    if isinstance(counts, dict):
        first, step = operator.index(counts["first"]), operator.index(counts["step"])
        return first + step * np.arange(checks.integer(counts["count"], "count"), dtype=np.int64)
    return np.array(counts, np.int64)


def _read_weekday(parts: list[Any]) -> Any:
    """A day of the week, and which one of them. dateutil comes with pandas."""
    import_pandas()
    day, n = parts
    weekday = import_module("dateutil.relativedelta").weekday
    return weekday(checks.integer(day, "a weekday", 0, 6), None if n is None else operator.index(n))


def _read_frequency(fields: dict[str, Any]) -> Any:
    offsets = import_pandas().offsets
    arguments = dict(fields)
    kind = getattr(offsets, arguments.pop("class"))
    if not (isinstance(kind, type) and issubclass(kind, offsets.BaseOffset)):
        raise ValueError(f"{fields['class']!r:.60} is no frequency")
    return kind(**arguments)


def _read_timestamps(fields: dict[str, Any]) -> Index:
    pd = import_pandas()
    index = pd.DatetimeIndex(_read_counts(fields["ticks"]).view(f"M8[{fields['unit']}]"))
    zone = fields["zone"]
    if zone is not None:
        zone = zone if isinstance(zone, str) else datetime.timezone(zone)
        index = index.tz_localize("UTC").tz_convert(zone)
    return _with_frequency(index.rename(fields["name"]), fields["freq"])


def _with_frequency(index: Index, freq: Any) -> Index:
    """pandas 2 and 3 differ on whether a day in a time zone is 24 hours, or goes by the clock."""
    pd = import_pandas()
    try:
        return type(index)(index, freq=freq)
    except ValueError:
        if not isinstance(freq, pd.offsets.Day):
            raise
    is_even = len(set(np.diff(index.asi8).tolist())) == 1
    freq = pd.offsets.Hour(24 * freq.n) if is_even else pd.DateOffset(days=freq.n)
    return type(index)(index, freq=freq)


def _read_durations(fields: dict[str, Any]) -> Index:
    ticks = _read_counts(fields["ticks"]).view(f"m8[{fields['unit']}]")
    return import_pandas().TimedeltaIndex(ticks, freq=fields["freq"], name=fields["name"])


def _read_periods(fields: dict[str, Any]) -> Index:
    pd = import_pandas()
    periods = pd.arrays.PeriodArray(
        _read_counts(fields["ordinals"]), pd.PeriodDtype(fields["freq"])
    )
    return pd.PeriodIndex(periods, name=fields["name"])


def _read_levels(fields: dict[str, Any]) -> Index:
    names = [level.name for level in fields["levels"]]
    return import_pandas().MultiIndex(fields["levels"], fields["codes"], names=names)


def _read_categories(fields: dict[str, Any]) -> Index:
    pd = import_pandas()
    values = pd.Categorical.from_codes(fields["codes"], fields["categories"], fields["ordered"])
    return pd.CategoricalIndex(values, name=fields["name"])


def _read_index(fields: dict[str, Any]) -> Index:
    items, dtype, name = fields["items"], fields["dtype"], fields["name"]
    return import_pandas().Index(items, dtype=dtype, name=name, tupleize_cols=False)


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": _read_tuple,
    "decimal": Decimal,
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "timedelta": lambda parts: datetime.timedelta(*parts),
    "datetime64": np.datetime64,
    "missing": lambda text: import_pandas().NaT if text == "NaT" else import_pandas().NA,
    "element": lambda index: index[0],
    "interval": lambda arguments: import_pandas().Interval(*arguments),
    "weekday": _read_weekday,
    "frequency": _read_frequency,
    "levels": _read_levels,
    "range": lambda fields: import_pandas().RangeIndex(**fields),
    "periods": _read_periods,
    "timestamps": _read_timestamps,
    "durations": _read_durations,
    "categories": _read_categories,
    "index": _read_index,
}
