"""The flows of foraging arenas (Walters, Christensen and Pauly 1997).

With `y` the biomass over its base, and `c` the habitat capacity, prey i flows to predator j at
`Q × yj V / (V − 1 + yj / c) × yi H / (H − 1 + yi)`. Foraging time multiplies both `y`.
With factors `a` on the search rate and `v` on the exchange rate, `V` becomes `V v`, and `V − 1` becomes
`(V − 1) v / a`. In Ecosim's equations that is also multiplied by the mean of 1 and the prey's foraging time.
"""

from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import Cells, Lanes, Rows, filled, maximum, minimum, where
from gridsim.core.arrays import Floats
from gridsim.models.foraging_arena.arenas import Arenas
from gridsim.models.foraging_arena.layout import Conditions, Stage, Work

_LEAST_FREE = 0.00101
"""The share of their first amount below which free nutrients do not fall."""


@part
def factor(factors: Floats, row: int, cells: Cells) -> Lanes:
    return factors[row][cells] if len(factors) else filled(1)


@part
def load(web: Arenas, now: Conditions, biomass: Floats, work: Work, cells: Cells) -> None:
    """Take in the cells' biomass, and find the rates that hold all month."""
    for group in range(len(biomass)):
        traits, capacity = web.groups[group], now.capacity[group][cells]
        work.start[group] = biomass[group][cells] * (1 / traits.base)
        work.crowding[group] = 1 / capacity
        work.q10_factor[group] = factor(now.q10_factor, group, cells)
        work.converted[group] = traits.converted * factor(now.growth, group, cells)
        work.dying[group] = traits.dying * factor(now.mortality, group, cells) * work.q10_factor[group]
        work.hiding[group] = factor(now.hiding, group, cells)
        if len(now.foraging_time):
            work.foraging[group] = now.foraging_time[group][cells]
            if traits.hiding:
                work.hiding[group] *= 0.5 + 0.5 * work.foraging[group]
            if traits.risk:
                work.dying[group] *= 1 - traits.risk + traits.risk * work.foraging[group]
        work.loss[group] = work.dying[group] + traits.emigration
        work.supply[group] = traits.supply + traits.immigration * capacity
        if len(now.detritus_import):
            work.supply[group] += traits.imported * (now.detritus_import[group][cells] - 1)
        work.held[group] = work.fed[group] = work.eaten[group] = 0.0
        work.landing[group] = work.discarding[group] = 0.0
        if traits.stanza:
            work.demand[group] = factor(now.demand, group, cells)
    work.hiding[len(biomass)] = work.hiding[len(biomass) + 1] = 1.0
    for arena in range(len(now.exchange)):
        limit, exchange = web.vulnerability[arena], now.exchange[arena][cells]
        work.ceiling[arena] = limit * exchange
        work.half[arena] = (limit - 1) * exchange / now.search[arena][cells]
    if len(now.nutrients):
        work.nutrients[0], work.first_free[0] = now.nutrients[0][cells], now.nutrients[1][cells]
    for way in range(len(web.ways)):
        work.sinking[way] = web.ways[way].dead * work.dying[web.ways[way].group]
    for index in range(len(web.catches)):
        catch, landed, thrown = web.catches[index], now.catch[0, index], now.catch[1, index]
        effort = factor(now.catchability, index, cells) * now.effort[catch.fleet][cells]
        work.landing[catch.group] += landed * effort
        work.discarding[catch.group] += thrown * effort
        work.loss[catch.group] += (landed + thrown) * effort
        for at in range(catch.start, catch.stop):
            work.sinking[web.discard_fates[at].way] += thrown * web.discard_fates[at].share * effort


