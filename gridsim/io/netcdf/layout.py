"""Where on Earth the values of a variable lie."""

import re
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.projection import grid_mapping, read_crs
from gridsim.io.netcdf.values import read_part, unpacked
from gridsim.io.units import conversion

_GEOGRAPHIC = {
    "longitude": (r"degrees?[_ ]?e(ast)?", r"(\w+_|geo|[xytuv]|)(?:longitude|long|lon)(_\w+|\d*|2d)"),
    "latitude": (r"degrees?[_ ]?n(orth)?", r"(\w+_|geo|[xytuv]|)(?:latitude|lat)(_\w+|\d*|2d)"),
}
"""The units of each, and its names, with what comes before and after."""
_DEGREES = r"(decimal[_ ])?(deg(rees?|s)?|°)[\W_]*(positive[\W_]*)?"
_REVERSED = {
    "longitude": rf"(?i:{_DEGREES}w(est)?\W*)",
    "latitude": rf"degreeS|(?i:(?!deg(ree)?s\W*$){_DEGREES}s(outh)?\W*)",
}
"""Units that count westward or southward. The s of plain "degrees" is no south."""
_MOM_AXES = ("xh", "xq", "xt_ocean", "xu_ocean")
_TRIPOLAR_FROM = 60
"""°N. North of about here, the rows of a global ocean model bend toward its two poles on land."""
_AXIS_NAMES = {
    "x": r"[xi]|xc|xi_\w+|[rn]?lon\w*|n[xi]|easting",
    "y": r"[yj]|yc|eta_\w+|[rn]?lat\w*|n[yj]|northing",
}


def data_variables(dataset: Dataset) -> dict[str, Variable]:
    """The variables that serve no other as its coordinates, bounds, mask or flags."""
    serving = set(dataset.sizes)
    for variable in dataset.variables.values():
        for attribute in ("coordinates", "bounds", "climatology", "ancillary_variables", "formula_terms"):
            names = variable.text(attribute).split()
            serving |= {name for name in names if attribute != "formula_terms" or name not in ("zeta", "ssh")}
    return {
        name: variable
        for name, variable in dataset.variables.items()
        if name not in serving
        and variable.ndim
        and variable.numeric
        and not geographic(dataset, variable)
        and " since " not in variable.text("units")
        and not re.search(r"(^|_)(bnds|bounds|mask|qc|flags?)(_|$)|^(year|month|depth)$", name.lower())
    }


def geographic(dataset: Dataset, variable: Variable) -> str | None:
    """Whether a variable is true longitude or latitude."""
    standard, units = variable.text("standard_name"), variable.text("units").lower()
    if (
        not variable.numeric
        or standard.startswith(("grid_", "projection_"))
        or variable.name in ("rlon", "rlat")
    ):
        return None
    for (name, (said_units, said_name)), other in zip(
        _GEOGRAPHIC.items(), reversed(_GEOGRAPHIC), strict=True
    ):
        if standard == name or re.fullmatch(said_units, units) or is_reversed(variable, name):
            return name
        if (named := re.fullmatch(said_name, variable.name.lower())) and (not units or "deg" in units):
            # lon_rho is a longitude because there is a lat_rho; long_line_hours is none.
            twins = (re.fullmatch(_GEOGRAPHIC[other][1], one.lower()) for one in dataset.variables)
            affixes = [(twin[1].strip("xy_"), twin[2]) for twin in twins if twin]
            if (
                (own := (named[1].strip("xy_"), named[2])) == ("", "")
                or own in affixes
                or variable.dimensions == (variable.name,)
            ):
                return name
    return None


def is_reversed(variable: Variable, name: str) -> bool:
    """Whether a longitude counts westward, or a latitude southward."""
    return bool(re.fullmatch(_REVERSED[name], variable.text("units")))


def _east_or_north(variable: Variable, name: str, values: Floats, near: float | None = None) -> Floats:
    """A longitude or latitude with the usual sign.

    Some files say west, or south, with both the units and a minus sign. So where no value is positive,
    the values stand, unless a position `near` which they are wanted lies on the other side.
    """
    if not is_reversed(variable, name):
        return values
    known = values[np.abs(values) <= 360]
    if ((known >= -180) & (known <= 0)).all() and (near is None or wrapped(np.array(near)) <= 0):
        return values
    return -values


def _axis(dataset: Dataset, dim: str) -> str | None:
    """Whether a dimension is a grid's x or y."""
    for axis, names in _AXIS_NAMES.items():
        said = [dataset[dim].text(key).lower() for key in ("axis", "standard_name")] if dim in dataset else []
        clues = {axis, f"projection_{axis}_coordinate", "grid_longitude" if axis == "x" else "grid_latitude"}
        if clues & set(said) or re.fullmatch(names, dim.lower()):
            return axis
    return None


