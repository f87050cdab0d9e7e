"""Which levels of a NetCDF variable to read, for the surface, the sea bed or a given depth."""

import re
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.sigma import Blend, follows_sea_bed, layer_depths, layer_order
from gridsim.io.netcdf.values import unpacked
from gridsim.io.reporter import Reporter
from gridsim.io.units import conversion

_NAMES = r"\w*depth\w*|z|z_[tl]|zlev|o?lev(el)?s?\d*|st_ocean|s_rho|s_w|sigma|siglay|altitude|height"


@dataclass(frozen=True)
class Levels:
    """The depths of the levels in a record, from the top down, and the depth wanted in each cell; m."""

    depths: Floats
    wanted: Floats


@dataclass(frozen=True)
class Vertical:
    dim: str
    indices: Ints
    """The levels to read, from the top down."""
    description: str
    levels: Levels | None = None
    """Where fixed levels are to be interpolated to each cell's depth."""
    blend: Blend | None = None
    """Where layers that follow the sea bed are first brought to fixed depths."""


def is_vertical(dataset: Dataset, dim: str) -> bool:
    if dim in dataset and (dataset[dim].text("axis") == "Z" or dataset[dim].text("positive")):
        return True
    return bool(re.fullmatch(_NAMES, dim.lower()))


def choose_levels(
    dataset: Dataset,
    dim: str,
    window: dict[str, Ints],
    level: str | float,
    sea_bed: Floats,
    reporter: Reporter,
    *,
    stations: bool = False,
) -> Vertical | None:
    """`sea_bed` is each cell's depth. Raises ValueError, with the cause, if the level cannot be found."""
    count = dataset.sizes[dim]
    along = [one for one in dataset.variables.values() if one.dimensions == (dim,) and one.numeric]
    axis = next((one for one in along if re.fullmatch(_NAMES, one.name.lower())), None)
    axis = dataset[dim] if dim in dataset and dataset[dim].numeric else axis
    if follows_sea_bed(dim, axis):
        return _layers(dataset, dim, axis, window, level, sea_bed)
    if axis is None or axis.ndim > 1:
        if count > 1:
            raise ValueError(f"the depths of its levels ({dim}) are not given")
        return None
    return _fixed(dim, _metres(axis, reporter), level, sea_bed, reporter, stations)


def only_level(dataset: Dataset, variable: Variable, level: str | float, reporter: Reporter) -> str | None:
    """The depth, in words, of a variable that was cut to one level and has lost that dimension.

    Raises ValueError if another depth is wanted.
    """
    listed = variable.text("coordinates").split()
    for name, one in dataset.variables.items():
        words = f"{name} {one.text('standard_name')} {one.text('long_name')}".lower()
        if (
            one.numeric
            and one.size == 1
            and (name in listed or one.text("axis") == "Z")
            and re.search(r"depth|^(z|z_[tl]|zlev|o?lev|st_ocean) ", words)
            and not re.search("floor|bottom|bath|water.depth|nominal.depth.of.station", words)
            and np.isfinite(unpacked(one)).all()
        ):
            return _fixed("", _metres(one, reporter), level, np.empty(0), reporter, False).description
    return None


def _layers(
    dataset: Dataset,
    dim: str,
    axis: Variable | None,
    window: dict[str, Ints],
    level: str | float,
    sea_bed: Floats,
) -> Vertical:
    """The top or bottom layer, or a depth below the mean surface."""
    order, fixed = layer_order(dataset, dim, axis)
    layers = f"{len(order)} layers that follow the sea bed"
    if level == "surface" or (level == "bottom" and fixed is None):
        which = order[:1] if level == "surface" else order[-1:]
        return Vertical(dim, which, f"the {level} layer of {len(order)} that follow the sea bed")
    depths = layer_depths(dataset, dim, axis, window)[order]
    if fixed is None:
        return Vertical(dim, order, f"{level:g} m, from {layers}", blend=Blend.to(np.array([level]), depths))
    wanted = sea_bed if level == "bottom" else np.full(len(sea_bed), level)
    said = "each cell's own depth" if level == "bottom" else f"{level:g} m"
    return Vertical(
        dim,
        order,
        f"{said}, from {layers} or lie at fixed depths",
        Levels(fixed, wanted),
        Blend.to(fixed, depths),
    )


def _fixed(
    dim: str, depths: Floats, level: str | float, sea_bed: Floats, reporter: Reporter, stations: bool
) -> Vertical:
    order, count = np.argsort(depths), len(depths)
    depths = depths[order]
    if not isinstance(level, str) and level > depths[0] - 10 and level < depths[0] and depths[0] < 10:
        level = "surface"
    if not isinstance(level, str) and not depths[0] - 0.5 <= level <= depths[-1] + 0.5:
        held = " to ".join(dict.fromkeys(f"{depth:g}" for depth in depths[[0, -1]]))
        raise ValueError(f"it has no level at {level:g} m, only at {held} m")
    if level == "surface" or count == 1:
        if level == "bottom" or (level == "surface" and depths[0] > 15):
            reporter.note(
                f"its {'only' if count == 1 else 'top'} level, at {depths[0]:g} m, was taken for the {level}"
            )
        return Vertical(dim, order[:1], f"{depths[0]:g} m")

    wanted = sea_bed if level == "bottom" else np.full(len(sea_bed), level)
    last = min(int(depths.searchsorted(wanted.max())), count - 1)
    # An instrument that fails is a gap in time; it is not replaced by one far above it.
    first = max(int(depths.searchsorted(wanted.min(), "right")) - 1, 0) if stations else 0
    chosen = slice(first, last + 1)
    said = "each cell's own depth" if level == "bottom" else f"{level:g} m"
    description = f"{said}, from {count} levels between {depths[0]:g} and {depths[-1]:g} m"
    return Vertical(dim, order[chosen], description, Levels(depths[chosen], wanted))


def _metres(axis: Variable, reporter: Reporter) -> Floats:
    depths, units = np.abs(unpacked(axis)).ravel(), axis.text("units")
    if np.isnan(depths).any():
        raise ValueError(f"some depths in {axis.name} are missing")
    if line := conversion(units, "m"):
        return depths * line[0]
    if len(depths) > 1 and not re.fullmatch("d(eci)?bars?", units) and "depth" not in axis.name.lower():
        raise ValueError(f"its levels ({axis.name}, in '{units}') are not depths in the sea")
    if depths.any():
        reporter.note(
            f"the units of {axis.name} are '{units}', which is no depth; they were taken for metres"
        )
    return depths
