"""Advances every cell through a stretch of time in which no event falls.

Fish past their first year change slowly, and take long midpoint steps. Plankton and first-year fish take
several short ones within each, under the older fish's predation: as it is at the start of the long step for
the first half, and for the second such that the mean is its value at the middle.
"""

from typing import NamedTuple

import numpy as np

from gridsim.compiled.fast_math import log
from gridsim.compiled.kernels import kernel
from gridsim.core.arrays import Floats
from gridsim.models.bioenergetic import plankton
from gridsim.models.bioenergetic.fish import COHORT, PREY, advance, feed, size_up
from gridsim.models.bioenergetic.plankton import PLANKTON
from gridsim.models.bioenergetic.seasons import Span
from gridsim.models.continuous import BLOCK, TINY, Record, block_record, clip, pick, share_cells
from gridsim.models.q10 import q10_factor

PRESSURE = block_record("productivity", "forced", applied=4)
"""Mortality from older fish on the three plankton groups and on first-year fish, and what sets production."""

FISH_SUMS = (
    "sum_biomass", "sum_numbers", "sum_length", "sum_condition",
    "grown", "joined", "eaten", "caught", "died", "starved",
)  # fmt: skip
PLANKTON_SUMS = ("sum_biomass", "grown", "eaten_by_fish", "died", "eaten_by_plankton")
"""Rows of the last: phytoplankton eaten by grazers, the same by omnivores, and grazers by omnivores."""
CELL_INPUTS = ("effort", "productivity", "forced_production", "surface_warming", "bottom_warming")


class Cells(NamedTuple):
    """What the kernel reads and changes. The cell is the last axis of each."""

    numbers: Floats
    biomass: Floats
    length_sum: Floats
    plankton: Floats
    guarded: Floats
    least_zooplankton: Floats
    forgone: Floats
    """By age: the share of the ration not taken."""
    inputs: Floats
    """Its rows are `CELL_INPUTS`."""
    factors: Floats
    """See `rate_factors`."""
    fish_sums: Floats
    pool_sums: Floats
    """(sum, age or group, cell)"""


def integrate(cells: Cells, traits: Record, pool_traits: Record, span: Span) -> None:
    """Advance the state in place, and add to the sums."""
    season = (span.years, span.production, span.growth_condition, span.yolk)
    share_cells(_integrate_blocks, len(cells.guarded), cells, traits, pool_traits, *season)


@kernel
def _integrate_blocks(
    blocks: tuple[int, int],
    cells: Cells,
    traits: Record,
    pool_traits: Record,
    years: float,
    production: Floats,
    growth_condition: Floats,
    yolk: bool,
) -> None:
    for block in range(*blocks):
        cohorts, prey = np.zeros(len(traits), COHORT), np.zeros(3 + len(traits), PREY)
        webs, pressures = np.zeros(1, PLANKTON), np.zeros(1, PRESSURE)
        _load(cells, block * BLOCK, cohorts, prey, webs, pressures, traits, pool_traits)
        ages = len(cohorts)
        while ages > 1 and not cohorts[ages - 1].numbers.any():  # the oldest ages are often empty
            ages -= 1
        _take_steps(
            cohorts[:ages],
            prey,
            webs,
            pressures,
            traits,
            pool_traits,
            years,
            production,
            growth_condition,
            yolk,
        )
        _store(cells, block * BLOCK, cohorts, webs)


