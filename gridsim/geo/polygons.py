"""Read named areas from a user's polygon file or GeoDataFrame."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely import Geometry

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.names import fold, listed, spelling_in, tidy
from gridsim.geo import shapes
from gridsim.geo.shapes import DEGREES
from gridsim.io.vector import UNREADABLE, parse_system, read_features

_NAME_WORDS = ("name", "zone", "stratum", "strata", "subarea", "region", "navn", "label", "code", "id")
_COUNTER = re.compile(r"(object|o|f|g|ogc_f)?id(_\d+)?|cat|index")
_MEASURE = re.compile(r"km|m2|sq|leng|perim|depth|shape_")
_GIVE_CRS = "Give it with --crs, or `region.crs` in a scenario, such as EPSG:3338"
_HALF_EQUATOR = 20_037_508


def read_areas(
    path: Source | str | gpd.GeoDataFrame | gpd.GeoSeries,
    field: str | None = None,
    crs: str | None = None,
    notes: Notes | None = None,
    layer: str | None = None,
) -> gpd.GeoDataFrame:
    """Valid polygons with the columns `name` and `geometry`, one row for each name, in the file's order.

    They keep the file's coordinate system. Longitudes are made continuous, so they pass 180 where the
    areas do. Areas may overlap. What had to be assumed or mended is added to `notes`.
    """
    path = polygon_source(path)
    said = Notes()
    features = read_features(path, layer)
    geometries = np.array([shapes.joined(shapes.polygons_of(one)) for one in features.geometry], object)
    present = ~shapely.is_empty(geometries)
    if not present.any():
        kinds = ", ".join(sorted(set(features.geom_type.dropna()))) or "no features"
        raise InputError(f"it holds no polygons ({kinds})", "Draw the areas as polygons", path)
    if not present.all():
        said.add(f"{(~present).sum()} of {len(present)} features are not polygons and were left out.")
    names = _names(features[present].drop(columns=features.geometry.name), field, path, said)
    system = _coordinate_system(features.crs, crs, geometries[present], path, said)
    whole, system = _made_whole(names, geometries[present], system, path, said)

    by_name: dict[str, list[Geometry]] = {}
    for name, geometry in zip(names, whole, strict=True):
        by_name.setdefault(name, []).append(geometry)
    if repeated := [name for name, parts in by_name.items() if len(parts) > 1]:
        said.add(f"features that share a name were joined into one area: {listed(repeated)}.")
    merged = {
        name: parts[0] if len(parts) == 1 else shapely.union_all(parts) for name, parts in by_name.items()
    }
    if flat := [name for name, geometry in merged.items() if geometry.area == 0]:
        raise InputError(f"no area is enclosed by {listed(flat)}", "Redraw or remove the polygon", path)
    if notes is not None:
        for text in said:
            notes.add(f"{path.name}: {text}")
    return gpd.GeoDataFrame({"name": list(merged)}, geometry=list(merged.values()), crs=system)


def polygon_source(areas: Any, key: str = "areas") -> Source:
    """Polygons as a caller gave them under an argument: a file's name, a GeoDataFrame or a GeoSeries."""
    if isinstance(areas, str | os.PathLike):
        return Path(areas)
    if isinstance(areas, gpd.GeoDataFrame | gpd.GeoSeries):
        return InMemory(areas, key)
    if isinstance(areas, InMemory):
        return areas
    remedy = "Give a GeoDataFrame, or the name of a polygon file"
    raise InputError(f"a {type(areas).__name__} cannot be used here", remedy, place=key)


def name_column(path: Source, layer: str | None, notes: Notes) -> str | None:
    """The column by which `read_areas` names the areas when it is given none."""
    table = read_features(path, layer).drop(columns="geometry")
    said = Notes()
    field = _likely_field(table, _columns(table), said)
    for text in said:
        notes.add(f"{path.name}: {text}")
    return field


