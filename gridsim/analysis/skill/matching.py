"""Each observation beside the run's value for its place and time."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import shapely
from pyproj import Proj
from scipy.ndimage import distance_transform_edt

from gridsim.core.arrays import Flags, Floats, Ints, ratio
from gridsim.core.domain import Domain, Grid
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.names import fold
from gridsim.core.vocabulary import BIOMASS, MEAN_NUMBERS, NUMBERS, NUMBERS_AT_AGE, STAND_INS
from gridsim.io.observations.gear import Gear
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.series import ALL, Series
from gridsim.results.aggregate import aggregate
from gridsim.results.areas import AreaSet
from gridsim.results.stored import StoredRun

if TYPE_CHECKING:
    from gridsim.engine.simulation import Simulation

Years = tuple[int, int]
"""The first and the last."""
Index = tuple[int | slice, ...]

RATES = {"fishing_mortality": ("catch",), "total_mortality": ("catch", "consumed", "died")}
"""Variables that are a sum of losses over the mean biomass."""

_MARGIN = 5000
"""How far, m, a haul may lie outside the zones, whose coast is only roughly drawn."""


class RunInMemory:
    """A simulation's records up to a year (or none), read as those of a `StoredRun` are."""

    def __init__(
        self,
        simulation: Simulation,
        last: int | None,
        kept: Collection[str] = (BIOMASS.name,),
        *,
        review: bool = False,
    ) -> None:
        """With `review`, `notes` gets the warnings that the whole run would raise, if it is run whole."""
        self.domain, self._axes, self.notes = simulation.domain, simulation.axes, simulation.notes
        self.outputs = {output.name: output for output in simulation.outputs}
        self.monthly = simulation.records_per_year > 1
        years = [year for year in simulation.scenario.years if last is not None and year <= last]
        state, self._values, times = simulation.start() if years else {}, [], []
        records = (record for year in years for record in simulation.run_year(state, year))
        for record in (
            simulation.reviewed(records)
            if review and len(years) == len(simulation.scenario.years)
            else records
        ):
            self._values.append({name: record.values[name] for name in kept})
            times.append((record.year, record.month or 0))
        self.year, self.month = np.reshape(times, (-1, 2)).T

    def labels(self, dim: str) -> list[str]:
        return [f"{one:.10g}" if isinstance(one, float) else str(one) for one in self._axes[dim]]

    def read(self, name: str, record: int) -> np.ndarray:
        return self._values[record][name]


Run = StoredRun | RunInMemory


def parse_years(period: str | int | Sequence[int] | None, flag: str) -> Years | None:
    """From 2005, "1990-2005" or (1990, 2005)."""
    if period is None:
        return None
    if isinstance(period, range) and period:
        period = period[0], period[-1]
    text = "-".join(map(str, period)) if isinstance(period, list | tuple) else str(period)
    found = re.fullmatch(r"\s*(\d+)\s*(?:[-–:]\s*(\d+)\s*)?", text)
    if found is None or int(found[1]) > int(found[2] or found[1]):
        raise InputError(f"'{text}' is not a period", "Write it like 1990-2005", place=flag)
    return int(found[1]), int(found[2] or found[1])


def within(year: Ints, years: Years | None) -> Flags:
    return np.ones(len(year), bool) if years is None else (year >= years[0]) & (year <= years[1])


def span(year: Collection[int]) -> str:
    return "–".join(dict.fromkeys(str(end) for end in (min(year), max(year))))


def years_of(observed: Hauls | list[Series]) -> Ints:
    return observed.year if isinstance(observed, Hauls) else np.concatenate([one.year for one in observed])


def in_years(observed: Hauls | list[Series], years: Years | None) -> Hauls | list[Series]:
    if isinstance(observed, Hauls):
        return observed[within(observed.year, years)]
    return [kept for one in observed if len(kept := one[within(one.year, years)])]


def in_run(observed: Hauls | list[Series], years: Years, notes: Notes) -> Hauls | list[Series]:
    """The observations in the years of a run."""
    year = years_of(observed)
    if not (inside := within(year, years)).any():
        remedy = f"Run it with --start {year.min()} --years {np.ptp(year) + 1}"
        raise InputError(f"the run covers {span(years)}, and the observations {span(year)}", remedy)
    if not inside.all():
        notes.add(f"{(~inside).sum():,} observations outside the run's years, {span(years)}, are left out.")
    return in_years(observed, years)


