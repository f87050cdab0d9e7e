"""A scenario's own temperature limits, set against the hauls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridsim.analysis.fit import curves
from gridsim.analysis.fit.curves import LIMITS, Curve
from gridsim.analysis.fit.movement_table import MovementTable
from gridsim.analysis.fit.regression import Sample
from gridsim.analysis.fit.selection import without_map
from gridsim.analysis.skill.matching import informative
from gridsim.analysis.skill.measures import relative
from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import Notes
from gridsim.core.model import TEMPERATURES
from gridsim.engine.simulation import Simulation
from gridsim.io.observations.hauls import Hauls

LEAST_HAULS = 30
"""That caught the group, for anything to be said of its habitat."""

_NOTABLE = 0.05
"""Limits that leave out a smaller share of the hauls and of the catch need no note when kept."""


def felt_temperature(simulation: Simulation, table: MovementTable, group: str) -> str | None:
    """The forcing that the movement table's limits refer to."""
    order = TEMPERATURES[::-1] if table.value(group, "lives_at") == "bottom" else TEMPERATURES
    return next((name for name in order if name in simulation.forcing), None)


def forcing_at_hauls(simulation: Simulation, name: str, hauls: Hauls, cell: Ints) -> Floats:
    """A forcing in each haul's cell and month."""
    times, time = np.unique(hauls.year * 13 + hauls.month, return_inverse=True)
    values = np.empty(len(time))
    for index, (year, month) in enumerate(zip(*np.divmod(times, 13), strict=True)):
        start, end = (year + (month - 1) / 12, year + month / 12) if month else (year, year + 1)
        values[time == index] = simulation.forcing[name].mean(start, end)[cell[time == index]]
    return values


@dataclass(frozen=True)
class GivenLimits:
    """One group's limits, and what the hauls say of them."""

    group: str
    words: str
    curve: Curve
    hauls_outside: float
    catch_outside: float
    """Shares of the hauls, and of their catch."""
    contradicted: bool

    @classmethod
    def judged(
        cls,
        simulation: Simulation,
        table: MovementTable,
        group: str,
        hauls: Hauls,
        sample: Sample,
        depth: Curve | None,
    ) -> GivenLimits | None:
        """None if the group has no limits, or feels no temperature."""
        low, high = values = [table.value(group, limit) for limit in LIMITS]
        if not ((name := felt_temperature(simulation, table, group)) and np.isfinite(values).any()):
            return None
        met = forcing_at_hauls(simulation, name, hauls, sample.cell)
        curve = curves.given_tolerance(name, met, dict(zip(LIMITS, values, strict=True)))
        outside = (met < low) | (met > high)
        named = [
            f"{limit} {value:g} °C" for limit, value in zip(LIMITS, values, strict=True) if np.isfinite(value)
        ]
        shares = float(outside.mean()), float(np.average(outside, weights=sample.density))
        contradicted = bool(outside.any()) and _contradicted(sample, depth, curve)
        return cls(group, ", ".join(named), curve, *shares, contradicted)

    def report(self, notes: Notes, *, kept: bool) -> None:
        """Say what the fit did with the limits."""
        if kept and max(self.hauls_outside, self.catch_outside) < _NOTABLE:
            return
        limits = f"the scenario's temperature limits of {self.group} ({self.words})"
        outside = (
            f"{self.hauls_outside:.0%} of the hauls, with {self.catch_outside:.0%} of the catch, lie outside"
        )
        if self.contradicted and kept:
            notes.warn(
                f"The hauls contradict {limits}: {outside} them. This fit keeps them, so its estimates "
                "may only make up for them. Correct the limits in the movement table, or leave them empty."
            )
        elif self.contradicted:
            notes.add(f"The hauls contradict {limits}: {outside} them. The fit drops those limits.")
        elif not kept:
            notes.add(f"The fit drops {limits}, as they do not help to predict the hauls.")
        else:
            notes.add(f"The fit keeps {limits}, and its estimates depend on them: {outside} them.")


def _contradicted(sample: Sample, depth: Curve | None, limits: Curve) -> bool:
    """Whether the limits worsen the prediction of years left out.

    They are judged without a map, which can undo any limit. A false depth curve can undo one too, so limits
    that do harm alone must do good beside depth.
    """
    free, limited = without_map(sample, [depth]), without_map(sample, [limits, depth])
    if free.beats(limited):
        return True
    return without_map(sample, []).beats(without_map(sample, [limits])) and not limited.beats(free)


def report_kept_limits(simulation: Simulation, hauls: Hauls, cell: Ints, notes: Notes) -> None:
    """For a search, which changes no limit that it is not asked to. `simulation` has the estimates."""
    if simulation.domain.grid is None or not simulation.scenario.movement.enabled:
        return
    table = MovementTable(simulation.scenario)
    for group in (group for group in hauls.density if group in simulation.model.layers):
        own, place = hauls[kept := informative(hauls, group)], cell[kept]
        if (own.density[group] > 0).sum() < LEAST_HAULS:
            continue
        sample = Sample(relative(own.density[group], own.year), own.year, place, np.zeros(len(place)))
        depth = curves.depth_curve(simulation.domain.depth, place, own.depth, sample.density)
        if limits := GivenLimits.judged(simulation, table, group, own, sample, depth):
            limits.report(notes, kept=True)
