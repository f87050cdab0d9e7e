"""Gridded and station values, in NetCDF files or an xarray object, as the records of a forcing."""

import re
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import InputError
from gridsim.forcing.decoder import checked_conversion
from gridsim.forcing.quantities import OTHER_COMPONENT
from gridsim.forcing.request import RawRecords, Request
from gridsim.forcing.variables import choose_variable
from gridsim.io.calendars import TIMELESS, Stamps
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.layout import (
    coordinate,
    find_layout,
    is_reversed,
    land_mask,
    nominal_doubt,
    stated_angle,
)
from gridsim.io.netcdf.levels import Vertical, choose_levels, is_vertical, only_level
from gridsim.io.netcdf.opening import opened
from gridsim.io.netcdf.records import VERSIONS, RecordReader, signature
from gridsim.io.netcdf.times import Overrides, joined, read_stamps, stated_coverage, time_axis
from gridsim.io.netcdf.values import has_inverted_range, precision
from gridsim.io.units import same_units, units_within
from gridsim.regrid.meshes import Mesh, Regular, Scattered, mesh_of
from gridsim.regrid.stencil import Stencil, build_stencil
from gridsim.regrid.weights import Regridder


@dataclass(frozen=True)
class _Arrangement:
    """What each dimension of a variable is, and the part of it to read."""

    mesh: Mesh | Scattered | None
    """None for a single series that does not say where it is."""
    stencil: Stencil
    window: dict[str, Ints]
    vertical: Vertical | None
    level: str | None
    """In words."""


