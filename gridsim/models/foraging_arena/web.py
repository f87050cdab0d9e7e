"""A food web as its tables give it, with its unknowns still open."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes, raise_all, suggest
from gridsim.core.names import fold
from gridsim.core.settings import TableFile
from gridsim.core.table_spec import TableSpec
from gridsim.io.tables import Table
from gridsim.io.text_rows import Row, Sheet, read_sheet
from gridsim.models.foraging_arena.settings import DETRITUS, DIET, FLEET, GROUPS, IMPORT, PRODUCER

ReadTable = Callable[[TableFile, TableSpec], Table]

_DIET_REFUSED, _DIET_NOTED = 0.05, 0.001
"""How far from 1 a diet may sum."""

_STAGE = re.compile(r"(?<![a-z])(juv|adu|larv|yoy|immat|matur|subadu|age(?![a-z]))[a-z]*|[\d+<>-]+")


@dataclass(frozen=True)
class Web:
    """Arrays run over the groups, living and detritus, in the table's order. NaN marks an unknown."""

    table: Table
    rows: Ints
    """Each group's row in `table`."""
    names: tuple[str, ...]
    fleets: tuple[str, ...]
    diet: Floats
    """(prey, predator), with a last row for imported food."""
    fate: Floats
    """(group, group): the share of the first's dead matter that goes to the second."""
    discard_fate: Floats
    """(fleet, group)"""
    landings: Floats
    discards: Floats
    """(group, fleet), t/km² a year."""
    as_in_ewe: bool
    in_stanza: Flags
    filled: Mapping[str, Floats] = field(default_factory=dict)
    """Columns that replace the table's."""

    def __getitem__(self, column: str) -> Floats:
        return self.filled[column] if column in self.filled else self.table[column][self.rows]

    @property
    def eaten_share(self) -> Floats:
        """The share of its QB that a group eats. In Rpath a mixotroph produces the rest."""
        share = np.maximum(1 - self["Type"], 0)
        return np.ceil(share) if self.as_in_ewe else share

    @property
    def living(self) -> Flags:
        return self["Type"] < DETRITUS

    @property
    def catch(self) -> Floats:
        return (self.landings + self.discards).sum(axis=1)

    def error(self, group: int | np.integer, column: str | None, cause: str, remedy: str) -> InputError:
        return self.table.error(int(self.rows[group]), column, cause, remedy)


def read_web(
    groups: TableFile, diet: TableFile, read: ReadTable, notes: Notes, *, as_in_ewe: bool = False
) -> Web:
    """Read and check Rpath's model and diet tables."""
    table = read(groups, GROUPS)
    _check_rows(table)
    kind, names = table["Type"], table["Group"]
    rows, fleets = np.flatnonzero(kind < FLEET), np.flatnonzero(kind == FLEET)
    pools = np.flatnonzero(kind == DETRITUS)
    fates, landings, discards = _fates_and_catches(table, list(names[pools]), list(names[fleets]), notes)
    fate = np.zeros((len(table), len(table)))
    fate[:, pools] = fates
    # Rpath's templates send a detritus pool to itself, which means that nothing is passed on.
    np.fill_diagonal(fate, 0)
    errors = []
    for row, total in enumerate(fates.sum(axis=1)):
        if total > 1.001:
            cause = f"the detritus fates of '{names[row]}' sum to {total:.4g}"
            errors.append(table.error(row, None, cause, "Give shares of at most 1 in all"))
        if row in fleets and (landings[row].any() or discards[row].any()):
            cause = f"the fleet '{names[row]}' is itself caught"
            errors.append(table.error(row, None, cause, "Leave its landings and discards empty"))
    raise_all(errors)
    return Web(
        table,
        rows,
        tuple(names[rows]),
        tuple(names[fleets]),
        _read_diet(diet, list(names[rows]), kind[rows], np.inf if as_in_ewe else _DIET_REFUSED, read, notes),
        fate[np.ix_(rows, rows)],
        fate[np.ix_(fleets, rows)],
        landings[rows],
        discards[rows],
        as_in_ewe,
        np.zeros(len(rows), bool),
    )