def find_cells(hauls: Hauls, domain: Domain) -> Ints:
    """The cell of each haul, or -1."""
    x, y = np.nan_to_num(Proj(domain.crs)(hauls.longitude, hauls.latitude), posinf=1e12, neginf=-1e12)
    cell = np.full(len(hauls), -1)
    shapely.prepare(domain.outlines)
    for zone, outline in enumerate(domain.outlines):
        cell[shapely.contains_xy(outline, x, y)] = zone
    for zone, outline in enumerate(domain.outlines):
        left = np.flatnonzero(cell < 0)
        cell[left[shapely.dwithin(outline, shapely.points(x[left], y[left]), _MARGIN)]] = zone
    if (grid := domain.grid) is None:
        return cell
    side = grid.resolution * 1000
    places = (np.array([grid.top - y, x - grid.left]) // side + 1).clip(0, np.add(grid.shape, 1)[:, None])
    cells = np.full(np.add(grid.shape, 2), -1)
    cells[grid.row + 1, grid.column + 1] = np.arange(domain.size)
    return np.where(cell < 0, -1, cells[tuple(places.astype(int))])


def in_region(hauls: Hauls, domain: Domain, notes: Notes) -> tuple[Hauls, Ints]:
    """The hauls in the region, and their cells."""
    cell = find_cells(hauls, domain)
    if not (inside := cell >= 0).any():
        remedy = "Give longitude and latitude in decimal degrees, with west and south negative"
        if len(hauls):
            remedy = (
                f"The first is at latitude {hauls.latitude[0]:g}, longitude {hauls.longitude[0]:g}. {remedy}"
            )
        raise InputError("no haul lies in the region", remedy, hauls.file)
    if not inside.all():
        notes.add(f"{(~inside).sum():,} of {len(hauls):,} hauls lie outside the region, and are left out.")
    return hauls[inside], cell[inside]


def survey_reach(grid: Grid, cell: Ints) -> float:
    """How far, km, from a haul the water still counts as surveyed."""
    extent = np.hypot(np.ptp(grid.row[cell]), np.ptp(grid.column[cell])) * grid.resolution
    return float(f"{max(min(30, extent / 20), 1.5 * grid.resolution):.2g}")


def surveyed(grid: Grid, cell: Ints, reach: float | None = None) -> Flags:
    """The cells within some km of a haul; by default, within `survey_reach`."""
    far = np.ones(grid.shape, bool)
    far[grid.row[cell], grid.column[cell]] = False
    return distance_transform_edt(far)[grid.row, grid.column] * grid.resolution <= (
        reach or survey_reach(grid, cell)
    )


def informative(hauls: Hauls, group: str) -> Flags:
    """The hauls that recorded a group, in the years when any caught it."""
    density = hauls.density[group]
    return np.isfinite(density) & np.isin(hauls.year, hauls.year[density > 0])


def records_of(run: Run, year: int, month: int) -> Ints:
    """Month 0 is the whole year, as is any month of a run that stored whole years."""
    return np.flatnonzero((run.year == year) & ((run.month == month) | (month == 0) | (not run.monthly)))


def sampled_output(outputs: Collection[str], gear: Gear | None) -> str:
    """What a survey is set against: biomass or, given its gear, the numbers at age."""
    if gear is None:
        return BIOMASS.name
    for output in (MEAN_NUMBERS, NUMBERS_AT_AGE, NUMBERS):
        if output.name in outputs:
            return output.name
    remedy = "Leave it out, or use a model with ages and keep its numbers among output.variables"
    raise InputError("the run holds no numbers at age", remedy, place="--selectivity")


def _taken(run: Run, gear: Gear, year: int) -> Floats:
    return gear.tonnes_per_fish(year, [float(age) for age in run.labels("age")])


def density_maps(run: Run, group: str, hauls: Hauls) -> tuple[Floats, Ints]:
    """The run's maps (time, cell) of a group as some hauls would find it, and which is each haul's."""
    layer, name = run.labels("group").index(group), sampled_output(run.outputs, hauls.gear)
    times, index = np.unique(hauls.year * 13 + hauls.month * run.monthly, return_inverse=True)
    maps = []
    for year, month in (divmod(time, 13) for time in times):
        mean = np.mean([run.read(name, record)[layer] for record in records_of(run, year, month)], 0)
        maps.append(_taken(run, hauls.gear, year) @ mean if hauls.gear else mean)
    return np.array(maps, float), index


def predict_hauls(run: Run, group: str, hauls: Hauls, cell: Ints) -> Floats:
    """t/km² in each haul's cell."""
    maps, time = density_maps(run, group, hauls)
    return maps[time, cell]


def _variables(run: Run, series: Series) -> dict[str, tuple[str, Index]]:
    """The output and the index in it of each variable of a series' group, named as in summary.csv."""
    known: dict[str, tuple[str, Index]] = {}
    stand_ins = [(name, run.outputs[other]) for name, other in STAND_INS.items() if other in run.outputs]
    for name, output in [*stand_ins, *run.outputs.items()]:
        if output.dims[:1] not in (("group",), ("stock",)) or not (output.mapped or fold(series.area) == ALL):
            continue
        groups = run.labels(output.dims[0])
        if series.group not in groups and series.group in run.labels("group"):
            continue
        group = groups.index(series.group) if series.group in groups else slice(None)
        known[fold(name)] = output.name, (group,)
        endings = [list(enumerate(f"_{dim}_{one}" for one in run.labels(dim))) for dim in output.dims[1:]]
        for layer in product(*endings):
            ending = "".join(text for _, text in layer)
            known[fold(name + ending)] = output.name, (group, *(index for index, _ in layer))
    return known


class SeriesPlace:
    """Where in a run's records the values of a series are found."""

    def __init__(self, series: Series, run: Run, areas: AreaSet) -> None:
        self._series = series
        area = [fold(name) for name in areas.names]
        if fold(series.area) not in area:
            remedy = f"{suggest(series.area, areas.names)} Areas other than the zones are named by --areas"
            raise InputError(f"there is no area '{series.area}'", remedy, series.file, series.name)
        self._area = areas.weights[[area.index(fold(series.area))]]
        known = _variables(run, series)
        self._rate = fold(series.variable) not in known and series.variable in RATES
        if self._rate:
            self._terms = [known[name] for name in RATES[series.variable] if name in known]
        elif fold(series.variable) in known:
            self._terms = [known[fold(series.variable)]]
        elif series.or_biomass:
            self._terms = [known[BIOMASS.name]]
        else:
            remedy = suggest(series.variable, [*(name.replace(" ", "_") for name in known), *RATES])
            raise InputError(f"the run holds no '{series.variable}'", remedy, series.file, series.name)
        if series.gear:
            self._terms = [(sampled_output(run.outputs, series.gear), known[BIOMASS.name][1])]
        self._biomass, first = known[BIOMASS.name], run.outputs[self._terms[0][0]]
        named = self._rate or series.gear or fold(series.variable).startswith(fold(first.name))
        self.stand_in = None if named else first
        """The output that is read in place of one that the run lacks."""
        names = {name for name, _ in self._terms} | {BIOMASS.name}
        self.outputs = names | {weight for name in names if (weight := run.outputs[name].weight)}
        """Those that are read."""

    def predict(self, run: Run) -> Floats:
        series = self._series
        return np.array([self._value(run, *time) for time in zip(series.year, series.month, strict=True)])

    def _value(self, run: Run, year: int, month: int) -> float:
        records = records_of(run, year, month)

        def pooled(name: str, at: Index) -> float:
            output = run.outputs[name]
            pairs = (
                (run.read(name, record), run.read(output.weight, record) if output.weight else None)
                for record in records
            )
            value = aggregate(output, pairs, self._area if output.mapped else None).pooled(at)
            if month and output.kind == "amount":  # a rate is for a year, and an amount for its month
                value *= (12 if run.monthly else 1) / (1 if self._rate else 12)
            return value / self._area.sum() if self._series.per_area and output.total_units else value

        if gear := self._series.gear:
            name, group = self._terms[0]
            return sum(
                tonnes * pooled(name, (*group, age)) for age, tonnes in enumerate(_taken(run, gear, year))
            )
        total = sum(pooled(*term) for term in self._terms)
        return float(ratio(total, np.float64(pooled(*self._biomass)))) if self._rate else total
