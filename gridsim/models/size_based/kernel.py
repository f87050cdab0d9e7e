"""Feeding, growth and deaths of every cohort in every cell (Ursin 1979, equations 4–10).

The cube root of weight obeys a linear equation, and numbers decay. Both are advanced by the midpoint rule in
a form that stays positive.
"""

from typing import NamedTuple

import numpy as np

from gridsim.compiled.fast_math import log
from gridsim.compiled.kernels import inlined, kernel
from gridsim.core.arrays import Floats, Ints
from gridsim.models.continuous import (
    BLOCK,
    TINY,
    Record,
    block_record,
    clip,
    decay,
    pick,
    share_cells,
    suitability,
)
from gridsim.models.q10 import q10_factor

TRAITS = np.dtype(
    [
        *((name, np.int64) for name in ("species", "at_bottom")),
        *((name, float) for name in (
            "consumption", "metabolism", "natural_mortality", "fishing_mortality", "assimilation",
            "half_saturation", "preferred", "sharpness", "feeding_q10", "metabolism_q10",
        )),
    ]
)  # fmt: skip

SUMS = ("biomass", "numbers", "fed", "grown", "caught", "died")
"""The first three are integrals over time; `fed` is of biomass times feeding level."""
_BIOMASS, _NUMBERS, _FED, _GROWN, _CAUGHT, _DIED = range(len(SUMS))

_COHORT = block_record(
    "numbers", "size", "first_numbers", "first_size", "consumption", "metabolism", "fishing", "natural",
    "assimilation", "biomass", "log_weight", "suitability", "food", "level", "predation", "at_risk",
    sums=len(SUMS),
)  # fmt: skip
"""`size` is the cube root of weight."""

_LINK = block_record("rate", "eaten")
"""One species as the predator of one cohort."""

LEAST_NUMBERS, LEAST_SIZE = 1e-60, 1e-6
"""Floors that keep a dying cohort clear of underflow."""


class Cells(NamedTuple):
    """What the kernel reads and changes. The cell is the last axis of each."""

    numbers: Floats
    biomass: Floats
    effort: Floats
    warming: Floats
    factors: Floats
    """See `rate_factors`."""
    sums: Floats
    """(sum, cohort, cell)"""
    eaten: Floats
    """(predator, prey, cell)"""


def integrate(cells: Cells, traits: Record, years: float, steps: int) -> None:
    """Advance the state in place, and add to `sums` and `eaten`."""
    share_cells(_integrate_blocks, len(cells.effort), cells, traits, years, steps)


@kernel
def _integrate_blocks(
    blocks: tuple[int, int], cells: Cells, traits: Record, years: float, steps: int
) -> None:
    for block in range(*blocks):
        cohorts, links = np.zeros(len(traits), _COHORT), np.zeros((len(cells.eaten), len(traits)), _LINK)
        living = _load(cells, block * BLOCK, cohorts, traits)
        for _ in range(steps):
            _feed(cohorts, links, living, traits)
            _reach_middle(cohorts, living, years / steps / 2)
            _feed(cohorts, links, living, traits)
            _end_step(cohorts, links, living, years / steps)
        _store(cells, block * BLOCK, cohorts, links, traits)


@kernel
def _load(cells: Cells, start: int, cohorts: Record, traits: Record) -> Ints:
    """Returns the cohorts that have animals in any cell."""
    numbers, biomass, effort, warming, factors, _, _ = cells
    growth, mortality, catchability = factors
    count = min(BLOCK, len(effort) - start)
    living, alive = np.zeros(len(traits), np.int64), np.int64(0)
    for i in range(len(traits)):
        one, t, found = cohorts[i], traits[i], False
        for k in range(BLOCK):
            cell = start + min(k, count - 1)  # Spare places repeat the last cell.
            present = numbers[i, cell] > TINY
            found |= present
            one.numbers[k] = numbers[i, cell] if present else 0.0
            one.size[k] = np.cbrt(biomass[i, cell] / numbers[i, cell]) if present else 1.0
            anomaly = warming[t.at_bottom, cell]
            one.consumption[k] = t.consumption * q10_factor(log(t.feeding_q10), anomaly)
            one.metabolism[k] = t.metabolism * q10_factor(log(t.metabolism_q10), anomaly)
            at = min(cell, factors.shape[2] - 1)
            one.assimilation[k] = t.assimilation * growth[i, at]
            one.natural[k] = t.natural_mortality * mortality[i, at]
            one.fishing[k] = t.fishing_mortality * effort[cell] * catchability[i, at]
        if found:
            living[alive] = i
            alive += 1
    return living[:alive]


