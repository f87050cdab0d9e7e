"""Survey hauls, from a table with a column for each species or with a row for each species and haul."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import Source
from gridsim.core.names import fold
from gridsim.io.observations import datras
from gridsim.io.observations.catches import (
    best_catch,
    catch_columns,
    density,
    gives_density,
    is_rate,
    subject,
)
from gridsim.io.observations.columns import DATE, Columns, is_missing, squeezed, words
from gridsim.io.observations.gear import Gear
from gridsim.io.observations.haul_layouts import DATRAS_RECORDS
from gridsim.io.observations.positions import LATITUDE, LONGITUDE, read_position

_SPECIES = (
    "group", "common name", "taxon common name", "species", "scientific name", "taxon scientific name",
    "scientific name worms", "species name", "accepted name", "verbatim name", "taxon", "common",
    "scientific", "spp", "valid aphia", "valid aphia id", "aphia id", "species code", "spec code",
    "taxon code", "worms id", "worms", "itis", "svspp",
    "field_identified_taxonomy_dim$scientific_name",
)  # fmt: skip
_NUMBERED = ("hauljoin", "haul", "haul no", "haul id", "haul number", "event id", "tow", "tow id", "trawl id")
_IDENTITY = (
    *_NUMBERED, "station", "station id", "st no", "cruise", "ship", "platform", "vessel", "vessel id",
    "survey", "quarter", "month", "day", *DATE,
)  # fmt: skip
_DEPTHS = {"m": 1, "fm": 1.8288, "fathoms": 1.8288, "ft": 0.3048, "feet": 0.3048, "": 1}
_FEW_SPECIES = 20
"""A survey catches more kinds than this, so a table with fewer is a selection."""


@dataclass(frozen=True)
class Hauls:
    """Arrays with one value for each haul."""

    file: Source
    longitude: Floats
    latitude: Floats
    year: Ints
    month: Ints
    """1 to 12, or 0 if it is not known."""
    depth: Floats
    """m; NaN if it is not known."""
    density: Mapping[str, Floats]
    """By group; NaN where the group was not recorded."""
    absolute: frozenset[str]
    """The groups whose density is in t/km². The others' is in the table's own units."""
    gear: Gear | None = None

    def __len__(self) -> int:
        return len(self.year)

    def __getitem__(self, chosen: Flags | Ints) -> Hauls:
        names = ("longitude", "latitude", "year", "month", "depth")
        density = {group: values[chosen] for group, values in self.density.items()}
        return replace(self, density=density, **{name: getattr(self, name)[chosen] for name in names})


def read_hauls(
    table: Columns, groups: Sequence[str], names: Mapping[str, Sequence[str]], notes: Notes
) -> Hauls:
    """`names` are the columns or species to add up for each group. Without any, groups go by their own."""
    longitude, latitude = read_position(table, LONGITUDE), read_position(table, LATITUDE)
    year, month = table.years(), table.months(notes)
    numbered = table.role("haul")
    identity = [numbered] if numbered else table.all_named(_IDENTITY)
    labels = [year, *map(table.texts, identity)]
    if numbered or table.all_named(_NUMBERED):  # Any row of a numbered haul may give its position.
        longitude, latitude = (
            np.where(np.isnan(one), pd.Series(one).groupby(labels).transform("first"), one)
            for one in (longitude, latitude)
        )
    labels += [longitude, latitude]
    same = pd.DataFrame(dict(enumerate(labels))).groupby(list(range(len(labels))), sort=False, dropna=False)
    haul = same.ngroup().to_numpy()
    rows = np.unique(haul, return_index=True)[1]
    species = table.declared("species")
    if species is None:
        species = list(filter(table.filled, table.all_named(_SPECIES)))
    if species:
        found = _by_row(table, species, haul, groups, names, notes)
    elif table.layout is DATRAS_RECORDS:
        raise table.error("there is no column of species", 'Name it with --column "species=HEADING"')
    else:
        if (numbered or table.all_named(_NUMBERED)) and len(rows) < len(table):
            notes.warn(
                f"{len(table) - len(rows):,} rows of {table.file.name} repeat an earlier row's haul, and are "
                'each taken as a haul. If they are parts of one catch, give --column "species=HEADING".'
            )
        found, rows = _by_column(table, groups, names, notes), np.arange(len(table))
    hauls = Hauls(
        table.file,
        longitude[rows],
        latitude[rows],
        year[rows],
        month[rows],
        _depths(table)[rows],
        {group: values for group, (values, _) in found.items()},
        frozenset(group for group, (_, absolute) in found.items() if absolute),
    )
    for group, values in hauls.density.items():
        if gaps := np.isnan(values).sum():
            notes.add(
                f"{gaps:,} of {len(hauls):,} hauls have no value for {group}. They are not taken as zeros."
            )
    placed = np.isfinite(hauls.longitude + hauls.latitude)
    if not placed.all():
        notes.add(f"{(~placed).sum():,} of {len(hauls):,} hauls have no position, and are left out.")
    return hauls[placed]


def _by_column(
    table: Columns, groups: Sequence[str], names: Mapping[str, Sequence[str]], notes: Notes
) -> dict[str, tuple[Floats, bool]]:
    """A table with a column for each species."""
    declared = list(filter(table.filled, table.declared("catch") or ()))[:1]
    if not names and not (declared and len(groups) == 1):
        for group in groups:
            alike = [one for one in table.headings if subject(one) == (subject(group) or squeezed(group))]
            if alike:
                names = {**names, group: [best_catch(table, alike)]}
    if not names:
        offered = declared or catch_columns(table, table.all_named(_IDENTITY))
        if len(groups) > 1 or len(set(map(subject, offered))) != 1:
            raise _unnamed(table, "column", groups, offered or table.unused() or table.headings)
        names = {groups[0]: [best_catch(table, offered)]}
    found = {}
    for group, own in names.items():
        headings = [table.named(name) or _absent(table, "column", name, table.headings) for name in own]
        found[group] = _added(table, group, [density(table, heading, notes) for heading in headings])
        for heading in headings:
            table.take("catch", heading, f"as {group} ({_units(found[group][1])})")
    return found


def _by_row(
    table: Columns,
    headings: Sequence[str],
    haul: Ints,
    groups: Sequence[str],
    names: Mapping[str, Sequence[str]],
    notes: Notes,
) -> dict[str, tuple[Floats, bool]]:
    """A table with rows for each species and haul. A species without a row in a haul was not caught."""
    columns = {heading: pd.Categorical(table.texts(heading)) for heading in headings}
    listed = [name for column in columns.values() for name in column.categories if not is_missing(name)]
    first = columns[headings[0]]
    kinds = [name for name in pd.Series(first).value_counts().index if not is_missing(name)]
    only = kinds if len(kinds) == 1 else []

    def rows_of(name: str) -> Flags:
        for heading, column in columns.items():
            if spelt := [one for one in column.categories if fold(one) == fold(name)]:
                table.take("species", heading)
                return column.isin(spelt)
        return np.zeros(len(table), bool)

    if not names:
        names = {group: [group] for group in groups if rows_of(group).any()}
        if not names and not (len(groups) == 1 and only):
            raise _unnamed(table, "species", groups, kinds or listed or headings)
        names = names or {groups[0]: only}
    found: dict[str, tuple[Floats, bool]] = {}
    for group, own in names.items():
        named = [heading for name in own if not rows_of(name).any() and (heading := table.named(name))]
        species = [name for name in own if rows_of(name).any() or not table.named(name)] or only or [group]
        for name in species:
            if not rows_of(name).any():
                _absent(table, "species", name, listed)
        rows = np.any([rows_of(name) for name in species], axis=0)
        offered = [[heading] for heading in named] or [_offered(table, headings)]
        taxa = np.asarray(columns[max(headings, key=lambda one: len(columns[one].categories))])
        parts = [_first_filled(table, some, rows, haul, taxa, notes) for some in offered]
        values, absolute = _added(table, group, parts)
        count = np.bincount(haul[rows], minlength=haul.max() + 1)
        found[group] = np.bincount(haul[rows], values[rows], len(count)).astype(float), absolute
        notes.add(
            f"{group} is {', '.join(species)} ({_units(absolute)})"
            + (", added up over the rows of each haul" if count.max() > 1 else "")
            + f". {(count == 0).sum():,} of {len(count):,} hauls have no row for it, and count as zeros."
        )
        if len(kinds) < _FEW_SPECIES and (found[group][0] != 0).all():
            notes.warn(
                f"Every haul in {table.file.name} caught {group}. If hauls without it were left out of the "
                "download, the map is biased: download all species, or ask for the zeros."
            )
        elif 1 < len(kinds) < _FEW_SPECIES and (values != 0).all() and np.isin(first, kinds).all():
            notes.warn(
                f"{table.file.name} lists only {len(kinds)} species, and no zeros. If hauls that caught none "
                "of them were left out of the download, the map is biased: download all species."
            )
    return found


def _offered(table: Columns, species: Sequence[str]) -> list[str]:
    """The columns that may hold a long table's catch, best first."""
    if declared := table.declared("catch"):
        return declared
    if offered := catch_columns(table, [*species, *table.all_named(_IDENTITY)]):
        return [best_catch(table, offered)]
    remedy = f'Name it with --column "catch=HEADING". It has {", ".join(table.unused()[:20])}'
    raise table.error("it is not clear which column holds the catch", remedy)


