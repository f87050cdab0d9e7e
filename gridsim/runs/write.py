"""Fill a run folder: result.nc, and the tables, layers, pictures and report that show it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from gridsim.results.areas import AreaSet, report_sets, zones_of
from gridsim.results.bands import write_band_names
from gridsim.results.display_facts import display_facts
from gridsim.results.layers import write_layers
from gridsim.results.netcdf import write_netcdf
from gridsim.results.output_areas import store_sets, summary_files
from gridsim.results.packing import packing
from gridsim.results.qgis import write_project
from gridsim.results.stored import StoredRun
from gridsim.results.summary import summary
from gridsim.results.tables import write_table

if TYPE_CHECKING:
    from gridsim.engine.checkpoint import Journal
    from gridsim.engine.simulation import Simulation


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
    from gridsim.plot.basemap import Basemap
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
    write_layers(run, folder / "layers")
    write_project(run, sets, lead_group(run), folder)
    basemap = Basemap(run.domain)
    if maps:
        from gridsim.plot.maps import write_maps

        write_maps(run, basemap, folder / "maps")
    write_food_web(run, folder, maps)
    write_connectivity(run, folder, maps)
    write_run_report(run, basemap, table, folder, brief=not maps, made=made)
