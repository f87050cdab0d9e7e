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
        if len(now.foraging_time):
            work.foraging[group] = now.foraging_time[group][cells]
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
    if web.detailed:
        _load_arenas(web, now, work, cells)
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
def _load_arenas(web: Arenas, now: Conditions, work: Work, cells: Cells) -> None:
    for index in range(len(web.arenas)):
        arena, exchange = web.arenas[index], factor(now.exchange, index, cells)
        work.ceiling[index] = arena.vulnerability * exchange
        work.half[index] = (arena.vulnerability - 1) * exchange
        if len(now.search):
            work.half[index] /= now.search[index][cells]
        if arena.timed:
            work.half[index] *= 0.5 + 0.5 * work.foraging[web.sources[arena.start]]


@part
def respond(web: Arenas, now: Conditions, work: Work, stage: Stage, y: Rows) -> None:
    """Fill in `offered` and `response` from each group's `y`."""
    timed = len(now.foraging_time) > 0
    for group in range(len(web.groups)):
        traits, active = web.groups[group], y[group] * work.foraging[group] if timed else y[group]
        stage.offered[group] = active * web.handling / (web.handling - 1 + active)
        if traits.stanza:
            active = work.demand[group] * work.foraging[group] if timed else work.demand[group]
        warmed = active * work.q10_factor[group] if len(now.q10_factor) else active
        crowd = active * work.crowding[group]
        for arena in range(traits.first_arena, traits.last_arena):
            if not web.detailed:
                limit = web.arenas[arena].vulnerability
                stage.response[arena] = warmed * limit / (limit - 1 + crowd)
            elif web.arenas[arena].unlimited:
                stage.response[arena] = y[group] * work.q10_factor[group]
            else:
                stage.response[arena] = warmed * work.ceiling[arena] / (work.half[arena] + crowd)


@part
def nourished(web: Arenas, now: Conditions, work: Work, y: Rows, productivity: Lanes) -> Lanes:
    """The productivity, as limited by the nutrients that no group holds."""
    if not len(now.nutrients):
        return productivity
    free, first = work.nutrients[0], work.first_free[0]
    for group in range(len(web.groups)):
        free = free - web.groups[group].base * y[group]
    free = maximum(free, _LEAST_FREE * first)
    return productivity * 2 * free / (free + first)


@part
def _sum_links(web: Arenas, values: Rows, start: int, stop: int) -> Lanes:
    found = filled(0)
    for link in range(start, stop):
        found += web.flows[link] * values[web.sources[link]]
    return found


@part
def pressure_on(web: Arenas, stage: Stage, group: int) -> Lanes:
    """What is eaten of a group, over what it offers."""
    return _sum_links(web, stage.response, web.groups[group].start, web.groups[group].stop)


@part
def flows_of(web: Arenas, stage: Stage, group: int, productivity: Lanes) -> tuple[Lanes, Lanes]:
    """What a group eats or produces, and what is eaten of it."""
    intake = filled(0)
    for index in range(web.groups[group].first_arena, web.groups[group].last_arena):
        arena = web.arenas[index]
        food = _sum_links(web, stage.offered, arena.start, arena.stop)
        intake += stage.response[index] * (food + arena.imported + arena.produced * productivity)
    return intake, pressure_on(web, stage, group) * stage.offered[group]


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
