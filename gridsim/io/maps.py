"""Open a map, such as depth or habitat: NetCDF, GeoTIFF or xarray."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import InputError, suggest
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.names import spelling_in
from gridsim.io.netcdf import SIGNATURES
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.flags import flagged_bad, quality_flags
from gridsim.io.netcdf.layout import (
    Layout,
    coordinate,
    find_layout,
    geographic,
    land_mask,
    plane_axes,
    projected_layout,
)
from gridsim.io.netcdf.opening import opened
from gridsim.io.netcdf.projection import grid_mapping
from gridsim.io.netcdf.values import read_part, unpacked

Chooser = Callable[[Mapping[str, str]], str]
"""Picks one of a file's maps, given each one's name and description, or raises `InputError`."""

FITTED = "factor on habitat suitability"
"""The long name of a map that `fit` wrote. Such a map is 1 beyond its edge."""
BY_YEAR = "_by_year"
"""Ends the name of the variable (year, y, x) that holds a factor on a map for each year."""


@dataclass(frozen=True)
class MapFile:
    source: Source
    layout: Layout
    read: Callable[[Ints, Ints], Floats]
    """The values in some rows and columns, with NaN for no data. Scattered points are one row."""
    units: str
    description: str
    """All that the file calls the map, in lower case."""
    projected: Layout | None = None
    """Its place by x, y and a grid mapping, where it has these as well as longitudes and latitudes."""
    by_year: Variable | None = None
    years: Variable | None = None

    def yearly(self) -> tuple[int, Floats, float]:
        """The first year of `by_year`, its factors (year, row, column), and its attribute `fade`."""
        variable, dims = self.by_year, ("year", *self.layout.dims)
        assert variable is not None
        if variable.dimensions != dims or self.years is None or not self.years.numeric:
            remedy = f"Give it the dimensions {', '.join(dims)}, and a variable that numbers the years"
            raise InputError("it is not a map for each year", remedy, self.source, variable.name)
        years, values = unpacked(self.years), unpacked(variable, valid_range=True)
        if not len(years) or (np.diff(years) != 1).any() or years[0] % 1:
            cause = "its years are not whole and consecutive"
            raise InputError(cause, "Give a map for every year, in order", self.source, variable.name)
        if (values <= 0).any():
            cause = f"it holds {np.nanmin(values):g}"
            raise InputError(cause, "Give factors above 0", self.source, variable.name)
        fade = variable.attributes.get("fade", 0)
        if not (isinstance(fade, Real) and 0 <= float(fade) <= 1):
            raise InputError(f"its fade is {fade}", "Give a number from 0 to 1", self.source, variable.name)
        return int(years[0]), np.nan_to_num(values, nan=1), float(fade)


@contextmanager
def open_map(source: Source, variable: str | None, choose: Chooser) -> Iterator[MapFile]:
    """Open a variable of a NetCDF file or an object, or a band (by name or number) of a GDAL raster."""
    if isinstance(source, InMemory) or _is_netcdf(source):
        with opened(source) as dataset:
            yield _from_netcdf(dataset, variable, choose)
        return
    import rasterio

    try:
        with warnings.catch_warnings(action="ignore"):
            raster = rasterio.open(source)
        with raster:
            yield _from_raster(raster, variable, choose, source)
    except (OSError, RuntimeError):
        cause = "the file is damaged, or is neither NetCDF nor GeoTIFF nor an ESRI ASCII grid"
        raise InputError(cause, "Fetch it again, or name another", source) from None


def _is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in SIGNATURES
    except OSError:
        raise InputError("there is no such file to read", "Name a NetCDF or GeoTIFF file", path) from None


def _named(name: str, known: Mapping[str, Any], path: Source) -> str:
    key = spelling_in(known, name)
    if key is None:
        raise InputError(f"there is no map called '{name}'", suggest(name, known), path)
    return key


def _from_raster(raster: Any, name: str | None, choose: Chooser, path: Path) -> MapFile:
    frame = raster.transform
    if frame.is_identity or frame.b or frame.d:
        raise InputError("the raster is rotated or not georeferenced", "Warp it with a GIS, north up", path)
    # GDAL marks any three bands of bytes as colours, so names, or the user's choice of one, outweigh that.
    named = any(
        label and label.lower() not in ("red", "green", "blue", "alpha") for label in raster.descriptions
    )
    if name is None and not named and any(colour.name == "green" for colour in raster.colorinterp):
        remedy = "Download the data themselves; or, if its bands are values, name one by its number"
        raise InputError("this is a picture, not a grid of values", remedy, path)
    bands = {
        label or str(band): band for band, label in zip(raster.indexes, raster.descriptions, strict=True)
    }
    if name is None:
        band = 1 if raster.count == 1 else bands[choose({label: label.lower() for label in bands})]
    else:
        bands = {str(band): band for band in raster.indexes} | bands
        band = bands[_named(name, bands, path)]
    x = frame.c + frame.a * (np.arange(raster.width) + 0.5)
    y = frame.f + frame.e * (np.arange(raster.height) + 0.5)

    def read(rows: Ints, columns: Ints) -> Floats:
        window = ((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        values = raster.read(band, window=window, masked=True).astype(np.float64).filled(np.nan)
        values = values[np.ix_(rows - rows.min(), columns - columns.min())]
        return values * raster.scales[band - 1] + raster.offsets[band - 1]

    layout = Layout(("y", "x"), x, y)
    layout = replace(layout, crs=CRS(raster.crs).to_2d()) if raster.crs else _in_degrees(layout, path)
    units, description = raster.units[band - 1] or "", raster.descriptions[band - 1] or ""
    return MapFile(path, layout, read, units, description.lower())


def _in_degrees(axes: Layout, source: Source) -> Layout:
    if np.abs(axes.x).max() > 720 or np.abs(axes.y).max() > 90.5:
        cause = "no coordinate system is stated, and the coordinates are not degrees"
        raise InputError(cause, "Assign it with a GIS, or give the whole Dataset that holds it", source)
    return axes


def _from_netcdf(dataset: Dataset, name: str | None, choose: Chooser) -> MapFile:
    source = dataset.source
    if not (maps := _maps(dataset)):
        cause = "it holds no map with just two dimensions"
        raise InputError(cause, "Give one grid of values, without times or levels", source)
    aids = " ".join(dataset[one].text("ancillary_variables") for one in maps).split()
    main = {one: about for one, about in maps.items() if one not in aids} or maps
    name = _named(name, maps, source) if name else dataset.only or choose(main)
    variable = dataset[name]
    try:
        layout, projected = _placements(dataset, variable)
    except ValueError as error:
        remedy = "Correct its coordinates, or save it as a GeoTIFF"
        raise InputError(str(error), remedy, source, name) from None
    if layout is None or not set(_long_dims(variable)) <= set(layout.dims):
        raise InputError("it has no longitude and latitude", "Give a file that holds them", source, name)

    def read(rows: Ints, columns: Ints) -> Floats:
        window = layout.window(rows, columns)
        values = read_part(variable, window, valid_range=True).reshape(len(rows), len(columns))
        for flag in quality_flags(dataset, variable):
            values[np.broadcast_to(flagged_bad(flag, window), values.shape)] = np.nan
        if (land := land_mask(dataset, variable, window)) is not None:  # ROMS gives its land a token depth
            values[land.reshape(values.shape)] = np.nan
        return values

    description = f"{maps[name]} height" if variable.text("positive") == "up" else maps[name]
    by_year, years = dataset.variables.get(name + BY_YEAR), dataset.variables.get("year")
    return MapFile(source, layout, read, variable.text("units"), description, projected, by_year, years)


def _maps(dataset: Dataset) -> dict[str, str]:
    """The variables that could be maps, each with all that it is called."""
    bounds = {variable.text("bounds") for variable in dataset.variables.values()}
    flat = {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.numeric
        and len(_long_dims(variable)) in (1, 2)
        and not (name in bounds or name in dataset.sizes or geographic(dataset, variable))
        and not (name.endswith(BY_YEAR) and "year" in variable.dimensions)
        and dataset.only in (None, name)
    }

    def placed(variable: Variable) -> bool:
        found = [coordinate(dataset, variable, name) for name in ("longitude", "latitude")]
        return all(one and one.size > 1 for one in found) or bool(plane_axes(dataset, variable))

    names = [name for name in flat if placed(flat[name])]
    return {
        name: f"{name} {flat[name].text('standard_name')} {flat[name].text('long_name')}".lower()
        for name in names or [name for name in flat if len(_long_dims(flat[name])) == 2]
    }


def _placements(dataset: Dataset, variable: Variable) -> tuple[Layout | None, Layout | None]:
    """Where a map lies, and its `MapFile.projected`."""
    axes, mapping = plane_axes(dataset, variable), grid_mapping(dataset, variable)
    if axes and not mapping and not coordinate(dataset, variable, "longitude"):
        return _in_degrees(axes, dataset.source), None
    layout, projected = find_layout(dataset, variable), None
    if layout and not layout.crs and mapping and variable.text("grid_mapping"):
        with suppress(ValueError):
            projected = projected_layout(dataset, variable)
    if layout and layout.has_axes and projected and projected.crs and projected.crs.is_geographic:
        return replace(layout, crs=projected.crs), None  # it states the datum of the degrees
    return layout, projected


def _long_dims(variable: Variable) -> list[str]:
    return [dim for dim, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1]
