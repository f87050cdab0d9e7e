"""The zones, depth grids, area sets and land under regions/."""

from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from shapely import Geometry

from scripts.data import limits
from scripts.data.netcdf import write_cf
from scripts.data.shapes import (
    NAUTICAL_MILE,
    Bounds,
    deeper_than,
    fold,
    land_within,
    largest_part,
    near_land,
    partition,
    write_shapefile,
)
from scripts.data.sources import read_field, read_land
from scripts.data.world import write_world_depth

Zones = tuple[dict[str, Geometry], dict[str, str]]  # shapes and labels, by name

ETOPO1 = ("ETOPO1_0.1.grd", "z", "ETOPO1 bedrock relief (NOAA), resampled to 0.1 degree")
ETOPO5 = ("etopo5.cdf", "ROSE", "ETOPO5 relief (NOAA), 5 arc-minutes")
ETOPO20 = ("etopo20.cdf", "ROSE", "ETOPO20 relief (NOAA), 20 arc-minutes")
# ETOPO5 shows banks as shallow as 10 m on the Bering shelf edge west of the Pribilofs; ETOPO1 has none.
FALSE_BANKS = {"lon": slice(186.6, 188.0), "lat": slice(56.7, 57.25)}
NORTH_PACIFIC: Bounds = (-176, 30, -116, 63)
FINE_LAND: dict[str, Bounds] = {
    "gulf-of-alaska": (-180, 40, -110, 68),
    "bering": (-192, 50, -148, 68),
    "columbia-vancouver": (-134, 39, -116, 53),
    "more": (-4, 58, 19, 68),
}
# Area sets overlap the shore and the 200-mile limit a little, so that no sliver of a zone falls outside.
SHORE_OVERLAP = 0.01  # degrees
SEAWARD_OVERLAP = 500.0  # metres


def build(sources: Path, out: Path) -> None:
    """Write every region, area set and the world's fallback data into `out`."""
    land = read_land(sources / "ne_10m_land.shp")
    for name, cut_zones, relief, bounds in (
        ("gulf-of-alaska", gulf_of_alaska, ETOPO1, (-175, 44, -117, 65)),
        ("bering", bering, ETOPO5, (-187, 51, -152, 66)),
        ("columbia-vancouver", columbia_vancouver, ETOPO1, (-131, 40, -120, 52)),
        ("more", more, ETOPO1, (-2, 59, 16, 67)),
    ):
        elevation = write_depth(sources, relief, bounds, out / name / "depth.nc")
        write_shapefile(out / name / "zones.shp", *cut_zones(land_within(land, bounds), elevation))
    write_area_sets(land, out)
    write_depth(sources, ETOPO20, (-180, -90, 180, 90), out / "world" / "depth.nc")
    etopo1 = read_field(sources / ETOPO1[0], ETOPO1[1], ("lat", "lon"))
    write_world_depth(etopo1, ETOPO1[2], out / "world" / "etopo1.nc")
    write_land(read_land(sources / "ne_50m_land.shp"), land, out / "world" / "land.gpkg")


def gulf_of_alaska(land: Geometry, elevation: xr.DataArray) -> Zones:
    """Livingston's (1977) five stretches of coast, each in three depth bands."""
    lines = list(limits.GULF_LINES.values())
    outline = shapely.union_all([shapely.Polygon(a + b[::-1]) for a, b in pairwise(lines)])
    offshore_limit = near_land(land, NORTH_PACIFIC, 200 * NAUTICAL_MILE)
    sea = largest_part((outline & limits.PACIFIC_SIDE & offshore_limit) - land)
    bands = {
        "coast to 200 m": outline - deeper_than(elevation, 200),
        "200–1000 m": outline - deeper_than(elevation, 1000),
        "1000 m to 200 nautical miles": outline,
    }
    claims: dict[str, Geometry] = {}
    labels = {}
    for start, end in pairwise(limits.GULF_LINES):
        stretch = shapely.Polygon(limits.GULF_LINES[start] + limits.GULF_LINES[end][::-1])
        for band, shape in bands.items():
            name = str(len(claims) + 1)
            claims[name] = stretch & shape
            labels[name] = f"{start[0].upper()}{start[1:]} to {end}, {band}"
    return partition(sea, claims, speck_km2=200), labels


def bering(land: Geometry, elevation: xr.DataArray) -> Zones:
    """The three shelf domains and the slope of the eastern Bering Sea."""
    outline = limits.BERING_SHELF
    floors = {"inner": 50, "middle": 100, "outer": 200, "slope": 1000}
    # ETOPO5 is terraced, and unblurred contours would trace its cells.
    claims = {name: outline - deeper_than(elevation, depth, blur=0.6) for name, depth in floors.items()}
    labels = {
        "inner": "Inner shelf, coast to 50 m",
        "middle": "Middle shelf, 50–100 m",
        "outer": "Outer shelf, 100–200 m",
        "slope": "Slope, 200–1000 m",
    }
    return partition(largest_part(outline - land), claims, speck_km2=400), labels


