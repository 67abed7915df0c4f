"""What row labels mean, and which column of a frame holds them."""

import enum
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...core.types import Index
from ..frames import all_numbers, as_pandas, import_pandas, is_pandas, is_polars
from . import spellings
from .grid import regular_grid
from .spellings import Reading

_FIRST_YEAR = 1600  # integers outside this range are years only if the index says so
_LAST_YEAR = 2100
_TIME_NAME = re.compile(
    r"(.*[\W_]|year)?(ds|date|time|timestamp|period|month|quarter|week|day|y+m+d*)(_?(key|id))?"
)
_YEAR_NAME = re.compile(r"(.*[\W_])?(years?|yr)")
_NUMBERED_TIME = r"(?i)^(?:day|week|wk|month|quarter|year|period|[dwt])[\W_]*(\d+)$"
_FISCAL_PART = r"(?i)^(?=.*FY\W*(\d{4}|\d{2}))(?=.*[QPM](\d{1,2}))"  # "FY15 Q1", "P03 FY2015"
_AS_DATES = "convert them with pandas.to_datetime(..., format=...)"


class Kind(enum.Enum):
    """What labels say about time."""

    DATES = "dates"
    COUNTS = "counts"  # years, or the integer stamps of a panel
    CODES = "codes"  # they stand for times, but on no calendar that could be told
    NAMES = "names"  # such as row numbers: nothing


class RowLabels(NamedTuple):
    """Row labels as they were understood, in the caller's order."""

    kind: Kind
    labels: Index
    spelling: str | None = None  # the format, if dates were read from text or integers
    clock_changes: bool = False
    doubt: str | None = None  # why counting these rows by position may be wrong

    @property
    def tell_time(self) -> bool:
        """Whether the labels, and not the positions, place the rows."""
        return self.kind in (Kind.DATES, Kind.COUNTS)


def is_time_name(label: object) -> bool:
    """Whether a column or an index is named like a time, as "date" and "order_month" are."""
    return _TIME_NAME.fullmatch(str(label).lower()) is not None


def is_year_name(label: object) -> bool:
    """Whether a column or an index is named like a year, as "Year" and "fiscal_yr" are."""
    return _YEAR_NAME.fullmatch(str(label).lower()) is not None


def is_part_name(label: object) -> bool:
    """Whether a column or an index is named like a month or a quarter."""
    return re.fullmatch(r"(.*[\W_])?(month|mon|quarter|qtr)", str(label).lower()) is not None


def read_labels(index: Index, spelling: str | None = None) -> RowLabels:
    """Understand an index. Text that has several readings gets `spelling`, if that is one."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return RowLabels(Kind.DATES, index)
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, spelling)
    if isinstance(index, pd.CategoricalIndex):
        return read_labels(pd.Index(index.tolist(), name=index.name), spelling)
    holds = pd.api.types.infer_dtype(index, skipna=True)
    if holds in ("date", "datetime", "datetime64") or index.dtype.kind == "M":
        return _from_objects(index)
    if holds == "period":
        return RowLabels(Kind.DATES, pd.PeriodIndex(index))
    if holds == "string" and index.notna().any():
        return _from_text(index, spelling)
    if holds in ("integer", "floating", "mixed-integer-float") and not index.hasnans:
        return _from_numbers(index)
    if index.dtype.kind == "m":
        return RowLabels(Kind.NAMES, index, doubt=_unless_even(index.total_seconds().to_numpy()))
    return RowLabels(Kind.NAMES, index)


def _from_objects(index: Index) -> RowLabels:
    """Python's dates and datetimes, which may each have their own offset from UTC."""
    import pandas as pd

    zones = {str(getattr(x, "tzinfo", None)) for x in index.dropna()}
    if len(zones) < 2:
        return RowLabels(Kind.DATES, pd.DatetimeIndex(index.tolist(), name=index.name))
    return _from_text(index.map(lambda x: x.isoformat(), na_action="ignore"), None)


