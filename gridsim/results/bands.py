"""Names for the bands of result.nc in GDAL and QGIS, which read no text labels from a NetCDF file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

from gridsim.core.vocabulary import Output
from gridsim.results.layers import named_layers
from gridsim.results.qgis_style import add, write_xml
from gridsim.results.selection import Period
from gridsim.results.stored import StoredRun

_MOST_BANDS = 32_768
"""GDAL opens no more of one variable."""


def record_names(run: StoredRun) -> list[str]:
    dates = zip(run.year.tolist(), run.month.tolist(), strict=True)
    return [str(Period(year, year, (month,) if run.monthly else ())) for year, month in dates]


def write_band_names(run: StoredRun, folder: Path) -> None:
    """Write result.nc.aux.xml, GDAL's own kind of side file, with names such as "cod, age 3, 2005"."""
    if run.domain.grid is None:
        return
    root, times = Element("PAMDataset"), record_names(run)
    for output in (output for output in (run.outputs | run.forcing).values() if output.mapped):
        layers = named_layers(run, output)
        bands = add(add(root, "Subdataset", name=output.name), "PAMDataset")
        names = (f"{layer}, {time}" for time in times for layer in layers)
        for number, name in zip(range(1, _MOST_BANDS + 1), names, strict=False):
            add(add(bands, "PAMRasterBand", band=number), "Description", name)
    write_xml(root, folder / "result.nc.aux.xml")


def has_bands(run: StoredRun) -> bool:
    """Whether GDAL can open every record of the biomass."""
    return run.domain.grid is not None and len(run.year) * len(run.labels("group")) <= _MOST_BANDS


def write_series(run: StoredRun, output: Output, group: int, records: Iterable[int], path: Path) -> None:
    """Write a virtual raster of a group, with a named band for each record, one folder below result.nc."""
    grid, groups, times = run.domain.grid, run.labels("group"), record_names(run)
    assert grid is not None
    side = grid.resolution * 1000
    root = Element("VRTDataset", rasterXSize=str(grid.shape[1]), rasterYSize=str(grid.shape[0]))
    add(root, "SRS", run.domain.crs.to_wkt())
    add(root, "GeoTransform", f"{grid.left}, {side}, 0, {grid.top}, 0, {-side}")
    for number, record in enumerate(records, 1):
        band = add(root, "VRTRasterBand", dataType="Float32", band=number)
        add(band, "Description", f"{groups[group]}, {times[record]}")
        add(band, "UnitType", output.units)
        add(band, "NoDataValue", "nan")
        # GDAL would open a SimpleSource at once, to look for overviews. This one waits until it is drawn.
        source = add(band, "AveragedSource")
        add(source, "SourceFilename", f'NETCDF:"../result.nc":{output.name}', relativeToVRT=1)
        add(source, "SourceBand", str(record * len(groups) + group + 1))
        for rectangle in ("SrcRect", "DstRect"):
            add(source, rectangle, xOff=0, yOff=0, xSize=grid.shape[1], ySize=grid.shape[0])
    write_xml(root, path)
