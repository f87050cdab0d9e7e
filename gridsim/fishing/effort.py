"""Fishing effort on the cells, step by step."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.core.arrays import Floats
from gridsim.core.errors import find
from gridsim.core.model import Model, Setup
from gridsim.fishing.grounds import cost_of, grounds_of
from gridsim.fishing.prices import Prices
from gridsim.fishing.schedule import Schedule
from gridsim.scenario.fishing import FishingSettings, FleetSettings

_LEAST_ATTRACTION = 1e-100
"""Keeps empty grounds in the reckoning, for a fleet that has no others."""

Months = dict[int, float]
"""Months counted from the year 0, each with the part of it that is meant."""


def months_within(start: float, end: float) -> Months:
    first = math.floor(start * 12 + 1e-9)
    months = range(first, max(math.ceil(end * 12 - 1e-9), first + 1))
    return {month: min(end * 12, month + 1) - max(start * 12, month) for month in months}


def mean_effort(efforts: list[Floats], months: Months) -> Floats:
    return efforts[0] if len(efforts) == 1 else np.average(efforts, axis=0, weights=list(months.values()))


class Effort:
    """Effort (fleet, cell) relative to the model's own: 1 gives the fishing mortality in its tables.

    The multipliers, the table and the raster set it, and costs and CPUE shift it. Closures then act on the
    step. Where a fleet can fish only part of a cell, this is the effort within that part.
    Callers do not change its arrays.
    """

    def __init__(self, settings: FishingSettings, setup: Setup, model: Model) -> None:
        domain, years, notes, fleets = setup.domain, setup.years, setup.notes, model.fleets
        self._domain = domain
        named = {
            find(name, fleets, "fleet", f"fishing.fleets.{name}"): one
            for name, one in settings.fleets.items()
        }
        own = [named.get(index, FleetSettings()) for index in range(len(fleets))]

        rasters = [one.raster or settings.raster for one in own]
        maps = {raster: setup.read_map(raster) for raster in dict.fromkeys(rasters) if raster}
        self._grounds = np.array([maps[raster] if raster else np.ones(domain.size) for raster in rasters])
        keys = [f"fishing.fleets.{name}" for name in fleets]
        self.fishable = np.array([grounds_of(key, one, setup) for key, one in zip(keys, own, strict=True)])
        """(fleet, cell): the share of each cell that is a fleet's grounds."""
        self.area = self.fishable * domain.area
        """(fleet, cell): the km² over which a fleet's effort is summed."""
        for key, one, effort, area in zip(keys, own, self._grounds, self.area, strict=True):
            cost = cost_of(key, one, area > 0, setup)
            effort[area == 0] = 0
            if not effort.any():
                raise setup.error(key, "its raster has no effort on its grounds", "Correct one of them")
            effort *= (effort * area).sum() / (effort / cost * area).sum() / cost
        self.prices = Prices(settings.prices, setup, model) if settings.prices else None
        self.draw = self.prices.value_rate if self.prices else model.cpue
        """Gives a state's CPUE (fleet, cell), in value if there are prices."""
        self._level = self._grounds * np.array([[settings.multiplier * one.multiplier] for one in own])
        powers = [
            settings.follow_catch_rate if one.follow_catch_rate is None else one.follow_catch_rate
            for one in own
        ]
        self._power = np.array(powers, float) if any(powers) else None
        self._schedule = (
            Schedule(settings.effort, domain.zones, fleets, years, notes) if settings.effort else None
        )
        self.placed = bool(maps or any(powers) or (self._grounds * self.fishable != 1).any())
        """Whether effort may differ from place to place before any measure."""
        self.shaped = self.placed or self._schedule is not None
        """Whether effort may differ from place to place, or from time to time."""
        self._in_month = lru_cache(1)(self._scheduled)  # models with short steps ask many times a month

    def normal(self, cpue: Callable[[], Floats]) -> Floats:
        """Effort during spin-up: placed by the grounds, the raster, costs and CPUE."""
        return self._attracted(self._grounds, cpue)

    def during(self, start: float, end: float, cpue: Callable[[], Floats]) -> Floats:
        """Mean effort between two times in years. `cpue` gives what draws each fleet."""
        if not self.shaped:
            return self._level
        months = months_within(start, end)
        return mean_effort(self.in_months(months, cpue), months)

    def in_months(self, months: Months, cpue: Callable[[], Floats]) -> list[Floats]:
        cpue = cache(cpue) if len(months) > 1 else cpue
        return [self._attracted(self._in_month(month), cpue) for month in months]

    def _scheduled(self, month: int) -> Floats:
        if self._schedule is None:
            return self._level
        return self._level * self._domain.on_cells(self._schedule.factors(month // 12, month % 12 + 1))

    def _attracted(self, effort: Floats, cpue: Callable[[], Floats]) -> Floats:
        if self._power is None:
            return effort
        rate = np.empty(effort.shape)
        rate[:] = cpue()
        return _follow(effort, rate, self._power, self.area)


@kernel
def _follow(effort: Floats, cpue: Floats, powers: Floats, areas: Floats) -> Floats:
    """A gravity model (Caddy 1975): each fleet's total effort, weighted by a power of its CPUE."""
    drawn = np.empty(effort.shape)
    for fleet in range(len(effort)):
        rate, area, best, before, after = cpue[fleet], areas[fleet], 1e-300, 0.0, 0.0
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
