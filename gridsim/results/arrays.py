"""A user's own array on a run's grid, as values on its cells."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from gridsim.core.errors import InputError
from gridsim.core.names import fold
from gridsim.io.export import layer_name
from gridsim.results.stored import StoredRun
from gridsim.results.view import View

_REMEDY = "Work it out from `Result.dataset`, and keep the dims y and x, or zone for boxes"


def on_cells(run: StoredRun, array: Any, place: str) -> xr.DataArray:
    """The array with its places as the last dim, "cell". Cells that it leaves out are NaN."""
    grid = run.domain.grid
    axes: dict[str, Any] = {"y": grid.y, "x": grid.x} if grid else {"zone": list(run.domain.zones)}
    if not isinstance(array, xr.DataArray):
        raise InputError(f"a {type(array).__name__} is not a DataArray", _REMEDY, place=place)
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError("this array holds no numbers", "Give an array of numbers", place=place)
    near: dict[str, Any] = (
        {"method": "nearest", "tolerance": grid.resolution} if grid else {}
    )  # a 1000th cell
    for dim, own in axes.items():
        index = array.indexes.get(dim) if dim in array.dims else None
        if index is None or not index.is_unique or (grid and index.dtype.kind not in "if"):
            raise InputError(f"this array has no dim {dim} with the run's coordinates", _REMEDY, place=place)
        array = array.sortby(dim)
        if (array.indexes[dim].get_indexer(own, **near) >= 0).sum() < len(index):
            raise InputError(f"this array's {dim} is not that of the run's grid", _REMEDY, place=place)
    array = array.astype(float).reindex(axes, **near).transpose(..., *axes)
    if grid is None:
        return array.rename(zone="cell").drop_vars("cell")
    cells = array.isel(y=xr.DataArray(grid.row, dims="cell"), x=xr.DataArray(grid.column, dims="cell"))
    return cells.drop_vars(["y", "x"])


def panels_of(run: StoredRun, cells: xr.DataArray) -> dict[str, np.ndarray]:
    """Values (cell,) for each combination of the other dims' labels, by heading."""
    labels = {}
    for dim in map(str, cells.dims[:-1]):
        stamps = [cells[name].values for name in ("year", "month") if dim == "time" and name in cells.coords]
        texts = [[f"{one:.6g}" if isinstance(one, float) else str(one) for one in cells[dim].values]]
        words = [[f"{one:02}" for one in stamp] for stamp in stamps] or texts
        labels["year" if stamps else dim] = [run.spelt("-".join(one)) for one in zip(*words, strict=True)]
    names = [layer_name(dict(zip(labels, one, strict=True))) for one in product(*labels.values())]
    if len(set(names)) < len(names):
        raise InputError("two of its maps have the same labels", "Give each its own", place="data")
    return dict(zip(names, cells.values.reshape(len(names), -1), strict=True))


def hatched(run: StoredRun, hatch: Any, data: xr.DataArray | None) -> np.ndarray:
    """Flags (cell,), or (panel, cell) where they share other dims with `data`, a result of `on_cells`."""
    cells = on_cells(run, hatch, "hatch").fillna(0)
    if not np.isin(cells, (0, 1)).all():
        raise InputError("this array is not true or false", "Give a test, such as `cv > 0.5`", place="hatch")
    if cells.size == run.domain.size:
        return cells.values.ravel() > 0
    if data is None or not all(
        dim in data.dims and np.array_equal(cells[dim], data[dim]) for dim in cells.dims
    ):
        remedy = "Select one layer of it, or give `data` with the same dims"
        raise InputError(f"its {cells.dims[0]} does not match the maps", remedy, place="hatch")
    return cells.broadcast_like(data).transpose(*data.dims).values.reshape(-1, run.domain.size) > 0


def unsurveyed_panels(view: View, periods: int) -> np.ndarray:
    """Flags (panel, cell): the water where no survey informs the fitted map of each panel's group."""
    edges, cells = view.run.fact("unsurveyed", {}), np.arange(view.run.domain.size)
    groups = [fold(str(picks.get("group"))) for picks in view.picks]
    if not edges.keys() & set(groups):
        cause = "no group of this map has a fitted habitat that says where it was surveyed"
        raise InputError(cause, "Map a run of a scenario that `gridsim fit` wrote", place="--unsurveyed")
    flags = [np.searchsorted(edges.get(group, []), cells, side="right") % 2 == 1 for group in groups]
    return np.repeat(flags, periods, axis=0)
