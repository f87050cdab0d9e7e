"""Where hauls were made: in decimal degrees, or in degrees and minutes with a hemisphere."""

import re
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.io.observations.columns import Columns, is_missing, squeezed, words


@dataclass(frozen=True)
class Axis:
    role: str
    spellings: str
    hemisphere: str
    """The role of a column that says which side of 0 a position is on."""
    sides: tuple[str, str]
    """The positive side, and the negative."""
    limit: float


LONGITUDE = Axis("longitude", "longitude|long|lon|lng", "east_west", ("east", "west"), 360)
LATITUDE = Axis("latitude", "latitude|lat", "north_south", ("north", "south"), 90)

_START = "shooting|shoot|shot|start|begin|beg|set|1"
_END = "hauling|haul|end|stop|2"
_PLAIN = "decimal|decdeg|dec|dd|d|degrees|degree|deg|in|of|wgs84|tow|middle|mid|north|south|east|west|n|s|e|w"
_PARTS = {
    "minutes": ("m", "min", "mins", "minute", "minutes"),
    "seconds": ("sec", "secs", "second", "seconds"),
}
_ORDINARY_WORDS = ("late", "lats", "lone", "longs", "latin", "slate")
_SIDE = {"hemisphere", "hemi", "hem", "ew", "ns", "eastwest", "northsouth", "quadrant"}
_WRITTEN = re.compile(
    r"(?P<before>[NSEW-]?) ?(?P<degrees>\d+(?:\.\d+)?) ?[°º:]? ?"
    r"(?:(?<=[°º: ])(?P<minutes>[0-5]?\d(?:\.\d+)?) ?['′’:]? ?"
    r"(?:(?<=['′’: ])(?P<seconds>[0-5]?\d(?:\.\d+)?) ?(?:\"|″|′′|'')?)?)? ?(?P<after>[NSEW]?)"
)
_SAME_TOW = 0.25
"""Degrees within which two columns are taken for places on one tow."""


def position_columns(table: Columns, axis: Axis) -> list[str]:
    """The columns that may hold an axis, best first. A haul's end serves only where nothing else does."""
    if (declared := table.declared(axis.role)) is not None:
        return declared[:1]
    other = LATITUDE if axis is LONGITUDE else LONGITUDE
    twins = [_qualifiers(heading, other) for heading in table.headings]
    ranks = {}
    for heading in table.headings:
        said = _qualifiers(heading, axis)
        if said is None or _part(said):
            continue
        if _sides(table, heading, axis) is not None or not table.filled(heading):
            continue
        unknown = not all(re.fullmatch(f"{_START}|{_END}|{_PLAIN}", word) for word in said)
        # "Long rough dab" has no twin "Lat rough dab".
        if unknown and (not table.numeric(heading) or ("long" in words(heading) and said not in twins)):
            continue
        ended = any(re.fullmatch(_END, word) for word in said)
        ranks[heading] = unknown, ended, bool(_parts(table, heading, axis, "minutes"))
    best = [heading for heading, rank in ranks.items() if rank == min(ranks.values())]
    return sorted(best, key=lambda heading: (len(words(heading)), "start" not in words(heading), heading))


def read_position(table: Columns, axis: Axis) -> Floats:
    """Decimal degrees, with NaN where there are none."""
    heading, *others = found = position_columns(table, axis)
    values = _degrees(table, heading, axis)
    for other in others:
        if np.mean(np.abs(_degrees(table, other, axis) - values) > _SAME_TOW) > 0.1:
            raise table.ambiguous(axis.role, found)
    table.take(axis.role, heading)
    negative = np.signbit(values)
    whole = not (values % 1 > 0).any()
    if whole:
        _check_minutes(table, heading, axis)
    for part, size in (("minutes", 60), ("seconds", 3600)):
        if column := table.role(f"{axis.role}_{part}", _parts(table, heading, axis, part) if whole else ()):
            amounts = np.abs(table.numbers(column))
            if (faulty := (amounts > 60) | (values % 1 > 0) & (part == "minutes")).any():
                cause = f"these are not {part} of arc beside whole degrees in '{heading}'"
                remedy = f'Correct them, or give --column "{axis.role}_{part}=none"'
                raise table.error(cause, remedy, int(np.argmax(faulty)), column)
            negative |= table.numbers(column) < 0
            values = np.abs(values) + amounts / size
    if column := table.role(axis.hemisphere, _hemispheres(table, heading, axis)):
        if (sides := _sides(table, column, axis)) is None:
            remedy = "Write " + " or ".join(side[0].upper() for side in axis.sides)
            raise table.error(f"'{column}' does not hold hemispheres", remedy)
        if (clash := negative & (sides > 0) & (values != 0)).any():
            cause = f"'{heading}' is negative, but this says {axis.sides[0]}"
            raise table.error(cause, "Correct one of them", int(np.argmax(clash)), column)
        return np.abs(values) * np.where(negative, -1, sides)
    if {axis.sides[1], axis.sides[1][0]} & set(words(heading)) and not (negative | np.isnan(values)).all():
        table.take(axis.role, heading, f"(as degrees {axis.sides[1]})")
        negative = ~negative
    return np.where(negative, -1, 1) * np.abs(values)


