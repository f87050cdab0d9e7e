"""The equations of Hayden (1986), for arrays whose last axis is the place: a zone or a cell."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from gridsim.core.arrays import Floats
from gridsim.models.age_structured.settings import AgeStructuredSettings, Growth, Ogive

TONNES_PER_GRAM = 1e-6


def ogive(curve: Ogive, length: Floats) -> Floats:
    """The logistic `1 / (1 + exp(-slope (L - L50)))`, or a step at L50."""
    if curve.knife_edge:
        return (length >= curve.length).astype(float)
    return expit(curve.slope * (length - curve.length))


def normal_increments(growth: Growth, oldest_age: int) -> Floats:
    """Growth (age,) in cm during a year, by `L = L∞ (1 - exp(-k (age - t0)))`. Age 0 starts from nothing."""
    birthdays = np.arange(1, oldest_age + 2) - growth.age_at_zero_length
    return np.diff(growth.asymptotic_length * -np.expm1(-growth.rate * birthdays), prepend=0)


def increments(growth: Growth, oldest_age: int, factor: Floats) -> Floats:
    """Growth (age, place) in a year whose conditions scale it by a factor (place,) from age 1 on."""
    scaled = np.outer(normal_increments(growth, oldest_age), factor * growth.multiplier)
    scaled[0] = normal_increments(growth, oldest_age)[0]
    return scaled


def share_of_growth(growth: Growth, day: Floats) -> Floats:
    """The share of the year's growth that is done by a day."""
    return expit(growth.season_slope * (day - growth.season_midpoint))


@dataclass(frozen=True)
class Places:
    """What differs from place to place."""

    grown: Floats
    """The share of the year's growth that is done at the middle of the fishing season."""
    log_coefficient: Floats
    exponent: Floats

    def weight(self, length: Floats) -> Floats:
        """`a L^b`, in tonnes."""
        logarithm = np.log(np.maximum(length, 1e-30))
        return np.exp(self.log_coefficient + self.exponent * logarithm) * TONNES_PER_GRAM


@dataclass(frozen=True)
class Selectivity:
    """Mortality (age, place) for each unit of fully selected F."""

    landed: Floats
    discarded: Floats
    killed: Floats
    """Landed, and discarded dead."""

    @classmethod
    def at(cls, length: Floats, settings: AgeStructuredSettings) -> "Selectivity":
        caught = ogive(settings.selection, length)
        landed = caught * ogive(settings.utilisation, length)
        discarded = caught - landed
        return cls(landed, discarded, landed + settings.discard_mortality * discarded)

    def times(self, catchability: Floats) -> "Selectivity":
        return Selectivity(*(rate * catchability for rate in (self.landed, self.discarded, self.killed)))
