"""The cells that a model runs in: a raster's wet cells, or one box for each zone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats, Ints

if TYPE_CHECKING:
    from pyproj import CRS
    from scipy.sparse import csr_array
    from shapely import Geometry

NOWHERE = "No place on Earth"
"""The name of a projection that only stands in for the unknown one of a map."""


@dataclass(frozen=True)
class Grid:
    """Square cells in an equal-area projection. Row 0 is at the top; wet cells are numbered row by row."""

    resolution: float
    """Side of a cell, km."""
    left: float
    top: float
    """The raster's upper left corner in the projection, m."""
    shape: tuple[int, int]
    row: Ints
    column: Ints
    """Where each wet cell lies in the raster."""
    open_right: Floats
    open_below: Floats
    """The wet share (0 to 1) of each wet cell's face with the next column, and with the next row.

    It is 0 where that neighbour is dry, or where land lies along the face.
    """

    @property
    def x(self) -> Floats:
        """Centres of the columns, m."""
        return self.left + (np.arange(self.shape[1]) + 0.5) * self.resolution * 1000

    @property
    def y(self) -> Floats:
        """Centres of the rows, m, descending."""
        return self.top - (np.arange(self.shape[0]) + 0.5) * self.resolution * 1000

    @property
    def cells(self) -> Ints:
        """Where each wet cell lies in the flattened raster."""
        return self.row * self.shape[1] + self.column

    def to_raster(self, values: np.ndarray) -> np.ndarray:
        """Values (..., cell) as rasters (..., y, x) with NaN in the dry cells."""
        raster = np.full((*values.shape[:-1], *self.shape), np.nan, np.result_type(values, np.float32))
        raster[..., self.row, self.column] = values
        return raster


@dataclass(frozen=True)
class Domain:
    """Cells with a wet area, a depth and a share in each zone."""

    zones: tuple[str, ...]
    outlines: tuple[Geometry, ...]
    """The zones' polygons in `crs`: valid, and not overlapping."""
    crs: CRS
    """An equal-area projection in metres, centred on the region."""
    area: Floats
    """Wet area of each cell, km²."""
    depth: Floats
    """Mean depth of each cell's water, m, positive."""
    longitude: Floats
    latitude: Floats
    """A point that stands for each cell's water, degrees; longitudes are from -180 to 180."""
    share: csr_array
    """(zone, cell): the part of each cell's wet area that lies in each zone. Columns sum to 1."""
    nominal_area: Floats
    """The area, km², that a zone's tabulated tonnes and head counts refer to.

    It is the published area where `region.nominal_areas` gives one, and else the polygon's. A box has
    this area; a grid carries the densities that follow from it on the polygons' true areas.
    """
    grid: Grid | None = None
    """None when the cells are boxes; cell i is then zone i."""

    @property
    def size(self) -> int:
        return len(self.area)

    @property
    def on_earth(self) -> bool:
        return not (self.crs.is_engineering or self.crs.name == NOWHERE)

    @cached_property
    def zone_area(self) -> Floats:
        """Wet area of each zone's cells, km²."""
        return self.share @ self.area

    @cached_property
    def water(self) -> Geometry:
        """All the zones as one geometry in `crs`."""
        from shapely import union_all

        return union_all(self.outlines)

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """`longitude` and `latitude` as x and y in `crs`."""
        from pyproj import Proj

        return Proj(self.crs)(self.longitude, self.latitude)

    @cached_property
    def grid_angle(self) -> Floats:
        """The angle (cell,), in radians anticlockwise, from the grid's y axis to true north."""
        from pyproj import Proj

        return np.radians(Proj(self.crs).get_factors(self.longitude, self.latitude).meridian_convergence)

    def to_grid_axes(self, east: Floats | float, north: Floats | float) -> tuple[Floats, Floats]:
        """Eastward and northward components (..., cell) as components along x and y (up the map)."""
        cosine, sine = np.cos(self.grid_angle), np.sin(self.grid_angle)
        return east * cosine - north * sine, east * sine + north * cosine

    def zone_totals(self, density: Floats) -> Floats:
        """Densities (..., cell) summed over each zone's area, giving (..., zone)."""
        amounts = (density * self.area).reshape(-1, self.size)
        return (self.share @ amounts.T).T.reshape(*density.shape[:-1], -1)

    def on_cells(self, by_zone: Floats) -> Floats:
        """Values (..., zone) as values (..., cell). A cell shared by zones gets their blend."""
        cells = by_zone.reshape(-1, len(self.zones)) @ self.share
        return np.ascontiguousarray(cells).reshape(*by_zone.shape[:-1], self.size)

    def spread(self, density: Floats, weight: Floats) -> Floats:
        """Lay the zones' mean densities (layer, zone) out in proportion to positive weights (layer, cell).

        A cell shared by zones has one density, which blurs the contrast between them. Each zone's level
        is therefore refitted (iterative proportional fitting) until its cells return its mean. Where
        cells are too coarse for that, the level stays within a factor of 4 and the regional total is kept.
        """
        if self.grid is None:
            return density.copy()
        target = density * self.zone_area
        first = target / self.zone_totals(weight)
        mixing = [((self.share * w) @ (self.share * self.area).T).toarray() for w in weight[:, None]]
        level = first
        for _ in range(300):
            totals = np.einsum("lab,lb->la", mixing, level)
            ratio = np.divide(target, totals, out=np.ones_like(target), where=totals > 0)
            if np.allclose(ratio, 1, rtol=1e-13, atol=0):
                break
            level = np.clip(level * ratio, first / 4, first * 4)
        cells = self.on_cells(level) * weight
        total = (cells * self.area).sum(axis=1)
        return cells * np.divide(target.sum(axis=1), total, out=np.ones_like(total), where=total > 0)[:, None]

    def tightened(self, cells: Floats, density: Floats) -> Floats:
        """A result of `spread`, corrected where a narrow zone has not got its mean.

        That happens when its neighbours' fish gather in the cells that it shares with them. Here a cell's
        factor is the geometric mean of its zones', with which Newton's method can thin those cells.
        """
        cells = cells.copy()
        for layer, target in zip(cells, density * self.zone_area, strict=True):
            share, wanted = self.share[np.flatnonzero(target > 0)], target[target > 0]
            first, logs, least = layer.copy(), np.zeros(len(wanted)), np.inf
            for _ in range(50):
                trial = first * np.exp(logs @ share)
                totals = share @ (trial * self.area)
                if (miss := np.abs(error := np.log(wanted / totals)).max(initial=0)) < least:
                    least, layer[:] = miss, trial
                if miss < 1e-10:
                    break
                slopes = ((share * (trial * self.area)) @ share.T).toarray() / totals[:, None]
                logs = np.clip(logs + np.linalg.lstsq(slopes, error, rcond=1e-8)[0].clip(-1, 1), -5, 5)
            layer *= wanted.sum() / max(layer @ self.area, 1e-300)
        return cells

    def describe(self, cell: int) -> str:
        """Where a cell is, in words for a message."""
        zone = self.zones[int(self.share[:, [cell]].toarray().argmax())]
        if self.grid is None:
            return f"zone {zone}"
        if not self.on_earth:
            return f"zone {zone}, row {self.grid.row[cell] + 1}, column {self.grid.column[cell] + 1}"
        return f"zone {zone}, latitude {self.latitude[cell]:.2f}, longitude {self.longitude[cell]:.2f}"
