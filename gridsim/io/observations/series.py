"""Time series of indices, catches or other outputs, with a row for each value or a column for each series."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import Source
from gridsim.core.names import fold
from gridsim.io.observations.columns import YEAR, Columns, squeezed, with_word, words
from gridsim.io.observations.gear import Gear
from gridsim.io.observations.series_layouts import ERROR_ROLES, RPATH
from gridsim.io.observations.uncertainty import error_columns, read_cv
from gridsim.io.units import Units, settle_mt, units_in

ALL = "all"
"""As a group, the sum of all groups; as an area, the whole region."""

_INDEX = ("value", "index", "biomass", "cpue", "lpue", "survey", "abundance", "estimate", "est", "density")
_CATCH = ("catch", "catches", "landings", "yield")
_PLAIN = (*_INDEX, *_CATCH, "total", "annual", "mean", "relative", "observed", "obs", "per", "unit", "effort")
"""Words of a heading that do not say whose series it is."""
_VAGUE = ("abundance", "obs", "value")
"""Headings that are taken for an index only where there is no other."""
_VARIABLES = {
    "biomass": rf".*\b([cl]pue|({'|'.join(_CATCH)}) (rates?|per (?!year|yr|annum)))\b.*",
    "spawning_biomass": r".*\b(ssb|spawn(ing|ers?)( stock)? bio(mass)?|spawnbio)\b.*",
    "catch": rf".*\b({'|'.join(_CATCH)})\b.*",
    "discards": r".*\bdiscards?\b.*",
    "recruits": r"r|rec|.*\b(recruits?|recruitment)\b.*",
    "fishing_mortality": r"f|fbar.*|f bar.*|mean f|.*\bfishing mortality\b.*",
}
"""What a heading says that its values are. The first that fits holds."""
_ONLY_LANDED = r"(?!.*(catch|discard)).*landings.*"
_ABSOLUTE = ("catch", "landings", "discards")
_SCALES = ("absolute", "relative")
_LABELS = {
    "species": ("group", "species", "stock", "common name", "scientific name"),
    "series": ("series", "survey name", "survey", "fleet"),
    "area": ("area", "zone", "stratum"),
    "variable": ("variable",),
    "scale": ("scale",),
    "units": ("units", "unit"),
}
"""The headings of each role. A table that has the first has no other candidate."""

Names = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Series:
    """The observations of one variable, of one group in one area. All values are above 0."""

    file: Source
    name: str
    group: str
    variable: str
    area: str
    absolute: bool
    """False if it has a catchability, which is solved."""
    per_area: bool
    """Whether masses are in t/km² and not in t."""
    year: Ints
    month: Ints
    """1 to 12, or 0 for the whole year."""
    value: Floats
    cv: Floats
    """NaN where none is given."""
    weight: Floats
    or_biomass: bool = False
    """Whether it is compared with biomass in a model that lacks its variable."""
    gear: Gear | None = None

    def __len__(self) -> int:
        return len(self.year)

    def __getitem__(self, chosen: Flags) -> Series:
        names = ("year", "month", "value", "cv", "weight")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})


def read_series(table: Columns, groups: Sequence[str], names: Names, notes: Notes) -> list[Series]:
    """`names` are each group's columns, or its names in the group column. Without any, it goes by its own."""
    if table.layout is RPATH and not table.numeric(str(table.named("scale"))):
        table.layout = None  # gridsim's own table of values, whose scale is a word
    rows = pd.DataFrame({"year": table.years(), "month": table.months(), "factor": 1.0})
    labels = {role: _label(table, role, groups, names) for role in _LABELS}
    for role, heading in labels.items():
        rows[role] = table.texts(heading) if heading else ""
    for row, text in enumerate(rows["scale"]):
        if text and fold(text) not in _SCALES:
            raise table.error(f"'{text}' is not a scale", suggest(text, _SCALES), row, str(labels["scale"]))
    weight = table.role("weight", [one for one in table.headings if squeezed(one) == "weight"])
    rows["weight"] = np.nan_to_num(table.amounts(weight), nan=1) if weight else 1.0
    if table.layout is RPATH:
        rows = _as_rpath_does(table, rows)

    sources = _sources(table, labels, groups, names, notes)
    headings = list(dict.fromkeys(heading for heading, _ in sources))
    # A plain cv is that of the one index, and not of a catch beside it.
    indices = [one for one in headings if _variable(one) != "catch"]
    if not indices and all(_variable(one) == "catch" for one in _offered(table, labels)):
        indices = headings
    shared = len(indices) == 1 or bool(table.chosen.keys() & set(ERROR_ROLES))
    table.pass_over(one for one, (_, of) in error_columns(table).items() if of and not {*of} & {*headings})
    found = []
    for heading, group in sources:
        values = np.where(np.broadcast_to(group, len(table)) != "", table.amounts(heading), np.nan)
        table.take("value", heading)
        cv = read_cv(table, heading, values, shared and heading in (indices or headings))
        part = rows.assign(group=group, value=values * rows["factor"], cv=cv).dropna(subset="value")
        for _, own in part.groupby(["series", "group", "variable", "area"], sort=False):
            found.append((heading, *_series(table, heading, own, notes)))
    for heading in headings:
        readings = dict.fromkeys(reading for one, _, reading in found if one == heading)
        table.take("value", heading, "as " + " and ".join(readings) if readings else "(empty)")
    return _usable([one for _, one, _ in found], table, notes)