@part
def feed(
    web: Arenas, now: Conditions, work: Work, stage: Stage, y: Rows, productivity: Lanes, keep: bool
) -> None:
    """Fill in `offered`, `pressure` and `intake` from each group's `y`, and with `keep` the `response`."""
    groups, timed = len(web.groups), len(now.foraging_time) > 0
    for group in range(groups):
        active = y[group] * work.foraging[group] if timed else y[group]
        stage.offered[group], stage.pressure[group] = active * web.handling / (web.handling - 1 + active), 0.0
    stage.offered[groups], stage.offered[groups + 1] = 1.0, _nourished(web, now, work, y, productivity)
    stage.pressure[groups] = stage.pressure[groups + 1] = 0.0
    for group in range(groups):
        traits = web.groups[group]
        active = work.demand[group] if traits.stanza else y[group]
        active = active * work.foraging[group] if timed else active
        warmed, crowd = active * work.q10_factor[group], active * work.crowding[group]
        intake, response = traits.unrivalled * y[group] * work.q10_factor[group], filled(0)
        for index in range(traits.first_meal, traits.last_meal):
            meal = web.meals[index]
            if meal.opens:
                ceiling, half = filled(meal.vulnerability), filled(meal.vulnerability - 1)
                if len(now.exchange):
                    ceiling, half = work.ceiling[meal.arena], work.half[meal.arena]
                response = warmed * ceiling / (half * work.hiding[meal.food] + crowd)
                if keep:
                    stage.response[meal.arena] = response
            rate = meal.flow * response
            intake += rate * stage.offered[meal.food]
            stage.pressure[meal.food] += rate
        stage.intake[group] = intake


@part
def _nourished(web: Arenas, now: Conditions, work: Work, y: Rows, productivity: Lanes) -> Lanes:
    """The productivity, as limited by the nutrients that no group holds."""
    if not len(now.nutrients):
        return productivity
    free, first = work.nutrients[0], work.first_free[0]
    for group in range(len(web.groups)):
        free = free - web.groups[group].base * y[group]
    free = maximum(free, _LEAST_FREE * first)
    return productivity * 2 * free / (free + first)


@part
def flows_of(stage: Stage, group: int) -> tuple[Lanes, Lanes]:
    """What a group eats or produces, and what is eaten of it, after `feed`."""
    return stage.intake[group], stage.pressure[group] * stage.offered[group]


@part
def sink_detritus(web: Arenas, work: Work, stage: Stage, y: Rows) -> None:
    """Begin each pool's `settling` with what the other pools pass to it."""
    for group in web.pools:
        for way in range(web.groups[group].first_way, web.groups[group].last_way):
            stage.settling[web.ways[way].pool] += work.sinking[way] * y[group]


@part
def slope_of(
    web: Arenas, now: Conditions, work: Work, stage: Stage, group: int, y: Lanes, intake: Lanes, eaten: Lanes
) -> Lanes:
    """A group's `dy/dt`. Call it after `sink_detritus` and in `web.order`, which puts pools last."""
    traits, ways = web.groups[group], web.ways
    gain = (work.converted[group] if len(now.growth) else traits.converted) * intake
    if traits.living:
        for way in range(traits.first_way, traits.last_way):
            stage.settling[ways[way].pool] += work.sinking[way] * y + ways[way].intake * intake
    if traits.immigration or not traits.living:
        gain += stage.settling[group] + work.supply[group]
        stage.settling[group] = 0.0
    return (gain - work.loss[group] * y - eaten) * (now.speed[group] / traits.base)


@part
def adjust_foraging(
    web: Arenas, now: Conditions, work: Work, group: int, intake: Lanes, cells: Cells
) -> None:
    """A group that begins a month on more than its usual ration forages less in the next."""
    traits, before = web.groups[group], work.foraging[group]
    usual = traits.ration * work.q10_factor[group] * (work.demand if traits.stanza else work.start)[group]
    change = 1 - traits.adjustment + traits.adjustment * usual / intake
    time = web.shortest_foraging + (1 - web.shortest_foraging) * before * change
    now.foraging_time[group][cells] = where(intake > 0, minimum(time, traits.longest_foraging), before)
