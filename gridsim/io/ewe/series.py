"""Ecosim's time series, from a database or from their CSV layout."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.core.names import fold
from gridsim.io.ewe.database import Database, Record
from gridsim.io.ewe.ecopath import positions
from gridsim.io.ewe.ecosim import choose, numbers
from gridsim.io.text_rows import MISSING, Row, Sheet, read_sheet

if TYPE_CHECKING:
    import pandas as pd


class Driver(IntEnum):
    """The types of series that drive a run."""

    BIOMASS = -1
    FORCING = 2
    EFFORT = 3
    FISHING_MORTALITY = 4
    CATCH = -6
    DISCARD_SHARE = 10
    DISCARD_MORTALITY = 11
    CATCHABILITY = 14


OBSERVED = {
    0: ("biomass", "relative"),
    1: ("biomass", "absolute"),
    5: ("total_mortality", "relative"),
    6: ("catch", "absolute"),
    -6: ("catch", "absolute"),
    61: ("catch", "relative"),
    19: ("discards", "absolute"),
    20: ("discards", "relative"),
    104: ("fishing_mortality", "relative"),
}
"""The variable and the scale of each type of series that describes one group."""

OF_A_FLEET = {12: "landings", 13: "discards"}
"""Observations of what one fleet takes of one group. They count as the group's once `fleet` is None."""

_BY_FLEET = (Driver.EFFORT, Driver.DISCARD_SHARE, Driver.DISCARD_MORTALITY, Driver.CATCHABILITY, *OF_A_FLEET)
_WORDS = {
    "biomassrel": 0, "biomassabs": 1, "biomassforcing": -1, "timeforcing": 2, "fishingeffort": 3,
    "fishingmortality": 4, "totalmortality": 5, "constanttotalmortality": -5, "catches": 6,
    "catchesforcing": -6, "catchesrel": 61, "averageweight": 7, "brel": 0, "effort": 3,
    "discardproportion": 10, "discardmortality": 11, "landings": 12, "discards": 13, "catchabilities": 14,
    "discardstotalabs": 19, "discardstotalrel": 20, "fishingmortalityref": 104,
}  # fmt: skip
_HEADINGS = {
    "weight": "weight", "cv": "cv", "type": "type", "dattype": "type",
    "poolcode": "pool", "poolcode1": "pool", "poolcodesec": "second", "poolcode2": "second",
}  # fmt: skip


