"""Write the corrected depths of Møre and the Gulf of Alaska, and score the latter on held-out hauls.

python scripts/correct_depths.py HAULS

HAULS is the Gulf's trawl survey, which regions/README.md describes. Its years after 2009 are held out.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

import gridsim
from gridsim.core.errors import Notes
from gridsim.geo.soundings import Correction

ROOT = Path(__file__).resolve().parents[1]
GULF, MORE = ROOT / "regions" / "gulf-of-alaska", ROOT / "regions" / "more"
LAST_YEAR = 2009
CORRECTED = "depth-corrected.nc"


def write(elevation: xr.DataArray, folder: Path, change: str) -> None:
    sys.path.insert(0, str(ROOT))
    from scripts.data.netcdf import write_cf

    original = xr.load_dataset(folder / "depth.nc")
    dataset = (
        elevation.round().astype("int16").assign_attrs(original.elevation.attrs).to_dataset(name="elevation")
    )
    source = f"{original.source}; {change}"
    write_cf(dataset, folder / CORRECTED, {}, title=original.title, source=source, script=Path(__file__).name)


def correct_more() -> None:
    """One deep pixel among sounds that the grid blurs to 1 or 2 m gathers the fish of the coast."""
    elevation = xr.load_dataarray(MORE / "depth.nc")
    elevation.loc[{"lon": 7.0, "lat": 62.7}] = elevation.sel(lon=7.1, lat=62.7)
    write(elevation, MORE, "the pixel of -314 m at 7E, 62.7N set to that of its wet neighbour")


def correct_gulf(hauls: pd.DataFrame) -> None:
    """On pixels of half the size, which lose less of the correction. Land is 0."""
    coarse = xr.load_dataarray(GULF / "depth.nc").astype(float)
    axes = {
        name: np.linspace(axis.values[0], axis.values[-1], 2 * len(axis) - 1).round(2)
        for name, axis in coarse.coords.items()
    }
    sea = (-coarse).clip(min=0).interp(axes) / (coarse < 0).astype(float).interp(axes).clip(min=1e-6)
    depth, wet = sea.values, sea.values > 0.5
    simulation = gridsim.Simulation(
        "gulf-of-alaska", set={"region.depth": GULF / "depth.nc", "region.boxes": True}
    )
    region = gridsim.Scenario.load(simulation.scenario, {"region.soundings": hauls}).region
    project = Proj(simulation.domain.crs)
    read = RegularGridInterpolator((sea.lat, sea.lon), depth, bounds_error=False)
    correction = Correction(
        simulation.domain, region, lambda x, y: read(project(x, y, inverse=True)[::-1]), notes := Notes()
    )
    # Dry pixels start from the nearest sea depth, as cells do. They get water where soundings double that.
    depth = depth[tuple(distance_transform_edt(~wet, return_indices=True)[1])]
    x, y = project(*np.meshgrid(sea.lon, sea.lat))
    change = correction.at(x.ravel(), y.ravel(), depth.ravel()).reshape(depth.shape)
    depth = np.where(wet | (change > depth), np.maximum(depth + change, 1), 0)
    credit = f"corrected by the depths of NOAA's Gulf of Alaska bottom-trawl survey to {LAST_YEAR}"
    write(sea.copy(data=-depth), GULF, credit)
    print(*notes, sep="\n")


def score(hauls: pd.DataFrame, file: str) -> None:
    domain = gridsim.Simulation("gulf-of-alaska", set={"region.depth": GULF / file}).domain
    grid = domain.grid
    assert grid is not None
    x, y = Proj(domain.crs)(hauls["lon_start"].to_numpy(), hauls["lat_start"].to_numpy())
    raster = xr.DataArray(grid.to_raster(domain.depth), {"y": grid.y, "x": grid.x}, ("y", "x"))
    cells = raster.sel(x=xr.DataArray(x), y=xr.DataArray(y), method="nearest").values
    inside = np.isfinite(cells) & shapely.contains_xy(domain.water, x, y)
    measured, cells = hauls["depth_m"].to_numpy()[inside], cells[inside]
    print(
        f"{file}: of {inside.sum():,} held-out hauls, "
        f"{np.mean(measured > 3 * cells):.1%} are over 3 times as deep "
        f"as their cell, and {np.mean(cells > 3 * measured):.1%} under a third as deep. "
        f"The median error is {np.median(abs(measured - cells)):.0f} m."
    )


if __name__ == "__main__":
    survey = pd.read_csv(sys.argv[1]).dropna(subset="depth_m")
    correct_more()
    correct_gulf(survey[survey["year"] <= LAST_YEAR])
    for name in ("depth.nc", CORRECTED):
        score(survey[survey["year"] > LAST_YEAR], name)
