"""Tables for a reader: years by areas, each area's share, and where a stock lies."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, find, suggest
from gridsim.core.vocabulary import BIOMASS, Output
from gridsim.io.export import file_kind, pretty_units
from gridsim.io.folder import refuse_to_replace_inputs
from gridsim.results.areas import OUTSIDE, Areas, AreaSet, areas_of
from gridsim.results.selection import Choice, find_labels
from gridsim.results.stored import StoredRun
from gridsim.results.summary import DENSITY, periods_by, series_names, summary, time_columns
from gridsim.results.tables import TABLE_KINDS, write_table

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("long", "areas", "shares", "distribution")

Layers = dict[str, tuple[int, ...]]
"""The index of an output's layer for each group."""


def summarize(
    run: StoredRun,
    areas: AreaSet,
    by: str = "year",
    table: str = "long",
    variable: str | None = None,
    group: Choice = None,
) -> pd.DataFrame:
    """One of `TABLES`. All but the long one are of a single variable, by default biomass."""
    if table not in TABLES:
        raise InputError(f"there is no table '{table}'", suggest(table, TABLES), place="--table")
    if table == "long" and variable is None and group is None:
        return summary(run, areas, by, meeting=True)
    if table == "long":
        remedy = "Add --table areas, shares or distribution"
        raise InputError("the long table holds every variable and group", remedy)
    name, output, layers = _find_variable(run, variable or BIOMASS.name)
    if group is not None:
        layers = {one: layers[one] for one in find_labels(run, "group", group, layers)}
    adds_up = output.total_units and not output.weight and name != DENSITY
    if table != "areas" and not adds_up:
        remedy = "Choose a total, such as biomass or catch, or use --table areas"
        raise InputError(f"{name} is a mean, which does not add up over areas", remedy, place="--variable")

    periods = periods_by(run, by)
    if table == "distribution":
        columns = _distribution(run, output, layers, periods)
    else:
        columns = _by_area(
            run, output, layers, periods, areas, per_area=name == DENSITY, shares=table == "shares"
        )
    return _labelled(columns, time_columns(run, periods, by), list(layers), name)


def requested(
    run: StoredRun,
    table: str,
    out: str | Path | None,
    areas: Areas,
    field: str | None,
    crs: str | None,
    layer: str | None,
) -> tuple[AreaSet, Path | None]:
    """The areas and the file that a user asks for, if they suit the table."""
    if table == "distribution" and areas is not None:
        raise InputError("the distribution is that of the whole region", "Leave out --areas")
    path = None if out is None else Path(out).expanduser()
    if path:
        file_kind(path, TABLE_KINDS if table == "long" else (".csv", ".xlsx"))
        refuse_to_replace_inputs([path], [areas])
    return areas_of(run, areas, field, crs, layer), path


def write_summary(frame: pd.DataFrame, table: str, areas: AreaSet, domain: Domain, path: Path) -> None:
    """A reader's table is rounded: to six significant digits, or to whole numbers where those are more."""
    if table != "long":
        frame = frame.copy()
        for name in frame.select_dtypes(float):
            frame[name] = [round(one) if abs(one) >= 1e5 else float(f"{one:.6g}") for one in frame[name]]
    write_table(frame, areas, domain.crs, path)


def _find_variable(run: StoredRun, variable: str) -> tuple[str, Output, Layers]:
    """A mapped variable as summary.csv names it, such as "numbers_age_5"."""
    known: dict[str, tuple[Output, Layers]] = {}
    for output in (one for one in run.summarised.values() if one.mapped):
        indices = np.ndindex(*(len(run.labels(dim)) for dim in output.dims))
        for (group, name), index in zip(series_names(run, output), indices, strict=True):
            known.setdefault(name, (output, {}))[1][group] = index
    known[DENSITY] = known[BIOMASS.name]
    name = list(known)[find(variable, list(known), "variable with a map")]
    return name, *known[name]


def _by_area(
    run: StoredRun,
    output: Output,
    layers: Layers,
    periods: list[list[int]],
    areas: AreaSet,
    *,
    per_area: bool,
    shares: bool,
) -> dict[str, Floats]:
    """A column (period, group) for each area."""
    pairs = product(periods, layers.values())
    values = np.array([run.sums(output, when, layer, areas.weights, per_area).value for when, layer in pairs])
    units = pretty_units(output.units if per_area else output.total_units or output.units)
    if shares:
        values, units = 100 * ratio(values, values[:, -1:]), "%"
    return {
        f"{name} ({units or 'no units'})": column
        for name, size, column in zip(areas.names, areas.size, values.T, strict=True)
        if size > 0 or name != OUTSIDE
    }


def _distribution(
    run: StoredRun, output: Output, layers: Layers, periods: list[list[int]]
) -> dict[str, Floats]:
    """Columns (period, group). Positions are averaged in the run's projection, which has no seam at 180°."""
    from pyproj import Geod, Proj

    domain = run.domain
    figures = [
        _spread(domain, run.mean(output, when, one)) for when, one in product(periods, layers.values())
    ]
    x, y, depth, effective, occupied = np.array(figures).T
    longitude, latitude = np.where(np.isnan(x), np.nan, Proj(domain.crs)(x, y, inverse=True))
    # Each group's shifts count from the first period in which it is present.
    first = np.isfinite(x).reshape(len(periods), -1).argmax(axis=0) * len(layers) + np.arange(len(layers))
    first = np.tile(first, len(periods))
    bearing, _, metres = Geod(ellps="WGS84").inv(longitude[first], latitude[first], longitude, latitude)
    return {
        "longitude (°E)": longitude,
        "latitude (°N)": latitude,
        "shift east (km)": np.round(metres / 1000 * np.sin(np.radians(bearing)), 3) + 0.0,
        "shift north (km)": np.round(metres / 1000 * np.cos(np.radians(bearing)), 3) + 0.0,
        "bottom depth (m)": depth,
        "effective area (km²)": effective,
        "area holding 95% (km²)": occupied,
    }


def _spread(domain: Domain, density: Floats) -> list[float]:
    """The mean x, y and depth of a stock, its effective area, and the least area that holds 95% of it."""
    amount = density * domain.area
    total = amount.sum()
    if not total > 0:
        return [np.nan, np.nan, np.nan, 0.0, 0.0]
    share = amount / total
    order = np.argsort(-density)
    held, covered = (np.append(0, np.cumsum(one[order])) for one in (share, domain.area))
    means = [share @ values for values in (*domain.points, domain.depth)]
    return [*means, total / (share @ density), float(np.interp(0.95, held, covered))]


def _labelled(
    columns: dict[str, Floats], times: dict[str, list[int]], groups: list[str], variable: str
) -> pd.DataFrame:
    """Columns (period, group) as a table in which each group's rows stand together."""
    import pandas as pd

    periods = len(times["year"])
    labels = {"group": groups * periods, "variable": variable}
    dates = {name: np.repeat(values, len(groups)) for name, values in times.items()}
    order = np.arange(periods * len(groups)).reshape(periods, -1).T.ravel()
    return pd.DataFrame(labels | dates | columns).take(order).reset_index(drop=True)