def _from_levels(index: Index, spelling: str | None) -> RowLabels:
    """The one level that tells the time, or a year with its month or quarter."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    found = [read_labels(level, spelling) for level in levels]
    dates = [stamps for stamps in found if stamps.kind is Kind.DATES]
    if len(dates) == 1:
        return dates[0]
    years = [level for level in levels if _are_years(level)]
    if len(years) == 1:
        return _from_years_and_parts(index, years[0], levels)
    are_stacked = levels[0].dtype.kind == "O" and not levels[-1].is_unique
    doubt = "look like those of several series; give those to fit_many" if are_stacked else None
    return RowLabels(Kind.NAMES, index, doubt=doubt)


def _from_years_and_parts(index: Index, years: Index, levels: list[Index]) -> RowLabels:
    parts = [
        level
        for level in levels
        if is_part_name(level.name) or re.match("month|q", str(level.name).lower())
    ]
    if len(parts) == 1 and len(levels) == 2:
        is_quarter = re.search("^q|quarter|qtr", str(parts[0].name).lower()) is not None
        mark = "q" if is_quarter and parts[0].dtype.kind in "iu" else "m"
        text = years.astype(int).astype(str) + f" {mark} " + parts[0].astype(str)
        if (joined := _from_spelled(text.rename(None), None)).tell_time:
            return joined
    if years.is_unique:
        return _from_numbers(years)
    in_order = index.is_monotonic_increasing or levels[-1].dtype.kind not in "iu"
    doubt = _unless_in_order(years.to_numpy()) if in_order else "are out of order; sort them"
    if doubt is None and len(levels) == 2 and levels[0] is years and levels[1].dtype.kind in "iu":
        doubt = _unless_consecutive(years.astype(int).astype(str) + " " + levels[1].astype(str))
    return RowLabels(Kind.CODES, index, doubt=doubt)


def _are_years(numbers: Index) -> bool:
    if numbers.dtype.kind not in "iuf":
        return False
    return is_year_name(numbers.name) or _FIRST_YEAR <= numbers.min() <= numbers.max() <= _LAST_YEAR


def _from_numbers(index: Index, may_be_rows: bool = True) -> RowLabels:
    import pandas as pd

    values = index.to_numpy(float)
    are_years = _are_years(pd.Index(values, name=index.name))
    if not (np.isfinite(values) & (values == np.round(values))).all():
        return RowLabels(Kind.NAMES, index, doubt=_unless_even(values) if are_years else None)
    whole = pd.Index(index.to_numpy(np.int64), name=index.name)
    if (text := spellings.integers_as_text(whole)) is not None:
        coded = _from_spelled(text.rename(index.name), None)
        if coded.tell_time:
            return coded
        if values.max() < 1e9:  # larger ones may be seconds since 1970
            return RowLabels(Kind.CODES, index, doubt=coded.doubt)
    if not are_years:
        counts_time = is_time_name(index.name) or index.name == "t" or values.min() >= 1e9
        return RowLabels(Kind.NAMES, index, doubt=_unless_steady(values) if counts_time else None)
    may_be_rows &= index.name is None
    if may_be_rows and whole.is_monotonic_increasing and np.unique(np.diff(whole)).size > 1:
        doubt = (
            "may be years with some skipped, or row numbers; name the index 'year' to make "
            "those gaps, or drop it with .reset_index(drop=True)"
        )
        return RowLabels(Kind.NAMES, index, doubt=doubt)
    if not whole.is_unique:  # several rows a year, or several series
        return RowLabels(Kind.CODES, index, doubt=_unless_in_order(values))
    return RowLabels(Kind.COUNTS, whole)


def _from_text(index: Index, spelling: str | None) -> RowLabels:
    if index.hasnans or not index.astype(object).str.fullmatch(r"\s*\d{4,12}(\.0)?\s*").all():
        return _from_spelled(index, spelling)
    stamps = _from_numbers(index.astype(float).astype(np.int64), may_be_rows=False)
    return stamps if stamps.tell_time else stamps._replace(labels=index)


def _from_spelled(index: Index, spelling: str | None) -> RowLabels:
    import pandas as pd

    codes, distinct = pd.factorize(index.astype(object))
    text = pd.Index(distinct, dtype=object, name=index.name)
    found = _plausible(spellings.readings(text), spelling)
    complete = [reading for reading in found if not reading.dates.hasnans]
    complete = [reading for reading in complete if reading.spelling == spelling] or complete
    if spelling is None and any(spellings.parts_of_years(text, reading) for reading in found):
        return RowLabels(Kind.CODES, index, doubt=_unless_consecutive(text))
    if len(best := _most_regular(complete)) == 1:
        dates = best[0].dates.take(codes, allow_fill=True, fill_value=pd.NaT)
        return RowLabels(Kind.DATES, dates, best[0].spelling, best[0].clock_changes)
    if best:
        reason = f"such as {text[-1]!r} can be read as dates in several ways; {_AS_DATES}"
        return RowLabels(Kind.CODES, index, doubt=reason)
    if found and not spellings.is_fiscal(text):
        odd = text[found[0].dates.isna()][0]
        return RowLabels(Kind.CODES, index, doubt=f"look like dates, but {odd!r} is none; mend it")
    return _from_undated_text(index, text)


def _from_undated_text(index: Index, text: Index) -> RowLabels:
    """Labels that spell no dates count by position. `text` holds the distinct ones."""
    if text.str.extract(_FISCAL_PART).notna().all(axis=None):
        return RowLabels(Kind.CODES, index, doubt=_unless_consecutive(text, _FISCAL_PART))
    years = text.str.extract(spellings.YEAR, expand=False).astype(float)
    if years.notna().mean() > 0.9:
        doubt = _unless_in_order(years.dropna().to_numpy())
        if text.str.fullmatch(r"\D*\d{4}\D+\d{1,2}\D*").all() and years.nunique() < len(text):
            doubt = doubt or _unless_consecutive(text)
        return RowLabels(Kind.CODES, index, doubt=doubt)
    counts = text.str.extract(_NUMBERED_TIME, expand=False).astype(float)
    doubt = None if counts.hasnans else _unless_steady(counts.to_numpy())
    return RowLabels(Kind.NAMES, index, doubt=doubt)


def _plausible(found: list[Reading], spelling: str | None) -> list[Reading]:
    """An unusual reading stays only if it is expected, or far more regular than the others."""
    usual = [reading for reading in found if not reading.is_unusual or reading.spelling == spelling]
    if len(usual) == len(found):
        return found
    shares = [_share_of_grid(reading.dates.dropna()) for reading in usual]
    least = 1.5 * max([0.4, *shares])
    clear = [reading for reading in found if _share_of_grid(reading.dates.dropna()) > least]
    return clear or usual


def _most_regular(found: list[Reading]) -> list[Reading]:
    """The distinct readings, less those whose dates are clearly less regular than another's."""
    distinct: list[Reading] = []
    for reading in found:
        if not any(reading.dates.equals(other.dates) for other in distinct):
            distinct.append(reading)
    if len(distinct) < 2:
        return distinct
    shares = [_share_of_grid(reading.dates) for reading in distinct]
    best = max(shares)
    if best < 0.5:
        return distinct
    least = 0.99 if best == 1 else 0.67 * best
    return [reading for reading, share in zip(distinct, shares, strict=True) if share >= least]


