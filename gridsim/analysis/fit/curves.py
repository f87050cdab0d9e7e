"""The curves by which depth or a forcing shapes a habitat, over the values that the hauls met."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridsim.analysis.fit.estimates import on_search_scale
from gridsim.core.arrays import Floats, Ints
from gridsim.core.parameters import Parameter
from gridsim.movement.habitat import FLOOR, depth_factor
from gridsim.scenario.responses import ResponseSettings

DEPTH = "depth"
LIMITS = ("min_temperature", "max_temperature")

_STEP = 1e-5
_WIDEST_SPREAD = 20
_BEYOND = 1.25


@dataclass(frozen=True, eq=False)
class Curve:
    """A factor on suitability. Its parameters are named as the scenario's columns or keys are."""

    covariate: str
    met: Floats
    """The covariate's value at each haul."""
    factor: Callable[..., Floats]
    """Of the covariate, and of the parameters by name."""
    parameters: tuple[Parameter, ...] = ()
    others: tuple[Mapping[str, float], ...] = ()
    """Other values to start from."""
    in_cells: Floats | None = None
    """The covariate in every cell, if it never changes."""

    @property
    def start(self) -> Floats:
        return np.clip(on_search_scale(self.parameters)[0], *self.bounds)

    @property
    def other_starts(self) -> list[Floats]:
        starts = (
            [one.to_search(other.get(one.name, one.start)) for one in self.parameters]
            for other in self.others
        )
        return [np.clip(start, *self.bounds) for start in starts]

    @cached_property
    def bounds(self) -> Floats:
        return on_search_scale(self.parameters)[1:]

    def named(self, values: Floats) -> dict[str, float]:
        """Values on the scale of the search as a scenario holds them."""
        return {one.name: one.from_search(value) for one, value in zip(self.parameters, values, strict=True)}

    def log_factor(self, values: Floats, met: Floats | None = None) -> Floats:
        """By default at the hauls."""
        return np.log(np.maximum(self.factor(self.met if met is None else met, **self.named(values)), 1e-12))

    def slopes(self, values: Floats, met: Floats | None = None) -> Floats:
        """(place, parameter): the derivatives of `log_factor`."""
        here = self.log_factor(values, met)
        moved = [self.log_factor(values + step, met) - here for step in _STEP * np.eye(len(values))]
        return np.reshape(moved, (-1, len(here))).T / _STEP


def tolerance_factor(
    met: Floats, min_temperature: float = -np.inf, max_temperature: float = np.inf
) -> Floats:
    """The movement table's tolerated range."""
    excess = np.maximum(np.maximum(min_temperature - met, met - max_temperature), 0)
    return FLOOR + (1 - FLOOR) / (1 + excess**2)


def response_factor(met: Floats, **keys: Any) -> Floats:
    """A response whose shape is an optimum or a range."""
    return ResponseSettings.model_construct(acts_on="habitat", **keys).curve(met)


def depth_curve(bottom: Floats, cell: Ints, own: Floats, density: Floats) -> Curve:
    """Over the cells' depths, which are what a run sees. Its peak stays near the depths that were fished."""
    fished = np.maximum(np.where(np.isnan(own), bottom[cell], own), 1)
    shallow, low, high, deep = np.percentile(fished, [1, 10, 90, 99])
    middle = float(np.exp(np.average(np.log(fished), weights=density)))
    parameters = (
        Parameter("depth", middle, shallow / _BEYOND, deep * _BEYOND, origin=0),
        Parameter("depth_spread", 2, 1.05, _WIDEST_SPREAD, origin=1),
    )
    return Curve(DEPTH, bottom[cell], depth_factor, parameters, ({"depth": low}, {"depth": high}), bottom)


def _caught_at(met: Floats, density: Floats) -> Floats:
    """The values below which 10, 35, 65 and 90% of the catch was taken."""
    order = np.argsort(met)
    return np.interp([0.1, 0.35, 0.65, 0.9], np.cumsum(density[order]) / density.sum(), met[order])


def response_curves(name: str, met: Floats, density: Floats) -> list[Curve]:
    """Too little is avoided, too much is avoided, or there is an optimum."""
    (low, *middle, high), span = _caught_at(met, density), float(np.ptp(met))
    width = Parameter("width", span / 6, span / 100, 3 * span, origin=0)
    return [
        Curve(
            name,
            met,
            response_factor,
            (Parameter(key, np.mean(middle), met.min() - span / 4, met.max() + span / 4), width),
            ({key: low}, {key: high}),
        )
        for key in ("lowest", "highest", "optimum")
    ]


def tolerance_curves(name: str, met: Floats, density: Floats) -> list[Curve]:
    """The movement table's limit to the cold, its limit to the warmth, and both."""
    cold, cool, mild, warm = _caught_at(met, density)
    bounds = max(float(met.min()), -5), min(float(met.max()), 45)
    lower, upper = Parameter(LIMITS[0], cold, *bounds), Parameter(LIMITS[1], warm, *bounds)
    narrow = dict(zip(LIMITS, (cool, mild), strict=True))
    return [
        Curve(name, met, tolerance_factor, limits, (narrow,))
        for limits in ((lower,), (upper,), (lower, upper))
    ]


def given_tolerance(name: str, met: Floats, limits: Mapping[str, Any]) -> Curve:
    return Curve(name, met, partial(tolerance_factor, **limits))
