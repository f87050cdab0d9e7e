"""A harvest control rule: its reference points, its F at a biomass, and the limits on its quota."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridsim.core.deviations import yearly_factors
from gridsim.core.errors import InputError, find
from gridsim.core.model import Model, Setup
from gridsim.core.per_recruit import PerRecruit, Spawning
from gridsim.core.vocabulary import BIOMASS, SPAWNING_BIOMASS
from gridsim.fishing.shares import Shares
from gridsim.scenario.rules import RuleSettings, percent

ALPHA = 0.05
"""In Tier 3, the share of B40% at which F reaches 0."""

_HIGHEST = 50
"""No F above this is looked for."""


class Rule:
    def __init__(self, name: str, settings: RuleSettings, setup: Setup, model: Model) -> None:
        self.name, self.key, self.settings = name, f"fishing.rules.{name}", settings
        self._setup, self._model = setup, model
        self.group = find(settings.group, model.groups, "group", f"{self.key}.group")
        self.species = species = model.groups[self.group]
        if not (species in model.layers and model.honours("catchability", species)):
            raise self.unfished()
        if isinstance(model, PerRecruit) and model.reference_fishing_mortality in (None, 0):
            raise self.unfished()
        if settings.on_spawners and not isinstance(model, Spawning):
            remedy = 'Set biomass = "total", and give the trigger and the limit in tonnes'
            raise self.error("biomass", "this model has no spawning biomass", remedy)

        tier3 = settings.type == "tier3"
        target = "F40%" if settings.fishing_mortality is None else settings.fishing_mortality
        self.target = self._spr_mortality(percent(target)) if isinstance(target, str) else target
        self.trigger = self._tonnes("trigger", "B40%" if tier3 else 0.0)
        self.limit = self._tonnes("limit", ALPHA * self.trigger if tier3 else 0.0)
        self.cutoff = self._tonnes("cutoff", 0.0)
        if self.limit > self.trigger:
            cause = f"the limit, {self.limit:,.0f} t, is above the trigger, {self.trigger:,.0f} t"
            raise self.error(
                "limit", cause, "F is 0 at the limit and full at the trigger: correct one of them"
            )
        self.shares = Shares(self.key, settings, setup) if settings.shares else None
        self.errors = yearly_factors(
            settings.seed, f"assessment of {species}", setup.years, settings.sigma, settings.autocorrelation
        )
        """By calendar year. Rules of different names meet the same errors, and so can be compared."""

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        return self._setup.error(f"{self.key}.{key}", cause, remedy)

    def unfished(self) -> InputError:
        remedy = "Give it any fishing mortality above 0; that sets the pattern, and the rule the level"
        return self.error("group", f"the model has no fishing of {self.species} that could be scaled", remedy)

    def mortality(self, biomass: float) -> float:
        """The F at an assessed biomass. ICES's line runs to the origin, and is cut off at the limit."""
        if biomass < max(self.limit, self.cutoff):
            return 0.0
        if biomass >= self.trigger:
            return self.target
        foot = 0 if self.settings.type == "ices" else self.limit
        return self.target * (biomass - foot) / (self.trigger - foot)

    def consistent_mortality(self, unfished: float, fished: float) -> tuple[float, float]:
        """The F that the rule gives at the spawning biomass which that F leaves, and that biomass.

        The arguments are that biomass at no F and at the target. Its logarithm is taken as linear in F.
        """

        def left(part: float) -> float:
            return unfished ** (1 - part) * fished**part

        part = _highest(lambda part: self.mortality(left(part)) >= part * self.target, 1)
        return part * self.target, left(part)

    def limited(self, quota: float, before: float) -> float:
        """The quota within its limits. A fishery may close or open at once, and the cap always holds."""
        change, cap = self.settings.max_change, self.settings.max_catch
        if change is not None and quota > 0 and before > 0:
            quota = min(max(quota, before * (1 - change)), before * (1 + change))
        return quota if cap is None else min(quota, cap)

    def reference_points(self) -> dict[str, Any]:
        """In tonnes, of the output that "variable" names."""
        on_spawners = self.settings.on_spawners
        points = {"rule": self.name, "variable": (SPAWNING_BIOMASS if on_spawners else BIOMASS).name}
        figures = {"fishing_mortality": self.target, "trigger": self.trigger, "limit": self.limit}
        if self.cutoff:
            figures["cutoff"] = self.cutoff
        if on_spawners and isinstance(self._model, PerRecruit):
            figures["B100%"] = self._unfished_spawners("biomass")
        return points | {name: float(f"{value:.7g}") for name, value in figures.items()}

    def _tonnes(self, key: str, default: float | str) -> float:
        given = default if getattr(self.settings, key) is None else getattr(self.settings, key)
        return percent(given) * self._unfished_spawners(key) if isinstance(given, str) else given

    def _stock(self, key: str) -> PerRecruit:
        if not isinstance(self._model, PerRecruit):
            cause = "points such as F40% and B40% need a model of one stock with ages"
            raise self.error(key, cause, "Give a number")
        return self._model

    def _per_recruit(self, key: str, mortality: float) -> float:
        stock = self._stock(key)
        return float(stock.per_recruit(*np.array([mortality, stock.natural_mortality]))["spawning_biomass"])

    def _unfished_spawners(self, key: str) -> float:
        stock = self._stock(key)
        return float(stock.mean_recruits(np.array(stock.natural_mortality))) * self._per_recruit(key, 0)

    def _spr_mortality(self, ratio: float) -> float:
        """The F at which spawning biomass per recruit is a ratio of the unfished."""
        key = "fishing_mortality"
        wanted = ratio * self._per_recruit(key, 0)
        if self._per_recruit(key, _HIGHEST) > wanted:
            cause = (
                f"no F takes spawning biomass per recruit down to {ratio:.0%}: the fish spawn before capture"
            )
            raise self.error(key, cause, "Give an F as a number")
        return _highest(lambda mortality: self._per_recruit(key, mortality) >= wanted, _HIGHEST)


def _highest(holds: Callable[[float], bool], high: float) -> float:
    """The highest number from 0 to `high` for which something holds. Bisection copes with a step."""
    low = 0.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
