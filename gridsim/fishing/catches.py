"""Catch series: the factors on fishing mortality under which a year's catches are the given ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Model, Setup, TimeStep
from gridsim.core.months import spans
from gridsim.core.vocabulary import Output
from gridsim.fishing.schedule import EVERY, positions
from gridsim.scenario.fishing import CATCHES, FishingSettings

SHORTFALL = Output("catch_shortfall", "t", "given catch that could not be taken", "amount", mapped=False)
MET = 0.002
"""A catch within this share of the given one counts as taken."""

_ROUNDS = 40
_OFF = -1e6
"""The logarithm of a factor of 0."""


@dataclass(frozen=True)
class YearsCatch:
    """What a trial of a year took, t/km²."""

    catch: Floats
    """(fleet, group, cell), with all fleets as one unless the series names any."""
    biomass: Floats
    """(group, cell): the year's mean."""
    effort: Floats
    """(fleet, cell): the year's mean."""


@dataclass(frozen=True)
class _Target:
    row: int
    group: int
    zone: int
    fleet: int
    tonnes: float

    def overlaps(self, other: "_Target") -> bool:
        pairs = ((self.zone, other.zone), (self.fleet, other.fleet))
        return self.group == other.group and all(a == b or EVERY in (a, b) for a, b in pairs)