def _first_filled(
    table: Columns, headings: Sequence[str], rows: Flags, haul: Ints, taxa: np.ndarray, notes: Notes
) -> tuple[Floats, bool]:
    """The first column with a catch in some rows. Gaps in t/km² are filled from later ones that give it."""
    caught = [heading for heading in headings if (table.amounts(heading)[rows] > 0).any()] or headings[:1]
    if not any(map(table.filled, table.declared("effort") or ())):
        caught = sorted(caught, key=lambda heading: not is_rate(table, heading))
    if table.layout is DATRAS_RECORDS and caught[0] in table.all_named(datras.RECORDED):
        return datras.per_hour(table, caught[0], haul, taxa, notes), False
    values, absolute = density(table, caught[0], notes)
    _check_parts(table, caught[0], values[rows], [haul[rows], taxa[rows]], notes)
    for heading in caught[1:]:
        if absolute and np.isnan(values[rows]).any() and gives_density(table, heading):
            values = np.where(np.isnan(values), density(table, heading, notes)[0], values)
    return values, absolute


def _check_parts(table: Columns, heading: str, values: Floats, catch: list[np.ndarray], notes: Notes) -> None:
    """A total that is repeated for each length class must not be added up."""
    parts = pd.Series(values).groupby(catch).agg(["count", "min", "max"])
    parts = parts[(parts["count"] > 1) & (parts["max"] > 0)]
    alike = parts.loc[parts["min"] == parts["max"], "max"]
    cause = f"'{heading}' is the same in all rows of a species in {len(alike):,} hauls, like a repeated total"
    remedy = 'If it is one, keep one row of each, or name the parts with --column "catch=HEADING"'
    if len(alike) >= 0.9 * len(parts) and alike.nunique() > 2:
        raise table.error(cause, remedy)
    if 2 * len(alike) > len(parts):
        notes.warn(f"{cause}, but is added up. {remedy}.")


