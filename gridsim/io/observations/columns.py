"""A table whose columns are given roles: by the user, by its layout, or where only one column fits."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes, raise_all, suggest
from gridsim.core.in_memory import Source
from gridsim.core.months import parse_months
from gridsim.core.table_spec import Column
from gridsim.io.dates import BadDate, read_dates
from gridsim.io.headings import letters
from gridsim.io.observations.downloads import read_download
from gridsim.io.observations.layouts import Layout
from gridsim.io.tables import cell_value, check_shape
from gridsim.io.text_rows import MISSING, Row

YEAR = ("year", "yr", "surveyyear")
DATE = (
    "date", "datetime", "eventdate", "startdate", "starttime", "hauldate", "towdate", "dateyyyymmdd",
    "dateandtime",
)  # fmt: skip

_NO_VALUE = (-9, -99, -999, -9999)
"""What survey databases write for a value that is missing."""
_NUMBER = Column("", "", default=np.nan, minimum=None)
_MOST_ERRORS = 20
_TELLING = {
    "effort": r"effort|swept|areaswept|sweptarea|duration|dur|hauldur|towdur|towlength|hooks|soak",
    "minutes of arc": r"(lat|long?)min|(lat|latitude|long?|longitude) (min|minutes)|^min(ute)?s( \d)?$",
    "a hemisphere": r"hemisphere|hemi?|ew|ns|e w|n s|quadrant",
    "an error": r"cv|se|sd|stderr|stdev|var|variance|error|lower|upper|lwr|upr|lci|uci",
}
"""Words of columns that would change the result if they were used."""


def words(heading: str) -> list[str]:
    """The words of a heading such as `ShootLat`, `lat_start` or `CPUE (kg/km²)`, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading.replace("²", "2"))
    return re.findall(r"[^\W_]+", spaced.casefold())


def squeezed(heading: str) -> str:
    return "".join(words(heading))