def _usable(found: list[Series], table: Columns, notes: Notes) -> list[Series]:
    """The values that can be compared, in series with names of their own."""
    if zeros := sum(int((one.value == 0).sum()) for one in found):
        notes.add(f"{zeros:,} values of 0 are left out, since series are compared by their logarithms.")
    found = [kept for one in found if len(kept := one[(one.value > 0) & (one.weight > 0)])]
    if not found:
        raise InputError("it holds no observation above 0", "Check the column of values", table.file)
    for part in ("group", "variable", "area"):
        differing = Counter(name for name, _ in {(one.name, getattr(one, part)) for one in found})
        found = [
            replace(one, name=f"{one.name}, {getattr(one, part)}") if differing[one.name] > 1 else one
            for one in found
        ]
    return found


def _label(table: Columns, role: str, groups: Sequence[str], names: Names) -> str | None:
    """The column of a role that tells rows apart. One such as `survey` or `stock` may hold values instead."""
    asked = {fold(name) for own in names.values() for name in own}
    found = table.all_named(_LABELS[role][:1]) or table.all_named(_LABELS[role])
    found = [one for one in found if fold(one) not in asked]
    for heading in table.all_named(("survey", "stock")):
        if heading in found and table.numeric(heading) and 2 * len(set(table.texts(heading))) > len(table):
            found.remove(heading)
    if role == "species":
        wanted = asked | set(map(fold, groups))
        holding = [one for one in found if wanted & set(map(fold, set(table.texts(one))))]
        found = holding or [one for one in found if len(set(table.texts(one))) > 1] or found[:1]
    return table.role(role, found)


def _as_rpath_does(table: Columns, rows: pd.DataFrame) -> pd.DataFrame:
    """Scale brings a value to t/km², unless it is negative. Biomass has a Type: index or absolute.

    Rpath keeps catches in a file of their own, so the file's name counts as well.
    """
    scale, kind = str(table.named("scale")), table.named("type")
    table.take("multiplier", scale)
    factor = table.numbers(scale)
    types = np.array([fold(text) for text in table.texts(kind)] if kind else [""] * len(table))
    of_catch, of_biomass = (with_word([table.file.name], some) for some in (_CATCH, _INDEX))
    caught = np.isin(types, _CATCH) | bool((of_catch or not kind) and not of_biomass)
    if kind:
        table.take("type", kind)
    return rows.assign(
        factor=np.where(factor < 0, 1, factor),
        variable=np.where(caught, "catch", "biomass"),
        scale=np.where(caught | ~np.isin(types, ("index", "relative", "", "na")), "absolute", "relative"),
    )


def _offered(table: Columns, labels: Mapping[str, str | None]) -> list[str]:
    """The columns whose headings say that they hold an index or a catch, or else a spawning biomass."""
    if (declared := table.declared("value")) is not None:
        return declared
    other = {*labels.values(), *error_columns(table), *table.all_named(YEAR)}
    other |= {heading for role in table.chosen for heading in table.declared(role) or ()}
    other |= set(with_word(table.headings, ("log", "ln", "id")))
    free = [one for one in table.headings if one not in other]
    known = {*_INDEX, *_CATCH}
    found = [one for one in free if known & {word.rstrip("0123456789") for word in words(one)}]
    found += table.all_named(["obs"])  # beside it, as in Stock Synthesis, `index` numbers the fleets
    found = found or [one for one in free if _variable(one) == "spawning_biomass"]
    return [one for one in found if table.filled(one) and (len(found) == 1 or table.numeric(one))]


