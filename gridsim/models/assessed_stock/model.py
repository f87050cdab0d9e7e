"""The step of an assessed stock: recruitment, spawning, the Baranov catch, growth and ageing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from typing import Any, ClassVar

import numpy as np

from gridsim.compiled import lanes
from gridsim.core.arrays import Floats, for_kernel
from gridsim.core.model import CURRENTS, OutputArrays, Setup, State, TimeStep
from gridsim.core.per_recruit import Forecast
from gridsim.core.settings import RESET
from gridsim.core.table_spec import TableSpec
from gridsim.core.vocabulary import Output
from gridsim.models.assessed_stock import kernel
from gridsim.models.assessed_stock.biology import AtAge, Biology
from gridsim.models.assessed_stock.files import completed, fishing_mortality
from gridsim.models.assessed_stock.kernel import StepAtAge
from gridsim.models.assessed_stock.larvae import Larvae
from gridsim.models.assessed_stock.outputs import LARVAE, OUTPUTS, STATE
from gridsim.models.assessed_stock.recruitment import Recruitment
from gridsim.models.assessed_stock.settings import AT_AGE, CONNECTIVITY, FISH, RECRUITS, AssessedStockSettings
from gridsim.models.cohorts import CohortModel, equilibrium_recruits, grow_older, mean_survival, stock_recruit

PLAUSIBLE_DENSITY = (1e-4, 1e3)
"""t/km². Outside this, the stock's units are probably wrong."""

_STATE, _OUTPUTS = itemgetter(*kernel.STATE), itemgetter(*kernel.OUTPUTS)
_OUTPUTS_AT_AGE, _UNWANTED = itemgetter(*kernel.OUTPUTS_AT_AGE), (np.empty((0, 0, 0)),) * 4
_NO_FACTOR = np.empty((0, 0))


