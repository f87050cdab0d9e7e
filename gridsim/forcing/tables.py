"""A series for every cell, from a table (CSV, xlsx, text in columns, a DataFrame) or a PSMSL file."""

import re
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.errors import InputError, suggest
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.names import fold
from gridsim.forcing.headers import ROLES, bare, labelled, told_apart, with_header
from gridsim.forcing.request import RawRecords, Request
from gridsim.forcing.selection import refuse_several, selected
from gridsim.io.calendars import Stamps, month_number
from gridsim.io.dates import BadDate, read_dates
from gridsim.io.netcdf.flags import BAD_CODES, BAD_MEANING
from gridsim.io.netcdf.times import dated_by_middle
from gridsim.io.text_rows import MISSING, Row, Sheet, read_sheet
from gridsim.io.units import same_units, units_within

_NOT_VALUES = (
    r"units?|lat(itude)?|lon(g|gitude)?|depth|station.*|site|id|name|.*flag.*|(.* )?(qc|quality)( .*)?"
    r"|notes?|comments?|index|"
)
_SEASONS = {"DJFMAMJJASONDJ"[i : i + 3]: str(i + 1) for i in range(12)}
"""Running means of three months, each of which stands for its middle month."""
_EMPTY = MISSING | {"nan", "null", "#n/a", "missing", "--", "."}


@dataclass(frozen=True)
class _Column:
    name: str
    units: str | None
    stamps: Stamps
    values: Floats


def open_table(request: Request) -> RawRecords:
    files = request.files
    columns = [_read_file(request, path) for path in files]
    first = columns[0]
    for path, column in zip(files, columns, strict=True):
        if (
            not same_units(column.units or "", first.units or "")
            or column.stamps.cyclic != first.stamps.cyclic
        ):
            cause = f"its units or its kind of dates differ from those in {files[0].name}"
            raise InputError(cause, "Narrow the pattern to the files of one series", path)
    values = np.concatenate([column.values for column in columns])
    known = np.isfinite(values)
    if not known.any():
        raise request.error("it has no values", "Fill in the series", first.name)
    months = np.concatenate([column.stamps.months for column in columns])
    # Empty rows at either end are no part of the record.
    kept = (months >= months[known].min()) & (months <= months[known].max())
    limits = [column.stamps.bounds for column in columns if column.stamps.bounds is not None]
    bounds = np.concatenate(limits)[kept] if len(limits) == len(columns) else None
    cyclic = first.stamps.cyclic or (months.max() < 24 and np.ptp(months) < 12)
    stamps = Stamps(months[kept], first.stamps.calendar, bounds, bool(cyclic))
    stamps = dated_by_middle(stamps) if request.settings.dated_by_end else stamps
    values = values[kept, None]
    facts = {"variable": first.name, "coverage": "one series, applied to every cell"}
    return RawRecords(
        request, first.name, first.units, stamps, 1, lambda records: values[records], facts=facts
    )


def _read_file(request: Request, path: Source) -> _Column:
    path = labelled(path) if isinstance(path, InMemory) else path
    sheet = read_sheet(path, [*ROLES, "value", *request.quantity.names], notes=request.notes)
    if sheet.delimiter and 2 * sum(len(row.cells) == 1 for row in sheet.rows) > len(sheet.rows):
        lines = [(row.number, sheet.delimiter.join(row.cells)) for row in sheet.rows]  # lined up with spaces
        if all(len(row.cells) == 1 for row in sheet.rows) or any(len(line.split()) > 12 for _, line in lines):
            sheet = with_header(Sheet(path, [Row(number, line.split()) for number, line in lines], " "))
    if sheet.rows and len(sheet.rows[0].cells) == 4 and re.fullmatch(r"[01]{3}", sheet.rows[0].cells[3]):
        return _psmsl(sheet, request)
    for position, row in enumerate(sheet.rows[:200]):
        roles = {ROLES.get(bare(cell)) for cell in row.cells}
        below = [
            other
            for other in sheet.rows[position + 1 : position + 4]
            if re.search(r"\d", "".join(other.cells))
        ]
        if roles & {"date", "year", "month"} and sum(map(bool, row.cells)) > 1 and below:
            return _Table(sheet, position, request).column()
    if isinstance(path, InMemory):
        raise InputError(
            "it has no dates with values", "Index it by dates, or give it a column `date` or `year`", path
        )
    raise InputError(
        "it is neither NetCDF, a raster, a PSMSL file, "
        "nor a table with a column named time, date, year or month",
        "Give a table whose header is, for example, `date,value` or `year,month,value`",
        path,
    )


