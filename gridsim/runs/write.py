"""Fill a run folder: result.nc, and the tables, layers, pictures and report that show it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import tomli_w
from pyproj import CRS

from gridsim.io.cache import cache_folder
from gridsim.plot.basemap import Basemap
from gridsim.results.areas import AreaSet, report_sets, zones_of
from gridsim.results.bands import write_band_names
from gridsim.results.display_facts import display_facts
from gridsim.results.layers import write_layers
from gridsim.results.netcdf import crs_attributes, write_netcdf
from gridsim.results.output_areas import store_sets, summary_files
from gridsim.results.packing import packing
from gridsim.results.qgis import write_outlines, write_project
from gridsim.results.stored import StoredRun
from gridsim.results.summary import summary
from gridsim.results.tables import write_table

if TYPE_CHECKING:
    from gridsim.core.domain import Domain
    from gridsim.engine.checkpoint import Journal
    from gridsim.engine.simulation import Simulation


@contextmanager
def preparing_outlines(domain: Domain, sets: Mapping[str, AreaSet]) -> Iterator[None]:
    """Put the outlines for a run's pictures in the cache, on the core that is idle while a model compiles.

    What fails here is tried again, and reported, when it is needed.
    """

    def prepare() -> None:
        stored = replace(domain, crs=CRS(crs_attributes(domain.crs)["crs_wkt"]))  # as result.nc gives it back
        basemap = Basemap(stored)
        for outlines in (domain.outlines, *(one.outlines for one in sets.values())):
            basemap.shapes(outlines)
        with TemporaryDirectory() as scratch:
            write_outlines(stored, sets, Path(scratch, "map.gpkg"))

    with ThreadPoolExecutor(1) as pool:
        if cache_folder():
            pool.submit(prepare)
        yield


def write_run(
    folder: Path,
    simulation: Simulation,
    journal: Journal,
    *,
    checksums: Mapping[str, Mapping[str, str]],
    marks: Sequence[Mapping[str, str]],
    sets: Mapping[str, AreaSet],
    maps: bool,
) -> None:
    """Write a run into an empty folder."""
    records, facts = simulation.reviewed(journal.records()), display_facts(simulation)
    write_netcdf(folder / "result.nc", simulation, records, checksums, marks, facts, rasters=False)
    store_sets(folder / "result.nc", sets)
    (folder / "scenario.toml").write_text(tomli_w.dumps(simulation.scenario.as_toml()), encoding="utf-8")
    with StoredRun(folder, journal.read) as run, packing(run):
        _write_views(run, folder, maps)


def _write_views(run: StoredRun, folder: Path, maps: bool) -> None:
    # These imports are slow, and so wait until result.nc is being packed.
    from gridsim.plot.connectivity import write_connectivity
    from gridsim.plot.food_web import write_food_web
    from gridsim.report.findings import lead_group
    from gridsim.report.page import write_run_report

    write_band_names(run, folder)
    zones = zones_of(run.domain)
    table = summary(run, zones, meeting=True)
    for name in ("summary.csv", "areas.gpkg"):
        write_table(table, zones, run.domain.crs, folder / name)
    sets = report_sets(run)
    made = {name: summary(run, areas, meeting=True) for name, areas in sets.items()}
    for file, name in zip(summary_files(sets), sets, strict=True):
        write_table(made[name], sets[name], run.domain.crs, folder / file)
    basemap = Basemap(run.domain)
    with ThreadPoolExecutor(1) as pool:
        layers = pool.submit(write_layers, run, folder / "layers")
        if maps:
            from gridsim.plot.maps import write_maps

            write_maps(run, basemap, folder / "maps")
        write_food_web(run, folder, maps)
        write_connectivity(run, folder, maps)
        layers.result()
    write_project(run, sets, lead_group(run), folder)
    write_run_report(run, basemap, table, folder, brief=not maps, made=made)
