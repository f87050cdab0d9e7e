"""A step's factors on the rates of groups and links: responses, drivers and mediation, multiplied."""

from itertools import chain

import numpy as np

from gridsim.core.arrays import Flags, Floats, for_kernel
from gridsim.core.model import Setup, TimeStep
from gridsim.models.foraging_arena.arenas import Arenas
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.drivers import Drivers
from gridsim.models.foraging_arena.layout import ABSENT
from gridsim.models.foraging_arena.mediation import mediated, read_mediation, switched
from gridsim.models.foraging_arena.settings import BY_LINK
from gridsim.models.foraging_arena.traits import Traits

_LEAST = 1e-30
"""Stands for a factor of 0 on a link, where the kernel divides by it."""
_POOR = 0.1
"""Of a group's best capacity."""


class Factors:
    def __init__(self, setup: Setup, balance: Balance, traits: Traits, drivers: Drivers) -> None:
        self._balance, self._traits, self._drivers = balance, traits, drivers
        self._effects = read_mediation(setup, balance)
        self.links: Flags = (balance.flows[:-1] > 0) & (traits.switching > 0)
        """(prey, predator): the links that have factors, and so need arenas of their own."""
        for driver in drivers.series.keys() & BY_LINK:
            self.links |= np.isfinite(drivers.series[driver]).any(axis=0).T
        for effect in self._effects:
            if effect.acts_on in BY_LINK:
                self.links[effect.prey, effect.group] = True
        self._varying = bool(self.links.any())
        self.links |= (balance.flows[:-1] > 0) & (traits.exposure != 1)[:, None]

    def hiding(self, capacity: Floats, best: Floats) -> Floats:
        """(group, cell): one over the factor on the search for a prey, which is exposed in poor habitat."""
        if (self._traits.exposure == 1).all():
            return ABSENT
        exposed = 1 / np.maximum(self._traits.exposure, _LEAST)
        return np.where(capacity < _POOR * best[:, None], exposed[:, None], 1.0)

    def of_groups(self, time_step: TimeStep, biomass: Floats, driver: str, process: str = "") -> Floats:
        """(group, cell). `process` is the name by which the engine's responses know the rate."""
        responded, driven = time_step.factors.get(process), self._drivers.now(driver, time_step)
        if driven is None and not self._effects:
            return ABSENT if responded is None else for_kernel(responded)
        factors = np.ones_like(biomass) if responded is None else np.array(responded, float, order="C")
        if driven is not None:
            factors *= np.where(np.isnan(driven), 1, driven)[:, None]
        for group, _, factor in mediated(self._effects, driver, biomass, time_step.effort):
            factors[group] *= factor
        return factors

    def of_arenas(self, web: Arenas, time_step: TimeStep, biomass: Floats) -> tuple[Floats, Floats]:
        """(arena, cell): the factors on the predator's search rate, and on the prey's exchange rate."""
        if not self._varying:
            return ABSENT, ABSENT
        arena = np.zeros(self.links.shape, int)
        arena[web.links["prey"], web.links["predator"]] = web.links["arena"]
        found = {}
        for rate in BY_LINK:
            found[rate] = factors = np.ones((len(web.vulnerability), biomass.shape[1]))
            if (driven := self._drivers.now(rate, time_step)) is not None:
                given = np.isfinite(driven.T)
                factors[arena[given]] = driven.T[given][:, None]
            changes = mediated(self._effects, rate, biomass, time_step.effort)
            if rate == "search_rate":
                changes = chain(changes, switched(self._balance, self._traits, biomass))
            for predator, prey, factor in changes:
                factors[arena[prey, predator]] *= factor
            np.maximum(factors, _LEAST, out=factors)
        return found["search_rate"] / found["arena_area"], found["vulnerability"]