def _check_minutes(table: Columns, heading: str, axis: Axis) -> None:
    """Whole degrees need minutes if the other axis has them."""
    role, twin = f"{axis.role}_minutes", LATITUDE if axis is LONGITUDE else LONGITUDE
    if role in table.chosen or _parts(table, heading, axis, "minutes"):
        return
    for other in position_columns(table, twin)[:1]:
        if _parts(table, other, twin, "minutes") and not (_degrees(table, other, twin) % 1 > 0).any():
            cause = f"'{other}' has minutes, but none were found for '{heading}'"
            raise table.error(cause, f'Name them with --column "{role}=HEADING"')


def _qualifiers(heading: str, axis: Axis) -> list[str] | None:
    """The other words of a heading that names an axis, such as `lat1` or `SHOOTLAT`. Else None."""
    known = f"{_START}|{_END}|{_PLAIN}|{'|'.join(word for part in _PARTS.values() for word in part)}"
    said = words(heading)
    for index, word in enumerate(said):
        joined = rf"({_START}|{_END}|decimal|dec|mid|s|)(?:{axis.spellings})({known}|)"
        found = re.fullmatch(joined, word)
        if found and word not in _ORDINARY_WORDS:
            return [*said[:index], *filter(None, found.groups()), *said[index + 1 :]]
    return None


def _part(said: list[str]) -> str | None:
    """Whether a heading's words are those of minutes or seconds, and not of degrees as well."""
    parts = [part for part, names in _PARTS.items() if set(said) & set(names)]
    return parts[0] if parts and not {"deg", "degrees"} & set(said) else None


def _place(said: list[str]) -> set[str]:
    """The words that tell one of a haul's positions from another."""
    others = {*_SIDE, "dir", "direction", *_PARTS["minutes"], *_PARTS["seconds"]}
    return {word for word in said if word not in others and not re.fullmatch(_PLAIN, word)}


def _parts(table: Columns, heading: str, axis: Axis, part: str) -> list[str]:
    """The columns of minutes, or of seconds, that go with one of degrees. A `min` beside a `max` is none."""
    place = _place(_qualifiers(heading, axis) or [])
    named = {other: said for other in table.headings if (said := _qualifiers(other, axis)) is not None}
    if any("max" in said for said in named.values()):
        return []
    return [other for other, said in named.items() if _part(said) == part and _place(said) == place]


def _hemispheres(table: Columns, heading: str, axis: Axis) -> list[str]:
    """A column of E and W may be the wind's, so its heading must fit as well."""
    place, found = _place(_qualifiers(heading, axis) or []), []
    for other in table.headings:
        said = _qualifiers(other, axis)
        if said is None and (_SIDE & set(words(other)) or squeezed(other) in _SIDE):
            said = words(other)
        if said is not None and _place(said) <= place and _sides(table, other, axis) is not None:
            found.append(other)
    return found


def _sides(table: Columns, heading: str, axis: Axis) -> Floats | None:
    """1 or -1 for each row, and NaN in an empty cell, if a column holds hemispheres such as W or NW."""
    signs: dict[str, int] = {}
    for sign, side in zip((1, -1), axis.sides, strict=True):
        quadrants = [one for one in ("ne", "nw", "se", "sw") if side[0] in one]
        signs |= dict.fromkeys([side, side[0], *quadrants], sign)
    texts = table.texts(heading)
    if not table.filled(heading) or not all(text.lower() in signs or is_missing(text) for text in texts):
        return None
    return np.array([signs.get(text.lower(), np.nan) for text in texts])


def _degrees(table: Columns, heading: str, axis: Axis) -> Floats:
    """Plain numbers, or texts such as 55°15.0'N."""

    def read(text: str) -> float:
        written = _WRITTEN.fullmatch(text.upper().replace(",", "."))
        if not written or re.fullmatch(r"[-\d.,]+", text):
            value = table.number(text)
        else:
            side = written["before"] + written["after"]
            if side not in ("", "-", *(one[0].upper() for one in axis.sides)):
                raise ValueError(f"'{text}' is not a {axis.role}. Check the order of the columns")
            value = float(written["degrees"])
            value += float(written["minutes"] or 0) / 60 + float(written["seconds"] or 0) / 3600
            value *= -1 if side in ("-", "S", "W") else 1
        if value in (-999, -9999):
            return np.nan
        if abs(value) > axis.limit:
            raise ValueError(f"{value:g} is too large. Give decimal degrees, or put the minutes in a column")
        return value

    return table.each(heading, read)
