"""An Ecospace scenario as maps, tables and the sections of a scenario."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import CRS
from rasterio.features import shapes

from gridsim.core.arrays import Flags, Floats
from gridsim.core.domain import NOWHERE
from gridsim.core.errors import Notes
from gridsim.core.names import listed
from gridsim.io.ewe.ecopath import Ecopath
from gridsim.io.ewe.ecosim import PLENTY, Ecosim
from gridsim.io.ewe.ecospace import DEPTH, Ecospace
from gridsim.io.export import file_names
from gridsim.models.foraging_arena.settings import BY_LINK
from gridsim.results.tables import write_polygons
from gridsim.scaffold.init.web.starter import write_table
from gridsim.scenario.forcing import BUILT_IN, checked_name

_KM_PER_DEGREE = 111.12
"""On Ecospace's globe."""
_GRADIENT = 0.4
_UNFORCED = ("production", *BY_LINK)
_MAX_TURNOVER = 24
"""Per year. Ecospace freezes gains and losses for a month, so no group is much faster there."""
_LEAST_COST = 1e-6
"""Of the mean. Effort is divided by the cost."""
_SHORTEST_FORAGING = 0.1
_FORAGING_ADJUSTMENT = 0.3
"""Ecospace's, for every group that adjusts its foraging time at all."""
_CURVE_ERROR = 0.001
"""Of a curve's peak. Points are left out while the rest stay as close as this."""


class Basemap:
    """Writes maps on a scenario's cells.

    Ecospace's cells are as many degrees wide as high. In the cylindrical equal-area projection that is chosen
    here, such cells are squares at the map's middle latitude.
    """

    def __init__(self, space: Ecospace, folder: Path, notes: Notes) -> None:
        self._water, self._folder = space.water, folder
        self._names: list[str] = []
        top, left = space.row.number("MinLat", 0), space.row.number("MinLon", 0)
        height, width = (count * space.cell_length / _KM_PER_DEGREE for count in space.shape)
        in_degrees = top <= 90 and top - height >= -90 and abs(left) <= 360
        placed = bool(top or left) and in_degrees and not space.row.id("AssumeSquareCells")
        middle = math.radians(top - height / 2) if placed else 0.0
        stretch, radius = math.sqrt(math.cos(middle)), 1000 * _KM_PER_DEGREE * 180 / math.pi
        self.resolution = float(f"{space.cell_length * stretch:.6g}")
        side = 1000 * self.resolution
        centre = (left + width / 2 + 180) % 360 - 180 if placed else 0
        parallel = math.degrees(math.acos(stretch))
        described = CRS(
            f"+proj=cea +lon_0={centre:.6f} +lat_ts={parallel:.6f} +R={radius:.0f}"
        ).to_json_dict()
        self._crs = CRS.from_json_dict(described | {"name": "Cells of Ecospace" if placed else NOWHERE})
        corner = (0, 0)
        if placed:
            y = radius * math.sin(middle) / stretch
            corner = round(-side * space.shape[1] / 2), round(y + side * space.shape[0] / 2)
            astray = _KM_PER_DEGREE * abs(math.tan(middle)) * math.radians(height / 2) * height / 4
            notes.warn(
                f"Every cell was given the area of those at the map's middle, {self.resolution**2:.4g} km². "
                f"Its first and last rows so lie about {astray:.1f} km from their true place, and dispersal "
                "to north and south is not slowed by the cosine of latitude, as it is in Ecospace."
            )
        else:
            notes.add(
                "The map has no place on Earth in degrees. It is drawn without a coast, and the longitudes "
                "and latitudes in its results count from its upper left corner."
            )
        self._frame = rasterio.Affine(side, 0, corner[0], 0, -side, corner[1])
        self.area = float(space.water.sum()) * self.resolution**2

    def raster(self, name: str, values: Floats) -> str:
        """Write a GeoTIFF, and return its name."""
        self._names.append(name)
        file = f"{file_names(self._names)[-1]}.tif"
        rows, columns = values.shape
        with rasterio.open(
            self._folder / file, "w", "GTiff", columns, rows, 1, self._crs.to_wkt(), self._frame, "float32",
            nodata=np.nan, compress="deflate",
        ) as raster:  # fmt: skip
            raster.write(np.where(self._water, values, np.nan), 1)
        return file

    def if_uneven(self, key: str, name: str, values: Floats) -> dict[str, str]:
        """A key that names a map of relative values, or none if they are the same everywhere."""
        return {key: self.raster(name, values)} if np.ptp(values[self._water]) else {}

    def polygons(self, name: str, areas: dict[str, Flags]) -> str:
        outlines = [
            shapely.union_all(
                [shapely.geometry.shape(one) for one, _ in shapes(cells.astype("u1"), cells, 4, self._frame)]
            )
            for cells in areas.values()
        ]
        table = pd.DataFrame({"name": list(areas)})
        write_polygons(table, outlines, self._crs, self._folder / f"{name}.gpkg", name)
        return f"{name}.gpkg"


