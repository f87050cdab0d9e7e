"""What a map shows besides its values: land, depth contours, graticule and scale bar, as geometry."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer
from scipy.sparse import csr_array
from shapely import Geometry

from gridsim.core.arrays import Floats, Ints, ratio
from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain, Grid
from gridsim.geo import shapes
from gridsim.geo.shapes import Bounds
from gridsim.io.cache import cached, digest, packed, unpacked

LAND, COAST, SEA, NO_VALUE = "#d8d6d0", "#8b8983", "#ffffff", "#a9afb7"

_DEPTHS = (200, 1000, 100, 50, 3000, 20, 10)
"""Depth contours, m, in order of preference."""
_DEGREE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)


@dataclass(frozen=True)
class Blocks:
    """A grid's cells gathered into squares, for a picture with fewer pixels than the grid has cells."""

    cells_across: int
    shape: tuple[int, int]
    extent: tuple[float, float, float, float]
    """Left, right, bottom and top, m."""
    place: Ints
    """Where each wet block lies in the flattened raster."""
    weights: csr_array
    """(block, cell): wet area."""

    @classmethod
    def of(cls, domain: Domain, across: int) -> Blocks:
        grid: Grid = domain.grid  # type: ignore[assignment]
        rows, columns = (-(-side // across) for side in grid.shape)
        place, block = np.unique(grid.row // across * columns + grid.column // across, return_inverse=True)
        side = grid.resolution * 1000 * across
        extent = (grid.left, grid.left + columns * side, grid.top - rows * side, grid.top)
        return cls(
            across, (rows, columns), extent, place, csr_array((domain.area, (block, np.arange(domain.size))))
        )

    def means(self, values: np.ndarray) -> np.ndarray:
        """Values (cell,) as values (block,)."""
        if self.cells_across == 1:
            return values
        known = np.isfinite(values)
        return ratio(self.weights @ np.where(known, values, 0), self.weights @ known)

    def raster(self, values: np.ndarray) -> np.ndarray:
        """Values (cell,) as a raster of blocks, with NaN where it is dry."""
        raster = np.full(self.shape, np.nan, np.float32)
        raster.ravel()[self.place] = self.means(values)
        return raster


@dataclass(frozen=True)
class Shapes:
    land: Geometry
    water: Geometry
    outlines: tuple[Geometry, ...]
    borders: list[Floats]


class Basemap:
    """The surroundings of a domain, in its projection, simplified to what a page can show."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        left, bottom, right, top = shapely.total_bounds(domain.outlines)
        longest = max(right - left, top - bottom)
        # A long, thin region gets more of its surroundings, and so room for the labels.
        wide, high = (
            max(0.04 * longest, (0.5 * longest - side) / 2) for side in (right - left, top - bottom)
        )
        high = max(0.04 * longest, high - 0.05 * longest)
        self.bounds: Bounds = (left - wide, bottom - high, right + wide, top + high)
        self.width, self.height = right - left + 2 * wide, top - bottom + 2 * high
        self._detail = longest / 4000
        self.covers: dict[tuple[int, int], Any] = {}
        """These surroundings as rendered, by size in pixels."""
        self._simplified: dict[tuple[Geometry, float], Geometry] = {}

    def simplified(self, geometry: Geometry, detail: float = 0) -> Geometry:
        """A geometry without the bends smaller than a number of metres, or than any page could show."""
        key = (geometry, round(max(detail, self._detail), 3))
        if key not in self._simplified:
            self._simplified[key] = (
                shapes.repaired(shapely.simplify(*key, preserve_topology=False)) or geometry
            )
        return self._simplified[key]

    def _kept(self, kind: str, inputs: Any, make: Callable[[], Iterable[Geometry]]) -> list[Geometry]:
        """Geometries that are slow to make, from the cache if this region has been drawn before."""
        entry = cached(kind, [self.key, inputs], lambda: {"wkb": packed([one.wkb for one in make()])})
        return [shapely.from_wkb(one) for one in unpacked(entry["wkb"])]

    @cached_property
    def key(self) -> str:
        """What stands for the region in the cache."""
        return digest(self.domain.crs.to_wkt(), shapely.to_wkb(self.domain.outlines))

    @cached_property
    def water(self) -> Geometry:
        return self._kept("map-water", None, lambda: [self.simplified(self.domain.water)])[0]

    @cached_property
    def land(self) -> Geometry:
        def make() -> list[Geometry]:
            from gridsim.geo.land import land

            shore = self.simplified(land(self.domain.crs, shapes.padded(self.bounds, self.width / 100)))
            lake = shore.intersection(self.water).area > self.water.area / 2
            return [shore.difference(self.water) if lake else shore]

        return self._kept("map-land", bundled("regions", "world", "land.gpkg"), make)[0]

    def shapes(self, outlines: Sequence[Geometry], detail: float = 0) -> Shapes:
        """What a map of some areas draws, without the bends smaller than a number of metres."""

        def make() -> list[Geometry]:
            simple = [self.simplified(one, detail) for one in (self.land, self.water, *outlines)]
            return [shapely.MultiLineString(self.borders(simple[2:])), *simple]

        inputs = [[one.wkb for one in (self.land, *outlines)], detail]
        borders, land, water, *areas = self._kept("map-shapes", inputs, make)
        lines = [shapely.get_coordinates(line) for line in shapely.get_parts(borders)]
        return Shapes(land, water, tuple(areas), lines)

    def borders(self, outlines: Sequence[Geometry]) -> list[Floats]:
        """The parts of the outlines that have water on both sides, as lines (point, 2)."""
        shapely.prepare(self.water)
        reach = 3 * self._detail * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
        lines = []
        for outline in outlines:
            for ring in rings(shapely.segmentize(outline, 12 * self._detail)):
                around = ((ring[1:] + ring[:-1]) / 2)[:, None] + reach
                wet = shapely.contains_xy(self.water, around[..., 0], around[..., 1]).all(axis=1)
                ends = np.flatnonzero(np.diff(wet, prepend=False, append=False))
                lines += [ring[first : last + 1] for first, last in ends.reshape(-1, 2)]
        return lines

    @cached_property
    def contours(self) -> dict[int, list[Floats]]:
        """Lines (point, 2) by depth. Boxes have none."""
        from contourpy import contour_generator

        grid = self.domain.grid
        if grid is None or min(grid.shape) < 3:
            return {}
        blocks = Blocks.of(self.domain, -(-max(grid.shape) // 500))
        left, right, bottom, top = blocks.extent
        x = np.linspace(left, right, 2 * blocks.shape[1] + 1)[1::2]
        y = np.linspace(top, bottom, 2 * blocks.shape[0] + 1)[1::2]
        if min(blocks.shape) < 2:
            return {}
        tracer = contour_generator(x, y, np.ma.masked_invalid(blocks.raster(self.domain.depth)))
        shallow, deep = np.percentile(self.domain.depth, [8, 92])
        depths = sorted([depth for depth in _DEPTHS if shallow < depth < deep][:2])
        traced = {depth: [np.asarray(line) for line in tracer.lines(depth)] for depth in depths}
        return {depth: [line for line in lines if len(line) > 8] for depth, lines in traced.items()}

    @cached_property
    def _in_degrees(self) -> tuple[Bounds, Callable[..., Any]]:
        """The map's window in degrees, and the function that projects them."""
        project = Transformer.from_crs(shapes.DEGREES, self.domain.crs, always_xy=True).transform
        return shapes.window_in_degrees(self.domain.crs, self.bounds), project

    def graticule(
        self, across: float, down: float
    ) -> tuple[list[Floats], dict[float, str], dict[float, str]]:
        """Up to so many meridians and parallels: the lines, and labels by place on the bottom and left."""
        (west, south, east, north), project = self._in_degrees
        left, bottom, right, top = self.bounds
        edges = shapely.linestrings([[(left, bottom), (right, bottom)], [(left, bottom), (left, top)]])
        lines: list[Floats] = []
        labels: tuple[dict[float, str], dict[float, str]] = ({}, {})
        for axis, (low, high, most) in enumerate([(west, east, across), (south, north, down)]):
            step = next((step for step in _DEGREE_STEPS if (high - low) / step <= most), 90)
            for angle in np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step:
                along = np.linspace(*((south, north), (west, east))[axis], 120)
                fixed = np.full(120, angle)
                line = np.column_stack(project(along, fixed) if axis else project(fixed, along))
                if len(line := line[np.isfinite(line).all(axis=1)]) > 1:
                    lines.append(line)
                    for point in shapely.get_coordinates(shapely.LineString(line).intersection(edges[axis])):
                        labels[axis][point[axis]] = _degrees(angle, axis)
        return lines, *labels

    def scale_bar(self, share: float = 0.22) -> tuple[float, str]:
        """A round length, m, of up to a share of the map's width, and its label."""
        power = 10 ** np.floor(np.log10(self.width * share))
        length = float(max(step * power for step in (1, 2, 5) if step * power <= self.width * share))
        return length, f"{length / 1000:,g} km"

    def free_corner(self, width: float, height: float, at_top: bool = True) -> Bounds:
        """The place for something of this size, m, in the corner that hides the least of the region."""
        left, bottom, right, top = self.bounds
        corners = [
            (x, y, x + width, y + height)
            for y in (bottom, top - height)[: 1 + at_top]
            for x in (left, right - width)
        ]
        return min(corners, key=lambda corner: self.water.intersection(shapely.box(*corner)).area)


def _degrees(angle: float, axis: int) -> str:
    angle = round(angle if axis else (angle + 180) % 360 - 180, 6)
    return f"{abs(angle):g}°" + ("" if angle in (0, -180) else ("WE", "SN")[axis][int(angle > 0)])


def rings(geometry: Geometry) -> list[Floats]:
    """A geometry's rings (point, 2), wound so that holes stay empty when they are filled."""
    parts = shapely.orient_polygons(shapes.polygons_of(geometry))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