class CatchSeries:
    """Each row has one factor, so fishing keeps its pattern over the cells, ages and seasons of the row."""

    def __init__(self, settings: FishingSettings, setup: Setup, model: Model) -> None:
        assert settings.catches is not None
        self._table = table = setup.read_table(settings.catches, CATCHES)
        self._model, self._domain, self._settings = model, setup.domain, settings
        self._layers = [np.flatnonzero(np.array(model.layers) == group) for group in model.groups]
        groups = positions(table, "group", model.groups)
        zones, fleets = positions(table, "zone", setup.domain.zones), positions(table, "fleet", model.fleets)
        self._years: dict[int, list[_Target]] = {}
        for row in range(len(table)):
            if groups[row] == EVERY and len(model.groups) > 1:
                raise table.error(row, "group", "no group is named", "Give each group's catch in its own row")
            name = model.groups[group := max(groups[row], 0)]
            if not (len(self._layers[group]) and model.honours("catchability", name)):
                raise table.error(
                    row, "group", f"this model cannot take given catches of {name}", "Remove the row"
                )
            target = _Target(row, group, zones[row], fleets[row], table["catch"][row] * settings.multiplier)
            self._years.setdefault(int(table["year"][row]), []).append(target)
        for targets in self._years.values():
            for first, second in combinations(targets, 2):
                if first.overlaps(second):
                    cause = f"it counts some of the same catch as {table.sheet.place(table.rows[first.row])}"
                    raise table.error(second.row, None, cause, "Give a total or its parts, not both")
        self.by_fleet = len(model.fleets) > 1 and any(fleet != EVERY for fleet in fleets)
        self._note_gaps(setup)

    def _note_gaps(self, setup: Setup) -> None:
        years, name = setup.years, self._table.file.name
        if not self._years.keys() & set(years):
            held = spans(self._years)
            cause = f"it has catches for {held}, and the run is for {years[0]}–{years[-1]}"
            raise InputError(cause, "Change --start and --years", self._table.file)
        named = {one.group for targets in self._years.values() for one in targets}
        lacking = [year for year in years if named - {one.group for one in self._years.get(year, ())}]
        if lacking:
            setup.notes.add(
                f"{name} lacks a catch of some group in {spans(lacking)}. The model's own fishing mortality "
                "holds there; write 0 for no catch."
            )
        if self._settings.multiplier != 1:
            setup.notes.add(f"The catches of {name} are multiplied by fishing.multiplier.")

    def solve(self, year: int, trial: Callable[[Floats], YearsCatch]) -> tuple[Floats | None, Floats]:
        """The year's factors (fleet, layer, cell), and the tonnes (group,) that even they cannot take.

        `trial` runs the year under some factors. Broyden's method is used on the logarithms.
        """
        shortfall = np.zeros(len(self._model.groups))
        if not (targets := self._years.get(year)):
            return None, shortfall
        wanted = np.array([one.tonnes for one in targets])
        places = np.array([self._place(one) for one in targets])
        logs = np.where(wanted > 0, 0, _OFF)
        taken = trial(self._factors(targets, places, logs))
        tonnes, slopes = self._measure(targets, places, taken)
        self._refuse_unfished(targets, taken)
        highest = np.log(
            self._settings.max_fishing_mortality / self._mortality(targets, places, taken, tonnes)
        )
        # A fit needs a smooth answer, and on boxes it is cheap.
        tolerance, able = 1e-4 if self._domain.grid else 1e-8, (wanted > 0) & (tonnes > 0)

        def misfit() -> Floats:
            return np.log(np.where(able, wanted, 1) / np.where(able, np.maximum(tonnes, 1e-300), 1))

        error, best = misfit(), (np.inf, logs, tonnes)
        for attempt in range(_ROUNDS):
            free = able & ~((logs >= highest - 1e-9) & (error > 0))
            best = min(best, (np.abs(error[free]).max(initial=0), logs, tonnes), key=lambda one: one[0])
            if best[0] < tolerance:
                break
            change = np.zeros(len(targets))
            change[free] = np.linalg.lstsq(slopes[np.ix_(free, free)], error[free], rcond=1e-10)[0]
            reach = 2 if attempt else 20
            change = np.where(able, np.minimum(change.clip(-reach, reach), highest - logs), 0)
            if not change.any():
                break
            logs, before = logs + change, error
            tonnes, direct = self._measure(targets, places, trial(self._factors(targets, places, logs)))
            error = misfit()
            slopes += np.outer(before - error - slopes @ change, change) / (change @ change)
            if (np.diag(slopes)[able] < 1e-3).any():  # the estimate has gone astray
                slopes = direct * 0.5
        _, logs, tonnes = best
        missed = np.where(np.abs(wanted - tonnes) > MET * wanted, wanted - tonnes, 0) * (wanted > 0)
        np.add.at(shortfall, [one.group for one in targets], np.abs(missed))
        return self._factors(targets, places, logs), shortfall

    def _place(self, target: _Target) -> Floats:
        """(cell,): each cell's share in a row."""
        if target.zone == EVERY:
            return np.ones(self._domain.size)
        return self._domain.share[[target.zone]].toarray()[0]

    def _factors(self, targets: Sequence[_Target], places: Floats, logs: Floats) -> Floats:
        """A cell that zones share gets the geometric mean of their factors."""
        total = np.zeros((len(self._model.fleets), len(self._model.layers), self._domain.size))
        for target, place, log in zip(targets, places, logs, strict=True):
            total[_fleets(target), self._layers[target.group]] += place * log
        return np.exp(total, out=total)

    def _measure(
        self, targets: Sequence[_Target], places: Floats, taken: YearsCatch
    ) -> tuple[Floats, Floats]:
        """Each row's tonnes, and how their logarithms would follow the factors' if the stock did not."""
        by_cell = places * self._domain.area
        for own, one in zip(by_cell, targets, strict=True):
            own *= taken.catch[_fleets(one), one.group].sum(axis=0)
        tonnes = by_cell.sum(axis=1)
        same = [[a.group == b.group and a.fleet == b.fleet for b in targets] for a in targets]
        return tonnes, np.einsum("ac,bc->ab", by_cell, places) * same / np.maximum(tonnes, 1e-300)[:, None]

    def _mortality(
        self, targets: Sequence[_Target], places: Floats, taken: YearsCatch, tonnes: Floats
    ) -> Floats:
        """Each row's F at a factor of 1: that of fully selected fish, if the model names one."""
        stock = np.array([taken.biomass[one.group] for one in targets]) * places * self._domain.area
        held = np.maximum(stock.sum(axis=1), 1e-300)
        named = (self._model.reference_fishing_mortality or 0) * (stock * taken.effort[0]).sum(axis=1)
        return np.maximum(np.maximum(tonnes, named) / held, 1e-300)

    def _refuse_unfished(self, targets: Sequence[_Target], taken: YearsCatch) -> None:
        fished = {one.group for one in targets if taken.catch[:, one.group].any() or not one.tonnes}
        for one in targets:
            if one.group not in fished and (taken.biomass[one.group] * taken.effort > 1e-9).any():
                cause = f"the model has no fishing of {self._model.groups[one.group]} that could be scaled"
                remedy = (
                    "Give it any fishing mortality above 0; that sets the pattern, and the catch the level"
                )
                raise self._table.error(one.row, "catch", cause, remedy)


def _fleets(target: _Target) -> slice:
    return slice(None) if target.fleet == EVERY else slice(target.fleet, target.fleet + 1)


def by_fleet(catch: Floats, model: Model, time_step: TimeStep) -> Floats:
    """A step's catch (group, cell) as (fleet, group, cell)."""
    if len(model.fleets) == 1:
        return catch[None]
    weights = model.fleet_shares()[:, :, None] * time_step.effort[:, None]
    catchability = time_step.factors.get("catchability")
    if catchability is not None:
        for index, group in enumerate(model.groups):
            if group in model.layers:
                weights[:, index] *= catchability[:, np.array(model.layers) == group].mean(axis=1)
    return weights * (catch / np.maximum(weights.sum(axis=0), 1e-200))
