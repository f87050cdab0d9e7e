"""What a map shows besides its values: land, depth contours, graticule and scale bar, as geometry."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from shapely import Geometry

from gridsim.core.arrays import Flags, Floats, Ints, ratio
from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain, Grid
from gridsim.geo import shapes
from gridsim.geo.shapes import Bounds
from gridsim.io.cache import cached, digest, packed, unpacked

LAND, COAST, SEA, NO_VALUE = "#d8d6d0", "#8b8983", "#ffffff", "#a9afb7"

_DEPTHS = (200, 1000, 100, 50, 3000, 20, 10)
"""Depth contours, m, in order of preference."""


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
    """The surroundings of a domain, in a map's projection, simplified to what a page can show.

    Args:
        projection: A cartopy projection. Default: the domain's own.
        bounds: The frame, in that projection. Default: the whole region.
        on_earth: False leaves out the land and the graticule. It is so where the domain's coordinate
            system is a local one.
        roomy: Whether the land reaches well beyond the region, for a frame that a user may move.
    """

    def __init__(
        self,
        domain: Domain,
        projection: Any = None,
        bounds: Bounds | None = None,
        on_earth: bool = True,
        roomy: bool = False,
    ) -> None:
        self.domain, self._roomy = domain, roomy
        self.on_earth = on_earth and domain.on_earth
        self._projection, self.own = projection, projection is None or projection == domain.crs
        region = shapely.total_bounds([self.project(outline) for outline in domain.outlines])
        self.bounds: Bounds = bounds or _framed(*region)
        if projection is not None:
            world = shapely.box(*np.transpose([projection.x_limits, projection.y_limits]).ravel())
            self.bounds = world.intersection(shapely.box(*self.bounds)).bounds
        self.width, self.height = self.bounds[2] - self.bounds[0], self.bounds[3] - self.bounds[1]
        self._detail = min(max(self.width, self.height), max(region[2:] - region[:2])) / 4000
        self._simplified: dict[tuple[Geometry, float], Geometry] = {}

    @property
    def projection(self) -> Any:
        """The cartopy projection. A domain with no place on Earth has none."""
        from gridsim.plot.projections import own_projection

        if self._projection is None and self.domain.on_earth:
            return own_projection(self.domain.crs)
        return self._projection

    def project(self, geometry: Geometry) -> Geometry:
        """A geometry of the domain, on the map."""
        if self.own:
            return geometry
        from gridsim.plot.projections import projected

        return projected(geometry, self.domain.crs, self.projection)

    def project_points(self, points: Floats) -> Floats:
        if self.own:
            return points
        from gridsim.plot.projections import carried

        return carried(points, self.domain.crs, self.projection)

    @cached_property
    def in_view(self) -> Flags:
        """(cell,): whether each cell is in the frame. All are, where it holds few or the cells are boxes."""
        if self.domain.grid is None:
            return np.ones(self.domain.size, bool)
        x, y = self.project_points(self.squares()[:, 0]).T
        inside = shapely.contains_xy(shapely.box(*self.bounds), x, y)
        return inside | (inside.sum() < 4)

    @cached_property
    def metres(self) -> float | None:
        """The length of the map's unit. None if it varies by over a tenth, which no scale bar can show."""
        if self.own:
            return 1.0
        points = np.column_stack(self.domain.points)[self.in_view]
        moved = [self.project_points(np.add(points, step)) for step in ((0, 0), (100, 0), (0, 100))]
        lengths = 100 / np.linalg.norm(np.subtract(moved[1:], moved[0]), axis=-1)
        return float(np.median(lengths)) if lengths.max() < 1.1 * lengths.min() else None

    def squares(self) -> Floats:
        """The corners (cell, 5, 2) of a grid's cells, in the domain's projection."""
        grid: Grid = self.domain.grid  # type: ignore[assignment]
        corners = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1], [-1, -1]]) * grid.resolution * 500
        return np.column_stack([grid.x[grid.column], grid.y[grid.row]])[:, None] + corners

    def cover(self, cells: Flags) -> Geometry:
        """Where some cells lie on the map."""
        if self.domain.grid is None:
            return self.project(shapely.union_all(np.array(self.domain.outlines, object)[cells]))
        return self.project(shapely.coverage_union_all(shapely.polygons(self.squares()[cells].round(2))))

    def simplified(self, geometry: Geometry, detail: float = 0) -> Geometry:
        """A geometry without the bends smaller than a length, or than any page could show."""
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
        """What stands for the region and its frame in the cache."""
        frame = [None if self.own else self.projection.to_wkt(), self.bounds, self.on_earth, self._roomy]
        return digest(self.domain.crs.to_wkt(), shapely.to_wkb(self.domain.outlines), frame)

    @cached_property
    def water(self) -> Geometry:
        return self._kept("map-water", None, lambda: [self.simplified(self.project(self.domain.water))])[0]

    @cached_property
    def land(self) -> Geometry:
        def make() -> list[Geometry]:
            from gridsim.geo.land import land

            if not self.on_earth:
                return [shapely.Polygon()]
            window = shapes.padded(self.bounds, self.width * (0.5 if self._roomy else 0.01))
            if self.own:
                shore = self.simplified(land(self.domain.crs, window))
            else:
                from gridsim.plot.projections import projected_land

                shore = self.simplified(projected_land(self.projection, window, self.domain.longitude[0]))
            lake = shore.intersection(self.water).area > self.water.area / 2
            return [shore.difference(self.water) if lake else shore]

        return self._kept("map-land", bundled("regions", "world", "land.gpkg"), make)[0]

    def shapes(self, outlines: Sequence[Geometry], detail: float = 0) -> Shapes:
        """What a map of some areas draws, without the bends smaller than a length."""

        def make() -> list[Geometry]:
            simple = [
                self.simplified(one, detail) for one in (self.land, self.water, *map(self.project, outlines))
            ]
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
                lines += _stretches(ring, wet)
        return lines

    def off_coast(self, geometry: Geometry, reach: float) -> list[Floats]:
        """A geometry as lines, without the parts of a winding outline that would blacken the coast."""
        coast, lines = self.land.boundary, []
        winding = geometry if shapely.get_num_coordinates(geometry) > 300 else shapely.Polygon()
        shapely.prepare(coast)
        for ring in rings(shapely.segmentize(winding, 3 * reach)):
            near = shapely.dwithin(coast, shapely.points(ring), reach)
            lines += _stretches(ring, ~(near[1:] & near[:-1]))
        return (
            lines or rings(geometry) or [shapely.get_coordinates(one) for one in shapely.get_parts(geometry)]
        )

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
        long = {depth: [line for line in lines if len(line) > 8] for depth, lines in traced.items()}
        parts = {
            depth: shapely.get_parts(self.project(shapely.MultiLineString(one)))
            for depth, one in long.items()
        }
        return {depth: [shapely.get_coordinates(line) for line in lines] for depth, lines in parts.items()}

    def graticule(
        self, across: float, down: float
    ) -> tuple[list[Floats], dict[float, str], dict[float, str]]:
        """Up to so many meridians and parallels: the lines, and labels by place on the bottom and left."""

        def make() -> dict[str, str]:
            from gridsim.plot.graticule import traced_graticule

            return {"json": json.dumps(traced_graticule(self.projection, self.bounds, across, down))}

        if not self.on_earth:
            return [], {}, {}
        lines, bottom, left = json.loads(
            cached("map-graticule", [self.key, across, down], make)["json"].item()
        )
        return [np.array(line) for line in lines if line], dict(bottom), dict(left)

    def scale_bar(self, share: float = 0.22) -> tuple[float, str]:
        """A round length of up to a share of the map's width, and its label."""
        unit = self.metres or 1.0
        most = self.width * share * unit
        power = 10 ** np.floor(np.log10(most))
        length = float(max(step * power for step in (1, 2, 5) if step * power <= most))
        return length / unit, f"{length / 1000:,g} km"

    def free_corner(self, width: float, height: float, at_top: bool = True) -> Bounds:
        """The place for something of this size in the corner that hides the least of the region."""
        left, bottom, right, top = self.bounds
        corners = [
            (x, y, x + width, y + height)
            for y in (bottom, top - height)[: 1 + at_top]
            for x in (left, right - width)
        ]
        return min(corners, key=lambda corner: self.water.intersection(shapely.box(*corner)).area)


def _stretches(line: Floats, kept: Flags) -> list[Floats]:
    """The unbroken runs of a line's kept segments."""
    ends = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    return [line[first : last + 1] for first, last in ends.reshape(-1, 2)]


def _framed(left: float, bottom: float, right: float, top: float) -> Bounds:
    """A long, thin region gets more of its surroundings, and so room for the labels."""
    longest = max(right - left, top - bottom)
    wide, high = (max(0.04 * longest, (0.5 * longest - side) / 2) for side in (right - left, top - bottom))
    high = max(0.04 * longest, high - 0.05 * longest)
    return left - wide, bottom - high, right + wide, top + high


def rings(geometry: Geometry) -> list[Floats]:
    """A geometry's rings (point, 2), wound so that holes stay empty when they are filled."""
    parts = shapely.orient_polygons(shapes.polygons_of(geometry))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
