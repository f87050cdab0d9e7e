"""An Ecopath food web that follows Ecosim's dynamics in every cell."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar, cast

import numpy as np

from gridsim.core import vocabulary as standard
from gridsim.core.arrays import Floats, Ints, for_kernel
from gridsim.core.equilibrium import BalanceOptions, Equilibrium
from gridsim.core.errors import InputError, Notes
from gridsim.core.model import TEMPERATURES, Model, OutputArrays, Setup, State, StateVariable, TimeStep
from gridsim.core.parameters import ParameterSet
from gridsim.core.vocabulary import BIOMASS, CATCH, CONSUMED, DIED, GROWTH, INFLOW, OUTFLOW, PREDATION, Output
from gridsim.models.foraging_arena import ageing, baseline, diagnosis, ecospace, kernel, layout, parameters
from gridsim.models.foraging_arena.arenas import Arenas, build_arenas
from gridsim.models.foraging_arena.balance import Balance, solve
from gridsim.models.foraging_arena.drivers import Drivers
from gridsim.models.foraging_arena.factors import Factors
from gridsim.models.foraging_arena.fishery import Fishery
from gridsim.models.foraging_arena.layout import ABSENT
from gridsim.models.foraging_arena.settings import (
    FISHING_MORTALITY,
    NUTRIENTS,
    PRODUCER,
    TABLES,
    ArenaSettings,
)
from gridsim.models.foraging_arena.stanzas import Species, read_stanzas
from gridsim.models.foraging_arena.traits import read_traits
from gridsim.models.foraging_arena.web import ReadTable, note_unmarked_stanzas, read_web
from gridsim.models.q10 import q10_factors

PRODUCTION = "primary_production"

FLEET_CATCH = Output("fleet_catch", "t km-2", "each fleet's landings and discards", "amount", ("fleet",))
FORAGING_TIME = StateVariable("foraging_time", "1", "foraging time, over that in the balanced web")

_SIGNS = np.array([1.0, 1, -1, -1, -1])
"""Of the kernel's first totals, in a group's change."""
_LEAST_CAPACITY = 1e-6
_LEAP = 4
_SLOW_TURNOVER = 2000
"""Per year. Faster groups force many short steps."""


def read_balance(settings: ArenaSettings, read: ReadTable, notes: Notes) -> tuple[Balance, list[Species]]:
    """Read and solve a web, and note what is doubtful in it."""
    web = read_web(settings.groups, settings.diet, read, notes, as_in_ewe=settings.convention == "ewe")
    species: list[Species] = []
    if settings.stanza_groups and settings.stanzas:
        web, species = read_stanzas(
            web, settings.stanza_groups, settings.stanzas, read, notes, settings.equations != "rpath"
        )
    note_unmarked_stanzas(web, notes)
    balance = solve(web)
    for text in [diagnosis.unbalanced(balance)] if diagnosis.faults(balance) else diagnosis.cautions(balance):
        notes.add(text)
    return balance, species


class ForagingArena(Model):
    title = "Ecopath with Ecosim: a balanced food web with foraging arenas"
    Settings = ArenaSettings
    tables: ClassVar = TABLES
    forcings: ClassVar = {
        "temperature": "Its anomaly scales feeding and other mortality by a Q10; its value limits habitat.",
        "bottom_temperature": "The same, for groups that live at the bottom.",
        PRODUCTION: "Scales the growth of producers, relative to its normal mean over the region.",
        "current_u": "Carries groups that drift.",
        "current_v": "Carries groups that drift.",
    }
    processes = ("growth", "mortality", "recruitment", "habitat", "catchability")
    regional_keys = ("drivers", "production_anomaly")
    outputs = (BIOMASS, CATCH, CONSUMED, standard.LANDINGS, standard.DISCARDS, FLEET_CATCH, PREDATION)
    regional_terms = (GROWTH, INFLOW, DIED, OUTFLOW)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.settings = cast(ArenaSettings, setup.settings)
        self.balance, self.species = read_balance(self.settings, setup.read_table, setup.notes)
        self.web = self.balance.web
        self._as_in_ecospace = self.settings.equations == "ecospace"
        given = self.settings.relative_production
        self._richness = setup.read_map(given) if given else np.ones(self.domain.size)
        self.traits = read_traits(setup, self.web)
        self._drivers = Drivers(setup, self.web)
        self._factors = Factors(setup, self.balance, self.traits, self._drivers)
        self._fishery = Fishery(self.web, self.balance.biomass, self._drivers)
        self.fleets = self._fishery.fleets
        groups = tuple(name.lower() for name in self.web.names)
        self.axes = {"group": groups, "predator": groups, "prey": groups}
        if self.traits.foraging_adjustment.any():
            self.state_variables = (*self.state_variables, FORAGING_TIME)
        if self.species:
            self.state_variables = (*self.state_variables, *ageing.VARIABLES)
            self.axes = {**self.axes, ageing.AGE: range(sum(len(one.at_age[0]) for one in self.species))}
        self._calibration, self._spun_up = None, False
        if self.settings.hold_biomass:
            self._calibration = baseline.Calibration(self.balance, self.domain.area)
            self.state_variables = (*self.state_variables, baseline.CALIBRATION)
            self.axes = {**self.axes, baseline.CALIBRATION.dims[0]: baseline.RATES}

        turnover = self.balance.turnover
        self._speed = np.ones(len(groups))
        if limit := self.settings.max_turnover:
            self._speed = limit / np.fmax(turnover * ~self.web.in_stanza, limit)
        elif len(fast := np.flatnonzero(turnover > _SLOW_TURNOVER)) and not self.traits.monthly_steps:
            setup.notes.add(
                f"A turnover above {_SLOW_TURNOVER} a year slows the run: "
                f"{', '.join(groups[at] for at in fast)}. Set model.max_turnover = 100 to speed it up."
            )
        if (self.traits.q10 == 1).all() and not setup.changed_forcing.isdisjoint(TEMPERATURES):
            setup.notes.add(
                "Every Q10 is 1, so temperature acts only through habitats and responses. To let it change "
                "feeding and other mortality, set model.q10, or q10 by group in the table of traits."
            )
        self._slowed = bool((self._speed < 1).any()) or "biomass" in self._drivers.series
        self._slowed |= self.traits.monthly_steps

    def honours(self, process: str, group: str) -> bool:
        at = self.groups.index(group)
        needs = {"recruitment": self.web.in_stanza, "catchability": self._fishery.fished}
        return process in self.processes and bool(needs.get(process, self.web.living)[at].any())

    def equilibrium(self, options: BalanceOptions) -> Equilibrium:
        if options != BalanceOptions():
            remedy = "Leave out --method and --hold; to keep a biomass, give it in the table and empty the EE"
            raise InputError("an Ecopath web is solved directly for its empty cells", remedy)
        return diagnosis.equilibrium(self.balance)

    @cached_property
    def _habitat_scale(self) -> Floats:
        return 1 / np.average(self.habitat.normal, axis=1, weights=self.domain.area)[:, None]

    def _as_capacity(self, weights: Floats) -> Floats:
        return np.maximum(weights * self._habitat_scale, _LEAST_CAPACITY)

    @cached_property
    def _normal_capacity(self) -> Floats:
        return self._as_capacity(self.habitat.normal)

    def _months(self) -> list[tuple[float, float]]:
        year = self.setup.years.start
        return [(year + month / 12, year + (month + 1) / 12) for month in range(12)]

    @cached_property
    def _normal_production(self) -> tuple[Floats, float]:
        """Primary production (cell,) over a normal year, and its mean over the region."""
        if (field := self.setup.forcing.get(PRODUCTION)) is None:
            return np.ones(self.domain.size), 1
        normal = np.maximum(np.mean([field.normal(*month) for month in self._months()], axis=0), 0)
        if not normal.any():
            cause = "primary production is nowhere above 0 in normal conditions"
            raise self.setup.error(f"forcing.{PRODUCTION}", cause, "Give production, not its anomaly")
        return normal, float(np.average(normal, weights=self.domain.area))

    @cached_property
    def _arenas(self) -> Arenas:
        balance = self.balance
        if balance.unsolved.any() or (balance.overused.any() and not self.settings.allow_unbalanced):
            remedy = "Correct the tables until `gridsim balance` passes"
            remedy += "" if balance.unsolved.any() else ", or set model.allow_unbalanced = true"
            raise InputError(diagnosis.unbalanced(balance), remedy, self.settings.groups.file)
        normal, mean = self._normal_production
        refit = None
        if self._as_in_ecospace:
            refit = partial(ecospace.refit, self._best_capacity, self.settings.widen_arenas)
        web = build_arenas(
            balance, self.traits, self._fishery.fished, self._factors.links, self._normal_capacity,
            normal / mean, self.domain.area, self.setup.notes, refit,
        )  # fmt: skip
        # Ecospace's shortest foraging time is a limit, which `step` applies.
        return web._replace(shortest_foraging=0.0) if self._as_in_ecospace else web

    @cached_property
    def _best_capacity(self) -> Floats:
        return self._normal_capacity.max(axis=1)

    @cached_property
    def _ages(self) -> ageing.AgeStructure:
        return ageing.AgeStructure(self.species, self.balance, self.domain.area)

    def initial_state(self) -> State:
        state = {"biomass": self._arenas.groups["base"][:, None] * self._normal_capacity}
        if FORAGING_TIME in self.state_variables:
            state[FORAGING_TIME.name] = np.ones_like(state["biomass"])
        state |= self._calibration.initial_state() if self._calibration else {}
        return state | (self._ages.initial_state() if self.species else {})

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        web, fishery, area, biomass = self._arenas, self._fishery, self.domain.area, state["biomass"]
        self._review_start(state, time_step)
        speed, added = self._force_biomass(biomass, time_step)
        catchability = time_step.factors.get("catchability")
        factor = partial(self._factors.of_groups, time_step, biomass)
        growth, mortality = factor("production", "growth"), factor("other_mortality", "mortality")
        if self._calibration:
            held = state[baseline.CALIBRATION.name][:, :, None] * np.ones(len(area))
            growth = held[0] * growth if len(growth) else held[0]
            mortality = held[1] * mortality if len(mortality) else held[1]
        capacity, hiding, slowed = self._steady_room if self.habitat.steady else self._room(time_step)
        if len(slowed):
            growth = growth * slowed if len(growth) else slowed
        search, exchange = self._factors.of_arenas(web, time_step, biomass)
        recruitment = factor("recruitment", "recruitment") if self.species else ABSENT
        now = layout.Conditions(
            capacity=capacity,
            q10_factor=self._q10_factor(time_step),
            growth=growth,
            mortality=mortality,
            detritus_import=factor("detritus_import"),
            foraging_time=state.get(FORAGING_TIME.name, ABSENT),
            demand=self._ages.demand(state) if self.species else ABSENT,
            hiding=hiding,
            search=search,
            exchange=exchange,
            nutrients=self._nutrients(time_step),
            productivity=self._productivity(time_step) * self._drivers.production_anomaly(time_step),
            effort=for_kernel(time_step.effort),
            catchability=ABSENT
            if catchability is None
            else for_kernel(catchability[fishery.fleet, fishery.group]),
            catch=fishery.during(time_step, biomass, area),
            speed=speed,
            area=area,
        )
        maps = layout.Maps(*[out[name] for name in layout.Maps._fields])
        before = biomass @ area if web.monthly else None
        totals, eaten, exposed = kernel.advance(web, now, time_step.length, biomass, maps)
        self._last_catch = now.catch * exposed
        if self._as_in_ecospace:
            np.maximum(now.foraging_time, self.traits.min_foraging_time, out=now.foraging_time)
        if self._slowed:
            # What a group would have gained or lost, had it not been held back, crosses the region's edge.
            net = _SIGNS @ totals[: len(_SIGNS)]
            added = added - net + (speed * net if before is None else biomass @ area - before)
        if before is not None:
            self._warn_of_leaps(before, biomass @ area)
        calibration = self._calibration if time_step.spin_up else None
        if calibration:
            last = (time_step.year + 1, time_step.step) == (self.setup.years.start, 11)
            calibration.update(state[baseline.CALIBRATION.name], biomass, totals, time_step.step, last)
        if self.species:
            self._ages.update(state, now, recruitment, time_step.length, totals, maps.biomass)
        if calibration:
            calibration.restore(biomass)
            state |= (
                {name: one.copy() for name, one in self._ages.initial_state().items()} if self.species else {}
            )
        if self._slowed:
            totals[layout.INFLOW] += np.maximum(added, 0)
            totals[layout.OUTFLOW] -= np.minimum(added, 0)
        for term, tonnes in zip(self.regional_terms, totals, strict=False):
            np.add(out[term.name], tonnes, out=out[term.name])
        out[PREDATION.name].reshape(-1)[self._link_places] += eaten

    def _review_start(self, state: State, time_step: TimeStep) -> None:
        """Say, as a run begins, what space has done to Ecopath's biomasses, or may yet do."""
        self._spun_up |= time_step.spin_up
        if time_step.spin_up or (time_step.year, time_step.step) != (self.setup.years.start, 0):
            return
        notes = self.setup.notes
        if self._calibration and self._spun_up:
            baseline.report_factors(self.groups, state[baseline.CALIBRATION.name], notes)
        elif self._calibration:
            notes.warn("model.hold_biomass acts in the spin-up, and there is none. Set time.spin_up = 20.")
        elif self._spun_up:
            means = np.average(state["biomass"], axis=1, weights=self.domain.area)
            baseline.warn_of_gap(self.groups, means / self.balance.biomass, notes)
        elif np.ptp(self._normal_capacity, axis=1).any():
            notes.add(
                "With habitats, the biomasses drift from Ecopath's even if nothing changes. Set time.spin_up "
                "to let them settle first, and model.hold_biomass = true to keep Ecopath's."
            )

    def _warn_of_leaps(self, before: Floats, after: Floats) -> None:
        for group in np.flatnonzero((after > _LEAP * before) & (self._arenas.groups["fast"] > 0)):
            self.setup.notes.warn(
                f"The biomass of {self.groups[group]} leaps over {_LEAP}-fold in a month. Ecosim's monthly "
                'steps are too long for it; set model.steps = "adaptive" to see how much that matters.'
            )

    @cached_property
    def _link_places(self) -> Ints:
        links = self._arenas.links
        return np.ravel_multi_index((links["predator"], links["prey"]), (len(self.groups),) * 2)

    def _force_biomass(self, biomass: Floats, time_step: TimeStep) -> tuple[Floats, Floats | float]:
        """Set the groups that a series holds. Returns each group's speed, and the tonnes that were added."""
        if (wanted := self._drivers.now("biomass", time_step)) is None:
            return self._speed, 0.0
        area, held = self.domain.area, ~np.isnan(wanted)
        before = biomass @ area
        pattern = np.where(before[held, None] > 0, biomass[held], self._normal_capacity[held])
        biomass[held] = pattern * (wanted[held] * area.sum() / (pattern @ area))[:, None]
        return np.where(held, 0, self._speed), np.where(held, wanted * area.sum() - before, 0)

    def _nutrients(self, time_step: TimeStep) -> Floats:
        """A cell's nutrients leave the same share free beside its first biomass; in Ecospace, the mean's."""
        if not (free := self.settings.free_nutrients):
            return ABSENT
        driven = self._drivers.now(NUTRIENTS, time_step)
        supply = 1 if driven is None or np.isnan(driven[0]) else driven[0]
        biomass = self.balance.biomass
        held = (
            np.full(self.domain.size, biomass.sum())
            if self._as_in_ecospace
            else biomass @ self._normal_capacity
        )
        nutrients = np.outer([supply, free], held / (1 - free))
        nutrients[0] *= self._richness
        return nutrients

    def _room(self, time_step: TimeStep | None) -> tuple[Floats, Floats, Floats]:
        """In a step or in normal conditions: the capacity, `Conditions.hiding`, and factors on growth."""
        capacity = self._as_capacity(self.habitat.weights(time_step)) if time_step else self._normal_capacity
        hiding, slowed = self._factors.hiding(capacity, self._best_capacity), ABSENT
        if self._as_in_ecospace:
            producers, widen = self.web["Type"] == PRODUCER, self.settings.widen_arenas
            capacity, slowed = ecospace.for_producers(capacity, self._best_capacity, producers, widen)
        return capacity, hiding, slowed

    @cached_property
    def _steady_room(self) -> tuple[Floats, Floats, Floats]:
        return self._room(None)

    def _q10_factor(self, time_step: TimeStep) -> Floats:
        if time_step.spin_up or self.setup.changed_forcing.isdisjoint(TEMPERATURES):
            return ABSENT
        if (anomaly := time_step.temperature_anomaly) is None or not anomaly.any():
            return ABSENT
        return q10_factors(np.log(self.traits.q10), anomaly, self.habitat.level)

    def _productivity(self, time_step: TimeStep) -> Floats:
        normal, mean = self._normal_production
        if (field := time_step.forcing.get(PRODUCTION)) is None:
            return normal
        if self.settings.seasonal_production:
            return np.maximum(field.mean(time_step.start, time_step.end), 0.0, dtype=float) / mean
        return np.maximum(normal + field.anomaly(time_step.start, time_step.end), 0) / mean

    def cpue(self, state: State) -> Floats:
        """Landings per unit effort: a fleet does not seek what it discards."""
        return self._landing_rates @ state["biomass"]

    @cached_property
    def _landing_rates(self) -> Floats:
        return self.base_fishery()[0][0]

    def base_fishery(self) -> tuple[Floats, Floats]:
        return self._fishery.by_fleet(self._fishery.rates) / self.balance.biomass, self.balance.biomass

    def last_catch(self) -> Floats:
        return self._fishery.by_fleet(self._last_catch)

    def given_fishing(self, time_step: TimeStep) -> Floats | None:
        return self._drivers.now(FISHING_MORTALITY, time_step)

    def fleet_shares(self) -> Floats:
        return self._fishery.shares()

    @property
    def predator_classes(self) -> dict[str, str]:
        return self.traits.classes

    def parameter_sets(self) -> Mapping[str, Callable[[str], ParameterSet]]:
        return {
            "vulnerabilities": partial(parameters.vulnerabilities, self.balance, self.traits.vulnerability),
            "production_anomaly": partial(parameters.production_anomaly, self.setup.years),
        }

    def findings(self) -> dict[str, Any]:
        levels, _ = self.balance.trophic_levels()
        return {
            "trophic_level": {
                name: float(level) for name, level in zip(self.groups, levels, strict=True) if level > 0
            },
        }