@kernel
def _load(
    cells: Cells,
    start: int,
    cohorts: Record,
    prey: Record,
    webs: Record,
    pressures: Record,
    traits: Record,
    pool_traits: Record,
) -> None:
    numbers, biomass, length_sum, pools, guarded, least_zooplankton, forgone, inputs, factors, _, _ = cells
    ages, count = len(traits), min(BLOCK, len(guarded) - start)
    web, pressure = webs[0], pressures[0]
    growth, mortality, catchability = factors
    effort, productivity, forced, surface_warming, bottom_warming = inputs

    # Spare places repeat the last cell.
    for age in range(ages):
        fish, t = cohorts[age], traits[age]
        for k in range(BLOCK):
            cell = start + min(k, count - 1)
            present = numbers[age, cell] > TINY
            fish.numbers[k] = numbers[age, cell] if present else 0.0
            fish.weight[k] = biomass[age, cell] / numbers[age, cell] if present else t.empty_weight
            fish.length[k] = length_sum[age, cell] / numbers[age, cell] if present else t.empty_length
            fish.appetite[k] = 1 - forgone[age, cell]
            at = min(cell, factors.shape[2] - 1)
            fish.growth_factor[k], fish.mortality_factor[k] = growth[age, at], mortality[age, at]
            fish.effort[k] = t.fishing_mortality * effort[cell] * catchability[age, at]
            fish.metabolism[k] = bottom_warming[cell] if t.at_bottom else surface_warming[cell]
        feeding, respiration = log(t.feeding_q10), log(t.respiration_q10)
        for k in range(BLOCK):
            fish.appetite[k] *= q10_factor(feeding, fish.metabolism[k])
            fish.metabolism[k] = q10_factor(respiration, fish.metabolism[k])
    for k in range(BLOCK):
        cell = start + min(k, count - 1)
        # Fish that arrive from other cells lift the guard, which would otherwise keep them all alive.
        cohorts[0].guarded[k] = guarded[cell] * (numbers[0, cell] <= traits[0].guard_density * (1 + 1e-9))
        web.least_zooplankton[k] = least_zooplankton[cell]
        pressure.productivity[k], pressure.forced[k] = productivity[cell], forced[cell]
        for row in range(3):
            t, warming = pool_traits[row], surface_warming[cell]
            web.mass[row, k], web.warmth[row, k] = pools[row, cell], q10_factor(log(t.q10), warming)
            prey[row].log_weight[k], prey[row].length[k] = log(t.weight), t.length


@kernel
def _store(cells: Cells, start: int, cohorts: Record, webs: Record) -> None:
    numbers, biomass, length_sum, pools, guarded, least_zooplankton, _, _, _, fish_sums, pool_sums = cells
    ages, count, web = len(cohorts), min(BLOCK, len(guarded) - start), webs[0]
    for age in range(ages):
        fish = cohorts[age]
        for k in range(count):
            cell = start + k
            numbers[age, cell] = fish.numbers[k]
            biomass[age, cell] = fish.numbers[k] * fish.weight[k]
            length_sum[age, cell] = fish.numbers[k] * fish.length[k]
            fish_sums[0, age, cell] += fish.sum_biomass[k]
            fish_sums[1, age, cell] += fish.sum_numbers[k]
            fish_sums[2, age, cell] += fish.sum_length[k]
            fish_sums[3, age, cell] += fish.sum_condition[k]
            fish_sums[4, age, cell] += fish.grown[k]
            fish_sums[5, age, cell] += fish.joined[k]
            fish_sums[6, age, cell] += fish.eaten[k]
            fish_sums[7, age, cell] += fish.caught[k]
            fish_sums[8, age, cell] += fish.died[k]
            fish_sums[9, age, cell] += fish.starved[k]
    for k in range(count):
        cell = start + k
        guarded[cell], least_zooplankton[cell] = cohorts[0].guarded[k], web.least_zooplankton[k]
        for row in range(3):
            pools[row, cell] = web.mass[row, k]
            pool_sums[0, row, cell] += web.sum_biomass[row, k]
            pool_sums[1, row, cell] += web.grown[row, k]
            pool_sums[2, row, cell] += web.eaten_by_fish[row, k]
            pool_sums[3, row, cell] += web.died[row, k]
        pool_sums[4, 0, cell] += web.grazed[k]
        pool_sums[4, 1, cell] += web.browsed[k]
        pool_sums[4, 2, cell] += web.hunted[k]


