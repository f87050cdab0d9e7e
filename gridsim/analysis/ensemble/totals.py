"""A member's area table and its maps of the period, worked out for many years at once."""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
import pandas as pd

from gridsim.analysis.ensemble.plan import Plan
from gridsim.core.arrays import Floats, ratio
from gridsim.core.vocabulary import BIOMASS, Output
from gridsim.results.aggregate import Sums, aggregate
from gridsim.results.stored import StoredRun
from gridsim.results.summary import DENSITY, series_names


class Totals:
    """The figures are those of `results.summary`, in its order."""

    def __init__(self, plan: Plan, member: StoredRun) -> None:
        self._plan, sample = plan, plan.sample
        self.by_group = [output for output in sample.outputs if output.dims == ("group",)]
        series: list[tuple[str, str, str]] = []
        places = []
        for output in sample.outputs:
            names = series_names(member, output)
            if output in self.by_group:
                places.append(range(len(series), len(series) + len(names)))
            units = output.total_units or output.units
            series += [(group, variable, units) for group, variable in names]
            if output.name == BIOMASS.name:
                series += [(group, DENSITY, output.units) for group, _ in names]
        self.places = np.array(places)
        """(output, group): the series of the outputs `by_group`."""
        rows = (
            (area, year, *one) for area, year, one in product(plan.areas.names, sample.scenario.years, series)
        )
        self.keys = pd.DataFrame(rows, columns=["area", "year", "group", "variable", "units"])

    def of(self, blocks: Iterable[Mapping[str, np.ndarray]]) -> tuple[Floats, dict[str, Floats]]:
        """From outputs (record, *dims, cell) of some years at a time: (area, year, series), and the maps."""
        sample, period = self._plan.sample, self._plan.period
        parts, first = [], sample.scenario.years.start
        sums: dict[str, Floats] = {}
        for block in blocks:
            years = first + np.arange(len(block[BIOMASS.name]) // sample.records_per_year)
            parts.append(self._over_areas(block, len(years)))
            wanted, first = (years >= period.first) & (years <= period.last), years[-1] + 1
            for output in self.by_group:
                if output.mapped and wanted.any():
                    total, weight = self._yearly(output, block, False)
                    own = [total[wanted].sum(axis=0), np.full(total.shape[1:], wanted.sum())]
                    if weight is not None:
                        own[1] = weight[wanted].sum(axis=0)
                    sums[output.name] = sums.get(output.name, 0) + np.array(own)
        return np.concatenate(parts, axis=1), {name: ratio(*pair) for name, pair in sums.items()}

    def _over_areas(self, block: Mapping[str, np.ndarray], years: int) -> Floats:
        areas, parts = self._plan.areas, []
        for output in self._plan.sample.outputs:
            values = self._yearly(output, block, output.mapped).value
            if output.mapped:
                parts.append(values.reshape(years, -1, len(areas.names)))
            else:
                parts.append(np.full((years, values[0].size, len(areas.names)), np.nan))
                parts[-1][..., -1] = values.reshape(years, -1)
            if output.name == BIOMASS.name:
                parts.append(ratio(parts[-1], areas.size))
        return np.concatenate(parts, axis=1).transpose(2, 0, 1)

    def _yearly(self, output: Output, block: Mapping[str, np.ndarray], by_area: bool) -> Sums:
        step = self._plan.sample.records_per_year
        records = (
            (block[output.name][month::step], block[output.weight][month::step] if output.weight else None)
            for month in range(step)
        )
        return aggregate(output, records, self._plan.areas.weights if by_area else None)


def year_mean(values: Floats) -> Floats:
    """The mean of (year, ...) over the years that have a value."""
    known = np.isfinite(values)
    return ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0))
