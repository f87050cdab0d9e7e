"""Catch series: the table of the catches that a run is to take."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from gridsim.core.errors import InputError
from gridsim.core.model import Model, Setup
from gridsim.core.months import spans
from gridsim.fishing.schedule import EVERY, positions
from gridsim.fishing.solver import Target
from gridsim.scenario.fishing import CATCHES, FishingSettings


@dataclass(frozen=True)
class _Row:
    row: int
    group: int
    zone: int
    fleet: int
    tonnes: float

    def overlaps(self, other: "_Row") -> bool:
        pairs = ((self.zone, other.zone), (self.fleet, other.fleet))
        return self.group == other.group and all(a == b or EVERY in (a, b) for a, b in pairs)


class CatchSeries:
    def __init__(self, settings: FishingSettings, setup: Setup, model: Model) -> None:
        assert settings.catches is not None
        self._table = table = setup.read_table(settings.catches, CATCHES)
        self._model, self._domain = model, setup.domain
        groups = positions(table, "group", model.groups)
        zones, fleets = positions(table, "zone", setup.domain.zones), positions(table, "fleet", model.fleets)
        self._years: dict[int, list[_Row]] = {}
        for row in range(len(table)):
            if groups[row] == EVERY and len(model.groups) > 1:
                raise table.error(row, "group", "no group is named", "Give each group's catch in its own row")
            name = model.groups[group := max(groups[row], 0)]
            if not (name in model.layers and model.honours("catchability", name)):
                raise table.error(
                    row, "group", f"this model cannot take given catches of {name}", "Remove the row"
                )
            target = _Row(row, group, zones[row], fleets[row], table["catch"][row] * settings.multiplier)
            self._years.setdefault(int(table["year"][row]), []).append(target)
        for targets in self._years.values():
            for first, second in combinations(targets, 2):
                if first.overlaps(second):
                    cause = f"it counts some of the same catch as {table.sheet.place(table.rows[first.row])}"
                    raise table.error(second.row, None, cause, "Give a total or its parts, not both")
        self.name = table.file.name
        self.last_years = {one.group: year for year in sorted(self._years) for one in self._years[year]}
        """The last year of each group that is named."""
        if not (self._years.keys() & set(setup.years) or settings.rules):
            cause = f"it has catches for {spans(self._years)}, and the run is for {spans(setup.years)}"
            raise InputError(cause, "Change --start and --years", table.file)
        if settings.multiplier != 1:
            setup.notes.add(f"The catches of {self.name} are multiplied by fishing.multiplier.")

    def lacks(self, year: int, ruled: Collection[int]) -> bool:
        """Whether a year has no row for a group that other years have, and that no rule then fishes."""
        return bool(self.last_years.keys() - {one.group for one in self._years.get(year, ())} - {*ruled})

    def targets(self, year: int) -> list[Target]:
        targets = []
        for one in self._years.get(year, ()):
            whole = one.zone == EVERY
            place = np.ones(self._domain.size) if whole else self._domain.share[[one.zone]].toarray()[0]
            targets.append(Target(one.group, place, one.tonnes, partial(self._unfished, one), one.fleet))
        return targets

    def _unfished(self, one: _Row) -> InputError:
        cause = f"the model has no fishing of {self._model.groups[one.group]} that could be scaled"
        remedy = "Give it any fishing mortality above 0; that sets the pattern, and the catch the level"
        return self._table.error(one.row, "catch", cause, remedy)
