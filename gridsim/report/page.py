"""report.html: one page, with no outside parts, for a run or for a comparison."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.months import ALL_YEAR
from gridsim.core.vocabulary import BIOMASS, BUDGET, PREDATION
from gridsim.engine.review import Course
from gridsim.io.export import flattened, pretty_units
from gridsim.plot.basemap import Basemap
from gridsim.plot.food_web import GROUPS, who_eats_whom
from gridsim.report import drivers
from gridsim.report.findings import courses_of, lead_group, run_findings
from gridsim.report.map_data import map_data
from gridsim.report.template import ASSETS, write_page
from gridsim.results.areas import ALL, OUTSIDE, AreaSet, report_sets, zones_of
from gridsim.results.layers import default_bands
from gridsim.results.selection import DEPTH, Period, Picks
from gridsim.results.stored import StoredRun
from gridsim.results.summary import DENSITY, HEADLINE, overview, summary
from gridsim.results.view import View

_MOST_SERIES_VALUES = 110_000
_MOST_MONTHS = 120

_Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Listing:
    """A table on the page."""

    heading: str
    table: pd.DataFrame
    remark: str = ""
    folded: bool = False
    stamp: Mapping[str, str] = field(default_factory=dict)
    """Columns that a download gains, for what the page says only in the remark, such as units."""


@dataclass(frozen=True)
class Head:
    """What the page opens with."""

    title: str
    facts: Sequence[str]
    warnings: Sequence[str]
    findings: Sequence[str]
    notes: Sequence[str]
    lead: str
    """The group that the map and the series show first."""
    spellings: Mapping[str, str]
    description: str = ""
    about: Sequence[Listing] = ()
    """Tables that say how far to believe the rest. They stand, folded, under the findings."""


def write_run_report(
    run: StoredRun,
    basemap: Basemap,
    table: pd.DataFrame,
    folder: Path,
    brief: bool,
    made: _Tables | None = None,
) -> None:
    """A brief report maps the last year only. `made` has any summaries of the run's other sets of areas."""
    years, zones = [Period(year, year) for year in run.years], zones_of(run.domain)
    views = {}
    for output in (*run.outputs.values(), *run.forcing.values(), DEPTH):
        if layers := default_bands(run, output).values():
            picks: list[Picks] = [
                {dim: run.labels(dim)[index] for dim, index in zip(output.dims, layer, strict=True)}
                for layer in layers
            ]
            views[output.name] = View(run, output, picks, years)
    if run.monthly and len(run.years) > 1 and not brief:
        months = [Period(run.years[-1], run.years[-1], (month,)) for month in ALL_YEAR]
        views["biomass by month"] = replace(views["biomass"], periods=months)
    lead, seasons = lead_group(run), drivers.seasons(run, zones)
    sets = _sets(run, table, made or {})
    areas, first_table = next(iter(sets.values()))
    rooms = [_MOST_SERIES_VALUES, *[_MOST_SERIES_VALUES // len(sets)] * (len(sets) - 1)]
    series = [
        series_data(sets[name][1], ["value"], name, room) for name, room in zip(sets, rooms, strict=True)
    ]
    courses = courses_of(run, table)
    findings = run_findings(run, first_table, courses, lead)
    marks, *sources = origins(run)
    head = Head(run.title, run.describe(), run.warnings, findings, run.notes, lead, run.spellings)
    by = "month" if run.monthly and len(run.year) <= _MOST_MONTHS else "year"
    write_report(
        folder / "report.html",
        replace(head, description=run.fact("settings").get("description") or "", about=[marks]),
        map_data(views, basemap, brief, {name: one for name, (one, _) in sets.items()}),
        series[0],
        series_data(summary(run, zones, by, drivers.forcings(run)), ["value"]) if run.forcing else None,
        opening=[_overview(run, zones, courses)],
        closing=[*_food_web(run), budget(run), *sources],
        other_sets=series[1:],
        months=_months(run, areas, next(iter(sets))) if run.monthly else None,
        seasons=None if seasons is None else series_data(seasons, ["value"]),
        responses=drivers.responses(run),
        pictures=list(folder.glob("maps/who-eats-whom.png")),
    )


def _sets(run: StoredRun, table: pd.DataFrame, made: _Tables) -> dict[str, tuple[AreaSet, pd.DataFrame]]:
    """Each set of areas with its summary. The zones follow the sets that divide the region."""
    sets = {}
    for name, areas in report_sets(run).items():
        rows = made[name] if name in made else summary(run, areas)
        covered = areas.size[-2] <= 1e-9 * areas.size[-1]
        sets[name] = (areas, rows[rows["area"] != OUTSIDE] if covered else rows)
    sets["zones"] = (zones_of(run.domain), table)
    return dict(sorted(sets.items(), key=lambda item: len(item[1][0].outlines) < 2))


def _overview(run: StoredRun, zones: AreaSet, courses: Mapping[str, Course]) -> Listing:
    table = overview(run, zones)
    sudden = [course.values if course.from_january else [np.nan] for course in courses.values()]
    start, end = np.array([(values[0], values[-1]) for values in sudden]).T
    if np.isnan(start).all():
        return Listing("Overview", table, "The whole region. Biomass is the yearly mean.")
    place = 1 + table.columns.str.startswith("biomass").sum()
    table.insert(place, f"1 January {run.years[0]} (t)", start)
    table.insert(place + 1, f"end of {run.years[-1]} (t)", end)
    table["change (%)"] = np.where(np.isnan(start), table.get("change (%)", np.nan), 100 * (end / start - 1))
    remark = "Biomass is the yearly mean. Where that hides part of a change, it is measured from 1 January."
    return Listing("Overview", table, f"The whole region. {remark}")


def _months(run: StoredRun, areas: AreaSet, areas_name: str) -> dict[str, Any]:
    """The main outputs by month, in the last years."""
    outputs = [output for name, output in run.outputs.items() if name in HEADLINE]
    lines = len(HEADLINE) * len(run.labels("group")) * len(areas.names)
    years = int(np.clip(_MOST_SERIES_VALUES / 2 / lines, 12, _MOST_MONTHS)) // 12
    table = summary(run, areas, "month", outputs, coverage=False, since=run.years[-1] - years + 1)
    return series_data(table, ["value"], areas_name)


def _food_web(run: StoredRun) -> list[Listing]:
    if PREDATION.name not in run.outputs:
        return []
    takers = who_eats_whom(run)[1].rename(columns={GROUPS: "modelled groups"})
    remark = f"Tonnes in {run.years[-1]}. who_eats_whom.csv gives each predator's part."
    table = takers.astype(float).rename_axis("prey").reset_index(allow_duplicates=True)
    stamp = {"variable": "taken", "year": str(run.years[-1]), "units": "t"}
    return [Listing("Predators and the fishery", table, remark, stamp=stamp)]


def write_report(
    path: Path,
    head: Head,
    map_: Mapping[str, Any],
    series: Mapping[str, Any],
    forcing: Mapping[str, Any] | None,
    *,
    opening: Sequence[Listing],
    closing: Sequence[Listing],
    other_sets: Sequence[Mapping[str, Any]] = (),
    months: Mapping[str, Any] | None = None,
    seasons: Mapping[str, Any] | None = None,
    responses: Sequence[Mapping[str, Any]] = (),
    pictures: Sequence[Path] = (),
) -> None:
    data = {
        "map": map_,
        "sets": [series, *other_sets],
        "months": months,
        "forcing": forcing,
        "seasons": seasons,
        "responses": responses,
        "lead": head.lead,
        "spellings": head.spellings,
    }
    write_page(path, ASSETS / "report.html", pictures, head=head, data=data, opening=opening, closing=closing)


def series_data(
    table: pd.DataFrame, columns: Sequence[str], areas_name: str = "zones", room: int = _MOST_SERIES_VALUES
) -> dict[str, Any]:
    """An area table for the page: values (group, area, time) of each variable, the main ones first.

    `areas_name` is that of its set of areas on the map.
    A time is a year, with a fraction for the middle of a month.
    """
    if monthly := "month" in table:
        table = table.assign(year=table["year"] + (table["month"] - 0.5) / 12)
    time, years = pd.factorize(table["year"], sort=True)
    numbers, found = table[list(columns)].to_numpy(float), table.groupby("variable", sort=False).indices
    labels = {name: table[name].to_numpy() for name in ("group", "area", "units")}
    variables, whole = [], True
    for name in sorted(table["variable"].unique(), key=lambda name: (name not in HEADLINE, name == DENSITY)):
        rows = found[name]
        (group, groups), (area, areas) = (pd.factorize(labels[one][rows]) for one in ("group", "area"))
        kept, each = np.argsort(areas != ALL, kind="stable"), len(groups) * len(years) * len(columns)
        if each * len(areas) > room * (0.5 if name == BIOMASS.name else 1):
            whole = False
            if name not in HEADLINE:
                continue
            kept = kept[: max(1, room // 2 // each)]
        room -= each * len(kept)
        values = np.full((len(groups), len(areas), len(years), len(columns)), np.nan)
        values[group, area, time[rows]] = numbers[rows]
        units, lines = labels["units"][rows[0]], _nine_digits(values[:, kept].reshape(-1, len(columns)).T)
        words = {"name": name, "units": pretty_units(units), "plainUnits": units}
        variables.append(words | {"groups": groups.tolist(), "areas": areas[kept].tolist(), "lines": lines})
    return {
        "name": areas_name,
        "years": years.tolist(),
        "monthly": monthly,
        "columns": list(columns),
        "variables": variables,
        "whole": whole,
    }


def _nine_digits(values: np.ndarray) -> list[Any]:
    """Values that are short in JSON, with None for what is not finite."""
    with np.errstate(all="ignore"):
        factor = 10 ** np.clip(8 - np.floor(np.log10(np.abs(values))), 0, 300)
        return np.where(np.isfinite(values), np.rint(values * factor) / factor, np.array(None)).tolist()


def budget(run: StoredRun, heading: str = "Budget") -> Listing:
    """Each group's gains and losses over the whole run."""

    def term(name: str) -> np.ndarray:
        return run.values(f"budget_{name}")

    columns = {"group": run.labels("group"), "start": term("start")[0]}
    columns |= {
        f"{'+' if sign > 0 else '−'}\N{NO-BREAK SPACE}{one.name}": term(one.name).sum(axis=0)
        for one, sign in BUDGET.items()
    }
    columns |= {"end": term("end")[-1], "residual": term("residual").sum(axis=0)}
    remark = "Tonnes in the whole region, summed over the run."
    stamp = {"variable": "budget", "years": run.describe()[0], "units": "t"}
    return Listing(heading, pd.DataFrame(columns), remark, stamp=stamp)


def origins(run: StoredRun, ending: str = "") -> list[Listing]:
    """Where the run's parameters, settings and inputs come from. `ending` extends the headings."""

    def pairs(values: Any, names: list[str]) -> pd.DataFrame:
        flat = flattened(values).items()
        return pd.DataFrame(
            [(key, one if isinstance(one, str) else json.dumps(one)) for key, one in flat], columns=names
        )

    marks = pd.DataFrame(run.fact("provenance"))
    counts = "This scenario does not say where its parameters come from."
    if len(marks):
        counts = (
            ", ".join(f"{count} {status}" for status, count in marks["status"].value_counts().items()) + "."
        )
    inputs = [(key, *file) for key, files in run.fact("inputs").items() for file in files.items()]
    findings = pairs(run.fact("findings"), ["finding", "value"])
    return [
        Listing(f"Parameter provenance{ending}", marks, counts),
        *([Listing(f"Model findings{ending}", findings, folded=True)] if len(findings) else []),
        Listing(f"Settings{ending}", pairs(run.fact("settings"), ["key", "value"]), folded=True),
        Listing(
            f"Input files{ending}", pd.DataFrame(inputs, columns=["key", "file", "SHA-256"]), folded=True
        ),
    ]
