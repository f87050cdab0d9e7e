"""The mean depth of each cell's water, from a grid of depth or elevation."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import shapely

from gridsim.core.arrays import Floats
from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.core.settings import resolve
from gridsim.geo.land import land
from gridsim.io.maps import open_map
from gridsim.io.units import factor_to
from gridsim.regrid.averaging import Window, cell_for_cell, read_window
from gridsim.scenario.region import GLOBAL_DEPTH, RegionSettings

_DEEPEST = 11_500
"""m. Larger values, and -9999 and 9999, are fill values that the file does not declare."""

_MOST_OUTSIDE = 0.02
"""The part of the region that may lie off the edge of the file."""

_NOTABLE_FILL = 0.05
"""Less of the region than this is dry wherever a coast is finer than the depth grid, and needs no note."""

_UNITS = ("m", "meter", "metre", "cm", "km", "kilometer", "kilometre", "ft", "feet", "fathom")
_UP_WORDS = ("elevation", "altitude", "height", "relief")
_USUAL_NAMES = ("elevation", "depth", "deptho", "z", "h", "band1")


def cell_depths(domain: Domain, region: RegionSettings, notes: Notes) -> Floats:
    """Depth (cell,), m: the mean over each cell of the file's wet values, interpolated between them."""
    path = region.depth or bundled("regions", "world", "depth.nc")
    own = region.depth not in (None, resolve(GLOBAL_DEPTH))
    if region.depth is None:
        notes.add(
            "Depth comes from a coarse global grid (20′), which has false banks on some shelves. "
            f'For a better one, set `region.depth` to "{GLOBAL_DEPTH}" or to a file of your own.'
        )
    elif not own:
        notes.add("Depth comes from a global grid (0.1°). For a finer one, give a file as `region.depth`.")
    with open_map(path, region.depth_variable if region.depth else None, partial(_depth_map, path)) as file:
        if region.grid and not region.soundings and (given := cell_for_cell(file, domain)) is not None:
            given *= _metres(file.units, path) * (-1 if region.depth_positive == "up" else 1)
            if region.depth_positive and ((given > 0) & (given < _DEEPEST)).all():
                return np.maximum(given, region.least_depth)
        window = read_window(file, domain, partial(_by_sign, _metres(file.units, path)), notes)
    places, on_map = window.place(*domain.points) if window else (np.empty(0), np.zeros(domain.size, bool))
    weight = shapely.area(domain.outlines) if domain.grid is None else domain.area
    weight = weight / weight.sum()
    if window is None or weight[~on_map].sum() > _MOST_OUTSIDE:
        cause = f"{weight[~on_map].sum():.0%} of the region lies outside this depth file"
        raise InputError(cause, f"Give a file that covers the zones, such as {GLOBAL_DEPTH}", path)

    if region.depth and region.depth_positive:
        up = region.depth_positive == "up"
    elif not (up := any(word in file.description for word in _UP_WORDS)):
        up = _mostly_negative(window.sums[1::2, *places.round().astype(int)], domain)
        sense = "elevation (sea is negative)" if up else "depth (sea is positive)"
        notes.add(f"{path.name} was read as {sense}. If that is wrong, set `region.depth_positive`.")
    total, count = window.sums[:2] if up else window.sums[2:]
    depth = window.means(total, count, interpolate=True)
    dry = np.isnan(depth)
    if own and weight[dry].sum() > 0.9:
        sense = "elevation" if up else "depth"
        raise InputError(
            f"read as {sense}, it shows no sea in {weight[dry].sum():.0%} of the region",
            "Check the polygons' coordinate system, or change `region.depth` or `region.depth_positive`",
            path,
        )
    if not count.any():
        raise InputError(
            f"the zones lie far from the sea, near {domain.latitude[0]:.1f}°N {domain.longitude[0]:.1f}°E",
            "Check their coordinate system; for a lake or a fjord, give a depth file",
            region.areas,
        )
    if dry.any():
        depth[dry] = _nearest_wet(window, total, count, np.array(domain.points).T[dry])
    if (filled := weight[dry].sum()) >= _NOTABLE_FILL:
        advice = " If the zones include land, set `region.remove_land = true`."
        notes.add(
            f"The depth grid shows land or no data in {filled:.1%} of the region; the nearest sea depth is "
            f"used there.{'' if region.remove_land else advice}"
        )
    if region.soundings is not None:
        from gridsim.geo.soundings import sounded

        depth = sounded(depth, domain, region, partial(_at_points, window, total, count), notes)
    return np.maximum(depth, region.least_depth)


def _at_points(window: Window, total: Floats, count: Floats, x: Floats, y: Floats) -> Floats:
    """See `GridDepth`."""
    from scipy.ndimage import map_coordinates

    places, on_map = window.place(x, y)
    sums, wet = (map_coordinates(one, places, order=1, mode="nearest") for one in (total, count))
    return np.where(on_map, sums / np.maximum(wet, 1e-6), np.nan)


def _depth_map(path: Source, maps: Mapping[str, str]) -> str:
    words = (*_UP_WORDS, "depth", "bath", "topo")
    usual = [name for name in maps if name.lower() in _USUAL_NAMES]
    likely = [name for name, description in maps.items() if any(word in description for word in words)]
    for found in (usual, likely):
        if len(found) == 1:
            return found[0]
    raise InputError(
        "it is not clear which variable is the depth",
        f"Name one of {', '.join(maps)} with --depth FILE:VARIABLE, or `region.depth_variable` in a scenario",
        path,
    )


def _metres(units: str, path: Source) -> float:
    word = (units.lower().split() or ["m"])[0].removesuffix("s").replace("foot", "feet")
    metres = factor_to(word, "m") if word in _UNITS else None
    if metres is None:
        raise InputError(f"'{units}' is not a unit of depth", "Give a file in metres, feet or fathoms", path)
    return metres


def _by_sign(metres: float, values: Floats) -> list[np.ndarray]:
    """The size and the count of the negative values, then of the positive ones."""
    values = np.where((np.abs(values) * metres < _DEEPEST) & (np.abs(values) != 9999), values * metres, 0)
    return [np.maximum(-values, 0), values < 0, np.maximum(values, 0), values > 0]


def _mostly_negative(counts: np.ndarray, domain: Domain) -> bool:
    """Whether the sea is negative, from the counts (sign, cell) of each sign. Land has no say."""
    weight = domain.area
    if counts.any(axis=1).all():
        at_sea = ~shapely.contains_xy(land(domain.crs, domain.water.bounds), *domain.points)
        weight = weight * at_sea if at_sea.any() else weight
    negative, positive = counts @ weight
    return bool(negative > positive)


def _nearest_wet(window: Window, total: Floats, count: Floats, points: Floats) -> Floats:
    from scipy.ndimage import binary_erosion
    from scipy.spatial import KDTree

    rows, columns = np.nonzero((count > 0) & ~binary_erosion(count > 0))
    shore = np.column_stack(window.to_file.transform(window.x[columns], window.y[rows], direction="INVERSE"))
    nearest = KDTree(np.nan_to_num(shore, posinf=1e12)).query(points)[1]
    return (total[rows, columns] / count[rows, columns])[nearest]
