"""The arrays that the kernel is given, and those that it works in."""

from typing import NamedTuple

import numpy as np

from gridsim.compiled.lanes import Rows
from gridsim.core.arrays import Flags, Floats, Ints

BLOCK = 512
"""The cells whose totals are summed together, so that no sum depends on how threads share the blocks."""

FIXED_DIETS, ABUNDANCE, SUBSTITUTION, SWITCHING = range(4)
"""Feeding rules. With fixed diets nothing limits predation, and the step is linear in biomass."""

TINY = 1e-200


class Rates(NamedTuple):
    """Each group's rates for one step."""

    growth: Floats
    ration: Floats
    food_per_growth: Floats
    mortality: Floats
    """Natural, without predation."""
    fishing: Floats
    available: Floats
    by_yield: Flags
    fixed: Flags
    anchored: Flags
    """Whether the group has a reference biomass."""
    feels: Ints
    """Its row of `Inputs.warming`."""


class Links(NamedTuple):
    """The diets for one step, as links in order of eater and then of prey."""

    eater: Ints
    prey: Ints
    share: Floats
    first: Ints
    """Eater `e` has the links from `first[e]` to `first[e + 1]`."""
    by_prey: Ints
    first_by_prey: Ints
    """The links in order of prey, and where each group's begin in that list."""


class Rules(NamedTuple):
    feeding: int
    exponential: bool
    control_limit: float
    """0 for no recruitment control."""
    starvation_loss: float
    """Negative if hunger cuts growth instead."""
    steepness: float
    scale: float
    """B and A of the switching curve."""
    floor: float
    type_three: bool
    """Whether the functional response is of Holling's type III."""
    log_q10: float


class Inputs(NamedTuple):
    """Arrays (group, cell), unless noted."""

    active: Floats
    crowding: Floats
    """The biomass that recruitment control looks at."""
    reference: Floats
    multiplier: Floats
    mix: np.ndarray
    """(cell,), padded for `gather`: its mixture of zones. The many cells within one zone share one."""
    per_usual: Floats
    """(group, mixture): one over the zones' mean reference biomass, or 0 where there is none."""
    apex_food: Floats
    """(apex, mixture)"""
    area: Floats
    effort: Floats
    """The factor on fishing mortality. A single row holds for all groups."""
    mortality: Floats
    """The factor on natural mortality, or empty."""
    warming: Floats
    """(2, cell): the temperature anomaly at the surface and the bottom, or empty."""


class Sums(NamedTuple):
    """What the step adds to, by (group, cell) or (apex, cell)."""

    biomass: Floats
    consumed: Floats
    catch: Floats
    food_missed: Floats
    apex_consumption: Floats


class Stocks(NamedTuple):
    """What the step changes, by (group, cell). The last two may be empty."""

    biomass: Floats
    grazed: Floats
    """The share eaten in the last step, which the substitution rule reads."""
    survival: Floats
    """Set to the share that lived through the step."""


class Work(NamedTuple):
    """Rows for the cells in hand. By prey, a last row stands for all other food."""

    increment: Rows
    """By group: its growth if it is fully fed."""
    natural: Rows
    """By group: the share that natural mortality leaves."""
    escape: Rows
    """By group: the share that the fishery leaves."""
    effort: Rows
    """By group: the effort for which that holds."""
    food: Rows
    """By eater: what it needs."""
    obtained: Rows
    """By eater: what it gets."""
    appetite: Rows
    """By eater: its food over the weighted sum of its diet."""
    weight: Rows
    """By prey: the factor on its share in every diet."""
    eaten: Rows
    """By prey: what is asked of it, and then what it yields."""
    kept: Rows
    """By prey: the second over the first."""
    wanted: Rows
    """By link, under the rules that treat each link apart."""
