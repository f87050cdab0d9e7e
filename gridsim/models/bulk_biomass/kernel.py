"""One step of growth, feeding and mortality in every cell. docs/models/bulk-biomass.md has the equations."""

import math

from gridsim.compiled.kernels import kernel
from gridsim.compiled.lanes import WIDTH, cells_from, in_use, rows, scratch, where
from gridsim.core.arrays import Floats
from gridsim.models.bulk_biomass.feeding import ask, find_appetites, go_short, limit, prepare, take
from gridsim.models.bulk_biomass.layout import (
    BLOCK,
    SUBSTITUTION,
    SWITCHING,
    Inputs,
    Links,
    Rates,
    Rules,
    Stocks,
    Sums,
    Work,
)
from gridsim.models.bulk_biomass.stocks import grow, survive, update
from gridsim.models.bulk_biomass.switching import (
    ask_by_link,
    share_out,
    substitute,
    take_by_link,
    weigh_by_supply,
)


def advance(
    blocks: tuple[int, int],
    stocks: Stocks,
    rates: Rates,
    links: Links,
    rules: Rules,
    inputs: Inputs,
    sums: Sums,
    totals: Floats,
) -> None:
    """Advance the stocks of a range of blocks in place.

    To each block's row of `totals` are added the tonnes that each group grew, then those of each that died,
    then those eaten along each link.
    """
    room = scratch(Work, max(len(links.first), len(links.prey)))
    # Numba finds the types of a plain tuple many times faster than those of a named one.
    _advance(blocks, room, (stocks[:], rates[:], links[:], rules[:], inputs[:], sums[:]), totals)


@kernel
def _advance(blocks: tuple[int, int], room: Floats, given: tuple, totals: Floats) -> None:
    stocks, rates, links, rules = Stocks(*given[0]), Rates(*given[1]), Links(*given[2]), Rules(*given[3])
    inputs, sums = Inputs(*given[4]), Sums(*given[5])
    work, biomass, (groups, size) = rows(room, Work), stocks.biomass, stocks.biomass.shape
    for g in range(groups):
        work.natural[g], work.escape[g], work.effort[g] = math.exp(-rates.mortality[g]), 1.0, 0.0
    for index in range(*blocks):
        tonnes, flows = totals[index], totals[index, 2 * groups :]
        for start in range(index * BLOCK, min((index + 1) * BLOCK, size), WIDTH):
            cells = cells_from(start, size)
            area = where(in_use(cells), inputs.area[cells], 0.0)
            grow(rates, rules, inputs, work, cells)
            survive(biomass, rates, inputs, work, cells)
            prepare(biomass, rates, rules, inputs, work, cells, start)
            if rules.feeding < SUBSTITUTION:
                find_appetites(links, work, area, flows)
                ask(links, work.appetite, work)
                if limit(biomass, rates, rules, work, cells):
                    go_short(links, work)
                take(links, work, area, flows)
            else:
                if rules.feeding == SWITCHING:
                    ask(links, work.food, work)
                    weigh_by_supply(biomass, rates, rules, work, cells)
                share_out(links, rules, work)
                if rules.feeding == SUBSTITUTION:
                    substitute(stocks.grazed, rates, links, work, cells)
                ask_by_link(links, work)
                limit(biomass, rates, rules, work, cells)
                take_by_link(links, work, area, flows)
            update(stocks, rates, rules, sums, work, cells, area, tonnes)
