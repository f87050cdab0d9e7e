"""Measured depths correct a grid of depth near them."""

from collections.abc import Callable

import numpy as np
import shapely
from pyproj import Proj
from scipy.spatial import KDTree

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.geo import shapes
from gridsim.geo.land import land
from gridsim.io.observations.soundings import read_soundings
from gridsim.regrid.lattice import sample_points
from gridsim.scenario.region import RegionSettings

REACH = 20_000.0
"""m. A sounding changes nothing farther away."""

_NEAR = 1000.0
"""m, about a tow. Soundings nearer than this count much alike."""
_GRID_WEIGHT = 2.0
"""That of a sounding 8 km away."""
_NEIGHBOURS = 12
_FAR_OFF = 3
"""The factor by which a haul's depth contradicts its cell's."""

GridDepth = Callable[[Floats, Floats], Floats]
"""The grid's depth at x and y in a domain's projection: 0 where it is dry, and NaN beyond its edge."""


class Correction:
    """Shepard's interpolation of the grid's errors, in which the grid itself has a weight."""

    def __init__(self, domain: Domain, region: RegionSettings, grid: GridDepth, notes: Notes) -> None:
        assert region.soundings is not None
        file = region.soundings
        longitude, latitude, depth = read_soundings(file, region.sounding_columns or {}, notes)
        x, y = Proj(domain.crs)(longitude, latitude)
        near = shapely.contains_xy(domain.water.simplify(REACH / 10).buffer(REACH), x, y)
        near[near] = np.isfinite(grid(x[near], y[near]))
        if not near.any():
            cause = f"no sounding is near the region; one is at {_place(longitude[0], latitude[0])}"
            raise InputError(cause, "Check that the columns are not swapped, and that west is negative", file)
        shore = land(domain.crs, shapes.padded(domain.water.bounds, 2 * REACH))
        ashore = near & shapely.contains_xy(shore, x, y) & ~shapely.contains_xy(domain.water, x, y)
        if ashore.any():
            cause = (
                f"{ashore.sum():,} of {near.sum():,} soundings near the region lie on land, such as that at "
                f"{_place(longitude[ashore][0], latitude[ashore][0])}"
            )
            if 2 * ashore.sum() > near.sum():
                raise InputError(cause, "Check that the positions are in decimal degrees", file)
            notes.warn(f"{file.name}: {cause}. They are left out.")
        used = near & ~ashore
        self._tree = KDTree(np.column_stack([x[used], y[used]]))
        self._depth, gridded = depth[used], grid(x[used], y[used])
        self._error = self._depth - gridded
        notes.add(
            f"{used.sum():,} soundings of {file.name} correct the depth within {REACH / 1000:g} km of them. "
            f"They differ from the grid by a median of {np.median(abs(self._error)):,.0f} m."
        )
        if not 2 / 3 < (ratio := np.median(self._depth) / max(np.median(gridded), 1)) < 3 / 2:
            notes.warn(
                f"The soundings of {file.name} are {ratio:.2g} times as deep as the grid, by their medians. "
                "If they are not in metres, end their heading with _ft or _fm."
            )

    def at(self, x: Floats, y: Floats, gridded: Floats) -> Floats:
        """The metres to add to the grid's depth at some points.

        No sounding takes a point beyond its own depth, so a slope's large errors stay off the shelf.
        """
        change = np.zeros(len(x))
        distance, index = self._tree.query(np.column_stack([x, y]), _NEIGHBOURS, distance_upper_bound=REACH)
        near = distance[:, 0] < REACH
        distance, index = np.minimum(distance[near], REACH), np.minimum(index[near], len(self._depth) - 1)
        weight = ((REACH - distance) / (distance + _NEAR)) ** 2
        most = self._depth[index] - gridded[near, None]
        error = np.clip(self._error[index], np.minimum(most, 0), np.maximum(most, 0))
        change[near] = (weight * error).sum(axis=1) / (weight.sum(axis=1) + _GRID_WEIGHT)
        return change


def sounded(depth: Floats, domain: Domain, region: RegionSettings, grid: GridDepth, notes: Notes) -> Floats:
    """The cells' depths, with the mean correction over each one's water."""
    correction, (total, count) = Correction(domain, region, grid, notes), np.zeros((2, domain.size))
    for x, y, cell in sample_points(domain, REACH / 8):
        gridded = grid(x, y)
        total += np.bincount(
            cell, correction.at(x, y, np.where(gridded > 0, gridded, depth[cell])), len(total)
        )
        count += np.bincount(cell, minlength=len(count))
    return depth + total / count


def advise_soundings(measured: Floats, of_cells: Floats, region: RegionSettings, notes: Notes) -> None:
    """Say so if the depths of hauls often contradict those of their cells."""
    ratio = (measured / of_cells)[measured > 0]
    if region.soundings is None and not region.boxes and len(ratio):
        share = np.mean((ratio > _FAR_OFF) | (ratio < 1 / _FAR_OFF))
        if share > 0.02:
            notes.add(
                f"{share:.0%} of the hauls differ in depth from their cell by over a factor of {_FAR_OFF}. "
                "Smaller cells may help. To correct the bathymetry, add --set region.soundings=HAULS."
            )


def _place(longitude: float, latitude: float) -> str:
    return f"longitude {longitude:g}, latitude {latitude:g}"
