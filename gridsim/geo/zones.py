"""A region's zones in its own equal-area projection."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS
from shapely import Geometry

from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.core.names import listed
from gridsim.geo import shapes
from gridsim.geo.frame import read_frame
from gridsim.geo.inlets import without_inlets
from gridsim.geo.land import land
from gridsim.geo.polygons import read_areas
from gridsim.io.checksums import fingerprint
from gridsim.scenario.region import RegionSettings

_FARTHEST_REACH = 90
"""Degrees from the region's centre. Beyond that the cells of one projection are too misshapen."""


def sea_zones(region: RegionSettings, notes: Notes) -> tuple[dict[str, Geometry], CRS]:
    """The zones by name, less land and inlets if the region asks for that, and their projection."""
    content = fingerprint(region.areas)
    zones, crs, said = _projected(region.areas, content, region.field, region.crs, region.layer)
    for note in said:
        notes.add(note)
    if region.grid is not None:
        zones, crs = _in_frame(region)
    if region.remove_land:
        zones = _without_land(zones, crs, region, notes)
    return without_inlets(zones, region.narrowest_strait) if region.narrowest_strait else dict(zones), crs


@lru_cache(maxsize=4)
def _projected(
    path: Source, content: tuple[str, ...], field: str | None, given_crs: str | None, layer: str | None
) -> tuple[dict[str, Geometry], CRS, Notes]:
    """A run reads its zones to estimate its size and again to build them, and a study many times."""
    notes = Notes()
    areas = read_areas(path, field, given_crs, notes, layer)
    geometries = areas.geometry.to_numpy()
    crs, reach = shapes.centred_projection(geometries, areas.crs)
    if reach >= _FARTHEST_REACH:
        raise InputError(
            "the zones cover more than a hemisphere, which one grid cannot hold",
            "Keep the polygons of one sea or ocean basin",
            path,
        )
    return dict(zip(areas["name"], shapes.reprojected(geometries, areas.crs, crs), strict=True)), crs, notes


def _in_frame(region: RegionSettings) -> tuple[dict[str, Geometry], CRS]:
    """The zones in the projection of `region.grid`."""
    assert region.grid is not None
    frame, crs = read_frame(region.grid, region.resolution)
    areas = read_areas(region.areas, region.field, region.crs, None, region.layer)
    outlines = shapes.reprojected(areas.geometry.to_numpy(), areas.crs, crs)
    if not shapely.box(*shapes.padded(frame.bounds, frame.side / 1000)).covers(outlines).all():
        remedy = "Give a map that covers them, or leave out `region.grid`"
        raise InputError("the zones reach beyond this map", remedy, region.grid)
    return dict(zip(areas["name"], outlines, strict=True)), crs


def _without_land(
    zones: dict[str, Geometry], crs: CRS, region: RegionSettings, notes: Notes
) -> dict[str, Geometry]:
    """The zones less the bundled land. Zones that are all land are left out."""
    drawn = np.array(list(zones.values()), object)
    shore = land(crs, shapes.padded(tuple(shapely.total_bounds(drawn)), 1000))
    wet = {name: shapes.without_slivers(zone.difference(shore)) for name, zone in zones.items()}
    dry = [name for name, zone in wet.items() if zone.is_empty]
    if len(dry) == len(zones):
        raise InputError(
            "the zones lie wholly on land",
            "Check their coordinate system; for a lake, set `region.remove_land = false`",
            region.areas,
        )
    if dry:
        notes.add(f"{region.areas.name}: zones that lie wholly on land were left out: {listed(dry)}.")
    removed = shapely.area(drawn).sum() - shapely.area(list(wet.values())).sum()
    if removed > 1e6:
        notes.add(f"{region.areas.name}: {removed / 1e6:,.0f} km² of land was cut out of the zones.")
    return {name: zone for name, zone in wet.items() if not zone.is_empty}


def without_overlaps(zones: dict[str, Geometry], region: RegionSettings, notes: Notes) -> dict[str, Geometry]:
    """The zones with shared water given to the smaller one, so that a zone inside another survives."""
    names, drawn = list(zones), np.array(list(zones.values()), object)
    rank = np.argsort(np.argsort(shapely.area(drawn).round(), kind="stable"))
    tree = shapely.STRtree(drawn)
    kept, overlaps = dict(zones), {}
    for index, name in enumerate(names):
        for other in tree.query(drawn[index], "intersects"):
            if rank[other] >= rank[index] or (shared := kept[name].intersection(drawn[other])).area == 0:
                continue
            kept[name] = shapes.without_slivers(kept[name].difference(drawn[other]))
            if kept[name].is_empty:
                raise InputError(
                    f"zone {name} is wholly covered by other zones, such as {names[other]}",
                    "Remove one of them, or choose the column that gives them the same name",
                    region.areas,
                )
            if area := shapes.without_slivers(shared).area:
                overlaps[f"{name} and {names[other]}"] = area / 1e6
    if overlaps:
        notes.add(
            f"{region.areas.name}: zones overlap by {sum(overlaps.values()):,.6g} km² in all "
            f"({listed(sorted(overlaps, key=lambda pair: -overlaps[pair]), 4)}). "
            "Shared water belongs to the smaller zone."
        )
    return kept
