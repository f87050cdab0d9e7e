"""Measured depths, from a table of hauls or from one of positions and depths alone."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import Source
from gridsim.io.observations.columns import Columns, is_missing, words
from gridsim.io.observations.haul_layouts import HAUL_LAYOUTS, HAUL_ROLES
from gridsim.io.observations.positions import LATITUDE, LONGITUDE, position_columns, read_position

DEEPEST = 11_500
"""m. No sea is deeper."""

_METRES = {
    "": 1,
    "m": 1,
    "metres": 1,
    "meters": 1,
    "fm": 1.8288,
    "fathoms": 1.8288,
    "ft": 0.3048,
    "feet": 0.3048,
}
_NAMES = ("bottom depth", "bot depth", "water depth", "depth", "sounding", "elevation")
_HEADINGS = [f"{name} {unit}".strip() for name in _NAMES for unit in _METRES]
_KEY = "region.sounding_columns."


class Soundings(NamedTuple):
    longitude: Floats
    latitude: Floats
    depth: Floats
    """m, positive."""


def read_soundings(source: Source, columns: Mapping[str, str], notes: Notes) -> Soundings:
    """Rows that repeat a position and depth, as a haul's species do, count once."""
    for role in columns:
        if role not in HAUL_ROLES:
            raise InputError(f"there is no role '{role}'", suggest(role, HAUL_ROLES), key=_KEY + role)
    try:
        table = Columns(source, notes, columns, HAUL_LAYOUTS, (*_HEADINGS, *columns.values()))
        table.drop_invalid(notes)
        for axis in (LONGITUDE, LATITUDE):
            if not position_columns(table, axis):
                raise _no_column(table, axis.role)
        rows = np.array(
            [read_position(table, LONGITUDE), read_position(table, LATITUDE), _depths(table, notes)]
        )
    except InputError as error:
        error.remedy = error.remedy.replace('--column "', f'--set "{_KEY}').replace("--column", _KEY[:-1])
        raise
    known = np.isfinite(rows).all(axis=0)
    if not known.any():
        raise table.error("no row has both a position and a depth", "Fill them in")
    if not known.all():
        notes.add(f"{(~known).sum():,} of {len(known):,} rows of {source.name} lack a position or a depth.")
    return Soundings(*np.unique(rows[:, known], axis=1))


def _no_column(table: Columns, role: str) -> InputError:
    return table.error(f"there is no column of {role}", f'Name it with --column "{role}=HEADING"')


def _depths(table: Columns, notes: Notes) -> Floats:
    """NaN for 0 and for codes such as -999. All may be written as elevations, but not some."""
    if not (heading := table.role("depth", list(filter(table.filled, table.all_named(_HEADINGS)))[:1])):
        raise _no_column(table, "depth")
    values = table.each(heading, lambda text: np.nan if is_missing(text) else table.number(text))
    up = "elevation" in words(heading) or (values < 0).sum() > (values > 0).sum()
    depth = values * _METRES.get(words(heading)[-1], 1) * (-1 if up else 1)
    if (wrong := depth < 0).any():
        sea = "negative" if up else "positive"
        cause = f"{values[wrong][0]:g} has the wrong sign, or lies on land: the sea is {sea} in this column"
        remedy = f"Correct or remove each such row (there are {wrong.sum():,})"
        raise table.error(cause, remedy, int(wrong.argmax()), heading)
    if (wrong := (depth > DEEPEST) | (abs(values) == 9999)).any():
        cause = f"{values[wrong][0]:g} is not a depth of the sea"
        raise table.error(cause, "Give metres, or leave the cell empty", int(wrong.argmax()), heading)
    if up and "elevation" not in words(heading):
        notes.warn(
            f"'{heading}' in {table.file.name} is negative, so its sign was reversed: depths are positive."
        )
    return np.where(depth > 0, depth, np.nan)
