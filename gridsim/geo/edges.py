"""The part of a region's outline that faces the open sea, as against its coast."""

import numpy as np
import shapely

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain
from gridsim.geo import shapes
from gridsim.geo.land import land

_OUTWARD, _REACH = 5000.0, 6000.0
"""m. A stretch is coast if land lies within the reach of a point so far outward of it.

That allows for zones that begin some miles offshore, and for coasts that are drawn otherwise than ours.
"""


def seaward_edge(domain: Domain) -> Floats:
    """(2, cell): the outward normal along x and y of each cell's seaward edge, times its length in km.

    Holes in the region are taken for islands.
    """
    grid = domain.grid
    assert grid is not None
    side, corner = 1000 * grid.resolution, np.array([grid.left, grid.top])
    starts, ends = _stretches(domain.water, min(side, _REACH) / 2)
    starts, ends = _cut_at_whole_numbers((starts - corner) / side, (ends - corner) / side)
    normal = (ends - starts)[:, ::-1] * [1, -1]
    middle, outward = (starts + ends) / 2, normal / np.hypot(*normal.T)[:, None]

    shore = land(domain.crs, shapes.padded(domain.water.bounds, _OUTWARD + _REACH))
    shapely.prepare(shore)
    coast = shapely.dwithin(shore, shapely.points(corner + side * middle + _OUTWARD * outward), _REACH)
    column, row = np.floor((middle - 1e-9 * outward) * [1, -1]).astype(np.int64).T
    cell = np.minimum(np.searchsorted(grid.cells, row * grid.shape[1] + column), domain.size - 1)
    kept = ~coast & (grid.row[cell] == row) & (grid.column[cell] == column)
    return grid.resolution * np.array([np.bincount(cell[kept], one, domain.size) for one in normal[kept].T])


def _stretches(water: shapely.Geometry, longest: float) -> tuple[Floats, Floats]:
    """The ends (stretch, 2) of short straight pieces of the outline, with the water on their left."""
    rings = shapely.get_exterior_ring(shapes.polygons_of(water))
    rings = np.where(shapely.is_ccw(rings), rings, shapely.reverse(rings))
    points, ring = shapely.get_coordinates(shapely.segmentize(rings, longest), return_index=True)
    joined = ring[:-1] == ring[1:]
    return points[:-1][joined], points[1:][joined]


def _cut_at_whole_numbers(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Stretches shorter than 1, cut so that each lies in one cell."""
    span = ends - starts
    line = np.floor(np.maximum(starts, ends))
    crossings = np.divide(line - starts, span, out=np.zeros_like(span), where=span != 0).clip(0, 1)
    cuts = np.sort(np.column_stack([np.zeros(len(span)), crossings, np.ones(len(span))]))
    points = starts[:, None] + cuts[:, :, None] * span[:, None]
    starts, ends = points[:, :-1].reshape(-1, 2), points[:, 1:].reshape(-1, 2)
    real = np.hypot(*(ends - starts).T) > 1e-9
    return starts[real], ends[real]
