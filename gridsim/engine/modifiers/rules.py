"""Control rules: on 1 January each assesses its group, and sets an F or a quota for the year."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, Setup, State
from gridsim.core.months import spans
from gridsim.core.per_recruit import PerRecruit, Spawning
from gridsim.core.vocabulary import CATCH, SPAWNING_BIOMASS, Output
from gridsim.engine.modifiers.base import Position, Trial
from gridsim.engine.modifiers.base_catch import BY_FLEET
from gridsim.engine.modifiers.catches import SHORTFALL, GivenCatches
from gridsim.engine.records import Record, regional
from gridsim.fishing.closures import DISPLACEMENTS
from gridsim.fishing.effort import Effort
from gridsim.fishing.rules import Rule
from gridsim.fishing.solver import MET, Target, layer_factors
from gridsim.scenario.fishing import FishingSettings

QUOTA = Output("quota", "t", "catch that the control rule allows", "amount", mapped=False)
ASSESSED = Output("assessed_biomass", "t", "biomass that the control rule sees", "level", mapped=False)

_QUOTA, _ASSESSED, _CAUGHT, _UNIT, _PAST = (
    f"fishing.rules.{name}" for name in ("quota", "assessed", "caught", "unit", "past")
)
"""Arrays (group,) of the state: this year's quota, assessment and catch so far; the F at a factor of 1; and
(years ago, group) the true biomass. All are NaN where they are not known."""


class ControlRules(GivenCatches):
    """The rules and any catch series, as one modifier, since their catches are sought together."""

    outputs = (SHORTFALL, QUOTA, ASSESSED)

    def __init__(
        self, settings: FishingSettings, setup: Setup, model: Model, effort: Effort, even: bool = False
    ) -> None:
        self._rules = [Rule(name, one, setup, model) for name, one in settings.rules.items()]
        self._effort, self._per_recruit = effort, isinstance(model, PerRecruit)
        super().__init__(settings, setup, model, even)
        for rule in self._rules:
            first = max(self._first_year(rule), setup.years.start)
            if first > setup.years[-1]:
                setup.notes.add(
                    f"The rule '{rule.name}' begins in {first}, after the run, and has no effect."
                )
            elif self._series and first <= self._series.last_years.get(rule.group, 0):
                setup.notes.add(
                    f"From {first}, the rule '{rule.name}' replaces the catches of {self._series.name}."
                )

    def _first_year(self, rule: Rule) -> int:
        last_given = self._series.last_years.get(rule.group, 0) if self._series else 0
        return last_given + 1 if rule.settings.first_year is None else rule.settings.first_year

    def _in_force(self, year: int) -> list[Rule]:
        return [rule for rule in self._rules if year >= self._first_year(rule)]

    def _ruled(self, year: int) -> list[int]:
        return [rule.group for rule in self._in_force(year)]

    def _planned(self, position: Position, factors: Floats, lifted: Collection[str]) -> Position:
        """The catch that closures forgo is found once a year, and not again in each trial."""
        return replace(super()._planned(position, factors, lifted), foreseen=position.foreseen)

    def initial_state(self) -> State:
        unknown = np.full(len(self._model.groups), np.nan)
        return dict.fromkeys((_QUOTA, _ASSESSED, _CAUGHT, _UNIT), unknown) | {
            _PAST: np.empty((0, len(unknown)))
        }

    def begin_year(self, position: Position, trial: Trial) -> None:
        state, rules = position.state, self._in_force(position.year)
        before = np.where(np.isnan(state[_QUOTA]), state[_CAUGHT], state[_QUOTA])
        state[_QUOTA][:], state[_ASSESSED][:], state[_CAUGHT][:] = np.nan, np.nan, 0
        mortality, true = np.zeros(len(before)), np.full(len(before), np.nan)
        for rule in rules:
            at = rule.group
            mortality[at], state[_ASSESSED][at], true[at] = self._assess(rule, position, trial)
        factors = self._factors(rules, mortality * self._settings.multiplier, position, trial)
        if rules:
            position.plans[self.name] = layer_factors(self._model, factors)
        quotas = []
        if in_tonnes := [rule for rule in rules if rule.settings.sets_tonnes]:
            # The quota is the catch at the rule's F from a stock of the assessed size, with all grounds open.
            plan, whole = position.plans[self.name], not any(rule.shares for rule in in_tonnes)
            lumped = self._lumped(position, trial, DISPLACEMENTS) if whole else None
            taken = lumped(plan) if lumped else self._try(position, trial, plan, DISPLACEMENTS)
            for rule in in_tonnes:
                at, catch = rule.group, taken.catch[0, rule.group] * np.ones(len(self._area))
                believed = self._total(catch) * state[_ASSESSED][at] / max(true[at], 1e-300)
                state[_QUOTA][at] = rule.limited(believed, before[at])
                quotas += self._quotas(rule, state, catch, factors[at])
        self._take(quotas, factors, position, trial)
        self._remember(position, trial)

    def _assess(self, rule: Rule, position: Position, trial: Trial) -> tuple[float, float, float]:
        """The rule's F, and the assessed and the true biomass."""
        error, lag = rule.errors[min(position.year, len(rule.errors) - 1)], rule.settings.lag
        past = position.state[_PAST][:lag, rule.group]
        past = past[~np.isnan(past)]

        def biomass(mortality: float) -> float:
            if not self._projects(rule):
                return self._january(rule, position.state)
            factors = self._factors([rule], np.array([mortality]), position, trial)
            planned = self._planned(position, layer_factors(self._model, factors), DISPLACEMENTS)
            return self._at_spawning(planned, trial)

        if len(past):
            mortality = rule.mortality(past[-1] * error)
            return mortality, past[-1] * error, biomass(mortality)
        assessed = biomass(rule.target) * error
        mortality = rule.mortality(assessed)
        if mortality < rule.target and self._projects(rule):
            mortality, assessed = rule.consistent_mortality(biomass(0) * error, assessed)
        return mortality, assessed, assessed / error

    def _projects(self, rule: Rule) -> bool:
        """Whether the rule's biomass is that at spawning, as in B40%, which the year's own F lowers."""
        return rule.settings.on_spawners and self._per_recruit

    def _at_spawning(self, position: Position, trial: Trial) -> float:
        """Such a model gives the year's spawning biomass in its first step."""
        _, out = next(trial(position, None))
        return self._total(out[SPAWNING_BIOMASS.name][0])

    def _january(self, rule: Rule, state: State) -> float:
        model = self._model
        if rule.settings.on_spawners and isinstance(model, Spawning):
            return self._total(model.spawning_biomass(state)[rule.group])
        return self._total(model.biomass(state)[rule.group])

    def _total(self, density: Floats) -> float:
        return float(regional(np.ascontiguousarray(density[None]), self._area)[0])

    def _factors(self, rules: Sequence[Rule], mortality: Floats, position: Position, trial: Trial) -> Floats:
        """The factors (group,) that give the rules' groups these Fs (group,) when nothing is closed."""
        factors, at = np.ones(len(self._model.groups)), [rule.group for rule in rules]
        unit, year = position.state[_UNIT], position.year
        if rules and self._model.reference_fishing_mortality:
            cpue = self._model.cpue(position.state)
            effort = self._effort.during(year, year + 1, lambda: cpue)
            if self._settings.rescale_catchability:
                effort = effort * np.nan_to_num(position.state[BY_FLEET], nan=1)[:, None]
            felt = self._total((effort * cpue)[0]) / max(self._total(cpue[0]), 1e-300)
            factors[at] = mortality[at] / (self._model.reference_fishing_mortality * felt) if felt else 0
            return factors
        # Catch over mean biomass is nearly in proportion to the factor, so last year's is a good start.
        factors[at] = np.where(unit[at] > 0, mortality[at] / unit[at], mortality[at] > 0)
        for _ in range(10):
            if not (fished := [rule for rule in rules if factors[rule.group] > 0]):
                break
            taken, tried = (
                self._try(position, trial, layer_factors(self._model, factors), DISPLACEMENTS),
                factors.copy(),
            )
            for rule in fished:
                catch, biomass = (self._total(one[rule.group]) for one in (taken.catch[0], taken.biomass))
                if catch > 0:
                    unit[rule.group] = catch / biomass / tried[rule.group]
                    factors[rule.group] = min(
                        mortality[rule.group] / unit[rule.group], 10 * max(tried[rule.group], 1)
                    )
                elif (taken.biomass[rule.group] * taken.effort > 1e-9).any():
                    raise rule.unfished()
            if np.allclose(factors, tried, rtol=10 * MET, atol=0):
                break
        return factors

    def _quotas(self, rule: Rule, state: State, catch: Floats, factor: float) -> list[Target]:
        """The catches to seek, given the catch (cell,) at the rule's factor. None, if that is the quota."""
        quota, places, shares = state[_QUOTA][rule.group], np.ones((1, len(catch))), np.ones(1)
        if rule.shares:
            places, shares = rule.shares.places, rule.shares.of(self._model.biomass(state)[rule.group])
        elif not self._settings.closures and abs(quota - self._total(catch)) <= 1e-12 * quota:
            return []
        targets = []
        for place, tonnes in zip(places, shares * quota, strict=True):
            if place.any():
                usual = self._total(catch * place)
                guess = factor * min(tonnes / usual, 10) if usual else 1
                targets.append(Target(rule.group, place, tonnes, rule.unfished, guess=guess))
        return targets

    def _remember(self, position: Position, trial: Trial) -> None:
        """Keep the true biomass under the year's plan, for the assessments that will lag."""
        now, longest = (
            np.full(len(self._model.groups), np.nan),
            max(rule.settings.lag for rule in self._rules),
        )
        for rule in self._rules:
            if rule.settings.lag and position.year + rule.settings.lag >= self._first_year(rule):
                projects = self._projects(rule)
                now[rule.group] = (
                    self._at_spawning(position, trial) if projects else self._january(rule, position.state)
                )
        position.state[_PAST] = np.vstack([now, position.state[_PAST]])[:longest]

    def complete(self, record: Record, state: State) -> None:
        """A rule that sets only an F allows whatever that takes."""
        super().complete(record, state)
        catch = record.budget[CATCH.name]
        state[_CAUGHT] += catch
        quota = state[_QUOTA] / (12 if record.month else 1)
        record.values[QUOTA.name] = np.where(np.isnan(quota) & ~np.isnan(state[_ASSESSED]), catch, quota)
        record.values[ASSESSED.name] = state[_ASSESSED].copy()

    def review(self, records: Sequence[Record]) -> None:
        super().review(records)
        for rule in self._rules:
            seen = {one.year: one.values[ASSESSED.name][rule.group] for one in records}
            seen = {year: tonnes for year, tonnes in seen.items() if not np.isnan(tonnes)}
            if closed := [year for year, tonnes in seen.items() if tonnes < max(rule.limit, rule.cutoff)]:
                tell = self._notes.warn if len(closed) == len(seen) else self._notes.add
                tell(f"The rule '{rule.name}' closed the fishery for {rule.species} in {spans(closed)}.")
            if seen and 0 < rule.trigger < min(seen.values()) / 200:
                self._notes.warn(
                    f"The trigger of the rule '{rule.name}', {rule.trigger:g} t, is tiny beside the stock. "
                    'Give it in tonnes, or like "B40%".'
                )

    def findings(self) -> dict[str, Any]:
        return {"reference points": {rule.species: rule.reference_points() for rule in self._rules}}
