"""Closures: effort is kept out of them, and some of it goes to the open grounds."""

from collections.abc import Callable, Container
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.core.arrays import Floats, for_kernel
from gridsim.core.model import Model, Setup, TimeStep
from gridsim.core.vocabulary import CATCH
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_effort
from gridsim.fishing.closures import lay_closure, shares_in_force
from gridsim.fishing.effort import Effort, mean_effort, months_within
from gridsim.fishing.solver import by_fleet
from gridsim.scenario.fishing import FishingSettings


class _Shares(NamedTuple):
    kept: Floats
    """(fleet, cell): the part of effort that stays."""
    grounds: Floats
    """(3, fleet, cell): the km² of grounds whose effort stays, is redistributed, and is conserved."""
    water: Floats
    """The first two of those, in km² of water."""


class Closures(Modifier):
    """A trial may lift closures, by listing the values of their `displaced` as this modifier's plan."""

    name = "fishing.closures"
    shapes_fishing = True

    def __init__(self, settings: FishingSettings, setup: Setup, model: Model, effort: Effort) -> None:
        self._model, self._effort, self._area, self._notes = model, effort, setup.domain.area, setup.notes
        self._closures = [
            lay_closure(name, closure, setup.domain, model.fleets, setup.years, setup.notes)
            for name, closure in settings.closures.items()
        ]
        self._shares = lru_cache(1)(self._closed_shares)  # models with short steps ask many times a month

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        if time_step.spin_up:
            return time_step
        returns = partial(self._returns, position, trial)
        cpue, lifted = partial(self._effort.draw, position.state), position.plans.get(self.name, ())
        effort = self.effort(time_step, cpue, returns, lifted)
        return time_step if effort is time_step.effort else with_effort(time_step, effort)

    def effort(
        self,
        time_step: TimeStep,
        cpue: Callable[[], Floats],
        returns: Callable[[], Floats],
        lifted: Container[str] = (),
    ) -> Floats:
        """A step's effort under the closures of each of its months.

        `returns` gives the catch (fleet, cell) that a unit of effort would take if nothing were closed.
        """
        months = months_within(time_step.start, time_step.end)
        closed = [self._in_force(month, lifted) for month in months]
        if not any(closed):
            return time_step.effort
        efforts = [time_step.effort] if len(months) == 1 else self._effort.in_months(months, cpue)
        displaced = [self._displaced(*month, returns) for month in zip(efforts, closed, strict=True)]
        return mean_effort(displaced, months)

    def _in_force(self, month: int, lifted: Container[str]) -> tuple[int, ...]:
        year, index = divmod(month, 12)
        return tuple(
            number
            for number, one in enumerate(self._closures)
            if one.in_force(year, index + 1) and one.settings.displaced not in lifted
        )

    def _closed_shares(self, closures: tuple[int, ...]) -> _Shares:
        shape = len(self._model.fleets), len(self._area)
        shares = np.array(shares_in_force([self._closures[number] for number in closures], shape))
        return _Shares(shares[0], shares * self._effort.area, shares[:2] * self._area)

    def _returns(self, position: Position, trial: Trial) -> Floats:
        by_step = position.foreseen.setdefault(self.name, {})
        if position.step not in by_step:
            last = max(max(one.settings.months) for one in self._closures)
            for time_step, out in trial(position, self):
                by_step[time_step.step] = self._per_effort(out[CATCH.name], time_step)
                if 12 * (time_step.step + 1) >= last * time_step.steps_per_year:
                    break
        return by_step[position.step]

    def _per_effort(self, catch: Floats, time_step: TimeStep) -> Floats:
        """A step's catch (group, cell) as that (fleet, cell) of a unit of each fleet's effort."""
        effort = time_step.effort
        if "catchability" in time_step.factors or len(effort) == 1:
            return _for_a_unit(by_fleet(catch, self._model, time_step), for_kernel(effort))
        shares = self._model.fleet_shares()
        return shares @ (catch / np.maximum(shares.T @ effort, 1e-200)) * (effort > 0)

    def _displaced(self, effort: Floats, closures: tuple[int, ...], returns: Callable[[], Floats]) -> Floats:
        """Effort that is kept out goes to the fleet's open grounds, in proportion to the effort there.

        Unless it is conserved, no more of it goes than makes up the catch that is forgone: where little is
        caught, few boats fish.
        """
        if not closures:
            return effort
        shares, raised, catches = self._shares(closures), np.ones((len(effort), 1)), None
        for fleet, (staying, moving, whole) in enumerate(
            _totals(shares.grounds, for_kernel(effort)).tolist()
        ):
            if staying > 0 and moving > 0:
                if catches is None:
                    catches = _totals(shares.water, effort * returns()).tolist()
                caught, forgone = catches[fleet]
                by_catch = forgone / caught if caught > 0 else np.inf
                raised[fleet] = 1 + min(moving / staying, by_catch) + whole / staying
            elif staying > 0:
                raised[fleet] = 1 + whole / staying
            elif moving + whole > 0:
                self._notes.add(
                    f"At times all the grounds of the fleet '{self._model.fleets[fleet]}' are closed; "
                    "its effort is then lost."
                )
        return effort * shares.kept * raised


@kernel
def _totals(areas: Floats, values: Floats) -> Floats:
    """(fleet, kind): each fleet's values (fleet, cell) summed over its areas (kind, fleet, cell)."""
    totals = np.empty((len(values), len(areas)))
    for fleet in range(len(values)):
        for kind in range(len(areas)):
            total = 0.0
            for cell in range(values.shape[1]):
                total += areas[kind, fleet, cell] * values[fleet, cell]
            totals[fleet, kind] = total
    return totals


@kernel
def _for_a_unit(catch: Floats, effort: Floats) -> Floats:
    """A catch (fleet, group, cell) as that (fleet, cell) of a unit of effort."""
    returns = np.zeros(effort.shape)
    for fleet in range(len(effort)):
        for group in range(catch.shape[1]):
            for cell in range(effort.shape[1]):
                returns[fleet, cell] += catch[fleet, group, cell] / max(effort[fleet, cell], 1e-200)
    return returns
