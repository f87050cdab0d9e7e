"""Write result.nc, a few records at a time. docs/results.md describes the format."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cftime
import netCDF4
import numpy as np
import shapely
from pyproj import CRS, Transformer

import gridsim
from gridsim.core.domain import Domain, Grid
from gridsim.core.vocabulary import BUDGET, Output
from gridsim.io.netcdf.library import open_netcdf_file

if TYPE_CHECKING:
    from gridsim.engine.records import Record
    from gridsim.engine.simulation import Simulation

FORMAT = 1
"""Version of the result format."""

BUDGET_TERMS = {
    "start": "biomass at the start of the record",
    **{term.name: term.description for term in BUDGET},
    "end": "biomass at the end of the record",
    "residual": "change in biomass that the other terms leave unexplained",
}

BLOCK = 4_000_000
"""How many raster values are read or written at once."""

CHUNK_CACHE = 2**20
"""By default netCDF keeps 64 MB of each variable, which is of no use where each chunk is met once."""

_CHUNK_SIDE = 512
_CHUNK_VALUES = 16_384
"""Small records share a chunk, up to so many values. That packs faster, and much tighter."""
PACKED: dict[str, Any] = {"compression": "zlib", "complevel": 1, "shuffle": True, "chunk_cache": CHUNK_CACHE}

Fill = Callable[[netCDF4.Variable, Any], None]
"""Gives a variable all its values, at once or later."""


def _fill_now(variable: netCDF4.Variable, values: Any) -> None:
    variable[...] = values


def write_netcdf(
    path: Path,
    simulation: Simulation,
    records: Iterable[Record],
    checksums: Mapping,
    marks: Sequence,
    more_facts: Mapping[str, Any] | None = None,
    *,
    rasters: bool = True,
) -> None:
    """Store the records with all that is needed to summarise and map them.

    Without `rasters`, the records' maps on a grid are declared but left empty, for `packing` to fill.
    """
    scenario, domain = simulation.scenario, simulation.domain
    with open_netcdf_file(path, "w") as file:
        count = len(scenario.years) * simulation.records_per_year
        _define_time(file, scenario.time.start, scenario.output.interval == "month", count)
        # The library rewrites its headers at each turn from defining to writing, so it is given one turn.
        values: list[tuple[netCDF4.Variable, Any]] = []
        _write_frame(file, simulation, lambda *pair: values.append(pair))
        for output in simulation.outputs:
            _define(file, output, domain, "output", simulation.axes, count)
        forcing = {}
        for name, field in simulation.forcing.items():
            output = Output(name, field.units, name.replace("_", " "), "level", (), None)
            stored = f"forcing_{name}" if name in file.variables else name
            forcing[name] = _define(file, replace(output, name=stored), domain, "forcing", {}, count).name
        for name, description in BUDGET_TERMS.items():
            chunk = _chunk(file, ("group",), count)
            term = file.createVariable(f"budget_{name}", "f8", ("time", "group"), chunksizes=chunk)
            term.setncatts({"long_name": f"regional budget: {description}", "units": "t"})

        while values:
            _fill_now(*values.pop())
        for batch in _batches(records):
            _write_batch(file, batch, forcing, domain, rasters)
            batch.clear()  # so that it is gone before the next is read

        facts = {
            "settings": scenario.as_toml(),
            "inputs": checksums,
            "notes": list(simulation.notes),
            "warnings": simulation.notes.warnings,
            "predator_classes": simulation.model.predator_classes,
            "responses": simulation.response_curves,
            "provenance": marks,
            "findings": simulation.findings(),
            **(more_facts or {}),
        }
        file.setncatts(
            {
                "Conventions": "CF-1.11",
                "title": scenario.title or scenario.name,
                "source": f"gridsim {gridsim.__version__}: {simulation.model.title}",
                "history": f"gridsim run {scenario.name}",
                "gridsim_format": np.int32(FORMAT),
                **{f"gridsim_{name}": json.dumps(value, default=_plain) for name, value in facts.items()},
            }
        )


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value).tolist()


def _write_frame(file: netCDF4.Dataset, simulation: Simulation, fill: Fill) -> None:
    """The labels, the cells and the zones."""
    for dim in dict.fromkeys(["group", *(dim for output in simulation.outputs for dim in output.dims)]):
        _write_labels(file, dim, simulation.axes[dim], fill)
    _write_cells(file, simulation.domain, fill)
    _write_domain(file.createGroup("domain"), simulation.domain, fill)


def _chunk(file: netCDF4.Dataset, dims: Sequence[str], records: int) -> tuple[int, ...]:
    """For a variable with these dims after time. Each map has chunks of its own, so it can be read alone."""
    sizes = [len(file.dimensions[dim]) for dim in dims]
    together = min(max(_CHUNK_VALUES // math.prod(sizes), 1), records)
    if "x" in dims:
        sizes = [1] * (len(dims) - 2) + [min(side, _CHUNK_SIDE) for side in sizes[-2:]]
    return together, *sizes


def _define_time(file: netCDF4.Dataset, start: int, monthly: bool, records: int) -> None:
    file.createDimension("time", None)
    file.createDimension("bounds", 2)
    file.createVariable("time", "f8", ("time",)).setncatts(
        {
            "standard_name": "time",
            "long_name": "middle of the record",
            "units": f"days since {start:04d}-01-01",
            "units_metadata": "leap_seconds: none",
            "calendar": "standard" if start > 1582 else "proleptic_gregorian",
            "axis": "T",
            "bounds": "time_bounds",
        }
    )
    file.createVariable(
        "time_bounds", "f8", ("time", "bounds"), chunksizes=_chunk(file, ("bounds",), records)
    )
    for name in ("year", "month") if monthly else ("year",):
        file.createVariable(name, "i4", ("time",)).long_name = f"calendar {name}"


def _write_times(file: netCDF4.Dataset, span: slice, batch: list[Record]) -> None:
    time = file["time"]
    calendar = time.calendar
    dates = [
        cftime.datetime(record.year + month // 12, month % 12 + 1, 1, calendar=calendar)
        for record in batch
        for month in ((record.month - 1, record.month) if record.month else (0, 12))
    ]
    file["time_bounds"][span] = bounds = cftime.date2num(dates, time.units, calendar).reshape(-1, 2)
    time[span] = bounds.mean(axis=1)
    file["year"][span] = [record.year for record in batch]
    if batch[0].month:
        file["month"][span] = [record.month for record in batch]


def _write_labels(file: netCDF4.Dataset, dim: str, labels: Sequence[Any], fill: Fill) -> None:
    file.createDimension(dim, len(labels))
    values = np.asarray(labels)
    if values.dtype.kind in "iuf":
        variable = file.createVariable(dim, "f8" if values.dtype.kind == "f" else "i4", (dim,))
        fill(variable, values)
    else:
        variable = write_texts(file, dim, dim, labels, fill)
    variable.long_name = dim.replace("_", " ")


def write_texts(
    file: netCDF4.Dataset, name: str, dim: str, texts: Sequence[Any], fill: Fill = _fill_now
) -> netCDF4.Variable:
    """As characters, because netCDF can crash when a file with strings is open twice in one process."""
    encoded = np.array([str(text).encode() for text in texts])
    file.createDimension(f"{name}_characters", encoded.itemsize)
    variable = file.createVariable(name, "S1", (dim, f"{name}_characters"))
    variable._Encoding = "utf-8"
    variable.set_auto_chartostring(False)
    fill(variable, encoded.view("S1").reshape(len(texts), -1))
    return variable


def _write_cells(file: netCDF4.Dataset, domain: Domain, fill: Fill) -> None:
    crs = file.createVariable("crs", "i4")
    crs.setncatts({"long_name": "equal-area projection of the region", **crs_attributes(domain.crs)})
    fill(crs, 0)
    if grid := domain.grid:
        side = grid.resolution * 1000
        crs.GeoTransform = f"{grid.left} {side} 0 {grid.top} 0 {-side}"
        for name, centres in (("y", grid.y), ("x", grid.x)):
            file.createDimension(name, len(centres))
            axis = file.createVariable(name, "f8", (name,))
            axis.setncatts({"standard_name": f"projection_{name}_coordinate", "axis": name.upper()})
            axis.setncatts({"long_name": f"{name} of the cell's centre", "units": "m"})
            fill(axis, centres)
        longitude, latitude = _to_degrees(domain.crs).transform(*np.meshgrid(grid.x, grid.y), inplace=True)
    else:
        _write_labels(file, "zone", domain.zones, fill)
        longitude, latitude = domain.longitude, domain.latitude
    for name, values, units in (("latitude", latitude, "north"), ("longitude", longitude, "east")):
        variable = file.createVariable(name, "f4", _cell_dims(domain), **PACKED)
        variable.setncatts({"standard_name": name, "long_name": name, "units": f"degrees_{units}"})
        fill(variable, values)
    for name, values, description, units in (
        ("cell_area", domain.area, "wet area of the cell", "km2"),
        ("depth", domain.depth, "mean depth of the cell's water", "m"),
    ):
        variable = file.createVariable(name, "f8", _cell_dims(domain), fill_value=np.nan, **PACKED)
        variable.setncatts({"long_name": description, "units": units, "coordinates": "latitude longitude"})
        if grid:
            variable.grid_mapping = "crs"
        fill(variable, grid.to_raster(values) if grid else values)
    file["cell_area"].standard_name = "cell_area"
    file["depth"].standard_name = "sea_floor_depth_below_sea_surface"


@lru_cache(1)
def crs_attributes(crs: CRS) -> Mapping[str, Any]:
    """The projection as result.nc stores it. It is kept, since an ensemble's members share it."""
    return _named(crs).to_cf()


