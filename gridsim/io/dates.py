"""The dates in a table's column, however they are written, as months since January of year 0."""

import re
from collections.abc import Callable

import numpy as np

from gridsim.io.calendars import Stamps, date_text, decode, from_date, from_digits, month_number

_CLOCK = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)? *(?:Z|UTC|GMT|[+-]\d\d:?\d{0,2})?$",
    re.IGNORECASE,
)
_WRITE_ISO = "Write dates as 1990-06-30, months as 1990-06 and years as 1990"


class BadDate(ValueError):
    """A cell that is no date: its position in the column, the cause and the remedy."""

    def __init__(self, position: int, cause: str, remedy: str = _WRITE_ISO) -> None:
        super().__init__(cause)
        self.position, self.cause, self.remedy = position, cause, remedy


def read_dates(
    texts: list[str], calendar: str, heading: str = "", note: Callable[[str], None] | None = None
) -> Stamps:
    """Dates, months, years, decimal years or day counts, in a column with this heading.

    The order of day and month is settled for the whole column.
    """
    if texts and all(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in texts):
        return _day_counts(texts, heading, note)
    if all(re.fullmatch(r"\d{1,4}([.,]0+)?", text) for text in texts):
        years = 12 * np.array([int(re.split("[.,]", text)[0]) for text in texts], float)
        return Stamps(years + 6, calendar, years[:, None] + [0, 12])
    if all(re.fullmatch(r"\d{4}([.,]\d+)?", text) for text in texts):
        return _decimal_years(texts, calendar)
    if all(re.fullmatch(r"\d{6}|\d{8}", text) for text in texts):
        months = _each(texts, lambda text: from_digits(int(text), calendar))
        return _as_months(months, calendar) if len(texts[0]) == 6 else Stamps(months, calendar)

    def read(day_first: bool) -> np.ndarray:
        return _each(texts, lambda text: _date(text, day_first, calendar))

    readings, faults = [], []
    for day_first in (True, False)[: 1 if all(re.match(r"\d{4}", text) for text in texts) else 2]:
        try:
            readings.append(read(day_first))
        except BadDate as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.position)
    if len(readings) == 2 and (differing := np.flatnonzero(readings[0] != readings[1])).size:
        # The firsts of twelve months, read the other way, would be twelve days of each January.
        monthly = [one for one in readings if np.ptp(one) > 12 and len(set(np.floor(one))) == len(one)]
        if len(monthly) != 1:
            raise BadDate(int(differing[0]), f"'{texts[differing[0]]}' could have the day or the month first")
        readings = monthly
    if all(len(_parts(text)) == 2 for text in texts):
        return _as_months(readings[0], calendar)
    return Stamps(readings[0], calendar)


def _day_counts(texts: list[str], heading: str, note: Callable[[str], None] | None) -> Stamps:
    """A spreadsheet's date serials, or modified Julian days where the heading says so."""
    days = np.array([float(text.replace(",", ".")) for text in texts])
    julian = re.search(r"(?i)mjd|julian", heading)
    if (late := np.flatnonzero(days > 80_000)).size:
        raise BadDate(int(late[0]), f"'{texts[late[0]]}' is not a date with a four-digit year")
    months = decode(days, f"days since {'1858-11-17' if julian else '1899-12-30'}", "standard")
    if note and not julian:
        first, last = (date_text(one, "standard") for one in (months.min(), months.max()))
        note(
            f"its dates were read as a spreadsheet's day counts, {first} to {last}; in a workbook on the "
            "1904 system they are four years later"
        )
    return Stamps(months)


def _decimal_years(texts: list[str], calendar: str) -> Stamps:
    years = np.array([float(text.replace(",", ".")) for text in texts])
    hundredths = np.round(years % 1 * 100, 6)
    if np.isin(hundredths, range(1, 13)).all() and len(set(hundredths)) > 2:  # 1990.06 for June
        return _as_months(12 * np.floor(years) + hundredths - 1, calendar)
    return Stamps(12 * years, calendar)


def _as_months(firsts: np.ndarray, calendar: str) -> Stamps:
    """Whole months; but one month of each year stands for its year."""
    yearly = len(firsts) > 1 and len(set(firsts % 12)) == 1
    return Stamps(firsts + 0.5, calendar, None if yearly else firsts[:, None] + [0, 1])


def _each(texts: list[str], read: Callable[[str], float]) -> np.ndarray:
    months = np.empty(len(texts))
    for position, text in enumerate(texts):
        try:
            months[position] = read(text)
        except ValueError:
            raise BadDate(position, f"'{text}' is not a date with a four-digit year") from None
    return months


def _parts(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _CLOCK.sub("", text)))


def _date(text: str, day_first: bool, calendar: str) -> float:
    time = 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        time = hour / 24 + int(clock[2]) / 1440 + float(clock[3] or 0) / 86400
    parts = _parts(text)
    if len(parts) not in (2, 3) or 4 not in (len(parts[0]), len(parts[-1])):
        raise ValueError
    if parts[0].isdigit() and len(parts[0]) == 4:
        year, month, day = [*parts, "1"][:3]
    elif len(parts) == 2:
        month, year, day = [*parts, "1"]
    elif month_number(parts[1]) or (day_first and not month_number(parts[0])):
        day, month, year = parts
    else:
        month, day, year = parts
    if len(year) != 4:
        raise ValueError
    return from_date(int(year), month_number(month) or int(month), int(day) + time, calendar)