def columbia_vancouver(land: Geometry, elevation: xr.DataArray) -> Zones:
    """Four PMFC areas down to 550 m, the greatest depth of English sole."""
    names = ("2B", "2C", "3A", "3B")
    outline = shapely.union_all([limits.PMFC[name][0] for name in names]) & limits.OUTER_COAST
    shallow = shapely.box(-127, 42, -123, 49) - deeper_than(elevation, 550)
    # Only the 550 m line is cleared of specks; the limits between areas stay as they are defined.
    sea = partition(largest_part(outline - land), {"shallow": shallow}, speck_km2=50)["shallow"]
    labels = {name: f"PMFC {name}, {limits.PMFC[name][1]}, coast to 550 m" for name in names}
    return partition(sea, {name: limits.PMFC[name][0] for name in names}), labels


def more(land: Geometry, elevation: xr.DataArray) -> Zones:
    """Norwegian statistical area 07 in three sections."""
    outline = limits.NORWAY_07
    claims = {
        "coast": near_land(land, (2, 61, 13, 65), 12 * NAUTICAL_MILE, step=0.02),
        "shelf": outline - deeper_than(elevation, 500),
        "deep": outline,
    }
    labels = {
        "coast": "Fjords and water within 12 nautical miles of land",
        "shelf": "Shelf beyond 12 nautical miles, to 500 m",
        "deep": "Slope deeper than 500 m",
    }
    return partition(largest_part(outline - land), claims, speck_km2=50), labels


def write_area_sets(land: np.ndarray, out: Path) -> None:
    """Write the INPFC, PMFC and Norwegian statistical areas."""
    pacific_land = land_within(land, NORTH_PACIFIC)
    offshore_limit = near_land(pacific_land, NORTH_PACIFIC, 200 * NAUTICAL_MILE + SEAWARD_OVERLAP)
    norway = {"07": (limits.NORWAY_07, "Møre, 62–64°N, 3°E to the coast")}
    for name, areas, outline, coast in (
        ("inpfc", limits.INPFC, limits.PACIFIC_SIDE & offshore_limit, pacific_land),
        ("pmfc", limits.PMFC, limits.OUTER_COAST & offshore_limit, pacific_land),
        ("norway", norway, limits.NORWAY_07, land_within(land, FINE_LAND["more"])),
    ):
        sea = largest_part(outline - coast).buffer(SHORE_OVERLAP, quad_segs=2).simplify(SHORE_OVERLAP / 3)
        sea = sea if name == "norway" else sea & offshore_limit
        shapes = partition(sea, {key: shape for key, (shape, _) in areas.items()})
        write_shapefile(out / name / "areas.shp", shapes, {key: label for key, (_, label) in areas.items()})


def write_depth(sources: Path, relief: tuple[str, str, str], bounds: Bounds, path: Path) -> xr.DataArray:
    """Cut `bounds` from a relief grid and write it; longitude runs 0–360 if it crosses 180°."""
    file, variable, credit = relief
    west, south, east, north = bounds
    field = read_field(sources / file, variable, ("lat", "lon"))
    if relief == ETOPO5:
        # ETOPO1 is noisy on this shelf, so only its median is taken.
        newer = read_field(sources / ETOPO1[0], ETOPO1[1], ("lat", "lon")).loc[FALSE_BANKS]
        field.loc[FALSE_BANKS] = field.loc[FALSE_BANKS].clip(max=float(newer.median()))
        credit += "; false banks in 56.7-57.25N, 173.4-172W lowered to the median of ETOPO1 there"
    if west < -180:
        west, east = west + 360, east + 360
    else:
        field = field.assign_coords(lon=np.round((field.lon + 180) % 360 - 180, 8)).sortby("lon")
    field = field.sel(lat=slice(south, north), lon=slice(west, east)).round()
    field.attrs = {
        "standard_name": "height_above_mean_sea_level",
        "long_name": "elevation of the land and sea bed",
        "units": "m",
        "positive": "up",
    }
    dataset = field.astype("int16").to_dataset(name="elevation")
    write_cf(dataset, path, {}, title=f"Elevation: {path.parent.name}", source=credit)
    return field


def write_land(coarse: np.ndarray, fine: np.ndarray, path: Path) -> None:
    """Write global coarse land, fine land around the regions, and the boxes that the fine land fills."""
    boxes = {name: fold(shapely.box(*bounds)) for name, bounds in FINE_LAND.items()}
    extent = shapely.union_all(list(boxes.values()))
    cut = shapely.get_parts(shapely.intersection(fine[shapely.intersects(fine, extent)], extent))
    layers = {
        "coarse": gpd.GeoDataFrame(geometry=coarse),
        "fine": gpd.GeoDataFrame(geometry=shapely.segmentize(cut[shapely.area(cut) > 0], 0.5)),
        "fine_extent": gpd.GeoDataFrame(
            {"name": list(boxes)}, geometry=shapely.segmentize(list(boxes.values()), 0.5)
        ),
    }
    partial = path.with_suffix(".partial.gpkg")
    partial.unlink(missing_ok=True)
    for layer, frame in layers.items():
        frame.set_crs(4326).to_file(partial, layer=layer)
    partial.replace(path)