@kernel
def _take_steps(
    cohorts: Record,
    prey: Record,
    webs: Record,
    pressures: Record,
    traits: Record,
    pool_traits: Record,
    years: float,
    production: Floats,
    growth_condition: Floats,
    yolk: bool,
) -> None:
    web, pressure = webs[0], pressures[0]
    long_steps, _, short_steps = production.shape
    long, short = years / long_steps, years / production.size
    young, menu, plankton_items = cohorts[0], np.zeros(len(prey), np.int64), np.int64(0)
    for row in range(3):
        if pool_traits[row].availability > 0:
            menu[plankton_items] = row
            plankton_items += 1

    for step in range(long_steps):
        for half in range(2):
            _offer_plankton(web, prey, pool_traits)
            _evaluate_older(cohorts, prey, menu, plankton_items, traits)
            _set_pressure(pressure, prey, web, young, half == 1)
            for age in range(1, len(cohorts)):
                advance(cohorts[age], traits[age], long if half else long / 2, half == 1)
            for part in range(short_steps):
                seasonal = production[step, half, part]
                for k in range(BLOCK):
                    web.supply[k] = seasonal * pressure.productivity[k] + pressure.forced[k]
                for stage in range(2):
                    _offer_plankton(web, prey, pool_traits)
                    size_up(young, prey[3], traits[0], growth_condition[step, half, part])
                    feed(young, prey, menu, plankton_items, traits[0])
                    for row in range(3):
                        food = prey[row]
                        for k in range(BLOCK):
                            by_young = food.taken[k] / (web.mass[row, k] + TINY)
                            web.fish_predation[row, k] = pressure.applied[row, k] + by_young
                    plankton.advance(web, pool_traits, short if stage else short / 2, stage == 1)
                    advance(young, traits[0], short if stage else short / 2, stage == 1)
                    if yolk and not traits[0].is_constrained:
                        for k in range(BLOCK):
                            young.length[k] = (
                                young.first_length[k] + traits[0].yolk_growth * short * (stage + 1) / 2
                            )


@kernel
def _offer_plankton(web: Record, prey: Record, pool_traits: Record) -> None:
    for row in range(3):
        food, availability = prey[row], pool_traits[row].availability
        for k in range(BLOCK):
            food.offered[k], food.taken[k] = availability * web.mass[row, k], 0.0


@kernel
def _evaluate_older(cohorts: Record, prey: Record, menu: Record, plankton_items: int, traits: Record) -> None:
    """The rates of fish past their first year. A cohort that none can swallow is off the menu."""
    ages = len(cohorts)
    shortest = np.empty(ages)
    for age in range(ages):
        food = prey[3 + age]
        size_up(cohorts[age], food, traits[age], traits[age].growth_condition)
        least = np.inf
        for k in range(BLOCK):
            least = min(least, pick(food.offered[k] > 0, food.length[k], np.inf))
        shortest[age] = least
    for age in range(1, ages):
        fish, t, items = cohorts[age], traits[age], plankton_items
        if t.is_cannibal:
            longest = 0.0
            for k in range(BLOCK):
                longest = max(longest, fish.length[k])
            for other in range(ages):
                if shortest[other] <= t.max_prey_length * longest:
                    menu[items] = 3 + other
                    items += 1
        feed(fish, prey, menu, items, t)
    for age in range(1, ages):
        fish, food = cohorts[age], prey[3 + age]
        for k in range(BLOCK):
            fish.predation[k] = food.taken[k] / (fish.numbers[k] * fish.weight[k] + TINY)


@kernel
def _set_pressure(pressure: Record, prey: Record, web: Record, young: Record, at_middle: bool) -> None:
    for row in range(4):
        for k in range(BLOCK):
            mass = web.mass[row, k] if row < 3 else young.numbers[k] * young.weight[k]
            rate = prey[row].taken[k] / (mass + TINY)
            if at_middle:
                rate = clip(2 * rate - pressure.applied[row, k], 0.0, np.inf)
            pressure.applied[row, k] = rate
    for k in range(BLOCK):
        young.predation[k] = pressure.applied[3, k]
