"""The header of a table that holds a series: its time columns, and headings that it lacks or repeats."""

import re
from contextlib import suppress
from copy import copy

from gridsim.core.in_memory import InMemory
from gridsim.core.months import ALL_YEAR, MONTHS
from gridsim.core.names import fold
from gridsim.io.calendars import month_number
from gridsim.io.text_rows import Row, Sheet

_TIME_COLUMNS = {
    "date": (
        "time",
        "date",
        "datetime",
        "date time",
        "timestamp",
        "decimal year",
        "year month",
        "period",
        "mjd",
        "valid time",
    ),
    "year": ("year", "yr", "yyyy", "yy"),
    "month": ("month", "mon", "mo", "mm", "seas"),
    "day": ("day", "dd", "dy"),
    "hour": ("hour", "hh", "hr"),
}
ROLES = {name: role for role, names in _TIME_COLUMNS.items() for name in names}


def bare(heading: str) -> str:
    """A column's name without its units."""
    return fold(re.sub(r"[(\[].*", "", heading).replace("-", " "))


def labelled(source: InMemory) -> InMemory:
    """A Series or a DataFrame with an index of dates, whatever it is called, named as a time."""
    table = copy(source)
    frame, index = source.value, source.value.index
    names = [*getattr(frame, "columns", ()), *index.names]
    counts_rows = index.dtype.kind in "iu" and (index < 1000).all()
    if index.nlevels == 1 and not counts_rows and not any(bare(str(name)) in ROLES for name in names):
        table.value = frame.rename_axis("time")
    return table


def with_header(sheet: Sheet) -> Sheet:
    """A climate index as NOAA's PSL and CPC write them, with the header that it lacks.

    It has a line for each year, or for each month. PSL's has a code for missing values after the last year.
    """

    def is_year(row: Row) -> bool:
        return bool(re.fullmatch(r"[12]\d{3}", row.cells[0]))

    rows = sheet.rows
    first = next((i for i, row in enumerate(rows) if is_year(row) and len(row.cells) > 2), 0)
    headed = any(bare(row.cell(0)) in ROLES for row in rows[:first])
    if not rows or not is_year(rows[first]) or headed:
        return sheet
    last = next((i for i in range(first, len(rows)) if not is_year(rows[i])), len(rows))
    body, after = rows[first:last], rows[last : last + 1]
    named = [month_number(cell) for cell in rows[first - 1].cells] if first else []
    if len(body[0].cells) == 13 and (not any(named) or named == list(ALL_YEAR)):
        header = ["year", *MONTHS]
    elif not first and all(len(row.cells) == 3 and row.cells[1].isdigit() for row in body) and not after:
        header = ["year", "month", "value"]
    else:
        return sheet
    if any(is_year(row) and len(row.cells) == 13 for row in rows[last:]):
        raise sheet.error("it holds several tables", "Keep the one that is wanted", rows[last])
    with suppress(ValueError, IndexError):
        code = float(after[0].cells[0])
        body = [Row(row.number, ["" if float(cell) == code else cell for cell in row.cells]) for row in body]
    return Sheet(sheet.file, [Row(body[0].number, header), *body], " ")


def told_apart(headings: list[str]) -> list[str]:
    """A heading that is repeated takes the one before it as well: `NINO3 ANOM`."""
    named, last = [], ""
    for heading in headings:
        repeated = bool(heading) and headings.count(heading) > 1 and bare(heading) not in ROLES
        named.append(f"{last} {heading}" if repeated and last else heading)
        last = last if repeated else "" if bare(heading) in ROLES else heading
    return named
