"""A food web placed on cells, and its step: arrivals, the kernel, then stage transfers and departures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array

from gridsim.compiled.lanes import WIDTH
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Flags, Floats, Ints, for_kernel
from gridsim.core.model import OutputArrays, State
from gridsim.core.vocabulary import DIED, GROWTH, INFLOW, OUTFLOW
from gridsim.core.yearly_maps import LAST_YEAR, THIS_YEAR, reweighted
from gridsim.models.bulk_biomass import kernel, layout
from gridsim.models.bulk_biomass.web import Web

REGIONAL_TERMS = (GROWTH, INFLOW, DIED, OUTFLOW)
"""The terms of the budget that are kept as tonnes in the whole region."""

_FEEDING = {"abundance": layout.ABUNDANCE, "substitution": layout.SUBSTITUTION, "switching": layout.SWITCHING}
_NOTHING = np.empty((0, 0))


class Conditions(NamedTuple):
    """What sets a step of a run apart from the conditions under which the web was balanced."""

    effort: Floats | None = None
    """(1, cell). None until the run's changes to fishing and to apex predators begin."""
    warming: Floats | None = None
    """(2, cell): the temperature anomaly at the surface and the bottom."""
    factors: Mapping[str, Floats] = {}
    """As in `TimeStep`."""


BALANCED = Conditions()


