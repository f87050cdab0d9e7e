"""What stands around a table's data: a title, the header, a row of units, and totals."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from gridsim.core.errors import InputError, Notes, raise_all
from gridsim.core.in_memory import InMemory
from gridsim.core.months import MONTH_NAMES, MONTHS
from gridsim.core.names import fold
from gridsim.core.table_spec import Column, TableSpec
from gridsim.io.headings import letters, split_units
from gridsim.io.text_rows import MISSING, Row, Sheet
from gridsim.io.units import factor_to, parse_units, settle_mt

REMARKS = frozenset({"source", "note", "notes", "comment", "comments", "remark", "remarks"})
"""Columns for the user's own remarks, which any table may have."""

_TOTAL = re.compile(r"(grand |sub)?(total|sum)(s|t|me)?( .*)?:?")
_UNITS_LABEL = re.compile(r"units?:?|name|text|string|[(\[].*[)\]]")


class Body(NamedTuple):
    """A table's header, with declared columns under their declared names, and its rows of data."""

    header: Row
    rows: list[Row]


def table_body(sheet: Sheet, spec: TableSpec, notes: Notes) -> Body:
    """Find the data. Masses are converted; other stated units, and totals, are checked and left out."""
    written = _header(sheet, spec)
    header = Row(written.number, _declared_names(written.cells, spec))
    declared = spec.declared
    rows = [row for row in sheet.rows if row.number > header.number]
    for index, name in enumerate(header.cells if spec.skips_text else []):
        texts = {text for row in rows if (text := row.cell(index)).lower() not in MISSING}
        if name not in declared and texts and all(_number(sheet, text) is None for text in texts):
            header.cells[index] = "remark"
    if spec.skips_numbers:
        _skip_numbers(sheet, header, rows, list(declared), notes)
    columns = {
        index: column
        for index, name in enumerate(header.cells)
        if (column := declared.get(name) or (spec.others if name and fold(name) not in REMARKS else None))
    }
    numeric = {index: column for index, column in columns.items() if column.kind in ("number", "integer")}
    labels = [index for index in columns if index not in numeric]

    stated = [(written, i, split_units(written.cells[i])[1]) for i in numeric if header.cells[i] in declared]
    if rows and _holds_units(sheet, rows[0], list(numeric), labels):
        units = rows.pop(0)
        stated += [(units, index, units.cell(index)) for index in numeric]
    faults, factors = [], dict[int, float]()
    for row, index, text in stated:
        if text.lower() in MISSING or (spec.shares and numeric[index] is spec.others):
            continue
        name, cells = header.cells[index], [cell for one in rows if (cell := one.cell(index))]
        try:
            factor = _factor(sheet, name, numeric[index], text, cells, notes)
            if factors.setdefault(index, factor) != factor:
                raise ValueError(f"it is marked '{text}', and otherwise in its heading. Keep one")
        except ValueError as fault:
            faults.append(sheet.error(str(fault), "", row, name))
    raise_all(faults)

    if not rows:
        raise sheet.error("there is nothing below the header", "Add the rows", header)
    amounts = [index for index, column in numeric.items() if column not in spec.keys]
    named = any(key.default is None for key in spec.keys)
    if len(rows) > 1 and _is_total(sheet, header, rows, amounts, named):
        rows.pop()
    rows = [_converted(sheet, row, factors) for row in rows]
    free = [index for index in numeric if header.cells[index] not in declared]
    return _without_row_totals(sheet, Body(header, rows), free)


def _number(sheet: Sheet, text: str) -> float | None:
    try:
        return sheet.number(text)
    except ValueError:
        return None


def _skip_numbers(sheet: Sheet, header: Row, rows: list[Row], declared: list[str], notes: Notes) -> None:
    """Make remarks of further columns of numbers, unless they may be misspelt, an area or a scale."""
    doubtful = [*(name for name in declared if name not in header.cells), "area", "month", "scale", "units"]
    unused = []
    for index, name in enumerate(header.cells):
        if not name or name in declared or fold(name) in REMARKS or get_close_matches(fold(name), doubtful):
            continue
        texts = [text for row in rows[1:] or rows if (text := row.cell(index)).lower() not in MISSING]
        if not texts or any(_number(sheet, text) is not None for text in texts):
            unused.append(f"'{name}'")
            header.cells[index] = "remark"
    if unused:
        notes.add(f"{sheet.file.name}: these columns are not used: {', '.join(unused)}.")


def _header(sheet: Sheet, spec: TableSpec) -> Row:
    """The header is the first row with the most expected names; any rows above it are a title."""
    declared = spec.declared

    def score(row: Row) -> tuple[int, bool]:
        return len(declared.keys() & _declared_names(row.cells, spec)), sum(map(bool, row.cells)) > 1

    if isinstance(sheet.file, InMemory) and (first := sheet.rows[0]).cells[:1] == [""]:
        found = _declared_names(first.cells, spec)
        if absent := [key.name for key in spec.keys if key.name not in found]:
            return Row(first.number, [absent[0], *first.cells[1:]])  # an index with no name holds the keys
    header = max(sheet.rows[:50], key=score, default=None)
    if header is None or score(header)[0] == 0:
        required = [name for name, column in declared.items() if column.default is None] or [*declared][:4]
        remedy = f"Begin with a row that names the columns, among them {', '.join(required)}"
        raise InputError("no header was found", remedy, sheet.file)
    return header


