"""Given catches: each year is tried until its factors on catchability take them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, Setup, TimeStep
from gridsim.core.months import spans
from gridsim.core.per_recruit import PerRecruit
from gridsim.core.vocabulary import BIOMASS, CATCH
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_factor
from gridsim.engine.records import Record
from gridsim.engine.review import rounded
from gridsim.fishing.catches import SHORTFALL, CatchSeries, YearsCatch, by_fleet
from gridsim.scenario.fishing import FishingSettings


class GivenCatches(Modifier):
    name = "fishing.catches"
    outputs = (SHORTFALL,)
    shapes_fishing = True

    def __init__(self, settings: FishingSettings, setup: Setup, model: Model) -> None:
        if isinstance(model, PerRecruit) and model.effort_control:
            cause = f"{next(iter(model.effort_control))} already sets the catch"
            raise setup.error(self.name, cause, "Keep one of the two")
        self._series = CatchSeries(settings, setup, model)
        self._settings, self._notes, self._model = settings, setup.notes, model

    def begin_year(self, position: Position, trial: Trial) -> None:
        factors, shortfall = self._series.solve(position.year, partial(self._try, position, trial))
        position.plans[self.name] = factors
        position.out[SHORTFALL.name] += shortfall

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        factors = position.plans.get(self.name)
        return time_step if factors is None else with_factor(time_step, "catchability", factors)

    def _try(self, position: Position, trial: Trial, factors: Floats) -> YearsCatch:
        planned = replace(position, plans={**position.plans, self.name: factors}, foreseen={})
        catch: Any = 0
        effort: Any = 0
        for time_step, out in trial(planned, None):
            taken = out[CATCH.name]
            catch += by_fleet(taken, self._model, time_step) if self._series.by_fleet else taken[None]
            effort += time_step.effort
        steps = self._model.steps_per_year
        return YearsCatch(catch, out[BIOMASS.name] / steps, effort / steps)

    def review(self, records: Sequence[Record]) -> None:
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
