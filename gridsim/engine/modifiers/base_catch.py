"""The gap that space opens between a run's first catch and the model's own, and the factors that close it."""

from collections.abc import Callable, Iterator

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, State, TimeStep
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_effort, with_factor
from gridsim.fishing.effort import Effort
from gridsim.fishing.prices import FleetRates
from gridsim.scenario.fishing import FishingSettings

BY_FLEET, _BY_GROUP = "fishing.rescale_catchability.fleet", "fishing.rescale_catchability.group"
"""Factors (fleet,) and (fleet, group) in the state. They are NaN until the run begins."""

NormalYear = Callable[[State], Iterator[State]]
"""Runs a copy of a state through a year of spin-up, and gives it after each step."""

_GAP = 0.2
_SMALL = 0.005
"""A group with less than this share of the whole catch gets no warning."""
_MOST_F = 3
"""A depleted stock's F is raised to at most this multiple of the model's own."""
_MOST_BY_GROUP = 10


class BaseCatch(Modifier):
    """A fleet's factor acts on its effort, and what a group needs beyond that on its catchability.

    The base is the catch in the model's tables or, if they give none, that of an even effort of 1.
    """

    name = "fishing.rescale_catchability"

    def __init__(self, settings: FishingSettings, model: Model, effort: Effort) -> None:
        self._settings, self._model, self._effort = settings, model, effort
        self._rates = self._base = None
        self._rated = model if isinstance(model, FleetRates) else None
        if self._rated:
            rates, biomass = self._rated.base_fishery()
            self._rates = rates.sum(axis=0)
            self._base = self._rates * biomass * model.domain.area.sum()
        self._by_group = settings.rescale_catchability == "by_group" and self._rates is not None

    def initial_state(self) -> State:
        fleets, groups = len(self._model.fleets), 1 if self._rates is None else len(self._model.groups)
        return {BY_FLEET: np.full(fleets, np.nan), _BY_GROUP: np.full((fleets, groups), np.nan)}

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        state = position.state
        by_fleet, by_group = state[BY_FLEET], state[_BY_GROUP]
        if np.isnan(by_fleet[0]):  # the spin-up keeps the model's own F, which cannot run a stock down
            taken, even = self._catches(state)
            by_fleet, by_group = self._factors(taken, even, even)
            if not time_step.spin_up:
                state[BY_FLEET], state[_BY_GROUP] = by_fleet, by_group
        time_step = with_effort(time_step, time_step.effort * by_fleet[:, None])
        if not self._by_group:
            return time_step
        if self._rated and (given := self._rated.given_fishing(time_step)) is not None:
            by_group = np.where(np.isnan(given), by_group, 1)
        shape = (*by_group.shape, self._model.domain.size)
        return with_factor(time_step, "catchability", np.broadcast_to(by_group[:, :, None], shape))

    def settle(self, state: State, normal_year: NormalYear) -> None:
        """After the spin-up: set the factors if the scenario asks for them, and warn of any gap."""
        settings = self._settings
        if not self._uneven(state):
            if settings.rescale_catchability:
                state[BY_FLEET][:], state[_BY_GROUP][:] = 1, 1
            return
        taken, even = self._catches(state)
        base = even if self._base is None else self._base
        if settings.rescale_catchability:
            by_fleet, by_group = self._factors(taken, even, base)
            for _ in range(3):
                state[BY_FLEET], state[_BY_GROUP] = by_fleet, by_group
                taken, even = np.mean([self._catches(one) for one in normal_year(state)], axis=0)
                base = even if self._base is None else self._base
                by_fleet, by_group = self._factors(taken, even, base)
                tried = state[BY_FLEET][:, None] * state[_BY_GROUP]
                if np.allclose(by_fleet[:, None] * by_group, tried, rtol=0.03):
                    break
            state[BY_FLEET], state[_BY_GROUP] = by_fleet, by_group
            taken = taken * by_fleet[:, None] * by_group
        if not (settings.catches or settings.rules):
            self._warn(taken.sum(axis=0), base.sum(axis=0))

    def _uneven(self, state: State) -> bool:
        """Whether space can have moved the catch. If not, a drift from the base is the model's own."""
        if self._effort.placed or self._base is None:
            return self._effort.placed and self._model.domain.size > 1
        biomass = self._model.biomass(state)
        return not np.allclose(biomass, biomass[:, :1], rtol=1e-6, atol=0)

    def _catches(self, state: State) -> tuple[Floats, Floats]:
        """The yearly catch (fleet, group or 1) of an effort of 1: placed as in spin-up, and even."""
        model, area = self._model, self._model.domain.area
        effort = self._effort.normal(lambda: self._effort.draw(state)) * area
        if self._rates is None:
            cpue = model.cpue(state)
            return (cpue * effort).sum(axis=1, keepdims=True), (cpue * area).sum(axis=1, keepdims=True)
        biomass = model.biomass(state)
        return self._rates * (effort @ biomass.T), self._rates * (biomass @ area)

    def _factors(self, taken: Floats, even: Floats, base: Floats) -> tuple[Floats, Floats]:
        wanted = np.minimum(base.sum(axis=1), _MOST_F * even.sum(axis=1))
        by_fleet = _needed(wanted, taken.sum(axis=1))
        if not self._by_group:
            return by_fleet, np.ones(taken.shape)
        by_group = _needed(np.minimum(base, _MOST_F * even), taken * by_fleet[:, None])
        return by_fleet, np.minimum(by_group, _MOST_BY_GROUP)

    def _warn(self, taken: Floats, base: Floats) -> None:
        gaps = _needed(taken, base) - 1
        moved = [
            at for at in np.argsort(-abs(gaps)) if abs(gaps[at]) > _GAP and base[at] > _SMALL * base.sum()
        ]
        if not moved:
            return
        names = ["the whole catch"] if self._base is None else self._model.groups
        told = ", ".join(f"{names[at]} by {gaps[at]:+.0%}" for at in moved[:4])
        more = f", and {len(moved) - 4} more by over {_GAP:.0%}" if len(moved) > 4 else ""
        remedy = f'Set {self.name} = "{"by_fleet" if self._base is None else "by_group"}" to close the gap.'
        if self._by_group:
            remedy = "Too few of them are on the fleets' grounds; check the habitats and the grounds."
        text = f"Before any measure, space has moved the catch from the model's own: {told}{more}. {remedy}"
        if self._settings.rescale_catchability == "by_fleet":  # a gap by group is what was asked for
            self._model.setup.notes.add(text)
        else:
            self._model.setup.notes.warn(text)


def _needed(wanted: Floats, had: Floats) -> Floats:
    return np.divide(wanted, had, out=np.ones(had.shape), where=had > 1e-200)
