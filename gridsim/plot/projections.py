"""The cartopy projection of a map, and geometry carried into it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
from matplotlib.path import Path as Outline
from pyproj import CRS
from shapely import Geometry
from shapely.affinity import translate

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError
from gridsim.geo import shapes
from gridsim.geo.land import land
from gridsim.geo.shapes import DEGREES, Bounds

_STEP = 10_000
"""The longest edge, m, that is projected as a straight line."""
_REACH = 8e6
"""How far, m, a map may reach from its region."""


@lru_cache(maxsize=8)
def own_projection(crs: CRS) -> ccrs.Projection:
    """A domain's coordinate system, for cartopy."""
    return _bounded(crs, (-_REACH, -_REACH, _REACH, _REACH))


def _bounded(crs: CRS, bounds: Bounds) -> ccrs.Projection:
    """Cartopy's own bounds, from the corners of a system's area of use, may cut the region or be absent."""
    projection = ccrs.Projection(crs)
    projection.bounds = (*bounds[::2], *bounds[1::2])
    projection.threshold = (bounds[2] - bounds[0]) / 1e4
    return projection


def find_frame(domain: Domain, given: Any, extent: Any) -> tuple[ccrs.Projection | None, Bounds | None]:
    """The projection and the bounds in it that a user asks for. None stands for the domain's own."""
    window = None if extent is None else _window(domain, extent)
    projection = None if given is None else _projection(domain, given, window)
    return projection, frame_in(domain, projection, extent)


def widen(axes: Any, domain: Domain) -> None:
    """Cartopy ends the world of an EPSG code at the corners of its area of use, which may cut the region."""
    if axes.projection.area_of_use and axes.projection.is_projected:
        axes.projection = _projection(domain, axes.projection, None)
        axes.set_boundary(Outline(axes.projection.boundary.coords), axes.transData)


def frame_in(domain: Domain, projection: ccrs.Projection | None, extent: Any) -> Bounds | None:
    """The smallest bounds that hold an extent in degrees."""
    if extent is None:
        return None
    window = _window(domain, extent)
    return (window if projection is None else projected(window, domain.crs, projection)).bounds


def _window(domain: Domain, extent: Sequence[float]) -> Geometry:
    """West, south, east and north as a polygon in the domain's projection."""
    around = shapes.window_in_degrees(domain.crs, domain.water.bounds)
    example = " ".join(f"{one - 360 * (one > 180):.1f}" for one in around)
    remedy = f"Give west, south, east and north in degrees. The region is about {example}"
    try:
        west, south, east, north = map(float, extent)
    except (TypeError, ValueError):
        raise InputError("an extent is four numbers", remedy, place="--extent") from None
    east += 360 if east < west else 0
    if not (-360 <= west < east <= west + 180 <= 540 and -90 <= south < north <= 90):
        cause = "these are not the sides, in order, of a map up to 180° wide"
        raise InputError(cause, remedy, place="--extent")
    box = shapely.segmentize(shapely.box(west, south, east, north), (east - west + north - south) / 200)
    window = shapes.transformed(box, DEGREES, domain.crs)
    if not np.abs(shapely.bounds(window)).max() < _REACH or not shapely.intersects(window, domain.water):
        raise InputError("this extent misses the region, or reaches too far beyond", remedy, place="--extent")
    return window


def _projection(domain: Domain, given: Any, window: Geometry | None) -> ccrs.Projection:
    from gridsim.io.vector import parse_system

    remedy = "Give a map projection for this region, such as EPSG:3338 for Alaska"
    crs = given if isinstance(given, ccrs.Projection) else parse_system(given)
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(f"'{given}' is not a map projection", remedy, place="--projection")
    if area := crs.area_of_use:
        near = (domain.longitude - area.west + 10) % 360 < (area.east - area.west - 1e-9) % 360 + 20
        if not (near & (area.south - 10 < domain.latitude) & (domain.latitude < area.north + 10)).any():
            raise InputError(f"{crs.name} is for another part of the world", remedy, place="--projection")
    if crs.is_geographic:
        crs = ccrs.PlateCarree()
    shown = domain.water.convex_hull if window is None else window
    ring = shapely.get_coordinates(shapely.segmentize(shown.buffer(shown.length / 40), _STEP))
    points = carried(ring, domain.crs, ccrs.Projection(crs))
    if np.isfinite(points).all() and _torn(ring, points):  # its edge, such as 180°, is in view
        middle = round(centre_longitude(own_projection(domain.crs), ring))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that PROJ's parameters say less than WKT
            crs = ccrs.PlateCarree(middle) if crs.is_geographic else CRS(crs.to_dict() | {"lon_0": middle})
        points = carried(ring, domain.crs, ccrs.Projection(crs))
    if _torn(ring, points):
        raise InputError("this projection cannot show the region whole", remedy, place="--projection")
    if isinstance(crs, ccrs.Projection) and not crs.area_of_use:
        return crs
    return _bounded(crs, shapes.padded((*points.min(axis=0), *points.max(axis=0)), np.ptp(points, 0).max()))


def centre_longitude(projection: ccrs.Projection, points: Floats) -> float:
    return float(ccrs.PlateCarree().transform_point(*np.mean(points, axis=0), projection)[0])


def carried(points: Floats, crs: CRS, target: ccrs.Projection) -> Floats:
    """Points (..., 2) of a domain in another projection."""
    x, y = points.reshape(-1, 2).T
    return target.transform_points(own_projection(crs), x, y)[:, :2].reshape(points.shape)


def _torn(before: Floats, after: Floats) -> bool:
    """Whether a line crosses the edge of the projection that it was carried into."""
    old, new = (np.hypot(*np.diff(points, axis=0).T) for points in (before, after))
    stretch = new[old > 1e-6] / old[old > 1e-6]
    return not np.isfinite(after).all() or (len(stretch) > 0 and stretch.max() > 50 * np.median(stretch))


def projected(geometry: Geometry, crs: CRS, target: ccrs.Projection) -> Geometry:
    """A domain's geometry in another projection."""
    return _projected(shapely.segmentize(geometry, _STEP), own_projection(crs), target)


def _projected(geometry: Geometry, source: ccrs.Projection, target: ccrs.Projection) -> Geometry:
    """Cutting a geometry at the edge of a projection is slow, and so is done only at need."""
    moved = shapely.transform(geometry, lambda points: target.transform_points(source, *points.T)[:, :2])
    if _torn(shapely.get_coordinates(geometry), shapely.get_coordinates(moved)):
        moved = target.project_geometry(geometry, source)
    return shapes.repaired(moved) if geometry.area else moved


def projected_land(target: ccrs.Projection, bounds: Bounds, middle: float) -> Geometry:
    """The bundled land within some bounds of a projection, around a longitude."""
    source = ccrs.PlateCarree(middle)
    x, y = np.meshgrid(np.linspace(*bounds[::2], 60), np.linspace(*bounds[1::2], 60))
    points = source.transform_points(target, x.ravel(), y.ravel())[:, :2]
    west, south, east, north = shapely.multipoints(points[np.isfinite(points).all(axis=1)]).bounds
    if east - west > 300:
        west, south, east, north = -179.99, max(south - 5, -89), 179.99, min(north + 5, 89)
    shore = land(DEGREES, (west + middle, max(south, -89), east + middle, min(north, 89)))
    shore = shapes.repaired(translate(shore, -middle).simplify((east - west) / 2e4, preserve_topology=False))
    return _projected(shapely.segmentize(shore, 0.5), source, target)
