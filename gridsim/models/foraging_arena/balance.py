"""Ecopath's mass balance (Polovina 1984; Christensen and Pauly 1992).

For every living group i: `B_i PB_i EE_i = Σ_j B_j QB_j DC_ij + catch_i + accumulation_i + emigration_i
− immigration_i`.
"""

from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.errors import InputError, raise_all
from gridsim.models.foraging_arena.settings import PRODUCER
from gridsim.models.foraging_arena.web import Web

DETRITUS_TURNOVER = 0.5
"""Per year: gives a biomass to detritus that has neither a biomass nor a PB."""

ROUNDING = 1e-6
"""By how much an EE may exceed 1."""


@dataclass(frozen=True)
class Balance:
    """A web with its unknowns solved. Rates are per year, and flows in t/km² a year."""

    web: Web
    biomass: Floats
    production_rate: Floats
    consumption_rate: Floats
    efficiency: Floats
    """Ecotrophic efficiency, EE."""
    flows: Floats
    """(prey and import, predator)"""

    @property
    def eaten(self) -> Floats:
        return self.flows[:-1].sum(axis=1)

    @property
    def production(self) -> Floats:
        """For detritus, its inflow."""
        return self.biomass * self.production_rate

    @property
    def turnover(self) -> Floats:
        return (self.production + self.shortfall) / self.biomass.clip(1e-300)

    @property
    def unsolved(self) -> Flags:
        """The groups to which the equations give no positive biomass or rate."""
        rates = (self.production_rate > 0) & ((self.consumption_rate > 0) | (self.web["Type"] >= PRODUCER))
        return ~((self.biomass > 0) & (rates | ~self.web.living))

    @property
    def overused(self) -> Flags:
        """The groups of which more is taken than is produced."""
        return (self.efficiency > 1 + ROUNDING) & ~self.unsolved & (self.shortfall == 0)

    @property
    def shortfall(self) -> Floats:
        """What overdrawn detritus is given from outside, in a web that follows EwE's convention."""
        lacking = np.maximum(self.eaten + self.web.catch - self.production, 0)
        return np.where(~self.web.living & self.web.as_in_ewe, lacking, 0)

    @property
    def emigration(self) -> Floats:
        return (self.web["Emigration"] + self.web["EmigRate"] * self.biomass) * self.web.living

    @property
    def accumulation(self) -> Floats:
        """What the tables leave over for each living group: its BioAcc, unless nothing was left to solve."""
        used = self.production * np.where(self.web.living, self.efficiency, 0) + self.web["Immigration"]
        return (used - self.eaten - self.web.catch - self.emigration) * self.web.living

    def trophic_levels(self) -> tuple[Floats, Floats]:
        """Of the groups and of the fleets. Imported food has no say; a closed loop of diets gives NaN."""
        web = self.web
        diet = _diet(web)
        local = np.divide(diet[:-1], 1 - diet[-1], out=np.zeros_like(diet[:-1]), where=diet[-1] < 1)
        system = np.eye(len(local)) - local.T
        solvable = np.linalg.cond(system) < 1e12
        levels = np.linalg.solve(system, np.ones(len(local))) if solvable else np.full(len(local), np.nan)
        caught = web.landings + web.discards
        return levels, 1 + levels @ caught / np.maximum(caught.sum(axis=0), 1e-300)


def _diet(web: Web) -> Floats:
    return web.diet * web.eaten_share


def solve(web: Web) -> Balance:
    """Fill in the unknowns. Raises InputError if the tables leave too many."""
    living, eats = web.living, web["Type"] < PRODUCER
    biomass, efficiency = web["Biomass"], web["EE"]
    ratio = np.where(eats & (web["ProdCons"] > 0), web["ProdCons"], np.nan)
    production_rate = np.where(np.isnan(web["PB"]), web["QB"] * ratio, web["PB"])
    consumption_rate = np.where(eats, np.where(np.isnan(web["QB"]), web["PB"] / ratio, web["QB"]), 0)
    _check_known(web, production_rate, consumption_rate, ratio)

    # Each group's used production and its consumption are linear in at most one unknown each.
    factors = np.array([biomass, production_rate, efficiency])
    own = living & np.isnan(factors).any(axis=0)
    follows = living & np.isnan(production_rate) & np.isnan(consumption_rate)
    open_ration = living & np.isnan(consumption_rate) & ~follows
    used = np.where(living, np.nanprod(factors, axis=0), 0)
    intake = np.nanprod([biomass, consumption_rate, np.where(follows, 1 / ratio, 1)], axis=0)
    with_own = own & (np.isnan(biomass) | follows)
    diet = _diet(web)[:-1]
    rates = (web["BioAccRate"] + web["EmigRate"]) * living
    fixed = (
        web.catch + web["BioAcc"] + web["Emigration"] - web["Immigration"] + rates * np.nan_to_num(biomass)
    )
    by_own = (np.diag(used - rates * np.isnan(biomass)) - diet * (intake * with_own))[:, own]
    by_ration = -(diet * intake)[:, open_ration]
    known = diet @ (intake * ~(with_own | open_ration)) + fixed - used * ~own
    unknowns, rations = _solve_linear(web, by_own, by_ration, known, own, open_ration)

    value = np.full(len(own), np.nan)
    value[own] = unknowns
    biomass, production_rate, efficiency = np.where(np.isnan(factors), value, factors)
    consumption_rate[open_ration] = rations
    consumption_rate[follows] = (production_rate / ratio)[follows]
    consumption = np.where(living, biomass * consumption_rate, 0)
    flows = _diet(web) * consumption

    dead = np.where(living, biomass * production_rate * (1 - efficiency) + consumption * web["Unassim"], 0)
    taken = flows[:-1].sum(axis=1) + web.catch
    inflow = _detritus_inflow(web, dead, taken)
    for pool in np.flatnonzero(~living):
        if not biomass[pool] > 0:
            turnover = production_rate[pool] if production_rate[pool] > 0 else DETRITUS_TURNOVER
            # A pool that nothing enters or leaves still needs a biomass to be measured against.
            through = max(inflow[pool], taken[pool] * web.as_in_ewe)
            biomass[pool] = through / turnover if inflow[pool] or taken[pool] else 1e-12
        production_rate[pool] = inflow[pool] / biomass[pool] if biomass[pool] else 0
        if web.as_in_ewe:  # which leaves out a catch of detritus
            efficiency[pool] = flows[pool].sum() / inflow[pool] if inflow[pool] > 0 else 0
        else:
            efficiency[pool] = (
                taken[pool] / inflow[pool] if inflow[pool] > 0 else np.inf if taken[pool] else 0
            )
    return Balance(web, biomass, production_rate, consumption_rate, efficiency, flows)


