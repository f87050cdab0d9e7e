"""Where a fleet can fish, and what it costs to get there."""

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Setup
from gridsim.core.settings import RasterFile
from gridsim.scenario.fishing import FleetSettings

_FAR = 1000
"""km. A port this far from the region may have been mistyped."""


def grounds_of(key: str, fleet: FleetSettings, setup: Setup) -> Floats:
    """The share (cell,) of each cell that a fleet can fish."""
    depth = setup.domain.depth
    share = ((depth >= fleet.min_depth) & (depth <= (fleet.max_depth or np.inf))).astype(float)
    if not share.any():
        cause = f"no cell lies within its depths; their means are {depth.min():.0f} to {depth.max():.0f} m"
        raise setup.error(key, cause, "Widen min_depth and max_depth, or use smaller cells")
    if fleet.grounds:
        values = _read(fleet.grounds, setup)
        _refuse(fleet.grounds, setup, values, (values < 0) | (values > 1 + 1e-6), "Give shares from 0 to 1")
        if (blank := np.average(np.isnan(values), weights=setup.domain.area)) >= 0.001:
            name = fleet.grounds.file.name
            setup.notes.add(f"{name} has no data in {blank:.1%} of the region, which is not fished.")
        share *= np.nan_to_num(values).clip(max=1)
        if not share.any():
            remedy = "Check that the map covers the zones, its coordinate system, and any depth limits"
            raise setup.error(f"{key}.grounds", "the fleet has no grounds in the region", remedy)
    return share


def cost_of(key: str, fleet: FleetSettings, fished: Flags, setup: Setup) -> Floats:
    """The cost (cell,) of a unit of effort, over that at the region's mean cost of sailing."""
    if fleet.cost:
        sailing = _read(fleet.cost, setup)
        wrong = (sailing < 0) | (fished & np.isnan(sailing))
        _refuse(fleet.cost, setup, sailing, wrong, "Give a cost of 0 or more wherever the fleet can fish")
        free = fished & (sailing == 0) & (fleet.sailing_share == 1)
        remedy = f"Free fishing would draw all the effort; give a cost, or lower {key}.sailing_share"
        _refuse(fleet.cost, setup, sailing, free, remedy)
    elif fleet.ports:
        sailing = _distance(key, fleet, setup)
    else:
        return np.ones(len(fished))
    known = ~np.isnan(sailing)
    mean = max(np.average(sailing[known], weights=setup.domain.area[known]), 1e-300)
    return np.where(fished, 1 - fleet.sailing_share + fleet.sailing_share * sailing / mean, 1)


def _distance(key: str, fleet: FleetSettings, setup: Setup) -> Floats:
    """km to the nearest port as the crow flies, and at least half a cell."""
    from pyproj import Geod

    domain, earth, distances = setup.domain, Geod(ellps="WGS84"), []
    for port in fleet.ports:
        longitude, latitude = (np.full(domain.size, one) for one in port)
        distances.append(earth.inv(longitude, latitude, domain.longitude, domain.latitude)[2] / 1000)
        if (nearest := distances[-1].min()) > _FAR:
            setup.notes.warn(
                f"The port at {list(port)} of {key} is {nearest:,.0f} km from the region. "
                "Is its longitude first, and negative in the west?"
            )
    return np.maximum(np.min(distances, axis=0), (domain.grid.resolution if domain.grid else 1) / 2)


def _read(source: RasterFile, setup: Setup) -> Floats:
    from gridsim.regrid.averaging import cell_means

    return cell_means(source.file, source.variable, setup.domain, setup.notes)


def _refuse(source: RasterFile, setup: Setup, values: Floats, wrong: Flags, remedy: str) -> None:
    if wrong.any():
        cell = int(wrong.argmax())
        held = "no data" if np.isnan(values[cell]) else f"{values[cell]:g}"
        raise InputError(f"it holds {held} in {setup.domain.describe(cell)}", remedy, source.file)
