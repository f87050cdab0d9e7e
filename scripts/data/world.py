"""The global bathymetry that new scenarios are given."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter, minimum_filter

from scripts.data.netcdf import write_cf

SHELF = 200
"""m."""
ROUNDING = {100: 1, 200: 2, 500: 5, 1000: 20, 2000: 50, 3000: 100, np.inf: 200}
"""The step down to each depth, m. Beyond 100 m it moves no depth by more than 1 part in 30."""


def sea_depths(elevation: np.ndarray) -> np.ndarray:
    """Depths (lat, lon) of a global grid, m: 0 on land, without spikes on the shelves, and rounded."""
    depth = np.maximum(-np.round(elevation), 0)
    # On open shelves ETOPO1 has pits and peaks of one point. A median would blur the slope and the coast.
    wrapped = np.pad(depth, ((0, 0), (1, 1)), "wrap")
    median, least = (one(wrapped, 3)[:, 1:-1] for one in (median_filter, minimum_filter))
    depth = np.where((least > 0) & (median <= SHELF), median, depth)
    step = np.array(list(ROUNDING.values()))[np.searchsorted(list(ROUNDING), depth)]
    return (np.round(depth / step) * step).astype("int16")


def write_world_depth(relief: xr.DataArray, credit: str, path: Path) -> None:
    """Write a global relief grid as the elevation of the sea bed."""
    relief = relief.assign_coords(lon=np.round((relief.lon + 180) % 360 - 180, 8)).sortby("lon")
    field = relief.copy(data=-sea_depths(relief.to_numpy()))
    field.attrs = {
        "standard_name": "height_above_mean_sea_level",
        "long_name": "elevation of the sea bed; 0 on land",
        "units": "m",
        "positive": "up",
    }
    source = f"{credit}; 3 x 3 median on open shelves to {SHELF} m; rounded by up to 3.3%; land set to 0"
    packing = {"shuffle": False, "chunksizes": (301, 600)}
    write_cf(field.to_dataset(name="elevation"), path, packing, title="Elevation: world", source=source)
