"""Factors that follow the state of the web: mediation by third parties, and predators' switching of prey.

Both are found from each cell's biomasses as a month begins, and hold for that month.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Setup
from gridsim.io.tables import Table
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.drivers import places_of
from gridsim.models.foraging_arena.settings import MEDIATION, MEDIATION_CURVES, MEDIATORS
from gridsim.models.foraging_arena.traits import Traits


class Function(NamedTuple):
    weights: Floats
    """(group and fleet,): scaled so that the balanced web's biomasses and efforts give an `x` of 1."""
    x: Floats
    factor: Floats


class Effect(NamedTuple):
    function: Function
    acts_on: str
    group: int
    prey: int


def read_mediation(setup: Setup, balance: Balance) -> list[Effect]:
    settings = setup.settings
    if not settings.mediation:
        return []
    table = setup.read_table(settings.mediation, MEDIATION)
    mediators = setup.read_table(settings.mediators, MEDIATORS)
    curves = setup.read_table(settings.mediation_curves, MEDIATION_CURVES)
    names = list(dict.fromkeys(curves["function"]))
    of_effect, of_mediator = (one.positions("function", names) for one in (table, mediators))
    web = balance.web
    members = mediators.positions("mediator", [name.lower() for name in (*web.names, *web.fleets)])
    start = np.append(balance.biomass, np.ones(len(web.fleets)))

    effects = []
    for row, (group, prey) in enumerate(zip(*places_of(table, "acts_on", web), strict=True)):
        own = of_mediator == of_effect[row]
        weights = np.bincount(members[own], mediators["weight"][own], len(start))
        if not weights.any():
            cause = f"nothing in {mediators.file.name} has a weight in '{table['function'][row]}'"
            raise table.error(row, "function", cause, "Give it a mediator there")
        function = Function(weights / (weights @ start), *_curve(curves, table["function"][row]))
        effects.append(Effect(function, table["acts_on"][row], int(group), int(prey)))
    return effects


def _curve(curves: Table, name: str) -> tuple[Floats, Floats]:
    rows = np.flatnonzero(curves["function"] == name)
    rows = rows[np.argsort(curves["x"][rows])]
    x, factor = curves["x"][rows], curves["factor"][rows]
    usual = np.interp(1, x, factor)
    if not usual > 0:
        raise curves.error(rows[0], "factor", f"'{name}' is 0 where x is 1", "Give a factor above 0 there")
    return x, factor / usual


def mediated(
    effects: list[Effect], acts_on: str, biomass: Floats, effort: Floats
) -> Iterator[tuple[int, int, Floats]]:
    """The group, the prey and the factor (cell,) of each effect on a rate."""
    for function, rate, group, prey in effects:
        if rate == acts_on:
            by_group, by_fleet = np.split(function.weights, [len(biomass)])
            x = by_group @ biomass + by_fleet @ effort[: len(by_fleet)]
            yield group, prey, np.interp(x, function.x, function.factor)


def switched(balance: Balance, traits: Traits, biomass: Floats) -> Iterator[tuple[int, int, Floats]]:
    """The predator, the prey and the factor (cell,) on each search rate that switching changes."""
    for predator in np.flatnonzero(traits.switching).tolist():
        prey, power = np.flatnonzero(balance.flows[:-1, predator]), traits.switching[predator]
        base, limit = balance.biomass[prey], traits.vulnerability[prey, predator]
        search_rate = balance.flows[prey, predator] / base * limit / (limit - 1)
        first_shares = search_rate * base**power
        plenty = (biomass[prey] / base[:, None]) ** power
        mean = first_shares @ plenty / (first_shares.sum() + 1e-300)
        for one, own in zip(prey.tolist(), plenty, strict=True):
            yield predator, one, own / (mean + 1e-300)