def _check_rows(table: Table) -> None:
    errors, seen = [], {fold(IMPORT)}
    for row, (name, kind) in enumerate(zip(table["Group"], table["Type"], strict=True)):
        if kind > PRODUCER and kind not in (DETRITUS, FLEET):
            errors.append(table.error(row, "Type", f"{kind:g} is not a type", GROUPS.columns[0].description))
        if fold(name) in seen:
            errors.append(table.error(row, "Group", f"the name '{name}' is already in use", "Choose another"))
        seen.add(fold(name))
    raise_all(errors)
    if not (table["Type"] < DETRITUS).any():
        raise InputError("there is no living group", "Give consumers Type 0 and producers Type 1", table.file)


@lru_cache(4096)
def _letters(name: str) -> str:
    """What R leaves of a name that it makes into a column heading."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", "", fold(name)))


def _match(name: str, known: Sequence[str]) -> int | None:
    for form in (fold, _letters):
        matches = [index for index, candidate in enumerate(known) if form(candidate) == form(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def _fates_and_catches(table: Table, pools: list[str], fleets: list[str], notes: Notes) -> list[Floats]:
    """The further columns by name where all have known names, and else by position, as Rpath takes them."""
    expected = [*pools, *fleets, *(f"{fleet}.disc" for fleet in fleets)]
    found = [_match(name, expected) for name in table.other_names]
    found = [
        _match(re.sub(r"discards?$", "disc", name), expected) if at is None else at
        for name, at in zip(table.other_names, found, strict=True)
    ]
    values = np.zeros((len(table), len(expected)))
    if None not in found and len(set(found)) == len(found):
        values[:, np.array(found, int)] = table.others
        if absent := [
            name for at, name in enumerate(expected[: len(pools) + len(fleets)]) if at not in found
        ]:
            notes.add(f"{table.file.name} has no column for {', '.join(absent)}; zeros are used.")
    elif len(found) == len(expected) and all(at in (None, place) for place, at in enumerate(found)):
        values[:] = table.others
        meaning = [f"the fate '{pool}'" for pool in pools]
        meaning += [f"{what} of '{fleet}'" for what in ("landings", "discards") for fleet in fleets]
        read = [
            f"'{table.other_names[at]}' as {meaning[at]}" for at, index in enumerate(found) if index is None
        ]
        notes.add(f"{table.file.name}: columns were read by their position, as in Rpath: {', '.join(read)}.")
    else:
        raise InputError(
            f"the further columns ({', '.join(table.other_names)}) do not fit {len(pools)} detritus pools "
            f"and {len(fleets)} fleets",
            f"After DetInput, give these columns: {', '.join(expected) or 'none'}",
            table.file,
            "header",
        )
    return np.split(values, [len(pools), len(pools) + len(fleets)], axis=1)


def links_header(sheet: Sheet, groups: Sequence[str]) -> Row:
    """The row of a prey-by-predator table that names the predators."""
    known = set(map(_letters, groups))
    header = max(
        sheet.rows[:50], key=lambda row: len(known & set(map(_letters, row.cells[1:]))), default=None
    )
    if header is None or not known & set(map(_letters, header.cells[1:])):
        remedy = "Begin with a row that names the predators as the model table does"
        raise InputError("no header was found", remedy, sheet.file)
    return header


def read_links(
    source: TableFile, spec: TableSpec, groups: list[str], living: Flags, read: ReadTable
) -> tuple[Floats, Table]:
    """A prey-by-predator table as (prey and import, predator), and the table itself."""
    header = links_header(read_sheet(source.file, groups, source.sheet), groups)
    key = replace(spec.keys[0], name=next(cell for cell in header.cells if cell))
    if _match(key.name, groups) is not None:
        raise InputError("the column of prey has no heading", "Head it Group", source.file, "header")

    def heading(name: str) -> str:
        return header.cells[at] if (at := _match(name, header.cells)) else name

    edits = {
        prey: {heading(name): value for name, value in cells.items()} for prey, cells in source.edits.items()
    }
    table = read(source.model_copy(update={"edits": edits}), replace(spec, keys=(key,)))

    errors, columns, rows = [], [], []
    in_order = np.flatnonzero(living)
    for place, name in enumerate(table.other_names):
        at = _match(name, groups)
        # R makes "cod <30" and "cod >30" into cod..30 and cod..30.1, which only their order tells apart.
        spellings = (_letters(name), _letters(re.sub(r"\.\d+$", "", name)))
        if at is None and place < len(in_order) and _letters(groups[in_order[place]]) in spellings:
            at = int(in_order[place])
        if at is None:
            errors.append(
                InputError(f"'{name}' is not a known group", suggest(name, groups), table.file, "header")
            )
        elif at in columns:
            errors.append(
                InputError(f"there are two columns for '{groups[at]}'", "Keep one", table.file, "header")
            )
        columns.append(at)
    for row, name in enumerate(table[key.name]):
        at = _match(name, [*groups, IMPORT])
        if at is None:
            errors.append(
                table.error(row, None, f"'{name}' is not a known group", suggest(name, [*groups, IMPORT]))
            )
        elif at in rows:
            errors.append(table.error(row, None, f"there are two rows for '{name}'", "Keep one"))
        rows.append(at)
    raise_all(errors)
    assert spec.others is not None
    matrix = np.full((len(groups) + 1, len(groups)), spec.others.default, float)
    matrix[np.ix_(np.array(rows, int), np.array(columns, int))] = table.others
    return matrix, table


def _read_diet(
    source: TableFile, groups: list[str], kind: Floats, allowed: float, read: ReadTable, notes: Notes
) -> Floats:
    diet, table = read_links(source, DIET, groups, kind < DETRITUS, read)
    eats = kind < PRODUCER
    if eats.any() and np.median(diet.sum(axis=0)[eats]) > 50:
        diet /= 100
        notes.add(f"{table.file.name} was read as percentages.")
    sums = diet.sum(axis=0)
    errors = []
    for name, total, consumer in zip(groups, sums, eats, strict=True):
        if consumer and abs(total - 1) > allowed:
            remedy = "Make it sum to 1, with the prey in rows and the predators in columns"
            errors.append(InputError(f"the diet sums to {total:.4g}", remedy, table.file, f"column '{name}'"))
        elif total and not consumer:
            remedy = "Empty the column, or give the group a Type below 1"
            errors.append(
                InputError("a producer or detritus has a diet", remedy, table.file, f"column '{name}'")
            )
    raise_all(errors)
    if rough := [
        f"{groups[at]} ({sums[at]:.4g})" for at in np.flatnonzero(eats & (abs(sums - 1) > _DIET_NOTED))
    ]:
        notes.add(f"{table.file.name}: diets that do not sum to 1 are used as given: {', '.join(rough)}.")
    return diet


def note_unmarked_stanzas(web: Web, notes: Notes) -> None:
    """They are recognised by names that differ only in a life stage."""
    by_stem: dict[str, list[str]] = {}
    for name in np.array(web.names)[(web["Type"] < PRODUCER) & ~web.in_stanza].tolist():
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
        by_stem.setdefault(_letters(_STAGE.sub("", fold(spaced))), []).append(name)
    if stanzas := [" / ".join(names) for names in by_stem.values() if len(names) > 1]:
        notes.add(
            f"These look like multi-stanza groups: {'; '.join(stanzas)}. They run as separate pools, with no "
            "ageing or recruitment between them, unless `model.stanzas` lists them."
        )
