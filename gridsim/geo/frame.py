"""A grid that is laid on the pixels of a map."""

import math
from collections.abc import Mapping

import numpy as np
from pyproj import CRS

from gridsim.core.errors import InputError
from gridsim.core.in_memory import Source
from gridsim.geo.coverage import Raster
from gridsim.io.maps import open_map

_EQUAL_AREA = ("equal area", "equal-area", "mollweide", "sinusoidal")


def read_frame(source: Source, resolution: float) -> tuple[Raster, CRS]:
    """Cells of a size in km that cover a map from its upper left corner, and its projection."""
    with open_map(source, None, _first) as file:
        layout, crs = file.layout, file.layout.crs
    method = crs.coordinate_operation.method_name.lower() if crs and crs.coordinate_operation else ""
    in_metres = crs and crs.axis_info[0].unit_conversion_factor == 1
    if not (crs and in_metres and layout.has_axes and any(name in method for name in _EQUAL_AREA)):
        remedy = "Reproject it with a GIS, or leave out `region.grid`"
        raise InputError("it is not in an equal-area projection in metres", remedy, source)
    steps = np.abs(np.concatenate([np.diff(layout.x), np.diff(layout.y)]))
    if not len(steps) or not np.allclose(steps, steps[0], rtol=1e-4):
        raise InputError("its pixels are not squares of one size", "Resample it with a GIS", source)
    pixel, side = float(steps[0]), resolution * 1000
    rows, columns = (math.ceil(len(axis) * pixel / side - 1e-3) for axis in (layout.y, layout.x))
    left, top = round(layout.x.min() - pixel / 2, 4), round(layout.y.max() + pixel / 2, 4)
    return Raster(float(left), float(top), side, (rows, columns)), crs


def _first(maps: Mapping[str, str]) -> str:
    return next(iter(maps))
