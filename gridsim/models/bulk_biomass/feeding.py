"""Who eats what, where all eaters weigh a prey alike and no link needs a row of its own."""

from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import WIDTH, Cells, Lanes, Rows, any_lane, filled, gather, minimum, total, where
from gridsim.core.arrays import Floats
from gridsim.models.bulk_biomass.layout import (
    ABUNDANCE,
    FIXED_DIETS,
    SUBSTITUTION,
    TINY,
    Inputs,
    Links,
    Rates,
    Rules,
    Work,
)


@part
def prepare(
    biomass: Floats, rates: Rates, rules: Rules, inputs: Inputs, work: Work, cells: Cells, start: int
) -> None:
    """Set the apex predators' food, and each prey's weight.

    By abundance, a prey counts by its biomass over the zone's reference; one without a reference, by its
    presence. A type III response multiplies that by its biomass over the cell's own reference.
    """
    groups, mix, mixed = len(biomass), inputs.mix, False
    for lane in range(WIDTH):
        mixed |= mix[start + lane] != mix[start]
    for apex in range(len(inputs.apex_food)):
        food = inputs.apex_food[apex]
        work.food[groups + apex] = gather(food, mix, start) if mixed else food[mix[start]]
    weighed = groups if rules.feeding == ABUNDANCE or rules.feeding == SUBSTITUTION else 0
    for g in range(weighed):
        here, per_usual = biomass[g][cells], inputs.per_usual[g]
        weight = here * (gather(per_usual, mix, start) if mixed else per_usual[mix[start]])
        if not rates.anchored[g]:
            weight += where(here > 0, 1.0, 0.0)
        elif rules.type_three:
            reference = inputs.reference[g][cells]
            weight *= where(reference > 0, here / reference, 0.0)
        work.weight[g] = weight
    for g in range(weighed, groups + 1):
        work.weight[g] = 1.0


@part
def _sum_diet(links: Links, eater: int, weight: Rows) -> Lanes:
    """The sum over an eater's diet of share × weight."""
    found, other = filled(0), len(links.first_by_prey) - 1
    for link in range(links.first[eater], links.first[eater + 1]):
        found += links.share[link] * weight[min(links.prey[link], other)]
    return found


@part
def find_appetites(links: Links, work: Work, area: Lanes, flows: Floats) -> None:
    """An eater asks appetite × share × weight of each prey. Other food yields all that is asked of it."""
    other = len(links.first_by_prey) - 1
    for eater in range(len(links.first) - 1):
        diet = _sum_diet(links, eater, work.weight)
        work.obtained[eater] = found = where(diet > TINY, work.food[eater], 0.0)
        work.appetite[eater] = appetite = found / (diet + TINY)
        tonnes, link = total(appetite * area), int(links.first[eater + 1]) - 1
        while link >= links.first[eater] and links.prey[link] >= other:
            flows[link] += links.share[link] * tonnes
            link -= 1


@part
def ask(links: Links, appetite: Rows, work: Work) -> None:
    """Set what these appetites ask of each group."""
    for g in range(len(links.first_by_prey) - 1):
        asked = filled(0)
        for at in range(links.first_by_prey[g], links.first_by_prey[g + 1]):
            link = links.by_prey[at]
            asked += links.share[link] * appetite[links.eater[link]]
        work.eaten[g] = asked * work.weight[g]


@part
def limit(biomass: Floats, rates: Rates, rules: Rules, work: Work, cells: Cells) -> bool:
    """Cut what is asked of each prey to what it can yield. Returns whether anything was cut."""
    # Predation that comes last can take no more than survives.
    early, cut = 1.0 if rules.exponential else 0.0, False
    for g in range(len(biomass) if rules.feeding != FIXED_DIETS else 0):
        cap = min(rates.available[g] * (2 if rules.feeding == SUBSTITUTION else 1), 1.0)
        most = biomass[g][cells] * minimum(cap, early + work.natural[g] * work.escape[g])
        asked, work.kept[g] = work.eaten[g], 1.0
        if any_lane(asked > most):
            work.kept[g] = where(asked > most, most / asked, 1.0)
            work.eaten[g], cut = minimum(asked, most), True
    return cut


@part
def go_short(links: Links, work: Work) -> None:
    """Lower each prey's weight to what it yields, and find what each eater then gets."""
    for g in range(len(links.first_by_prey) - 1):
        work.weight[g] *= work.kept[g]
    for eater in range(len(links.first) - 1):
        work.obtained[eater] = work.appetite[eater] * _sum_diet(links, eater, work.weight)


@part
def take(links: Links, work: Work, area: Lanes, flows: Floats) -> None:
    """Add the tonnes that pass along the links from each group."""
    for g in range(len(links.first_by_prey) - 1):
        offered = work.weight[g] * area
        for at in range(links.first_by_prey[g], links.first_by_prey[g + 1]):
            link = links.by_prey[at]
            flows[link] += links.share[link] * total(work.appetite[links.eater[link]] * offered)
