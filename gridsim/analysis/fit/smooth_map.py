"""A smooth map as a Matérn random field on a lattice (Lindgren, Rue and Lindström 2011)."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Domain, Grid
from gridsim.io.maps import FITTED

_MOST_NODES = 6000
_NODES_IN_RANGE = 6
_MARGIN = 2
"""Cells around the grid that a stored map also covers, so that another resolution finds no gap."""


class Lattice:
    """The nodes near some hauls. The field is interpolated between them, and fades to 0 beyond them."""

    def __init__(self, grid: Grid, cell: Ints, reach: float) -> None:
        """`reach`, km, is the range at which the field's correlation has fallen to 0.14."""
        self.reach, self._grid = reach, grid
        self._step = max(1, int(reach / _NODES_IN_RANGE / grid.resolution))
        while (near := self._near(cell)).sum() > _MOST_NODES:
            self._step += 1
        self.size = int(near.sum())
        self._node = np.where(near, np.cumsum(near).reshape(near.shape) - 1, -1)
        rows, columns = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)) for side in near.shape)
        nodes = np.flatnonzero(near)
        laplacian = sparse.csr_array(sparse.kronsum(columns, rows))[nodes][:, nodes]
        decay = 8 * (self._step * grid.resolution / reach) ** 2
        operator = laplacian + decay * sparse.identity(self.size)
        self.root = operator / np.sqrt(4 * np.pi * decay)
        self.precision = sparse.csc_array(operator @ operator / (4 * np.pi * decay))
        """Of a field whose variance is about 1."""

    def _near(self, cell: Ints) -> np.ndarray:
        grid = self._grid
        far = np.ones([(side + 2 * _MARGIN) // self._step + 2 for side in grid.shape], bool)
        far[
            tuple(
                np.rint((axis[cell] + _MARGIN) / self._step).astype(int) for axis in (grid.row, grid.column)
            )
        ] = False
        return distance_transform_edt(far) <= max(0.7 * self.reach / self._step / grid.resolution, 2)

    def unexplained(self, sampled: Ints, cell: Ints) -> Floats:
        """About the share of the field's variance in some cells that the nearest sampled one leaves open."""
        places = np.column_stack([self._grid.row, self._grid.column]) * self._grid.resolution
        distance = KDTree(places[np.unique(sampled)]).query(places[cell])[0]
        return 1 - np.exp(-4 * (distance / self.reach) ** 2)

    def at_cells(self, cell: Ints) -> sparse.csr_array:
        """(place, node): the weights that interpolate the field."""
        return self._at(self._grid.row[cell], self._grid.column[cell])

    def _at(self, row: Ints, column: Ints) -> sparse.csr_array:
        (top, down), (left, right) = (np.divmod(axis + _MARGIN, self._step) for axis in (row, column))
        down, right = down / self._step, right / self._step
        node = np.array([self._node[top + i, left + j] for i in (0, 1) for j in (0, 1)])
        weight = np.array([i * j for i in (1 - down, down) for j in (1 - right, right)])
        kept = (node >= 0) & (weight > 0)
        return sparse.csr_array((weight[kept], (np.nonzero(kept)[1], node[kept])), (len(row), self.size))

    def as_dataset(self, field: Floats, domain: Domain, title: str, also: Floats | float = 1) -> xr.Dataset:
        """exp(field) on the grid's raster, which is 1 away from the hauls, times a factor (cell,)."""
        row, column = raster_places(self._grid)
        logarithm = (self._at(row.ravel(), column.ravel()) @ field).reshape(row.shape)
        logarithm[self._grid.row + _MARGIN, self._grid.column + _MARGIN] += np.log(also)
        return map_dataset(logarithm, domain, title)


def raster_places(grid: Grid) -> tuple[Ints, Ints]:
    """The grid's row and column of each pixel (y, x) of a stored map."""
    row, column = np.meshgrid(*(np.arange(-_MARGIN, side + _MARGIN) for side in grid.shape), indexing="ij")
    return row, column


def on_raster(values: np.ndarray, grid: Grid, elsewhere: float) -> Floats:
    """(..., cell) as (..., y, x) of a stored map. The margin around the water takes its nearest cell's."""
    cell = np.pad(
        np.nan_to_num(grid.to_raster(np.arange(len(grid.row))), nan=-1), _MARGIN, constant_values=-1
    )
    distance, nearest = distance_transform_edt(cell < 0, return_indices=True)
    return np.where(distance <= _MARGIN, values[..., cell[*nearest].astype(int)], elsewhere)


def stored(values: Floats, long_name: str, **more: Any) -> xr.Variable:
    """A variable (y, x) or (year, y, x) of a stored map."""
    about = {"long_name": long_name, "units": "1", "grid_mapping": "crs", **more}
    packing = {"zlib": True, "complevel": 9, "shuffle": False}
    return xr.Variable(("year", "y", "x")[-values.ndim :], values.astype(np.float32), about, packing)


def map_dataset(logarithm: Floats, domain: Domain, title: str) -> xr.Dataset:
    grid = domain.grid
    assert grid is not None
    (row, column), side = raster_places(grid), grid.resolution * 1000
    axes = {"y": grid.top - (row[:, 0] + 0.5) * side, "x": grid.left + (column[0] + 0.5) * side}
    factor = np.exp(logarithm.round(2))  # the hauls could tell no more, and the file compresses
    return xr.Dataset(
        {"habitat": stored(factor, FITTED), "crs": ((), np.int32(0), domain.crs.to_cf())},
        {
            name: (name, values, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
            for name, values in axes.items()
        },
        {"Conventions": "CF-1.8", "title": title},
    )
