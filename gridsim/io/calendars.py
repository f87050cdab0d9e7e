"""Dates in any CF calendar as months since January of year 0, in which every month has length 1."""

import math
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache

import cftime
import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.months import MONTH_NAMES

_CALENDARS = {
    name: name for name in ("standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day")
}
_CALENDARS |= {"gregorian": "standard", "365_day": "noleap", "no_leap": "noleap", "366_day": "all_leap"}
_CALENDARS |= {
    "365_days": "noleap",
    "360_days": "360_day",
    "360": "360_day",
    "365": "noleap",
    "none": "standard",
    "gregorian_proleptic": "proleptic_gregorian",
    "360.0_days_in_every_year": "360_day",
    "365.0_days_in_every_year": "noleap",
    "365.25_days_per_year": "julian",
    "365.25_days_in_every_year": "julian",
}

_PER_DAY = {"d": 1, "day": 1, "week": 1 / 7, "h": 24, "hr": 24, "hour": 24, "min": 1440, "minute": 1440}
_PER_DAY |= {"s": 86400, "sec": 86400, "second": 86400, "ms": 864e5, "millisecond": 864e5}
_PER_DAY |= {"microsecond": 864e8, "nanosecond": 864e11}
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12, "common_year": 12}

_SINCE = re.compile(
    r"\s*(\w+) +(?:since|after|from) +(-?\d{1,4})(?:[-/](\d{1,2})(?:[-/](\d{1,2}))?)?"
    r"(?:[T _]+(\d{1,2})(?::(\d{1,2})(?::([\d.]+))?)?)? *(?:Z|UTC|GMT)? *(?:[+-]?\d{1,2}:?\d{0,2})?\s*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Stamps:
    """The times of the records as the file gives them, in its order."""

    months: Floats
    calendar: str = "standard"
    bounds: Floats | None = None
    """(record, 2)"""
    cyclic: bool = False
    """Whether the records are a climatology: one year that repeats."""


TIMELESS = Stamps(np.zeros(1), cyclic=True)


def calendar_named(name: str) -> str:
    """CF's name for a calendar. Raises ValueError if it has none."""
    if (word := re.sub(r"[ -]+", "_", name.strip().lower())) not in _CALENDARS:
        raise ValueError(f"the calendar '{name}' is not one of CF's")
    return _CALENDARS[word]


def _since(units: str) -> re.Match[str] | None:
    """The parts of `days since 1950-01-01`, also with an origin such as 1-JAN-1950 or 19500101."""
    units = re.sub(r"(?i)(?<= )(\d\d?)[- ]([a-z]{3,9})[- ](\d{4})", r"\3-\2-\1", units.strip("\0 "))
    units = re.sub(r"(?i)(?<=\d)-([a-z]{3,9})-", lambda name: f"-{month_number(name[1]) or name[1]}-", units)
    units = re.sub(r"(?<= )(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", units)
    return _SINCE.fullmatch(re.sub(r"(?<=\d[T _])(\d\d)(\d\d)(\d\d)(?!\d)", r"\1:\2:\3", units))


def month_number(text: str) -> int | None:
    """1 to 12 for a month's English name, whole or cut short."""
    word = text.lower().rstrip(".")
    names = enumerate(MONTH_NAMES, 1)
    return next((month for month, name in names if len(word) >= 3 and name.lower().startswith(word)), None)


@lru_cache(maxsize=50_000)
def _first_day(month: int, calendar: str) -> int:
    with warnings.catch_warnings(action="ignore"):
        return cftime.datetime(
            month // 12, month % 12 + 1, 1, calendar=calendar, has_year_zero=True
        ).toordinal()


def _table(first: float, last: float, calendar: str) -> tuple[Floats, Floats]:
    if not -12 * 5000 < first <= last < 12 * 10_000:
        raise ValueError("its dates lie outside the years -5000 to 9999")
    months = range(math.floor(first), math.floor(last) + 2)
    return np.array(months, float), np.array([_first_day(month, calendar) for month in months], float)


def to_days(months: Floats, calendar: str) -> Floats:
    """Times in months as a count of days, which is whole at midnight."""
    return np.round(np.interp(months, *_table(months.min(), months.max(), calendar)), 7)


def to_months(days: Floats, calendar: str) -> Floats:
    """The reverse of `to_days`."""
    origin = _first_day(24_000, calendar)
    month_length = (_first_day(24_048, calendar) - origin) / 48
    rough = 24_000 + (days - origin) / month_length
    months, first_days = _table(rough.min() - 4, rough.max() + 4, calendar)
    return np.interp(np.round(days, 7), first_days, months)


def from_date(year: int, month: int, day: float, calendar: str) -> float:
    """A date in months. The day counts from 1, and its fraction is the time of day."""
    index = 12 * year + month - 1
    length = _first_day(index + 1, calendar) - _first_day(index, calendar)
    if index == 12 * 1582 + 9 and calendar == "standard" and day >= 15:  # the ten days that never were
        day -= 10
    if not (1 <= month <= 12 and 1 <= day < length + 1):
        raise ValueError(f"there is no date {year}-{month:02d}-{int(day):02d}")
    return index + (day - 1) / length


def from_digits(value: float, calendar: str) -> float:
    """A date written as the number YYYYMM, YYYYMMDD or YYYYMMDDhh, in months."""
    if value < 1_000_000:
        value = int(value) * 100 + 1
    elif value > 1e9:
        value = value // 100 + value % 100 / 24
    return from_date(int(value // 10_000), int(value // 100 % 100), value % 100, calendar)


def decode(values: Floats, units: str, calendar: str) -> Floats:
    """A CF time coordinate in months. A time zone is ignored, so that a month keeps its own name."""
    if "%Y%m" in units or units.lower() in ("yyyymm", "yyyymmdd", "yyyymmddhh"):
        return np.reshape([from_digits(value, calendar) for value in values.ravel()], values.shape)
    match = _since(units)
    step = match[1].lower() if match else ""
    step = step if step in _PER_DAY else step.removesuffix("s")
    if not match or step not in _PER_DAY | _MONTHS_IN:
        raise ValueError(f"the units '{units}' are not of the form 'days since 1950-01-01'")
    year, month, day = (int(part or 1) for part in match.group(2, 3, 4))
    hours, minutes, seconds = (float(part or 0) for part in match.group(5, 6, 7))
    if year == 0 and calendar == "standard":  # the mixed calendar has no year 0
        calendar = "proleptic_gregorian"
    if year < 0 and calendar in ("standard", "julian"):  # in these calendars the year before 1 is -1
        year += 1
    origin = from_date(year, month, day + hours / 24 + minutes / 1440 + seconds / 86400, calendar)
    if step in _MONTHS_IN:
        months = origin + values * _MONTHS_IN[step]
        _table(months.min(), months.max(), calendar)
        return months
    return to_months(to_days(np.array([origin]), calendar) + values / _PER_DAY[step], calendar)


def true_calendar(values: Floats, units: str, declared: str) -> str:
    """The declared calendar, unless monthly or yearly dates wander in it and keep their place in another."""
    if len(values) < 3 or not _since(units):
        return declared
    months = decode(values, units, declared)
    steps = np.diff(to_days(months, declared))
    if np.abs(steps).min() < 27 or np.ptp(steps) < 0.5:  # equal steps show no month's length
        return declared

    def wander(calendar: str) -> float:
        """Days by which the dates stray from one place in the month; -1 if all are on the first."""
        months = decode(values, units, calendar)
        days = to_days(months, calendar)
        first, following = (to_days(np.floor(months) + k, calendar) for k in (0, 1))
        if (days == first).all():
            return -1
        return min(np.ptp(days - place) for place in (first, following, (first + following) / 2))

    own = wander(declared)
    others = {calendar: wander(calendar) for calendar in ("standard", "proleptic_gregorian", "noleap")}
    best = min(others, key=lambda calendar: others[calendar])
    return best if (others[best] < 0 <= own) or (others[best] <= 1.01 and own > 2) else declared


def date_text(months: float, calendar: str, *, time: bool = False) -> str:
    """A time in months as YYYY-MM-DD, or YYYY-MM-DDThh:mm:ss."""
    index = math.floor(months + 1e-8)
    length = _first_day(index + 1, calendar) - _first_day(index, calendar)
    day, seconds = divmod(max(round((months - index) * length * 86400), 0), 86400)
    clock = f"T{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}" if time else ""
    return f"{index // 12:04d}-{index % 12 + 1:02d}-{day + 1:02d}{clock}"
