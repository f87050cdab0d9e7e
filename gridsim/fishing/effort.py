"""Fishing effort on the cells, step by step."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.core.arrays import Floats
from gridsim.core.model import Setup
from gridsim.fishing.closures import find, lay_closure, shares_in_force
from gridsim.fishing.schedule import Schedule
from gridsim.scenario.fishing import FishingSettings, FleetSettings

_LEAST_ATTRACTION = 1e-100
"""Keeps empty grounds in the reckoning, for a fleet that has no others."""


class Effort:
    """Effort (fleet, cell) relative to the model's own: 1 gives the fishing mortality in its tables.

    The multipliers, the table and the raster set it; CPUE then shifts it; closures come last. It keeps
    nothing from one step to the next, so a checkpoint need not hold it. Callers do not change its arrays.
    """

    def __init__(self, settings: FishingSettings, setup: Setup, fleets: tuple[str, ...]) -> None:
        domain, years, notes = setup.domain, setup.years, setup.notes
        self._domain, self._fleets, self._notes = domain, fleets, notes
        named = {
            find(name, fleets, "fleet", f"fishing.fleets.{name}"): one
            for name, one in settings.fleets.items()
        }
        own = [named.get(index, FleetSettings()) for index in range(len(fleets))]

        rasters = [one.raster or settings.raster for one in own]
        maps = {raster: setup.read_map(raster) for raster in dict.fromkeys(rasters) if raster}
        self._grounds = np.array([maps[raster] if raster else np.ones(domain.size) for raster in rasters])
        self._level = self._grounds * np.array([[settings.multiplier * one.multiplier] for one in own])
        powers = [
            settings.follow_catch_rate if one.follow_catch_rate is None else one.follow_catch_rate
            for one in own
        ]
        self._power = np.array(powers, float) if any(powers) else None
        self._schedule = (
            Schedule(settings.effort, domain.zones, fleets, years, notes) if settings.effort else None
        )
        self._closures = [
            lay_closure(name, closure, domain, fleets, years, notes)
            for name, closure in settings.closures.items()
        ]
        self.shaped = bool(maps or any(powers) or self._schedule or self._closures)
        """Whether effort may differ from place to place, or from time to time."""
        # Models with short steps ask for the same month many times.
        self._in_month = lru_cache(1)(self._plan)
        self._shares = lru_cache(1)(self._closed_shares)

    def normal(self, cpue: Callable[[], Floats]) -> Floats:
        """Effort during spin-up: a mean of 1, placed by the raster and by CPUE."""
        return self._attracted(self._grounds, cpue)

    def during(
        self, start: float, end: float, cpue: Callable[[], Floats], returns: Callable[[], Floats] | None
    ) -> Floats:
        """Mean effort between two times in years.

        `cpue` gives what draws each fleet. `returns` gives the catch (fleet, cell) that a unit of effort
        would take if nothing were closed; without it, nothing is.
        """
        if not self.shaped:
            return self._level
        first = math.floor(start * 12 + 1e-9)
        months = range(first, max(math.ceil(end * 12 - 1e-9), first + 1))
        if len(months) == 1 and not (plan := self._in_month(first))[1]:
            return self._attracted(plan[0], cpue)
        lengths = [min(end * 12, month + 1) - max(start * 12, month) for month in months]

        def mean(efforts: list[Floats]) -> Floats:
            return efforts[0] if len(efforts) == 1 else np.average(efforts, axis=0, weights=lengths)

        cpue, plans = cache(cpue), [self._in_month(month) for month in months]
        efforts = [self._attracted(effort, cpue) for effort, _ in plans]
        if returns is None:
            return mean(efforts)
        return mean(
            [self._displaced(one, plan[1], returns) for one, plan in zip(efforts, plans, strict=True)]
        )

    def _plan(self, count: int) -> tuple[Floats, tuple[int, ...]]:
        """All that can be known of a month, counted from the year 0, without the fish; and its closures."""
        year, month = count // 12, count % 12 + 1
        effort = self._level
        if self._schedule:
            effort = effort * self._domain.on_cells(self._schedule.factors(year, month))
        return effort, tuple(index for index, one in enumerate(self._closures) if one.in_force(year, month))

    def _closed_shares(self, closures: tuple[int, ...]) -> tuple[Floats, Floats]:
        return shares_in_force([self._closures[index] for index in closures], self._level.shape)

    def _total(self, effort: Floats) -> Floats:
        """Summed without BLAS, whose rounding depends on its threads."""
        return np.einsum("...c,c->...", effort, self._domain.area)

    def _attracted(self, effort: Floats, cpue: Callable[[], Floats]) -> Floats:
        if self._power is None:
            return effort
        rate = np.empty(effort.shape)
        rate[:] = cpue()
        return _follow(effort, rate, self._power, self._domain.area)

    def _displaced(self, effort: Floats, closures: tuple[int, ...], returns: Callable[[], Floats]) -> Floats:
        """Effort that is kept out goes to the fleet's open grounds, in proportion to the effort there.

        No more of it goes than makes up the catch that is forgone: where little is caught, few boats fish.
        """
        if not closures:
            return effort
        stays, goes = self._shares(closures)
        kept, leaving = effort * stays, effort * goes
        for fleet in np.flatnonzero(leaving.any(axis=1)):
            if (staying := self._total(kept[fleet])) > 0:
                caught, forgone = (self._total(one[fleet] * returns()[fleet]) for one in (kept, leaving))
                by_catch = forgone / caught if caught > 0 else np.inf
                kept[fleet] *= 1 + min(self._total(leaving[fleet]) / staying, by_catch)
            else:
                self._notes.add(
                    f"At times all the grounds of the fleet '{self._fleets[fleet]}' are closed; its effort "
                    "is then lost."
                )
        return kept


@kernel
def _follow(effort: Floats, cpue: Floats, powers: Floats, area: Floats) -> Floats:
    """A gravity model (Caddy 1975): each fleet's total effort, weighted by a power of its CPUE."""
    drawn = np.empty(effort.shape)
    for fleet in range(len(effort)):
        rate, best, before, after = cpue[fleet], 1e-300, 0.0, 0.0
        for cell in range(len(area)):
            best = max(best, rate[cell])
        power = powers[fleet] if best > 1e-300 else 0.0
        for cell in range(len(area)):
            drawn[fleet, cell] = rate[cell] / best
        for cell in range(len(area) if power != 1 else 0):
            drawn[fleet, cell] **= power
        for cell in range(len(area)):
            drawn[fleet, cell] = effort[fleet, cell] * max(drawn[fleet, cell], _LEAST_ATTRACTION)
            before += effort[fleet, cell] * area[cell]
            after += drawn[fleet, cell] * area[cell]
        for cell in range(len(area)):
            drawn[fleet, cell] *= before / max(after, 1e-300)
    return drawn