def _psmsl(sheet: Sheet, request: Request) -> _Column:
    """Decimal year; height in mm, or -99999; days missing; flags. The format of the PSMSL's data files."""
    selected([], [], request)  # it has no columns to select by
    for row in sheet.rows:
        if len(row.cells) != 4 or not re.fullmatch(r"\d{4}(\.\d+)?", row.cells[0]):
            remedy = "Fetch the file again"
            raise sheet.error("this is not a line of a PSMSL file", remedy, row)
    values = np.array([sheet.value(row, 1, _EMPTY) for row in sheet.rows])
    values[values == -99999] = np.nan
    for place, meaning in (
        (2, "for attention"),
        (1, "as mean tide level, which may be a few cm from mean sea level"),
    ):
        if flagged := [row.cells[0][:4] for row in sheet.rows if row.cells[3][place : place + 1] == "1"]:
            years = " to ".join(dict.fromkeys((flagged[0], flagged[-1])))
            request.note(f"the PSMSL flags {len(flagged)} values ({years}) {meaning}")
    return _Column(
        "mean sea level (PSMSL)", "mm", read_dates([row.cells[0] for row in sheet.rows], "standard"), values
    )


class _Table:
    def __init__(self, sheet: Sheet, header: int, request: Request) -> None:
        self.sheet, self.request, self.header = sheet, request, sheet.rows[header]
        self.headings = told_apart(self.header.cells)
        self.calendar = request.settings.calendar or "proleptic_gregorian"
        width = len(self.headings)
        self.rows = [
            Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in sheet.rows[header + 1 :]
        ]
        self.times: dict[str, int] = {}
        for column, heading in enumerate(self.headings):
            if role := ROLES.get(bare(heading)):
                # "time" beside "date" is the time of day.
                self.times.setdefault("clock" if role == "date" and "date" in self.times else role, column)
        if "year" not in self.times and "date" in self.times:
            self.times = {role: column for role, column in self.times.items() if role in ("date", "clock")}
        self.units_row = None
        if not any(re.match(r"[-+]?\d", cell) for cell in self.rows[0].cells):  # as ERDDAP writes them
            self.units_row = self.rows.pop(0)
        for row in self.rows:
            if any(row.cells[width:]):
                remedy = "Check its delimiters and decimal marks"
                raise sheet.error("it has more cells than the header", remedy, row)
        self.rows = selected(self.rows, self.headings, request)

    def column(self) -> _Column:
        months = {month: i for i, heading in enumerate(self.headings) if (month := month_number(heading))}
        if len(months) == 12 and "year" in self.times and not self.request.settings.variable:
            rows = [row for row in self.rows for _ in months]
            dates = [f"{row.cells[self.times['year']]}-{month}" for row in self.rows for month in months]
            values = [self.sheet.value(row, i, _EMPTY) for row in self.rows for i in months.values()]
            stamps = self._dates(dates, rows)
            refuse_several(
                rows, self._others(*months.values()), stamps.months, np.array(values), self.request
            )
            return _Column("January to December", self._units(None), stamps, np.array(values))
        column = self._value_column()
        values = [self.sheet.value(row, column, _EMPTY) for row in self.rows]
        kept = np.where(self._flagged_bad(column), np.nan, values)
        stamps = self._stamps()
        refuse_several(self.rows, self._others(column), stamps.months, kept, self.request)
        return _Column(self.headings[column], self._units(column), stamps, kept)

    def _others(self, *values: int) -> dict[int, str]:
        """The columns that hold neither these values nor times."""
        taken = {*values, *self.times.values()}
        return {i: name for i, name in enumerate(self.headings) if i not in taken and bare(name) not in ROLES}

    def _is_label(self, column: int) -> bool:
        """Whether a column names series, and so cannot hold the values."""
        chosen = fold(self.headings[column]) in map(fold, self.request.settings.select or {})
        cells = {row.cells[column].lower() for row in self.rows} - _EMPTY
        return chosen or (bool(cells) and all(cell[0].isalpha() for cell in cells))

    def _flagged_bad(self, column: int) -> Flags:
        """By a column of quality flags that is named for this one, follows it, or can mean no other."""
        alone = len(self._choices()) == 1
        bad, own = np.zeros(len(self.rows), bool), re.escape(bare(self.headings[column]))
        for i, heading in enumerate(self.headings):
            name = f"({own} )?" if alone or i == column + 1 else f"{own} "
            if re.fullmatch(f"{name}(qc|quality|flag)( (flag|agg))?", bare(heading)):
                cells = [fold(row.cells[i]) for row in self.rows]
                codes = [str(code) for code in BAD_CODES] if "1" in cells else []
                bad |= [
                    cell in codes or bool(re.search(BAD_MEANING, cell.replace(" ", "_"))) for cell in cells
                ]
        if bad.any():
            self.request.note(f"{bad.sum()} of its values are flagged as bad, and were left out")
        return bad

    def _choices(self) -> dict[int, str]:
        """The columns that could hold the values."""
        return {
            i: heading
            for i, heading in enumerate(self.headings)
            if i not in self.times.values() and not re.fullmatch(_NOT_VALUES, bare(heading))
        }

    def _value_column(self) -> int:
        request = self.request
        choices = self._choices()
        if wanted := request.settings.variable:
            found = [
                i for i, heading in enumerate(self.headings) if fold(wanted) in (fold(heading), bare(heading))
            ]
            found = found or [
                i for i, heading in enumerate(self.header.cells) if fold(wanted) == fold(heading)
            ]
            if not found and wanted.isdigit() and int(wanted) - 1 in choices:
                found = [int(wanted) - 1]
            if not found:
                remedy = suggest(wanted, choices.values())
                raise self.sheet.error(f"there is no column '{wanted}'", remedy, self.header)
        else:
            names = {fold(name) for name in (request.name, "value", *request.quantity.names)}
            found = [i for i, heading in choices.items() if bare(heading) in names]
            found = found or [i for i in choices if not self._is_label(i)] or list(choices)
        if len(found) != 1:
            listed = ", ".join(self.headings[i] for i in found)
            remedy = (
                f"Name one of {listed}, as FILE:COLUMN or by the column's number, "
                f"or in {request.key('variable')}"
                if found
                else "Add a column named value"
            )
            cause = f"it is not clear which column is {request.quantity.title}"
            raise self.sheet.error(cause, remedy, self.header)
        return found[0]

    def _units(self, column: int | None) -> str | None:
        for i, heading in enumerate(self.headings):
            if bare(heading) in ("unit", "units"):
                stated = sorted({row.cells[i] for row in self.rows} - {""})
                if not all(same_units(one, stated[0]) for one in stated):
                    cause = f"its rows have different units ({', '.join(stated)})"
                    raise self.sheet.error(cause, "Use one unit", self.header)
                return stated[0] if stated else None
        if isinstance(self.sheet.file, InMemory) and (units := self.sheet.file.value.attrs.get("units")):
            return str(units)
        if column is None:
            return None
        if self.units_row and self.units_row.cells[column]:
            return self.units_row.cells[column].strip("()[]")
        return units_within(self.headings[column], self.request.quantity.units)

    def _stamps(self) -> Stamps:
        cells = {role: [row.cells[column] for row in self.rows] for role, column in self.times.items()}
        if "date" in cells and not all(":" in cell and len(cell) < 12 for cell in cells["date"]):
            clocks = cells.get("clock", [""] * len(self.rows))
            dates = [
                f"{a} {b}" if re.match(r"\d\d?:", b) else a
                for a, b in zip(cells["date"], clocks, strict=True)
            ]
        elif "date" in cells and "clock" in cells:
            dates = [f"{date} {clock}" for clock, date in zip(cells["date"], cells["clock"], strict=True)]
        elif "month" not in cells:
            dates = cells.get("year", cells.get("date", []))
        elif "year" not in cells and any(re.search(r"\d{4}", cell) for cell in cells["month"]):
            dates = cells["month"]
        else:
            parts = [
                cells.get("year", ["0001"] * len(self.rows)),
                [_SEASONS.get(cell, cell) for cell in cells["month"]],
            ]
            parts += [cells["day"]] if "day" in cells else []
            dates = [
                "-".join(re.sub(r"[.,]0+$", "", part) for part in one) for one in zip(*parts, strict=True)
            ]
            if "day" in cells and (
                clocks := cells.get("date") or [f"{hour}:00" for hour in cells.get("hour", [])]
            ):
                dates = [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
        return self._dates(dates, self.rows)

    def _dates(self, texts: list[str], rows: list[Row]) -> Stamps:
        try:
            heading = self.headings[self.times["date"]] if "date" in self.times else ""
            return read_dates(texts, self.calendar, heading, self.request.note)
        except BadDate as bad:
            raise self.sheet.error(bad.cause, bad.remedy, rows[bad.position]) from None