@lru_cache(1)
def _to_degrees(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def _named(crs: CRS) -> CRS:
    """The same projection under a name that a GIS can show. It is made from numbers alone, and has none."""
    if crs.name != "unknown":
        return crs
    described = crs.to_json_dict()
    if "latitude_of_projection_origin" not in crs.to_cf():
        return CRS.from_json_dict(described | {"name": "Equal-area projection of the region"})
    longitude, latitude = (crs.to_cf()[f"{name}_of_projection_origin"] for name in ("longitude", "latitude"))
    centre = (
        f"{abs(latitude):g}{'S' if latitude < 0 else 'N'} {abs(longitude):g}{'W' if longitude < 0 else 'E'}"
    )
    described["name"] = f"WGS 84 / Lambert azimuthal equal-area {centre}"
    described["conversion"]["name"] = f"Lambert azimuthal equal-area {centre}"
    described["base_crs"]["name"] = "WGS 84"
    return CRS.from_json_dict(described)


def _cell_dims(domain: Domain) -> tuple[str, ...]:
    return ("y", "x") if domain.grid else ("zone",)


def write_array(
    group: netCDF4.Group,
    name: str,
    dim: str,
    values: np.ndarray,
    description: str,
    units: str = "1",
    fill: Fill = _fill_now,
) -> None:
    if dim not in group.dimensions:
        group.createDimension(dim, len(values))
    packing = {"fletcher32": True} if values.dtype == np.uint8 else PACKED  # WKB hardly packs
    variable = group.createVariable(name, values.dtype, (dim,), fill_value=False, **packing)
    variable.setncatts({"long_name": description, "units": units})
    fill(variable, values)


def _write_domain(group: netCDF4.Group, domain: Domain, fill: Fill) -> None:
    store = partial(write_array, group, fill=fill)
    _write_labels(group, "zone", domain.zones, fill)
    outlines = shapely.to_wkb(np.array(domain.outlines, object))
    store("outline_size", "zone", np.array([len(one) for one in outlines], "i4"), "bytes in each outline")
    store("outlines", "byte", np.frombuffer(b"".join(outlines), "u1"), "the zones as WKB, end to end")
    store("nominal_area", "zone", domain.nominal_area, "area that tabulated totals refer to", "km2")
    share = domain.share.tocoo()
    store("share", "entry", share.data.astype("f8"), "part of a cell's wet area that lies in a zone")
    store("share_zone", "entry", share.row.astype("i4"), "the zone of each share, from 0")
    store("share_cell", "entry", share.col.astype("i4"), "the wet cell of each share, from 0")
    store("water_longitude", "cell", domain.longitude, "longitude of the cell's water", "degree")
    store("water_latitude", "cell", domain.latitude, "latitude of the cell's water", "degree")
    if grid := domain.grid:
        group.setncatts({"resolution": grid.resolution, "left": grid.left, "top": grid.top})
        store("open_right", "cell", grid.open_right, "wet part of the face with the next column")
        store("open_below", "cell", grid.open_below, "wet part of the face with the next row")


def _define(
    file: netCDF4.Dataset,
    output: Output,
    domain: Domain,
    role: str,
    axes: Mapping[str, Sequence[Any]],
    records: int,
) -> netCDF4.Variable:
    grid = domain.grid if output.mapped else None
    dims = ("time", *output.dims, *(_cell_dims(domain) if output.mapped else ()))
    packing = {"chunksizes": _chunk(file, dims[1:], records), **(PACKED if grid else {})}
    variable = file.createVariable(output.name, "f4" if grid else "f8", dims, fill_value=np.nan, **packing)
    variable.set_auto_maskandscale(False)
    units = output.units if output.mapped else output.total_units or output.units
    coordinates = [name for name in ("year", "month") if name in file.variables]
    attributes = {
        "long_name": output.description,
        "units": units,
        "units_metadata": "temperature: on_scale" if units in ("degC", "degree_Celsius", "K") else None,
        "cell_methods": "time: sum" if output.kind == "amount" else "time: mean",
        "coordinates": " ".join(coordinates + (["latitude", "longitude"] if output.mapped else [])),
        "grid_mapping": "crs" if grid else None,
        "gridsim_role": role,
        "gridsim_total_units": None if output.weight else output.total_units,
        "gridsim_weight": output.weight,
    }
    for dim in output.dims if grid else ():  # GDAL shows these with each band, and text labels as numbers
        if np.asarray(axes[dim]).dtype.kind not in "iuf":
            names = "; ".join(f"{number}: {label}" for number, label in enumerate(axes[dim], 1))
            attributes[f"{dim}_names"] = names
    variable.setncatts({name: value for name, value in attributes.items() if value})
    return variable


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    """Small records go together, since a write costs much the same however little it holds."""
    batch: list[Record] = []
    for record in records:
        batch.append(record)
        size = sum(values.size for values in (*record.values.values(), *record.forcing.values()))
        del record
        if (len(batch) + 1) * size > BLOCK:
            yield batch
            batch = []
    if batch:
        yield batch


def _write_batch(
    file: netCDF4.Dataset, batch: list[Record], forcing: Mapping[str, str], domain: Domain, rasters: bool
) -> None:
    """`forcing` gives the name under which each forcing is stored."""
    first = len(file.dimensions["time"])
    span = slice(first, first + len(batch))
    _write_times(file, span, batch)
    for name in batch[0].budget:
        file[f"budget_{name}"][span] = [record.budget[name] for record in batch]
    series = {name: [record.values[name] for record in batch] for name in batch[0].values}
    series |= {forcing[name]: [record.forcing[name] for record in batch] for name in batch[0].forcing}
    for name, records in series.items():
        if domain.grid is None or not is_raster(file[name]):
            file[name][span] = np.stack(records)
        elif rasters:
            write_rasters(file[name], span, records, domain.grid)


def is_raster(variable: netCDF4.Variable) -> bool:
    """Whether it holds maps on a grid for each record."""
    return variable.dimensions[:1] == ("time",) and variable.dimensions[-1] == "x"


def write_rasters(variable: netCDF4.Variable, span: slice, records: list[np.ndarray], grid: Grid) -> None:
    if len(records) * math.prod(variable.shape[1:]) <= BLOCK:
        variable[span] = grid.to_raster(np.stack(records))
    else:
        for index, values in enumerate(records, span.start):
            for layer in np.ndindex(values.shape[:-1]):
                variable[(index, *layer)] = grid.to_raster(values[layer])
