"""A balanced web as the tables that the kernel reads.

The links from all prey that have one vulnerability to one predator form an arena, and share its response.
A link whose response has terms of its own is an arena by itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import Notes
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.settings import PRODUCER
from gridsim.models.foraging_arena.traits import Traits
from gridsim.models.foraging_arena.web import Web

_LITTLE_OVERLAP = 0.1
_SHARED = -1
_FAST = 24
"""Per year. Monthly steps relax the groups that turn over faster."""

Refit = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From the vulnerabilities and the overlaps, to new vulnerabilities and the divisors of the flows."""


class Arenas(NamedTuple):
    """Record arrays, which compile faster than an array for each field. Flows are in t/km² a year."""

    groups: np.ndarray
    """`base` biomass and its intake, the `ration`; the share of intake that is `converted` to growth; the
    flow that is `dying` or, for detritus, surplus; the `supply` of detritus and its `imported` part;
    `immigration` and `emigration`; the `elasticity` of intake to the group's own biomass; the `adjustment` of
    foraging time, its limit, and the share of other mortality that is its `risk`;
    whether that time is `hiding` it from predators; the imported food for which it is `unrivalled`;
    and its meals and its ways."""
    pools: Ints
    order: Ints
    """The groups, with the detritus pools last."""
    vulnerability: Floats
    """(arena,)"""
    meals: np.ndarray
    """The `flow` of each `food` through an `arena`, by predator and arena. The first `opens` the arena, and
    all bear its `vulnerability`. The foods are the groups, then imports, then an eater's own production."""
    links: np.ndarray
    """The meals of prey: `predator`, `arena`, `prey` and `flow`."""
    catches: np.ndarray
    """`group`, `fleet`, and its `discard_fates` from `start` to `stop`."""
    ways: np.ndarray
    """From a `group` to a `pool`: the shares of its `dead` and of its `intake`."""
    discard_fates: np.ndarray
    """The `share` of a catch's discards that goes along a `way`."""
    handling: float
    shortest_foraging: float
    monthly: bool


def records(**fields: np.ndarray) -> np.ndarray:
    """Arrays of one length as a record array. Integers are unsigned, so kernels index faster with them."""
    kinds = [(name, float if one.dtype.kind == "f" else np.uint32) for name, one in fields.items()]
    table = np.empty(len(next(iter(fields.values()))), np.dtype(kinds, align=True))
    for name, values in fields.items():
        table[name] = values
    return table


