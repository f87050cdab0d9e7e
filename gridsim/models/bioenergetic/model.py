"""A cannibal fish stock and its plankton (the model POL of Knechtel and Bledsoe 1981)."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Habitat, OutputArrays, Setup, State, TimeStep
from gridsim.core.table_spec import TableSpec
from gridsim.io.tables import read_table
from gridsim.models.bioenergetic import kernel
from gridsim.models.bioenergetic.breeding import ACTIONS, FISH, mature
from gridsim.models.bioenergetic.constants import fish_traits, plankton_traits
from gridsim.models.bioenergetic.declarations import OUTPUTS, STATE
from gridsim.models.bioenergetic.seasons import Span, pulse_sizes, spans
from gridsim.models.bioenergetic.settings import COHORTS, DAYS, PRODUCTIVITY, BioenergeticSettings
from gridsim.models.cohorts import CohortModel
from gridsim.models.continuous import TINY, blank_outputs, rate_factors, zone_factors


class Bioenergetic(CohortModel):
    title = "Bioenergetic stock and plankton (Knechtel and Bledsoe 1981)"
    Settings = BioenergeticSettings
    tables: ClassVar[Mapping[str, TableSpec]] = {"cohorts": COHORTS, "production.zones": PRODUCTIVITY}
    forcings: ClassVar[Mapping[str, str]] = {
        "temperature": "Its anomaly scales the rates of plankton, and of fish that live at the "
        "surface, by a Q10. Its value shapes those fish's habitat.",
        "bottom_temperature": "The same for fish that live at the bottom.",
        "primary_production": "Replaces the seasonal production and its factors by zone.",
        "current_u": "Carries the ages that have a `drift`.",
        "current_v": "Carries the ages that have a `drift`.",
    }
    state_variables = STATE
    outputs = OUTPUTS
    steps_per_year = 24

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings: BioenergeticSettings = setup.settings
        self.settings = settings
        self.cohorts = self._read_cohorts()
        """The columns of the cohort table, by age."""
        ages = range(len(self.cohorts["age"]))
        self._check(len(ages))
        groups = (settings.name, *(group.name for group in settings.plankton))
        self.axes = {
            "group": groups, "predator": groups, "prey": groups,
            "stock": groups[:1], "plankton": groups[1:], "age": list(ages),
        }  # fmt: skip
        self._productivity = zone_factors(settings.production.zones, PRODUCTIVITY, setup)
        if "primary_production" in setup.forcing and (self._productivity != 1).any():
            setup.notes.add("Primary production is forced, so `model.production.zones` is not applied.")
        self._spans: dict[tuple[float, float], list[Span]] = {}

    def set_habitat(self, habitat: Habitat) -> None:
        super().set_habitat(habitat)
        settings, setup = self.settings, self.setup
        self._traits = fish_traits(settings, self.cohorts, habitat.level)
        slowest = min(self._traits[0]["linear_length_growth"], self._traits[0]["linear_weight_growth"])
        if settings.constrained.ages and slowest <= 0:
            cause = "at this age the curve gives no more than the length or weight at hatching"
            raise setup.error("model.constrained.linear_until", cause, "Give a later age")

    def _read_cohorts(self) -> dict[str, Floats]:
        table = read_table(self.settings.cohorts, COHORTS, self.setup.notes)
        if missing := set(range(max(len(table), 2))) - set(table["age"]):
            raise InputError(
                f"there is no row for age {min(missing)}", "Give every age from 0 up", table.file
            )
        return {name: column[np.argsort(table["age"])] for name, column in table.values.items()}

    def _check(self, ages: int) -> None:
        """Refuse settings that disagree with each other or with the cohort table."""
        settings, error = self.settings, self.setup.error
        remedy = f"The cohort table has ages 0 to {ages - 1}"
        if not 0 <= settings.stock_ages[0] <= settings.stock_ages[1] < ages:
            raise error("model.stock_ages", "these are not a first and a last age of the fish", remedy)
        if settings.recruit_age >= ages:
            raise error("model.recruit_age", "the fish never reach this age", remedy)
        names = [settings.name]
        for key, group in zip(("phytoplankton", "grazers", "omnivores"), settings.plankton, strict=True):
            if group.name in names:
                raise error(f"model.{key}.name", f"two groups are named '{group.name}'", "Rename one")
            names.append(group.name)
        for season, size in pulse_sizes(settings.production).items():
            if size < -1e-9:
                cause = "it is less than the background and the summer's plateau alone would produce"
                least = getattr(settings.production, season) - size
                remedy = f"Give at least {least:.4g} g C/m², or scale all with model.production.multiplier"
                raise error(f"model.production.{season}", cause, remedy)
        breeding = settings.breeding
        if breeding.first_feeding >= DAYS:
            raise error("model.breeding.first_feeding", "it is not within the year", "Give an earlier day")
        if breeding.spawning < settings.initial_day <= breeding.hatching:
            cause = "it falls between spawning and hatching, and the starting state has no eggs"
            raise error("model.initial_day", cause, "Choose another day")
        if settings.first_year.storing_start < breeding.hatching:
            raise error("model.first_year.storing_start", "it is before the eggs hatch", "Give a later day")

    @property
    def layers(self) -> tuple[str, ...]:
        return (self.settings.name,) * len(self.axes["age"])

    def honours(self, process: str, group: str) -> bool:
        return group == self.settings.name and super().honours(process, group)

    @property
    def reference_fishing_mortality(self) -> float | None:
        fishery = self.settings.fishery
        return fishery.mortality * (((fishery.closes - fishery.opens) % DAYS or DAYS) / DAYS) or None

    def tabled_state(self) -> State:
        """The starting state on `initial_day`. Where fish move, each age is laid out by its habitat."""
        shapes = {one.name: [len(self.axes[dim]) for dim in one.dims] for one in self.state_variables}
        state = {name: np.zeros((*shape, self.domain.size)) for name, shape in shapes.items()}
        moves = self.domain.grid is not None and self.setup.moves
        state["numbers"][:] = (
            self.cohorts["numbers"][:, None] / 1e6 * (self.habitat.preference if moves else 1)
        )
        state["biomass"][:] = state["numbers"] * self.cohorts["weight"][:, None]
        state["length_sum"][:] = state["numbers"] * self.cohorts["length"][:, None]
        state["plankton"][:] = [[group.initial] for group in self.settings.plankton]
        state["least_zooplankton"][:] = state["plankton"][1:].sum(axis=0)
        mature(self.settings, state, {})
        return state

    def initial_state(self) -> State:
        """The tabled state, run on to the new year with normal forcing and fishing."""
        state, out = self.tabled_state(), blank_outputs(self)
        year, field = self.setup.years.start - 1, self.setup.forcing.get("primary_production")
        for step in range(self.steps_per_year):
            start, end = step / self.steps_per_year, (step + 1) / self.steps_per_year
            if end * DAYS > self.settings.initial_day:
                inputs = self.inputs(production=field.normal(year + start, year + end) if field else None)
                self.advance(state, max(start * DAYS, self.settings.initial_day), end * DAYS, inputs, out)
        return state

    def inputs(
        self, effort: Floats | float = 1, production: Floats | None = None, warming: Floats | None = None
    ) -> Floats:
        """The kernel's `CELL_INPUTS`. `production` is in g C/m² a day, `warming` (2, cell) in °C."""
        inputs = np.zeros((len(kernel.CELL_INPUTS), self.domain.size))
        inputs[0] = effort
        if production is None:
            inputs[1] = self._productivity * self.settings.production.multiplier
        else:
            inputs[2] = np.maximum(production, 0) * DAYS * self.settings.production.multiplier
        if warming is not None:
            inputs[3:] = warming
        return inputs

    def _check_warming(self, anomaly: Floats | None) -> None:
        limit, area = self.settings.q10_limit, self.domain.area
        if limit is None or anomaly is None or not anomaly.any():
            return
        if np.abs(anomaly @ area).max() > limit * area.sum() * (1 + 1e-9) and self.settings.has_q10:
            self.setup.notes.warn(
                f"The temperature is more than {limit:g} °C from normal, outside the range for which this "
                "stock's rates were set. They are extrapolated by assumed Q10s, under which warming raises "
                "the need for food but not primary production. Consider a response in their place."
            )

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        self._check_warming(time_step.temperature_anomaly)
        inputs = self.inputs(
            time_step.effort[0], time_step.value("primary_production"), time_step.temperature_anomaly
        )
        start, end = time_step.step / self.steps_per_year, (time_step.step + 1) / self.steps_per_year
        self.advance(state, start * DAYS, end * DAYS, inputs, out, time_step.factors)

    def advance(
        self,
        state: State,
        first_day: float,
        last_day: float,
        inputs: Floats,
        out: OutputArrays,
        factors: Mapping[str, Floats] | None = None,
    ) -> None:
        """Advance the state between two days of a year. Levels are added as their means over that time."""
        if (first_day, last_day) not in self._spans:
            self._spans[first_day, last_day] = list(spans(self.settings, first_day, last_day))
        fish, pools, forgone = self._work
        fish.fill(0)
        pools.fill(0)
        closed = inputs.copy()
        closed[0] = 0
        factors = factors or {}
        on_rates = rate_factors(factors, len(self._traits))
        for span in self._spans[first_day, last_day]:
            if span.event == "hatching" and "recruitment" in factors:
                state["eggs"] *= factors["recruitment"][0]
            if span.event in ACTIONS:
                ACTIONS[span.event](self.settings, state, out)
            np.multiply(state["mature"], self.settings.breeding.fasting * span.fasting, out=forgone)
            if span.yolk:
                forgone[0] = 1
            cells = kernel.Cells(
                **{name: state[name] for name in kernel.Cells._fields if name in state},
                forgone=forgone,
                inputs=inputs if span.fishing else closed,
                factors=on_rates,
                fish_sums=fish,
                pool_sums=pools,
            )
            kernel.integrate(cells, self._traits, self._plankton_traits, span)
        self._enter(out, fish, pools, (last_day - first_day) / DAYS)

    def _enter(self, out: OutputArrays, fish_sums: Floats, pool_sums: Floats, years: float) -> None:
        by_age = dict(zip(kernel.FISH_SUMS, fish_sums, strict=True))
        fish = dict(zip(kernel.FISH_SUMS, fish_sums.sum(axis=1), strict=True))
        pools = dict(zip(kernel.PLANKTON_SUMS, pool_sums, strict=True))
        grazed, browsed, hunted = pools["eaten_by_plankton"]
        stock = slice(self.settings.stock_ages[0], self.settings.stock_ages[1] + 1)
        entries: Sequence[tuple[str, int | slice, Floats]] = [
            ("biomass", FISH, fish["sum_biomass"] / years),
            ("growth", FISH, fish["grown"]),
            ("inflow", FISH, fish["joined"]),
            ("consumed", FISH, fish["eaten"]),
            ("catch", FISH, fish["caught"]),
            ("died", FISH, fish["died"]),
            ("biomass", slice(1, 4), pools["sum_biomass"] / years),
            ("growth", slice(1, 4), pools["grown"]),
            ("died", slice(1, 4), pools["died"]),
            ("consumed", slice(1, 4), pools["eaten_by_fish"]),
            ("consumed", 1, grazed + browsed),
            ("consumed", 2, hunted),
            ("stock_biomass", 0, by_age["sum_biomass"][stock].sum(axis=0) / years),
            ("condition", 0, by_age["sum_condition"][stock].sum(axis=0) / years),
            ("cannibalism", 0, fish["eaten"]),
            ("starvation", 0, fish["starved"]),
            ("numbers", 0, fish["sum_numbers"] * (1e6 / years)),
            ("biomass_at_age", 0, by_age["sum_biomass"] / years),
            ("numbers_at_age", 0, by_age["sum_numbers"] * (1e6 / years)),
            ("length_at_age", 0, by_age["sum_length"] * (1e6 / years)),
            ("fishing_mortality_at_age", 0, by_age["caught"] / years),
        ]
        for name, place, values in entries:
            out[name][place] += values
        meals = np.vstack([fish["eaten"], pools["eaten_by_fish"], grazed, browsed, hunted])
        predators, prey = [0, 0, 0, 0, 2, 3, 3], [0, 1, 2, 3, 1, 1, 2]
        out["predation"][predators, prey] += (meals * self.domain.area).sum(axis=1)

    def biomass(self, state: State) -> Floats:
        return np.vstack([state["biomass"].sum(axis=0), state["plankton"]])

    def spawning_biomass(self, state: State) -> Floats:
        """The fish of both sexes that are mature at their present length."""
        ripe = state | {name: np.empty_like(state[name]) for name in ("mature", "mature_females")}
        mature(self.settings, ripe, {})
        return np.vstack([(ripe["mature"] * state["biomass"]).sum(axis=0), np.zeros_like(state["plankton"])])

    def cpue(self, state: State) -> Floats:
        fishery = self.settings.fishery
        excess = state["length_sum"] / (state["numbers"] + TINY) - fishery.selection_length
        selected = (1 + np.tanh(excess * fishery.selection_steepness / 2)) / 2
        return (self.cohorts["fishing_factor"][:, None] * selected * state["biomass"]).sum(axis=0)[None]

    @cached_property
    def _plankton_traits(self) -> np.ndarray:
        return plankton_traits(self.settings)

    @cached_property
    def _work(self) -> tuple[Floats, Floats, Floats]:
        ages, cells = len(self._traits), self.domain.size
        return (
            np.zeros((len(kernel.FISH_SUMS), ages, cells)),
            np.zeros((len(kernel.PLANKTON_SUMS), 3, cells)),
            np.zeros((ages, cells)),
        )
