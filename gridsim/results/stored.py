"""Read result.nc back: its declarations, its domain, and its values on the wet cells."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import shapely
from pyproj import CRS
from scipy.sparse import csr_array

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain, Grid
from gridsim.core.errors import InputError
from gridsim.core.vocabulary import FISHING_MORTALITY, Output
from gridsim.results.aggregate import Sums, aggregate
from gridsim.results.file import ResultFile
from gridsim.results.netcdf import BLOCK

if TYPE_CHECKING:
    import xarray as xr

_CELL_DIMS = ("y", "x", "zone")
_KEPT_BYTES = 96 * 2**20

Unpacked = Callable[[str, int, tuple[int, ...]], np.ndarray]
"""Another source of what `StoredRun.read` gives."""


class _RecentRecords:
    """The records read last, since summaries, layers and maps read the same ones."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, int], np.ndarray] = {}
        self._bytes = 0

    def get(self, name: str, record: int) -> np.ndarray | None:
        return self._values.get((name, record))

    def keep(self, name: str, record: int, values: np.ndarray) -> None:
        if values.size <= BLOCK:
            values.flags.writeable = False
            self._values[name, record] = values
            self._bytes += values.nbytes
        while self._bytes > _KEPT_BYTES:
            self._bytes -= self._values.pop(next(iter(self._values))).nbytes