def add_ecospace(
    sections: dict[str, Any], space: Ecospace, web: Ecopath, maps: Basemap, folder: Path, notes: Notes
) -> None:
    """Write the maps and tables, and add their keys to the sections of the scenario's Ecosim part."""
    depth = maps.raster("depth", space.layers[DEPTH][1])
    numbers = np.unique(space.regions[space.water])
    zones = {f"region {number}": space.water & (space.regions == number) for number in numbers}
    sections["title"] = f"{space.name}, from Ecospace"
    sections["region"] = {
        "areas": maps.polygons("zones", zones if len(zones) > 1 else {"sea": space.water}),
        "field": "name",
        "grid": depth,
        "resolution": maps.resolution,
        "depth": depth,
        "depth_positive": "down",
        "least_depth": min(float(space.layers[DEPTH][1][space.water].min()), 1),
        "narrowest_strait": 0,
    }
    if space.row.id("UseSpinup"):
        sections["time"]["spin_up"] = max(space.row.id("SpinupYears"), 0)
    model = sections["model"]
    model |= {"equations": "ecospace", "steps": "adaptive", "min_foraging_time": _SHORTEST_FORAGING}
    model |= {"max_turnover": _MAX_TURNOVER, "widen_arenas": bool(space.row.id("AdjustSpace"))}
    if production := maps.if_uneven("relative_production", "relative production", space.production):
        model |= production | {"free_nutrients": model.get("free_nutrients", PLENTY)}
    sections["movement"] |= _habitats(space, web, maps, folder, notes)
    sections |= _responses(space, web, maps, depth)
    sections["fishing"] = sections.get("fishing", {}) | _fishing(space, web, maps, notes)
    if unused := space.left_out():
        notes.warn(
            "Results will differ from Ecospace's, since the scenario uses what gridsim leaves out: "
            f"{'; '.join(unused)}."
        )


def as_in_ecospace(ecosim: Ecosim, space: Ecospace, notes: Notes) -> Ecosim:
    """The Ecosim scenario for the years of the Ecospace one, with its rule for foraging time and forcing."""
    kept = [(target, shape) for target, shape in ecosim.forced if target.rate not in _UNFORCED]
    if names := [shape.name for target, shape in ecosim.forced if target.rate in _UNFORCED]:
        notes.warn(
            "As in Ecospace, Ecosim's forcing functions on feeding and production are not applied: "
            f"{listed(dict.fromkeys(names))}."
        )
    adjustment: Floats = np.where(ecosim.traits["FtimeAdjust"] > 0, _FORAGING_ADJUSTMENT, 0.0)
    traits = ecosim.traits | {"FtimeAdjust": adjustment}
    return replace(ecosim, forced=kept, traits=traits, years=space.row.id("TotalTime"))


def by_group(space: Ecospace, count: int, resolution: float) -> tuple[Floats, Floats]:
    """The dispersal, km² a year, that gives Ecospace's rate of moving to each neighbour; and the exposure."""
    speed, exposure = np.zeros(count), np.ones(count)
    for at, group in space.groups.items():
        speed[at], exposure[at] = group.speed, group.exposure
    return speed / (math.pi * space.cell_length) * resolution**2, exposure


def _labels(names: list[str]) -> list[str]:
    """Distinct names that are neither formulas in a table nor dotted keys."""
    return file_names(names, " ")


def _habitats(space: Ecospace, web: Ecopath, maps: Basemap, folder: Path, notes: Notes) -> dict[str, Any]:
    names = dict(zip(space.habitats, _labels([name for name, _ in space.habitats.values()]), strict=True))
    graded = space.row.number("UseHabCapGradientCorrections", 1)
    movement: dict[str, Any] = {"habitat_gradient": _GRADIENT if graded else 0, "habitat": {}}
    rows, homeless = [], []
    for at, group in space.groups.items():
        name, liked = web.groups[at], group.preferences
        movement["habitat"] |= maps.if_uneven(name, f"capacity {name}", group.capacity)
        if liked is None:
            continue
        if any(space.habitats[habitat][1][space.water].any() for habitat in liked):
            rows += [(name, names[habitat], preference) for habitat, preference in liked.items()]
        else:
            homeless.append(name)
    if homeless:
        notes.warn(
            f"These groups prefer no habitat on the map, and were given all of it: {listed(homeless)}."
        )
    if names:
        movement["habitat_types"] = {
            name: maps.raster(f"habitat {name}", space.habitats[key][1]) for key, name in names.items()
        }
    if rows:
        table = pd.DataFrame(rows, columns=["group", "habitat", "preference"])
        movement |= write_table(table, folder, "preferences")
    return {key: value for key, value in movement.items() if value != {}}


