"""Values by age and year, from numbers, lists and tables in the layouts that assessments use."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Setup
from gridsim.core.names import fold
from gridsim.core.settings import TableFile
from gridsim.core.table_spec import TableSpec
from gridsim.io.assessments import open_assessment
from gridsim.models.assessed_stock.files import read_matrix
from gridsim.models.assessed_stock.settings import AT_AGE, QUANTITIES, RECRUITS, AssessedStockSettings

ALWAYS = -np.inf
"""The year of values that name none."""

OPTIONAL = ("catch_weight", "spawning_weight", "numbers")
_AGE = re.compile(r"(?:age|a|x)?[ _.]?(\d{1,3})(?:[.,]0+)? ?(?:\+|\.|plus)?")
_YEAR = re.compile(r"[xy]?(\d{4})")
_PLUS_GROUP = re.compile(r"(x\.|\+|plus)[ _.]?(gp|group)?")
_SUMMARY = re.compile(r"f[ _]?bar|mean|average|sum|total")


@dataclass(frozen=True)
class Schedule:
    """Values (period, age). A period lasts from its year until the next one's."""

    years: Floats
    values: Floats
    ages: range | None = None
    """None for a number or a list, which names no ages."""

    def at(self, year: int) -> Floats:
        return self.values[max(int(np.searchsorted(self.years, year, side="right")) - 1, 0)]


def read_schedules(setup: Setup) -> tuple[range, dict[str, Schedule]]:
    """The stock's ages, and each quantity that is given, with a value for every age."""
    settings: AssessedStockSettings = setup.settings
    shared = _Columns(setup, settings.at_age, AT_AGE) if settings.at_age else None
    found = {}
    for name in QUANTITIES:
        given = getattr(settings, name)
        if isinstance(given, TableFile) and (assessment := open_assessment(given)):
            matrix = read_matrix(setup, assessment, name)
            found[name] = Schedule(np.array(matrix.years, float), matrix.values, matrix.ages)
        elif isinstance(given, TableFile):
            found[name] = _own_table(_Columns(setup, given, AT_AGE), name)
        elif given is not None:
            found[name] = Schedule(np.array([ALWAYS]), np.array([np.atleast_1d(given)], float))
            if name == "maturity" and np.max(given) > 1:
                raise setup.error("model.maturity", "it is above 1", "Give shares from 0 to 1")
        elif shared and (heading := shared.heading(name)):
            found[name] = _long(shared, name, heading)
        elif shared and (name not in OPTIONAL or getattr(settings.columns, name) != name):
            raise shared.missing(name)
        elif name not in OPTIONAL:
            raise setup.error(
                f"model.{name}", "it is missing", f"Add it, or model.at_age. {QUANTITIES[name]}"
            )
    if shared:
        shared.note_unused()
    ages = _common_ages(setup, found)
    return ages, {name: replace(one, values=one.values * np.ones(len(ages))) for name, one in found.items()}


def read_recruits(setup: Setup, age: int) -> dict[int, float]:
    """The given recruits by year, in the scenario's units."""
    if (source := setup.settings.recruitment.series) is None:
        return {}
    if assessment := open_assessment(source):
        matrix = read_matrix(setup, assessment, "numbers")
        if age not in matrix.ages:
            raise InputError(f"it has no fish of age {age}", "Give all quantities the same ages", source.file)
        return dict(zip(assessment.years, matrix.values[:, age - matrix.ages.start].tolist(), strict=False))
    columns = _Columns(setup, source, RECRUITS)
    if not (heading := columns.heading("recruits") or columns.only("recruits")):
        raise columns.missing("recruits")
    values = columns.take(heading, "recruits")
    return {
        int(year): one for year, one in zip(columns.years, values.tolist(), strict=True) if not np.isnan(one)
    }


