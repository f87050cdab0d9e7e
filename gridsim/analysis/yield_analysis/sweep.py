"""Runs of one scenario at many values of `fishing.multiplier`, and the search for the highest yield."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, SimulationError, suggest
from gridsim.core.per_recruit import PerRecruit, StockRecruit
from gridsim.core.settings import RESET
from gridsim.core.vocabulary import BIOMASS, LANDINGS, SPAWNING_BIOMASS, STAND_INS
from gridsim.engine.records import Record
from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario

MORTALITIES = (0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5)
"""The values of F that are run, where the model names its own F."""
MULTIPLIERS = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32)
"""The multipliers that are run otherwise."""
REFINEMENTS = 3
"""How often the intervals on both sides of the best run are halved."""
SETTLED = 0.02
"""The change in yield from one quarter of a run to the next, as a share of the highest, that earns a note."""
STEADY = 1e-4
"""The yearly change in a stock's biomass, as a share of it, at which an extended run ends."""
LONGEST = 300
"""The years by which a run is extended at most."""


@dataclass(frozen=True)
class Outcome:
    """Regional tonnes (group,), as yearly means over the last quarter of a run."""

    landings: Floats
    biomass: Floats
    spawners: Floats
    earlier_landings: Floats
    """Over the quarter before."""


@dataclass(frozen=True)
class YieldAnalysis:
    """Yields are landings in tonnes a year. Each table is written as the CSV file of its name."""

    title: str
    curve: pd.DataFrame
    """fishing_mortality and yield, from a run at each intensity. Its file is yield.csv."""
    by_group: pd.DataFrame
    """multiplier, fishing_mortality, group, yield, biomass (t), spawning_biomass (t) and depletion."""
    msy: pd.DataFrame
    """The highest yield of those runs, then of each equilibrium curve. `at_limit`: no peak was reached.

    `depletion` is the spawning biomass there over the unfished, or the biomass in a model without spawners.
    """
    per_recruit: pd.DataFrame | None
    """Grams for each recruit against F, at four values of M. None if the model does not offer it."""
    surface: pd.DataFrame | None
    """Equilibrium yield against F and M. None likewise."""
    fishing_mortality: float
    """The scenario's own place on the F axis."""
    natural_mortality: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """Those of the notes that put the result in doubt."""


