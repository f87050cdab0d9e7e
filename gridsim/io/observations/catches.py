"""Which column of a table of hauls holds the catch, and that catch per unit of effort."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.io.observations.columns import Columns, squeezed, with_word, words
from gridsim.io.units import area_in, units_in

_RATES = ("cpue", "cpua", "wtcpue", "wgtcpue", "numcpue", "density", "dens")
_COUNTS = ("count", "number", "numbers", "numcpue", "num", "abundance")
_AMOUNTS = ("catch", "weight", "wgt", "wt", *_COUNTS)
_WORDS = (*_RATES, *_AMOUNTS, "value", "biomass")
_NOT_CATCH = ("log", "ln", "cv", "se", "sd", "var", "depth", "id")

_TOW = "(fishing|tow|haul|trawl|set|sampling)"
_EFFORTS = (
    rf"(?!log|ln).*(swept.*area|area.*swept).*|swept|({_TOW}|trawled)area|area(trawled|towed|fished)",
    rf"{_TOW}?effort|(n|no|number)?(of)?hooks",
    rf"{_TOW}?dur(ation)?|(tow|soak)time|(minutes|hours)(fished|towed)",
    rf"{_TOW}(length|dist|distance)|distance(fished|towed)",
)
"""Whole headings of effort, from the best measure of it to the worst."""
_EFFORT_UNITS = r"(in)?((sq)?(km|m|nmi?)2?|ha|hectares?|h|hrs?|hours?|mins?|minutes?)?"


def subject(heading: str) -> str:
    """What is left of a heading without its units and words such as CPUE."""
    return "".join(word for word in words(units_in(heading).name) if word not in (*_WORDS, "total"))


def catch_columns(table: Columns, labels: Sequence[str]) -> list[str]:
    """The columns whose headings and values could be those of catches."""
    others = {*labels, *(heading for kind in _efforts(table) for heading in kind)}
    others |= set(with_word(table.headings, _NOT_CATCH)) | set(table.declared("effort") or ())
    return [
        heading
        for heading in table.headings
        if heading not in others
        and (with_word([heading], _WORDS) or units_in(heading).tonnes or units_in(heading).per_effort)
        and table.numeric(heading)
        and table.filled(heading)
    ]


def best_catch(table: Columns, offered: Sequence[str]) -> str:
    """Biomass before numbers, and densities before amounts. Columns that are as good must agree."""
    filled = [heading for heading in offered if table.filled(heading)] or offered
    first = min(map(_preference, filled))
    best = sorted(heading for heading in filled if _preference(heading) == first)
    if len(set(map(subject, filled))) > 1:
        best = [heading for heading in best if not subject(heading)]
    if not best:
        raise table.ambiguous("catch", filled)
    shares = [values / (np.nansum(values) or 1) for values in map(table.amounts, best)]
    if not all(np.allclose(other, shares[0], rtol=0.02, atol=1e-6, equal_nan=True) for other in shares):
        raise table.ambiguous("catch", best)
    return best[0]


def density(table: Columns, heading: str, notes: Notes) -> tuple[Floats, bool]:
    """A column as catch per unit effort, and whether that is in t/km²."""
    values, stated = table.amounts(heading), table.with_units(heading)
    units = [units_in(stated)] * len(table)
    table.take("catch", heading, f"({stated})" if stated != heading else "")
    bare = not (units[0].tonnes or units[0].counted)
    if bare and (column := table.role("units", table.all_named(["units", "unit"]))):
        texts = table.texts(column)
        each = {text: units_in(text) for text in set(texts[values > 0]) or {""}}
        if len(each) > 1 and not all(one.density and not one.unknown for one in each.values()):
            cause = f"the units of '{heading}' differ between rows: {', '.join(sorted(each))}"
            raise table.error(cause, "Give all in one unit, or in units of mass per area", heading=column)
        units = [each.get(text) or next(iter(each.values())) for text in texts]
    if unclear := next((one.unknown for one in units if one.tonnes and one.unknown), ""):
        notes.warn(f"'{unclear}' in the units of '{heading}' is not understood, so they count as relative.")
        units = [replace(units[0], tonnes=None)]
    rate = units[0].per_effort or is_rate(table, heading)
    efforts = _efforts(table)
    table.pass_over(other for kind in efforts for other in kind)
    if units[0].density:
        return values * np.array([one.density for one in units]), True
    candidates = next(filter(None, efforts), [])
    if rate or not (column := table.role("effort", [other for other in candidates if other != heading])):
        return values, False
    if not (
        units[0].tonnes or units[0].counted or with_word([heading], _AMOUNTS) or "effort" in table.chosen
    ):
        notes.warn(
            f"'{heading}' does not state its units, and is divided by '{column}'. "
            "If it is per unit effort already, give --column effort=none."
        )
    table.pass_over(one for one in table.all_named([f"{column} units"]) if len(set(table.texts(one))) == 1)
    effort, km2 = table.amounts(column), area_in(table.with_units(column))
    values = values / np.where(effort > 0, effort, np.nan)
    return (values * units[0].tonnes / km2, True) if units[0].tonnes and km2 else (values, False)


def is_rate(table: Columns, heading: str) -> bool:
    """Whether a column is per unit of effort already."""
    return units_in(table.with_units(heading)).per_effort or bool(with_word([heading], _RATES))


def gives_density(table: Columns, heading: str) -> bool:
    """Whether a layout's column comes to t/km², as it is or over the area swept."""
    units, efforts = units_in(table.with_units(heading)), table.declared("effort") or []
    swept = [area_in(table.with_units(effort)) for effort in efforts if table.filled(effort)]
    return bool(units.density or (units.tonnes and not units.per_effort and swept and swept[0]))


def _preference(heading: str) -> tuple[bool, ...]:
    units = units_in(heading)
    rate = units.per_effort or bool(with_word([heading], _RATES))
    counted = units.counted or bool(with_word([heading], _COUNTS))
    return counted, not units.density, not rate, not units.per_effort


def _efforts(table: Columns) -> list[list[str]]:
    """The columns of each measure of effort."""
    return [
        [
            heading
            for heading in table.headings
            if re.fullmatch(f"({kind}){_EFFORT_UNITS}", squeezed(heading))
            and not units_in(heading).tonnes
            and not with_word([heading], (*_RATES, "catch", "count", "per", "biomass", "abundance"))
            and table.numeric(heading)
            and table.filled(heading)
        ]
        for kind in _EFFORTS
    ]
