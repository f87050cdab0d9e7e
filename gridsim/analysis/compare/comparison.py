"""`gridsim compare`: what changes from one finished run to another."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.analysis.compare.means import (
    default_period,
    first_change,
    period_means,
    regional,
    swing_warnings,
)
from gridsim.analysis.compare.result import Comparison, by_run
from gridsim.core.errors import InputError
from gridsim.core.vocabulary import BIOMASS, SPAWNING_BIOMASS, Output
from gridsim.fishing.maps import EFFORT
from gridsim.io.export import flattened
from gridsim.io.folder import staged
from gridsim.results.areas import Areas, AreaSet, area_set
from gridsim.results.pairing import (
    ONLY_MOVED,
    SLIGHT,
    check_comparable,
    run_names,
    shared_years,
    shares_output,
)
from gridsim.results.selection import Period, find_periods, percent_change
from gridsim.results.stored import StoredRun
from gridsim.results.summary import summary
from gridsim.runs.result import Result, stored

_KEYS = ["area", "year", "group", "variable"]
_LABELS = ("name", "title", "description", "aliases", "output.lead_group", "output.areas")
"""Settings that name or present a run, and do not affect it."""


def compare(
    base: Result | str | Path,
    other: Result | str | Path,
    out: str | Path | None = None,
    *,
    areas: Areas = None,
    field: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    year: int | str | None = None,
    maps: bool = True,
    overwrite: bool = False,
) -> Comparison:
    """Compare two runs on the same cells, as `gridsim compare` does. Change = other − base.

    Args:
        base: A result, or the folder of a run or an ensemble, as for `open_run`.
        other: The run to set against it.
        out: A folder for the tables, layers, maps and report. Without it nothing is written.
        areas: A bundled set of areas, a polygon file or a GeoDataFrame. Default: the runs' zones.
        field: The column of that file that names the areas.
        crs: The coordinate system of that file, where it states none or a wrong one.
        layer: The layer of that file, where it holds several.
        year: The year of the layers and maps, or a period to average such as "2010-2019". Default: the last.
            A period also serves the means, which otherwise cover the later half of the shared years,
            but none before the runs begin to differ.
        maps: Whether to draw the pictures.
        overwrite: Replace an earlier comparison in `out`.
    """
    runs = first, second = stored(base), stored(other)
    check_comparable(first, second)
    period = _period(first, second, year)
    area_sets = [area_set(run.domain, areas, field, crs, layer) for run in runs]
    outputs = [output for output in first.summarised.values() if shares_output(first, second, output)]
    notes = [*_left_out(first, second, outputs), *area_sets[0].notes]
    table = changes(runs, area_sets, outputs)
    averaged, years = period, shared_years(first, second)
    if period.first == period.last:
        averaged = default_period(years, first_change(table))
        if averaged != default_period(years):
            notes.append(f"The runs are the same before {averaged.first}, so the means begin in that year.")
    means = period_means(table, averaged)
    warnings = [*by_run(first.warnings, second.warnings), *swing_warnings(means, averaged)]
    differences = _differences(first, second)
    if _only_moved(differences, means):
        warnings.append(f"The region's stocks are the same size in both, within 0.1%. {ONLY_MOVED}")
    if len(first.draws) > 1 or len(second.draws) > 1:
        notes.append("Tables compare the members' medians. Maps show the median of the members' own changes.")
    title = "{1}, against {0}".format(*run_names(first, second))
    comparison = Comparison(table, differences, notes, means, warnings, title)
    if out is not None:
        from gridsim.analysis.compare.files import write_comparison

        path, inputs = Path(out).expanduser(), [first.file, second.file, areas]
        forcing = [output for output in first.forcing.values() if shares_output(first, second, output)]
        with staged(path, "comparison.csv", overwrite=overwrite, inputs=inputs) as folder:
            mapped = [one for one in outputs if one.name in first.outputs | second.outputs] + forcing
            applied = changes(runs, area_sets, forcing) if forcing else None
            write_comparison(folder, comparison, applied, runs, mapped, area_sets[0], period, maps)
    return comparison


def changes(runs: tuple[StoredRun, StoredRun], areas: list[AreaSet], outputs: list[Output]) -> pd.DataFrame:
    """The rows that the runs' summaries have in common, side by side."""
    base, other = (
        summary(
            run,
            own,
            outputs=[(run.summarised | run.forcing)[output.name] for output in outputs],
            coverage=False,
        )
        for run, own in zip(runs, areas, strict=True)
    )
    table = base.rename(columns={"value": "base"}).merge(other.rename(columns={"value": "other"}))
    table["change"] = table["other"] - table["base"]
    table["percent_change"] = percent_change(table["base"].to_numpy(), table["other"].to_numpy())
    return table[[*_KEYS, "base", "other", "change", "percent_change", "units"]]


