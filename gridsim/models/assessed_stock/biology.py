"""A year's values at age, and what one recruit comes to under them."""

from dataclasses import dataclass, fields

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Setup
from gridsim.models.assessed_stock.settings import FISH, TONNES, AssessedStockSettings
from gridsim.models.assessed_stock.tables import ALWAYS, read_schedules
from gridsim.models.cohorts import mean_survival

LIGHTEST = 1e-15
"""Tonnes. Tables often give age 0 a weight of 0, and weights are divided by."""


@dataclass(frozen=True, eq=False)
class AtAge:
    """Arrays (age,). Weights are in tonnes."""

    natural_mortality: Floats
    weight: Floats
    catch_weight: Floats
    spawning_weight: Floats
    maturity: Floats
    selectivity: Floats


@dataclass(frozen=True)
class Cohort:
    """Arrays (..., age) for each recruit, under rates that never change."""

    numbers: Floats
    """Alive on 1 January."""
    catch: Floats
    spawning_biomass: Floats
    """Both in tonnes."""


class Biology:
    """The stock's ages, and its values at age in any year."""

    def __init__(self, setup: Setup) -> None:
        settings: AssessedStockSettings = setup.settings
        self._setup, self._settings = setup, settings
        self.ages, given = read_schedules(setup)
        self._numbers = given.pop("numbers", None)
        self._given = {"catch_weight": given["weight"], "spawning_weight": given["weight"]} | given
        dated = [int(year) for one in given.values() for year in one.years if year != ALWAYS]
        first, last = min(dated, default=0), max(dated, default=0)
        begin, end = settings.reference_years or (last, last)
        if begin > end or end - begin > 10_000 or (dated and end < first):
            cause = f"{begin} to {end} is not a period that the tables cover"
            raise setup.error("model.reference_years", cause, "Give the first year and then the last")
        self._last = max(last, end)
        years = [self._tabled(year) for year in range(begin, end + 1)]
        self.reference = AtAge(*(np.mean([getattr(one, f.name) for one in years], 0) for f in fields(AtAge)))
        """The values that define the unfished stock."""
        self._check()
        self.varies = settings.by_year and any(len(one.years) > 1 for one in given.values())
        """Whether any value changes from year to year."""
        if self.varies:
            self._note_held(f"{begin}" if begin == end else f"{begin}–{end}")

    def in_year(self, year: int) -> AtAge:
        return self._tabled(year) if self._settings.by_year and year <= self._last else self.reference

    def first_numbers(self) -> Floats | None:
        """The fish (age,) on 1 January of the first year, if they are given."""
        given, year = self._numbers, self._setup.years.start
        if given is None:
            return None
        if year not in given.years and list(given.years) != [ALWAYS]:
            dated = given.years[given.years != ALWAYS]
            cause = f"the stock has numbers for {dated[0]:.0f} to {dated[-1]:.0f}, but none for {year}"
            raise self._setup.error("time.start", cause, "Start in a year that has them")
        return given.at(year) * FISH[self._settings.number_units]

    def cohort(self, values: AtAge, fishing: Floats | float, natural_factor: Floats | float = 1) -> Cohort:
        """At each F, with natural mortality times a factor. The two broadcast."""
        fishing = np.asarray(fishing)[..., None] * values.selectivity
        total = np.asarray(natural_factor)[..., None] * values.natural_mortality + fishing
        numbers = np.exp(total - total.cumsum(axis=-1))
        if self._settings.plus_group:
            numbers[..., -1] /= -np.expm1(-total[..., -1])
        spawners = numbers * np.exp(-self._settings.spawning_time * total)
        catch = numbers * fishing * mean_survival(total)
        return Cohort(numbers, catch * values.catch_weight, spawners * self.fecundity(values))

    def fecundity(self, values: AtAge) -> Floats:
        """What a fish (age,) that lives until spawning adds to the spawning biomass, t."""
        return self._settings.female_share * values.maturity * values.spawning_weight

    def _tabled(self, year: int) -> AtAge:
        values = {name: one.at(year) for name, one in self._given.items()}
        for name in ("weight", "catch_weight", "spawning_weight"):
            values[name] = np.maximum(values[name] * TONNES[self._settings.weight_units], LIGHTEST)
        return AtAge(**values)

    def _check(self) -> None:
        error, given = self._setup.error, self._given
        if not given["natural_mortality"].values[:, -1].all():
            raise error("model.natural_mortality", "it is 0 at the last age", "Give a value above 0")
        if not (self.fecundity(self.reference) > LIGHTEST).any():
            raise error("model.maturity", "no age is mature and has a weight", "Give the older ages both")
        if self.ages.start == 0 and given["maturity"].values[:, 0].any():
            cause = "fish of age 0 cannot spawn the recruits that they are"
            raise error("model.maturity", cause, "Give age 0 a maturity of 0")
        if (heaviest := self.reference.weight.max()) > 1:
            self._setup.notes.warn(f"A fish weighs up to {heaviest:,.1f} t. Check model.weight_units.")

    def _note_held(self, reference: str) -> None:
        run, notes = self._setup.years, self._setup.notes
        for name, one in self._given.items():
            if run.start < one.years[0]:
                notes.add(f"Before {one.years[0]:.0f}, {name.replace('_', ' ')} at age is that year's.")
        if run[-1] > self._last:
            notes.add(f"After {self._last}, the values at age are those of {reference}.")
