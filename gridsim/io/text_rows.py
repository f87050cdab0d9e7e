"""A CSV file, a workbook or a DataFrame as rows of text, and its numbers however they are written."""

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import TABLES, InMemory, Source
from gridsim.core.names import tidy
from gridsim.io.headings import letters
from gridsim.io.text import read_bytes, read_text

MISSING = frozenset({"", "na", "n/a", "-", "–", "—"})
"""What an empty cell may hold, in lower case."""

_HEAD = 100_000
"""Characters from which the delimiter is told."""

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Row:
    number: int
    """The line in a text file or the row in a workbook, from 1. A DataFrame's are from 0, its header -1."""
    cells: list[str]

    def cell(self, index: int) -> str:
        """Empty beyond the end of the row."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows of a file, without those that are empty or begin with #."""

    file: Source
    rows: list[Row]
    delimiter: str | None
    """None for a workbook or a DataFrame."""

    def place(self, row: Row, heading: str | None = None) -> str:
        if isinstance(self.file, InMemory):
            place = f"row {row.number} (counted from 0)" if row.number >= 0 else "header"
        else:
            place = f"{'line' if self.delimiter else 'row'} {row.number}"
        return f"{place}, column '{heading}'" if heading else place

    def error(self, cause: str, remedy: str, row: Row, heading: str | None = None) -> InputError:
        """An error about a row, or about its cell under a heading."""
        return InputError(cause, remedy, self.file, self.place(row, heading))

    def value(self, row: Row, index: int, empty: Collection[str] = MISSING) -> float:
        """The number in a cell, or NaN if it is empty. Any other text is refused."""
        try:
            return math.nan if row.cell(index).lower() in empty else self.number(row.cell(index))
        except ValueError as error:
            raise self.error(str(error), "", row) from None

    def number(self, text: str) -> float:
        """The value of a cell; `5%` is 0.05. Raises ValueError, with cause and remedy, if it has none."""
        bare = _bare(text)
        readings = {mark: value for mark in ".," if (value := _reading(bare, mark)) is not None}
        if len(set(readings.values())) > 1:
            mark = self._decimal_mark
            # With a point, 1.234 is a decimal unless the file gives reason to doubt it.
            if mark is None and "." in bare and self.delimiter != ";" and "," not in self._marks_seen:
                mark = "."
            if mark is None or (mark == "," and "." in bare):
                raise ValueError(
                    f"'{text}' could mean {readings['.']:g} or {readings[',']:g}. "
                    "Write numbers without thousands separators, and with one kind of decimal mark"
                )
            readings = {mark: readings[mark]}
        number = next(iter(readings.values()), math.nan)
        if not math.isfinite(number):
            raise ValueError(f"'{text}' is not a number. Write a plain number such as 0.25")
        return number / 100 if text.endswith("%") else number

    @cached_property
    def _marks_seen(self) -> set[str]:
        """The decimal marks of the cells that can be read in only one way."""
        cells = {_bare(cell) for row in self.rows for cell in row.cells}
        readable = [[mark for mark in ".," if _reading(cell, mark) is not None] for cell in cells]
        return {marks[0] for marks in readable if len(marks) == 1}

    @property
    def _decimal_mark(self) -> str | None:
        return next(iter(self._marks_seen)) if len(self._marks_seen) == 1 else None


