"""A run made in memory for validation, and figures taken from its outputs."""

from functools import cached_property
from typing import Any

import numpy as np

from gridsim.core.errors import InputError, find
from gridsim.core.vocabulary import Output
from gridsim.engine.records import Record
from gridsim.engine.simulation import Simulation
from gridsim.results.aggregate import aggregate
from gridsim.results.areas import zones_of
from gridsim.validation.format import Selection


class Trial:
    """What a measure is given. Nothing is run until `records` or `select` is used."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.scenario, self.domain, self.model = simulation.scenario, simulation.domain, simulation.model

    @cached_property
    def records(self) -> list[Record]:
        return list(self.simulation.records())

    def select(self, variable: str, **options: Any) -> Any:
        """A number, or with `each` a number by label. The options are those of `Selection`."""
        selection = Selection(variable=variable, **options)
        outputs = {output.name: output for output in self.simulation.outputs}
        output = outputs[list(outputs)[find(variable, list(outputs), "output")]]
        axes = {dim: [str(label) for label in self.simulation.axes[dim]] for dim in output.dims}
        axes |= {"zone": list(self.domain.zones)} if output.mapped else {}
        kept = {dim: list(range(len(labels))) for dim, labels in axes.items()}
        for dim, labels in selection.at.items():
            find(dim, list(axes), f"axis of {variable}")
            kept[dim] = [
                find(one, axes[dim], dim) for one in ([labels] if isinstance(labels, str) else labels)
            ]

        years = self.scenario.years
        year = years[-1] if selection.year is None else selection.year
        if selection.each is None:
            return self._figure(output, selection, year, kept)
        if selection.each == "year":
            return {str(year): self._figure(output, selection, year, kept) for year in years}
        dim = list(axes)[find(selection.each, list(axes), f"axis of {variable}")]
        figures = {axes[dim][i]: self._figure(output, selection, year, kept | {dim: [i]}) for i in kept[dim]}
        return {"all": self._figure(output, selection, year, kept)} | figures

    def _figure(self, output: Output, selection: Selection, year: int, kept: dict[str, list[int]]) -> float:
        records = [one for one in self.records if one.year == year and selection.month in (None, one.month)]
        if not records:
            raise InputError("the run has no record for that time", "Correct `year` or `month`")

        pairs = ((one.values[output.name], one.values.get(output.weight or "")) for one in records)
        zones = zones_of(self.domain).weights if output.mapped else None
        sums = aggregate(output, pairs, zones)
        figure = selection.scale * sums.pooled(np.ix_(*kept.values()))
        if selection.per_area and sums.weight is None:
            figure /= self.domain.zone_area[kept.get("zone", slice(None))].sum()
        return float(figure)