def _sure(table: Columns, offered: list[str], group: str) -> list[str]:
    """Several columns are all read only if none could be of something else, or a part of another."""
    own = ("", re.sub(r"\d", "", squeezed(group)))
    foreign = any(
        _subject(re.sub(r"(?<=[a-z]{3})\d+|[ _]\d$", "", one), _PLAIN) not in own for one in offered
    )
    kinds = [_variable(one) for one in offered]
    mixed = kinds.count("catch") > 1 or (kinds.count("biomass") > 1 and {*_VAGUE} & {*map(fold, offered)})
    if len(offered) > 1 and (foreign or mixed):
        cause = "the observations could be " + " or ".join(f"'{one}'" for one in offered)
        raise table.error(cause, f'Name each that is wanted, as in --group "{group}={offered[0]}"')
    return offered


def _sources(
    table: Columns, labels: Mapping[str, str | None], groups: Sequence[str], names: Names, notes: Notes
) -> list[tuple[str, np.ndarray | str]]:
    """Each column of values, with its group or the group of each row. A row that has none gets ""."""
    offered, sources = _offered(table, labels), list[tuple[str, np.ndarray | str]]()
    if label := labels["species"]:
        of_row = _groups_of_rows(table, label, groups, names, notes)
        for group in (one for one in names or dict.fromkeys([*groups, ALL]) if one in of_row):
            columns = [one for name in names.get(group, ()) if (one := _column(table, name))]
            own = np.where(of_row == group, group, "")
            sources += [(heading, own) for heading in columns or _sure(table, offered, group)]
    elif names:
        for group, asked in names.items():
            for name in asked:
                if not (heading := _column(table, name)):
                    raise table.error(f"there is no column '{name}'", suggest(name, table.headings))
                sources.append((heading, group))
    else:
        plain = offered if "value" in table.chosen else table.headings
        sources = [(one, group) for group in groups for one in plain if _subject(one) == squeezed(group)]
        if not sources and len(groups) == 1:
            sources = [(heading, groups[0]) for heading in _sure(table, offered, groups[0])]
    if not sources:
        remedy = (
            f'Name it with --group, such as "{groups[0]}={(offered or table.headings)[-1]}". '
            "Hauls need a latitude and a longitude"
        )
        raise table.error("it is not clear which column holds the observations of which group", remedy)
    return sources


def _column(table: Columns, name: str) -> str | None:
    if name in table.headings:
        return name
    if len(found := table.all_named([name])) > 1:
        raise table.error(f"'{name}' could be '{found[0]}' or '{found[1]}'", "Give the whole heading")
    return next(iter(found), None)


def _groups_of_rows(
    table: Columns, label: str, groups: Sequence[str], names: Names, notes: Notes
) -> np.ndarray:
    texts = table.texts(label)
    held = {fold(text): text for text in texts if text}
    meant: dict[str, str] = {}
    for group, own in (names or {group: [] for group in (*groups, ALL)}).items():
        species = [name for name in own if fold(name) in held or not table.named(name)]
        for name in species:
            if fold(name) not in held:
                raise InputError(f"there is no column or {label} '{name}'", suggest(name, held), table.file)
        meant |= {fold(name): group for name in species or [group]}
    if len(held) == 1 and len(names or groups) == 1:
        meant = dict.fromkeys(held, next(iter(names or groups)))
    if not held.keys() & meant.keys():
        cause = f"no {label} is one of the groups ({', '.join(groups[:12])})"
        remedy = f'Say which is which with --group, such as "{groups[0]}={next(iter(held.values()), "NAME")}"'
        raise InputError(cause, remedy, table.file)
    if others := [text for name, text in held.items() if name not in meant]:
        notes.add(f"Left out, as no group has the name: {', '.join(others[:12])}.")
    return np.array([meant.get(fold(text), "") for text in texts], object)


