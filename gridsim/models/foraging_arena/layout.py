"""The arrays that the kernel is given, and those that it works in."""

from typing import NamedTuple

import numpy as np

from gridsim.compiled.lanes import Rows
from gridsim.core.arrays import Floats

GROWTH, INFLOW, DIED, OUTFLOW, TAKEN, HELD, WARMED, TOTALS = range(8)
"""Rows of the totals (row, group) of a step: four terms of the budget and what was eaten or caught, in t; the
integral of biomass over time, and that of biomass times the Q10 factor."""

ABSENT = np.empty((0, 0))
"""Stands for a factor that is 1 everywhere."""


class Conditions(NamedTuple):
    """What holds during a step. The first eight are (group, cell), and all but `capacity` may be `ABSENT`."""

    capacity: Floats
    q10_factor: Floats
    growth: Floats
    mortality: Floats
    detritus_import: Floats
    foraging_time: Floats
    """It is adjusted in place for the next step."""
    demand: Floats
    """A stanza's `y` as a predator."""
    hiding: Floats
    """One over the factor on the search for a prey."""
    search: Floats
    exchange: Floats
    """(arena, cell), or both `ABSENT`: factors on the predator's search rate and the prey's exchange rate."""
    productivity: Floats
    """(cell,)"""
    nutrients: Floats
    """(2, cell), or `ABSENT`: all nutrients, and those that were free at the start, as biomass."""
    effort: Floats
    """(fleet, cell)"""
    catchability: Floats
    """(catch, cell), or `ABSENT`."""
    catch: Floats
    """(2, catch): landings and discards at the base biomass and an effort of 1."""
    speed: Floats
    """(group,): a factor on the rate of change. With 0 the biomass is held."""
    area: Floats


class Maps(NamedTuple):
    """The step's output arrays."""

    biomass: Floats
    consumed: Floats
    catch: Floats
    landings: Floats
    discards: Floats
    fleet_catch: Floats


class Work(NamedTuple):
    """What some cells keep through a month, by group unless noted. Flows are those at a `y` of 1."""

    start: Rows
    """`y` after the steps that were accepted."""
    end: Rows
    tried_y: Rows
    tried_intake: Rows
    tried_eaten: Rows
    """`y` after the step in hand, and weighted sums over its stages."""
    held: Rows
    fed: Rows
    eaten: Rows
    """The integrals of those three over the steps that were accepted."""
    crowding: Rows
    """One over the capacity."""
    q10_factor: Rows
    converted: Rows
    dying: Rows
    landing: Rows
    discarding: Rows
    loss: Rows
    """Deaths, catch and emigration together."""
    supply: Rows
    foraging: Rows
    demand: Rows
    hiding: Rows
    """By food: the factor on `V − 1` of an arena that it has to itself."""
    ceiling: Rows
    half: Rows
    """By arena, if they have factors: what stands for `V` and for `V − 1` in the predator's term."""
    nutrients: Rows
    first_free: Rows
    """These two have one row."""
    sinking: Rows
    """By way: the flow of dead matter and discards along it to detritus."""


class Stage(NamedTuple):
    """What is needed only during a step, and so serves all cells in turn."""

    y: Rows
    slopes: Rows
    relaxed: Rows
    """1 where a monthly step does not integrate the group, and else 0."""
    settling: Rows
    offered: Rows
    """By food: the prey's term, `yi H / (H − 1 + yi)`."""
    pressure: Rows
    """What is eaten of a food, over what it offers."""
    intake: Rows
    response: Rows
    """By arena: the predator's term, `yj V / (V − 1 + yj / c)`, times the Q10 factor."""