def _share_of_grid(dates: Index) -> float:
    dates = dates.unique().sort_values()
    try:
        return len(dates) / len(regular_grid(dates, "y"))
    except ValueError:
        return 0.0


def _unless_steady(counts: np.ndarray) -> str | None:
    """For numbers that count time in some unknown unit."""
    steps = np.diff(counts)
    if (steps < 0).any():
        return "are out of order; sort them"
    return _unless_even(np.unique(counts))


def _unless_even(times: np.ndarray) -> str | None:
    steps = np.diff(times)
    if steps.size == 0 or 0 < steps.max() < 1.5 * steps.min():
        return None
    return "are times that do not rise evenly; sort them, and give skipped ones a row of NaN"


def _unless_in_order(years: np.ndarray) -> str | None:
    steps = np.diff(years)
    if (steps >= 0).all() and np.unique(steps[steps > 0]).size < 2:
        return None
    return f"hold years that are out of order or skip some, on no known calendar; {_AS_DATES}"


def _unless_consecutive(text: Index, pattern: str = r"(\d{4})\D*(\d+)") -> str | None:
    """For a year and a number in it, each of which should follow the one before."""
    years, parts = text.str.extract(pattern).astype(float).to_numpy().T
    is_next_year = np.diff(years) % 100 == 1  # 00 follows 99
    most = np.nanmax(parts)
    ends_year = parts[:-1] >= min(most, 52)  # years of weeks differ in length
    turns_year = ends_year & is_next_year & (parts[1:] <= 1)
    follows = turns_year | ((np.diff(years) == 0) & (np.diff(parts) == 1))
    if spellings.is_fiscal(text):
        follows = is_next_year
    if follows.all():
        return None
    return f"such as {text[-1]!r} are on no known calendar, and not consecutive; {_AS_DATES}"