def build_arenas(
    balance: Balance,
    traits: Traits,
    fished: Flags,
    changing: Flags,
    capacity: Floats,
    productivity: Floats,
    area: Floats,
    notes: Notes,
    refit: Refit | None = None,
) -> Arenas:
    """`fished` is (group, fleet); `capacity` (group, cell) and `productivity` (cell,) average 1.
    `changing` (prey, predator) marks the links that have factors of their own.

    Each link is divided by the overlap of its two habitats, so that the region's flows are Ecopath's when
    the groups are spread in proportion to their capacity. `refit` takes the place of that rule.
    """
    web, weights, eaten = balance.web, area / area.sum(), balance.flows[:-1]
    vulnerability, handling, count = traits.vulnerability, traits.handling, len(web.names)
    consumption = balance.biomass * balance.consumption_rate
    # A mixotroph produces the share of its intake that its type gives.
    ration = consumption * web.eaten_share / np.maximum(1 - web["Type"], 1e-300) * (web["Type"] < PRODUCER)
    produced = np.where(web["Type"] == PRODUCER, balance.production, ration * web["Type"])
    sources = np.vstack([eaten, balance.flows[-1] + produced])
    intake = np.where(sources.any(axis=0), sources.sum(axis=0), 1)

    offered = capacity * handling / (handling - 1 + capacity)
    overlap = np.einsum("ic,jc->ij", offered * weights, capacity)
    produced /= np.einsum("jc,c->j", capacity, productivity * weights)
    if apart := np.argwhere((eaten > 0) & (overlap < _LITTLE_OVERLAP)).tolist():
        pairs = ", ".join(f"{web.names[predator]} and {web.names[prey]}" for prey, predator in apart[:5])
        notes.add(f"Some predators hardly meet their prey, and so feed hard where they do: {pairs}.")

    if refit:
        vulnerability, overlap = refit(vulnerability, overlap)

    # The rows of food are the prey, then imports, then the group's own production.
    flows = np.vstack([eaten / overlap, balance.flows[-1] * (not traits.as_in_ecosim), produced])
    hiding = (traits.foraging_adjustment > 0) & traits.as_in_ecosim
    alone = np.pad(changing | hiding[:, None], [(0, 2), (0, 0)])
    food, eater = np.nonzero(np.vstack([eaten, flows[count:]]) > 0)
    wanted = eater, vulnerability[food.clip(max=count), eater], np.where(alone[food, eater], food, _SHARED)
    keys, arena = np.unique(np.column_stack(wanted), axis=0, return_inverse=True)
    order = np.argsort(arena.ravel(), kind="stable")
    food, eater, arena = food[order], eater[order], arena.ravel()[order]
    flow, of_prey = flows[food, eater], food < count
    own_meals = np.searchsorted(eater, np.arange(count + 1))

    dying = np.maximum(balance.production - balance.eaten - web.catch, 0)
    dying[web.living] = balance.production[web.living] * (1 - balance.efficiency[web.living])
    catches, ways, discard_fates = _removals(web, fished, consumption * web["Unassim"] / intake)
    fast = balance.turnover > _FAST
    own_ways = np.searchsorted(ways["group"], np.arange(count + 1))
    return Arenas(
        groups=records(
            base=balance.biomass,
            ration=intake,
            converted=balance.production / intake * web.living,
            dying=dying,
            supply=web["DetInput"] * ~web.living + balance.shortfall,
            imported=web["DetInput"] * ~web.living,
            immigration=web["Immigration"] * web.living,
            emigration=balance.emigration,
            elasticity=(sources * (1 - 1 / vulnerability)).sum(axis=0) / intake * ~web.in_stanza,
            living=web.living,
            fast=fast,
            stanza=web.in_stanza,
            fished=np.asarray(fished.any(axis=1)),
            adjustment=traits.foraging_adjustment * ~(fast & traits.monthly_steps),
            longest_foraging=traits.max_foraging_time,
            risk=traits.foraging_mortality,
            hiding=hiding,
            unrivalled=balance.flows[-1] * traits.as_in_ecosim,
            first_meal=own_meals[:-1],
            last_meal=own_meals[1:],
            first_way=own_ways[:-1],
            last_way=own_ways[1:],
        ),
        pools=np.flatnonzero(~web.living).astype(np.uint32),
        order=np.argsort(~web.living, kind="stable").astype(np.uint32),
        vulnerability=keys[:, 1].copy(),
        meals=records(
            flow=flow,
            vulnerability=keys[arena, 1],
            food=food,
            arena=arena,
            opens=np.diff(arena, prepend=-1) > 0,
        ),
        links=records(predator=eater[of_prey], arena=arena[of_prey], prey=food[of_prey], flow=flow[of_prey]),
        catches=catches,
        ways=ways,
        discard_fates=discard_fates,
        handling=float(handling),
        shortest_foraging=float(traits.min_foraging_time),
        monthly=traits.monthly_steps,
    )


def _removals(web: Web, fished: Flags, unassimilated: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `catches`, `ways` and `discard_fates`."""
    caught, fleet = np.nonzero(fished)
    # A fleet that the tables lack has no discards.
    fates = np.vstack([web.discard_fate, np.zeros(len(web.names))])[np.minimum(fleet, len(web.fleets))]
    catch, sink = np.nonzero(fates)
    used = web.fate > 0
    used[caught[catch], sink] = True
    group, pool = np.nonzero(used)
    way = np.cumsum(used).reshape(used.shape) - 1
    bounds, share = np.searchsorted(catch, np.arange(len(caught) + 1)), web.fate[group, pool]
    return (
        records(group=caught, fleet=fleet, start=bounds[:-1], stop=bounds[1:]),
        records(group=group, pool=pool, dead=share, intake=share * unassimilated[group]),
        records(way=way[caught[catch], sink], share=fates[catch, sink]),
    )
