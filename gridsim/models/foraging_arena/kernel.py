"""A month of foraging-arena dynamics, in blocks of cells.

The integrator is the four-stage, third-order strong-stability-preserving Runge–Kutta method, whose weights
are all positive. A block's step is kept within the stability limit of its fastest group, and is repeated
shorter if the embedded error estimate is too large or a biomass turns negative.
"""

from typing import Any

import numpy as np

from gridsim.compiled import lanes
from gridsim.compiled.kernels import kernel, part
from gridsim.compiled.lanes import WIDTH, Cells, Lanes, cells_from, filled, in_use, maximum, rows, where
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Floats
from gridsim.models.foraging_arena.account import record, share_among_predators
from gridsim.models.foraging_arena.arenas import Arenas
from gridsim.models.foraging_arena.flows import adjust_foraging, feed, flows_of, load, sink_detritus, slope_of
from gridsim.models.foraging_arena.layout import TOTALS, Conditions, Maps, Stage, Work
from gridsim.models.foraging_arena.monthly import step_month

BLOCK = 64
"""The cells that take the same steps."""

TOLERANCE = 1e-3
"""Of one step's error, relative to the biomass. It binds only on groups that forget it within days."""

_NEGLIGIBLE = 1e-6
"""The part of the base biomass below which the error is measured absolutely."""
_STABLE = 3.6
"""The longest step, in units of the fastest relaxation time. The method is stable up to 5.1."""
_MOST_STEPS = 200_000
_BLOCKS_PER_THREAD = 6


