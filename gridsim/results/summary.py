"""Totals and means of a run's outputs over areas, by year or by month."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import compress, product
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.errors import InputError, suggest
from gridsim.core.vocabulary import BIOMASS, CATCH, PREDATION, Output
from gridsim.results.areas import ALL, AreaSet
from gridsim.results.stored import StoredRun

if TYPE_CHECKING:
    import pandas as pd

DENSITY = "biomass_density"
HEADLINE = ("biomass", DENSITY, "catch", "consumed")
"""The variables that short tables show."""

_AT_ONCE = 1_000_000
"""An output with more values than this in a record is summed layer by layer."""
_MOST_PAIRED = 100


def summary(
    run: StoredRun,
    areas: AreaSet,
    by: str = "year",
    outputs: Iterable[Output] | None = None,
    coverage: bool = True,
    since: int = 0,
    meeting: bool = False,
) -> pd.DataFrame:
    """A long table with the columns area, year, (month,) group, variable, value and units.

    With `meeting`, a large web has rows only for the predators and prey that meet at some time.
    """
    import pandas as pd

    periods = [records for records in periods_by(run, by) if run.year[records[0]] >= since]
    times = time_columns(run, periods, by)
    outputs = list(run.summarised.values() if outputs is None else outputs)
    parts, totals = [], {}

    def add(values: Floats, names: Iterable[str], series: list[tuple[str, str]], units: str) -> None:
        """Values (period, series, area), where each series is a group and a variable."""
        period, line, area = np.indices(values.shape).reshape(3, -1)
        groups, variables = np.array(series, object).reshape(-1, 2).T
        columns = {"area": np.array(list(names), object)[area]}
        columns |= {name: np.array(labels, int)[period] for name, labels in times.items()}
        columns |= {"group": groups[line], "variable": variables[line], "value": values.ravel()}
        parts.append(pd.DataFrame(columns).assign(units=units))

    for output in outputs:
        by_period = [over_areas(run, output, areas, records) for records in periods]
        values = np.reshape(by_period, (len(periods), -1, by_period[0].shape[-1]))
        if meeting and output.name == PREDATION.name and len(run.labels("group")) > _MOST_PAIRED:
            met = np.asarray(values.any(axis=(0, 2)))
            values, series = values[:, met], list(compress(series_names(run, output), met))
        else:
            series = series_names(run, output)
        add(values, areas.names if output.mapped else [ALL], series, output.total_units or output.units)
        if output.name in (BIOMASS.name, CATCH.name):
            totals[output.name] = values
        if output.name == BIOMASS.name:
            add(ratio(values, areas.size), areas.names, [(one, DENSITY) for one, _ in series], output.units)
    if len(totals) == 2:
        for name, values in _indicators(run, totals[BIOMASS.name], totals[CATCH.name]).items():
            add(values[:, None], areas.names, [(ALL, name)], "1")
    if coverage and areas.coverage is not None:
        add(np.tile(areas.size, (len(periods), 1, 1)), areas.names, [(ALL, "modelled_area")], "km2")
        add(np.tile(areas.coverage, (len(periods), 1, 1)), areas.names, [(ALL, "coverage")], "%")

    table = pd.concat(parts, ignore_index=True).dropna(subset="value")  # such as the mean length of no fish
    rank = table["area"].map({name: index for index, name in enumerate(areas.names)})
    order = np.lexsort([*(table[name] for name in reversed(times)), rank])
    return table.take(order).reset_index(drop=True)


def _indicators(run: StoredRun, biomass: Floats, catch: Floats) -> dict[str, Floats]:
    """Figures (period, area) for a whole web, from tonnes (period, group, area). They need trophic levels."""
    if not (known := run.fact("findings", {}).get("trophic_level")):
        return {}
    levels = np.array([known.get(group, 0) for group in run.labels("group")])
    catch, consumers = catch[:, levels > 0], biomass[:, levels > 1 + 1e-9]
    shares = ratio(consumers, consumers.sum(axis=1, keepdims=True))
    return {
        "catch_trophic_level": ratio(np.einsum("g,pga->pa", levels[levels > 0], catch), catch.sum(axis=1)),
        "shannon_diversity": 0 - (shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1),
    }


def over_areas(run: StoredRun, output: Output, areas: AreaSet, records: list[int]) -> Floats:
    """An output (*dims, area) over some records: a total if it has `total_units`, and else a mean."""
    if not output.mapped:
        return np.asarray(run.mean(output, records))[..., None]

    shape = tuple(len(run.labels(dim)) for dim in output.dims)
    if math.prod(shape) * run.domain.size <= _AT_ONCE:
        return run.sums(output, records, (), areas.weights).value
    layers = [run.sums(output, records, layer, areas.weights).value for layer in np.ndindex(shape)]
    return np.reshape(layers, (*shape, -1))


def overview(run: StoredRun, areas: AreaSet) -> pd.DataFrame:
    """Each group's regional biomass in the first and the last year, and its losses in the last."""
    import pandas as pd

    def regional(name: str, year: int) -> Floats:
        return over_areas(run, run.outputs[name], areas, run.records(year))[:, -1]

    first, last = run.years[0], run.years[-1]
    start, end = regional(BIOMASS.name, first), regional(BIOMASS.name, last)
    columns = {"group": run.labels("group"), f"biomass {first} (t)": start, f"biomass {last} (t)": end}
    if last > first:
        columns["change (%)"] = np.round(100 * ratio(end - start, start), 2) + 0.0
    for name in ("catch", "consumed"):
        if name in run.outputs and run.outputs[name].dims == ("group",):
            columns[f"{name} {last} (t)"] = regional(name, last)
    return pd.DataFrame(columns)


def last_totals(run: StoredRun, areas: AreaSet, by: str) -> tuple[str, dict[str, Floats]]:
    """The last year or month in words, and columns (area,) of its main figures for all groups together."""
    records = periods_by(run, by)[-1]
    columns = {}
    if areas.coverage is not None:
        columns = {"modelled (km²)": areas.size, "of the area (%)": np.append(areas.coverage, [np.nan] * 2)}
    for name in HEADLINE:
        if (output := run.outputs.get(name)) and output.mapped and len(output.dims) == 1:
            columns[f"{name} (t)"] = over_areas(run, output, areas, records).sum(axis=0)
    return f"{run.year[-1]}" + f", month {run.month[-1]}" * (by == "month"), columns


def periods_by(run: StoredRun, by: str) -> list[list[int]]:
    if by == "year":
        return [run.records(year) for year in run.years]
    if by != "month":
        raise InputError(f"a summary cannot be made by '{by}'", suggest(by, ["year", "month"]), place="--by")
    run.require_months()
    return [[record] for record in range(len(run.year))]


def time_columns(run: StoredRun, periods: list[list[int]], by: str) -> dict[str, list[int]]:
    dates = {"year": run.year, "month": run.month} if by == "month" else {"year": run.year}
    return {name: [int(values[records[0]]) for records in periods] for name, values in dates.items()}


def series_names(run: StoredRun, output: Output) -> list[tuple[str, str]]:
    """The group and the variable of each layer: the first dim is the group, and others extend the name."""
    groups = run.labels(output.dims[0]) if output.dims else [ALL]
    endings = [[f"_{dim}_{label}" for label in run.labels(dim)] for dim in output.dims[1:]]
    return [(group, output.name + "".join(ending)) for group, *ending in product(groups, *endings)]
