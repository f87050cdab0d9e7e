"""The feeding rules that treat each link apart: NORFISK's prey switching and SKEBUB's substitution."""

import math

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import Cells, Lanes, filled, total, where
from gridsim.core.arrays import Floats
from gridsim.models.bulk_biomass.layout import SWITCHING, TINY, Links, Rates, Rules, Work


@part
def weigh_by_supply(biomass: Floats, rates: Rates, rules: Rules, work: Work, cells: Cells) -> None:
    """Prey switching: a prey counts by a logistic curve, through (1, 1), of available over required food."""
    top = 1 + rules.scale * math.exp(-rules.steepness)
    for g in range(len(biomass)):
        supply, required = rates.available[g] * biomass[g][cells], work.eaten[g]
        curve = top / (1 + rules.scale * exp(-rules.steepness * supply / (required + TINY)))
        work.weight[g] = where(supply > 0, curve, 0.0)


@part
def share_out(links: Links, rules: Rules, work: Work) -> None:
    """Divide each eater's food among its prey, by diet share times weight."""
    wanted, other = work.wanted, len(links.first_by_prey) - 1
    for eater in range(len(links.first) - 1):
        first, last, diet = links.first[eater], links.first[eater + 1], filled(TINY)
        for link in range(first, last):
            wanted[link] = links.share[link] * work.weight[min(links.prey[link], other)]
            diet += wanted[link]
        if rules.feeding == SWITCHING:
            least, diet = rules.floor * diet, filled(TINY)
            for link in range(first, last):
                wanted[link] = where(wanted[link] >= least, wanted[link], 0.0)
                diet += wanted[link]
        appetite = work.food[eater] / diet
        for link in range(first, last):
            wanted[link] *= appetite


@part
def substitute(grazed: Floats, rates: Rates, links: Links, work: Work, cells: Cells) -> None:
    """SKEBUB's rule: spare the prey that were overgrazed, and make up all or part of it from the others."""
    wanted = work.wanted
    for eater in range(len(links.first) - 1):
        first, last, whole = links.first[eater], links.first[eater + 1], work.food[eater]
        missing = untouched = filled(0)
        for link in range(first, last):
            excess = _overgrazing(grazed, rates, links.prey[link], cells)
            missing += wanted[link] * excess
            untouched += where(excess > 0, 0.0, wanted[link])
        made_up = where(untouched > 0.4 * whole, 1.0, where(missing > 0.25 * whole, 0.4, 0.65))
        more = where(untouched > 0, 1 + made_up * missing / untouched, 1.0)
        for link in range(first, last):
            excess = _overgrazing(grazed, rates, links.prey[link], cells)
            wanted[link] *= where(excess > 0, 1 - excess, more)


@part
def _overgrazing(grazed: Floats, rates: Rates, prey: int, cells: Cells) -> Lanes:
    """The part of what was last eaten of a prey that was more than it could spare."""
    if prey >= len(grazed):
        return filled(0)
    taken, allowed = grazed[prey][cells], rates.available[prey]
    return where(taken > allowed, 1 - allowed / taken, 0.0)


@part
def ask_by_link(links: Links, work: Work) -> None:
    for g in range(len(links.first_by_prey) - 1):
        asked = filled(0)
        for at in range(links.first_by_prey[g], links.first_by_prey[g + 1]):
            asked += work.wanted[links.by_prey[at]]
        work.eaten[g] = asked


@part
def take_by_link(links: Links, work: Work, area: Lanes, flows: Floats) -> None:
    other = len(links.first_by_prey) - 1
    work.kept[other] = 1.0
    for eater in range(len(links.first) - 1):
        obtained = filled(0)
        for link in range(links.first[eater], links.first[eater + 1]):
            got = work.wanted[link] * work.kept[min(links.prey[link], other)]
            obtained += got
            flows[link] += total(got * area)
        work.obtained[eater] = obtained