_YEARS_IN_A_COLUMN = (1000, 2999)  # other numbers under the name "years" are more likely durations


def with_date_index(data: Any, name: str, by_year: bool = True) -> Any:
    """A frame with its one column of dates as the index. Anything else is returned as it is.

    With `by_year`, a frame that has no dates may be indexed by its column of years.
    """
    if not hasattr(data, "columns") or not (is_pandas(data) or is_polars(data)):
        return data
    if len(data.columns) < 2 or len(data) == 0 or not may_hold_dates(data, by_year):
        return data
    frame = as_pandas(data)
    found = date_columns(frame)
    if not found:
        indexed = with_year_index(frame) if by_year else frame
        return data if indexed is frame else indexed
    if len(found) > 1:
        raise TypeError(f"{name} has several columns of dates, {found}; keep only one")
    dated = frame.set_index(found[0])
    own = read_labels(frame.index)
    if own.kind is Kind.DATES and not own.labels.equals(read_labels(dated.index).labels):
        raise TypeError(
            f"{name} has dates in its index and others in the column {found[0]!r}; keep only one"
        )
    return frame.drop(columns=found) if own.kind is Kind.DATES else dated


def with_year_index(frame: Any) -> Any:
    """An undated frame indexed by its years and any months or quarters, if no two rows agree."""
    columns = calendar_columns(frame)
    if not 0 < len(columns) < len(frame.columns) or frame.index.nlevels > 1:
        return frame
    own = read_labels(frame.index)
    has_row_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_left_over = has_row_numbers and not (frame.index == frame[columns[0]]).all()
    if own.tell_time and not is_left_over:
        return frame
    indexed = frame.set_index(columns)
    is_timed = indexed.index.is_unique and read_labels(indexed.index).tell_time
    return indexed if is_timed else frame


def calendar_columns(frame: Any) -> list[Hashable]:
    """The one column of years, followed by any one of months or quarters; else nothing."""
    years = [label for label in frame.columns if is_year_name(label)]
    if len(years) != 1 or frame[years[0]].dtype.kind not in "iuf":
        return []
    if frame[years[0]].hasnans or not frame[years[0]].between(*_YEARS_IN_A_COLUMN).all():
        return []
    parts = [label for label in frame.columns if is_part_name(label)]
    return years + parts if len(parts) == 1 else years


def joined_dates(frame: Any, columns: list[Hashable]) -> Index | None:
    """The dates that a column of years spells with one of months or quarters, if it does."""
    stamps = read_labels(import_pandas().MultiIndex.from_frame(frame[columns]))
    return stamps.labels if stamps.kind is Kind.DATES else None


def may_hold_dates(frame: Any, by_year: bool = True) -> bool:
    """A quick look, which needs no pandas, at the types and names of the columns."""
    has_years = by_year and any(map(is_year_name, frame.columns))
    return has_years or not all_numbers(frame) or any(map(is_time_name, frame.columns))


def date_columns(frame: Any) -> list[Hashable]:
    """The names of the columns of a pandas frame that hold dates.

    Integers such as 201501 could be measurements, so their column must be named like a time.
    """
    suspects = [
        i
        for i, (label, dtype) in enumerate(frame.dtypes.items())
        if dtype.kind not in "fiub" or is_time_name(label)
    ]
    return [frame.columns[i] for i in suspects if _holds_dates(frame.iloc[:, i])]


def _holds_dates(column: Any) -> bool:
    stamps = read_labels(import_pandas().Index(column))
    is_unread_date = stamps.kind is Kind.CODES and column.is_unique and column.dtype.kind == "O"
    return stamps.kind is Kind.DATES or is_unread_date
