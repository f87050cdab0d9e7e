"""map.qgs: a QGIS project of a run's biomass, areas and coast, which can be moved with its folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.vocabulary import BIOMASS
from gridsim.io.cache import cached
from gridsim.io.export import file_names, pretty_units
from gridsim.results import qgis_style as style
from gridsim.results.areas import AreaSet
from gridsim.results.bands import has_bands, record_names, write_series
from gridsim.results.qgis_style import add
from gridsim.results.stored import StoredRun
from gridsim.results.tables import polygon_columns, write_polygons

MOST_TIME_LAYERS = 240
"""QGIS 3.22 gives a raster one period, so the slider needs a layer for each record. Many open slowly."""
_SECOND = np.timedelta64(1, "s")


def write_project(run: StoredRun, sets: Mapping[str, AreaSet], lead: str, folder: Path) -> None:
    """`lead` is the group that shows first."""
    project = _Project(run)
    write_outlines(run.domain, sets, folder / "map.gpkg")
    for number, name in enumerate(sets, 1):
        layer = project.add_layer(
            project.tree, f"{name} areas", f"./map.gpkg|layername=areas_{number}", "ogr", number == 1
        )
        style.style_polygons(layer, "#333333", 0.18)
        style.label_polygons(layer, "area")
    zones = project.add_layer(
        project.tree, "Zones", "./areas.gpkg|layername=areas", "ogr", not (sets and run.domain.grid)
    )
    style.style_polygons(zones, "#555555", 0.12)
    style.label_polygons(zones, "area")
    land = project.add_layer(project.tree, "Land", "./map.gpkg|layername=land", "ogr", True)
    style.style_polygons(land, "#8b8983", 0.15, "#d8d6d0")

    groups = run.labels("group")
    caught = run.values("budget_catch").sum(axis=0)
    order = sorted(range(len(groups)), key=lambda index: (groups[index] != lead, -caught[index]))
    sample = np.unique(np.linspace(0, len(run.year) - 1, 7).astype(int)).tolist()
    sample += run.records(run.years[-1])[:-1]
    classes = {
        index: style.value_classes(
            np.array([run.read(BIOMASS.name, one, (index,)) for one in sample]), BIOMASS.units
        )
        for index in order
    }
    in_time = has_bands(run) and len(run.year) > 1
    _add_last_year(project, run, classes, visible=not in_time)
    if in_time:
        _add_records(project, run, classes, folder)
    style.write_xml(project.root, folder / "map.qgs")


def _add_last_year(
    project: _Project, run: StoredRun, classes: Mapping[int, list[style.ValueClass]], visible: bool
) -> None:
    groups = run.labels("group")
    parent = _folder(
        project.tree, f"Biomass in {run.years[-1]} ({pretty_units(BIOMASS.units)})", visible, one_of=True
    )
    columns = polygon_columns(groups)
    for rank, (index, own) in enumerate(classes.items()):
        name = run.spelt(groups[index])
        if run.domain.grid:
            layer = project.add_layer(parent, name, "./layers/biomass.tif", "gdal", rank == 0, rank == 0)
            style.style_raster(layer, index + 1, own)
        elif index < len(columns):
            layer = project.add_layer(
                parent, name, "./areas.gpkg|layername=areas", "ogr", rank == 0, rank == 0
            )
            style.style_by_column(layer, columns[index], own)


def _add_records(
    project: _Project, run: StoredRun, classes: Mapping[int, list[style.ValueClass]], folder: Path
) -> None:
    """A folder for each of the first groups, with a layer for each of the last records."""
    groups, names = run.labels("group"), record_names(run)
    records = range(len(run.year))[-MOST_TIME_LAYERS:]
    parent = _folder(project.tree, f"Biomass through time ({pretty_units(BIOMASS.units)})", True, one_of=True)
    stems = file_names(groups)
    for rank, index in enumerate(list(classes)[: MOST_TIME_LAYERS // len(records)]):
        name, source = run.spelt(groups[index]), f"./layers/biomass-{stems[index]}.vrt"
        write_series(run, BIOMASS, index, records, folder / source)
        own = _folder(parent, name, rank == 0)
        for record in reversed(records):
            layer = project.add_layer(
                own, f"{name}, {names[record]}", source, "gdal", True, record == records[-1]
            )
            style.style_raster(layer, record - records[0] + 1, classes[index])
            # QGIS also draws a layer whose period only touches the slider's, hence the seconds.
            start = _start(run, record)
            end = start + np.timedelta64(1 if run.monthly else 12, "M")
            period = add(add(layer, "temporal", enabled=1, mode=0, fetchMode=0), "fixedRange")
            _add_ends(period, start + _SECOND, end - _SECOND)
    settings = add(
        project.root, "ProjectTimeSettings", timeStep=1, timeStepUnit="mon" if run.monthly else "y"
    )
    # The slider's last step is the one that begins before this end.
    end = _start(run, records[-1]) + np.timedelta64(15, "D")
    _add_ends(add(settings, "TemporalRange"), _start(run, records[0]), end)


def _start(run: StoredRun, record: int) -> np.datetime64:
    return np.datetime64(f"{run.year[record]:04d}-{run.month[record] or 1:02d}")


def _add_ends(period: Element, start: np.datetime64, end: np.datetime64) -> None:
    for tag, moment in (("start", start), ("end", end)):
        add(period, tag, f"{moment.astype('datetime64[s]')}Z")


def _folder(parent: Element, name: str, visible: bool, one_of: bool = False) -> Element:
    """Of a folder that is `one_of`, one child shows at a time."""
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": 0} if one_of else {}
    return add(
        parent, "layer-tree-group", name=name, checked=_tick(visible), expanded=int(visible), **exclusive
    )


def _tick(visible: bool) -> str:
    return "Qt::Checked" if visible else "Qt::Unchecked"


class _Project:
    def __init__(self, run: StoredRun) -> None:
        self._crs = run.domain.crs.to_wkt()
        self.root = Element("qgis", version="3.22.0")
        add(self.root, "title", run.title)
        self._add_crs(add(self.root, "projectCrs"))
        self.tree = add(self.root, "layer-tree-group")
        canvas = add(self.root, "mapcanvas", name="theMapCanvas")
        self._add_crs(add(canvas, "destinationsrs"))
        extent = add(canvas, "extent")
        for name, value in zip(("xmin", "ymin", "xmax", "ymax"), _frame(run.domain, 0.04), strict=True):
            add(extent, name, str(value))
        self._layers = add(self.root, "projectlayers")
        properties = add(self.root, "properties")
        add(add(properties, "Paths"), "Absolute", "false", type="bool")
        add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", "1", type="int")

    def _add_crs(self, parent: Element) -> None:
        add(add(parent, "spatialrefsys"), "wkt", self._crs)

    def add_layer(
        self, parent: Element, name: str, source: str, provider: str, visible: bool, legend: bool = False
    ) -> Element:
        key = f"gridsim_layer_{len(self._layers) + 1:04d}"
        add(parent, "layer-tree-layer", id=key, name=name, checked=_tick(visible), expanded=int(legend))
        layer = add(self._layers, "maplayer", type="raster" if provider == "gdal" else "vector")
        for tag, text in (("id", key), ("datasource", source), ("layername", name), ("provider", provider)):
            add(layer, tag, text)
        self._add_crs(add(layer, "srs"))
        return layer


def _frame(domain: Domain, margin: float) -> tuple[float, float, float, float]:
    """The region's bounds, widened by a share of its longer side, up to 1,000 km."""
    left, bottom, right, top = shapely.total_bounds(domain.outlines).tolist()
    pad = min(margin * max(right - left, top - bottom), 1e6)
    return left - pad, bottom - pad, right + pad, top + pad


def write_outlines(domain: Domain, sets: Mapping[str, AreaSet], path: Path) -> None:
    """The land around the region, and a layer for each set of areas."""

    def make() -> dict[str, Any]:
        import pandas as pd
        import shapely

        from gridsim.geo.land import land

        with TemporaryDirectory() as scratch:
            file = Path(scratch, path.name)
            shore = land(domain.crs, bounds) if domain.on_earth else shapely.MultiPolygon()
            write_polygons(pd.DataFrame({"name": ["land"]}), [shore], domain.crs, file, "land")
            for number, one in enumerate(sets.values(), 1):
                table = one.table().iloc[: len(one.outlines)]
                write_polygons(table, one.outlines, domain.crs, file, f"areas_{number}")
            return {"file": np.fromfile(file, np.uint8)}

    bounds = _frame(domain, 0.5)
    areas = [[one.names, one.size, one.coverage, shapely.to_wkb(one.outlines)] for one in sets.values()]
    inputs = [domain.crs.srs, bounds, areas, bundled("regions", "world", "land.gpkg").stat().st_size]
    path.write_bytes(cached("project-outlines", inputs, make)["file"].tobytes())
