"""The recruits of the whole stock: given, or from a stock–recruit curve with seeded deviations."""

import math

from gridsim.core.deviations import lognormal_factors
from gridsim.core.model import Setup
from gridsim.models.assessed_stock.settings import FISH, RecruitmentSettings
from gridsim.models.assessed_stock.tables import read_recruits


class Recruitment:
    def __init__(self, setup: Setup, first: float | None, age: int = 1) -> None:
        """`first` is the recruits among the starting numbers, if those are given. `age` is theirs."""
        self._settings: RecruitmentSettings = setup.settings.recruitment
        unit, series = FISH[setup.settings.number_units], read_recruits(setup, age)
        if self._settings.unfished is None and (self._settings.steepness or not series):
            other = "" if self._settings.steepness else ", or a `series`"
            remedy = f"Add `unfished`, the recruits a year with no fishing{other}"
            raise setup.error("model.recruitment", "recruitment has no scale", remedy)
        self.unfished = unit * (self._settings.unfished or math.fsum(series.values()) / len(series))
        if not self.unfished:
            raise setup.error("model.recruitment.series", "all its recruits are 0", "Check the column")
        self.given = {} if first is None else {setup.years.start: first}
        self.given |= {year: unit * recruits for year, recruits in series.items()}
        own = self._settings
        deviations = lognormal_factors(own.seed, len(setup.years), own.sigma, own.autocorrelation)
        self._deviations = dict(zip(setup.years, deviations, strict=True))
        if series and (others := [year for year in setup.years if year not in self.given]):
            source = "follow the stock–recruit curve" if self._settings.steepness else "are the mean"
            when = f"{others[0]}" if len(others) == 1 else f"{len(others)} years, from {others[0]}"
            setup.notes.add(f"No recruits are given for {when}; they {source}.")

    def in_year(self, year: int, relative: float) -> float:
        """Fish, from the share of the unfished recruits that the curve gives. Spin-up has the curve alone."""
        if year in self._deviations and year in self.given:
            return self.given[year]
        return self.unfished * relative * self._deviations.get(year, 1.0)