@dataclass(frozen=True)
class Dynamics:
    web: Web
    share: csc_array
    """(zone, cell)"""
    area: Floats
    zone_reference: Floats
    reference: Floats
    """(group, cell): the biomass toward which recruitment control acts."""
    multiplier: Floats
    """(group, cell): the factor on growth."""
    arriving: Floats
    """(visit, cell)"""
    fixed: Flags
    control: str
    level: Ints
    """(group,): the row of `Conditions.warming` that it feels."""
    linear: bool = False
    """Whether diets are fixed and predation is unlimited, as when the papers solve for biomass."""

    @classmethod
    def on_zones(cls, web: Web, area: Floats) -> Self:
        """The web with one cell for each zone."""
        return cls(
            web, csc_array(eye_array(len(area))), area, web.reference, web.reference,
            np.ones_like(web.reference), web.life_cycle.arriving, web.fixed, web.settings.control,
            np.zeros(len(web.groups), np.int64),
        )  # fmt: skip

    def in_balance_mode(self, held: Flags) -> Self:
        """The problem that the papers solve for biomass: no recruitment control, and some groups held."""
        return replace(
            self, fixed=self.fixed | held, control="off", linear=self.web.settings.feeding != "switching"
        )

    def repeated(self, times: int) -> Self:
        """The same cells several times over."""
        return self.on(np.tile(np.arange(len(self.area)), times))

    def on(self, cells: Ints) -> Self:
        """A copy with only these cells."""
        arrays = {
            name: getattr(self, name).take(cells, axis=-1)
            for name in ("area", "reference", "multiplier", "arriving")
        }
        return replace(self, share=self.share[:, cells], **arrays)

    def state_from(self, biomass: Floats) -> State:
        state = {name: np.zeros_like(biomass) for name in state_names(self.web)}
        state["biomass"] = biomass.copy()
        if "last_mean" in state:
            state["last_mean"] = self.reference.copy()
        return state

    def new_outputs(self) -> dict[str, Floats]:
        web, cells = self.web, len(self.area)
        out: dict[str, Floats] = {name: np.zeros((len(web.groups), cells)) for name in layout.Sums._fields}
        out |= {term.name: np.zeros(len(web.groups)) for term in REGIONAL_TERMS}
        out["apex_consumption"] = np.zeros((len(web.apex.names), cells))
        out["predation"] = np.zeros(
            (len(web.groups) + len(web.apex.names), len(web.groups) + len(web.other_food))
        )
        return out

    def run_year(self, state: State) -> dict[str, Floats]:
        """A year in the conditions of the balance. The biomass returned is the annual mean."""
        out = self.new_outputs()
        for step in range(self.web.steps):
            self.step(state, step, out)
        out["biomass"] /= self.web.steps
        return out

    def step(self, state: State, step: int, out: OutputArrays, conditions: Conditions = BALANCED) -> None:
        web, cycle, biomass = self.web, self.web.life_cycle, state["biomass"]
        for group in self._fixed_groups:
            prescribed = self._reference(conditions, THIS_YEAR, slice(group, group + 1))[0] * (
                web.presence[step, group] if web.fixed[group] else 1
            )
            out["inflow"][group] += (np.maximum(prescribed - biomass[group], 0) * self.area).sum()
            out["outflow"][group] += (np.maximum(biomass[group] - prescribed, 0) * self.area).sum()
            biomass[group] = prescribed
        cycle.arrive(state, step, self.arriving, self.area, out)
        if self.control == "year":
            state["running_mean"] += biomass / (2 * web.steps)

        visiting, survival = (
            cycle.visiting_share(state),
            np.empty_like(biomass) if cycle.dormant else _NOTHING,
        )
        self._feed(state, step, out, conditions, survival)
        cycle.carry_marks(state, visiting, survival)

        if self.control == "year":
            state["running_mean"] += biomass / (2 * web.steps)
            if step == web.steps - 1:
                state["last_mean"][:], state["running_mean"][:] = state["running_mean"], 0
        cycle.transfer_and_depart(state, step, self.area, out, conditions.factors.get("recruitment"))

    def _reference(self, conditions: Conditions, year: str, groups: slice = slice(None)) -> Floats:
        """It follows the yearly maps, or recruitment control would undo them."""
        if year not in conditions.factors:
            return self.reference[groups]
        return reweighted(self.reference[groups], conditions.factors[year][groups], self.area)

    def _feed(
        self, state: State, step: int, out: OutputArrays, conditions: Conditions, survival: Floats
    ) -> None:
        web, biomass, links = self.web, state["biomass"], self.web.links[step]
        effort, warming, factors = conditions
        if effort is None:
            rates, apex_food, effort = self._rates[step], self._apex_food[step], self._even_effort
        else:
            rates, apex_food = self._changed_rates[step], self._changed_apex_food[step]
        if "catchability" in factors:
            effort = effort * factors["catchability"][0]
        inputs = layout.Inputs(
            biomass if self.linear else web.life_cycle.active(state),
            state["last_mean"] if self.control == "year" else biomass,
            self._reference(conditions, LAST_YEAR if self.control == "year" else THIS_YEAR),
            self.multiplier * factors["growth"] if "growth" in factors else self.multiplier,
            self._mixtures[0], self._per_usual, apex_food, self.area,
            for_kernel(effort), for_kernel(factors.get("mortality")), for_kernel(warming),
        )  # fmt: skip
        sums = layout.Sums(*[out.get(name, _NOTHING) for name in layout.Sums._fields])
        groups = len(biomass)
        totals = np.zeros((math.ceil(len(self.area) / layout.BLOCK), 2 * groups + len(links.prey)))
        stocks = layout.Stocks(biomass, state.get("grazed", _NOTHING), survival)
        share_blocks(kernel.advance, len(totals), 4, stocks, rates, links, self._rules, inputs, sums, totals)
        tonnes = totals.sum(axis=0)
        out["growth"] += tonnes[:groups]
        out["died"] += tonnes[groups : 2 * groups]
        out["predation"][links.eater, links.prey] += tonnes[2 * groups :]

    @cached_property
    def _fixed_groups(self) -> list[int]:
        return np.flatnonzero(self.fixed).tolist()

    @cached_property
    def _rates(self) -> list[layout.Rates]:
        by_yield = self.web.rates[0].by_yield & (not self.linear)  # at equilibrium it is the rate's yield
        return [one._replace(fixed=self.fixed, by_yield=by_yield, feels=self.level) for one in self.web.rates]

    @cached_property
    def _changed_rates(self) -> list[layout.Rates]:
        return [one._replace(fishing=f) for one, f in zip(self._rates, self.web.changed_fishing, strict=True)]

    @cached_property
    def _rules(self) -> layout.Rules:
        settings = self.web.settings
        return layout.Rules(
            feeding=layout.FIXED_DIETS if self.linear else _FEEDING[settings.feeding],
            exponential=settings.equation == "exponential",
            control_limit=0.0 if self.control == "off" else float(settings.control_limit),
            starvation_loss=-1.0 if settings.starvation_loss is None else float(settings.starvation_loss),
            steepness=float(settings.switching_steepness),
            scale=(settings.switching_maximum - 1) * math.exp(settings.switching_steepness),
            floor=float(settings.switching_floor),
            type_three=settings.functional_response == 3,
            log_q10=math.log(settings.q10),
        )

    @cached_property
    def _mixtures(self) -> tuple[Ints, csr_array]:
        """Each cell's mixture, and the zones' shares (mixture, zone). Cells within one zone have the same."""
        zones, first = self.share.shape[0], self.share.indptr
        kinds = np.where(
            np.diff(first) == 1, self.share.indices[first[:-1]], zones + np.arange(len(self.area))
        )
        _, examples, mix = np.unique(kinds, return_index=True, return_inverse=True)
        return np.pad(mix.astype(np.int32), (0, WIDTH), "edge"), self.share[:, examples].T

    def _mixed(self, by_zone: Floats) -> Floats:
        """Values (..., zone) as (..., mixture)."""
        mixed = (self._mixtures[1] @ by_zone.reshape(-1, by_zone.shape[-1]).T).T
        return np.ascontiguousarray(mixed).reshape(*by_zone.shape[:-1], mixed.shape[1])

    @cached_property
    def _apex_food(self) -> Floats:
        return self._mixed(self.web.apex.food)

    @cached_property
    def _changed_apex_food(self) -> Floats:
        return self._mixed(self.web.apex.changed_food)

    @cached_property
    def _even_effort(self) -> Floats:
        return np.ones((1, len(self.area)))

    @cached_property
    def _per_usual(self) -> Floats:
        if self._rules.feeding not in (layout.ABUNDANCE, layout.SUBSTITUTION):
            return _NOTHING
        usual = self._mixed(self.zone_reference)
        return np.divide(1, usual, out=usual, where=usual > 0)


def state_names(web: Web) -> list[str]:
    """The state variables that a web's options call for."""
    names = ["biomass", *web.life_cycle.marks]
    if web.settings.feeding == "substitution":
        names.append("grazed")
    if web.settings.control == "year":
        names += ["running_mean", "last_mean"]
    return names
