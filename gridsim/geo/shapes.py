"""Geometry that stays valid and whole across 180°, the poles and a change of projection."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS, Transformer
from shapely import Geometry
from shapely.affinity import translate

from gridsim.core.arrays import Floats

DEGREES = CRS.from_epsg(4326)
Bounds = tuple[float, float, float, float]

SLIVER = 0.5
"""Width, m, below which a gap or an overlap is an artefact of reprojection."""

_STEP = 0.02
"""Longest edge, in degrees, that is projected as a straight line. It strays by about 0.1 m."""

_METRES_PER_DEGREE = 111_000


def polygons_of(geometry: Geometry | np.ndarray) -> np.ndarray:
    """The single polygons in any geometry, without its points and lines."""
    parts = shapely.get_parts(geometry)
    polygon = int(shapely.GeometryType.POLYGON)
    while (shapely.get_type_id(parts) > polygon).any():
        parts = shapely.get_parts(parts)
    return parts[(shapely.get_type_id(parts) == polygon) & ~shapely.is_empty(parts)]


def joined(parts: np.ndarray | list[Geometry]) -> Geometry:
    """Polygons that do not overlap, as one geometry."""
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def repaired(geometry: Geometry) -> Geometry:
    """A valid polygon or multipolygon. Both lobes of a crossed ring count; touching parts merge."""
    geometry = joined(polygons_of(geometry))
    if geometry.is_valid:
        return geometry
    return joined(polygons_of(shapely.make_valid(geometry, method="structure", keep_collapsed=False)))


def without_slivers(geometry: Geometry) -> Geometry:
    """The polygons of a geometry in metres that are wider on average than `SLIVER`."""
    parts = polygons_of(geometry)
    return joined(parts[2 * shapely.area(parts) > SLIVER * shapely.length(parts)])


def unwrapped(geometry: Geometry) -> Geometry | None:
    """A geometry in degrees whose edges jump the seam of its longitudes, made whole; None if none jumps."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons_of(geometry))]
    continuous = [_continuous(ring) for ring in rings]
    if all(new is old for new, old in zip(continuous, rings, strict=True)):
        return None
    # A shapefile tells holes from shells by their winding, which a jump reverses: go by nesting instead.
    shells = sorted((repaired(shapely.Polygon(ring)) for ring in continuous), key=lambda shell: -shell.area)
    whole = shells[0]
    for shell in shells[1:]:
        if not shell.is_empty:
            shell = translate(shell, 360 * round((shells[0].centroid.x - shell.centroid.x) / 360))
            whole = whole.difference(shell) if whole.covers(shell) else whole.union(shell)
    return whole


def _continuous(ring: Floats) -> Floats:
    steps = np.abs(np.diff(ring[:, 0]))
    if not (steps > 180).any():
        return ring
    longitude = ring[:, 0] + 360 * np.round((np.unwrap(ring[:, 0], period=360) - ring[:, 0]) / 360)
    circles_pole = abs(longitude[-1] - longitude[0]) > 180
    if np.ptp(longitude) == 0:  # a band round the globe
        return ring
    if not circles_pole:
        return np.column_stack([longitude, ring[:, 1]])
    if (steps[steps > 180] == 360).all() and shapely.Polygon(ring).is_valid:  # closed along a parallel
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([np.column_stack([longitude, ring[:, 1]]), [longitude[-1], pole], [longitude[0], pole]])


def gathered(geometries: list[Geometry]) -> list[Geometry]:
    """Geometries in degrees, their parts moved by whole turns to lie together, and so valid across 180°."""
    parts = [polygons_of(geometry) for geometry in geometries]
    west, _, east, _ = shapely.bounds(np.concatenate(parts)).T
    order = np.argsort(west % 360)
    starts = (west % 360)[order]
    ends = starts + (east - west)[order]
    reach = np.maximum(np.maximum.accumulate(ends), ends.max() - 360)
    gaps = np.append(starts[1:], starts[0] + 360) - reach
    first = -180.0 if gaps.max() <= 0 else (starts[(gaps.argmax() + 1) % len(starts)] + 180) % 360 - 180

    def moved(part: Geometry) -> Geometry:
        turns = np.floor((part.bounds[0] - first + 1e-9) / 360)
        return translate(part, -360 * turns) if turns else part

    return [repaired(shapely.MultiPolygon([moved(part) for part in own])) for own in parts]