def _only_moved(differences: pd.DataFrame, means: pd.DataFrame) -> bool:
    """Whether the forcing alone differs, and leaves each group's spawners, or else biomass, as they were."""
    stocks = regional(means, SPAWNING_BIOMASS.name)
    stocks = stocks if len(stocks) else regional(means, BIOMASS.name)
    forced = len(differences) > 0 and differences["key"].str.startswith("forcing.").all()
    return bool(forced and (stocks["change"].abs() <= SLIGHT * stocks["base"]).all())


def _period(base: StoredRun, other: StoredRun, year: int | str | None) -> Period:
    year = shared_years(base, other)[-1] if year is None else year
    find_periods(base, year, None)
    period, *more = find_periods(other, year, None)
    if more:
        remedy = "Give one year, or one period such as 2010-2019"
        raise InputError("a comparison maps one period", remedy, place="--year")
    return period


def _left_out(base: StoredRun, other: StoredRun, outputs: list[Output]) -> list[str]:
    notes = []
    if base.years != other.years:
        years = shared_years(base, other)
        notes.append(f"Only the years in both runs are compared: {years[0]} to {years[-1]}.")
    for dim in dict.fromkeys(dim for output in outputs for dim in output.dims):
        if lone := sorted(set(base.labels(dim)) ^ set(other.labels(dim))):
            notes.append(f"Left out, as only one run has that {dim}: {', '.join(lone)}.")
    for role, run, rest in (("base", base, other), ("other", other, base)):
        lacking = sorted(rest.summarised.keys() - run.summarised.keys())
        if EFFORT.name in lacking:
            lacking.remove(EFFORT.name)
            notes.append(
                f"Effort is not compared, as the {role} run ({run.name}) stored no map of it. "
                "To compare it, repeat that run with --set fishing.maps=true."
            )
        if lacking:
            chosen = run.fact("settings").get("output", {}).get("variables") is not None
            why = " Its `output.variables` says what it stores." * chosen
            notes.append(
                f"Left out, as the {role} run ({run.name}) did not store it: {', '.join(lacking)}.{why}"
            )
    both = base.summarised.keys() & other.summarised.keys()
    if unlike := sorted(both - {output.name for output in outputs}):
        notes.append(f"Left out, as its units or its labels differ between the runs: {', '.join(unlike)}.")
    return notes


def _differences(base: StoredRun, other: StoredRun) -> pd.DataFrame:
    """Files count by their content, so an input that has only moved is no difference."""
    inputs = [run.fact("inputs") for run in (base, other)]
    settings = [flattened(run.fact("settings")) for run in (base, other)]
    # A table is written as KEY or as KEY.file, and the files of a list are inputs KEY.0, KEY.1 and so on.
    files = {key for own in inputs for name in own for key in (name, re.sub(r"\.(file|0)$", "", name))}
    rows = [
        ("setting", key, *(_written(own.get(key)) for own in settings))
        for key in settings[0] | settings[1]
        if key not in files and key not in _LABELS and settings[0].get(key) != settings[1].get(key)
    ]
    for key in inputs[0] | inputs[1]:
        found = [own.get(key, {}) for own in inputs]
        if list(found[0].values()) != list(found[1].values()):
            names = (", ".join(f"{file} ({checksum[:8]})" for file, checksum in own.items()) for own in found)
            written = key if any(key in own for own in settings) else key.removesuffix(".file")
            rows.append(("input", written, *(name or _written(None) for name in names)))
    versions = [run.attrs["source"].partition(":")[0] for run in (base, other)]
    if versions[0] != versions[1]:
        rows.append(("software", "version", *versions))
    return pd.DataFrame(rows, columns=["kind", "key", "base", "other"])


def _written(value: Any) -> str:
    return "(not set)" if value is None else value if isinstance(value, str) else json.dumps(value)
