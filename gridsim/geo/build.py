"""A region's cells with their depth, from the cache where they have been built before.

The libraries that read polygons and depth are imported only if something has to be built.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from scipy.sparse import csr_array

from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain, Grid
from gridsim.core.errors import Notes
from gridsim.core.flag_names import reworded
from gridsim.geo.size import grid_size
from gridsim.io.cache import Arrays, cached, packed, unpacked
from gridsim.io.checksums import fingerprint
from gridsim.io.tables import read_table
from gridsim.scenario.region import NOMINAL_AREAS, RegionSettings

_DEPTH_FILES = {"depth", "soundings"}
_DEPTH_KEYS = {"depth_variable", "depth_positive", "least_depth", "sounding_columns"}
_ON_CELLS = ("area", "longitude", "latitude")
_OF_GRID = ("row", "column", "open_right", "open_below")

_LARGEST_DEPTH_FILE = 100e6
"""Bytes. A window of a larger file is read in less time than its checksum takes."""


def build_domain(region: RegionSettings, notes: Notes) -> Domain:
    """The region as a grid, or as one box for each zone."""
    inputs = _inputs(region)
    cells = cached("cells", inputs, lambda: _laid_cells(region))
    domain = _domain(cells, region)
    _add_notes(cells, notes)

    file = region.depth or bundled("regions", "world", "depth.nc")
    # Other kinds of file may have their coordinates in a second one.
    if isinstance(file, Path) and file.suffix == ".nc" and file.stat().st_size < _LARGEST_DEPTH_FILE:
        about = [file, file.name, region.depth is None, region.model_dump(include=_DEPTH_KEYS)]
        if region.soundings is not None:
            about += [fingerprint(region.soundings), region.soundings.name]
        depths = cached("depths", [inputs, about], lambda: _depths(domain, region))
    else:
        depths = _depths(domain, region)
    domain.depth[:] = depths["depth"]
    _add_notes(depths, notes)

    if region.nominal_areas is not None:
        table = read_table(region.nominal_areas, NOMINAL_AREAS, notes)
        nominal_area = domain.nominal_area.copy()
        nominal_area[table.positions("zone", domain.zones)] = table["area"]
        domain = replace(
            domain, nominal_area=nominal_area, area=nominal_area if region.boxes else domain.area
        )
    return _with_water(domain, cells)


def estimate_size(region: RegionSettings) -> tuple[int, int]:
    """About how many wet cells, and raster cells, the region has. No grid is built."""

    def estimate() -> dict[str, Any]:
        from gridsim.geo.zones import sea_zones

        outlines = list(sea_zones(region, Notes())[0].values())
        size = (len(outlines),) * 2 if region.boxes else grid_size(outlines, region.resolution)
        return {"size": np.array(size, float)}

    wet, raster = cached("size", _inputs(region), estimate)["size"]
    return int(wet), int(raster)


def _inputs(region: RegionSettings) -> list[Any]:
    """All that decides the cells, and the words of their notes."""
    keys = region.model_dump(exclude={"areas", "grid", "nominal_areas", *_DEPTH_FILES, *_DEPTH_KEYS})
    land = bundled("regions", "world", "land.gpkg") if region.remove_land else None
    frame = None if region.grid is None else fingerprint(region.grid)
    return [fingerprint(region.areas), region.areas.name, keys, land, frame, reworded("--crs")]


def _laid_cells(region: RegionSettings) -> dict[str, Any]:
    from gridsim.geo.cells import lay_cells

    domain = lay_cells(region, notes := Notes())
    arrays = {name: getattr(domain, name) for name in ("zones", *_ON_CELLS)} | _note_arrays(notes)
    arrays |= {f"share_{name}": getattr(domain.share, name) for name in ("data", "indices", "indptr")}
    arrays |= {"crs": domain.crs.srs, "outlines": packed([one.wkb for one in domain.outlines])}
    if grid := domain.grid:
        arrays |= {name: getattr(grid, name) for name in ("left", "top", "shape", *_OF_GRID)}
    return arrays | {"water": packed([domain.water.wkb])}


def _domain(cells: Arrays, region: RegionSettings) -> Domain:
    zones, size = tuple(cells["zones"].tolist()), len(cells["area"])
    share = csr_array(
        tuple(cells[f"share_{name}"] for name in ("data", "indices", "indptr")), (len(zones), size)
    )
    grid = None
    if not region.boxes:
        frame = cells["left"].item(), cells["top"].item(), tuple(cells["shape"].tolist())
        grid = Grid(region.resolution, *frame, *(cells[name] for name in _OF_GRID))
    domain = Domain(
        zones=zones,
        outlines=tuple(map(shapely.from_wkb, unpacked(cells["outlines"]))),
        crs=CRS(cells["crs"].item()),
        depth=np.full(size, np.nan),
        share=share,
        nominal_area=share @ cells["area"],
        grid=grid,
        **{name: cells[name] for name in _ON_CELLS},
    )
    return _with_water(domain, cells)


def _with_water(domain: Domain, cells: Arrays) -> Domain:
    """The domain with its cached property `water` filled in, which is slow to work out."""
    vars(domain)["water"] = shapely.from_wkb(unpacked(cells["water"])[0])
    return domain


def _depths(domain: Domain, region: RegionSettings) -> dict[str, Any]:
    from gridsim.geo.depth import cell_depths

    depth = cell_depths(domain, region, notes := Notes())
    return {"depth": depth} | _note_arrays(notes)


def _note_arrays(notes: Notes) -> dict[str, Any]:
    return {"notes": np.array(list(notes), str), "warnings": np.array(notes.warnings, str)}


def _add_notes(arrays: Arrays, notes: Notes) -> None:
    notes.update(Notes(arrays["notes"].tolist(), arrays["warnings"].tolist()))
