"""The year of an age-structured stock: recruitment, share-out, growth, fishing and ageing."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import OutputArrays, Setup, State, TimeStep
from gridsim.core.settings import RESET
from gridsim.core.table_spec import TableSpec
from gridsim.core.vocabulary import Output
from gridsim.core.yearly_maps import THIS_YEAR, shift
from gridsim.models.age_structured import biology
from gridsim.models.age_structured.drivers import Drivers, pressure_lag
from gridsim.models.age_structured.outputs import OUTPUTS, QUOTA_SHORTFALL, STATE
from gridsim.models.age_structured.redistribute import Redistribution
from gridsim.models.age_structured.settings import SERIES, ZONES, AgeStructuredSettings
from gridsim.models.age_structured.stock import Stock
from gridsim.models.cohorts import CohortModel, grow_older, mean_survival

OUT_OF_REACH = "The quota is out of reach"


class AgeStructured(CohortModel):
    """The state has a layer for every age from 0; those below the age of recruitment hold no fish."""

    title = "Age-structured stock"
    Settings = AgeStructuredSettings
    tables: ClassVar[Mapping[str, TableSpec]] = {"zones": ZONES, "recruitment.series": SERIES}
    forcings: ClassVar[Mapping[str, str]] = {
        "pressure": "Sets recruitment some years later, if it is `recruitment.driver`.",
        "sea_level": "Stands for bottom temperature and so sets growth, if it is `growth.driver`.",
        "bottom_temperature": "Sets growth, if it is `growth.driver`. On a grid it limits the habitat.",
        "temperature": "On a grid, limits the habitat.",
        "current_u": "On a grid, carries the ages that have a `drift`.",
        "current_v": "Likewise.",
    }
    regional_keys: ClassVar = ("quota", "recruitment.series")
    state_variables = STATE
    outputs: Sequence[Output] = OUTPUTS
    steps_per_year = 1

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.settings = settings = cast(AgeStructuredSettings, setup.settings)
        for key in ("age", "counted_at_age"):
            if (getattr(settings.recruitment, key) or 0) > settings.oldest_age:
                cause = f"it is above the oldest age, {settings.oldest_age}"
                raise setup.error(f"model.recruitment.{key}", cause, "Lower it, or raise model.oldest_age")
        if settings.quota is None:
            self.outputs = tuple(output for output in OUTPUTS if output is not QUOTA_SHORTFALL)

        ages = list(range(settings.oldest_age + 1))
        self.axes = {"group": (settings.species.lower(),), "age": ages}
        self._first = settings.recruitment.age
        self.stock = Stock(setup, settings)
        self._drivers = Drivers(setup, settings, self.stock)
        zones, on_cells = self.stock.places, self.domain.on_cells
        self._places = biology.Places(*map(on_cells, (zones.grown, zones.log_coefficient, zones.exponent)))
        self._fishing_pattern = on_cells(self.stock.fishing_pattern)

    @classmethod
    def lead_years(cls, settings: AgeStructuredSettings) -> Mapping[str, int]:
        lag = pressure_lag(settings.recruitment)
        return {"pressure": lag} if lag and lag > 0 else {}

    @property
    def reference_fishing_mortality(self) -> float:
        return self.stock.fishing_mortality

    @property
    def natural_mortality(self) -> float:
        return self.settings.natural_mortality

    @property
    def effort_control(self) -> Mapping[str, Any]:
        if self.settings.quota is None:
            return {}
        return {"model.quota": RESET} | (
            {} if self.stock.fishing_mortality else {"model.fishing_mortality": 1}
        )

    def per_recruit(self, fishing_mortality: Floats, natural_mortality: Floats) -> Mapping[str, Floats]:
        return self.stock.per_recruit(fishing_mortality, natural_mortality)

    def mean_recruits(self, natural_mortality: Floats) -> Floats:
        return self.stock.recruits.sum() * self.stock.entering(natural_mortality)

    def findings(self) -> Mapping[str, Any]:
        by_age = {"length at age, cm": self.stock.length}
        by_age["weight at age, g"] = self.stock.places.weight(self.stock.length) / biology.TONNES_PER_GRAM
        return {
            f"normal {name}": dict(zip(self.domain.zones, values.T.round(2).tolist(), strict=True))
            for name, values in by_age.items()
        }

    def _lay_out(self, by_zone: Floats) -> Floats:
        """Numbers (age, zone), of the recruited ages, as densities (age, cell) by preferred depth."""
        preference = self.habitat.preference[self._first : self._first + len(by_zone)]
        return self.domain.spread(by_zone / self.domain.zone_area, preference)

    @cached_property
    def _mean_recruits(self) -> Floats:
        return self._lay_out(self.stock.recruits[None] * self.stock.entering(self.natural_mortality))[0]

    @cached_property
    def _stable(self) -> Floats:
        """The densities (age, cell) kept up by one recruit a year, at the scenario's F."""
        january, _ = self.stock.cohort(*map(np.array, (self.stock.fishing_mortality, self.natural_mortality)))
        return np.concatenate([np.zeros((self._first, self.domain.size)), self._lay_out(january)])

    @cached_property
    def _redistribution(self) -> Redistribution:
        return Redistribution(self.domain, self.habitat.preference[self._first :])

    def initial_state(self) -> State:
        numbers = self._stable * self.mean_recruits(np.array(self.natural_mortality))
        numbers[self._first] = 0  # they enter in the first step
        length = self.stock.january_length * np.ones(self.domain.size)
        return {
            "numbers": numbers,
            "biomass": numbers * self._places.weight(length),
            "length_sum": numbers * length,
            "resident_length": length,
        }

    def spawning_biomass(self, state: State) -> Floats:
        """The fish that are mature at their January length."""
        mature = biology.ogive(self.settings.maturity, self._january_length(state))
        return _sum_over_ages(state["biomass"][self._first :], mature)[None]

    def cpue(self, state: State) -> Floats:
        landed = biology.Selectivity.at(self._january_length(state), self.settings).landed
        return (state["biomass"][self._first :] * landed).sum(axis=0, keepdims=True)

    def home(self) -> Floats:
        # The zones' own levels are part of the habitat, so that spreading does not undo the share-out.
        return self._stable

    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        settings, first, factors = self.settings, self._first, time_step.factors
        numbers, biomass, length_sum = (state[name][first:] for name in ("numbers", "biomass", "length_sum"))
        increments = biology.increments(settings.growth, settings.oldest_age, self._drivers.growth(time_step))
        if "growth" in factors:
            increments *= factors["growth"]
        by_midseason = increments[first:] * self._places.grown

        recruits = self._mean_recruits * self._drivers.recruitment(time_step)
        if "recruitment" in factors:
            recruits *= factors["recruitment"][first]
        mapped = factors[THIS_YEAR][first:] if THIS_YEAR in factors else None
        if mapped is not None:  # the zones' shares are those of the long-term map
            shift((numbers, biomass, length_sum), 1 / mapped, self.domain.area)
        numbers[0] = recruits
        length_sum[0] = recruits * state["resident_length"][first]
        if self.stock.redistributes:
            maturity = biology.ogive(settings.maturity, self._january_length(state) + by_midseason)
            shares = self.stock.shares((numbers * maturity) @ self.domain.area, numbers @ self.domain.area)
            self._redistribution.apply(shares, numbers, (biomass, length_sum))
        if mapped is not None:
            shift((numbers, biomass, length_sum), mapped, self.domain.area)

        # Fish have their mid-season size all through the year's deaths, and the survivors then grow on.
        january = self._january_length(state)
        length, december = january + by_midseason, january + increments[first:]
        weight, last_weight = self._places.weight(length), self._places.weight(december)
        selectivity = biology.Selectivity.at(length, settings)
        unchanged = selectivity
        if "catchability" in factors:
            selectivity = selectivity.times(factors["catchability"][0, first:])
        natural = settings.natural_mortality * (factors["mortality"][first:] if "mortality" in factors else 1)
        fishing = self._fishing_mortality(numbers * weight, natural, selectivity, time_step, out)
        killing = fishing * selectivity.killed
        mortality = natural + killing
        mean_numbers = numbers * mean_survival(mortality)
        mean_biomass = mean_numbers * weight
        survivors = numbers * np.exp(-mortality)

        standing = mean_biomass.sum(axis=0)
        landings = fishing * _sum_over_ages(mean_biomass, selectivity.landed)
        discards = fishing * _sum_over_ages(mean_biomass, selectivity.discarded)
        landed = fishing * mean_numbers * selectivity.landed
        out["biomass"][0] += standing
        out["growth"][0] += (numbers * weight - biomass + survivors * (last_weight - weight)).sum(axis=0)
        out["catch"][0] += landings
        out["died"][0] += (natural * mean_biomass).sum(axis=0) + settings.discard_mortality * discards
        out["died"][0] += survivors[-1] * last_weight[-1]
        out["spawning_biomass"][0] += _sum_over_ages(mean_biomass, biology.ogive(settings.maturity, length))
        out["recruits"][0] += recruits
        out["landings"][0] += landings
        out["discards"][0] += discards
        if selectivity is not unchanged:  # F takes the catchability of the ages that are landed
            usual = _sum_over_ages(mean_biomass, unchanged.landed)
            fishing = np.divide(landings, usual, out=fishing.copy(), where=usual > 0)
        out["fishing_mortality"][0] += fishing * standing
        out["fishing_mortality_at_age"][0, first:] += killing * numbers
        out["age_one_growth"][0] += increments[1]
        out["numbers"][0, first:] += numbers
        out["length"][0, first:] += numbers * length
        out["landed_numbers"][0] += landed.sum(axis=0)
        out["catch_composition"][0, first:] += 100 * landed

        for values, each in ((numbers, 1.0), (biomass, last_weight), (length_sum, december)):
            np.multiply(survivors, each, out=values)
            grow_older(values)
        state["resident_length"][1:] = (state["resident_length"] + increments)[:-1]

    def _january_length(self, state: State) -> Floats:
        """The length (age, cell) of the recruited ages."""
        numbers, length_sum, resident = (
            state[name][self._first :] for name in ("numbers", "length_sum", "resident_length")
        )
        return np.divide(length_sum, numbers, out=resident.copy(), where=numbers > 1e-250)

    def _fishing_mortality(
        self,
        biomass: Floats,
        natural: Floats | float,
        selectivity: biology.Selectivity,
        time_step: TimeStep,
        out: OutputArrays,
    ) -> Floats:
        """F (cell,) of fully selected fish: as given, or scaled over the region to land the quota."""
        settings, area = self.settings, self.domain.area
        pattern = self._fishing_pattern * time_step.effort[0]
        if settings.quota is None or time_step.spin_up:
            return self.stock.fishing_mortality * pattern
        from scipy.optimize import brentq

        if pattern.any():
            pattern /= np.average(pattern, weights=area * (pattern > 0))
        landable, killed = biomass * selectivity.landed * pattern * area, selectivity.killed * pattern

        def shortfall(level: float) -> float:
            alive = mean_survival(natural + level * killed)
            return cast(float, settings.quota) - level * float(_sum_over_ages(landable, alive).sum())

        highest = settings.max_fishing_mortality
        if (missing := shortfall(highest)) <= 0:
            return pattern * brentq(shortfall, 0, highest, xtol=1e-13)
        out[QUOTA_SHORTFALL.name][0] += missing
        if not any(note.startswith(OUT_OF_REACH) for note in self.setup.notes):
            limit = (
                f"at the highest F allowed, {highest:g},"
                if pattern.any()
                else "with nothing open to fishing,"
            )
            self.setup.notes.add(
                f"{OUT_OF_REACH}, first in {time_step.year}: {limit} {settings.quota - missing:,.0f} t of "
                f"{settings.quota:,.0f} t were landed. The output quota_shortfall gives every year."
            )
        return pattern * highest


def _sum_over_ages(amount: Floats, share: Floats) -> Floats:
    return np.einsum("ac,ac->c", amount, share)