def advance(web: Arenas, now: Conditions, years: float, biomass: Floats, maps: Maps) -> list[Floats]:
    """Advance the biomass in place.

    Returns the totals, the tonnes that passed along each link, and those of each catch for a rate of 1.
    """
    blocks = -(-biomass.shape[1] // BLOCK)
    sums = [
        np.zeros((blocks, *shape)) for shape in ((TOTALS, len(biomass)), web.links.shape, web.catches.shape)
    ]
    # Numba finds the types of a plain tuple many times faster than those of a named one.
    given = web[:], now[:], maps[:], years, biomass, *sums
    share_blocks(_advance_span, blocks, _BLOCKS_PER_THREAD, web, *given)
    return [one.sum(axis=0) if blocks > 1 else one[0] for one in sums]


def _advance_span(blocks: tuple[int, int], web: Arenas, *given: Any) -> None:
    length = max(len(web.groups) + 2, len(web.vulnerability), len(web.ways))
    works = tuple(lanes.scratch(Work, length, at) for at in range(BLOCK // WIDTH))
    _advance(blocks, works, lanes.scratch(Stage, length), *given)


@kernel
def _advance(
    blocks: tuple[int, int],
    works: tuple[Floats, ...],
    room: Floats,
    arenas: tuple,
    conditions: tuple,
    outputs: tuple,
    years: float,
    biomass: Floats,
    totals: Floats,
    eaten: Floats,
    exposed: Floats,
) -> None:
    """A block that cannot be integrated is left with NaN in its first cell, for the engine to report."""
    web, now, maps, stage = Arenas(*arenas), Conditions(*conditions), Maps(*outputs), rows(room, Stage)
    groups, size = biomass.shape
    for index in range(*blocks):
        first, fastest = index * BLOCK, 1 / years
        parts = -(-min(BLOCK, size - first) // WIDTH)
        for at in range(parts):
            work, cells = rows(works[at], Work), cells_from(first + at * WIDTH, size)
            load(web, now, biomass, work, cells)
            fastest = max(fastest, _survey(web, now, work, stage, cells))
            if web.monthly:
                step_month(web, now, work, stage, cells, years, maps)
                _accept(work, groups, years)
        left = 0.0 if web.monthly else years
        stable = longest = _STABLE / fastest
        for attempt in range(0 if web.monthly else _MOST_STEPS):
            step, error = left / np.ceil(left / longest), 0.0
            for at in range(parts):
                work, cells = rows(works[at], Work), cells_from(first + at * WIDTH, size)
                error = max(error, _try_step(web, now, work, stage, cells, step, attempt == 0))
            # The estimate is of second order, so it shrinks with the cube of the step.
            longest = min(step * min(max(0.85 * error ** (-1 / 3), 0.25), 3.0), stable)
            if error <= 1:
                left -= step
                for at in range(parts):
                    _accept(rows(works[at], Work), groups, step)
            if left <= 0 or not longest > 1e-12:
                break
        if left > 0:
            for group in range(groups):
                biomass[group, first] = np.nan
            continue
        for at in range(parts):
            work, cells = rows(works[at], Work), cells_from(first + at * WIDTH, size)
            area = where(in_use(cells), now.area[cells], 0.0)
            for group in range(groups):
                biomass[group][cells] = web.groups[group].base * work.start[group]
            record(web, now, years, work, cells, area, maps, totals[index], exposed[index])
            share_among_predators(web, now, years, work, stage, area, eaten[index])


@part
def _first_flows(web: Arenas, now: Conditions, work: Work, stage: Stage, productivity: Lanes) -> None:
    feed(web, now, work, stage, work.start, productivity, False)
    for group in range(len(web.groups)):
        work.tried_intake[group], work.tried_eaten[group] = flows_of(stage, group)


@part
def _survey(web: Arenas, now: Conditions, work: Work, stage: Stage, cells: Cells) -> float:
    """Find the first flows, adjust foraging times, and estimate the Jacobian's largest diagonal term."""
    _first_flows(web, now, work, stage, now.productivity[cells])
    fastest = filled(0)
    for group in range(len(web.groups)):
        traits, y = web.groups[group], work.start[group]
        intake, eaten = work.tried_intake[group], work.tried_eaten[group]
        if traits.adjustment:
            adjust_foraging(web, now, work, group, intake, cells)
        rate = abs(eaten + work.loss[group] * y - work.converted[group] * traits.elasticity * intake) / y
        fastest = maximum(fastest, where(y > 1e-200, now.speed[group] / traits.base * rate, 0.0))
    return lanes.largest(fastest)


@part
def _try_step(
    web: Arenas, now: Conditions, work: Work, stage: Stage, cells: Cells, step: float, surveyed: bool
) -> float:
    """Set `end`, and return the largest error as a multiple of the tolerance. No stage goes below 0."""
    productivity, worst = now.productivity[cells], filled(0)
    if not surveyed:
        _first_flows(web, now, work, stage, productivity)

    # Stage 1: half a step from the start.
    sink_detritus(web, work, stage, work.start)
    for group in web.order:
        y, intake, eaten = work.start[group], work.tried_intake[group], work.tried_eaten[group]
        slope = slope_of(web, now, work, stage, group, y, intake, eaten)
        work.tried_y[group], stage.slopes[group] = y, slope
        stage.y[group] = maximum(0.0, y + 0.5 * step * slope)

    # Stages 2 and 3: half a step more each. The third then goes two thirds of the way back to the start.
    for back in (0.0, 2 / 3):
        feed(web, now, work, stage, stage.y, productivity, False)
        sink_detritus(web, work, stage, stage.y)
        for group in web.order:
            slope = _weigh_in(web, now, work, stage, group, 1.0)
            ahead = stage.y[group] + 0.5 * step * slope
            if back:
                ahead += back * (work.start[group] - ahead)
            stage.y[group] = maximum(0.0, ahead)
            stage.slopes[group] += slope

    # Stage 4: the whole step, with weights of 1/6, 1/6, 1/6 and 1/2 on the slopes.
    feed(web, now, work, stage, stage.y, productivity, False)
    sink_detritus(web, work, stage, stage.y)
    for group in web.order:
        slope = _weigh_in(web, now, work, stage, group, 3.0)
        start, early = work.start[group], stage.slopes[group]
        work.end[group] = end = start + step * (early * (1 / 6) + slope * 0.5)
        error = abs(3 * slope - early) / (start + end + _NEGLIGIBLE)
        worst = maximum(worst, where((end >= 0) & (end < np.inf), error, np.inf))
    return lanes.largest(worst) * step / (6 * TOLERANCE) + 1e-9


@part
def _weigh_in(web: Arenas, now: Conditions, work: Work, stage: Stage, group: int, sixths: float) -> Lanes:
    """A group's slope at `stage.y`. Its flows there are added to the step's, with the stage's weight."""
    y, (intake, eaten) = stage.y[group], flows_of(stage, group)
    work.tried_y[group] += sixths * y
    work.tried_intake[group] += sixths * intake
    work.tried_eaten[group] += sixths * eaten
    return slope_of(web, now, work, stage, group, y, intake, eaten)


@part
def _accept(work: Work, groups: int, step: float) -> None:
    for group in range(groups):
        work.held[group] += step / 6 * work.tried_y[group]
        work.fed[group] += step / 6 * work.tried_intake[group]
        work.eaten[group] += step / 6 * work.tried_eaten[group]
        work.start[group] = work.end[group]
