"""The grids that EwE exports, and which of a folder's files is which."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.names import fold
from gridsim.io.text_rows import Row, Sheet, read_sheet, read_workbook

_GRIDS = {
    "basic input": "basic inputs?",
    "basic estimates": "estimates?",
    "diet composition": "diets?",
    "detritus fate": "detritus fates?",
    "other production": "other production",
    "landings": "landings?(?! (and )?discard)",
    "discard fate": "discards? fates?",
    "discard mortality": "discards? mort[a-z]*",
    "discards": "discards?",
    "catch": "catch(es)?|landings? (and )?discards?",
    "other": "prices?|values?|costs?|mortalit[a-z]*|consumption",
}
"""The words of a file's name that tell each grid. The last two are not read, but look like some that are."""
_BY_FLEET = ("landings", "discards", "discard mortality")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_HEADINGS = {
    "Area": "hab(itat)? area",
    "InHabitat": "biomass in habitat",
    "Z": "total mortality",
    "PB": "production ?/ ?biomass",
    "QB": "consumption ?/ ?biomass",
    "EE": "ecotrophic",
    "OtherMort": "other mortality",
    "ProdCons": "production ?/ ?consumption",
    "Unassim": "unassim",
    "DetInput": "detritus import",
    "Immigration": "immigration",
    "Emigration": "emigration(?! rate)",
    "EmigRate": "emigration rate",
    "BioAcc": r"biom(ass|\.)? acc(?!.*rate)",
    "BioAccRate": r"ba rate|biom(ass|\.)? acc.*rate",
}
"""How the heading of each value begins."""
TOTALS = ("sum", "total", "(1 - sum)", "export", "exported")


@dataclass(frozen=True)
class Grid:
    """Rows begin with a number and a name. A row without a number heads the stanzas below it, or is a sum."""

    sheet: Sheet
    label: str
    """The name of its file, and of its sheet in a workbook of several."""

    @cached_property
    def headings(self) -> list[str]:
        """Those of the last row with any, before the numbered rows."""
        above = takewhile(lambda row: not _number(row), self.sheet.rows)
        return next((row.cells[2:] for row in reversed(list(above)) if any(row.cells[2:])), [])

    @cached_property
    def rows(self) -> list[Row]:
        return sorted(
            (row for row in self.sheet.rows if _number(row) and fold(row.cells[1]) not in TOTALS),
            key=_number,
        )

    @property
    def imports(self) -> list[Row]:
        """A diet's row for food from outside the model."""
        return [row for row in self.sheet.rows if [fold(cell) for cell in row.cells[:2]] == ["", "import"]]

    def values(self, row: Row) -> Floats:
        if any(row.cells[2 + len(self.headings) :]):
            remedy = "Keep the row of headings that EwE writes"
            raise self.sheet.error("a value stands under no heading", remedy, row)
        return np.array([self.sheet.value(row, 2 + column) for column in range(len(self.headings))])

    def by_row(self, names: list[str]) -> Floats:
        """(name, column). A row is found by its number, and must have the name that goes with that."""
        table = np.full((len(names), len(self.headings)), np.nan)
        for row in self.rows:
            at = _number(row) - 1
            if not 0 <= at < len(names) or fold(names[at]) != fold(row.cells[1]):
                cause = f"the other grids have no '{row.cells[1]}' with the number {at + 1}"
                raise self.sheet.error(cause, "Export all the grids from one model", row)
            table[at] = self.values(row)
        return table

    def by_column(self, values: Floats, names: list[str]) -> Floats:
        """The same with a column for each name, from headings that are names or their numbers."""
        table = np.full((len(values), len(names)), np.nan)
        known = {str(at + 1): at for at in range(len(names))}
        known |= {fold(name): at for at, name in enumerate(names)}
        for heading, column in zip(self.headings, values.T, strict=True):
            if (at := known.get(fold(heading), known.get(fold(without_units(heading))))) is not None:
                table[:, at] = column
            elif heading and fold(without_units(heading)) not in TOTALS:
                cause = f"'{heading}' is not known"
                raise InputError(cause, suggest(heading, names), self.sheet.file, "header")
        return table

    def named(self, names: list[str]) -> dict[str, Floats]:
        """The columns that `_HEADINGS` knows."""
        columns = list(zip(self.headings, self.by_row(names).T, strict=True))
        return {
            key: one
            for key, form in _HEADINGS.items()
            for text, one in columns
            if re.match(form, text.lower())
        }


def _number(row: Row) -> int:
    """0 for a row that has none."""
    return int(text) if len(row.cells) > 1 and (text := fold(row.cells[0])).isdecimal() else 0


def without_units(heading: str) -> str:
    return re.sub(r"\s*\([^()]*/[^()]*\)$", "", heading)


def _by_name(label: str) -> str | None:
    """The last grid that a name mentions, since the model's name comes first."""
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)).lower()
    forms = {grid: form.replace(" ", " ?") for grid, form in _GRIDS.items()}
    found = [match[0] for match in re.finditer(f"(?<![a-z])({'|'.join(forms.values())})(?![a-z])", words)]
    return next((grid for grid, form in forms.items() if found and re.fullmatch(form, found[-1])), None)


def _has(grid: Grid, form: str) -> bool:
    return any(re.match(form, heading.lower()) for heading in grid.headings)