@dataclass(frozen=True)
class Layout:
    """A variable's horizontal dimensions, and its positions along them."""

    dims: tuple[str, ...]
    """Those of the rows and columns. Scattered points lie along the last; any other has length 1."""
    x: Floats
    y: Floats
    """An x for each column and a y for each row; or, in degrees, both for each point."""
    crs: CRS | None = None
    """None for plain longitudes and latitudes."""
    scattered: bool = False
    mirrored: bool = False
    """Whether a curvilinear grid's x axis points toward lower columns."""
    nominal: bool = False
    """Whether its axes only label the rows and columns of a model's grid, which may be curvilinear."""

    @property
    def has_axes(self) -> bool:
        return self.x.ndim == 1 and not self.scattered

    def window(self, rows: Ints, columns: Ints) -> dict[str, Ints]:
        """Some rows and columns, by dimension."""
        return dict(zip(self.dims, (rows, columns)[2 - len(self.dims) :], strict=True))


def nominal_doubt(layout: Layout | None, northmost: float) -> str | None:
    """A warning about nominal axes. Raises ValueError for a place at which they are known to be wrong."""
    if layout is None or not layout.nominal:
        return None
    if northmost > _TRIPOLAR_FROM and layout.y.max() > 80:
        raise ValueError(
            f"its axes {layout.dims[1]} and {layout.dims[0]} are nominal: north of {_TRIPOLAR_FROM}°N they "
            "are not the true positions of a tripolar grid's points"
        )
    if np.ptp(layout.x) > 350:
        return None
    return (
        f"its axes {layout.dims[1]} and {layout.dims[0]} are nominal, and are right only if the model's grid "
        "follows meridians and parallels. If not, add geolon and geolat from its static file"
    )


def wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def find_layout(
    dataset: Dataset, variable: Variable, time_dim: str | None = None, near: tuple[float, float] | None = None
) -> Layout | None:
    """None if it does not say where it is. Raises ValueError, with the cause, for unusable coordinates."""
    dims = [dim for dim in variable.dimensions if dim != time_dim]
    longitude, latitude = (coordinate(dataset, variable, name) for name in _GEOGRAPHIC)
    if staggered := _staggered(dataset, dims, longitude, latitude):
        return staggered
    if longitude is None or latitude is None:
        return projected_layout(dataset, variable)

    own = [dim for dim in dims if dim in longitude.dimensions + latitude.dimensions]
    if longitude.ndim == latitude.ndim == 1 and len(own) == 2:
        own = [latitude.dimensions[0], longitude.dimensions[0]]
    elif len(own) == 2 and (_axis(dataset, own[0]) == "x" or _axis(dataset, own[1]) == "y"):
        own.reverse()
    whole = dataset.whole(tuple(own))
    east = _east_or_north(longitude, "longitude", read_part(longitude, whole), near[0] if near else None)
    north = _east_or_north(latitude, "latitude", read_part(latitude, whole), near[1] if near else None)
    if latitude.text("units").startswith("rad"):
        east, north = np.degrees(east), np.degrees(north)
    north = np.where(np.abs(north) <= 90.001, north, np.nan)
    east = np.where(np.abs(east) <= 1000, east, np.nan)
    if longitude.ndim == latitude.ndim > 1 and east.shape == north.shape:
        # A model that skips blocks of land leaves one number, such as 0 or -1, for both of their positions.
        same, counts = np.unique(east[east == north], return_counts=True)
        east = np.where((east == north) & np.isin(east, same[counts > 2]), np.nan, east)
        north = np.where(np.isnan(east), np.nan, north)
    if len(own) > 2 or np.isfinite(east + north).mean() < 0.2:
        raise ValueError(f"{longitude.name} and {latitude.name} are not longitudes and latitudes in degrees")

    if sum(len(indices) > 1 for indices in whole.values()) < 2:
        east, north = np.broadcast_arrays(east, north)
        along = tuple(sorted(own, key=lambda dim: len(whole[dim])))
        return Layout(along, east.ravel(), north.ravel(), scattered=True)
    if longitude.ndim == latitude.ndim == 1:
        if np.isnan(east).any() or np.isnan(north).any() or not (np.ptp(east) and np.ptp(north)):
            raise ValueError(f"{longitude.name} or {latitude.name} has missing or impossible values")
        nominal = "nominal" in longitude.text("long_name").lower() or (
            longitude.name in _MOM_AXES and np.min(east) < -270
        )
        return Layout(tuple(own), east.ravel(), north.ravel(), nominal=bool(nominal))
    east, north = np.broadcast_arrays(east, north)
    if np.nanmax(north) == np.nanmin(north):
        raise ValueError(f"{latitude.name} is the same everywhere")
    x = unpacked(dataset[own[1]]) if own[1] in dataset and dataset[own[1]].numeric else np.zeros(1)
    return Layout(tuple(own), east, north, mirrored=bool(x.flat[0] > x.flat[-1]))


