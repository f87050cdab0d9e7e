"""The monthly update of multi-stanza groups: survival, growth, ageing and recruitment.

As in Ecospace, a species has one age structure for the whole region. Each stanza has a map of biomass, which
feeds, dies and moves like any group's. The region's losses and intake drive the age structure, and that in
turn sets each map's total.
"""

import math
from collections.abc import Sequence

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.core.arrays import Floats
from gridsim.core.model import State, StateVariable
from gridsim.models.foraging_arena.arenas import records
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.layout import (
    DIED,
    GROWTH,
    HELD,
    INFLOW,
    OUTFLOW,
    TAKEN,
    WARMED,
    Conditions,
)
from gridsim.models.foraging_arena.stanzas import Species

AGE = "stanza_age"
"""The dim along which the months of age of all species lie end to end."""

VARIABLES = (
    StateVariable(
        "numbers", "1", "numbers at age, for each of the balanced web's recruits", (AGE,), mapped=False
    ),
    StateVariable("weight", "1", "weight at age, over the asymptotic weight", (AGE,), mapped=False),
    StateVariable("appetite", "1", "a stanza's demand for food per biomass, over its first", mapped=False),
)

_TINY = 1e-200


class AgeStructure:
    def __init__(self, species: Sequence[Species], balance: Balance, area: Floats) -> None:
        self._area, self._base = area, balance.biomass
        self._numbers, self._weights = (np.concatenate([one.at_age[at] for one in species]) for at in (0, 1))
        offsets = np.cumsum([0, *(len(one.at_age[0]) for one in species)])
        bounds = np.cumsum([0, *(len(one.groups) for one in species)])
        groups = np.concatenate([one.groups for one in species])
        starts = np.concatenate([one.first + at for one, at in zip(species, offsets, strict=False)])
        biomass = np.concatenate([one.by_stanza(1) for one in species])
        self._stanzas = records(
            group=groups,
            start=starts,
            stop=np.append(starts[1:], offsets[-1]),
            tonnes=balance.biomass[groups] * area.sum() / biomass,  # for each unit of numbers × weight
            base=balance.biomass[groups] * area.sum(),
            production=balance.production[groups] * area.sum(),
            demand=np.concatenate([one.by_stanza(one.exponent) for one in species]),
            spawning=np.concatenate([one.spawning for one in species]),
        )
        self._species = records(
            start=bounds[:-1],
            stop=bounds[1:],
            metabolism=np.array([one.metabolism for one in species]),
            exponent=np.array([one.exponent for one in species]),
            maturity=np.array([one.maturity for one in species]),
            power=np.array([one.recruitment_power for one in species]),
            eggs=np.array([one.eggs for one in species]),
            fixed_fecundity=np.array([one.fixed_fecundity for one in species]),
            fixed_demand=np.array([one.as_in_ecosim for one in species]),
        )
        self._gain = np.concatenate([_monthly_gain(one) for one in species])

    def initial_state(self) -> State:
        return {"numbers": self._numbers, "weight": self._weights, "appetite": np.ones(len(self._base))}

    def demand(self, state: State) -> Floats:
        """(group, cell): each stanza's `y` as a predator. Call it before a step."""
        demand = np.empty_like(state["biomass"])
        _prepare(
            self._stanzas,
            state["numbers"],
            state["weight"],
            state["appetite"],
            state["biomass"],
            self._area,
            demand,
        )
        return demand

    def update(
        self, state: State, now: Conditions, recruitment: Floats, years: float, totals: Floats, mean: Floats
    ) -> None:
        """Follow a step of the kernel, and add the change to its `totals` and its `mean` biomass."""
        groups, biomass = self._stanzas["group"], state["biomass"]
        before = biomass[groups]
        _update(
            self._species, self._stanzas, self._gain, self._weights, state["numbers"], state["weight"],
            state["appetite"], biomass, totals, now.demand, now.capacity, recruitment, self._area, years,
        )  # fmt: skip
        # The change belongs to the whole month, so half of it is in the mean.
        mean[groups] = np.maximum(mean[groups] + (biomass[groups] - before) / 2, 0)


def _monthly_gain(species: Species) -> Floats:
    """What the usual ration adds to the weight at each age, before metabolism takes its share."""
    weights = species.weight(np.arange(len(species.at_age[0])))
    gain = weights[1:] - (1 - species.metabolism) * weights[:-1]
    return np.append(gain, gain[-1])


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@kernel
def _prepare(
    stanzas: np.ndarray,
    numbers: Floats,
    weight: Floats,
    appetite: Floats,
    biomass: Floats,
    area: Floats,
    demand: Floats,
) -> None:
    """The numbers follow any change that was made to a stanza's biomass between steps."""
    region = area.sum()
    for stanza in stanzas:
        group, start, stop = stanza.group, stanza.start, stanza.stop
        counted = stanza.tonnes * _dot(numbers[start:stop], weight[start:stop])
        ratio = _dot(biomass[group], area) / (counted + _TINY)
        for age in range(start, stop):
            numbers[age] *= ratio
        for cell in range(len(area)):
            demand[group, cell] = biomass[group, cell] * appetite[group] * region / stanza.base


