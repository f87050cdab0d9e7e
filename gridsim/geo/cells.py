"""Turn a region's polygons into the cells of a run."""

import numpy as np
import shapely
from pyproj import CRS, Proj
from scipy.sparse import csr_array
from shapely import Geometry

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain, Grid
from gridsim.core.errors import Notes
from gridsim.geo.coverage import Raster, coverage, on_cells, scaled
from gridsim.geo.faces import face_openings
from gridsim.geo.frame import read_frame
from gridsim.geo.inlets import note_cut_off_water
from gridsim.geo.size import refuse_absurd_grid
from gridsim.geo.zones import sea_zones, without_overlaps
from gridsim.scenario.region import RegionSettings


def lay_cells(region: RegionSettings, notes: Notes) -> Domain:
    """The region as a grid, or as one box for each zone. Its depth is yet to be filled in."""
    zones, crs = sea_zones(region, notes)
    if not region.boxes:
        refuse_absurd_grid(list(zones.values()), region.resolution)
    zones = without_overlaps(zones, region, notes)
    if region.boxes:
        return _boxes(zones, crs)
    frame = None if region.grid is None else read_frame(region.grid, region.resolution)[0]
    domain = _grid(zones, crs, region.resolution, frame)
    if region.narrowest_strait is None:
        note_cut_off_water(domain, notes)
    return domain


def _boxes(zones: dict[str, Geometry], crs: CRS) -> Domain:
    outlines = np.array(list(zones.values()), object)
    share = csr_array(np.eye(len(zones)))
    return _domain(zones, crs, shapely.area(outlines) / 1e6, _inner_points(outlines), share, None)


def _grid(zones: dict[str, Geometry], crs: CRS, resolution: float, frame: Raster | None) -> Domain:
    outlines = list(zones.values())
    sea = shapely.union_all(outlines)
    raster = frame or Raster.around(sea.bounds, resolution * 1000)
    cover = coverage(raster, outlines)
    cells = np.unique(cover.indices).astype(np.int64)
    cover = on_cells(cover, cells)
    wet = cover.sum(axis=0)
    share = scaled(cover, wet)
    wet[wet > 1 - 1e-6] = 1

    coastal = np.flatnonzero(wet < 1)
    pieces = raster.clip(sea, cells[coastal])
    x, y = raster.centres(cells)
    x[coastal], y[coastal] = _inner_points(pieces)
    row, column = np.divmod(cells, raster.shape[1])
    openings = face_openings(raster, cells, sea, coastal, pieces)
    grid = Grid(resolution, raster.left, raster.top, raster.shape, row, column, *openings)
    domain = _domain(zones, crs, wet * resolution**2, (x, y), share, grid)
    vars(domain)["water"] = sea  # the cached property, which is slow to work out again
    return domain


def _inner_points(waters: np.ndarray) -> tuple[Floats, Floats]:
    """Each geometry's centroid, or another point inside it where the centroid is not."""
    points = shapely.centroid(waters)
    astray = ~shapely.intersects(waters, points)
    points[astray] = shapely.point_on_surface(waters[astray])
    return shapely.get_x(points), shapely.get_y(points)


def _domain(
    zones: dict[str, Geometry],
    crs: CRS,
    area: Floats,
    points: tuple[Floats, Floats],
    share: csr_array,
    grid: Grid | None,
) -> Domain:
    longitude, latitude = Proj(crs)(*points, inverse=True)
    return Domain(
        zones=tuple(zones),
        outlines=tuple(zones.values()),
        crs=crs,
        area=area,
        depth=np.full(len(area), np.nan),
        longitude=longitude,
        latitude=latitude,
        share=share,
        nominal_area=share @ area,
        grid=grid,
    )