def coordinate(dataset: Dataset, variable: Variable, name: str) -> Variable | None:
    """A variable's longitude or latitude."""
    listed = variable.text("coordinates").split()
    found = [
        one
        for one in dataset.variables.values()
        if geographic(dataset, one) == name
        and (set(one.dimensions) <= set(variable.dimensions) or one.size == 1)
    ]
    return max(found, key=lambda one: (one.size > 1, one.name in listed, one.ndim), default=None)


def plane_axes(dataset: Dataset, variable: Variable) -> Layout | None:
    """A variable's x and y axes as they are stored, in whatever coordinate system."""
    along = [dim for dim in variable.dimensions if dim in dataset and dataset[dim].numeric]
    axes = {_axis(dataset, dim): dim for dim in along if dataset[dim].size > 1 and dataset[dim].ndim == 1}
    if not {"x", "y"} <= set(axes):
        return None
    return Layout((axes["y"], axes["x"]), unpacked(dataset[axes["x"]]), unpacked(dataset[axes["y"]]))


def projected_layout(dataset: Dataset, variable: Variable) -> Layout | None:
    """A variable's place by its x, y and grid mapping. Raises ValueError if that is missing or unusable."""
    if (axes := plane_axes(dataset, variable)) is None:
        return None
    if (mapping := grid_mapping(dataset, variable)) is None:
        cause = (
            f"{axes.dims[1]} and {axes.dims[0]} have no grid_mapping, and it has no longitude and latitude"
        )
        raise ValueError(f"{cause} (the Dataset of a DataArray may hold them)" if dataset.only else cause)
    metres = conversion(dataset[axes.dims[1]].text("units"), "m")
    crs, scale = read_crs(mapping, metres[0] if metres else 1), 1.0
    if crs.is_projected and metres:
        scale = metres[0] / crs.axis_info[0].unit_conversion_factor
    return Layout(axes.dims, axes.x * scale, axes.y * scale, crs)


def _staggered(
    dataset: Dataset, dims: list[str], longitude: Variable | None, latitude: Variable | None
) -> Layout | None:
    """The u or v points of a ROMS grid whose file lacks their positions: halfway between the rho points."""
    own = tuple(dim for start in ("eta_", "xi_") for dim in dims if dim.startswith(start))
    between = [axis for axis, name in enumerate(("eta_v", "xi_u")) if name in own]
    if len(own) != 2 or not between or not {"lon_rho", "lat_rho"} <= set(dataset.variables):
        return None
    if longitude is not None and latitude is not None and np.ptp(np.nan_to_num(unpacked(latitude))):
        return None
    shape = [dataset.sizes[dim] for dim in own]
    moved = []
    for name, kind in zip(("lon_rho", "lat_rho"), _GEOGRAPHIC, strict=True):
        rho = _east_or_north(dataset[name], kind, unpacked(dataset[name]))
        step = wrapped(np.diff(rho, axis=between[0]))
        step = np.concatenate([step, step.take([-1], axis=between[0])], axis=between[0])
        moved.append((rho + step / 2)[: shape[0], : shape[1]])
    return Layout(own, moved[0], moved[1]) if list(moved[0].shape) == shape else None


def land_mask(dataset: Dataset, variable: Variable, window: dict[str, Ints]) -> Flags | None:
    """Land by the file's own mask, for files whose land points hold numbers."""
    for name, one in dataset.variables.items():
        standard = one.text("standard_name")
        marks_sea = standard == "sea_binary_mask" or re.fullmatch(
            "mask_(rho|u|v)|tmask|wet|sea_?mask", name.lower()
        )
        marks_land = standard == "land_binary_mask" or name.lower() == "lsm"
        if (
            (marks_sea or marks_land)
            and window
            and name != variable.name
            and set(window) <= set(one.dimensions) <= set(variable.dimensions)
        ):
            values = read_part(one, window).ravel()
            return ~(values > 0.5) if marks_sea else values > 0.5
    return None


def stated_angle(dataset: Dataset, rows: Ints, columns: Ints) -> Floats | None:
    """The direction of the grid's x axis where the file gives it, as ROMS does: radians from east."""
    stated = dataset.variables.get("angle")
    if stated is None or stated.dimensions != ("eta_rho", "xi_rho"):
        return None
    angle = read_part(stated, {"eta_rho": rows, "xi_rho": columns}).ravel()
    return np.nan_to_num(np.radians(angle) if stated.text("units").startswith("deg") else angle)