class AssessedStock(CohortModel):
    """One stock on the whole map: its recruits come from all its spawners, or from those nearby."""

    title = "Assessed stock (age-structured)"
    Settings = AssessedStockSettings
    tables: ClassVar[Mapping[str, TableSpec]] = {
        "at_age": AT_AGE,
        "recruitment.series": RECRUITS,
        "recruitment.connectivity": CONNECTIVITY,
    }
    regional_keys = ("recruitment.connectivity",)
    state_variables = STATE
    outputs: Sequence[Output] = (*OUTPUTS, LARVAE)
    optional_outputs = kernel.OUTPUTS_AT_AGE

    def __init__(self, setup: Setup) -> None:
        setup = completed(setup)
        super().__init__(setup)
        settings: AssessedStockSettings = setup.settings
        self.settings, self.biology = settings, Biology(setup)
        ages, self._fishing = self.biology.ages, fishing_mortality(setup)
        self.axes = {"group": (settings.name.lower(),), "age": ages, "years_ago": range(ages.start + 1)}
        self.steps_per_year = settings.steps_per_year
        summary_age = ages.start if settings.summary_age is None else settings.summary_age
        if summary_age not in ages:
            remedy = f"Give an age from {ages[0]} to {ages[-1]}"
            raise setup.error("model.summary_age", f"the stock has no age {summary_age}", remedy)
        self._summed = slice(ages.index(summary_age), None)
        january = f"biomass of ages {summary_age}+ on 1 January"
        self.outputs = [
            replace(o, description=january) if o.name == "january_biomass" else o for o in OUTPUTS
        ]

        self._values, self._steps = lru_cache(4)(self.biology.in_year), lru_cache(2)(self._in_steps)
        self._room = lanes.work_array(kernel.Known, len(ages))
        self._given_numbers = self.biology.first_numbers()
        first = None if self._given_numbers is None else self._given_numbers[0]
        self.recruitment = Recruitment(setup, first, ages.start)
        self._unfished_at_age = self.biology.cohort(self.biology.reference, 0).spawning_biomass
        self.unfished_spawning_biomass = self.recruitment.unfished * float(self._unfished_at_age.sum())
        initial = settings.initial_fishing_mortality
        self._initial_fishing = self._fishing if initial is None else initial
        self._first_numbers, self._first_spawners = self._start()
        self._larvae = None
        if settings.recruitment.source == "local":
            tonnes = float(self._first_numbers @ self._values(setup.years.start).weight)
            unfished = self.recruitment.unfished * self._unfished_at_age
            self._larvae = Larvae(self, unfished, self._first_spawners, tonnes)
            zones = self.domain.zones
            self.axes = {
                **self.axes,
                "source": (*zones, "beyond the edge"),
                "destination": (*zones, "no zone"),
            }
            self.outputs = [*self.outputs, LARVAE]
            if settings.recruitment.larval_days:
                self.forcings = dict.fromkeys(CURRENTS, "Carries the larvae.")  # type: ignore[misc]
        elif settings.recruitment.larval_days or settings.recruitment.connectivity:
            setup.notes.warn('Recruits are pooled. To follow larvae, set model.recruitment.source = "local".')

    def _start(self) -> tuple[Floats, float]:
        """The region's fish (age,) on the first 1 January, and its spawning biomass in the years before."""
        values, numbers = self._values(self.setup.years.start), self._given_numbers
        cohort = self.biology.cohort(values, self._initial_fishing)
        if numbers is None:
            ratio = cohort.spawning_biomass.sum() / self._unfished_at_age.sum()
            numbers = cohort.numbers * self.recruitment.unfished * self.relative_recruits(ratio)
            if not numbers.any():
                cause = f"the stock cannot last at F = {self._initial_fishing:g}, so it cannot start there"
                remedy = "Give a lower model.initial_fishing_mortality, or model.numbers"
                raise self.setup.error("model.fishing_mortality", cause, remedy)
        density = numbers @ values.weight / self.domain.area.sum()
        if not PLAUSIBLE_DENSITY[0] < density < PLAUSIBLE_DENSITY[1]:
            self.setup.notes.warn(
                f"The stock starts at {density:.3g} t/km² over the region. Check model.number_units "
                f"({self.settings.number_units}) and model.weight_units ({self.settings.weight_units})."
            )
        total = values.natural_mortality + self._initial_fishing * values.selectivity
        spawners = numbers * np.exp(-self.settings.spawning_time * total)
        return numbers, float(spawners @ self.biology.fecundity(values))

    @property
    def reference_fishing_mortality(self) -> float | None:
        return self._fishing or None

    @property
    def estimated_years(self) -> list[int]:
        return list(self.recruitment.given)

    def initial_state(self) -> State:
        weights = self.habitat.normal
        if self.domain.grid is None or not self.setup.moves:  # fish then stay where they were recruited
            weights = weights[:1]
        numbers = self._first_numbers[:, None] * weights / (weights @ self.domain.area)[:, None]
        numbers[0] = 0  # they enter in the first step
        spawners = np.full(self.domain.size, self._first_spawners / self.domain.area.sum())
        if self._larvae:
            spawners = self._larvae.first_spawners
        return {
            "numbers": numbers,
            "biomass": numbers * self._values(self.setup.years.start).weight[:, None],
            "january_numbers": np.zeros_like(numbers),
            "january_biomass": np.zeros((1, self.domain.size)),
            "spawning_biomass": np.tile(spawners, (len(self.axes["years_ago"]), 1)),
        }

    def spawning_biomass(self, state: State, year: int | None = None) -> Floats:
        """If all spawned on 1 January. Without a year, by the reference maturity."""
        values = self.biology.reference if year is None else self._values(year)
        return (self.biology.fecundity(values) / values.weight)[None] @ state["biomass"]

    def cpue(self, state: State) -> Floats:
        return self.biology.reference.selectivity[None] @ state["biomass"]

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        if time_step.spin_up and self._given_numbers is not None:
            return  # the given fish only find their places
        settings, step, spin_up = self.settings, time_step.step, time_step.spin_up
        year = self.setup.years.start if spin_up else time_step.year
        at_age = self._steps(self._values(year), self._values(year + (not spin_up)))[step]
        level = self._initial_fishing if spin_up else self._fishing
        numbers, biomass = state["numbers"], state["biomass"]
        if step == 0:
            if self.biology.ages.start == 0:
                self._spawn(state, StepAtAge(*at_age), level, time_step)
            self._recruit(state, time_step, StepAtAge(*at_age).weight[0], out)
        kernel.advance(
            _STATE(state), at_age, float(level), np.ascontiguousarray(time_step.effort),
            self._factors(time_step), time_step.length, settings.spawning_time - step * time_step.length,
            _OUTPUTS(out), _OUTPUTS_AT_AGE(out) if "numbers" in out else _UNWANTED, self._room,
        )  # fmt: skip
        if step == self.steps_per_year - 1:
            grow_older(numbers, plus_group=settings.plus_group)
            out["died"][0] += grow_older(biomass, plus_group=settings.plus_group)
            grow_older(state["spawning_biomass"], state["spawning_biomass"][0])

    def _in_steps(self, now: AtAge, following: AtAge) -> Floats:
        """(step, field of `StepAtAge`, age). Weight follows a straight line to the cohort's next January."""
        gain = np.append(following.weight[1:], following.weight[-1]) - now.weight
        weights = now.weight + np.arange(self.steps_per_year + 1)[:, None] / self.steps_per_year * gain
        weight, next_weight = weights[:-1], weights[1:]
        fields = StepAtAge(
            now.natural_mortality,
            now.selectivity,
            weight,
            kept=np.minimum(next_weight / weight, 1),
            gain=np.maximum(next_weight - weight, 0),
            landed=now.catch_weight / weight,
            fecundity=self.biology.fecundity(now) / weight,
        )
        return np.ascontiguousarray(np.stack(np.broadcast_arrays(*fields), axis=1))

    def _factors(self, time_step: TimeStep) -> tuple[Floats, ...]:
        """As `kernel.advance` takes them."""
        if not (given := time_step.factors):
            return _NO_FACTOR, _NO_FACTOR, _NO_FACTOR
        fishing = given["catchability"][0] if "catchability" in given else None
        factors = fishing, given.get("mortality"), given.get("growth")
        return tuple([_NO_FACTOR if one is None else self._by_age(one) for one in factors])

    def _by_age(self, factor: Floats) -> Floats:
        shape = len(self.biology.ages), self.domain.size
        return for_kernel(factor if factor.shape == shape else np.broadcast_to(factor, shape))

    def _spawn(self, state: State, at_age: StepAtAge, level: float, time_step: TimeStep) -> None:
        """The year's spawning biomass as foreseen on 1 January, for recruits that enter at age 0."""
        fishing = level * at_age.selectivity[:, None] * time_step.effort[0]
        fishing = fishing * time_step.factors.get("catchability", np.ones(1))[0]
        natural = at_age.natural_mortality[:, None] * time_step.factors.get("mortality", 1.0)
        survivors = state["biomass"] * np.exp(-self.settings.spawning_time * (natural + fishing))
        state["spawning_biomass"][0] = at_age.fecundity @ survivors

    def _recruit(self, state: State, time_step: TimeStep, weight: float, out: OutputArrays) -> None:
        area, spawners, curve = self.domain.area, state["spawning_biomass"][-1], self.settings.recruitment
        habitat = self.habitat.weights(time_step)[0].copy()
        if self._larvae:
            year = max(time_step.year - self.biology.ages.start, self.setup.years.start)
            settlers, tonnes = self._larvae.settle(spawners, year, time_step)
            out["larvae"] += tonnes
            local = self._larvae.recruits(settlers, habitat)
            relative = float(local @ area)
            habitat = local if relative > 1e-100 else habitat
        else:
            depletion = float(spawners @ area) / self.unfished_spawning_biomass
            relative = stock_recruit(curve.curve, curve.steepness, depletion)
        recruits = self.recruitment.in_year(time_step.year, relative) * habitat / (habitat @ area)
        if "recruitment" in time_step.factors:
            recruits = recruits * time_step.factors["recruitment"][0]
        state["numbers"][0] += recruits
        state["biomass"][0] += recruits * weight
        state["january_numbers"][:] = state["numbers"]
        state["january_biomass"][0] = state["biomass"][self._summed].sum(axis=0)
        out["recruits"][0] += recruits
        out["growth"][0] += recruits * weight

    def forecast(self, state: State, first: TimeStep, out: OutputArrays) -> Forecast | None:
        """The sums of `step` for the whole region, which movement does not change. See `CatchForecast`."""
        if self.biology.ages.start == 0:  # the year's own F then changes its recruits
            return None
        values, following, steps = self._values(first.year), self._values(first.year + 1), self.steps_per_year
        numbers, biomass = (
            np.einsum("ac,c->a", state[name], self.domain.area) for name in ("numbers", "biomass")
        )
        recruits = np.einsum("c,c->", out["recruits"][0], self.domain.area)
        numbers[0] += recruits
        biomass[0] += recruits * values.weight[0]
        factor = {name: one[..., 0] for name, one in first.factors.items()}
        at_age = StepAtAge(*self._steps(values, following).swapaxes(0, 1))
        weights = np.empty((steps + 1, len(biomass)))  # of each cohort at each step, if none died
        weights[0], gains = biomass, numbers * at_age.gain * factor.get("growth", 1.0)
        for step in range(steps):
            weights[step + 1] = weights[step] * at_age.kept[step] + gains[step]
        catchable, held = weights[:-1] * at_age.landed, (weights[:-1] + weights[1:]) / 2
        fishing = self._fishing * first.effort[0, 0] * values.selectivity * factor["catchability"][0]
        natural = values.natural_mortality * factor.get("mortality", 1.0)

        def catch_and_biomass(scale: float) -> tuple[float, float]:
            deaths = (natural + scale * fishing) / steps
            alive = np.exp(-deaths * np.arange(steps)[:, None]) * mean_survival(deaths) / steps
            return float((scale * fishing * catchable * alive).sum()), float((held * alive).sum())

        return catch_and_biomass

    # The stock's equilibrium, for yield analyses: see `gridsim.core.per_recruit`.

    @property
    def natural_mortality(self) -> float:
        """That of the unfished spawners. Another M scales every age's alike."""
        mean = np.average(self.biology.reference.natural_mortality, weights=self._unfished_at_age)
        return round(float(mean), 10)

    @property
    def effort_control(self) -> Mapping[str, Any]:
        return {}

    @property
    def steady_years(self) -> Mapping[str, Any]:
        recruitment, changes = self.settings.recruitment, dict[str, Any]()
        if recruitment.series:
            mean = self.recruitment.unfished / FISH[self.settings.number_units]
            changes["model.recruitment.series"] = RESET
            changes |= {} if recruitment.unfished else {"model.recruitment.unfished": mean}
        if recruitment.sigma:
            changes["model.recruitment.sigma"] = RESET
        if self.biology.varies:  # this also ends the recruits that a Report.sso gives
            changes["model.by_year"] = False
        return changes

    def per_recruit(self, fishing_mortality: Floats, natural_mortality: Floats) -> Mapping[str, Floats]:
        factor = natural_mortality / self.natural_mortality
        cohort = self.biology.cohort(self.biology.reference, fishing_mortality, factor)
        landed, spawners = cohort.catch.sum(axis=-1), cohort.spawning_biomass.sum(axis=-1)
        return {"yield": landed, "discards": np.zeros_like(landed), "spawning_biomass": spawners}

    def mean_recruits(self, natural_mortality: Floats) -> Floats:
        return np.full_like(natural_mortality, self.recruitment.unfished, float)

    def relative_recruits(self, spawning_ratio: Floats) -> Floats:
        recruitment = self.settings.recruitment
        return equilibrium_recruits(recruitment.curve, recruitment.steepness, spawning_ratio)

    def findings(self) -> Mapping[str, Any]:
        return {
            "unfished recruits a year": float(f"{self.recruitment.unfished:.7g}"),
            "unfished spawning biomass, t": float(f"{self.unfished_spawning_biomass:.7g}"),
        }
