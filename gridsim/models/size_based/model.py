"""Species and age groups that eat each other by size (the reduced Andersen–Ursin model; Ursin 1979)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from gridsim.core import vocabulary as standard
from gridsim.core.arrays import Floats
from gridsim.core.model import OutputArrays, Setup, State, StateVariable, TimeStep
from gridsim.core.table_spec import TableSpec
from gridsim.models.cohorts import CohortModel, grow_older
from gridsim.models.continuous import TINY, rate_factors, zone_factors
from gridsim.models.size_based import kernel
from gridsim.models.size_based.community import read_community
from gridsim.models.size_based.settings import AGE_GROUPS, FERTILITY, SPECIES, SizeBasedSettings

STEPS = 192
"""Midpoint steps in a year."""

_BY_AGE = ("group", "age_group")


class SizeBased(CohortModel):
    title = "Size-based multispecies model (Andersen and Ursin)"
    Settings = SizeBasedSettings
    tables: ClassVar[Mapping[str, TableSpec]] = {
        "species": SPECIES,
        "age_groups": AGE_GROUPS,
        "zones": FERTILITY,
    }
    forcings: ClassVar[Mapping[str, str]] = {
        "temperature": "Its anomaly scales intake and metabolism by a Q10; its value shapes habitat, "
        "for animals that live at the surface.",
        "bottom_temperature": "The same for animals that live at the bottom.",
        "current_u": "Carries the age groups that have a `drift`.",
        "current_v": "Carries the age groups that have a `drift`.",
    }
    state_variables = (
        StateVariable("numbers", "1e6 km-2", "animals", ("cohort",), moves=True),
        StateVariable("biomass", "t km-2", "their biomass", ("cohort",), moves=True),
    )
    outputs = (
        standard.BIOMASS,
        standard.CATCH,
        standard.CONSUMED,
        replace(standard.RECRUITS, description="eggs that hatch", total_units="1"),
        standard.average("feeding_level", "1", "intake over its greatest value", ("group",), "biomass"),
        replace(standard.NUMBERS_AT_AGE, dims=_BY_AGE),
        standard.average("weight_at_age", "g", "mean weight by age group", _BY_AGE, "numbers_at_age"),
        replace(standard.F_AT_AGE, dims=_BY_AGE),
        standard.PREDATION,
    )
    steps_per_year = 12

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings: SizeBasedSettings = setup.settings
        self.settings = settings
        self.community = community = read_community(settings, setup.notes)
        self._species = community.cohorts["species"].astype(int)
        self._ages = community.cohorts["age_group"].astype(int)
        self.axes = {
            "group": community.names, "predator": community.names, "prey": community.names,
            "age_group": list(range(self._ages.max() + 1)),
            "cohort": [f"{name}/{age}" for name, age in zip(self.layers, self._ages, strict=True)],
        }  # fmt: skip
        self._fertility = zone_factors(settings.zones, FERTILITY, setup)

    @cached_property
    def _traits(self) -> np.ndarray:
        settings, traits = self.settings, np.zeros(len(self._species), kernel.TRAITS)
        traits["species"], traits["at_bottom"] = self._species, self.habitat.level
        for name in ("consumption", "metabolism"):
            traits[name] = np.nan_to_num(self.community.species[name])[self._species]
        for name in ("natural_mortality", "fishing_mortality"):
            traits[name] = self.community.cohorts[name]
        for name in ("assimilation", "sharpness", "feeding_q10", "metabolism_q10"):
            traits[name] = getattr(settings, name)
        traits["half_saturation"] = settings.half_saturation / (settings.reference_area * 1e6)
        traits["preferred"] = math.log(settings.preferred_ratio)
        return traits

    @property
    def layers(self) -> tuple[str, ...]:
        return tuple(self.community.names[species] for species in self._species)

    def honours(self, process: str, group: str) -> bool:
        """A resource does not grow; its recruitment is its renewal."""
        still = process == "growth" and self.community.is_resource(self.groups.index(group))
        return not still and super().honours(process, group)

    @property
    def layer_ages(self) -> list[float]:
        return list(self._ages / self.settings.periods)

    def initial_state(self) -> State:
        """The tabled state. Where animals move, they are laid out by their habitat, and resources by zone."""
        cohorts = self.community.cohorts
        moves = self.domain.grid is not None and self.setup.moves
        resource = ~np.isnan(self.community.species["renewal"][self._species, None])
        spread = np.where(resource, self._fertility, self.habitat.preference if moves else 1.0)
        numbers = cohorts["numbers"][:, None] * spread
        return {"numbers": numbers, "biomass": numbers * np.nan_to_num(cohorts["weight"])[:, None]}

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        factors = time_step.factors
        self.advance(
            state, time_step.length, time_step.effort[0], time_step.temperature_anomaly, out, factors
        )
        period, within = divmod((time_step.step + 1) * self.settings.periods, self.steps_per_year)
        if within == 0:
            self.end_period(state, period, out, factors.get("recruitment"))

    def advance(
        self,
        state: State,
        years: float,
        effort: Floats,
        warming: Floats | None,
        out: OutputArrays,
        factors: Mapping[str, Floats] | None = None,
    ) -> None:
        """Advance the state within a period. `warming` is (2, cell), at the surface and the bottom."""
        cells, groups = self.domain.size, len(self.groups)
        sums = np.zeros((len(kernel.SUMS), len(self._traits), cells))
        eaten = np.zeros((groups, groups, cells))
        felt = np.zeros((2, cells)) if warming is None else np.array(warming, float)
        effort, on_rates = np.array(effort, float), rate_factors(factors or {}, len(self._traits))
        arrays = kernel.Cells(state["numbers"], state["biomass"], effort, felt, on_rates, sums, eaten)
        kernel.integrate(arrays, self._traits, years, round(STEPS * years) * self.settings.refinement)
        biomass, numbers, fed, grown, caught, died = sums
        out["biomass"] += self._by_species(biomass / years)
        out["feeding_level"] += self._by_species(fed / years)
        for name, values in (("growth", grown), ("catch", caught), ("died", died)):
            out[name] += self._by_species(values)
        out["consumed"][:] += eaten.sum(axis=0)
        out["predation"][:] += (eaten * self.domain.area).sum(axis=2)
        out["numbers_at_age"][self._species, self._ages] += numbers * (1e6 / years)
        out["weight_at_age"][self._species, self._ages] += biomass * (1e6 / years)
        fishing = self._traits["fishing_mortality"][:, None] * effort * on_rates[2]
        out["fishing_mortality_at_age"][self._species, self._ages] += fishing * numbers * (1e6 / years)

    def end_period(
        self, state: State, period: int, out: OutputArrays, recruitment: Floats | None = None
    ) -> None:
        """Renew the resources; spawn (equation 11), and move every animal up one age group.

        `recruitment` (cohort, cell) has the factors on renewal and hatching, in each first age group's row.
        """
        table, cohorts = self.community.species, self.community.cohorts
        for species, ladder in enumerate(self.community.ladders):
            numbers, biomass = state["numbers"][ladder], state["biomass"][ladder]
            factor = 1.0 if recruitment is None else recruitment[ladder.start]
            if self.community.is_resource(species):
                numbers[0] = table["renewal"][species] * self._fertility * factor
                renewed = numbers[0] * cohorts["weight"][ladder.start]
                out["inflow"][species] += np.maximum(renewed - biomass[0], 0)
                out["outflow"][species] += np.maximum(biomass[0] - renewed, 0)
                biomass[0] = renewed
                continue
            interval = self.settings.periods // table["spawnings"][species]
            spawns = (period - table["spawning_period"][species]) % interval == 0
            spent = biomass * (spawns * self.settings.spawned_share * cohorts["mature"][ladder, None])
            biomass -= spent
            egg, most = table["egg_weight"][species], table["max_hatched"][species]
            eggs = spent.sum(axis=0) / egg
            hatched = eggs * most / (eggs + most + TINY) * factor
            grow_older(numbers, hatched, plus_group=True)
            grow_older(biomass, hatched * egg, plus_group=True)
            out["growth"][species] += hatched * egg - spent.sum(axis=0)
            out["recruits"][species] += hatched * 1e6

    def _by_species(self, by_cohort: Floats) -> Floats:
        return np.stack([by_cohort[ladder].sum(axis=0) for ladder in self.community.ladders])

    def biomass(self, state: State) -> Floats:
        return self._by_species(state["biomass"])

    def spawning_biomass(self, state: State) -> Floats:
        return self._by_species(self.community.cohorts["mature"][:, None] * state["biomass"])

    def cpue(self, state: State) -> Floats:
        return (self._traits["fishing_mortality"][:, None] * state["biomass"]).sum(axis=0)[None]
