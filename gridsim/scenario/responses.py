"""The `[responses.NAME]` sections of a scenario, and the curves that they describe."""

from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gridsim.core.arrays import Floats
from gridsim.core.settings import Months, Names, Point, Section
from gridsim.core.vocabulary import RATES

_KEYS = {
    "exponential": ("slope", "centre"),
    "linear": ("slope", "centre"),
    "optimum": ("optimum", "width", "floor"),
    "range": ("lowest", "highest", "width", "floor"),
    "table": ("points",),
}
_NEEDED = {"exponential": "slope", "linear": "slope", "optimum": "optimum width", "table": "points"}


class FactorSettings(Section):
    """Where and when a factor on a rate acts."""

    group: Names = Field(description="The group that it acts on, or a list of groups.")
    acts_on: str = Field(
        description="The rate that the factor multiplies: "
        + "; ".join(f"`{rate.name}`, {rate.meaning}" for rate in RATES.values())
        + "; or one that a model of your own declares."
    )
    ages: tuple[float, float] | None = Field(
        None, description="The youngest and the oldest age that it acts on, years. Default: all."
    )
    first_year: int | None = Field(None, description="The first year in which it acts. Default: the run's.")
    last_year: int | None = Field(None, description="The last year in which it acts. Default: the run's.")

    @field_validator("ages", mode="before")
    @classmethod
    def _one_age(cls, ages: Any) -> Any:
        return [ages, ages] if isinstance(ages, int | float) else ages

    @field_validator("ages", "known_range", check_fields=False)
    @classmethod
    def _in_order(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] > ends[1]:
            raise ValueError("it ends before it begins. Write the lower end first")
        return ends

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year is not None and self.last_year is not None and self.last_year < self.first_year:
            raise ValueError("last_year is before first_year. Correct one of them")
        return self

    def acts_during(self, year: int) -> bool:
        first, last = self.first_year, self.last_year
        return (first is None or first <= year) and (last is None or year <= last)


class ResponseSettings(FactorSettings):
    forcing: str = Field(description="The forcing that acts.")
    shape: Literal["exponential", "linear", "optimum", "range", "table"] = Field(
        "exponential", description="The curve that turns the forcing into a factor."
    )
    by: Literal["anomaly", "value"] | None = Field(
        None,
        description="Whether the curve is of the forcing's anomaly or its value. Default: the anomaly for "
        "the exponential and linear shapes, and else the value.",
    )
    slope: float | None = Field(None, description="Of an exponential or linear curve, per unit of forcing.")
    centre: float | None = Field(None, description="Where such a curve is 1. Default: an anomaly of 0.")
    optimum: float | None = Field(None, description="Where the optimum's bell curve is 1.")
    lowest: float | None = Field(None, description="The lower end of a tolerated range. Default: none.")
    highest: float | None = Field(None, description="Its upper end. Default: none.")
    width: float | None = Field(
        None, gt=0, description="The bell is at 61% this far from the optimum or the range. Default: 1."
    )
    floor: float | None = Field(
        None, gt=0, le=1, description="The least that a bell falls to. Default: 0.01."
    )
    points: tuple[tuple[float, float], ...] | None = Field(
        None, min_length=2, description="A table's [forcing, factor] pairs. Beyond its ends it is level."
    )
    relative: bool | None = Field(
        None,
        description="Divide by the factor in normal conditions, so that a normal year is unchanged. "
        "Default: only for an optimum or a range of the anomaly.",
    )
    months: Months | None = Field(
        None,
        description='Months, such as "sep-oct", whose mean sets the factor for the whole year. A season '
        "that spans the new year counts for the year in which it ends. Default: each step's own.",
    )
    lag: float = Field(0, ge=0, le=100, description="Years from the forcing to its effect.")
    acts_in: Months | None = Field(None, description="The months in which the factor applies. Default: all.")
    point: Point | None = Field(
        None, description="Longitude and latitude of one point that stands for all. Default: cell by cell."
    )
    known_range: tuple[float, float] | None = Field(
        None,
        description="The anomalies or values over which the curve is known. A run that leaves them gets a "
        "warning. Default: a table's ends.",
    )

    @field_validator("points")
    @classmethod
    def _a_curve(cls, points: Any) -> Any:
        if points and any(after[0] <= before[0] for before, after in pairwise(points)):
            raise ValueError("the forcing does not rise from pair to pair. Put the pairs in order")
        if points and min(factor for _, factor in points) < 0:
            raise ValueError("a factor is negative. Write 1 for no change, and 0.5 for a half")
        return points

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        own = _KEYS[self.shape]
        for key in dict.fromkeys(key for keys in _KEYS.values() for key in keys):
            if getattr(self, key) is not None and key not in own:
                raise ValueError(f'the shape "{self.shape}" has no {key}. Its keys are {", ".join(own)}')
            if getattr(self, key) is None and key in _NEEDED.get(self.shape, "").split():
                raise ValueError(f'the shape "{self.shape}" needs {key}. Add it')
        if self.shape == "range" and self.lowest is None and self.highest is None:
            raise ValueError("the range has no ends. Give lowest, highest or both")
        if self.lowest is not None and self.highest is not None and self.lowest > self.highest:
            raise ValueError("lowest is above highest. Correct one of them")
        if self.slope is not None and self.by == "value" and self.centre is None and not self.relative:
            raise ValueError("a curve of the value needs the value at which it is 1. Give it as centre")
        if self.months and self.lag % 1:
            raise ValueError("with months, the lag is in whole years. Round it")
        return self

    @property
    def by_anomaly(self) -> bool:
        return self.by == "anomaly" if self.by else self.slope is not None

    @property
    def is_bell(self) -> bool:
        return self.shape in ("optimum", "range")

    @property
    def is_relative(self) -> bool:
        return (self.is_bell and self.by_anomaly) if self.relative is None else self.relative

    @property
    def known(self) -> tuple[float, float] | None:
        return self.known_range or ((self.points[0][0], self.points[-1][0]) if self.points else None)

    def curve(self, x: Floats) -> Floats:
        """The factor at anomalies or values. A bell on mortality is turned over: deaths rise away from it."""
        if self.points:
            return np.interp(x, *np.transpose(self.points))
        if self.slope is not None:
            change = self.slope * (x - (self.centre or 0))
            return np.maximum(1 + change, 0) if self.shape == "linear" else np.exp(change.clip(-300, 300))
        ends = (self.lowest, self.highest) if self.optimum is None else (self.optimum, self.optimum)
        floor, away = self.floor or 0.01, (x - np.clip(x, *ends)) / (self.width or 1)
        bell = floor + (1 - floor) * np.exp(-0.5 * away**2)
        return 1 / bell if self.acts_on == "mortality" else bell
