"""Survey hauls, from a table with a column for each species or with a row for each species and haul."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.memory import Source
from gridsim.core.names import fold
from gridsim.core.table_spec import Column
from gridsim.io.observations.columns import DATE, Columns, squeezed, with_word, words
from gridsim.io.observations.units import area_in, units_in

HAUL_ROLES = ("year", "date", "month")

_SPECIES = (
    "group", "common name", "species", "scientific name", "species name", "accepted name", "taxon", "common",
    "scientific", "spp", "species code", "spec code", "aphia id", "valid aphia", "worms id", "itis",
)  # fmt: skip
_NUMBERED = ("hauljoin", "haul", "haul no", "haul id", "haul number", "event id", "tow", "tow id", "trawl id")
_IDENTITY = (
    *_NUMBERED, "station", "station id", "cruise", "ship", "vessel", "vessel id", "survey", "quarter",
    "month", "day", *DATE,
)  # fmt: skip
_RATES = ("cpue", "wtcpue", "wgtcpue", "density", "value", "biomass")
_AMOUNTS = ("catch", "weight", "wgt", "wt", "count", "number", "numbers")
_DEPTHS = {"m": 1, "fm": 1.8288, "fathoms": 1.8288, "ft": 0.3048, "feet": 0.3048, "": 1}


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

    def __len__(self) -> int:
        return len(self.year)

    def __getitem__(self, chosen: Flags | Ints) -> Hauls:
        names = ("longitude", "latitude", "year", "month", "depth")
        density = {group: values[chosen] for group, values in self.density.items()}
        return replace(self, density=density, **{name: getattr(self, name)[chosen] for name in names})


def position_columns(table: Columns) -> list[str | None]:
    """The headings of longitude and latitude. Where a haul has two positions, its end is passed over."""

    def rank(heading: str) -> tuple[bool, int]:
        return bool(with_word([heading], ("end", "haul", "stop"))), len(words(heading))

    found = []
    for names in (("lon", "long", "longitude", "lng"), ("lat", "latitude")):
        joined = [f"{start}{name}" for start in ("shoot", "start", "decimal") for name in names]
        found.append(min(with_word(table.headings, (*names, *joined)), key=rank, default=None))
    return found


def read_hauls(
    table: Columns, groups: Sequence[str], names: Mapping[str, Sequence[str]], notes: Notes
) -> Hauls:
    """`names` are the columns or species to add up for each group. Without any, groups go by their own."""
    longitude, latitude = (
        table.numbers(str(heading), Column("", "", "degrees", default=np.nan, minimum=-limit, maximum=limit))
        for heading, limit in zip(position_columns(table), (360, 90), strict=True)
    )
    year = table.years()
    labels = [longitude, latitude, year, *map(table.texts, table.all_named(_IDENTITY))]
    same = pd.DataFrame(dict(enumerate(labels))).groupby(list(range(len(labels))), sort=False, dropna=False)
    haul = same.ngroup().to_numpy()
    rows = np.unique(haul, return_index=True)[1]
    if species := [heading for heading in table.all_named(_SPECIES) if table.texts(heading).any()]:
        found = _by_row(table, species, haul, groups, names, notes)
    else:
        if table.all_named(_NUMBERED) and len(rows) < len(table):
            notes.warn(
                f"{len(table) - len(rows):,} rows of {table.file.name} repeat an earlier row's haul, "
                "and are each taken as a haul. If they are parts of one catch, add a column `species`."
            )
        found, rows = _by_column(table, groups, names, notes), np.arange(len(table))
    hauls = Hauls(
        table.file,
        longitude[rows],
        latitude[rows],
        year[rows],
        table.months(notes)[rows],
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
    offered = _value_columns(table)
    if not names:
        for group in groups:
            alike = [heading for heading in table.headings if _subject(heading) == squeezed(group)]
            if alike:
                names = {**names, group: [min(alike, key=_preference)]}
        if not names and len(groups) == 1 and len({_subject(heading) for heading in offered}) == 1:
            names = {groups[0]: offered[:1]}
        if not names:
            raise _unnamed(table, "column", groups, offered or table.headings)
        notes.add(
            "Columns read: " + ", ".join(f"'{own[0]}' as {group}" for group, own in names.items()) + "."
        )
    found: dict[str, tuple[Floats, bool]] = {}
    for group, own in names.items():
        headings = [table.named(name) or _absent(table, "column", name, table.headings) for name in own]
        parts = [_density(table, heading, notes) for heading in headings]
        if len({absolute for _, absolute in parts}) > 1:
            cause = f"the columns of {group} cannot be added up, since only some state their units"
            raise table.error(cause, "End each heading with its units, such as _kg_km2")
        found[group] = np.sum([values for values, _ in parts], axis=0), parts[0][1]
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
    columns = [pd.Categorical(table.texts(heading)) for heading in headings]
    listed = [str(name) for column in columns for name in column.categories if name]
    only = [name for name in columns[0].categories if name]
    only = only if len(only) == 1 else []

    def rows_of(name: str) -> Flags:
        each = (
            column.isin([one for one in column.categories if fold(one) == fold(name)]) for column in columns
        )
        return next((rows for rows in each if rows.any()), np.zeros(len(table), bool))

    if not names:
        names = {group: [group] for group in groups if rows_of(group).any()}
        if not names and not (len(groups) == 1 and only):
            raise _unnamed(table, "species", groups, pd.Series(columns[0]).value_counts().index.tolist())
        names = names or {groups[0]: only}
    found: dict[str, tuple[Floats, bool]] = {}
    for group, own in names.items():
        named = [heading for name in own if not rows_of(name).any() and (heading := table.named(name))]
        species = [name for name in own if rows_of(name).any() or not table.named(name)] or only or [group]
        for name in species:
            if not rows_of(name).any():
                _absent(table, "species", name, listed)
        if not (offered := named or _value_columns(table)):
            raise table.error("no column holds the catch", "Name it like cpue_kg_km2 or number_per_hour")
        values, absolute = _density(table, offered[0], notes)
        rows = np.any([rows_of(name) for name in species], axis=0)
        count = np.bincount(haul[rows], minlength=haul.max() + 1)
        found[group] = np.bincount(haul[rows], values[rows], len(count)).astype(float), absolute
        notes.add(
            f"{group} is '{offered[0]}' of {', '.join(species)}"
            + ", added up over the rows of each haul" * bool(count.max() > 1)
            + f". {(count == 0).sum():,} of {len(count):,} hauls have no row for it, and count as zeros."
        )
        if only and (found[group][0] > 0).all():
            notes.warn(
                f"Every haul in {table.file.name} caught {group}. If hauls without it were left out of the "
                "download, the map is biased: download all species, or ask for the zeros."
            )
    return found


def _subject(heading: str) -> str:
    """What is left of a heading without its units and words such as CPUE."""
    return "".join(word for word in units_in(heading).name.split() if word not in (*_RATES, *_AMOUNTS))


def _is_amount(heading: str) -> bool:
    """Whether a column holds what a haul caught, as against that over its effort."""
    units = units_in(heading)
    if units.per_effort or with_word([heading], _RATES[:-1]):
        return False
    return bool(units.tonnes or units.counted or with_word([heading], _AMOUNTS))


def _preference(heading: str) -> tuple[bool, ...]:
    units = units_in(heading)
    counted = units.counted or bool(with_word([heading], _AMOUNTS[-3:]))
    return counted, not units.density, _is_amount(heading), not units.per_effort


def _value_columns(table: Columns) -> list[str]:
    """The columns that may hold catches, with biomass before numbers and densities before amounts."""
    labels = table.all_named((*_IDENTITY, *_SPECIES))
    worded = with_word(table.headings, (*_RATES, *_AMOUNTS))
    found = [
        heading
        for heading in table.headings
        if heading not in labels
        and (heading in worded or units_in(heading).tonnes or units_in(heading).per_effort)
    ]
    return sorted(found, key=_preference)


def _density(table: Columns, heading: str, notes: Notes) -> tuple[Floats, bool]:
    """A column as catch per unit effort, and whether that is in t/km²."""
    values, units = table.amounts(heading), units_in(heading)
    if not (units.tonnes or units.counted) and (stated := table.named("units", "unit")):
        texts = table.texts(stated)
        factors = {text: units_in(text).density for text in set(texts[values > 0])}
        if all(factors.values()):
            return values * np.array([factors.get(text) or 1 for text in texts]), True
        if len(factors) > 1:
            cause = f"the units of '{heading}' differ between rows: {', '.join(sorted(factors))}"
            raise table.error(cause, "Give all in one unit, or in units of mass per area", heading=stated)
    if units.density:
        return values * units.density, True
    efforts = [
        other
        for word in ("swept", "effort", "duration", "dur")
        for other in with_word(table.headings, [word])
        if other != heading and not units_in(other).per_effort
    ]
    if not (_is_amount(heading) and efforts):
        return values, False
    notes.add(f"'{heading}' is divided by '{efforts[0]}'.")
    effort, km2 = table.amounts(efforts[0]), area_in(efforts[0])
    values = values / np.where(effort > 0, effort, np.nan)
    return (values * units.tonnes / km2, True) if units.tonnes and km2 else (values, False)


def _depths(table: Columns) -> Floats:
    """The depth is only an aid, so a column that does not hold numbers is passed over."""
    for start in ("bottom depth", "bot depth", "depth"):
        for ending, metres in _DEPTHS.items():
            if heading := table.named(f"{start} {ending}"):
                try:
                    depth = table.numbers(heading) * metres
                except InputError:
                    continue
                depth *= -1 if (depth < 0).sum() > (depth > 0).sum() and len(set(depth[depth < 0])) > 1 else 1
                return np.where(depth > 0, depth, np.nan)
    return np.full(len(table), np.nan)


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
