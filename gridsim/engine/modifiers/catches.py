"""Given catches: each year is tried until its factors on catchability take them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, Setup, State, TimeStep
from gridsim.core.months import spans
from gridsim.core.per_recruit import CatchForecast, PerRecruit
from gridsim.core.vocabulary import BIOMASS, CATCH, Output
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_factor
from gridsim.engine.modifiers.closures import Closures
from gridsim.engine.records import Record
from gridsim.engine.review import rounded
from gridsim.fishing.catches import CatchSeries
from gridsim.fishing.schedule import EVERY
from gridsim.fishing.solver import Solver, Target, YearsCatch, by_fleet, layer_factors
from gridsim.scenario.fishing import FishingSettings
from gridsim.scenario.settings import Scenario

SHORTFALL = Output("catch_shortfall", "t", "given catch that could not be taken", "amount", mapped=False)


def even_rates(scenario: Scenario, shaped: bool) -> bool:
    """Whether growth and mortality are the same in all cells and all year, and fish stay in the region."""
    movement = scenario.movement
    leaks = movement.edges == "open" or movement.transfers or movement.presence
    felt = any(one.acts_on not in ("habitat", "recruitment") for one in scenario.responses.values())
    return not (shaped or leaks or felt)


class GivenCatches(Modifier):
    """With `even` rates, a model's forecast of the region's catch takes the place of the trials."""

    name = "fishing.catches"
    outputs: tuple[Output, ...] = (SHORTFALL,)
    shapes_fishing = True

    def __init__(self, settings: FishingSettings, setup: Setup, model: Model, even: bool = False) -> None:
        if isinstance(model, PerRecruit) and model.effort_control:
            cause = f"{next(iter(model.effort_control))} already sets the catch"
            raise setup.error(
                self.name if settings.catches else "fishing.rules", cause, "Keep one of the two"
            )
        self._series = CatchSeries(settings, setup, model) if settings.catches else None
        self._settings, self._notes, self._model = settings, setup.notes, model
        self._area = setup.domain.area
        self._forecasting = model if even and isinstance(model, CatchForecast) else None
        self.forecasts = self._note_gaps([year for year in setup.years if self._lacks(year)])

    def begin_year(self, position: Position, trial: Trial) -> None:
        self._take([], np.ones(len(self._model.groups)), position, trial)

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        factors = position.plans.get(self.name)
        return time_step if factors is None else with_factor(time_step, "catchability", factors)

    def _ruled(self, year: int) -> Collection[int]:
        """The groups whose catch the series does not set in a year."""
        return ()

    def _take(self, quotas: list[Target], others: Floats, position: Position, trial: Trial) -> None:
        """Plan the year's given catches and some quotas, while other groups have factors (group,)."""
        given = self._series.targets(position.year) if self._series else []
        if not (targets := [one for one in given if one.group not in self._ruled(position.year)] + quotas):
            return
        for name, closure in self._settings.closures.items():
            if closure.displaced == "removed" and closure.holds_in(position.year):
                self._notes.add(
                    f"Closure '{name}' removes its effort, so the part of a given catch or quota that would "
                    "have come from it is not taken."
                )
        fleets = any(one.fleet != EVERY for one in targets)
        regional = all(one.place.min() == 1 for one in targets)
        run: Callable[[Floats], YearsCatch]
        run, area = partial(self._try, position, trial, lifted=("removed",), fleets=fleets), self._area
        if regional and (lumped := self._lumped(position, trial, ("removed",))):
            run, area = lumped, area.sum(keepdims=True)
        solver = Solver(self._model, targets, others, area)
        factors, shortfall = solver.solve(run, self._settings.max_fishing_mortality)
        position.plans[self.name] = factors * np.ones(len(self._area))
        position.out[SHORTFALL.name] += shortfall

    def _planned(self, position: Position, factors: Floats, lifted: Collection[str]) -> Position:
        plans = {**position.plans, self.name: factors, Closures.name: lifted}
        return replace(position, plans=plans, foreseen={})

    def _try(
        self,
        position: Position,
        trial: Trial,
        factors: Floats,
        lifted: Collection[str],
        fleets: bool = False,
    ) -> YearsCatch:
        """The year under some factors, with some kinds of closure lifted."""
        catch: Any = 0
        efforts: Any = 0
        for time_step, out in trial(self._planned(position, factors, lifted), None):
            taken = out[CATCH.name]
            catch += by_fleet(taken, self._model, time_step) if fleets else taken[None]
            efforts += time_step.effort
        steps = self._model.steps_per_year
        return YearsCatch(catch, out[BIOMASS.name] / steps, efforts / steps)

    def _lumped(
        self, position: Position, trial: Trial, lifted: Collection[str]
    ) -> Callable[[Floats], YearsCatch] | None:
        """Where a forecast can stand for `_try`: that, for the region as one cell."""
        closures = [one for one in self._settings.closures.values() if one.holds_in(position.year)]
        if not (self._forecasting and all(one.displaced in lifted for one in closures)):
            return None
        if self.name not in position.foreseen:
            plain = self._planned(position, layer_factors(self._model, np.ones(1)), lifted)
            first, out = next(trial(plain, None))
            forecast = self._forecasting.forecast(position.state, first, out)
            position.foreseen[self.name] = forecast, first.effort
        (forecast, effort), area = position.foreseen[self.name], self._area.sum()

        def year(factors: Floats) -> YearsCatch:
            catch, biomass = forecast(factors[0, 0, 0])
            return YearsCatch(np.array([[[catch / area]]]), np.array([[biomass / area]]), effort[:, :1])

        return year if forecast else None

    def _lacks(self, year: int) -> bool:
        return self._series is not None and self._series.lacks(year, self._ruled(year))

    def _note_gaps(self, years: Collection[int]) -> list[str]:
        if not years:
            return []
        text = (
            f"The catch series lacks a catch of some group in {spans(years)}. The model's own fishing "
            "mortality holds there; write 0 for no catch."
        )
        self._notes.add(text)
        return [text]

    def complete(self, record: Record, state: State) -> None:
        if self._lacks(record.year):
            record.drivers[self.name] = np.zeros(1)

    def review(self, records: Sequence[Record]) -> None:
        if not any(text in self._notes for text in self.forecasts):  # the series changed on the way
            self._note_gaps({one.year for one in records if self.name in one.drivers})
        for index, group in enumerate(self._model.groups):
            missed = [(one.year, one.values[SHORTFALL.name][index]) for one in records]
            years = {year for year, tonnes in missed if tonnes > 0}
            if years:
                self._notes.warn(
                    f"The given catch of {group} could not be taken in {spans(years)}; "
                    f"{rounded(sum(tonnes for _, tonnes in missed))} t are missing. The stock is too small "
                    f"for it at an F of {self._settings.max_fishing_mortality:g}, or is not fished where "
                    f"the catch is given. The output {SHORTFALL.name} has each year."
                )
