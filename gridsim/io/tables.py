"""Read a parameter table against its declared layout, with every cell checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import InputError, Notes, raise_all, suggest
from gridsim.core.in_memory import Source
from gridsim.core.months import MONTHS
from gridsim.core.names import fold
from gridsim.core.settings import TableFile
from gridsim.core.table_spec import Column, TableSpec
from gridsim.io.table_framing import REMARKS, table_body
from gridsim.io.text_rows import MISSING, Row, Sheet, read_sheet

SHARE_TOLERANCE = 0.0101
"""How far rounding may take a sum of shares from the whole."""


class RowError(InputError):
    """A fault in the content of a row, as against one in the table's layout."""


@dataclass(frozen=True)
class Table:
    """A table that has been read. `table["name"]` is a column as an array, of floats or of text."""

    sheet: Sheet
    rows: list[Row]
    values: dict[str, np.ndarray]
    other_names: tuple[str, ...]
    others: Floats
    """(row, other column)"""

    @property
    def file(self) -> Source:
        return self.sheet.file

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.values[column]

    def months(self) -> Floats:
        """The `month_columns` as (row, month)."""
        return np.column_stack([self[month] for month in MONTHS])

    def error(self, row: int | np.integer, column: str | None, cause: str, remedy: str) -> InputError:
        return RowError(cause, remedy, self.file, self.sheet.place(self.rows[row], column))

    def positions(self, column: str, known: Sequence[str]) -> Ints:
        """Where the name in each row stands in `known`. An unknown name is refused."""
        found = [_find(name, known) for name in self[column]]
        raise_all([
            self.error(row, column, f"'{name}' is not a known {column}", suggest(name, known))
            for row, name in enumerate(self[column]) if found[row] < 0
        ])  # fmt: skip
        return np.array(found, dtype=np.int64)

    def rows_for(self, column: str, known: Sequence[str]) -> Ints:
        """The row of each name in `known`. Every name needs one."""
        positions = self.positions(column, known)
        if missing := [name for index, name in enumerate(known) if index not in positions]:
            raise InputError(f"there is no row for {column} {_listed(missing)}", "Add it", self.file)
        return np.argsort(positions)

    def matrix(self, known: Sequence[str], what: str, *, complete: bool = False) -> Floats:
        """The other columns as (row, name in `known`). Those absent are 0, unless all are required."""
        found = [_find(name, known) for name in self.other_names]
        raise_all([
            InputError(f"'{name}' is not a known {what}", suggest(name, known), self.file, "header")
            for name, index in zip(self.other_names, found, strict=True) if index < 0
        ])  # fmt: skip
        if complete and (missing := [name for index, name in enumerate(known) if index not in found]):
            cause = f"there is no column for {what} {_listed(missing)}"
            raise InputError(cause, "Add it", self.file, "header")
        matrix = np.zeros((len(self), len(known)))
        matrix[:, found] = self.others
        return matrix


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _find(name: str, known: Sequence[str]) -> int:
    if name in known:
        return list(known).index(name)
    # A spreadsheet drops the zero of a name such as 07, and an apostrophe keeps =A from being a formula.
    for form in (fold, lambda text: fold(text).removeprefix("'").lstrip("0")):
        matches = [index for index, candidate in enumerate(known) if form(candidate) == form(name)]
        if len(matches) == 1:
            return matches[0]
    return -1


def read_table(source: TableFile | Source, spec: TableSpec, notes: Notes | None = None) -> Table:
    """Read and check a table. Every fault in its cells is reported at once."""
    source = source if isinstance(source, TableFile) else TableFile(file=source)
    declared = {fold(name): column for name, column in spec.declared.items()}
    sheet = read_sheet(source.file, declared, source.sheet, notes)
    header, rows = table_body(sheet, spec, Notes() if notes is None else notes)

    # An empty heading is allowed only above an empty column, and remarks are passed over.
    position = {
        fold(name): index
        for index, name in enumerate(header.cells)
        if name and (fold(name) in declared or fold(name) not in REMARKS)
    }
    check_shape(sheet, header, rows, max(position.values()) + 1)
    others = {key: header.cells[index].lower() for key, index in position.items() if key not in declared}
    _check_columns(sheet, header, spec, position, list(others.values()))
    columns = declared | {key: spec.others for key in others if spec.others}
    names = {key: column.name for key, column in declared.items()} | others
    texts = {key: [row.cells[position[key]] if key in position else "" for row in rows] for key in columns}
    edits = _edited_cells(source, [texts[fold(key.name)] for key in spec.keys], names)

    errors: list[InputError] = []
    values: dict[str, list[Any]] = {key: [] for key in columns}
    for index, row in enumerate(rows):
        for key, column in columns.items():
            try:
                values[key].append(cell_value(edits.get((index, key), texts[key][index]), column, sheet))
            except ValueError as error:
                place = sheet.place(row, names[key])
                place += " as changed by the scenario" if (index, key) in edits else ""
                errors.append(RowError(str(error), "", sheet.file, place))
    raise_all(errors[:20])

    def array(key: str) -> np.ndarray:
        return np.array(values[key], dtype=object if columns[key].kind in ("name", "text") else float)

    table = Table(
        sheet,
        rows,
        {column.name: array(key) for key, column in declared.items()},
        tuple(others.values()),
        np.array([values[key] for key in others], dtype=float).reshape(len(others), len(rows)).T,
    )
    _check_unique(table, spec)
    return _as_fractions(table) if spec.shares else table


