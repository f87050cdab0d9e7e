"""A month's outcome in some cells, added to the maps and the regional totals."""

from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import Cells, Lanes, filled, total
from gridsim.core.arrays import Floats
from gridsim.models.foraging_arena import layout
from gridsim.models.foraging_arena.arenas import Arenas
from gridsim.models.foraging_arena.flows import factor, feed
from gridsim.models.foraging_arena.layout import Conditions, Maps, Stage, Work


@part
def record(
    web: Arenas,
    now: Conditions,
    years: float,
    work: Work,
    cells: Cells,
    area: Lanes,
    maps: Maps,
    totals: Floats,
    exposed: Floats,
) -> None:
    """The terms are linear in the integrals of biomass, intake and predation, which so give them exactly.

    `exposed` (catch,) gains the regional integral of effort times `y`.
    """
    for group in range(len(web.groups)):
        traits, held, eaten = web.groups[group], work.held[group], work.eaten[group]
        landed, thrown, present = work.landing[group] * held, work.discarding[group] * held, area * held
        maps.biomass[group][cells] += traits.base / years * held
        maps.consumed[group][cells] += eaten
        if traits.fished:
            maps.landings[group][cells] += landed
            maps.discards[group][cells] += thrown
            maps.catch[group][cells] += landed + thrown
        totals[layout.GROWTH, group] += total(area * work.converted[group] * work.fed[group])
        totals[layout.INFLOW, group] += years * total(area * work.supply[group])
        totals[layout.DIED, group] += total(work.dying[group] * present)
        totals[layout.OUTFLOW, group] += traits.emigration * total(present)
        totals[layout.TAKEN, group] += total(area * (eaten + landed + thrown))
        totals[layout.HELD, group] += traits.base * total(present)
        totals[layout.WARMED, group] += traits.base * total(work.q10_factor[group] * present)
    for index in range(len(web.ways)):
        way = web.ways[index]
        settled = work.sinking[index] * work.held[way.group] + way.intake * work.fed[way.group]
        totals[layout.INFLOW, way.pool] += total(area * settled)
    for index in range(len(web.catches)):
        catch, rate = web.catches[index], now.catch[0, index] + now.catch[1, index]
        effort = factor(now.catchability, index, cells) * now.effort[catch.fleet][cells]
        maps.fleet_catch[catch.fleet][cells] += rate * effort * work.held[catch.group]
        exposed[index] += total(area * effort * work.held[catch.group])


@part
def share_among_predators(
    web: Arenas, now: Conditions, years: float, work: Work, stage: Stage, area: Lanes, eaten: Floats
) -> None:
    """Divide what each prey lost by its predators' pressure at their mean biomass during the month."""
    for group in range(len(web.groups)):
        stage.y[group] = work.held[group] * (1 / years)
    feed(web, now, work, stage, stage.y, filled(1), True)
    share = stage.offered
    for group in range(len(web.groups)):
        share[group] = area * work.eaten[group] / (stage.pressure[group] + 1e-200)
    for index in range(len(web.links)):
        link = web.links[index]
        eaten[index] += link.flow * total(stage.response[link.arena] * share[link.prey])