@dataclass(frozen=True)
class Series:
    name: str
    kind: int
    group: int | None
    fleet: int | None
    """Places in EwE's order, from 0. A forcing function is known by its name alone."""
    weight: float
    first_year: int
    monthly: bool
    values: Floats
    """NaN where there is none."""
    cv: float = math.nan

    def dated(self, least: float = 0) -> list[tuple[int, int, float]]:
        """The year, the month or 0, and each value that is not below the least."""
        each = 12 if self.monthly else 1
        return [
            (self.first_year + at // each, at % 12 + 1 if self.monthly else 0, value)
            for at, value in enumerate(self.values.tolist())
            if value >= least
        ]

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + -(-len(self.values) // (12 if self.monthly else 1)))


def stored_series(database: Database, name: str | None, first_year: int, notes: Notes) -> list[Series]:
    """The data set of a name, or else the largest."""

    def members(dataset: Record) -> list[Record]:
        return database.where("EcosimTimeSeries", "DatasetID", dataset.id("DatasetID"))

    sets = sorted(database["EcosimTimeSeriesDataset"], key=lambda row: row.id("DatasetID"))
    if name is not None:
        chosen = choose(sets, "DatasetName", name, "file or set of time series")
    elif not sets:
        return []
    else:
        chosen = max(sets, key=lambda row: len(members(row)) * row.number("NumPoints", 1))
        if others := [f"'{row.text('DatasetName')}'" for row in sets if row is not chosen]:
            notes.add(
                f"The time series '{chosen.text('DatasetName')}' were taken. Choose others with "
                f"--time-series: {', '.join(others)}."
            )
    groups, fleets = (
        positions(database, "EcopathGroup", "GroupID"),
        positions(database, "EcopathFleet", "FleetID"),
    )
    links = {
        row.id("TimeSeriesID"): row
        for table in ("Group", "Fleet")
        for row in database[f"EcosimTimeSeries{table}"]
    }
    found = []
    for row in sorted(members(chosen), key=lambda row: row.id("Sequence")):
        link = links.get(row.id("TimeSeriesID"))
        if link and link.id("GroupID") > 0 and link.id("GroupID") not in groups:
            link = None  # its group was deleted, which is not the same as naming no group
        found.append(
            Series(
                row.text("DatName"),
                row.id("DatType"),
                groups.get(link.id("GroupID")) if link else None,
                fleets.get(link.id("FleetID")) if link else None,
                row.number("WtType", 1),
                chosen.id("FirstYear") or first_year,
                chosen.id("DataInterval") == 1,
                numbers(row, "TimeValues"),
            )
        )
    return found


def _heading(row: Row) -> str | None:
    return _HEADINGS.get(re.sub(r"\W|_", "", fold(row.cells[0])))


def series_in_sheet(source: Source, groups: int, fleets: int | None, notes: Notes) -> list[Series] | None:
    """The series of a table in Ecosim's layout, or None if it has another. Unknown codes are refused."""
    sheet = read_sheet(source, ("pool code", "type", "weight"), notes=notes)
    heads = {heading: row for row in sheet.rows[:12] if (heading := _heading(row))}
    if not {"pool", "type"} <= heads.keys():
        return None
    first, last = (sheet.rows.index(pick(heads.values(), key=lambda row: row.number)) for pick in (min, max))
    names, rows = sheet.rows[first - 1].cells if first else [], sheet.rows[last + 1 :]
    first_year, monthly, steps = _times(sheet, rows)

    found = []
    for column in range(1, max(len(row.cells) for row in sheet.rows[first:])):
        given = {heading: _cell(sheet, row, column) for heading, row in heads.items()}
        values = np.full(max(steps) + 1, np.nan)
        values[steps] = [_cell(sheet, row, column) for row in rows]
        if math.isnan(given["type"]) and np.isnan(values).all():
            continue
        if given["type"] == Driver.FORCING:
            given["pool"] = 0
        for heading in ("type", "pool"):
            if given[heading] % 1 != 0:
                place = f"{sheet.place(heads[heading])}, column {column + 1}"
                raise InputError("a whole number is needed here", "Give every series a code", source, place)
        kind, pool, second = (
            int(given["type"]),
            int(given["pool"]),
            int(np.nan_to_num(given.get("second", 0))),
        )
        group, fleet = (second, pool) if kind in _BY_FLEET else (pool, None)
        for code, count, what in ((group, groups, "groups"), (fleet, fleets, "fleets")):
            if None not in (code, count) and not 0 <= code <= count:  # type: ignore[operator]
                cause = f"the pool code is {code}, but the model has {count} {what}"
                place = f"{sheet.place(heads['pool'])}, column {column + 1}"
                raise InputError(cause, "Give the number that EwE shows beside the name", source, place)
        weight = given.get("weight", math.nan)
        found.append(
            Series(
                names[column] if column < len(names) else "",
                kind,
                group - 1 if group else None,
                fleet - 1 if fleet else None,
                1 if math.isnan(weight) else weight,
                first_year,
                monthly,
                values,
                given.get("cv", math.nan),
            )
        )
    return found


def _cell(sheet: Sheet, row: Row, column: int) -> float:
    text = row.cells[column] if column < len(row.cells) else ""
    if text.lower() in MISSING:
        return math.nan
    try:
        return _WORDS[fold(text)] if _heading(row) == "type" and fold(text) in _WORDS else sheet.number(text)
    except ValueError as error:
        raise InputError(str(error), "", sheet.file, f"{sheet.place(row)}, column {column + 1}") from None


def _times(sheet: Sheet, rows: list[Row]) -> tuple[int, bool, list[int]]:
    """The first year, whether the rows are months, and each row's place. Months are written as 1990-01."""
    if not rows:
        raise InputError("there is nothing below the header", "Add a row for each year", sheet.file)
    dates = [
        re.fullmatch(r"(\d{1,4})(?:\.0+)?(?:[-/](0?[1-9]|1[0-2])(?:[-/]\d\d?)?)?", row.cells[0])
        for row in rows
    ]
    monthly = bool(dates[0] and dates[0][2])
    times: list[int] = []
    for row, date in zip(rows, dates, strict=True):
        time = date and (12 * int(date[1]) + int(date[2]) - 1 if date[2] else int(date[1]))
        if date is None or time is None or bool(date[2]) != monthly or (times and time <= times[-1]):
            remedy = "Give the years in order, as 1990, or the months, as 1990-01"
            raise InputError(f"'{row.cells[0]}' is not the next date", remedy, sheet.file, sheet.place(row))
        times.append(time)
    first = times[0] // 12 if monthly else times[0]
    return first, monthly, [time - first * (12 if monthly else 1) for time in times]


def observations(series: Sequence[Series], groups: Sequence[str]) -> pd.DataFrame:
    """The series that describe a group, in the layout of `skill` and `fit`. Only values above 0 count."""
    import pandas as pd

    rows = []
    names: set[str] = set()
    for one in series:
        if one.group is None or not (one.kind in OBSERVED or (one.kind in OF_A_FLEET and one.fleet is None)):
            continue
        variable, scale = OBSERVED.get(one.kind) or (OF_A_FLEET[one.kind], "absolute")
        name = base = one.name or f"{groups[one.group]} {variable}"
        while fold(name) in names:
            name = f"{base} ({len(names) + 1})" if name == base else f"{name}+"
        names.add(fold(name))
        units = "t km-2" if scale == "absolute" else ""
        rows += [
            (
                name,
                year,
                month or None,
                groups[one.group],
                variable,
                value,
                scale,
                units,
                max(one.weight, 0),
                one.cv if one.cv > 0 else None,
            )
            for year, month, value in one.dated(1e-300)
        ]
    columns = ["series", "year", "month", "group", "variable", "value", "scale", "units", "weight", "cv"]
    table = pd.DataFrame(rows, columns=columns).astype({"month": "Int64"})
    return table.drop(columns=[name for name in ("month", "cv") if table[name].isna().all()])


def ecosim_observations(source: Source, groups: Sequence[str], notes: Notes) -> pd.DataFrame | None:
    """The observations in a table of Ecosim's time series, or None if the table has another layout."""
    if (series := series_in_sheet(source, len(groups), None, notes)) is None:
        return None
    if others := [one.name for one in series if one.kind not in OBSERVED]:
        notes.add(
            f"{source.name}: these series are not compared with the run: {', '.join(others)}. Drivers act "
            "only in a scenario that `gridsim init` made with them, by --time-series."
        )
    if any(OBSERVED.get(one.kind, ("",))[0] == "discards" for one in series):
        notes.add(f"{source.name}: Ecosim's discards include those that survive, and the run's do not.")
    return observations(series, groups)