def _as_fractions(table: Table) -> Table:
    sums = table.others.sum(axis=1)
    whole = 100 if np.median(sums) > 5 else 1
    label = next(iter(table.values.values()))
    remedy = f"Make them sum to {whole}"
    raise_all([
        table.error(row, None, f"the shares of '{label[row]}' sum to {100 * total / whole:.4g}%", remedy)
        for row, total in enumerate(sums) if abs(total / whole - 1) > SHARE_TOLERANCE
    ])  # fmt: skip
    return replace(table, others=table.others / sums[:, None])


def check_shape(sheet: Sheet, header: Row, rows: list[Row], width: int) -> None:
    """Refuse a row with fewer than `width` cells, or with one that has no heading."""
    for row in rows:
        if len(row.cells) < width:
            cause = f"it has {len(row.cells)} cells where the header has {len(header.cells)}"
            remedy = "Give every column a cell, even an empty one; start a line of remarks with #"
            raise sheet.error(cause, remedy, row)
        for index, cell in enumerate(row.cells):
            if cell and not (index < len(header.cells) and header.cells[index]):
                quotes = ", or put quotes around a cell that holds the delimiter" if sheet.delimiter else ""
                remedy = f"Name the column{quotes}"
                raise sheet.error(f"'{cell}' stands under no heading", remedy, row)


def _check_columns(
    sheet: Sheet, header: Row, spec: TableSpec, position: dict[str, int], others: list[str]
) -> None:
    folded = [fold(name) for name in header.cells]
    faults = [(f"there are two columns '{key}'", "Keep one") for key in position if folded.count(key) > 1]
    if spec.others is None:
        faults += [(f"'{name}' is not a known column", suggest(name, spec.declared)) for name in others]
    if not faults:
        faults = [
            (f"there is no column '{column.name}'", f"Add it. {column.description}")
            for column in spec.declared.values()
            if column.default is None and fold(column.name) not in position
        ]
    raise_all([sheet.error(cause, remedy, header) for cause, remedy in faults])


def _edited_cells(
    source: TableFile, keys: list[list[str]], columns: dict[str, str]
) -> dict[tuple[int, str], float | str]:
    """The scenario's edits by row and column. A row with several keys is named `first/second`."""
    labels = ["/".join(filter(None, cells)) for cells in zip(*keys, strict=True)]
    edits = {}
    for label, cells in source.edits.items():
        if (row := _find(label, labels)) < 0:
            cause = f"the scenario changes a row '{label}', which is not there"
            raise InputError(cause, suggest(label, labels), source.file)
        for name, value in cells.items():
            if fold(name) not in columns:
                cause = f"the scenario changes a column '{name}', which is not there"
                raise InputError(cause, suggest(name, columns.values()), source.file)
            edits[row, fold(name)] = value
    return edits


def cell_value(cell: float | str, column: Column, sheet: Sheet) -> float | str:
    """A cell as its column asks for it. Raises ValueError, with cause and remedy."""
    numeric = column.kind in ("number", "integer")
    if isinstance(cell, str) and (cell.lower() in MISSING if numeric else not cell):
        if column.default is None:
            raise ValueError(f"the cell is empty. Fill it in. {column.description}")
        if column.known and cell.lower() in ("na", "n/a"):
            raise ValueError(f"'{cell}' is no value. Write a number, or leave it empty for {column.default}")
        return column.default
    if not numeric:
        text = cell if isinstance(cell, str) else f"{cell:g}"
        if not column.choices:
            return text.lower() if column.kind == "name" else text
        if (index := _find(text, column.choices)) < 0:
            raise ValueError(f"'{text}' is not one of the choices. {suggest(text, column.choices)}")
        return column.choices[index]
    value = sheet.number(cell) if isinstance(cell, str) else cell
    units = f" ({column.units})" if column.units else ""
    if column.kind == "integer" and value != int(value):
        raise ValueError(f"{value:g} is not a whole number. Round it")
    if column.positive and value <= 0:
        raise ValueError(f"{value:g} is not positive. Give a value above 0{units}")
    if column.minimum is not None and value < column.minimum:
        fault = "negative" if column.minimum == 0 else "too small"
        raise ValueError(f"{value:g} is {fault}. Give a value of at least {column.minimum:g}{units}")
    if column.maximum is not None and value > column.maximum:
        raise ValueError(f"{value:g} is too large. Give a value of at most {column.maximum:g}{units}")
    return value


def _check_unique(table: Table, spec: TableSpec) -> None:
    seen: dict[tuple[str, ...], int] = {}
    for row in range(len(table) if spec.keys else 0):
        cells = [(key, str(table[key.name][row])) for key in spec.keys]
        label = tuple(text if key.kind == "text" else fold(text) for key, text in cells)
        if seen.setdefault(label, row) != row:
            first = table.sheet.place(table.rows[seen[label]])
            raise table.error(row, None, f"'{'/'.join(label)}' is already given in {first}", "Keep one")