class StoredRun:
    """A finished run. Values are read from the file when they are asked for.

    If the records come from `unpacked`, all else is read at once, and the file is left free for `packing`.
    """

    draws: Sequence[tuple[str, ...]] = ((),)
    """What tells its members apart. A run is an ensemble of one."""

    def __init__(self, path: Path | str, unpacked: Unpacked | None = None) -> None:
        path = Path(path).expanduser()
        self.file = path if path.is_file() else path / "result.nc"
        self._source = ResultFile(self.file)
        self._unpacked, self._recent = unpacked, _RecentRecords()
        self._variables = self._source.variables
        self._labels: dict[str, list[str]] = {}
        self.attrs, self.area_arrays = self._source.attrs, self._source.area_arrays
        self.title: str = self.attrs["title"]
        self.name = self.file.absolute().parent.name
        self.outputs = self._declared("output")
        self.forcing = self._declared("forcing")
        self.summarised = dict(self.outputs)
        """The outputs, with fishing mortality worked out from the catch where the model gives none."""
        # Where only some outputs were stored, the model may have had an F of its own, with another meaning.
        if "variables" not in self.fact("settings")["output"]:
            self.summarised.setdefault(FISHING_MORTALITY.name, FISHING_MORTALITY)
        self.monthly = "month" in self._variables
        self.year = self.values("year")
        self.month = self.values("month") if self.monthly else np.zeros_like(self.year)
        """The year and month of each record. The month of a yearly record is 0."""
        self.years: list[int] = np.unique(self.year).tolist()
        if unpacked:
            self._source.close(keep=self._variables.keys() - self.outputs.keys() - self.forcing.keys())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file. Its values cannot be read afterwards."""
        self._source.close()
        self._unpacked, self._recent = None, _RecentRecords()

    @property
    def closed(self) -> bool:
        return self._source.closed

    @property
    def dataset(self) -> xr.Dataset:
        return self._source.dataset

    def values(self, name: str) -> np.ndarray:
        """A whole variable, as it lies in the file."""
        return self._source.read(name)

    def fact(self, name: str, default: Any = None) -> Any:
        """What the run stored under a name, such as "settings" or "notes". Older results lack some."""
        text = self.attrs.get(f"gridsim_{name}")
        return default if text is None else json.loads(text)

    @property
    def warnings(self) -> list[str]:
        return self.fact("warnings", [])

    @property
    def notes(self) -> list[str]:
        """The notes that are not warnings."""
        return [note for note in self.fact("notes") if note not in self.warnings]

    def describe(self) -> list[str]:
        """The years, the cells, the area and the software, in words."""
        domain = self.domain
        cells = f"cells of {domain.grid.resolution:g} km" if domain.grid else "boxes"
        span = "–".join(dict.fromkeys(map(str, (self.years[0], self.years[-1]))))
        source = self.attrs["source"]
        return [span, f"{domain.size:,} {cells}", f"{domain.area.sum():,.0f} km²", source]

    def labels(self, dim: str) -> list[str]:
        if dim not in self._labels:
            values = self.values(dim)
            self._labels[dim] = [f"{one:.10g}" if isinstance(one, float) else str(one) for one in values]
        return self._labels[dim]

    @cached_property
    def spellings(self) -> dict[str, str]:
        return self.fact("spellings", {})

    def spelt(self, label: str) -> str:
        """A label with the capitals that the user gave it, such as "English sole"."""
        return self.spellings.get(label, label)

    def records(self, first: int, last: int | None = None) -> list[int]:
        """The records of a year, or of the years from the first to the last."""
        return np.flatnonzero((self.year >= first) & (self.year <= (last or first))).tolist()

    def read(self, name: str, record: int, layer: tuple[int, ...] = ()) -> np.ndarray:
        """One record (*dims, cell) as stored. `layer` picks along the leading dims."""
        if self._unpacked:
            return self._unpacked(name, record, layer)
        if (values := self._recent.get(name, record)) is None:
            if math.prod(self._variables[name].shape[1:]) > BLOCK:
                return self._read(name, record, layer)
            self._recent.keep(name, record, values := self._read(name, record, ()))
        return values[layer]

    def _read(self, name: str, record: int, layer: tuple[int, ...]) -> np.ndarray:
        variable = self._variables[name]
        if variable.dims[-1] != "x":
            return self._source.read(name, (record, *layer))
        shape = variable.shape[1 + len(layer) :]
        if len(shape) > 2 and np.prod(shape) > BLOCK:
            values = np.empty((*shape[:-2], len(self._wet)), np.float32)
            for index in range(shape[0]):
                values[index] = self._read(name, record, (*layer, index))
            return values
        return self._source.read(name, (record, *layer)).reshape(*shape[:-2], -1).take(self._wet, axis=-1)

    def sums(
        self,
        output: Output,
        records: Sequence[int],
        layer: tuple[int, ...] = (),
        areas: csr_array | None = None,
        per_area: bool = False,
    ) -> Sums:
        """An output gathered over some records, and over areas if they are given. See `aggregate`."""
        return self._gathered(self.read, output, records, layer, areas, per_area)

    def member_sums(self, *arguments: Any, **options: Any) -> Sums:
        """The `sums` of each member, along a new first dim."""
        total, weight = self.sums(*arguments, **options)
        return Sums(total[None], None if weight is None else weight[None])

    def _gathered(
        self,
        read: Unpacked,
        output: Output,
        records: Sequence[int],
        layer: tuple[int, ...],
        areas: csr_array | None,
        per_area: bool,
    ) -> Sums:
        years = len(set(self.year[list(records)]))
        output = self.summarised.get(output.name, output)  # it may have come from another run
        if output is FISHING_MORTALITY:
            catch, biomass = (
                self.sums(self.outputs[name], records, layer, areas) for name in ("catch", "biomass")
            )
            return Sums(catch.total * years * (12 if self.monthly else 1), biomass.total * len(records))

        def weight(record: int) -> np.ndarray | None:
            name = output.weight
            return read(name, record, layer[: len(self.outputs[name].dims)]) if name else None

        pairs = ((read(output.name, record, layer), weight(record)) for record in records)
        return aggregate(output, pairs, areas, years=years, per_area=per_area)

    def mean(self, output: Output, records: Sequence[int], layer: tuple[int, ...] = ()) -> Floats:
        """A level's mean over some records, or an amount's sum over them in the average year."""
        return self.sums(output, records, layer).value

    def require_months(self) -> None:
        if not self.monthly:
            remedy = "Run it again with --set output.interval=month"
            raise InputError("this run stored whole years, and no months", remedy, self.file.parent)

    @cached_property
    def _wet(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.values("cell_area")))

    @cached_property
    def domain(self) -> Domain:
        stored = self._source.geometry
        grid = None
        if "x" in self._variables:
            rows, columns = self._variables["cell_area"].shape
            side, left, top = (float(stored[name]) for name in ("resolution", "left", "top"))
            row, column = np.divmod(self._wet, columns)
            openings = stored["open_right"], stored["open_below"]
            grid = Grid(side, left, top, (rows, columns), row, column, *openings)
        outlines = np.split(stored["outlines"], np.cumsum(stored["outline_size"])[:-1])
        return Domain(
            zones=tuple(map(str, stored["zone"])),
            outlines=tuple(shapely.from_wkb(outline.tobytes()) for outline in outlines),
            crs=CRS(self._variables["crs"].attrs["crs_wkt"]),
            area=self.values("cell_area").take(self._wet),
            depth=self.values("depth").take(self._wet),
            longitude=stored["water_longitude"],
            latitude=stored["water_latitude"],
            share=csr_array(
                (stored["share"], (stored["share_zone"], stored["share_cell"])),
                shape=(len(outlines), len(self._wet)),
            ),
            nominal_area=stored["nominal_area"],
            grid=grid,
        )

    def _declared(self, role: str) -> dict[str, Output]:
        return {
            str(name): Output(
                str(name),
                variable.attrs["units"],
                variable.attrs["long_name"],
                "amount" if variable.attrs["cell_methods"] == "time: sum" else "level",
                tuple(str(dim) for dim in variable.dims[1:] if dim not in _CELL_DIMS),
                variable.attrs.get("gridsim_total_units"),
                variable.attrs.get("gridsim_weight"),
                variable.dims[-1] in _CELL_DIMS,
            )
            for name, variable in self._variables.items()
            if variable.attrs.get("gridsim_role") == role
        }
