"""Prices: the value that draws each fleet, and the accounts of what it takes and earns."""

from typing import Protocol, runtime_checkable

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, OutputArrays, Setup, State, TimeStep
from gridsim.core.names import listed
from gridsim.core.settings import TableFile
from gridsim.core.vocabulary import CATCH, LANDINGS, Output
from gridsim.fishing.schedule import EVERY, positions
from gridsim.fishing.solver import by_fleet
from gridsim.scenario.fishing import PRICES

_PAIRS = ("group", "fleet")
REGIONAL_CATCH = Output("regional_catch", "t", "catch by group and fleet", "amount", _PAIRS, mapped=False)
LANDED_VALUE = Output(
    "landed_value", "1", "landings times their price", "amount", _PAIRS, total_units="1", mapped=False
)


@runtime_checkable
class FleetRates(Protocol):
    """A model whose tables give each fleet's catch of each group, from a stated biomass."""

    def base_fishery(self) -> tuple[Floats, Floats]:
        """The yearly rates (2, fleet, group) of landings and dead discards, and that biomass (group,)."""

    def last_catch(self) -> Floats:
        """The tonnes (2, fleet, group) of landings and dead discards in the step that was just taken."""

    def given_fishing(self, time_step: TimeStep) -> Floats | None:
        """The F (group,) that a series sets in a step whatever the effort, with NaN where it sets none."""


class Prices:
    def __init__(self, source: TableFile, setup: Setup, model: Model) -> None:
        self._model, table = model, setup.read_table(source, PRICES)
        groups, fleets = table.positions("group", model.groups), positions(table, "fleet", model.fleets)
        prices = np.full((len(model.fleets), len(model.groups)), np.nan)
        for row in np.argsort(fleets, kind="stable"):  # a fleet's own price replaces that for all
            prices[slice(None) if fleets[row] == EVERY else fleets[row], groups[row]] = table["price"][row]
        self.per_tonne = np.nan_to_num(prices)
        """(fleet, group)"""
        self._landing = model.base_fishery()[0][0] if isinstance(model, FleetRates) else None
        if self._landing is not None:
            unpriced = (np.isnan(prices) & (self._landing > 0)).any(axis=0)
            if names := [model.groups[at] for at in np.flatnonzero(unpriced)]:
                setup.notes.add(f"Landings of {listed(names)} lack a price, and count as worth nothing.")

    def value_rate(self, state: State) -> Floats:
        """The value (fleet, cell) that a unit of effort lands, up to a factor for each fleet."""
        model = self._model
        if self._landing is not None:
            return (self.per_tonne * self._landing) @ model.biomass(state)
        if len(model.groups) == 1:
            return model.cpue(state)
        biomass, rates = state["biomass"], []
        layers = [model.groups.index(group) for group in model.layers]
        for fleet, prices in enumerate(self.per_tonne):
            priced = biomass * prices[layers].reshape(*biomass.shape[:-1], 1)
            rates.append(model.cpue(state | {"biomass": priced})[fleet])
        return np.array(rates)


class Accounts:
    """Shares each step's catch and landings out among the fleets."""

    outputs = (REGIONAL_CATCH, LANDED_VALUE)

    def __init__(self, prices: Prices, model: Model) -> None:
        self._prices, self._model = prices, model
        self._rated = model if isinstance(model, FleetRates) else None

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        """Take the model's step, and count what it caught."""
        if self._rated:
            self._model.step(state, time_step, out)
            landed, discarded = self._rated.last_catch()
            caught = landed + discarded
        else:
            maps = out[CATCH.name], out.get(LANDINGS.name, out[CATCH.name])
            before = np.array(maps)
            self._model.step(state, time_step, out)
            area = self._model.domain.area
            caught, landed = (by_fleet(one, self._model, time_step) @ area for one in maps - before)
        out[REGIONAL_CATCH.name] += caught.T
        out[LANDED_VALUE.name] += (landed * self._prices.per_tonne).T