def open_gridded(request: Request) -> RawRecords:
    files = request.files
    with opened(files[0]) as dataset:
        variable = choose_variable(dataset, request)
        name, units = variable.name, _units(variable, request)
        if stated := request.settings.units or units:
            checked_conversion(stated, request, name)
        try:
            found = _arrange(dataset, variable, request)
        except ValueError as error:
            raise InputError(str(error), _remedy(str(error), request), files[0], name) from None
        if has_inverted_range(variable):
            request.note(f"the valid range of {name} admits no value, and was ignored")
        stencil, window, vertical = found.stencil, found.window, found.vertical
        land = land_mask(dataset, variable, window)
        angle = _turning(dataset, variable, found.mesh, window, request)
        step = precision(variable)
        title = variable.text("long_name") or variable.text("standard_name")
        first = signature(dataset, variable, window, vertical)

    stamps: list[Stamps] = []
    time_dims = []
    given = Overrides(request.settings.calendar, request.settings.time_units)
    for path in files:
        with opened(path) as dataset:
            if name not in dataset:
                raise InputError(
                    f"it has no variable '{name}'", "Narrow the pattern to one variable's files", path
                )
            if path is not files[0]:
                own = _units(dataset[name], request)
                unit_differs = not request.settings.units and not same_units(own or "", units or "")
                if unit_differs or signature(dataset, dataset[name], window, vertical) != first:
                    cause = f"its {'unit' if unit_differs else 'grid'} differs from that in {files[0].name}"
                    raise InputError(cause, "Narrow the pattern to files of one product", path, name)
            times = read_stamps(dataset, dataset[name], request, given)
            stamps.append(stated_coverage(dataset) if times is TIMELESS and len(files) > 1 else times)
            time_dims.append(time_axis(dataset, dataset[name])[1])

    first_record = np.cumsum([0] + [len(part.months) for part in stamps[:-1]])
    reader = RecordReader(
        files, first_record, name, time_dims, vertical, window, land, len(stencil.points), request
    )
    regridder = Regridder(stencil, vertical.levels if vertical else None, request.target)
    if angle is not None:
        angle = np.tile(angle, reader.size // reader.points)
    facts = {"variable": f"{name} ({title})" if title else name}
    facts["coverage"] = stencil.description if found.mesh else "one series, applied to every cell"
    if found.level:
        facts["level"] = found.level
    if len(files) > 1:
        facts["files"] = f"{len(files)}, from {files[0].name} to {files[-1].name}"
    times = joined(stamps, request, dated_by_end=request.settings.dated_by_end)
    return RawRecords(request, name, units, times, reader.size, reader, regridder, angle, facts, step)


def _remedy(cause: str, request: Request) -> str:
    if "nominal" in cause:
        return "Add the grid's own geolon and geolat to the file, from the model's static file"
    if re.search("level|layer", cause):
        return f"Give a file with depths, or change {request.key('level')}"
    if "grid_mapping" in cause:
        return "Give a file that states its projection, or its longitudes and latitudes"
    return "Give a file of one value for each time, depth and place"


def _arrange(dataset: Dataset, variable: Variable, request: Request) -> _Arrangement:
    """Account for every dimension of the variable."""
    _, time_dim = time_axis(dataset, variable)
    domain = request.domain
    here = request.settings.point or (domain.longitude[domain.size // 2], domain.latitude[domain.size // 2])
    layout = find_layout(dataset, variable, time_dim, here)
    rest = [
        dim
        for dim in variable.dimensions
        if dim not in (time_dim, VERSIONS, *(layout.dims if layout else ()))
    ]
    depth_dim = next((dim for dim in rest if is_vertical(dataset, dim)), None)
    if unknown := [dim for dim in rest if dim != depth_dim and dataset.sizes[dim] != 1]:
        sizes = " and ".join(f"{dim} ({dataset.sizes[dim]})" for dim in unknown)
        lacking = "it has no longitude and latitude, and " if layout is None else ""
        raise ValueError(f"{lacking}nothing says what place or time it varies with along {sizes}")
    if doubt := nominal_doubt(layout, here[1] if request.settings.point else domain.latitude.max()):
        request.warn(doubt)
    mesh = mesh_of(layout) if layout else None
    stencil = build_stencil(mesh or Scattered(*np.array([here]).T), request.target)
    for name in ("longitude", "latitude"):
        if (axis := coordinate(dataset, variable, name)) and is_reversed(axis, name):
            request.note(f"{axis.name} is in {axis.text('units')}; it was read as: {stencil.description}")
    part = stencil.rows, stencil.columns
    window = layout.window(*(mesh.stored(*part) if isinstance(mesh, Mesh) else part)) if layout else {}
    level = request.quantity.level if request.settings.level is None else request.settings.level
    if depth_dim:
        vertical = choose_levels(
            dataset, depth_dim, window, level, stencil.samples.depth, request, stations=stencil.stations
        )
        return _Arrangement(mesh, stencil, window, vertical, vertical.description if vertical else None)
    only = only_level(dataset, variable, level, request)
    if only is None and request.settings.level is not None:
        request.note(f"it has no depth levels, so {request.key('level')} had no effect")
    return _Arrangement(mesh, stencil, window, None, only)


def _units(variable: Variable, request: Request) -> str | None:
    units = variable.text("units") or variable.text("unit") or variable.text("Units")
    if units.lower() not in ("", "unknown", "none", "n/a", "-"):
        return units
    title = variable.text("long_name")
    described = units_within(title, request.quantity.units)
    if described and not request.settings.units:
        request.note(f"it has no units attribute; '{described}' was taken from its name, '{title}'")
    return described


def _turning(
    dataset: Dataset,
    variable: Variable,
    mesh: Mesh | Scattered | None,
    window: dict[str, Ints],
    request: Request,
) -> Floats | None:
    """The grid's angle, if the variable is a current along an axis that does not point east or north."""
    if request.name not in OTHER_COMPONENT or not isinstance(mesh, Mesh) or isinstance(mesh, Regular):
        return None
    standard = variable.text("standard_name")
    words = f"{variable.name} {variable.text('long_name')}".lower()
    along_axis = bool(
        re.search(r"(^|_)[xy]_", standard)
        or {"xi_u", "eta_v"} & set(variable.dimensions)
        or re.search(r"grid.[xy]\b|\b[xyij][ -](velocity|current|axis|dir)", words)
    )
    # NEMO calls its vozocrtx zonal, though it follows the grid.
    labelled = (
        "eastward|northward" if re.search("crt[xy]", variable.name) else "eastward|northward|zonal|meridional"
    )
    if not along_axis and re.search(labelled, f"{standard} {words}"):
        return None
    rows, columns = window.values()
    if (angle := stated_angle(dataset, rows, columns)) is None:
        angle = mesh.angle(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
    if np.abs(np.exp(1j * angle) - 1).max() < 0.002:
        return None
    if not along_axis:
        request.note(
            f"{variable.name} does not say which way it points, and was taken to follow the grid. "
            f"If it points east or north, give it the standard_name {request.quantity.standard_names[0]}"
        )
    return angle
