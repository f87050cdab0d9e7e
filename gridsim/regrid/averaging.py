"""Average a map over the water of each cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyproj import Transformer

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.io.maps import FITTED, MapFile, open_map
from gridsim.io.netcdf.layout import nominal_doubt
from gridsim.regrid.lattice import least_spacing, sample_points
from gridsim.regrid.pixels import Pixels, as_pixels

_UNDECLARED_FILL = 1e19


@dataclass(frozen=True)
class Window:
    """The part of a map around a domain, summed in blocks of one or more pixels."""

    domain: Domain
    to_file: Transformer
    x: Floats
    y: Floats
    """Block centres, ascending."""
    limits: tuple[float, float, float, float]
    sums: np.ndarray
    """(term, y, x)"""
    spacing: float
    """Between the map's pixels, m."""
    pixels: Pixels

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Flags]:
        """The fractional (row, column) of points in the domain's projection, and which are on the map."""
        west, south, east, north = self.limits
        x, y = self.to_file.transform(x, y)
        if self.pixels.crs.is_geographic:
            x = (x - (west + east) / 2 + 180) % 360 + (west + east) / 2 - 180
        on_map = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        if self.pixels.covers:
            on_map &= self.pixels.covers(x, y)
        places = [np.interp(y, self.y, np.arange(len(self.y))), np.interp(x, self.x, np.arange(len(self.x)))]
        return np.array(places), on_map

    def means(self, total: np.ndarray, count: np.ndarray, *, interpolate: bool) -> Floats:
        """The ratio (cell,) of two of the `sums` over each cell's water; NaN where nothing is counted."""
        from scipy.ndimage import map_coordinates

        sums = np.zeros((2, self.domain.size))
        for x, y, cell in sample_points(self.domain, self.spacing / (2 if interpolate else 8)):
            places, on_map = self.place(x, y)
            for row, values in zip(sums, (total, count), strict=True):
                found = map_coordinates(values, places[:, on_map], order=int(interpolate), mode="nearest")
                row += np.bincount(cell[on_map], found, len(row))
        return np.divide(sums[0], sums[1], out=np.full(self.domain.size, np.nan), where=sums[1] > 1e-6)


def cell_means(source: Source, variable: str | None, domain: Domain, notes: Notes | None = None) -> Floats:
    """A map's mean (cell,) over each cell's water, in its own units; NaN where it has no data.

    `variable` is a NetCDF variable, or a GeoTIFF band's name or number. Pixels are not interpolated.
    """

    def terms(values: Floats) -> list[np.ndarray]:
        valid = np.abs(values) < _UNDECLARED_FILL
        return [np.where(valid, values, 0), valid]

    with open_map(source, variable, partial(_only, source)) as file:
        if (values := cell_for_cell(file, domain)) is not None and not file.description.endswith(FITTED):
            return np.where(np.abs(values) < _UNDECLARED_FILL, values, np.nan)
        window = read_window(file, domain, terms, Notes() if notes is None else notes, np.float64)
    if window is None:
        return np.full(domain.size, np.nan)
    means = window.means(*window.sums, interpolate=False)
    return np.nan_to_num(means, nan=1) if file.description.endswith(FITTED) else means


def cell_for_cell(file: MapFile, domain: Domain) -> Floats | None:
    """The values (cell,) of a map whose pixels are the grid's cells. None for any other map."""
    grid, layout = domain.grid, file.layout
    if grid is None or not layout.has_axes or (len(layout.y), len(layout.x)) != grid.shape:
        return None
    near = partial(np.allclose, rtol=0, atol=grid.resolution)  # a thousandth of a cell, in metres
    if not (near(layout.x, grid.x) and near(layout.y, grid.y) and layout.crs == domain.crs):
        return None
    return file.read(np.arange(grid.shape[0]), np.arange(grid.shape[1]))[grid.row, grid.column]


def yearly_means(source: Source, variable: str | None, domain: Domain) -> dict[str, Any]:
    """The `factors` (year, cell) that go with a map, which are 1 beyond its edge. Empty if it has none.

    With them come their `first` year, their `fade`, and the years of the `surveys` they were fitted to.
    """
    from scipy.sparse import csr_array

    with open_map(source, variable, partial(_only, source)) as file:
        if file.by_year is None:
            return {}
        first, stack, fade = file.yearly()
        about = {"first": first, "fade": fade, "surveys": file.by_year.text("surveys")}

    def terms(pixel: Floats) -> list[np.ndarray]:
        excess = stack.reshape(len(stack), -1)[:, np.nan_to_num(pixel).astype(int)] - 1
        return [np.ones(pixel.shape), *(excess * np.isfinite(pixel))]

    # The pixels' numbers stand in for their values, so that all the years are placed at once.
    numbered = replace(file, read=lambda rows, columns: np.add.outer(rows * stack.shape[-1], 1.0 * columns))
    sums, counts = np.zeros((domain.size, len(stack))), np.zeros(domain.size)
    if window := read_window(numbered, domain, terms, Notes()):
        blocks = (window.sums[1:] / window.sums[0]).reshape(len(stack), -1).T
        for x, y, cell in sample_points(domain, window.spacing / 4):
            places, on_map = window.place(x, y)
            block = np.ravel_multi_index(tuple(np.rint(places).astype(int)), window.sums[0].shape)
            sums += csr_array((1.0 * on_map, (cell, block)), (domain.size, len(blocks))) @ blocks
            counts += np.bincount(cell, minlength=domain.size)
    return about | {"factors": np.maximum(1 + sums.T / np.maximum(counts, 1), 1e-6)}