class Sweep:
    """All the runs start from one state, since spin-up does not depend on the multiplier."""

    def __init__(
        self, scenario: Scenario, group: str | None, progress: Callable[[str, float], None], *, extend: bool
    ) -> None:
        """`extend` lets the runs of a self-renewing stock go on past the scenario's years."""
        self._progress, self.notes = progress, Notes()
        unsteady = ("fishing.catches", "fishing.rules", "variability", "changes")
        aside: dict[str, Any] = {key: RESET for key in unsteady if attrgetter(key)(scenario)}
        self._base = Simulation(scenario, set=aside)
        model = self._base.model
        changes = dict(model.effort_control if isinstance(model, PerRecruit) else {})
        changes.update(model.steady_years if isinstance(model, StockRecruit) else {})
        if changes:
            self._base, aside = self._base.with_changes(changes), aside | changes
        if keys := [key for key, value in aside.items() if value is False or value == RESET]:
            self.notes.add(
                f"This analysis needs steady effort and a steady stock, so it sets aside {', '.join(keys)}."
            )
        self.scenario, self.model = self._base.scenario, self._base.model
        if group is not None and group.lower() not in self.model.groups:
            raise InputError(
                f"there is no group '{group}'", suggest(group, self.model.groups), place="--group"
            )
        self.counted = self.model.groups if group is None else (group.lower(),)
        self._counts = np.isin(self.model.groups, self.counted)
        by_group = {one.name for one in self.model.outputs if one.dims == ("group",) and one.mapped}
        self._variable = LANDINGS.name if LANDINGS.name in by_group else STAND_INS[LANDINGS.name]
        self._spawners = SPAWNING_BIOMASS.name if SPAWNING_BIOMASS.name in by_group else BIOMASS.name
        only_biomass = (
            len(self.model.groups) == len(self.model.layers) == len(self.model.state_variables) == 1
        )
        self._settles = extend and (only_biomass or isinstance(self.model, StockRecruit))
        self._window = max(1, self.scenario.time.years // 4)
        self._outcomes: dict[float, Outcome] = {}
        self.fished: list[str] = []
        """Those of the counted groups that are caught."""
        self.unit = math.nan
        """The F that a multiplier of 1 stands for."""

    def run(self, multipliers: Sequence[float] | None = None) -> None:
        """Run the given multipliers, or else a range of them that is then refined around the best."""
        if multipliers is not None and not (len(multipliers) and all(0 <= m < math.inf for m in multipliers)):
            raise InputError(
                "multipliers must be numbers from 0 up", "Give a list such as 0,1,2", place="--multipliers"
            )
        self._progress("Starting the model", 0.02)
        self._start = self._base.start()
        self.notes.update(self._base.notes)
        self._progress("Running each fishing intensity", 0.05)
        self.unit, self.unfished = self._find_unit(), self._outcome(0.0)
        if multipliers is None:
            self._search()
        else:
            self._outcomes = {one: self._outcome(one) for one in map(float, multipliers)}
        self._note_findings()

    def _find_unit(self) -> float:
        own, reference = self._outcome(1.0), self.model.reference_fishing_mortality
        fished = self._counts & (own.landings > 0)
        if not fished.any():
            what = "nothing" if self._counts.all() else f"no {self.counted[0]}"
            cause = f"{what} is caught in this scenario, so there is no fishing to scale"
            raise self.scenario.error("model", cause, "Give it a fishing mortality above 0")
        self.fished = np.array(self.model.groups)[fished].tolist()
        if reference:
            return reference
        self.notes.add(
            "F is the multiplier times the fished groups' yield over their biomass at a multiplier of 1."
        )
        return float(own.landings[fished].sum() / own.biomass[fished].sum())

    def _search(self) -> None:
        own = self.scenario.fishing.multiplier
        named = self.model.reference_fishing_mortality
        ladder = [mortality / named for mortality in MORTALITIES] if named else MULTIPLIERS
        for multiplier in sorted({round(float(one), 9) for one in (*ladder, own)}):
            try:
                self._outcome(multiplier)
            except SimulationError as error:
                self.notes.add(f"The curve ends before a multiplier of {multiplier:.3g}. {error}")
                if multiplier > own:
                    break
                raise
            little = 0.01 if self._settles else 0.5
            past_peak = self._yield(multiplier) < little * max(map(self._yield, self._outcomes))
            if past_peak and multiplier > max(own, self._best(), 1):
                break
        for _ in range(REFINEMENTS - self._settles):
            tried, best = sorted(self._outcomes), self._best()
            if best == tried[-1]:
                break
            index = tried.index(best)
            for neighbour in tried[max(index - 1, 0) : index + 2]:
                self._outcome((best + neighbour) / 2)
        if self._settles:
            self._outcome(self._vertex())

    def _yield(self, multiplier: float) -> float:
        return float(self._outcomes[multiplier].landings[self._counts].sum())

    def _best(self) -> float:
        return max(sorted(self._outcomes), key=self._yield)

    def _vertex(self) -> float:
        """The top of the parabola through the best run and its neighbours."""
        tried, best = sorted(self._outcomes), self._best()
        if best in (tried[0], tried[-1]):
            return best
        around = tried[tried.index(best) - 1 :][:3]
        curvature, slope, _ = np.polyfit(np.subtract(around, best), list(map(self._yield, around)), 2)
        return float(f"{best - slope / (2 * curvature):.3g}") if curvature < 0 else best

    def _outcome(self, multiplier: float) -> Outcome:
        if multiplier not in self._outcomes:
            self._outcomes[multiplier] = self._simulate(multiplier)
            self._progress("Running each fishing intensity", min(0.05 + len(self._outcomes) / 28, 0.92))
        return self._outcomes[multiplier]

    def _simulate(self, multiplier: float) -> Outcome:
        names = (self._variable, BIOMASS.name, self._spawners)
        simulation = self._base.with_changes(
            {"fishing.multiplier": multiplier, "output.interval": "year", "output.variables": list(names)}
        )
        state = {name: values.copy() for name, values in self._start.items()}

        def totals(years: range, *, review: bool = False) -> Floats:
            """(year, name, group)"""
            records: Iterator[Record] = (one for year in years for one in simulation.run_year(state, year))
            records = simulation.reviewed(records) if review else records
            return np.array(
                [[one.values[name] @ simulation.domain.area for name in names] for one in records]
            )

        # Heavy fishing is meant to deplete, so only the scenario's own is reviewed for warnings. How a
        # stock comes to its equilibrium needs none, unless a response may have left its known range.
        own = multiplier == self.scenario.fishing.multiplier
        first = totals(self.scenario.years, review=own and bool(self.scenario.responses or not self._settles))
        self.notes.update(simulation.notes)
        window = self._window
        means = [first[-2 * window :][:window].mean(0), first[-window:].mean(0)]
        while self._settles and not _steady(means, first[0], window):
            if len(means) * window > LONGEST and len(means) > 4:
                means = [mean * _share_left([mean[1, 0] for mean in means[-4:]]) for mean in means]
                break
            means.append(totals(self.scenario.years[-window:]).mean(0))
        landings, biomass, spawners = means[-1]
        return Outcome(landings, biomass, spawners, means[-2][0])

    def _note_findings(self) -> None:
        years, best = self.scenario.years, self._best()
        self.notes.add(
            f"Each yield is a mean of {self._window} years, which are repeated until the stock is steady."
            if self._settles
            else f"Each yield is the mean of the last {self._window} of {len(years)} years."
        )
        if best == max(self._outcomes):
            self.notes.add("The yield is highest at the heaviest fishing that was run, so no peak was found.")
        unsettled = [
            multiplier * self.unit
            for multiplier, outcome in sorted(self._outcomes.items())
            if abs((outcome.landings - outcome.earlier_landings) @ self._counts) > SETTLED * self._yield(best)
        ]
        if unsettled or (len(years) == 1 and not self._settles):
            where = f" (first at F = {unsettled[0]:.3g})" if unsettled else ""
            self.notes.warn(
                f"The yield had not settled by the end of the run{where}, so it may not be sustainable. "
                "Unless the forcing varies, more --years will settle it."
            )
        if len(self.model.groups) > 1:
            depleted = np.array(self.model.groups)[self._outcomes[best].biomass < 0.1 * self.unfished.biomass]
            if len(depleted):
                self.notes.add(
                    "At the highest yield, these are under a tenth of their unfished biomass: "
                    f"{', '.join(depleted)}."
                )

    def table(self) -> pd.DataFrame:
        """Depletion is by spawning biomass, or by biomass in a model that has none."""
        columns = ["multiplier", "fishing_mortality", "group", "yield", "biomass", "spawning_biomass"]
        rows = [
            (multiplier, float(f"{multiplier * self.unit:.7g}"), *figures)
            for multiplier, one in sorted(self._outcomes.items())
            for figures in zip(self.model.groups, one.landings, one.biomass, one.spawners, strict=True)
        ]
        table = pd.DataFrame(rows, columns=columns)
        unfished = np.tile(self.unfished.spawners, len(self._outcomes))
        table["depletion"] = table["spawning_biomass"] / np.where(unfished > 0, unfished, np.nan)
        if self._spawners == BIOMASS.name:
            table["spawning_biomass"] = np.nan
        return table


def _steady(means: list[Floats], start: Floats, years: int) -> bool:
    """Whether the biomass has twice stood still from one period to the next, or all but vanished."""
    biomass = np.array(means[-3:])[:, 1]
    allowed = STEADY * years * (biomass[-1] + 0.02 * start[1])
    return len(means) > 2 and bool((np.abs(np.diff(biomass, axis=0)) <= allowed).all())


def _share_left(biomass: list[float]) -> float:
    """What a slowly sinking stock will keep of its last biomass. 1 if it is not sinking ever more slowly.

    Near the crash F this takes thousands of years, but the rate of decline is then linear in the biomass.
    """
    rates, levels = np.diff(np.log(biomass)), np.add(biomass[1:], biomass[:-1]) / 2
    if not ((rates < 0).all() and (np.diff(rates) > 0).all()):
        return 1.0
    slope, at_zero = np.polyfit(levels, rates, 1)
    return max(-at_zero / slope, 0.0) / biomass[-1]