@kernel
def _update(
    species: np.ndarray,
    stanzas: np.ndarray,
    gain: Floats,
    first_weight: Floats,
    numbers: Floats,
    weight: Floats,
    appetite: Floats,
    biomass: Floats,
    totals: Floats,
    demand: Floats,
    capacity: Floats,
    recruitment: Floats,
    area: Floats,
    years: float,
) -> None:
    region = area.sum()
    for stock in species:
        own = stanzas[stock.start : stock.stop]
        first, last = own[0].start, own[-1].stop - 1
        spawners = np.zeros(len(area))
        eggs = 0.0
        laying = first_weight if stock.fixed_fecundity else weight
        feeding = first_weight if stock.fixed_demand else weight
        for stanza in own:
            group, held, laid = stanza.group, totals[HELD, stanza.group] + _TINY, 0.0
            lost = totals[TAKEN, group] + totals[DIED, group] + totals[OUTFLOW, group] - totals[INFLOW, group]
            # Warming speeds a pool's gains and losses alike. Ageing cannot be sped up with them, so they
            # count at the normal pace here, which gives the same equilibrium.
            pace = (totals[WARMED, group] + _TINY) / held
            survival = math.exp(min(-lost / held * years / pace, 1.0))
            usual = stanza.production * years * _dot(demand[group], area) / region
            ration = totals[GROWTH, group] / (usual * pace + _TINY)
            for age in range(stanza.start, stanza.stop):
                numbers[age] *= survival
                weight[age] = (1 - stock.metabolism) * weight[age] + gain[age] * ration
                laid += stanza.spawning * numbers[age] * max(laying[age] - stock.maturity, 0.0)
            eggs += laid
            share = laid / (_dot(biomass[group], area) + _TINY)
            for cell in range(len(area)):
                spawners[cell] += share * biomass[group, cell] / capacity[group, cell]

        pooled = numbers[last] + numbers[last - 1]
        weight[last] = (numbers[last] * weight[last] + numbers[last - 1] * weight[last - 1]) / (
            pooled + _TINY
        )
        numbers[last] = pooled
        for age in range(last - 1, first, -1):
            numbers[age], weight[age] = numbers[age - 1], weight[age - 1]
        recruits = (eggs / stock.eggs) ** stock.power
        numbers[first], weight[first] = recruits * _settle(own, spawners, capacity, recruitment, area), 0.0

        _share_out(own, numbers, weight, spawners, biomass, totals, capacity, area)
        for stanza in own:
            mass = wanted = 0.0
            for age in range(stanza.start, stanza.stop):
                mass += numbers[age] * weight[age]
                wanted += numbers[age] * feeding[age] ** stock.exponent
            appetite[stanza.group] = wanted / stanza.demand * stanza.base / (stanza.tonnes * mass + _TINY)


@kernel
def _settle(own: np.ndarray, spawners: Floats, capacity: Floats, recruitment: Floats, area: Floats) -> float:
    """Apply the factors on recruitment of all a species' stanzas to `spawners`, and return their mean."""
    if not len(recruitment):
        return 1.0
    before = after = _TINY
    for cell in range(len(area)):
        nursery = capacity[own[0].group, cell] * area[cell]
        before += spawners[cell] * nursery
        for stanza in own:
            spawners[cell] *= recruitment[stanza.group, cell]
        after += spawners[cell] * nursery
    return after / before


@kernel
def _share_out(
    own: np.ndarray,
    numbers: Floats,
    weight: Floats,
    source: Floats,
    biomass: Floats,
    totals: Floats,
    capacity: Floats,
    area: Floats,
) -> None:
    """Give each stanza's map its new total, with the newcomers placed in proportion to their numbers.

    They go to the stanza's habitat, and more so where their `source`, the stanza before or the spawners, is
    dense for its own habitat.
    """
    for index, stanza in enumerate(own):
        group, start, stop = stanza.group, stanza.start, stanza.stop
        tonnes = stanza.tonnes * _dot(numbers[start:stop], weight[start:stop])
        before, room = _dot(biomass[group], area), 0.0
        for cell in range(len(area)):
            source[cell] += 1e-100
            room += source[cell] * capacity[group, cell] * area[cell]
        new = numbers[start] / (numbers[start:stop].sum() + _TINY) if before > _TINY else 1.0
        staying, arriving = tonnes * (1 - new) / (before + _TINY), tonnes * new / room
        for cell in range(len(area)):
            density = biomass[group, cell]
            biomass[group, cell] = staying * density + arriving * source[cell] * capacity[group, cell]
            source[cell] = density / capacity[group, cell]
        totals[GROWTH, group] += tonnes - before
        if index:
            younger, grown_up = own[index - 1].group, stanza.tonnes * numbers[start] * weight[start]
            totals[INFLOW, group] += grown_up
            totals[GROWTH, group] -= grown_up
            totals[OUTFLOW, younger] += grown_up
            totals[GROWTH, younger] += grown_up
