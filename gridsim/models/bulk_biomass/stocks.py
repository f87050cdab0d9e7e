"""What happens to each group by itself: growth, fishing and the step's account."""

import numpy as np

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import Cells, Lanes, any_lane, filled, maximum, minimum, total, where
from gridsim.core.arrays import Floats
from gridsim.models.bulk_biomass.layout import (
    FIXED_DIETS,
    SUBSTITUTION,
    TINY,
    Inputs,
    Rates,
    Rules,
    Stocks,
    Sums,
    Work,
)
from gridsim.models.q10 import q10_factor

MOST_EFFORT_FOR_YIELD = 10.0


@part
def grow(rates: Rates, rules: Rules, inputs: Inputs, work: Work, cells: Cells) -> None:
    """Each group's growth if it is fully fed, and the food that it needs."""
    limit, sign = rules.control_limit, 1.0 if rules.exponential else -1.0
    surface = bottom = filled(1)
    if len(inputs.warming):
        surface = q10_factor(rules.log_q10, inputs.warming[0][cells])
        bottom = q10_factor(rules.log_q10, inputs.warming[1][cells])
    for g in range(len(rates.growth)):
        speed = bottom if rates.feels[g] else surface
        rate = sign * rates.growth[g] * inputs.multiplier[g][cells] * speed
        if limit > 0 and rates.anchored[g] and not rates.fixed[g]:
            room = inputs.reference[g][cells] / (inputs.crowding[g][cells] + TINY)
            rate *= minimum(np.sqrt(room), limit)
        feeding = inputs.active[g][cells]
        work.increment[g] = increment = feeding * sign * (exp(rate) - 1)
        work.food[g] = feeding * rates.ration[g] * speed + rates.food_per_growth[g] * increment


@part
def survive(biomass: Floats, rates: Rates, inputs: Inputs, work: Work, cells: Cells) -> None:
    """The shares of each group that the fishery leaves, and natural mortality where that has a factor."""
    for g in range(len(inputs.mortality)):
        work.natural[g] = exp(-rates.mortality[g] * inputs.mortality[g][cells])
    for g in range(len(biomass)):
        if rates.fishing[g] > 0:
            effort = inputs.effort[min(g, len(inputs.effort) - 1)][cells]
            if rates.by_yield[g]:
                scarcity = inputs.reference[g][cells] / (biomass[g][cells] + TINY)
                effort *= minimum(scarcity, MOST_EFFORT_FOR_YIELD)
            if any_lane(effort != work.effort[g]):  # it is often the same as in the cells before
                work.effort[g], work.escape[g] = effort, exp(-rates.fishing[g] * effort)


@part
def update(
    stocks: Stocks,
    rates: Rates,
    rules: Rules,
    sums: Sums,
    work: Work,
    cells: Cells,
    area: Lanes,
    tonnes: Floats,
) -> None:
    """Apply growth, predation, hunger, deaths and fishing, and add each term to its sum."""
    groups, early = len(stocks.biomass), 1.0 if rules.exponential else 0.0
    lowest = -np.inf if rules.feeding == FIXED_DIETS else 0.0
    for g in range(groups):
        before, increment, eaten = stocks.biomass[g][cells], work.increment[g], work.eaten[g]
        food, natural, escape, starved = work.food[g], work.natural[g], work.escape[g], filled(0)
        missed = food - work.obtained[g]
        hungry = missed > 1e-12 * abs(food)
        if any_lane(hungry):
            missed = where(hungry, missed, 0.0)
            sums.food_missed[g][cells] += missed
            if rules.starvation_loss < 0:
                increment *= maximum(1 - missed / (food + TINY), 0.0)
            else:
                doomed = eaten * (early + (1 - early) / (natural * escape))
                starved = minimum(rules.starvation_loss * missed, maximum(before + increment - doomed, 0.0))
        if rules.feeding == SUBSTITUTION:
            stocks.grazed[g][cells] = eaten / (before + TINY)

        stock = before + increment - early * eaten - starved
        after = maximum(stock * natural * escape - (1 - early) * eaten, lowest)
        caught, died = stock * natural * (1 - escape), starved + stock * (1 - natural)
        if len(stocks.survival):
            stocks.survival[g][cells] = after / (before + increment + TINY)
        if rates.fixed[g]:  # its production is whatever replaces its losses
            increment, after = eaten + caught + died, before
        stocks.biomass[g][cells] = after
        sums.biomass[g][cells] += 0.5 * (before + after)
        sums.consumed[g][cells] += eaten
        if rates.fishing[g] > 0:
            sums.catch[g][cells] += caught
        tonnes[g] += total(increment * area)
        tonnes[groups + g] += total(died * area)
    for apex in range(len(sums.apex_consumption)):
        sums.apex_consumption[apex][cells] += work.obtained[groups + apex]
