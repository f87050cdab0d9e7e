"""A user's polygons, lines and named points, to draw over a map."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from gridsim.core.bundled import bundled_area_sets
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.core.table_spec import Column, TableSpec
from gridsim.geo import shapes
from gridsim.plot.basemap import Basemap

PLACES = TableSpec(
    "Named points on a map.",
    (),
    (
        Column("name", "The label.", kind="text", default=""),
        Column("longitude", "East is positive.", minimum=-180, maximum=360),
        Column("latitude", "North is positive.", minimum=-90, maximum=90),
    ),
    skips_text=True,
    skips_numbers=True,
)


@dataclass(frozen=True)
class Overlay:
    geometries: tuple[Geometry, ...]
    """In the domain's projection."""
    names: tuple[str, ...]
    key: str = ""
    """What the map's key calls it. Only closures are in the key."""


def read_overlay(given: Any, basemap: Basemap) -> Overlay:
    """A bundled set of areas, a GIS file, a GeoDataFrame, or a table of `PLACES`."""
    from gridsim.geo.polygons import polygon_source

    if isinstance(given, str) and not Path(given).is_file():
        given = bundled_area_sets().get(given.casefold(), given)
    source = polygon_source(given, "overlay")
    try:
        names, geometries = _read(source.expanduser() if isinstance(source, Path) else source, basemap)
    except InputError as error:
        if not any(key in str(error) for key in ("region.crs", "region.layer")):
            raise
        remedy = "Save the overlay as a file of one layer, with its true coordinate system"
        raise InputError(error.cause, remedy, source) from None
    kept = [index for index, one in enumerate(geometries) if np.isfinite(one.bounds).all()]
    if not any(basemap.project(geometries[index]).intersects(shapely.box(*basemap.bounds)) for index in kept):
        remedy = "Check its coordinate system, that west is negative, and that longitude comes first"
        raise InputError("nothing in this overlay lies on the map", remedy, source)
    return Overlay(tuple(geometries[index] for index in kept), tuple(names[index] for index in kept))


def _read(source: Source, basemap: Basemap) -> tuple[list[str], list[Geometry]]:
    from gridsim.geo.overlay import _near as near
    from gridsim.geo.polygons import _coordinate_system, _text, name_column, read_areas
    from gridsim.io.tables import read_table
    from gridsim.io.vector import read_features

    domain = basemap.domain
    if isinstance(source, Path) and source.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        table = read_table(source, PLACES)
        points = shapely.points(table["longitude"], table["latitude"])
        return list(map(str, table["name"])), list(shapes.transformed(points, shapes.DEGREES, domain.crs))
    features, field = read_features(source), name_column(source, None, Notes())
    names, geometries = [], []
    if (shapely.get_dimensions(features.geometry) == 2).any():
        areas = read_areas(source, field)
        names, geometries = [name if field else "" for name in areas["name"]], near(areas, domain)
    others = features[np.isin(shapely.get_dimensions(features.geometry), (0, 1)) & ~features.is_empty]
    if len(others):
        found = others.geometry.to_numpy()
        crs = _coordinate_system(features.crs, None, found, source, Notes())
        if crs.is_geographic:  # so that a line across 180° takes the short way
            middle = domain.longitude[0]
            found = shapely.transform(found, lambda at: at - ((at[:, :1] - middle) / 360).round() * (360, 0))
        dense = shapely.segmentize(found, 0.1 if crs.is_geographic else 10_000)
        geometries += list(shapes.transformed(dense, crs, domain.crs))
        names += [_text(name) for name in others[field]] if field else [""] * len(others)
    return names, geometries
