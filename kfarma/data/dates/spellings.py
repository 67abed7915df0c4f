"""Every way in which text and integers may spell dates. pandas parses them, a column at a time.

The tables at the top are the whole list. Anything else is for the caller to convert.
"""

import re
from datetime import timezone
from typing import NamedTuple

import numpy as np

from ...core.types import Index
from ..frames import pd
from .grid import regular_grid

# The order of a date's fields, once _REWRITES has separated them. %m after "q" is a quarter.
# Saved fits hold these formats.
_FORMATS = {
    "day": ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    "day of a named month": ("%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y"),
    "day of the year": ("%Y day %j",),
    "ISO week": ("%G w %V", "w %V %G"),
    "month": ("%Y %m", "%m %Y", "%Y %b", "%b %Y", "%b %y", "%y %b", "%m %y", "%y %m"),
    "quarter": ("%Y q %m", "q %m %Y", "%m q %Y", "%y q %m", "q %m %y", "%m q %y"),
}
_TIME_FORMATS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H", "%H%M", "%H%M%S")
_INTEGER_FORMATS = {  # and the text that their digits are put into
    "YYYYQ": "####q#",
    "YYYYMM": "####-##",
    "MMYYYY": "##/####",
    "YYYYWW": "####w##",
    "YYMMDD": "##-##-##",
    "YYYYDDD": "####day###",
    "YYYYMMDD": "####-##-##",
    "DDMMYYYY": "##/##/####",  # or with the month first
    "YYYYMMDDHH": "####-##-## ##:00",
    "YYYYMMDDHHMM": "####-##-## ##:##",
}
_REWRITES = (  # in this order, they leave lower-case fields with one space between them
    (r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1"),  # a week, as pandas writes it
    (r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3"),
    (r"(?<=\d)(st|nd|rd|th)\b", ""),
    (r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)|[-/.,_:'年月日]", " "),
    (r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(m|of)\b", " "),
    (r"\b(qtr|quarter)\b", "q"),
    (r"\b(wk|week)\b", "w"),
)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# The parser's own %b follows the locale, so "sep", "sept" and "september" all become "b9".
_MONTH_FIELDS = {
    month[:length]: f"b{number}"
    for number, month in enumerate(_MONTHS, 1)
    for length in range(3, len(month) + 1)
}
_DATE_AND_TIME = r"^(.*?)(?:(?:[T\s,]+(?=\d{1,2}:\d\d)|(?<=\d)T(?=\d\d))(.*?))?\s*$"
_TIME_AND_OFFSET = (
    r"^(?P<clock>.*?)\s*(?P<half>[AP]M)?\s*"
    r"(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
YEAR = r"(?<!\d)((?:1[6-9]|2[01])\d\d)"
_LATEST_SHORT_YEAR = 2045  # so "45" is 2045, and "46" is 1946


class Reading(NamedTuple):
    """One way to take some labels as dates."""

    spelling: str  # one of _FORMATS
    dates: Index  # NaT where a label does not fit
    clock_changes: bool = False  # whether these are instants whose offsets from UTC differed


def readings(text: Index, expected: str | None) -> list[Reading]:
    """The best ways to read most of these distinct labels. Only a single, full one is certain.

    The `expected` spelling is that of y, and settles a choice such as that of day or month first.
    """
    labels = pd.Series(text, dtype=object).str.strip()
    parts = labels.str.extract(_DATE_AND_TIME).astype(object)
    fields = _fields(parts[0])
    found = []
    for spelling in sum(_FORMATS.values(), ()):
        if spelling.count(" ") == fields[len(fields) // 2].count(" "):
            days = _days(fields, spelling).rename(text.name)
            if days.notna().mean() > 0.7 and not _may_lack_years(spelling, days, labels):
                found.append(_with_times(spelling, days, parts[1]))
    if expected != "%y %m %d" and "-" not in labels[0]:
        found = _without_rare_order(found)
    full = [reading for reading in found if not reading.dates.hasnans]
    as_expected = [reading for reading in full if reading.spelling == expected]
    return as_expected or _most_regular(full) or found[:1]


def whole_span(spelling: str | None) -> str | None:
    """The pandas frequency of the month or quarter that a label stands for, if it names no day."""
    if spelling in _FORMATS["quarter"]:
        return "Q"
    return "M" if spelling in _FORMATS["month"] else None


def _fields(dates: Index) -> Index:
    def rewritten(label: str) -> str:
        for pattern, replacement in rewrites:
            label = pattern.sub(replacement, label)
        return " ".join(_MONTH_FIELDS.get(field, field) for field in label.split())

    rewrites = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITES]
    codes, distinct = pd.factorize(dates.fillna(""))
    return pd.Index([rewritten(label.lower()) for label in distinct], dtype=object)[codes]


def _days(fields: Index, spelling: str) -> Index:
    """Months, quarters and weeks are dated by their first day."""
    if "%V" in spelling:
        return pd.to_datetime(fields + " 1", format=f"{spelling} %u", errors="coerce")
    days = pd.to_datetime(fields, format=spelling.replace("%b", "b%m"), errors="coerce")
    if "%y" in spelling:
        days = _with_centuries(days)
    if "q" in spelling:
        quarters = days.where(days.month <= 4)
        months_later = 2 * (quarters.month.fillna(1).to_numpy().astype(int) - 1)
        months = quarters.to_numpy().astype("M8[M]") + months_later.astype("m8[M]")
        return pd.DatetimeIndex(months.astype(days.dtype))
    return days


def _with_centuries(days: Index) -> Index:
    """Choose the centuries of two-digit years, so that a series through "45" and "46" is whole."""
    century = pd.DateOffset(years=100)
    days = days.where(~(days.year > _LATEST_SHORT_YEAR), days - century)
    years = np.unique(days.dropna().year)
    jumps = np.diff(years)
    if jumps.size == 0 or jumps.max() <= years[0] + 100 - years[-1]:
        return days
    return days.where(~(days.year > years[jumps.argmax()]), days - century)


def _with_times(spelling: str, days: Index, times: Index) -> Reading:
    """Add the times of day, and their offsets from UTC, where the labels have any."""
    if times.isna().all():
        return Reading(spelling, days)
    codes, distinct = pd.factorize(times.fillna("00:00"))
    parts = pd.Series(distinct, dtype=object).str.upper().str.extract(_TIME_AND_OFFSET)
    wall_clock = (days + _since_midnight(parts["clock"], parts["half"])[codes]).rename(days.name)
    is_local = parts["zone"].isna().to_numpy()[codes]
    if wall_clock.hasnans or is_local.all():
        return Reading(spelling, wall_clock)
    if is_local.any():  # these cannot be placed among the instants
        return Reading(spelling, wall_clock.where(~is_local))
    minutes = parts[["hours", "minutes"]].astype(float).fillna(0).to_numpy() @ [60, 1]
    offsets = pd.to_timedelta(np.where(parts["sign"] == "-", -minutes, minutes)[codes], "min")
    return _with_offsets(spelling, wall_clock, offsets)


def _since_midnight(clocks: Index, halves: Index) -> np.ndarray:
    """`halves` holds any AM or PM, which the parser's own %p would read by the locale."""
    times = pd.to_datetime(clocks, format=_TIME_FORMATS[0], errors="coerce")
    for form in _TIME_FORMATS[1:]:
        other = pd.to_datetime(clocks, format=form, errors="coerce")
        times = other.where(times.isna(), times) if other.notna().any() else times
    is_late = times.dt.hour == 12
    half_days = ((halves == "PM") & (times.dt.hour < 12)) * 1 - ((halves == "AM") & is_late)
    return (times - times.dt.normalize()).to_numpy() + (12 * half_days).to_numpy("m8[h]")


def _with_offsets(spelling: str, wall_clock: Index, offsets: Index) -> Reading:
    """Local times as one index: by the wall clock if they keep to it, and else as instants."""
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


# Labels that fit several spellings, or fit one by accident


def _most_regular(found: list[Reading]) -> list[Reading]:
    """The distinct readings, less those whose dates are clearly less regular than another's."""
    distinct: list[Reading] = []
    for reading in found:
        if not any(reading.dates.equals(other.dates) for other in distinct):
            distinct.append(reading)
    if len(distinct) < 2:
        return distinct
    shares = [_share_of_grid(reading) for reading in distinct]
    best = max(shares)
    if best < 0.5:
        return distinct
    least = 0.99 if best == 1 else 0.67 * best
    return [reading for reading, share in zip(distinct, shares, strict=True) if share >= least]


def _without_rare_order(found: list[Reading]) -> list[Reading]:
    """In "15/01/31" the year seldom comes first, so that reading must be far the most regular."""
    usual = [reading for reading in found if reading.spelling != "%y %m %d"]
    if len(usual) == len(found):
        return found
    least = 1.5 * max([0.4, *map(_share_of_grid, usual)])
    return [reading for reading in found if _share_of_grid(reading) > least] or usual


def _share_of_grid(reading: Reading) -> float:
    dates = reading.dates.dropna().unique().sort_values()
    try:
        return len(dates) / len(regular_grid(dates, "y"))
    except ValueError:
        return 0.0


def _may_lack_years(spelling: str, days: Index, labels: Index) -> bool:
    """Whether "Jan-05" or "01/15" may be a day of a month, and not a month of a year."""
    if "%y" not in spelling or whole_span(spelling) != "M":
        return False
    if "%m" in spelling:  # two numbers must nearly fill more than a year
        months = 12 * days.year + days.month
        is_full = not days.hasnans and len(days) > max(12, 0.75 * (months.max() - months.min()))
        if not (is_full and labels.str.fullmatch(r"\d\d?[-/]\d\d").all()):
            return True
    first, last = days.year.min(), days.year.max()
    years = last - first + 1
    are_like_days = years >= 28 or (years > 4 and 1 < days.nunique() / years < 4)
    return bool(2001 <= first <= last <= 2031 and are_like_days)


def has_other_calendar(text: Index, reading: Reading) -> bool:
    """Whether labels that read as months or ISO weeks more likely count something else.

    "2001-02" to "2011-12" are fiscal years, and years that all stop at "04" have quarters. A year
    of 52 weeks where ISO counts 53 belongs to some other calendar.
    """
    dates = reading.dates
    if "%V" in reading.spelling:
        weeks = pd.date_range(dates.min(), dates.max(), freq="7D")
        last_weeks = weeks[weeks.isocalendar().week.to_numpy() == 53]
        return len(last_weeks) > 0 and not last_weeks.isin(dates).any()
    if reading.spelling != "%Y %m" or dates.year.nunique() < 2 or "m" in text[0].lower():
        return False
    are_fiscal_years = ((dates.year + 1) % 100 == dates.month).all()
    return are_fiscal_years or _stop_early(dates.month, 6)


def _stop_early(parts: Index, latest: int) -> bool:
    """Whether the parts of every year are numbered from 1 to some number from 2 to `latest`."""
    return 1 < parts.max() <= latest and parts.nunique() == parts.max()


# Integers


def integers_as_text(numbers: Index) -> Index | None:
    """The text for integers that have the shape of one of _INTEGER_FORMATS, or else None."""
    form = _integer_format(numbers.to_numpy())
    if form is None:
        return None
    template = _INTEGER_FORMATS[form].replace("#", "{}")
    text = [template.format(*str(number).zfill(len(form))) for number in numbers]
    return pd.Index(text, dtype=object, name=numbers.name)


def are_uncertain_parts(numbers: Index, spelling: str | None, dates: Index) -> bool:
    """Whether integers that read as quarters, weeks or days of a year may be something else.

    Those of one year may be row numbers, unless they are named. Years that all stop at 2 or 3
    have halves or thirds.
    """
    if spelling not in ("%Y q %m", "%G w %V", "%Y day %j"):
        return False
    if numbers.astype(str).str[:4].nunique() == 1:
        return numbers.name is None
    return whole_span(spelling) == "Q" and _stop_early(dates.quarter, 3)


def _integer_format(numbers: np.ndarray) -> str | None:
    digits = len(str(numbers.max()))
    if digits not in (5, 6, 7, 8, 10, 12):
        return None
    years, rest = np.divmod(numbers, 10 ** (digits - 4))
    run_past_months = np.mean(rest > 13) > 0.3
    if digits == 6 and run_past_months and _within(years % 100, 1, 12) and _within(rest, 1, 31):
        turn_a_month = years.min() < years.max() and rest.min() <= 7
        if turn_a_month:
            return "YYMMDD"
    if not _within(years, 1600, 2199):
        return _format_with_year_last(numbers)
    if digits in (5, 7) or (digits == 6 and run_past_months):
        form, least, most = {5: ("YYYYQ", 1, 4), 6: ("YYYYWW", 0, 53), 7: ("YYYYDDD", 1, 366)}[
            digits
        ]
        return form if _within(rest, least, most) else None
    return "YYYYMMDDHHMM"[:digits] if rest.min() > 0 else None


def _format_with_year_last(numbers: np.ndarray) -> str | None:
    """These may have lost a leading zero."""
    heads, years = np.divmod(numbers, 10_000)
    if not _within(years, 1900, 2100) or np.unique(heads).size < 4:
        return None
    if _within(heads, 1, 12):
        return "MMYYYY"
    return "DDMMYYYY" if _within(heads, 101, 3112) else None


def _within(numbers: np.ndarray, least: int, most: int) -> bool:
    return bool(least <= numbers.min() and numbers.max() <= most)