@kernel
def _store(cells: Cells, start: int, cohorts: Record, links: Record, traits: Record) -> None:
    numbers, biomass, effort, _, _, sums, eaten = cells
    count, species = min(BLOCK, len(effort) - start), len(eaten)
    for i in range(len(traits)):
        one = cohorts[i]
        for k in range(count):
            numbers[i, start + k], biomass[i, start + k] = one.numbers[k], one.numbers[k] * one.size[k] ** 3
            for row in range(len(sums)):
                sums[row, i, start + k] += one.sums[row, k]
            for predator in range(species):
                eaten[predator, traits[i].species, start + k] += links[predator, i].eaten[k]


@kernel
def _feed(cohorts: Record, links: Record, living: Ints, traits: Record) -> None:
    """Every cohort's feeding level, and its mortality from each species of predator."""
    for j in living:
        prey = cohorts[j]
        for k in range(BLOCK):
            prey.biomass[k], prey.log_weight[k] = prey.numbers[k] * prey.size[k] ** 3, 3 * log(prey.size[k])
            prey.food[k] = prey.predation[k] = 0.0
        for predator in range(len(links)):
            link = links[predator, j]
            for k in range(BLOCK):
                link.rate[k] = 0.0
    for i in living:
        one, t = cohorts[i], traits[i]
        if t.consumption == 0:
            continue
        for j in living:
            _perceive(one, cohorts[j], t.preferred, t.sharpness)
        for k in range(BLOCK):
            scarcity = 1 / (one.food[k] + t.half_saturation)
            one.level[k] = one.food[k] * scarcity
            # From here on, `food` is the mortality that the cohort inflicts on a perfectly suitable prey.
            one.food[k] = one.numbers[k] * one.consumption[k] * one.size[k] ** 2 * scarcity
        for j in living:
            _prey_on(one, cohorts[j], links[t.species, j])


@kernel
def _perceive(one: Record, prey: Record, preferred: float, sharpness: float) -> None:
    for k in range(BLOCK):
        prey.suitability[k] = suitability(one.log_weight[k] - prey.log_weight[k], preferred, sharpness)
        one.food[k] += prey.suitability[k] * prey.biomass[k]


@kernel
def _prey_on(one: Record, prey: Record, link: Record) -> None:
    for k in range(BLOCK):
        rate = one.food[k] * prey.suitability[k]
        link.rate[k] += rate
        prey.predation[k] += rate


@inlined
def _next_size(one: Record, k: int, years: float) -> float:
    left, mean = decay(one.metabolism[k] * years / 3)
    gain = one.assimilation[k] * one.level[k] * one.consumption[k]
    size = one.first_size[k] * left + gain * mean * years / 3
    return clip(size, LEAST_SIZE, np.inf)


@kernel
def _reach_middle(cohorts: Record, living: Ints, years: float) -> None:
    for i in living:
        one = cohorts[i]
        for k in range(BLOCK):
            one.first_numbers[k], one.first_size[k] = one.numbers[k], one.size[k]
            one.numbers[k] *= decay((one.natural[k] + one.fishing[k] + one.predation[k]) * years)[0]
            one.size[k] = _next_size(one, k, years)


@kernel
def _end_step(cohorts: Record, links: Record, living: Ints, years: float) -> None:
    for i in living:
        _settle(cohorts[i], years)
        for predator in range(len(links)):
            link, prey = links[predator, i], cohorts[i]
            for k in range(BLOCK):
                link.eaten[k] += link.rate[k] * prey.at_risk[k]


@kernel
def _settle(one: Record, years: float) -> None:
    """End a step. Deaths at the mean weight and growth of the mean number add up exactly."""
    for k in range(BLOCK):
        left, mean = decay((one.natural[k] + one.fishing[k] + one.predation[k]) * years)
        size = one.size[k] = _next_size(one, k, years)
        before, was, weight = one.first_numbers[k], one.first_size[k] ** 3, size**3
        after = before * left
        at_risk = one.at_risk[k] = before * mean * years * (was + weight) / 2
        one.numbers[k] = pick(after < LEAST_NUMBERS, 0.0, after)
        one.sums[_BIOMASS, k] += at_risk
        one.sums[_NUMBERS, k] += before * mean * years
        one.sums[_FED, k] += at_risk * one.level[k]
        one.sums[_GROWN, k] += (weight - was) * (before + after) / 2
        one.sums[_CAUGHT, k] += at_risk * one.fishing[k]
        one.sums[_DIED, k] += at_risk * one.natural[k] + (after - one.numbers[k]) * weight