def _only(source: Source, maps: Mapping[str, str]) -> str:
    if len(maps) > 1:
        raise InputError(f"it holds several maps: {', '.join(maps)}", "Name one with `variable`", source)
    return next(iter(maps))


def read_window(
    file: MapFile,
    domain: Domain,
    terms: Callable[[Floats], Sequence[np.ndarray]],
    notes: Notes,
    dtype: type = np.float32,
) -> Window | None:
    """Sum `terms` of the map's values around the domain, strip by strip. None if the map lies elsewhere."""
    try:
        if doubt := nominal_doubt(file.layout, domain.latitude.max()):
            notes.warn(f"{file.source.name}: {doubt}.")
    except ValueError as error:
        raise InputError(
            str(error), "Add the grid's own geolon and geolat to the file", file.source
        ) from None
    block = least_spacing(domain)
    pixels = as_pixels(file, block / 2, notes)
    to_file = Transformer.from_crs(domain.crs, pixels.crs, always_xy=True)
    x = np.unwrap(pixels.x, period=360) if pixels.crs.is_geographic else pixels.x
    if min(len(x), len(pixels.y)) < 2:
        raise InputError("the map is only one pixel wide", "Give a map of the whole region", file.source)
    steps = np.array([np.abs(np.diff(axis)).max() for axis in (x, pixels.y)])
    west, south, east, north = np.add(domain.water.bounds, [-block, -block, block, block])
    west, south, east, north = to_file.transform_bounds(west, south, east, north, densify_pts=200)
    if pixels.crs.is_geographic:
        if not np.isfinite([west, south, east, north]).all():
            west, south, east, north = -180, -90, 180, 90
        east += 360 * (east < west)
        pixel = steps * 111_000 * [np.cos(np.radians((south + north) / 2)), 1]
        x = np.concatenate([(x - west) % 360 + west + turn for turn in (-360, 0, 360)])
    else:
        pixel = steps * pixels.crs.axis_info[0].unit_conversion_factor
    x, columns = _within(x, west - 4 * steps[0], east + 4 * steps[0])
    y, rows = _within(pixels.y, south - 4 * steps[1], north + 4 * steps[1])
    if not (len(columns) and len(rows)):
        return None
    if len(gaps := np.flatnonzero(np.diff(x) > 3 * steps[0])):  # both ends of a regional map
        longest = max(np.split(np.arange(len(x)), gaps + 1), key=len)
        x, columns = x[longest], columns[longest]
    columns %= len(pixels.x)

    across, down = np.maximum(1, block // pixel).astype(int)
    column_starts, row_starts = np.arange(0, len(x), across), np.arange(0, len(y), down)
    sums: np.ndarray = np.zeros((len(terms(np.empty(0))), len(row_starts), len(column_starts)), dtype)
    runs = np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1)
    blocks = max(1, 1_000_000 // (len(x) * down))
    for first in range(0, len(row_starts), blocks):
        strip = rows[first * down : (first + blocks) * down]
        for total, term in zip(
            sums, terms(np.hstack([pixels.read(strip, run) for run in runs])), strict=True
        ):
            by_row = np.add.reduceat(term, np.arange(0, len(strip), down), dtype=np.float64)
            total[first : first + blocks] = np.add.reduceat(by_row, column_starts, axis=1)
    right, up = 0.501 * steps
    limits = (x[0] - right, y[0] - up, x[-1] + right, y[-1] + up)
    x, y = _block_means(x, column_starts), _block_means(y, row_starts)
    return Window(domain, to_file, x, y, limits, sums, float(pixel.min()), pixels)


def _within(axis: Floats, low: float, high: float) -> tuple[Floats, Ints]:
    """The coordinates between two limits, ascending and without repeats, and their indices."""
    indices = np.flatnonzero((axis >= low) & (axis <= high))
    values, first = np.unique(axis[indices].round(7), return_index=True)
    return values, indices[first]


def _block_means(axis: Floats, starts: Ints) -> Floats:
    return np.add.reduceat(axis, starts) / np.diff(starts, append=len(axis))