def _subject(heading: str, plain: Sequence[str] = (*_INDEX, *_CATCH)) -> str:
    return "".join(word for word in units_in(heading).name.split() if word not in plain)


def _variable(heading: str) -> str:
    units = units_in(heading)
    found = next((name for name, said in _VARIABLES.items() if re.fullmatch(said, units.name)), "biomass")
    return "biomass" if found == "catch" and units.per_effort and not units.km2 else found


def _units(table: Columns, heading: str, rows: pd.DataFrame, notes: Notes) -> dict[str, Units]:
    """What each text in the column of units means. One that is empty, or 1, leaves it to the heading."""
    found = {}
    for text, own in rows.groupby("units")["value"]:
        stated = table.with_units(heading) if text in ("", "1", "-") else f"({text})"
        stated, remark = settle_mt(stated, own.max())
        if remark:
            notes.add(f"{table.file.name}, column '{heading}': {remark}")
        found[str(text)] = units_in(stated)
    return found


def _series(table: Columns, heading: str, rows: pd.DataFrame, notes: Notes) -> tuple[Series, str]:
    """A series, and how it was read in words."""
    first, at = rows.iloc[0], int(rows.index[0])
    if len(again := rows.index[rows.duplicated(["year", "month"])]):
        cause = f"{rows.at[again[0], 'year']} is already given for {first['group']}"
        remedy = 'Tell series apart with --column "series=HEADING". Hauls need a latitude and a longitude'
        raise table.error(cause, remedy, int(again[0]), heading)
    meanings = _units(table, heading, rows, notes)
    units = [meanings[text] for text in rows["units"]]
    if len({(bool(one.km2), fold(scale)) for one, scale in zip(units, rows["scale"], strict=True)}) > 1:
        cause = "the scale or the kind of units changes within this series"
        raise table.error(cause, "Tell series apart by a column series", at, heading)

    variable = fold(first["variable"]).replace(" ", "_")
    if variable in ("", "ssb", *_INDEX):
        variable = _variable(variable or heading)
    if variable == "catch" and units[0].per_effort and not units[0].km2:
        variable = "biomass"
    elif variable == "catch" and not first["variable"] and re.fullmatch(_ONLY_LANDED, fold(heading)):
        variable = "landings"
    usual = variable.startswith(_ABSOLUTE) and not with_word([heading], ("cpue", "index"))
    absolute = fold(first["scale"]) == "absolute" if first["scale"] else usual
    is_mass = variable in _ABSOLUTE or variable.endswith("biomass")
    unclear = [
        text or heading
        for text, one in meanings.items()
        if one.counted or set(one.unknown.split()) - {*_PLAIN, *words(first["group"])}
    ]
    if unclear and is_mass and (absolute or len(meanings) > 1):
        cause = f"the units of '{unclear[0]}' are not understood as a mass"
        raise table.error(cause, "State them as t, kt, kg, lb or t/km2", at, heading)

    area = first["area"] or ALL
    label = variable if squeezed(heading) == "value" else heading
    if (stated := units_in(label)).tonnes and stated.name and (stated.km2 or not stated.per_effort):
        label = f"{stated.name} ({'t/km²' if stated.km2 else 't'})"
    parts = [first["group"]] * (fold(first["group"]) not in fold(label)) + [label]
    factors = [1 if unclear and is_mass else one.density or one.tonnes or 1 for one in units]
    series = Series(
        table.file,
        first["series"] or " ".join(parts) + f", {area}" * (area != ALL),
        first["group"],
        variable,
        area,
        absolute,
        bool(units[0].km2),
        rows["year"].to_numpy(),
        rows["month"].to_numpy(),
        rows["value"].to_numpy() * factors,
        rows["cv"].to_numpy(),
        rows["weight"].to_numpy(float),
        or_biomass=variable == "spawning_biomass" and not first["variable"],
    )
    reading = ("" if absolute else "an index of ") + variable.replace("_", " ")
    if is_mass and not unclear and (absolute or units[0].tonnes):
        size = "" if factors[0] == 1 else f"units of {factors[0]:,.10g} "
        reading += f" in {size}{'t/km²' if series.per_area else 't'}"
        reading += "" if units[0].tonnes else ", since no units are stated"
    if series.or_biomass:
        reading += " (of all biomass, if the model has no spawning biomass)"
    return series, reading
