"""The exact part of each raster cell that polygons cover."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy.sparse import csr_array
from shapely import Geometry

from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Grid
from gridsim.geo.shapes import Bounds

_ROUNDING = 1e-6
"""The part of a cell below which a cover is rounding: exactextract works in single precision."""


@dataclass(frozen=True)
class Raster:
    """A frame of square cells, in metres. A cell's number is row × columns + column."""

    left: float
    top: float
    side: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, bounds: Bounds, side: float) -> Self:
        """The smallest frame whose lines are at multiples of `side`, so that finer grids nest in coarser."""
        left, bottom = (int(np.floor(edge / side)) for edge in bounds[:2])
        right, top = (int(np.ceil(edge / side)) for edge in bounds[2:])
        return cls(left * side, top * side, side, (top - bottom, right - left))

    @classmethod
    def of(cls, grid: Grid) -> Self:
        return cls(grid.left, grid.top, grid.resolution * 1000, grid.shape)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def bounds(self) -> Bounds:
        height, width = (count * self.side for count in self.shape)
        return self.left, self.top - height, self.left + width, self.top

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        row, column = np.divmod(cells, self.shape[1])
        return self.left + (column + 0.5) * self.side, self.top - (row + 0.5) * self.side

    def clip(self, geometry: Geometry, cells: Ints) -> np.ndarray:
        """The geometry's part in each cell. Halving the set of cells keeps every overlay small."""
        x, y = self.centres(cells)
        half = self.side / 2
        parts = np.empty(len(cells), object)
        pending = [(geometry, np.arange(len(cells)))] if len(cells) else []
        while pending:
            part, which = pending.pop()
            xs, ys = x[which], y[which]
            if len(which) <= 6 or shapely.get_num_coordinates(part) < 100:
                parts[which] = shapely.intersection(
                    part, shapely.box(xs - half, ys - half, xs + half, ys + half)
                )
                continue
            # The margin keeps the cut off the cells' own sides, where it could leave stray lines.
            frame = shapely.box(
                xs.min() - 1.01 * half, ys.min() - 1.01 * half, xs.max() + 1.01 * half, ys.max() + 1.01 * half
            )
            part = shapely.intersection(part, frame)
            order = np.argsort(xs if np.ptp(xs) > np.ptp(ys) else ys, kind="stable")
            pending += [(part, side) for side in np.array_split(which[order], 2)]
        return parts


def coverage(raster: Raster, geometries: Sequence[Geometry]) -> csr_array:
    """(geometry, raster cell): the part of the cell that each valid geometry covers."""
    from exactextract import exact_extract
    from exactextract.feature import JSONFeature, JSONFeatureSource
    from exactextract.raster import NumPyRasterSource

    class Polygon(JSONFeature):
        """Hands its geometry over as WKB, which is far quicker than GeoJSON."""

        def geometry(self) -> bytes:
            return self.feature["geometry"].wkb

    class Polygons(JSONFeatureSource):
        def __iter__(self) -> Iterator[Polygon]:
            return (Polygon({"geometry": one}) for one in self.src)

    present = [index for index, geometry in enumerate(geometries) if not geometry.is_empty]
    cells = [np.empty(0, np.int64)] * len(geometries)
    parts = [np.empty(0)] * len(geometries)
    if present:
        frame = NumPyRasterSource(np.zeros(raster.shape, np.int8), *raster.bounds)
        features = Polygons([geometries[index] for index in present])
        found = exact_extract(frame, features, ["cell_id", "coverage"])
        for index, feature in zip(present, found, strict=True):
            part = np.asarray(feature["properties"]["coverage"], np.float64)
            real = part > _ROUNDING * min(1, part.sum())
            cells[index] = np.asarray(feature["properties"]["cell_id"], np.int64)[real]
            parts[index] = part[real]
    starts = np.cumsum([0, *map(len, cells)])
    return csr_array(
        (np.concatenate(parts), np.concatenate(cells), starts), shape=(len(geometries), raster.size)
    )


def on_cells(cover: csr_array, cells: Ints) -> csr_array:
    """The columns of a `coverage` for an ascending list of raster cells."""
    entries = cover.tocoo()
    place = np.minimum(np.searchsorted(cells, entries.col), len(cells) - 1)
    kept = cells[place] == entries.col
    return csr_array(
        (entries.data[kept], (entries.row[kept], place[kept])), shape=(cover.shape[0], len(cells))
    )


def scaled(matrix: csr_array, divisor: Floats) -> csr_array:
    """The matrix with each column divided by its divisor."""
    return csr_array(
        (matrix.data / divisor[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape
    )