class _Columns:
    """A table's columns that hold any number, under the user's headings."""

    def __init__(self, setup: Setup, source: TableFile, spec: TableSpec) -> None:
        self._setup, self._names = setup, setup.settings.columns
        keys = tuple(replace(key, name=getattr(self._names, key.name)) for key in spec.keys)
        # Rows at age are found to be repeated later, where the cause can be told better.
        loose = spec is AT_AGE and not source.edits
        layout = replace(spec, keys=(), columns=keys + spec.columns) if loose else replace(spec, keys=keys)
        self.table: Any = setup.read_table(source, layout)
        every = {column.name: self.table[column.name] for column in spec.columns}
        every |= dict(zip(self.table.other_names, self.table.others.T, strict=True))
        self.values = {heading: values for heading, values in every.items() if not np.isnan(values).all()}
        self.years = np.nan_to_num(self.table[self._names.year], nan=ALWAYS)
        self._used: set[str] = set()

    def heading(self, name: str) -> str | None:
        return next((one for one in self.values if fold(one) == fold(getattr(self._names, name))), None)

    def only(self, name: str) -> str | None:
        """In a file of one quantity: its `data` or `value`, or a lone column that is no other quantity."""
        general = [one for one in self.values if one in ("data", "value")] or list(self.values)
        plain = len(general) == 1 and general[0] not in QUANTITIES and getattr(self._names, name) == name
        return general[0] if plain else None

    def has_ages(self) -> bool:
        return any(self.table[self._names.age])

    def ages(self) -> Floats:
        if not self.has_ages():
            remedy = "Add it, or give its heading as model.columns.age"
            raise InputError(f"there is no column '{self._names.age}'", remedy, self.table.file)
        texts = self.table[self._names.age]
        known = _numbered(texts, _AGE)
        for row, text in enumerate(texts):
            if text not in known:
                remedy = "Write it in whole years, like 3 or 15+"
                raise self.table.error(row, self._names.age, f"'{text}' is not an age", remedy)
        return np.array([known[text] for text in texts])

    def take(self, heading: str, name: str) -> Floats:
        self._used.add(heading)
        values, highest = self.values[heading], 1 if name == "maturity" else np.inf
        for row in np.flatnonzero((values < 0) | (values > highest)):
            allowed = "a share from 0 to 1" if name == "maturity" else "a value of at least 0"
            raise self.table.error(row, heading, f"{values[row]:g} cannot be used", f"Give {allowed}")
        return values

    def missing(self, name: str) -> InputError:
        remedy = (
            f"Give its heading as model.columns.{name}; the table has {', '.join(self.values) or 'no values'}"
        )
        return InputError(f"no column '{getattr(self._names, name)}' holds values", remedy, self.table.file)

    def note_unused(self) -> None:
        if unused := [heading for heading in self.values if heading not in self._used]:
            self._setup.notes.add(f"{self.table.file.name}: these columns are not used: {', '.join(unused)}.")


def _numbered(labels: Collection[str], pattern: re.Pattern[str]) -> dict[str, float]:
    """The ages or years of those labels that are any. `+gp` is the age after the others."""
    found = {one: float(match[1]) for one in labels if (match := pattern.fullmatch(one.lower()))}
    plus = [one for one in labels if found and pattern is _AGE and _PLUS_GROUP.fullmatch(one.lower())]
    return found | {one: max(found.values()) + 1 for one in plus}


def _own_table(columns: _Columns, name: str) -> Schedule:
    if heading := columns.heading(name):
        return _long(columns, name, heading)
    pattern = _YEAR if columns.has_ages() else _AGE
    labels = _numbered(columns.values, pattern)
    if not labels:
        if heading := columns.only(name):
            return _long(columns, name, heading)
        raise columns.missing(name)
    for heading in columns.values:
        if heading not in labels and not _SUMMARY.search(heading):
            cause = (
                f"'{heading}' is not {'a year' if pattern is _YEAR else 'an age'}, as the other headings are"
            )
            raise InputError(cause, "Correct it, or remove the column", columns.table.file, "header")
    values = np.column_stack([columns.take(heading, name) for heading in labels])
    across = np.array(list(labels.values()))
    years, ages = (across, columns.ages()[:, None]) if pattern is _YEAR else (columns.years[:, None], across)
    columns.note_unused()
    return _gathered(columns, name, *(one.ravel() for one in np.broadcast_arrays(years, ages, values)))


def _long(columns: _Columns, name: str, heading: str) -> Schedule:
    return _gathered(columns, name, columns.years, columns.ages(), columns.take(heading, name))


def _gathered(columns: _Columns, name: str, years: Floats, ages: Floats, values: Floats) -> Schedule:
    """A schedule from cells in any order. A year that has any value must have one for every age."""
    span, filled = range(int(ages.min()), int(ages.max()) + 1), ~np.isnan(values)
    periods, period = np.unique(years[filled], return_inverse=True)
    place = period, ages[filled].astype(int) - span.start
    table, counts = np.zeros((2, len(periods), len(span)))
    table[place] = values[filled]
    np.add.at(counts, place, 1)
    for row, column in np.argwhere(counts != 1):
        where = f"age {span[column]}" + ("" if periods[row] == ALWAYS else f" in {periods[row]:.0f}")
        keep = "Keep one" + ", or give the heading of the years as model.columns.year" * int(
            periods[row] == ALWAYS
        )
        fault, remedy = ("given twice", keep) if counts[row, column] else ("missing", "Fill it in")
        raise InputError(f"{name.replace('_', ' ')} at {where} is {fault}", remedy, columns.table.file)
    return Schedule(periods, table, span)


def _common_ages(setup: Setup, found: dict[str, Schedule]) -> range:
    first = setup.settings.first_age
    if first is None:
        first = next((one.ages.start for one in found.values() if one.ages), 1)
    spans = {
        name: one.ages or range(first, first + one.values.shape[1])
        for name, one in found.items()
        if one.ages or one.values.shape[1] > 1
    }
    leader, ages = next(iter(spans.items()), ("", range(0)))
    if len(ages) < 2:
        raise setup.error(
            "model.weight", "the stock needs at least two ages", "Give a list or a table by age"
        )
    for name, span in spans.items():
        if span != ages:
            cause = f"{name} has ages {span[0]} to {span[-1]}, but {leader} has {ages[0]} to {ages[-1]}"
            raise setup.error(f"model.{name}", cause, "Give all quantities the same ages")
    if ages.start != first:
        raise setup.error("model.first_age", f"the tables begin with age {ages.start}", "Remove this key")
    return ages
