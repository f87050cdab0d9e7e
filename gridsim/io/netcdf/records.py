"""Read a window of one variable, record by record, from one file or many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.in_memory import Source
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.flags import flagged_bad, quality_flags
from gridsim.io.netcdf.levels import Vertical
from gridsim.io.netcdf.opening import opened
from gridsim.io.netcdf.values import read_part
from gridsim.io.reporter import Reporter

VERSIONS = "expver"
"""ERA5 keeps final and provisional values side by side along this dimension; each time has one of them."""


@dataclass(frozen=True)
class RecordReader:
    """Reads records by their numbers, as (record, level × point)."""

    files: Sequence[Source]
    first_record: Ints
    """Of each file."""
    variable: str
    time_dims: list[str | None]
    vertical: Vertical | None
    window: dict[str, Ints]
    land: Flags | None
    points: int
    reporter: Reporter

    @property
    def size(self) -> int:
        levels = self.vertical and self.vertical.levels
        return self.points * (len(levels.depths) if levels else 1)

    def __call__(self, records: Ints) -> Floats:
        values = np.empty((len(records), self.size))
        file = self.first_record.searchsorted(records, "right") - 1
        layers = len(self.vertical.indices) if self.vertical else 1
        at_once = max(1, 1_000_000 // (layers * self.points))
        for number in np.unique(file):
            chosen = np.flatnonzero(file == number)
            with opened(self.files[number]) as dataset:
                for part in np.split(chosen, range(at_once, len(chosen), at_once)):
                    local = records[part] - self.first_record[number]
                    values[part] = self._read(dataset, self.time_dims[number], local)
        return values

    def _read(self, dataset: Dataset, time_dim: str | None, records: Ints) -> Floats:
        variable = dataset[self.variable]
        wanted = {time_dim or "": records}
        if self.vertical:
            wanted[self.vertical.dim] = self.vertical.indices
        wanted |= self.window
        values = read_part(variable, wanted, valid_range=True)
        if VERSIONS in variable.dimensions and variable.shape[variable.dimensions.index(VERSIONS)] > 1:
            provisional = read_part(variable, wanted | {VERSIONS: np.array([1])}, valid_range=True)[..., 0]
            values = np.where(np.isnan(values), provisional, values)
        for flag in quality_flags(dataset, variable):
            if (bad := flagged_bad(flag, wanted) & np.isfinite(values)).any():
                self.reporter.note(f"values that {flag.name} flags as bad were left out")
                values[bad] = np.nan
        values = values.reshape(len(values), -1, self.points)
        if self.land is not None:
            values[..., self.land] = np.nan
        if self.vertical and self.vertical.blend:
            values = self.vertical.blend(values)
        return values.reshape(len(values), -1)


def signature(
    dataset: Dataset, variable: Variable, window: dict[str, Ints], vertical: Vertical | None
) -> list[object]:
    """The size and the corners of a grid, which must be the same in all the files of a pattern."""
    dims = [*window, *([vertical.dim] if vertical else [])]
    grid: list[object] = [dataset.sizes[dim] if dim in variable.dimensions else 0 for dim in dims]
    for name in sorted(
        {*dims, *variable.text("coordinates").split(), "lon_rho", "lat_rho"} & set(dataset.variables)
    ):
        one = dataset[name]
        if one.ndim and set(one.dimensions) <= set(dims) and one.numeric:
            ends = {dim: np.array([0, dataset.sizes[dim] - 1]) for dim in one.dimensions}
            grid.append(np.nan_to_num(read_part(one, ends)).round(3).tolist())
    return grid