class Columns:
    """The rows under a table's header, by heading."""

    def __init__(
        self,
        source: Source,
        notes: Notes,
        chosen: Mapping[str, str] | None = None,
        layouts: Sequence[Layout] = (),
        undated: Sequence[str] = (),
    ) -> None:
        """`chosen` is the user's heading for some roles, or "none" for a role that no column has.

        A header is known by a column of time, or by one of the headings in `undated`.
        """
        self.file, self.chosen = source, dict(chosen or {})
        self._taken: dict[str, list[str]] = {}
        self._known: set[str] = set()
        self._texts: dict[str, np.ndarray] = {}
        self._sheet = read_download(source, notes)
        times = [*YEAR, *DATE, *(letters(self.chosen.get(role, role)) for role in ("year", "date"))]
        times += map(letters, undated)
        heads = (row for row in self._sheet.rows[:50] if _names_any(row, times) or _layout(row, layouts))
        header = next(heads, None)
        if header is None:
            needed = "depth" if undated else "year or date"
            remedy = f"Begin with a row that names the columns, among them {needed}, or use --column"
            raise InputError("no header was found", remedy, source)
        self.layout = _layout(header, layouts)
        # Files that were joined end to end repeat their header.
        rows = [row for row in self._sheet.rows if row.number > header.number and row.cells != header.cells]
        if rows and not any(re.match(r"[-+−]?\d[\d.,]*$|\d+[-/.]\w", cell) for cell in rows[0].cells):
            stated = zip_longest(header.cells, rows.pop(0).cells, fillvalue="")
            cells = [f"{name} ({units.strip('()[]')})" if name and units else name for name, units in stated]
            header = replace(header, cells=cells)
        if rows and re.fullmatch(r"total|sum|mean|average", squeezed(next(filter(None, rows[-1].cells)))):
            rows.pop()
        self._header, self._rows = header, rows
        if not self._rows:
            raise self.error("there is nothing below the header", "Add the rows")
        self.headings = [heading for heading in header.cells if heading]
        # R and pandas write the rows' numbers under no heading.
        numbered = replace(header, cells=[header.cells[0] or "row", *header.cells[1:]])
        check_shape(self._sheet, numbered, self._rows, header.cells.index(self.headings[-1]) + 1)

    def __len__(self) -> int:
        return len(self._rows)

    def error(self, cause: str, remedy: str, row: int | None = None, heading: str = "") -> InputError:
        """An error about a cell or a row, or else about the header."""
        return self._sheet.error(cause, remedy, self._header if row is None else self._rows[row], heading)

    def keep(self, rows: Flags) -> None:
        """Leave out the other rows."""
        self._rows = [row for row, kept in zip(self._rows, rows, strict=True) if kept]
        self._texts = {}

    def drop_invalid(self, notes: Notes) -> None:
        """Leave out the rows that the layout's codes mark as unfit for use."""
        for names, codes in (self.layout.valid if self.layout else {}).items():
            if not (heading := self.named(*names.split("|"))):
                continue
            texts = self.texts(heading)
            if bad := sorted(text for text in set(texts) if not re.fullmatch("|".join(codes), text, re.I)):
                self.keep(kept := ~np.isin(texts, bad))
                which = f"'{heading}' is {' or '.join(text or 'empty' for text in bad)}"
                if not kept.any():
                    raise self.error(f"no row is valid, since {which}", "To use them, delete that column")
                notes.add(f"{(~kept).sum():,} of {len(kept):,} rows are left out, since {which}.")

    def declared(self, role: str) -> list[str] | None:
        """The columns that the user or the layout gives a role, best first. None if neither speaks of it."""
        if role in self.chosen:
            name = self.chosen[role]
            if heading := name if name in self.headings else self.named(name):
                return [heading]
            if name.lower() == "none":
                return []
            raise self.error(f"there is no column '{name}'", suggest(name, self.headings))
        if self.layout and role in self.layout.roles:
            listed = self.layout.roles[role]
            return (self.all_named(listed) or None) if listed else []
        return None

    def role(self, role: str, candidates: Iterable[str] = ()) -> str | None:
        """The column of a role: as declared, or else the only candidate. Several that differ are refused."""
        found = self.declared(role)
        if found is None:
            others = {heading for other in self.chosen for heading in self.declared(other) or ()}
            found = [heading for heading in dict.fromkeys(candidates) if heading not in others]
            found = [heading for heading in found if self.filled(heading)] or found[:1]
            if any((self.texts(heading) != self.texts(found[0])).any() for heading in found[1:]):
                raise self.ambiguous(role, found)
        if not found:
            return None
        heading = next(filter(self.filled, found), found[0])
        self.take(role, heading)
        self.pass_over(found)
        return heading

    def ambiguous(self, role: str, candidates: Sequence[str]) -> InputError:
        cause = f"the {role.replace('_', ' ')} could be " + " or ".join(f"'{one}'" for one in candidates)
        return self.error(cause, f'Say which with --column "{role}={candidates[0]}"')

    def take(self, role: str, heading: str, remark: str = "") -> None:
        """Record for `report` that a column was read, with a remark such as its units."""
        said = self._taken.setdefault(role.replace("_", " "), [])
        said[:] = [text for text in said if not text.startswith(f"'{heading}'")]
        said.append(f"'{heading}' {remark}".strip())
        self._known.add(heading)

    def pass_over(self, headings: Iterable[str]) -> None:
        """Record columns that are understood and not needed, so that `report` does not warn of them."""
        self._known.update(headings)

    def unused(self) -> list[str]:
        return [heading for heading in self.headings if heading not in self._known]

    def report(self, notes: Notes) -> None:
        """Say what was read as what, and warn of unused columns that look as if they matter."""
        read = "; ".join(f"{role} {', '.join(said)}" for role, said in self._taken.items())
        layout = f", in the layout of {self.layout.name}" if self.layout else ""
        notes.add(f"Columns read from {self.file.name}{layout}: {read}.")
        for role in self.chosen:
            if self.declared(role) and role.replace("_", " ") not in self._taken:
                notes.warn(f"'{self.chosen[role]}' is not used, since nothing that was read needs a {role}.")
        if self.layout:
            return
        for kind, pattern in _TELLING.items():
            alike = [one for one in self.unused() if re.search(rf"\b({pattern})\b", " ".join(words(one)))]
            if alike:
                notes.warn(
                    f"Not used, though it looks like {kind}: {', '.join(map(repr, alike[:12]))}. "
                    "If it matters, give it a role with --column ROLE=HEADING."
                )

    def with_units(self, heading: str) -> str:
        """The text from which to read a column's units: the layout's, or else the heading."""
        stated = self.layout.units if self.layout else {}
        return next((units for name, units in stated.items() if heading in self.all_named([name])), heading)

    def filled(self, heading: str) -> bool:
        """Whether any cell of a column holds a value."""
        return not all(map(is_missing, set(self.texts(heading))))

    def numeric(self, heading: str) -> bool:
        """Whether a column holds numbers, but for a few faults."""
        texts = [text for text in self.texts(heading)[:: len(self) // 500 + 1] if not is_missing(text)]
        numbers = [text for text in texts if re.fullmatch(r"[-+−]?[\d.,][\d.,' eE+%-]*", text)]
        return 2 * len(numbers) >= len(texts)

    def all_named(self, names: Iterable[str]) -> list[str]:
        """The headings that spell any of some names, with or without units in brackets, in that order."""
        return [
            heading
            for name in map(squeezed, names)
            for heading in self.headings
            if name in (squeezed(heading), letters(heading))
        ]

    def named(self, *names: str) -> str | None:
        """The heading that spells the first of some names that the table has."""
        return next(iter(self.all_named(names)), None)

    def texts(self, heading: str) -> np.ndarray:
        if heading not in self._texts:
            if self.headings.count(heading) > 1:
                raise self.error(f"there are two columns '{heading}'", "Keep one")
            index = self._header.cells.index(heading)
            self._texts[heading] = np.array([row.cells[index] for row in self._rows], object)
        return self._texts[heading].copy()

    def numbers(self, heading: str, column: Column = _NUMBER) -> Floats:
        """A column's values, with NaN in its empty cells."""
        self._known.add(heading)
        return self.each(heading, lambda text: float(cell_value(text, column, self._sheet)))

    def number(self, text: str) -> float:
        """A cell's value, or NaN if it is empty. Raises ValueError."""
        return float(cell_value(text, _NUMBER, self._sheet))

    def amounts(self, heading: str) -> Floats:
        """A column of values that cannot be negative, with NaN where one is missing."""
        values = self.numbers(heading)
        values[np.isin(values, _NO_VALUE)] = np.nan
        remedy = "Give a value of at least 0, or leave the cell empty"
        raise_all([
            self.error(f"{values[row]:g} is negative", remedy, int(row), heading)
            for row in np.flatnonzero(values < 0)[:_MOST_ERRORS]
        ])  # fmt: skip
        return values

    def years(self) -> Ints:
        dated = "date" in self.chosen and "year" not in self.chosen
        if not dated and (heading := self.role("year", self.all_named(YEAR))):
            year = Column("year", "Every row needs its year.", kind="integer", minimum=1, maximum=9999)
            return self.numbers(heading, year).astype(np.int64)
        if heading := self._date_column():
            return self._dates(heading)[0]
        raise self.error("there is no column of years or dates", 'Name it with --column "year=HEADING"')

    def months(self, notes: Notes | None = None) -> Ints:
        """1 to 12 from a month column or, given `notes`, from the dates. It is 0 where none is given."""
        if heading := self.role("month", self.all_named(["month"])):
            return self.each(heading, _month).astype(np.int64)
        if notes is not None and (heading := self._date_column()):
            try:
                return self._dates(heading)[1]
            except InputError as error:
                notes.add(f"Only the years are used, since the dates cannot be read. {error}")
        return np.zeros(len(self), np.int64)

    def _date_column(self) -> str | None:
        """Columns of dates that agree on every month are as good as one. A time of day is no date."""
        named, readings = self.all_named(DATE), dict[bytes, str]()
        for heading in named if len(set(named)) > 1 else ():
            with suppress(InputError):
                readings.setdefault(np.array(self._dates(heading)).tobytes(), heading)
        return self.role("date", list(readings.values()) or named[:1])

    def _dates(self, heading: str) -> tuple[Ints, Ints]:
        texts, first, inverse = np.unique(self.texts(heading), return_index=True, return_inverse=True)
        try:
            months = np.floor(read_dates(texts.tolist(), "standard", heading).months).astype(np.int64)
        except BadDate as fault:
            raise self.error(fault.cause, fault.remedy, int(first[fault.position]), heading) from None
        dated = not all(re.fullmatch(r"\d{1,4}([.,]0+)?", text) for text in texts)
        return months[inverse] // 12, (months[inverse] % 12 + 1) * dated

    def each(self, heading: str, read: Callable[[str], float]) -> Floats:
        """Each distinct text is read once, since a long table repeats most of them."""
        texts, known, errors = self.texts(heading), {}, []
        empty = ("nan", "null", "inf") if self.layout else ("nan", "null")  # Inf is a catch over no effort.
        for row, text in enumerate(texts):
            if text not in known:
                try:
                    known[text] = read("" if text.lower() in empty else text)
                except ValueError as fault:
                    known[text] = np.nan
                    errors.append(self.error(str(fault), "", row, heading))
        raise_all(errors[:_MOST_ERRORS])
        return np.array([known[text] for text in texts], float)


def with_word(headings: Iterable[str], wanted: Collection[str]) -> list[str]:
    """The headings that hold any of some words."""
    return [heading for heading in headings if any(word in wanted for word in words(heading))]


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or bool(re.fullmatch(r"nan|null|-9{1,4}([.,]0*)?", text.lower()))


def _names_any(row: Row, names: Collection[str]) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(letters(cell) in names for cell in row.cells)


def _layout(header: Row, layouts: Sequence[Layout]) -> Layout | None:
    """The first layout whose signature a header has."""
    held = {spelt(cell) for cell in header.cells for spelt in (squeezed, letters)}
    for layout in layouts:
        if all(held.intersection(map(squeezed, names.split("|"))) for names in layout.signature):
            return layout
    return None


def _month(text: str) -> float:
    if text.lower() in MISSING:
        return 0
    month, *more = parse_months(text)
    if more:
        raise ValueError(f"'{text}' is more than one month. Give the month in the middle of the survey")
    return month
