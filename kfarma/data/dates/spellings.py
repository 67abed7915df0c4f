"""The ways in which text and integers spell dates. pandas does the parsing, a column at a time.

These functions are reached only with a pandas index in hand, so they may import pandas.
"""

import re
from datetime import timezone
from typing import NamedTuple

import numpy as np

from ...core.types import Index

YEAR = r"(?<!\d)((?:1[6-9]|2[01])\d\d)"
_LATEST_SHORT_YEAR = 2045  # so "45" is 2045, and "46" is 1946
_TIME = r"^(.*?)(?:(?:[T\s,]+(?=\d{1,2}:\d\d)|(?<=\d)T(?=\d\d))(.*?))?\s*$"
_OFFSET = r"\s*(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)$"
_TIME_FORMATS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p", "%H", "%H%M%S")
_DATE_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y"),
    *("%Y %m", "%m %Y", "%Y %b", "%b %Y", "%b %y", "%y %b", "%m %y", "%y %m"),
    *("%Y q %m", "q %m %Y", "%m q %Y", "%y q %m", "q %m %y", "%m q %y"),
    *("%G w %V", "w %V %G", "%Y day %j"),
)
_REWRITES = (  # in this order, they leave lower-case fields with one space between them
    (r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1"),  # a week, as pandas writes it
    (r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3"),
    (r"^(\d{4})(\d\d)$", r"\1 \2"),
    (r"(?<=\d)(st|nd|rd|th)\b", ""),
    (r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)|[-/.,_:'年月日]", " "),
    (r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(m|of)\b", " "),
    (r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", r"\1"),
    (r"\b(qtr|quarter)\b", "q"),
    (r"\b(wk|week)\b", "w"),
    (r"\s+", " "),
)


class Reading(NamedTuple):
    """One way to take some labels as dates."""

    spelling: str  # the format of the date's fields
    dates: Index  # NaT where a label does not fit
    clock_changes: bool = False  # whether these are instants whose offsets from UTC differed
    is_unusual: bool = False  # so it counts only where it is clearly the most regular


def readings(text: Index) -> list[Reading]:
    """Each way in which most of these labels can be read as dates."""
    import pandas as pd

    labels = pd.Series(text, dtype=object).str.strip()
    parts = labels.str.extract(_TIME).astype(object)
    fields = _fields(parts[0])
    found = []
    for spelling in _DATE_FORMATS:
        if spelling.count(" ") != fields[len(fields) // 2].count(" "):
            continue
        days = _days(fields, spelling)
        if spelling in ("%m %y", "%y %m") and not _are_months(labels, days):
            continue
        if days.notna().mean() > 0.7 and not _lack_years(spelling, days):
            reading = _with_times(spelling, days.rename(text.name), parts[1])
            is_unusual = spelling == "%y %m %d" and "-" not in labels[0]
            found.append(reading._replace(is_unusual=is_unusual))
    return found


def _fields(dates: Index) -> Index:
    import pandas as pd

    def rewritten(label: str) -> str:
        for pattern, replacement in rewrites:
            label = pattern.sub(replacement, label)
        return label.strip()

    rewrites = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITES]
    codes, distinct = pd.factorize(dates.fillna(""))
    return pd.Index([rewritten(label.lower()) for label in distinct], dtype=object)[codes]


def _days(fields: Index, spelling: str) -> Index:
    """Quarters and weeks are dated by their first day."""
    import pandas as pd

    if "%V" in spelling:
        return pd.to_datetime(fields + " 1", format=f"{spelling} %u", errors="coerce")
    days = pd.to_datetime(fields, format=spelling, errors="coerce")
    if "%y" in spelling:
        days = _in_one_run(days)
    if "q" in spelling:
        quarters = days.where(days.month <= 4)
        months = quarters.to_numpy().astype("datetime64[M]")
        extra = 2 * (quarters.month.fillna(1).to_numpy().astype(int) - 1)
        return pd.DatetimeIndex((months + extra).astype(days.dtype))
    return days


def _in_one_run(days: Index) -> Index:
    """Choose the centuries of two-digit years, so that a series through "45" and "46" is whole."""
    import pandas as pd

    century = pd.DateOffset(years=100)
    days = days.where(~(days.year > _LATEST_SHORT_YEAR), days - century)
    years = np.unique(days.dropna().year)
    jumps = np.diff(years)
    if jumps.size == 0 or jumps.max() <= years[0] + 100 - years[-1]:
        return days
    return days.where(~(days.year > years[jumps.argmax()]), days - century)


def _are_months(labels: Index, days: Index) -> bool:
    """Pairs of numbers such as "01/15" are months only if they nearly fill more than a year."""
    if days.hasnans or not labels.str.fullmatch(r"\d\d?[-/]\d\d").all():
        return False
    months = 12 * days.year + days.month
    return bool(len(days) > max(12, 0.75 * (months.max() - months.min())))


def _lack_years(spelling: str, days: Index) -> bool:
    """Whether labels such as "Jan-05" are the days of months, rather than the months of years."""
    if spelling not in ("%b %y", "%y %b", "%m %y", "%y %m"):
        return False
    if not 2001 <= days.year.min() <= days.year.max() <= 2031:
        return False
    years = days.year.max() - days.year.min() + 1
    return bool(years >= 28 or (years > 4 and 1 < days.nunique() / years < 4))


def whole_span(spelling: str | None) -> str | None:
    """The pandas frequency of the month or quarter that a label stands for, if it names no day."""
    if spelling is None or any(field in spelling for field in ("%d", "%V", "%j")):
        return None
    return "Q" if "q" in spelling else "M"


def _with_times(spelling: str, days: Index, times: Index) -> Reading:
    """Add the times of day, and their offsets from UTC, where the labels have any."""
    import pandas as pd

    if times.isna().all():
        return Reading(spelling, days)
    codes, distinct = pd.factorize(times.fillna("00:00"))
    times = pd.Series(distinct, dtype=object).str.upper()
    bare = times.str.replace(_OFFSET, "", regex=True)
    clock = pd.to_datetime(bare, format=_TIME_FORMATS[0], errors="coerce")
    for form in _TIME_FORMATS[1:]:
        other = pd.to_datetime(bare.str.replace(" ", ""), format=form, errors="coerce")
        clock = other.where(clock.isna(), clock) if other.notna().any() else clock
    wall_clock = (days + (clock - clock.dt.normalize()).to_numpy()[codes]).rename(days.name)
    is_local = (bare == times).to_numpy()[codes]
    if wall_clock.hasnans or is_local.all():
        return Reading(spelling, wall_clock)
    if is_local.any():  # these cannot be placed among the instants
        return Reading(spelling, wall_clock.where(~is_local))
    sign, hours, minutes = times.str.extract(_OFFSET).astype(object).T.to_numpy()
    size = 60 * np.nan_to_num(hours.astype(float)) + np.nan_to_num(minutes.astype(float))
    offsets = pd.to_timedelta(np.where(sign == "-", -size, size)[codes], "min")
    return _with_offsets(spelling, wall_clock, offsets)


def _with_offsets(spelling: str, wall_clock: Index, offsets: Index) -> Reading:
    """Local times as one index: by the wall clock if they keep to it, and else as instants."""
    import pandas as pd

    zone = timezone(offsets[wall_clock.argmax()].to_pytimedelta())
    instants = (wall_clock - offsets).rename(wall_clock.name).tz_localize("UTC").tz_convert(zone)
    if offsets.nunique() == 1:
        return Reading(spelling, instants)

    def kinds_of_step(dates: Index) -> int:
        return pd.Index(np.diff(np.sort(dates.asi8))).nunique()

    one_time_of_day = (wall_clock - wall_clock.normalize()).nunique() == 1
    if one_time_of_day or kinds_of_step(wall_clock) < kinds_of_step(instants):
        return Reading(spelling, wall_clock)
    return Reading(spelling, instants, clock_changes=True)


def integers_as_text(numbers: Index) -> Index | None:
    """YYYYQ, YYYYMM, YYYYWW, YYYYDDD, (YY)YYMMDD and YYYYMMDDHH(MM) as text; else None."""
    digits = len(str(numbers.max()))
    if digits not in (5, 6, 7, 8, 10, 12):
        return None
    years, rest = np.divmod(numbers.to_numpy(np.int64), 10 ** (digits - 4))
    if digits == 6 and _are_short_dates(years, rest):
        text = numbers.astype(str).astype(object).str.zfill(6)
        return text.str[:2] + "-" + text.str[2:4] + "-" + text.str[4:]
    if years.min() < 1600 or years.max() > 2199:
        return _with_year_last(numbers)
    text = numbers.astype(str).astype(object)
    could_be_rows = years.min() == years.max() and numbers.name is None
    if digits == 5:
        are_quarters = not could_be_rows and 1 <= rest.min() <= rest.max() <= 4
        return text.str[:4] + "q" + text.str[4:] if are_quarters else None
    if digits == 7:
        are_days = not could_be_rows and 1 <= rest.min() <= rest.max() <= 366
        return text.str[:4] + "day" + text.str[4:] if are_days else None
    if digits == 6 and np.mean(rest > 13) > 0.3:
        return None if could_be_rows or rest.max() > 53 else text.str[:4] + "w" + text.str[4:]
    if rest.min() == 0:
        return None
    if digits > 8:
        minutes = text.str[10:] if digits == 12 else "00"
        return text.str[:8] + " " + text.str[8:10] + ":" + minutes
    return text


def _are_short_dates(heads: np.ndarray, days: np.ndarray) -> bool:
    """Whether six digits are YYMMDD: the last two run past the months, but never past the days."""
    months = heads % 100
    are_valid = 1 <= months.min() <= months.max() <= 12 and 1 <= days.min() <= days.max() <= 31
    turns_month = heads.min() < heads.max() and days.min() <= 7
    return bool(are_valid and turns_month and np.mean(days > 13) > 0.3)


def _with_year_last(numbers: Index) -> Index | None:
    """MMYYYY, DDMMYYYY and MMDDYYYY as text, though they may have lost a leading zero."""
    heads, years = np.divmod(numbers.to_numpy(np.int64), 10_000)
    if years.min() < 1900 or years.max() > 2100 or heads.min() < 1 or np.unique(heads).size < 4:
        return None
    text = numbers.astype(str).astype(object).str.zfill(8)
    if heads.max() <= 12:
        return text.str[2:4] + "/" + text.str[4:]
    if heads.min() < 101 or heads.max() > 3112:
        return None
    return text.str[:2] + "/" + text.str[2:4] + "/" + text.str[4:]


def parts_of_years(text: Index, reading: Reading) -> bool:
    """Whether labels that read as months or ISO weeks more likely count something else.

    "2001-02" to "2011-12" are fiscal years, and years that all stop at "04" have quarters. A year
    of 52 weeks where ISO counts 53, or with a week 0, belongs to some other calendar.
    """
    dates = reading.dates.dropna()
    if "%V" in reading.spelling:
        import pandas as pd

        weeks = pd.date_range(dates.min(), dates.max(), freq="7D")
        last_weeks = weeks[weeks.isocalendar().week.to_numpy() == 53]
        lacks_last_weeks = len(last_weeks) > 0 and not last_weeks.isin(dates).any()
        return lacks_last_weeks or reading.dates.hasnans
    if reading.spelling != "%Y %m" or dates.year.nunique() < 2 or "m" in text[0].lower():
        return False
    months = set(dates.month)
    has_quarters = months in ({1, 2}, {1, 2, 3}, {1, 2, 3, 4})
    return has_quarters or is_fiscal(text)


def is_fiscal(text: Index) -> bool:
    """Whether each label is a pair of successive years, such as "2001-02"."""
    pairs = text.str.extract(YEAR + r"[-/](?:\d\d)?(\d\d)$").astype(float).to_numpy()
    return len(text) > 1 and bool(((pairs[:, 0] + 1) % 100 == pairs[:, 1]).all())
