"""Open a forcing file or object of any kind as a signal on the cells."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.in_memory import MAPS, InMemory
from gridsim.forcing.gaps import FilledRecords
from gridsim.forcing.quantities import OTHER_COMPONENT
from gridsim.forcing.request import RawRecords, Request
from gridsim.forcing.series import Series
from gridsim.io.netcdf import SIGNATURES
from gridsim.scenario.forcing import ForcingSettings

_FOREIGN = {
    b"GRIB": ("it is a GRIB file", "Download it as NetCDF, or open it with xarray and pass the Dataset"),
    b"\x1f\x8b": ("it is compressed with gzip", "Unpack it first"),
    b"\x0e\x03\x13\x01": ("it is an HDF4 file", "Convert it to NetCDF"),
    b"<": ("it is a web page, as a failed download often is", "Fetch the file again"),
}
_RASTER = re.compile(rb"II[*+]\0|MM\0[*+]|\s*(?i:ncols|nrows)\s+\d")
"""How a TIFF file or an ESRI ASCII grid begins."""


@dataclass(frozen=True)
class Reading:
    """A file as a signal: one series, or for a current on a rotated grid the sum of both components."""

    parts: tuple[Series, ...]

    @property
    def main(self) -> Series:
        return self.parts[0]

    @property
    def units(self) -> str:
        """The working units."""
        return self.main.records.decoder.working_units

    @property
    def span(self) -> tuple[float, float]:
        """The months that it covers."""
        line = self.main.timeline
        return (-math.inf, math.inf) if line.cyclic else (float(line.edges[0]), float(line.edges[-1]))

    @property
    def timeless(self) -> bool:
        return self.main.timeline.cyclic and len(self.main.timeline) == 1

    @property
    def period(self) -> str:
        line = self.main.timeline
        return line.describe(line.edges[0], line.edges[-1])

    def __call__(self, start: float, end: float) -> Floats:
        values = self.main(start, end)
        return values if len(self.parts) == 1 else values + self.parts[1](start, end)

    def prepare(self, start: float, end: float, need: str, lead: int = 0) -> None:
        """Make sure that a span of months can be read."""
        for part in self.parts:
            part.require(start, end, need, lead)
            part.check(start, end)


def open_reading(request: Request, other_component: ForcingSettings | None = None) -> Reading:
    """Open a file. `other_component` holds the settings of the other current, whose file may be needed."""
    source = _open_source(request)
    if source.grid_angle is None:
        return Reading((Series(FilledRecords(source)),))

    partner = _partner(source, other_component)
    assert partner.grid_angle is not None
    request.note(
        f"{source.variable} and {partner.variable} follow the grid's axes, and were turned to east and north"
    )
    sign = -1 if request.name == "current_u" else 1
    along = Series(FilledRecords(source), np.cos(source.grid_angle))
    return Reading((along, Series(FilledRecords(partner), sign * np.sin(partner.grid_angle))))


def _partner(source: RawRecords, settings: ForcingSettings | None) -> RawRecords:
    from gridsim.forcing.variables import other_component_in

    request = source.request
    name = OTHER_COMPONENT[request.name]
    partner = None
    if variable := other_component_in(request, source.variable):
        own = request.settings.model_copy(update={"variable": variable})
        partner = _open_source(replace(request, name=name, settings=own))
    elif settings and settings.file:
        partner = _open_source(replace(request, name=name, source=settings.file, settings=settings))
    if partner is None or partner.grid_angle is None:
        raise request.error(
            "it follows an axis of a rotated grid, and cannot be turned without the other component",
            f"Give that too, as {name}",
            source.variable,
        )
    return partner


def _open_source(request: Request) -> RawRecords:
    first = next(iter(request.files), None)
    kind = first.kind if isinstance(first, InMemory) else _kind(first, request)
    if request.settings.select and kind in ("raster", "NetCDF", *MAPS):
        remedy = f"Remove {request.key('select')}; {request.key('variable')} chooses a variable"
        raise request.error("it is not a table, so it has no rows to select", remedy)
    if kind == "raster":
        from gridsim.forcing.rasters import open_raster

        return open_raster(request)
    if kind in ("NetCDF", *MAPS):
        from gridsim.forcing.gridded import open_gridded

        return open_gridded(request)
    from gridsim.forcing.tables import open_table

    return open_table(request)


def _kind(path: Path | None, request: Request) -> str:
    """NetCDF, a raster, or what may be a table. Other kinds of file are refused by name."""
    if path is None or not path.is_file():
        remedy = "Name a file, or a pattern in quotes such as 'sst_*.nc'"
        if path and path.suffix == ".zarr":
            remedy = "Open the Zarr store with xarray, and pass the Dataset"
        raise request.error("this is not a file", remedy)
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise request.error(f"it cannot be read ({error.strerror})", "Name a readable file") from None
    for mark, fault in _FOREIGN.items():
        if head.lstrip().startswith(mark):
            raise request.error(*fault)
    if head.startswith(b"PK") and path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise request.error("it is a zip archive", "Unpack it first")
    if _RASTER.match(head):
        return "raster"
    netcdf = head.startswith(SIGNATURES) or path.suffix.lower() in (".nc", ".nc4", ".cdf")
    return "NetCDF" if netcdf else "table"
