"""The folder of a comparison: tables, layers, maps, series and the report."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gridsim.analysis.compare.result import Comparison, by_run, mean_heading
from gridsim.core.vocabulary import BIOMASS, Output
from gridsim.io.export import layer_name, write_csv
from gridsim.plot.basemap import Basemap
from gridsim.plot.figures import save_figure
from gridsim.plot.maps import write_views
from gridsim.plot.series import draw_series
from gridsim.report import drivers
from gridsim.report import page as report
from gridsim.report.findings import comparison_findings, lead_group
from gridsim.report.map_data import map_data
from gridsim.results.areas import ALL, AreaSet, zones_of
from gridsim.results.layers import write_geotiff
from gridsim.results.pairing import run_names, shared_years
from gridsim.results.selection import Period
from gridsim.results.stored import StoredRun
from gridsim.results.tables import write_table
from gridsim.results.view import View, find_view

_DRAWN = ("biomass", "catch", "effort")
_ROLES = ("base", "other")
_KINDS = {"change": False, "percent": True}


def write_comparison(
    folder: Path,
    comparison: Comparison,
    forcing: pd.DataFrame | None,
    runs: tuple[StoredRun, StoredRun],
    outputs: list[Output],
    areas: AreaSet,
    period: Period,
    maps: bool,
) -> None:
    """`outputs` are the outputs and forcings that both runs hold; layers and maps show `period`."""
    base, other = runs
    for name in ("comparison.csv", "areas.gpkg"):
        write_table(comparison.table, areas, base.domain.crs, folder / name, ("change", "percent_change"))
    write_csv(comparison.means, folder / "means.csv")
    write_csv(comparison.differences, folder / "differences.csv")

    years = f"{period.first}-{period.last}"
    views = {}
    for output in (output for output in outputs if output.mapped):
        view = find_view(other, output.name, ALL if output.dims else None, years, base=base)
        for kind, percent in _KINDS.items():
            if not (percent and output.name in base.forcing):  # a per cent of °C means nothing
                views[f"{output.name}-{kind}"] = replace(view, percent=percent)
    if base.domain.grid:
        _write_layers(views, period, folder / "layers")

    basemap = Basemap(base.domain)
    if maps:
        drawn = {
            name: find_view(other, name, year=years, base=base)
            for name in _DRAWN
            if f"{name}-change" in views
        }
        pictures = {
            f"{name}-{kind}": replace(view, percent=percent)
            for name, view in drawn.items()
            for kind, percent in _KINDS.items()
        }
        if areas.outlines and (base.domain.grid or areas.coverage is not None):
            pictures["biomass-percent-by-area"] = replace(pictures["biomass-percent"], areas=areas)
        write_views(pictures, basemap, folder / "maps")
        groups = [picks["group"] for picks in drawn[BIOMASS.name].picks]
        save_figure(_draw_biomass(comparison.table, groups, runs), folder / "maps" / "biomass-series.png")
    _write_report(folder / "report.html", comparison, forcing, runs, views, basemap, areas, brief=not maps)


def _write_layers(views: dict[str, View], period: Period, folder: Path) -> None:
    folder.mkdir()
    for name, view in views.items():
        names = [layer_name(picks) or view.output.name for picks in view.picks]
        bands = (view.values(picks, period) for picks in view.picks)
        tags = {"description": view.legend(), "year": str(period)}
        write_geotiff(folder / f"{name}.tif", view.run.domain, names, bands, view.units, **tags)


def _draw_biomass(table: pd.DataFrame, groups: list[str], runs: tuple[StoredRun, StoredRun]) -> Figure:
    """The region's biomass by year in both runs."""
    rows = table[(table["area"] == ALL) & (table["variable"] == BIOMASS.name)]
    panels = {
        runs[0].spelt(group): list(rows.loc[rows["group"] == group, list(_ROLES)].to_numpy().T)
        for group in groups
    }
    names = [f"{role}: {name}" for role, name in zip(_ROLES, run_names(*runs), strict=True)]
    return draw_series(shared_years(*runs), panels, "Biomass in the whole region (t)", names=names)


def _seasons(runs: tuple[StoredRun, StoredRun]) -> dict[str, Any] | None:
    base, other = (drivers.seasons(run, zones_of(run.domain)) for run in runs)
    if base is None or other is None:
        return None
    both = base.rename(columns={"value": "base"}).merge(other.rename(columns={"value": "other"}))
    return report.series_data(both, _ROLES) if len(both) else None


def _write_report(
    path: Path,
    comparison: Comparison,
    forcing: pd.DataFrame | None,
    runs: tuple[StoredRun, StoredRun],
    views: dict[str, View],
    basemap: Basemap,
    areas: AreaSet,
    brief: bool,
) -> None:
    base, other = runs
    years = [Period(year, year) for year in shared_years(base, other)]
    layers = {
        f"{view.output.name}: change{' (%)' * view.percent}": replace(view, periods=years)
        for view in sorted(
            views.values(), key=lambda view: (view.output.name != BIOMASS.name, not view.percent)
        )
    }
    named = dict(zip(_ROLES, runs, strict=True))
    same = "" if len(comparison.differences) else "The runs have the same settings and inputs."
    lead = lead_group(base)
    lead = lead if lead in other.labels("group") else comparison.mean_overview()["group"].iloc[0]
    head = report.Head(
        comparison.title,
        [f"base: {base.name}", f"other: {other.name}", "change = other − base", base.describe()[1]],
        comparison.warnings,
        comparison_findings(base, comparison.means, lead),
        [*comparison.notes, *by_run(base.notes, other.notes)],
        lead,
        base.spellings,
    )
    swing = "A run's swing is half its range about its linear trend; the larger of the two is given."
    areas_name = "zones" if areas.coverage is None else "areas"
    report.write_report(
        path,
        head,
        map_data(layers, basemap, brief, {areas_name: areas} if areas.outlines else {}),
        report.series_data(comparison.table, list(named), areas_name),
        None if forcing is None else report.series_data(forcing, list(named)),
        opening=[
            report.Listing("What differs", comparison.differences, same),
            report.Listing(mean_heading(comparison), comparison.mean_overview(), swing),
            report.Listing(f"Whole region, {years[-1]} alone", comparison.overview(), folded=True),
        ],
        seasons=_seasons(runs),
        responses=[one for role, run in named.items() for one in drivers.responses(run, f"{role} run, ")],
        closing=[
            *(report.budget(run, f"Budget: {role}") for role, run in named.items()),
            *(
                replace(part, folded=True)
                for role, run in named.items()
                for part in report.origins(run, f": {role}")
            ),
        ],
    )
