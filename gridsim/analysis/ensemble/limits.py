"""The limits of the risk table: the user's, and those of the control rules."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gridsim.core.errors import InputError, suggest
from gridsim.core.vocabulary import SPAWNING_BIOMASS
from gridsim.engine.simulation import Simulation
from gridsim.scenario.rules import percent

Given = Mapping[str, Mapping[str, float | str]]
"""By variable and group: tonnes, or a point such as "B20%"."""

_UNFISHED = "B100%"


class Limit(NamedTuple):
    variable: str
    name: str
    tonnes: float


def check_limits(given: Given, sample: Simulation, file: Path) -> None:
    groups = sample.model.groups
    totals = [one.name for one in sample.outputs if one.dims == ("group",) and one.total_units == "t"]
    for variable, limits in given.items():
        if variable not in totals:
            cause = f"this model gives no tonnes of '{variable}'"
            raise InputError(cause, suggest(variable, totals), file, f"key limits.{variable}")
        for group, limit in limits.items():
            place = f"key limits.{variable}.{group}"
            if group.lower() not in groups:
                raise InputError(f"there is no group '{group}'", suggest(group, groups), file, place)
            if isinstance(limit, str) and variable != SPAWNING_BIOMASS.name:
                raise InputError(f"{limit} is a spawning biomass", "Give this limit in tonnes", file, place)
            points = sample.findings().get("reference points", {}) if isinstance(limit, str) else None
            if points is not None and _UNFISHED not in points.get(group.lower(), {}):
                cause = f"{limit} comes from a control rule on spawning biomass, which the status quo lacks"
                raise InputError(cause, "Give this limit in tonnes", file, place)


def limits_of(group: str, given: Given, points: Mapping[str, Any]) -> list[Limit]:
    """The user's limits for a group, or else that of the rule with these reference `points`."""
    limits = []
    for variable, by_group in given.items():
        for limit in (value for name, value in by_group.items() if name.lower() == group):
            if isinstance(limit, str):
                limits.append(Limit(variable, limit, percent(limit) * points.get(_UNFISHED, float("nan"))))
            else:
                limits.append(Limit(variable, f"{limit:,.10g} t", limit))
    if limits or not points:
        return limits
    name = max(("limit", "cutoff"), key=lambda key: points.get(key, 0))
    return [Limit(points["variable"], f"the rule's {name}", points[name])] if points[name] else []