def _bare(text: str) -> str:
    text = text.removesuffix("%").strip().replace("−", "-")
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _reading(text: str, decimal: str) -> float | None:
    """The value of a text if `decimal` is its decimal mark and the other mark groups thousands."""
    grouping = "," if decimal == "." else "."
    if grouping in text:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{decimal}]\d*)?", text):
            return None
        text = text.replace(grouping, "")
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def read_sheet(
    path: Source, header: Collection[str] = (), sheet: str | None = None, notes: Notes | None = None
) -> Sheet:
    """Read a table. `header` holds column names that may be expected; they help to find the delimiter."""
    if isinstance(path, InMemory):
        return Sheet(path, _frame(path), None)
    expected = {letters(name) for name in header} - {""}

    def recognised(rows: list[Row]) -> int:
        return max((len(expected & set(map(letters, row.cells))) for row in rows[:50]), default=0)

    def regular(rows: list[Row]) -> int:
        return max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)

    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file", "Save it as .xlsx or CSV", path)
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(path)
        if sheet is not None and sheet not in sheets:
            raise InputError(f"there is no sheet '{sheet}'", suggest(sheet, sheets), path)
        best = max(map(recognised, sheets.values()), default=0)
        fitting = [sheet] if sheet else [name for name, rows in sheets.items() if recognised(rows) == best]
        if len(fitting) > 1:
            remedy = f'Name one in the scenario: {{file = "{path.name}", sheet = "{fitting[0]}"}}'
            raise InputError(f"several sheets could be the table ({', '.join(fitting)})", remedy, path)
        return Sheet(path, sheets[fitting[0]] if fitting else [], None)

    text = read_text(path, notes)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    head = text[:_HEAD]
    splits = {mark: _split(path, head, mark) for mark in (declared[1] if declared else "\t;,|")}
    # A tie goes to the earlier delimiter, since commas may be decimal marks.
    delimiter = max(splits, key=lambda mark: (recognised(splits[mark]), regular(splits[mark])))
    return Sheet(path, splits[delimiter] if head == text else _split(path, text, delimiter), delimiter)


def _tidy(cell: str) -> str:
    """`tidy`, and quicker for the millions of plain cells in a survey's export."""
    return " ".join(cell.split()) if cell.isascii() else tidy(cell)


def _kept(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(row.cells) and not row.cells[0].startswith("#")]


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    # A stray quote in a comment must not swallow the lines after it.
    reader = csv.reader(
        io.StringIO(re.sub(r"(?m)^#.*", "", text)), delimiter=delimiter, skipinitialspace=True
    )
    try:
        return _kept([Row(reader.line_num, list(map(_tidy, cells))) for cells in reader])
    except csv.Error as error:
        raise InputError(
            f"it is not a CSV table ({error})", "Check its quotes", path, f"line {reader.line_num}"
        ) from None


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """The sheets that hold anything. A formula with no saved value stays a formula, and so is refused."""
    import openpyxl

    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=d) for d in (True, False))
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"it is not a readable workbook ({error})", "Save it as .xlsx or CSV", path
        ) from None

    def text(value: object, formula: object) -> str:
        return _text(value if value is not None else formula or "")

    sheets = {}
    for sheet in values.worksheets:
        pairs = zip(sheet.values, formulas[sheet.title].values, strict=True)
        if rows := _kept([Row(n, list(map(text, *pair))) for n, pair in enumerate(pairs, 1)]):
            sheets[sheet.title] = rows
    return sheets


def _frame(source: InMemory) -> list[Row]:
    """A DataFrame or Series. Its index comes first, unless it only numbers the rows or repeats a column."""
    import pandas as pd

    if source.kind not in (*TABLES, "Series"):
        raise InputError("it is not a table", "Give a DataFrame, or the name of a CSV or xlsx file", source)
    frame = source.value
    if source.kind == "Series":
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        raise InputError("its columns have several levels", "Give each column one name", source)
    columns = [(name, column) for name, column in frame.items() if column.dtype.name != "geometry"]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = index.name
        if name is None:
            dated = index.inferred_type in ("datetime64", "datetime", "date", "period")
            name = "date" if dated else ""
        redundant = index.name is None and pd.api.types.is_integer_dtype(index)
        if not redundant and not any(
            index.name in (None, other) and list(index) == list(column) for other, column in columns
        ):
            columns.insert(0, (name, index))
    header = [re.sub(r"^Unnamed: \d+$", "", _text(name)) for name, _ in columns]
    cells = [
        ["" if gap else _text(value) for value, gap in zip(column.array, pd.isna(column), strict=True)]
        for _, column in columns
    ]
    return [Row(-1, header), *_kept([Row(n, list(row)) for n, row in enumerate(zip(*cells, strict=True))])]


def _text(value: object) -> str:
    """A stored value as text. A number keeps every digit, and cannot be taken for grouped thousands."""
    if not isinstance(value, float | np.floating):
        return tidy(str(value))
    if float(value).is_integer():
        return str(int(value))
    text = str(value)
    return f"{text}0" if re.search(r"\.\d{3}$", text) else text