def _by_content(grid: Grid, groups: Collection[str]) -> tuple[str, ...]:
    """The grids that this one could be. `groups` are folded."""
    if not grid.rows or not grid.headings:
        return ()
    if _has(grid, _HEADINGS["InHabitat"]):
        return ("basic estimates",) if _has(grid, "trophic level") else ("basic input",)
    if _has(grid, _HEADINGS["Immigration"]):
        return ("other production",)
    of_groups = all(fold(row.cells[1]) in groups for row in grid.rows)
    if _has(grid, "export(ed)?$"):
        return ("detritus fate",) if of_groups else ("discard fate",)
    # Consumption and predation mortality are by predator too, and fleets may have the names of groups.
    return ("diet composition",) if _by_predator(grid, groups) and _sums_to_one(grid) else _BY_FLEET


def _by_predator(grid: Grid, groups: Collection[str]) -> bool:
    return all(one.isdecimal() or one in groups for one in map(fold, grid.headings) if one not in ("", "sum"))


def _sums_to_one(grid: Grid) -> bool:
    with suppress(InputError):
        sums = np.nansum([grid.values(row) for row in grid.rows + grid.imports], axis=0)
        return bool(2 * (abs(sums - 1) < 0.05).sum() > np.count_nonzero(sums))
    return False


def _grids_in(file: Path, notes: Notes) -> Iterator[Grid]:
    """A file that cannot be read holds none, unless its name says that it should."""
    try:
        sheets = read_workbook(file) if file.suffix.lower().startswith(".xls") else {}
        for title, rows in sheets.items():
            yield Grid(
                Sheet(file, rows, None), f"{file.name}, sheet {title}" if len(sheets) > 1 else file.name
            )
        if not sheets:
            yield Grid(read_sheet(file, ("group name",), notes=notes), file.name)
    except InputError:
        if file.suffix.lower() == ".csv" and _by_name(file.name):
            raise


def _claim(grid: Grid, groups: Collection[str]) -> tuple[int, str] | None:
    """How well it is known, 0 being by the very name that EwE gave it, and as which grid."""
    named, possible = _by_name(grid.label), _by_content(grid, groups)
    for name in list(_GRIDS)[:-2]:
        ending = name.replace(" ", r"[\W_]*") + r"([\W_]*rate)?\.csv$"
        if grid.sheet.rows and named != "catch" and re.search(ending, grid.label, re.IGNORECASE):
            return 0, name
    if named in possible or (named == "diet composition" and possible and _by_predator(grid, groups)):
        return 1, named
    return (2, possible[0]) if len(possible) == 1 else None


def find_grids(folder: Path, notes: Notes, besides: Collection[Path] = ()) -> dict[str, Grid]:
    """The grids of a folder by kind. `besides` are files that are read as something else."""
    files = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"]
    files = [file for file in files if file.resolve() not in {other.resolve() for other in besides}]
    found = [grid for file in files if file.suffix.lower() in _TABLES for grid in _grids_in(file, notes)]
    groups = {fold(row.cells[1]) for one in found if _has(one, _HEADINGS["InHabitat"]) for row in one.rows}
    claims = [(claim, grid) for grid in found if (claim := _claim(grid, groups))]
    grids: dict[str, Grid] = {}
    for (rank, name), grid in sorted(claims, key=lambda pair: pair[0]):
        rivals = [other.label for claim, other in claims if claim == (rank, name)]
        if name not in grids and len(rivals) > 1:
            cause = f"it holds several grids of {name}, such as {rivals[0]} and {rivals[1]}"
            raise InputError(cause, "Keep one export of each grid, or name a model's file", folder)
        grids.setdefault(name, grid)
    for needed in (("basic input", "basic estimates"), ("diet composition",)):
        if not any(name in grids and grids[name].rows for name in needed):
            remedy = f"Export it from EwE, and keep a name that ends in '{needed[0].capitalize()}.csv'"
            raise InputError(f"it holds no grid of {needed[0]}", remedy, folder)

    unused = [grid for grid in found if grid not in grids.values()]
    for grid in unused:
        _refuse_unnamed_catch(grid, groups, grids)
    notes.add(f"Read {'; '.join(f'{grid.label} as {name}' for name, grid in grids.items())}.")
    read = {grid.sheet.file for grid in found}
    if labels := [grid.label for grid in unused] + [file.name for file in files if file not in read]:
        notes.warn(f"These were not read as EwE grids: {'; '.join(sorted(labels))}.")
    return grids


def _refuse_unnamed_catch(grid: Grid, groups: Collection[str], known: Collection[str]) -> None:
    """Landings and discards have the same headings, so only a name tells them apart."""
    named = _by_name(grid.label)
    if named in ("other", *_BY_FLEET):
        return
    wanted = {"landings"} if named == "catch" else {"landings", "discards"}
    flows = all(re.search(r"/.*/.*\)$", heading) for heading in grid.headings if heading)
    if wanted - set(known) and _by_content(grid, groups) == _BY_FLEET and (flows or _has(grid, "total$")):
        remedy = "Put 'landings' or 'discards' at the end of its name, or take it out of the folder"
        raise InputError(f"{grid.label} could hold landings or discards", remedy, grid.sheet.file)