def _added(table: Columns, group: str, parts: Sequence[tuple[Floats, bool]]) -> tuple[Floats, bool]:
    if len({absolute for _, absolute in parts}) > 1:
        cause = f"the columns of {group} cannot be added up, since only some state their units"
        raise table.error(cause, "End each heading with its units, such as _kg_km2")
    return np.sum([values for values, _ in parts], axis=0), parts[0][1]


def _units(absolute: bool) -> str:
    return "converted to t/km²" if absolute else "in relative units"


def _depths(table: Columns) -> Floats:
    """The depth is only an aid, so a column that does not hold numbers is passed over."""
    names = [f"{start} {ending}" for start in ("bottom depth", "bot depth", "depth") for ending in _DEPTHS]
    if not (heading := table.role("depth", list(filter(table.numeric, table.all_named(names)))[:1])):
        return np.full(len(table), np.nan)
    try:
        depth = table.numbers(heading) * _DEPTHS.get(words(heading)[-1], 1)
    except InputError:
        table.take("depth", heading, "(left out, since not all are numbers)")
        return np.full(len(table), np.nan)
    depth *= -1 if (depth < 0).sum() > (depth > 0).sum() and len(set(depth[depth < 0])) > 1 else 1
    return np.where(depth > 0, depth, np.nan)


def _absent(table: Columns, what: str, name: str, known: Sequence[str]) -> str:
    holding = [one for one in known if fold(name) in fold(one)]
    remedy = f"Did you mean '{holding[0]}'?" if len(holding) == 1 else suggest(name, holding or known)
    raise InputError(f"there is no {what} '{name}'", remedy, table.file)


def _unnamed(table: Columns, what: str, groups: Sequence[str], known: Sequence[str]) -> InputError:
    pairs = [(group, one) for group in groups for one in known if fold(group) in fold(one)]
    group, one = pairs[0] if pairs else (groups[0], known[0])
    return InputError(
        f"no {what} has the name of a group ({', '.join(groups[:12])}). It has {', '.join(known[:12])}",
        f'Say which is which with --group, such as "{group}={one}"',
        table.file,
    )
