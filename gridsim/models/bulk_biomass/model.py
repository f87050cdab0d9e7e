"""The bulk-biomass model on the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csc_array

from gridsim.core.equilibrium import BalanceOptions, Equilibrium
from gridsim.core.model import Model, OutputArrays, Setup, State, StateVariable, TimeStep
from gridsim.core.vocabulary import BIOMASS, CATCH, CONSUMED, PREDATION, Output
from gridsim.models.bulk_biomass.calibration import (
    TOLERANCE,
    TOLERANCE_WITH_MOVEMENT,
    calibrate,
    mean_multipliers,
)
from gridsim.models.bulk_biomass.dynamics import REGIONAL_TERMS, Conditions, Dynamics, state_names
from gridsim.models.bulk_biomass.report import report_equilibrium, required_equilibrium
from gridsim.models.bulk_biomass.settings import TABLES, Settings
from gridsim.models.bulk_biomass.web import read_web

APEX_CONSUMPTION = Output(
    "apex_consumption", "t km-2", "food eaten by mammals and birds", "amount", ("apex",)
)


class BulkBiomass(Model):
    title = "Bulk biomass"
    Settings = Settings
    tables = TABLES
    forcings: ClassVar = {
        "temperature": "Its anomaly scales growth and rations; its value limits habitat.",
        "bottom_temperature": "The same, for groups that live at the bottom.",
    }
    processes = ("growth", "mortality", "recruitment", "catchability")
    regional_terms = REGIONAL_TERMS
    state_variables: Sequence[StateVariable] = (
        StateVariable("biomass", "t km-2", "biomass", moves=True),
        StateVariable("visitors", "t km-2", "the part of it that stems from visiting stocks", moves=True),
        StateVariable(
            "dormant", "t km-2", "newcomers that do not yet feed, by steps left to wait", moves=True
        ),
        StateVariable("grazed", "1", "the share eaten in the last step, for the substitution rule"),
        StateVariable("running_mean", "t km-2", "this year's mean biomass so far, for yearly control"),
        StateVariable("last_mean", "t km-2", "last year's mean biomass, for yearly control"),
    )
    outputs: Sequence[Output] = (
        BIOMASS,
        CATCH,
        CONSUMED,
        Output("food_missed", "t km-2", "food needed but not obtained", "amount"),
        APEX_CONSUMPTION,
        PREDATION,
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        assert isinstance(settings, Settings)
        self.web = web = read_web(setup, settings)
        self.steps_per_year = web.steps
        self.axes = {
            "group": web.groups,
            "predator": (*web.groups, *web.apex.names),
            "prey": (*web.groups, *web.other_food),
        } | ({"apex": web.apex.names} if web.apex.names else {})
        declared = {variable.name: variable for variable in self.state_variables}
        self.state_variables = tuple(
            replace(declared.get(name, declared["dormant"]), name=name) for name in state_names(web)
        )
        self.outputs = tuple(
            output for output in self.outputs if web.apex.names or output is not APEX_CONSUMPTION
        )

    @cached_property
    def _balanced(self) -> tuple[Dynamics, State, dict[str, Any]]:
        """The web on the domain's cells once it is balanced, its first state, and what was found."""
        web, domain, preference = self.web, self.domain, self._spreading
        zone_reference, january = web.reference, np.ones_like(web.reference)
        if web.settings.equilibration == "biomass":
            zone_reference, january = required_equilibrium(web, self.setup)
        if web.settings.grid_keeps == "catch":
            nominal, true = zone_reference @ domain.nominal_area, zone_reference @ domain.zone_area
            scale = np.divide(nominal, true, out=np.ones_like(true), where=true > 0)
            web = web.with_fishing(web.fishing * scale, web.new_fishing * scale)
        visiting = [visit.group for visit in web.life_cycle.visits]
        reference = domain.spread(zone_reference, preference)
        if web.settings.exact_zones and domain.grid:
            reference = domain.tightened(reference, zone_reference)
        arriving = (
            domain.spread(web.life_cycle.arriving, preference[visiting])
            if visiting
            else np.empty((0, domain.size))
        )
        dynamics = Dynamics(
            web,
            csc_array(domain.share),
            domain.area,
            zone_reference,
            reference,
            np.ones_like(reference),
            arriving,
            web.fixed,
            web.settings.control,
            np.array(self.habitat.level),
        )
        if web.settings.equilibration != "growth":
            return dynamics, dynamics.state_from(reference * domain.on_cells(january)), {}
        settles = domain.grid is not None and web.settings.spread_by == "normal_year"
        calibration = calibrate(dynamics, TOLERANCE_WITH_MOVEMENT if settles else TOLERANCE)
        shares = ~calibration.settled @ domain.area / domain.area.sum()
        if drifting := [f"{web.groups[g]} in {100 * shares[g]:.3g}%" for g in np.flatnonzero(shares)]:
            self.setup.notes.add(
                f"No growth multiplier holds the given biomass of {', '.join(drifting)} of the area, so it "
                "will drift there even in an unforced run."
            )
        means = mean_multipliers(calibration, reference, domain.area)
        found = {"growth_multipliers": dict(zip(web.groups, means.round(4).tolist(), strict=True))}
        return replace(dynamics, multiplier=calibration.multiplier), calibration.state, found

    @property
    def _spreading(self) -> np.ndarray:
        return (
            self.habitat.typical if self.web.settings.spread_by == "normal_year" else self.habitat.preference
        )

    @property
    def dynamics(self) -> Dynamics:
        return self._balanced[0]

    def home(self) -> np.ndarray:
        """Where each group gathers: as its reference biomass lies or, lacking one, by depth."""
        reference = self.dynamics.reference
        if self.web.settings.spread_by == "normal_year":  # each step applies the season and temperature anew
            reference = reference * self.habitat.preference / self.habitat.typical
        anchored = reference.any(axis=1, keepdims=True)
        return reference if anchored.all() else np.where(anchored, reference, self.habitat.preference)

    def initial_state(self) -> State:
        return self._balanced[1]

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        if time_step.spin_up:
            conditions = Conditions(factors=time_step.factors)
        else:
            conditions = Conditions(time_step.effort, time_step.temperature_anomaly, time_step.factors)
        self.dynamics.step(state, time_step.step, out, conditions)

    def honours(self, process: str, group: str) -> bool:
        """A fixed group's biomass is prescribed, and only a group that a stage feeds has recruits."""
        index = self.groups.index(group)
        if process == "recruitment":
            return index in self.web.life_cycle.recruited
        return process == "catchability" or (process in self.processes and not self.web.fixed[index])

    def cpue(self, state: State) -> np.ndarray:
        return np.einsum("g,gc->c", self.dynamics.web.changed_fishing.sum(axis=0), state["biomass"])[None]

    @property
    def predator_classes(self) -> Mapping[str, str]:
        return dict(zip(self.web.apex.names, self.web.apex.classes, strict=True))

    def findings(self) -> Mapping[str, Any]:
        return self._balanced[2]

    def equilibrium(self, options: BalanceOptions) -> Equilibrium:
        return report_equilibrium(self.web, self.setup, options)