def project(areas: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    """The areas, valid and without a seam at 180°, in another coordinate system."""
    geometries = shapes.reprojected(areas.geometry.to_numpy(), areas.crs, CRS(crs))
    return gpd.GeoDataFrame(areas.drop(columns=areas.geometry.name), geometry=geometries, crs=crs)


def _columns(table: pd.DataFrame) -> dict[str, list[str]]:
    return {_text(column): [_text(value) for value in table[column]] for column in table.columns}


def _names(table: pd.DataFrame, field: str | None, path: Source, said: Notes) -> list[str]:
    columns = _columns(table)
    if field is not None:
        match = spelling_in(columns, _text(field))
        if match is None:
            raise InputError(f"there is no column '{field}'", suggest(field, columns), path)
        field = match
    elif (field := _likely_field(table, columns, said)) is None:
        said.add("no column names the areas, so they are numbered from 1.")
        return [str(number + 1) for number in table.index]
    names = [name or f"unnamed {row + 1}" for row, name in zip(table.index, columns[field], strict=True)]
    if blank := columns[field].count(""):
        said.add(
            f"{field} is empty for {blank} of the features; each is called 'unnamed' and its row number."
        )
    if any(name.casefold() == "all" for name in names):
        said.add("'all' stands for the whole region in summaries, so that area is called 'all (area)'.")
    spelling = {"all": "all (area)"}  # tables ignore letter case, so names must not differ by it alone
    return [spelling.setdefault(fold(name), name) for name in names]


def _likely_field(table: pd.DataFrame, columns: dict[str, list[str]], said: Notes) -> str | None:
    """The column most like a name, of those that tell all the features apart if any does.

    Measurements are passed over. A count of the rows yields only to a column that says it names zones.
    """
    ranks = {}
    for (column, values), (_, stored) in zip(columns.items(), table.items(), strict=True):
        key = column.casefold()
        numeric = pd.api.types.is_numeric_dtype(stored)
        word = next((rank for rank, word in enumerate(_NAME_WORDS) if word in key), len(_NAME_WORDS))
        measured = numeric and (
            any("." in value for value in values) or (word == len(_NAME_WORDS) and _MEASURE.search(key))
        )
        distinct = len(set(map(fold, values)))
        if not any(values) or (key != "name" and (measured or distinct == 1 < len(values))):
            continue
        merges, counter = distinct < len(values), bool(numeric and _COUNTER.fullmatch(key))
        standing = (1 if word <= _NAME_WORDS.index("subarea") else 3) if merges else 2 if counter else 0
        numbering = numeric and key.endswith("id") and word >= _NAME_WORDS.index("id")
        decimals = any(re.fullmatch(r"-?\d+\.\d+", value) for value in values) and word == len(_NAME_WORDS)
        ranks[column] = (key != "name", standing, decimals, numbering, word, numeric)
    field = min(ranks, key=lambda column: ranks[column], default=None)
    if field and field.casefold() != "name" and len(ranks) > 1:
        said.add(
            f"the areas are named by the column {field}. Choose another with --field, or `region.field` in "
            f"a scenario: {listed(column for column in ranks if column != field)}."
        )
    return field


def _text(value: Any) -> str:
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = str(value)
    for code_page in ("latin-1", "cp1252"):  # UTF-8 in a shapefile that does not declare it
        with suppress(UnicodeError):
            text = text.encode(code_page).decode("utf-8")
            break
    else:
        with suppress(UnicodeError):  # Windows text taken for Latin-1
            text = text.encode("latin-1").decode("cp1252")
    return tidy(text)


def _coordinate_system(
    stored: CRS | None, given: str | None, geometries: np.ndarray, path: Source, said: Notes
) -> CRS:
    west, south, east, north = shapely.total_bounds(geometries)
    extent = f"x runs from {west:.7g} to {east:.7g} and y from {south:.7g} to {north:.7g}"
    like_degrees = max(-west, east) <= 720 and max(-south, north) <= 90.001
    if given is None and stored is not None and stored.equals(UNREADABLE) and not like_degrees:
        cause = f"its coordinate system cannot be read or contradicts itself, and {extent}"
        raise InputError(cause, _GIVE_CRS, path)
    if stored is not None and (stored.name.startswith("Undefined") or stored.is_engineering):
        stored = None
    if given is not None:
        if (system := parse_system(given)) is None:
            raise InputError(f"'{given}' is not a coordinate system", "Write it like EPSG:4326", path)
        if stored is not None and not system.equals(stored, ignore_axis_order=True):
            said.add(f"read as {given}, as asked, although the file says {stored.name}.")
    elif stored is not None:
        system = stored
    elif like_degrees:
        system = DEGREES
        said.add(
            f"no coordinate system is stated; longitude and latitude (WGS 84) were assumed, as {extent}."
        )
    else:
        raise InputError(
            f"no coordinate system is stated, and these are not degrees: {extent}", _GIVE_CRS, path
        )

    system = system.to_2d()
    if system.is_geographic and not like_degrees:
        swapped = max(-west, east) <= 90 and max(-south, north) <= 360
        remedy = (
            "Swap the coordinates: longitude comes first" if swapped else f"The system is wrong. {_GIVE_CRS}"
        )
        raise InputError(f"the coordinates should be degrees ({system.name}), but {extent}", remedy, path)
    if system.is_projected and like_degrees and system.axis_info[0].unit_conversion_factor < 10:
        raise InputError(
            f"the coordinates should be in {system.name}, but look like degrees: {extent}",
            "If they are degrees, give --crs EPSG:4326, or `region.crs` in a scenario",
            path,
        )
    with suppress(ProjError):
        places = shapely.get_coordinates(shapes.transformed(geometries, system, DEGREES))
        if (system.is_geographic or system.is_projected) and np.isfinite(places).all():
            return system
    raise InputError(f"in {system.name} the polygons are not on the Earth: {extent}", _GIVE_CRS, path)


def _made_whole(
    names: list[str], geometries: np.ndarray, system: CRS, path: Source, said: Notes
) -> tuple[list[Geometry], CRS]:
    if _needs_plain_degrees(geometries, system):
        geometries, system = shapes.transformed(geometries, system, DEGREES), DEGREES
    whole, drawn = list(geometries), list(geometries)
    if system.is_geographic:
        whole = [shapely.transform(geometry, _snapped_to_seam) for geometry in geometries]
        whole = [_with_bands(one, name, path, said) for name, one in zip(names, whole, strict=True)]
        mended = {row: one for row, geometry in enumerate(whole) if (one := shapes.unwrapped(geometry))}
        for row, geometry in mended.items():
            whole[row] = drawn[row] = geometry
        if mended:
            crossing = listed(names[row] for row in mended)
            said.add(
                f"edges that span over 180° of longitude were taken the short way round in {crossing}. "
                "If the long way is meant, add points along them."
            )
    if crossed := [name for name, one in zip(names, drawn, strict=True) if not one.is_valid]:
        said.add(f"outlines that cross or touch themselves were mended in {listed(crossed)}.")
    return shapes.gathered(whole) if system.is_geographic else [shapes.repaired(one) for one in whole], system


def _with_bands(geometry: Geometry, name: str, path: Source, said: Notes) -> Geometry:
    """A geometry in degrees, with points added to edges that run nearly round the globe and are meant to.

    Such an edge could also be a short one across the seam. It is not, if that would leave a mere sliver.
    """
    parts = shapes.polygons_of(geometry)
    for index, part in enumerate(parts):
        longitude, latitude = shapely.get_coordinates(part.exterior).T
        steps = np.diff(longitude)
        jumps = np.flatnonzero((abs(steps) > 180) & (abs(steps) != 360))
        if not len(jumps) or not shapely.Polygon(part.exterior).is_valid:
            continue
        if len(jumps) % 2:  # read the short way it would circle a pole, which has no sides along meridians
            band = all(steps[jump - 1] == steps[(jump + 1) % len(steps)] == 0 for jump in jumps)
        else:
            width, height = np.ptp(np.unwrap(longitude, period=360)), np.ptp(latitude)
            band = width < min(0.25, height / 4)
            if not band and width < min(1.01, height / 2):
                raise InputError(
                    f"{name} could be a strip {width:g}° wide, or a band round the rest of the globe",
                    "For a strip, let its longitudes run on, as from 179.5 to 180.5; "
                    "for a band, add points along its long edges",
                    path,
                )
        if band:
            said.add(f"{name} was read as it is drawn, over {np.ptp(longitude):g}° of longitude.")
            parts[index] = shapely.segmentize(part, 90)
            geometry = shapes.joined(parts)
    return geometry


def _needs_plain_degrees(geometries: np.ndarray, system: CRS) -> bool:
    """Whether angles are not degrees from Greenwich, or an edge jumps across a world map."""
    unit = system.axis_info[0].unit_conversion_factor
    if system.is_geographic:
        meridian = system.prime_meridian
        return not np.isclose(unit, np.radians(1)) or bool(meridian and meridian.longitude)
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapes.polygons_of(geometries)), return_index=True
    )
    return bool((np.abs(np.diff(points[:, 0]))[np.diff(ring) == 0] * unit > _HALF_EQUATOR).any())


def _snapped_to_seam(points: Floats) -> Floats:
    """GIS tools split polygons at 179.9999° and the like, which would leave a wall in the sea."""
    longitude = points[:, 0].copy()
    for end in (longitude.min(), longitude.max()):
        if abs(abs(end) - 180) < 1.1e-3:
            longitude[abs(longitude - end) < 1e-9] = np.copysign(180, end)
    return np.column_stack([longitude, np.clip(points[:, 1], -90, 90)])
