"""The `[region]` of a new scenario: what is made of the user's polygons and depth."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gridsim.core.bundled import bundled_area_sets
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.settings import resolve
from gridsim.geo import shapes
from gridsim.geo.build import build_domain
from gridsim.geo.land import land
from gridsim.geo.polygons import name_column
from gridsim.geo.size import grid_size, refuse_absurd_grid
from gridsim.geo.zones import sea_zones
from gridsim.scenario.faults import validate
from gridsim.scenario.inheritance import Layer
from gridsim.scenario.options import split_variable
from gridsim.scenario.region import GLOBAL_DEPTH, RegionSettings

_INLAND = 3000
"""m. Land nearer the coast than this may be no more than a difference between two shorelines."""

_FEWEST_CELLS, _USUAL_CELLS = 300, 5000
_ROUND_SIZES = np.outer(10.0 ** np.arange(-3, 3), [1, 1.5, 2, 2.5, 4, 5, 7.5]).ravel().round(6)


def new_region(
    areas: str | Path, depth: str | Path | None, options: dict[str, Any], notes: Notes
) -> tuple[RegionSettings, Domain]:
    """The settings for a user's files, and their zones as boxes. Land is cut out if the zones hold much."""
    path = resolve(areas)
    if not path.exists():
        path = bundled_area_sets().get(str(areas).lower(), path)
    values: dict[str, Any] = {"areas": path, "depth": GLOBAL_DEPTH, **options}
    if depth is not None:
        values["depth"], values["depth_variable"] = split_variable(depth)
    values = {key: value for key, value in values.items() if value is not None}
    try:
        region = validate(RegionSettings, values, [Layer("the options", values)])
    except InputError as error:
        for fault in (error, *getattr(error, "errors", [])):
            fault.file, fault.place = None, (fault.place or "").replace("key ", "--")
        raise
    found: dict[str, Any] = {}
    if region.field is None and (field := name_column(path, region.layer, notes)):
        found["field"] = field
    if _holds_land(region):
        found["remove_land"] = True
    region = region.model_copy(update=found)
    boxes = build_domain(region.model_copy(update={"boxes": True}), notes)
    if "resolution" in values:
        refuse_absurd_grid(list(boxes.outlines), region.resolution)
    return region, boxes


def _holds_land(region: RegionSettings) -> bool:
    """Whether the zones were drawn over the coast. Zones wholly on land are a lake or a narrow fjord."""
    zones, crs = sea_zones(region, Notes())
    drawn = shapely.union_all(list(zones.values()))
    shore = land(crs, shapes.padded(drawn.bounds, 2 * _INLAND))
    if not 0.01 < shore.intersection(drawn).area / drawn.area < 0.98:
        return False
    return bool(shore.simplify(_INLAND / 5).buffer(-_INLAND).intersection(drawn).area > 0.01 * drawn.area)


def suitable_resolution(boxes: Domain, usual: float, usual_cells: float) -> float:
    """The template's cell size, km, unless it gives very few cells or far more than the template has."""
    outlines = list(boxes.outlines)
    most = max(2 * usual_cells, _USUAL_CELLS)
    cells = grid_size(outlines, usual)[0]
    if cells < _FEWEST_CELLS:
        fine = (size for size in _ROUND_SIZES[::-1] if grid_size(outlines, size)[0] >= 3 * _FEWEST_CELLS)
        return float(next(fine, _ROUND_SIZES[0]))
    if cells > most:
        coarse = (size for size in _ROUND_SIZES if size > usual and grid_size(outlines, size)[0] <= most)
        return float(next(coarse, usual))
    return usual
