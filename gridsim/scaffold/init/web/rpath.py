"""Rpath's model and diet tables made into the start of a scenario."""

import csv
import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError, Notes
from gridsim.core.names import fold
from gridsim.core.table_spec import TableSpec
from gridsim.io.headings import letters
from gridsim.io.tables import read_table
from gridsim.io.text_rows import Row, Sheet, read_sheet
from gridsim.models.foraging_arena.settings import GROUPS, TABLES
from gridsim.models.foraging_arena.web import links_header
from gridsim.scaffold.init.objects import faults_shown_in
from gridsim.scaffold.init.web.history import History, series_from_file
from gridsim.scaffold.init.web.starter import balanced, with_group_tables

_STANZA_KEYS = ("stanza_groups", "stanzas")


def from_rpath(
    model_file: Path,
    diet_file: Path,
    folder: Path,
    area: float,
    notes: Notes,
    *,
    time_series: Path | None = None,
    stanzas: Sequence[Path] | None = None,
) -> dict[str, Any]:
    """Check a web, write its tables into a folder, and return the scenario's sections that name them.

    An unbalanced web is written, with a note. `area` is the region's, in km².
    """
    if model_file.suffix.lower().startswith((".ewe", ".eiixml")):
        raise InputError("this is a file of EwE, not a table of Rpath", "Give it with --ewe", model_file)
    groups, diet = folder / "groups.csv", folder / "diet.csv"
    model: dict[str, Any] = {"type": "foraging_arena", "groups": groups.name, "diet": diet.name, "q10": 1}
    # The copies keep every row on its line, so a fault can be shown in the user's own file.
    with faults_shown_in({groups: model_file, diet: diet_file}), stanza_faults(stanzas, folder):
        groups.write_text(_tidy_groups(model_file, notes), encoding="utf-8")
        table = read_table(groups, GROUPS)
        for row, name in enumerate(table["Group"]):
            if name.startswith(("=", "+", "-", "@")):
                cause = f"a spreadsheet would take '{name}' for a formula"
                raise table.error(row, "Group", cause, "Begin the name with a letter")
        diet.write_text(_tidy_diet(diet_file, list(table["Group"]), notes), encoding="utf-8")
        model |= copy_stanzas(stanzas, folder, notes) if stanzas else {}
        balance = balanced(model, folder, notes)
    series = series_from_file(time_series, balance.web, notes) if time_series else []
    return History(balance, series, 2000, None, notes).write(
        with_group_tables(model, balance, folder), folder, area
    )


def copy_stanzas(files: Sequence[Path], folder: Path, notes: Notes) -> dict[str, str]:
    """Copy Rpath's two stanza tables, and return the keys that name them."""
    for key, file in zip(_STANZA_KEYS, files, strict=True):
        (folder / f"{key}.csv").write_text(_known_columns(file, TABLES[key], notes), encoding="utf-8")
    return {key: f"{key}.csv" for key in _STANZA_KEYS}


def stanza_faults(files: Sequence[Path] | None, folder: Path) -> AbstractContextManager[None]:
    return faults_shown_in(
        {folder / f"{key}.csv": file for key, file in zip(_STANZA_KEYS, files or (), strict=False)}
    )


def _csv(rows: list[list[str]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _copy(sheet: Sheet, header: Row, headings: list[str], first: int) -> str:
    """The sheet from its header on and from a column on, with new headings."""
    lines: list[list[str]] = [[] for _ in range(sheet.rows[-1].number)]
    for row in sheet.rows[sheet.rows.index(header) :]:
        lines[row.number - 1] = (headings if row is header else row.cells)[first:]
    return _csv(lines, sheet.delimiter or ",")


def _header(path: Path, spec: TableSpec, marks: set[str], notes: Notes) -> tuple[Sheet, Row, list[str]]:
    """A table, its row that has the `marks` among its cells, and the names that are expected there."""
    expected = [column.name for column in (*spec.keys, *spec.columns)]
    sheet = read_sheet(path, expected, notes=notes)
    header = next((row for row in sheet.rows if marks <= set(map(letters, row.cells))), None)
    if header is None:
        remedy = (
            f"Give the table of Rpath that has the columns {', '.join(expected)}. The model comes before the "
            "diet, and the stanza groups before the stanzas"
        )
        raise InputError("no header was found", remedy, path)
    return sheet, header, expected


def _known_columns(path: Path, spec: TableSpec, notes: Notes) -> str:
    """Without R's row numbers, and the columns that versions of Rpath add as they compute."""
    marks = {letters(column.name) for column in (*spec.keys, *spec.columns) if column.default is None}
    sheet, header, expected = _header(path, spec, marks, notes)
    spare = [at for at, name in enumerate(header.cells) if letters(name) not in map(letters, expected)]
    if names := [header.cells[at] for at in spare if header.cells[at] not in ("", "X")]:
        notes.add(f"{path.name}: these columns are not used: {', '.join(names)}.")
    rows = [
        Row(row.number, [cell for at, cell in enumerate(row.cells) if at not in spare]) for row in sheet.rows
    ]
    header = rows[sheet.rows.index(header)]
    return _copy(replace(sheet, rows=rows), header, header.cells, 0)


def _tidy_groups(path: Path, notes: Notes) -> str:
    """Without R's row numbers, and with a name of its own for each column of discards."""
    sheet, header, expected = _header(path, GROUPS, {"group", "type"}, notes)
    if {"tl", "removals"} <= set(map(fold, header.cells)):
        cause = "this is Rpath's balanced output, which lacks the fleets' catches and the detritus fates"
        raise InputError(cause, "Give its input, the model table that write.rpath.params writes", path)
    headings: list[str] = []
    for name in header.cells:
        repeated = name and fold(name) in set(map(fold, headings)) - set(map(fold, expected))
        headings.append(f"{name}.disc" if repeated else name)
    return _copy(sheet, header, headings, int(_numbered(sheet, header)))


def _tidy_diet(path: Path, groups: list[str], notes: Notes) -> str:
    """Without R's row numbers, and with a heading over the prey."""
    sheet = read_sheet(path, groups, notes=notes)
    header = links_header(sheet, groups)
    first = int(_numbered(sheet, header))
    headings = list(header.cells)
    if not any(row.cells[0] for row in sheet.rows):
        return _copy(sheet, header, headings, 0)
    if first == 0 and len(sheet.rows[-1].cells) == len(headings) + 1:  # as R's write.table leaves it
        headings.insert(0, "")
    headings[first] = headings[first] or "Group"
    return _copy(sheet, header, headings, first)


def _numbered(sheet: Sheet, header: Row) -> bool:
    """Whether the first column holds R's row names: numbers, or the names of the second column again."""
    below = [row.cells for row in sheet.rows if row.number > header.number]
    repeats = all(not cells[0] or cells[0].isdigit() or cells[:1] == cells[1:2] for cells in below)
    return header.cells[0] in ("", "X") and repeats and any(cells[0] for cells in below)