def _forcing_name(label: str) -> str:
    """A layer's units are not known, so it cannot be one of gridsim's own forcings."""
    name = re.sub(r"[^a-z0-9]", "_", label)[:50]
    try:
        return f"layer_{name}" if name in BUILT_IN else checked_name(name)
    except ValueError:
        return f"layer_{name}"


def _responses(space: Ecospace, web: Ecopath, maps: Basemap, depth: str) -> dict[str, Any]:
    """Each driver layer that a curve reads is a forcing. The others are written for the user to take up."""
    labels = dict(zip(space.layers, _labels([name for name, _ in space.layers.values()]), strict=True))
    files = {
        key: depth if key == DEPTH else maps.raster(f"layer {labels[key]}", values)
        for key, (_, values) in space.layers.items()
    }
    forcing, responses = {}, {}
    titles = file_names([f"{labels[curve.layer]} {curve.name}" for curve in space.curves], "_")
    for title, curve in zip(titles, space.curves, strict=True):
        name, met = _forcing_name(labels[curve.layer]), space.layers[curve.layer][1][space.water]
        forcing[name] = {"file": files[curve.layer], "reference": files[curve.layer], "units": "1"}
        responses[title] = {
            "forcing": name,
            "group": [web.groups[at] for at in sorted(curve.groups)],
            "acts_on": "habitat",
            "shape": "table",
            "points": _few_points(curve.x, curve.factor),
            "known_range": [
                math.floor(np.nanmin([*met, curve.x[0]])),
                math.ceil(np.nanmax([*met, curve.x[-1]])),
            ],
        }
    return {"forcing": forcing, "responses": responses}


def _few_points(x: Floats, factor: Floats) -> list[list[float]]:
    """The curve over its peak. Distances are measured upward, since the points are set far apart."""
    factor = factor / (factor.max() or 1)
    line = shapely.simplify(shapely.linestrings(np.arange(len(x)), factor), _CURVE_ERROR)
    kept = shapely.get_coordinates(line)[:, 0].astype(int)
    return [[float(f"{x[at]:.7g}"), float(f"{factor[at]:.4g}")] for at in kept]


def _fishing(space: Ecospace, web: Ecopath, maps: Basemap, notes: Notes) -> dict[str, Any]:
    fleets: dict[str, dict[str, Any]] = {}
    for at, fleet in space.fleets.items():
        name = web.fleets[at]
        own = fleets[name] = {"multiplier": fleet.multiplier}
        if not fleet.grounds[space.water].any():
            own["multiplier"] = 0
            notes.warn(f"The fleet '{name}' may fish in no habitat on the map, so its multiplier is 0.")
        elif fleet.grounds[space.water].min() < 1:
            own["grounds"] = maps.raster(f"grounds {name}", fleet.grounds)
        if space.row.id("PredictEffort"):
            own["follow_catch_rate"] = fleet.power
            cost = np.maximum(fleet.cost, _LEAST_COST * fleet.cost[space.water].mean())
            if fleet.sailing_share and (sailing := maps.if_uneven("cost", f"cost {name}", cost)):
                own |= sailing | {"sailing_share": round(fleet.sailing_share, 6)}
    fishing = {"rescale_catchability": "by_fleet", "fleets": fleets}
    closing = [one for one in space.protected if one.cells.any() and one.closed_months and one.closed_fleets]
    if idle := [one.name for one in space.protected if not any(one is other for other in closing)]:
        notes.add(f"Protected areas that close no cell, month or fleet were left out: {listed(idle)}.")
    if not closing:
        return fishing
    areas = dict(zip(_labels([one.name for one in closing]), closing, strict=True))
    file = maps.polygons("protected", {name: one.cells for name, one in areas.items()})
    closures = {
        name: {
            "areas": file,
            "field": "name",
            "names": [name],
            "months": one.closed_months,
            "fleets": [web.fleets[at] for at in one.closed_fleets],
            "displaced": "conserved",
        }
        for name, one in areas.items()
    }
    return fishing | {"closures": closures}