def _check_known(web: Web, production_rate: Floats, consumption_rate: Floats, ratio: Floats) -> None:
    errors = []
    for group in np.flatnonzero(web.living).tolist():
        name = web.names[group]
        given = {"Biomass": web["Biomass"][group], "PB": production_rate[group], "EE": web["EE"][group]}
        missing = [column for column, value in given.items() if np.isnan(value)]
        if np.isnan(consumption_rate[group]) and missing not in ([], ["EE"]):
            missing += [] if missing == ["PB"] and ratio[group] > 0 else ["QB"]
        if len(missing) > 1:
            remedy = (
                "Give all but one of Biomass, PB, QB and EE; ProdCons can stand in for PB or QB. For a "
                "stanza of a multi-stanza group, give Rpath's stanza tables with --stanzas"
            )
            errors.append(web.error(group, None, f"'{name}' lacks {' and '.join(missing)}", remedy))
        positive = {"Biomass": given["Biomass"], "PB": given["PB"]}
        positive |= {"QB": consumption_rate[group]} if web["Type"][group] < PRODUCER else {}
        positive |= {"EE": given["EE"]} if missing in (["Biomass"], ["PB"]) else {}
        for column in (column for column, value in positive.items() if value == 0):
            remedy = "Give a value above 0, or empty the cell"
            errors.append(web.error(group, column, f"'{name}' has a {column} of 0", remedy))
    raise_all(errors)


def _solve_linear(
    web: Web, by_own: Floats, by_ration: Floats, known: Floats, own: Flags, open_ration: Flags
) -> tuple[Floats, Floats]:
    """A missing QB takes the equation of a prey that has no unknown; several such prey are fitted."""
    try:
        parts = np.linalg.solve(by_own[own], np.column_stack([known[own], by_ration[own]]))
    except np.linalg.LinAlgError:
        remedy = "Give the biomass of the groups that eat themselves or each other"
        raise InputError("the mass balance has no single solution", remedy, web.table.file) from None
    spare = web.living & ~own
    system = by_ration[spare] - by_own[spare] @ parts[:, 1:]
    if open_ration.any() and (not spare.any() or np.linalg.matrix_rank(system) < open_ration.sum()):
        remedy = "Give its QB or ProdCons, or give all of Biomass, PB and EE for one of its prey"
        raise_all([
            web.error(group, "QB", f"the QB of '{web.names[group]}' cannot be solved for", remedy)
            for group in np.flatnonzero(open_ration).tolist()
        ])  # fmt: skip
    rest = known[spare] - by_own[spare] @ parts[:, 0]
    rations = np.linalg.lstsq(system, rest, rcond=None)[0] if open_ration.any() else np.empty(0)
    return parts[:, 0] - parts[:, 1:] @ rations, np.asarray(rations, float)


def _detritus_inflow(web: Web, dead: Floats, taken: Floats) -> Floats:
    """Dead matter, discards and imports, and what other pools pass on of their surplus."""
    direct = dead @ web.fate + web.discards.sum(axis=0) @ web.discard_fate + web["DetInput"] * ~web.living
    inflow = direct
    for _ in range(10_000):
        before, inflow = inflow, direct + (np.maximum(inflow - taken, 0) * ~web.living) @ web.fate
        if np.allclose(before, inflow, rtol=1e-15, atol=0):
            return inflow
    remedy = "Let the fates of one pool sum to less than 1"
    raise InputError("the detritus pools pass their surplus round without end", remedy, web.table.file)