def _declared_names(headings: list[str], spec: TableSpec) -> list[str]:
    """The headings, with those of declared columns spelt as they are declared."""
    exact = {fold(name): name for name in spec.declared}
    present = {fold(heading) for heading in headings}
    loose = {letters(name): name for key, name in exact.items() if key not in present}
    loose.pop("", None)
    loose |= {word.lower(): short for word, short in zip(MONTH_NAMES, MONTHS, strict=True) if short in loose}
    return [exact.get(fold(heading)) or loose.get(letters(heading), heading) for heading in headings]


def _holds_units(sheet: Sheet, row: Row, numeric: list[int], labels: list[int]) -> bool:
    """Whether a row has text or dashes for numbers, and no name that would make it a mistyped row of data."""
    cells = [row.cell(index).lower() for index in numeric]
    texts = [text for text in cells if text not in {*MISSING, "1"}]
    names = [name for index in labels if (name := row.cell(index).lower()) not in MISSING]
    if not any(texts if "1" in cells else cells) or any(_number(sheet, text) is not None for text in texts):
        return False
    return all(map(_UNITS_LABEL.fullmatch, names)) if labels else not texts or any(map(parse_units, texts))


def _factor(sheet: Sheet, name: str, column: Column, stated: str, cells: list[str], notes: Notes) -> float:
    """What brings a column to its declared units. Raises ValueError, with cause and remedy."""
    if all(cell.endswith("%") for cell in cells):  # a cell such as 5% is already read as a fraction
        stated = stated.replace("%", "1")
    if not column.units:
        if factor_to(stated, "%") == 1 and column.maximum != 100:
            raise ValueError("it is in per cent, but is read as a fraction. Write 5% or 0.05 in each cell")
        return 1
    marked = f"{sheet.file.name}: '{name}' is marked '{stated}'"
    if (own := parse_units(column.units)) is None:
        if stated.strip("()[]") != column.units:
            notes.add(f"{marked}, and was read as {column.units}.")
        return 1
    meant, remark = settle_mt(stated, max((_number(sheet, cell) or 0 for cell in cells), default=0))
    if parse_units(meant) is None:
        raise ValueError(f"the units '{stated}' are not understood. Give the values in {column.units}")
    factor = factor_to(meant, column.units)
    if factor is None or (factor != 1 and "mass" not in own.powers):
        raise ValueError(f"it is marked '{stated}', but its units are {column.units}. Convert the values")
    if factor != 1 or remark:
        notes.add(f"{marked}, and 1 in it was read as {factor:,.10g} {column.units}. {remark}".strip())
    return factor


def _converted(sheet: Sheet, row: Row, factors: dict[int, float]) -> Row:
    cells = list(row.cells)
    for index, factor in factors.items():
        if factor != 1 and (value := _number(sheet, row.cell(index))):
            cells[index] = f"{value * factor:.14e}"
    return replace(row, cells=cells)


def _is_total(sheet: Sheet, header: Row, rows: list[Row], amounts: list[int], named: bool) -> bool:
    """Whether the last row sums the others. One that is called a total, and does not, is refused.

    Where every row of data is `named`, the total need not be.
    """
    *data, last = rows
    words = [cell for index, cell in enumerate(last.cells) if cell and index not in amounts]
    if not (_TOTAL.fullmatch(words[0].lower()) if words else named):
        return False
    summed, wrong = 0, []
    for index in amounts:
        if _number(sheet, total := last.cell(index)) is not None:
            cells = [row.cell(index) for row in data]
            if _adds_up(sheet, cells, total):
                summed += 1
            elif not _adds_up(sheet, cells, total, mean=True):  # as for a rate
                wrong.append(index)
    # "Total phytoplankton" may be a group, and a row with no name may have lost it.
    if wrong and words and len(words[0].lower().removeprefix("grand ").split()) == 1:
        index = wrong[0]
        found = sum(_number(sheet, row.cell(index)) or 0 for row in data)
        cause = f"the total is {last.cells[index]}, but the rows above it sum to {found:.10g}"
        remedy = "Look for a missing or mistyped row, or remove the total"
        raise sheet.error(cause, remedy, last, header.cells[index])
    return summed > 0 and not wrong and (len(data) > 1 or bool(words))


def _without_row_totals(sheet: Sheet, body: Body, free: list[int]) -> Body:
    """The table without a last column that is called a total, and sums the free columns in every row."""
    if len(free) < 2 or fold(body.header.cells[free[-1]]) not in ("total", "sum"):
        return body
    *parts, last = free
    if not all(_adds_up(sheet, [row.cell(i) for i in parts], row.cell(last)) for row in body.rows):
        return body
    header, *rows = (
        replace(row, cells=row.cells[:last] + row.cells[last + 1 :]) for row in (body.header, *body.rows)
    )
    return Body(header, rows)


def _adds_up(sheet: Sheet, cells: list[str], total: str, *, mean: bool = False) -> bool:
    """Whether cells have that sum, or mean, as nearly as their rounding allows and within 1%."""
    given = _number(sheet, total)
    values = {i: value for i, cell in enumerate(cells) if (value := _number(sheet, cell)) is not None}
    if given is None:
        return False
    count = max(len(values), 1) if mean else 1
    rounding = _last_digit(total) + sum(_last_digit(cells[i]) for i in values) / count
    slack = min(rounding / 2, 0.01 * abs(given)) + 1e-9 * abs(given)
    return abs(sum(values.values()) / count - given) <= slack


def _last_digit(text: str) -> float:
    decimals = re.search(r"[.,](\d+) ?%?$", text)
    return 10.0 ** -(len(decimals[1]) if decimals else 0) / (100 if text.endswith("%") else 1)
