"""What a plot of series shows, from the words that a user gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, suggest
from gridsim.core.names import fold
from gridsim.core.vocabulary import BIOMASS, Output
from gridsim.io.export import caption, pretty_units
from gridsim.results.areas import ALL, AreaSet
from gridsim.results.pairing import run_names
from gridsim.results.selection import Choice, Period, find_labels, leading, omission
from gridsim.results.stored import StoredRun
from gridsim.results.summary import DENSITY, series_names, summary


@dataclass(frozen=True)
class Line:
    group: str
    name: str
    """What sets it apart from the group's other lines: its area, its age, or both."""
    base: bool
    times: Floats
    """Years, with a fraction for the middle of a month."""
    values: Floats


@dataclass(frozen=True)
class Lines:
    lines: list[Line]
    groups: list[str]
    title: str
    subtitle: str
    run: str
    base: str
    """What the two runs are called."""
    forcing: bool


def find_lines(
    runs: Sequence[StoredRun], sets: Sequence[AreaSet], variable: str, group: Choice, area: Choice, by: str
) -> Lines:
    """The series of a run, and of a base run if there is a second, each over its set of areas."""
    run = runs[0]
    output, variables = _find_variables(run, variable)
    tables = []
    for one, areas in zip(runs, sets, strict=True):
        table = summary(one, areas, by, [_find_variables(one, variable)[0]], coverage=False)
        tables.append(table[table["variable"].isin(variables)])
    places = find_labels(run, "area", area, sets[0].names if output.mapped else [ALL])
    tables = [table[table["area"].isin(places)] for table in tables]
    if tables[0].empty:
        raise InputError(f"{variable} has no value there", "Choose another variable or area", run.file.parent)

    if group is not None and not output.dims:
        raise InputError(f"{output.name} has no groups", "Leave out --group", place="--group")
    groups = _leading(run, output, tables[0]) if group is None else find_labels(run, output.dims[0], group)
    lines = []
    for index, table in enumerate(tables):
        for (label, place, name), rows in table.groupby(["group", "area", "variable"], sort=False):
            if label in groups:
                ending = name.removeprefix(output.name).replace("_", " ").strip()
                words = [place] * (len(places) > 1) + [ending] * (len(variables) > 1)
                times = rows["year"] + ((rows["month"] - 0.5) / 12 if by == "month" else 0)
                values = rows["value"].to_numpy()
                shown = run.spelt(label) if output.dims else ""
                lines.append(Line(shown, ", ".join(words), index > 0, times.to_numpy(), values))

    units = pretty_units(tables[0]["units"].iloc[0])
    units += f" per {by}" if output.kind == "amount" else ""
    title = caption((variables[0] if len(variables) == 1 else output.name).replace("_", " "))
    where = "by area" if len(places) > 1 else "whole region" if places == [ALL] else places[0]
    left_out = tables[0]["group"].nunique() - len(groups) if group is None else 0
    subtitle = [run.title, where, *[omission(len(groups), left_out)] * (left_out > 0)]
    names = run_names(*runs)
    return Lines(
        lines,
        list(map(run.spelt, groups)) if output.dims else [""],
        f"{title} ({units.strip()})" if units else title,
        " · ".join(subtitle),
        names[0],
        f"base: {names[-1]}",
        output.name in run.forcing,
    )


def _find_variables(run: StoredRun, variable: str) -> tuple[Output, list[str]]:
    """The output that holds a variable, and the variables of a summary that the name stands for."""
    known = {DENSITY: (run.outputs[BIOMASS.name], [DENSITY])}
    for output in (run.summarised | run.forcing).values():
        names = list(dict.fromkeys(name for _, name in series_names(run, output)))
        known |= {name: (output, [name]) for name in names} | {output.name: (output, names)}
    for name, found in known.items():
        if fold(name) == fold(str(variable)):
            return found
    remedy = suggest(str(variable), [*run.summarised, DENSITY, *run.forcing])
    raise InputError(f"this run has no variable '{variable}'", remedy, run.file.parent, "--variable")


def _leading(run: StoredRun, output: Output, table: pd.DataFrame) -> list[str]:
    sizes = table["value"].abs().groupby(table["group"], sort=False).mean()
    dim = output.dims[0] if output.dims else ""
    return leading(run, dim, sizes.fillna(0).to_dict(), Period(run.years[0], run.years[-1]))
