"""Which fleet takes which group, and at what rate."""

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.model import Model, TimeStep
from gridsim.models.foraging_arena.drivers import Drivers
from gridsim.models.foraging_arena.settings import BY_FLEET, FISHING_MORTALITY
from gridsim.models.foraging_arena.web import Web

UNNAMED = "unnamed fleet"
"""It lands the groups that have a series of F, but no catch in the balanced web."""


class Fishery:
    """A catch is a pair of a group and a fleet. They are in the order of `np.nonzero(fished)`."""

    def __init__(self, web: Web, biomass: Floats, drivers: Drivers) -> None:
        self._drivers, self._biomass = drivers, biomass
        self.fleets = tuple(name.lower() for name in web.fleets)
        rates = np.array([web.landings, web.discards])
        fished = np.asarray(rates.any(axis=0))
        for driver in drivers.series.keys() & BY_FLEET:
            fished |= (drivers.series[driver] > 0).any(axis=0)
        forced = drivers.series.get(FISHING_MORTALITY, np.zeros((1, len(biomass)))) > 0
        unfished = forced.any(axis=0) & ~rates.any(axis=(0, 2))
        if unfished.any() or not self.fleets:
            self.fleets += (UNNAMED,) if self.fleets else Model.fleets
            fished, rates = np.column_stack([fished, unfished]), np.pad(rates, [(0, 0), (0, 0), (0, 1)])
        self.fished: Flags = fished
        """(group, fleet)"""
        self.group, self.fleet = np.nonzero(fished)
        self.rates = np.ascontiguousarray(rates[:, self.group, self.fleet])
        """(2, catch): landings and discards in the balanced web, t/km² a year."""
        self._unnamed = self.fleet == len(web.fleets)

    def during(self, time_step: TimeStep, biomass: Floats, area: Floats) -> Floats:
        """`rates` as the drivers change them."""
        rates, named = self.rates, ~self._unnamed
        for row, driver in enumerate(BY_FLEET):
            if (given := self._drivers.now(driver, time_step)) is not None:
                flows = (given * self._biomass[:, None])[self.group[named], self.fleet[named]]
                rates = rates.copy()
                rates[row, named] = np.where(np.isnan(flows), rates[row, named], flows)
        if (wanted := self._drivers.now(FISHING_MORTALITY, time_step)) is None:
            return rates
        pattern = rates.copy()
        pattern[0, self._unnamed] = 1
        tonnes = biomass * area
        exposed = (tonnes @ time_step.effort.T)[self.group, self.fleet]
        caught = np.bincount(self.group, (pattern[0] + pattern[1]) * exposed, len(biomass)) / self._biomass
        scale = (wanted * tonnes.sum(axis=1) / np.where(caught > 0, caught, np.inf))[self.group]
        return np.where(np.isnan(scale), rates, pattern * scale)

    def shares(self) -> Floats:
        """(fleet, group): each fleet's share of each group's catch."""
        caught = np.zeros(self.fished.T.shape)
        caught[self.fleet, self.group] = self.rates.sum(axis=0) + self._unnamed
        return caught / np.maximum(caught.sum(axis=0), 1e-300)

    def by_fleet(self, values: Floats) -> Floats:
        """Values (2, catch) as (2, fleet, group)."""
        spread = np.zeros((2, *self.fished.T.shape))
        spread[:, self.fleet, self.group] = values
        return spread
