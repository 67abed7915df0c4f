"""The labels of observations: recognise dates, check them, and continue them into the future.

pandas is imported only when the caller has passed a pandas object.
"""

import contextlib

import numpy as np

from ..core.types import Index, Labels
from .grid import mode, periods_like


def as_dates(index: Index) -> Index | None:
    """The index as a DatetimeIndex or PeriodIndex, or None if it holds no dates."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if index.inferred_type in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(index)
    if index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d(-\d\d|$)").all():
        with contextlib.suppress(ValueError):  # labels that only look like ISO dates
            return pd.to_datetime(index, format="ISO8601")
    return None


def require_comparable(dates: Index, dates_of_y: Index, name: str) -> None:
    """Refuse a date index that cannot hold the same labels as that of y."""
    if hasattr(dates, "tz") and hasattr(dates_of_y, "tz"):
        comparable = (dates.tz is None) == (dates_of_y.tz is None)
    else:
        comparable = dates.dtype == dates_of_y.dtype
    if not comparable:
        raise TypeError(
            f"{name} has dates of type {dates.dtype}, but y has {dates_of_y.dtype}; convert them"
        )


def reject_repeats(index: Index, name: str) -> None:
    """Refuse an index that cannot say which row belongs to a date."""
    if index.hasnans:
        raise ValueError(f"{name} has a missing date in row {index.isna().argmax()}; drop that row")
    if not index.is_unique:
        label = index[index.duplicated()][0]
        raise ValueError(f"{name} repeats the date {label}; aggregate or drop the repeated rows")


def labels(index: Index | None, n: int) -> Labels:
    """The index, or positions where the data had none."""
    return np.arange(n) if index is None else index


def future(index: Index | None, n: int, steps: int) -> Labels:
    """The labels of the `steps` points that follow n observations; positions if none follow."""
    if index is not None:
        import pandas as pd

        if isinstance(index, pd.PeriodIndex):
            return _next_periods(index, steps)
        if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
            return _next_timestamps(index, steps)
        if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
            return pd.Index(_next_numbers(index.to_numpy(), steps), name=index.name)
    return np.arange(n, n + steps)


def _next_periods(periods: Index, steps: int) -> Index:
    ordinals = periods.asi8
    step = ordinals[-1] - ordinals[-2] if len(periods) > 1 else periods.freq.n
    return periods_like(periods, ordinals[-1] + step * np.arange(1, steps + 1))


def _next_timestamps(dates: Index, steps: int) -> Index:
    import pandas as pd

    try:
        from_last = pd.date_range(
            dates[-1], periods=steps + 1, freq=dates.freq, name=dates.name, unit=dates.unit
        )
    except Exception as error:  # which kind depends on the version and the time zone
        raise ValueError(
            f"the next {steps} dates run past pandas' range, or meet a time that daylight "
            "saving skips or repeats; forecast fewer steps, or drop the time zone"
        ) from error
    return from_last[1:]


def _next_numbers(values: np.ndarray, steps: int) -> np.ndarray:
    if len(values) == 1:
        step = 1
    elif values.dtype.kind == "f":
        step = (values[-1] - values[0]) / (len(values) - 1)
    else:
        step = mode(np.diff(values))
    return values[-1] + step * np.arange(1, steps + 1)