@lru_cache(16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def transformed(geometries: np.ndarray, source: CRS, target: CRS, decimals: int = 12) -> np.ndarray:
    """The geometries with each vertex, and nothing else, carried to another coordinate system."""
    transformer = _transformer(source, target)

    def carry(points: Floats) -> Floats:
        return np.round(np.column_stack(transformer.transform(points[:, 0], points[:, 1])), decimals)

    return shapely.transform(geometries, carry)


def reprojected(geometries: np.ndarray | list[Geometry], source: CRS, target: CRS) -> list[Geometry]:
    """Valid geometries in `target`, whose edges follow the lines that were straight in `source`."""
    if source == target:
        return list(geometries)
    metres = source.axis_info[0].unit_conversion_factor
    step = _STEP if source.is_geographic else _STEP * _METRES_PER_DEGREE / metres
    # Rounding lets the two sides of a seam meet exactly, so that they merge.
    carried = transformed(
        shapely.segmentize(geometries, step), source, target, 10 if target.is_geographic else 5
    )
    if target.is_geographic:
        return gathered([unwrapped(geometry) or geometry for geometry in carried])
    return [repaired(geometry) for geometry in carried]


def window_in_degrees(crs: CRS, bounds: Bounds, degrees: CRS = DEGREES) -> Bounds:
    """West, south, east and north of a rectangle in `crs`. East exceeds 180 where it crosses that line."""
    west, south, east, north = _transformer(crs, degrees).transform_bounds(*bounds, densify_pts=200)
    if not np.isfinite([west, south, east, north]).all():
        return -180, -90, 180, 90
    return west, south, east + 360 * (east < west), north


def cut_to_window(geometry: Geometry, window: Bounds) -> Geometry:
    """What lies in a window of a geometry in degrees, in the window's range of longitudes."""
    frame = shapely.box(*window)
    parts = polygons_of(geometry)
    pieces = []
    for shift in (-360, 0, 360):
        shifted = translate(frame, -shift)
        near = parts[shapely.intersects(shapely.envelope(parts), shifted)]
        pieces += [translate(piece, shift) for piece in polygons_of(shapely.intersection(near, shifted))]
    return repaired(shapely.MultiPolygon(pieces))


def padded(bounds: Bounds, margin: float) -> Bounds:
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


def centred_projection(geometries: np.ndarray, crs: CRS) -> tuple[CRS, float]:
    """An equal-area projection centred on the geometries, and their farthest reach from it in degrees."""
    if crs.is_geographic:
        geometries = shapely.segmentize(geometries, 1)
    longitude, latitude = np.radians(shapely.get_coordinates(transformed(geometries, crs, DEGREES))).T
    points = np.array(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    x, y, z = middle = points.min(axis=1) + points.max(axis=1)
    reach = np.degrees(np.arccos(np.clip((middle @ points).min() / max(np.linalg.norm(middle), 1e-9), -1, 1)))
    centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(1)
    projection = CRS(f"+proj=laea +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84 +units=m")
    return projection, float(reach)


def true_areas(geometries: np.ndarray, crs: CRS) -> Floats:
    """Areas on the WGS 84 ellipsoid, km², of geometries of any size."""
    if crs.is_geographic:
        equal_area = CRS("+proj=cea +datum=WGS84 +over")
        flat = transformed(
            shapely.segmentize(geometries, _STEP), CRS("+proj=longlat +datum=WGS84 +over"), equal_area
        )
        return shapely.area(flat) / 1e6
    return shapely.area(reprojected(geometries, crs, centred_projection(geometries, crs)[0])) / 1e6
