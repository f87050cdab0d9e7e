"""What the cohort models share: ageing, Baranov's catch and the stock–recruit curves.

The curves are in their steepness form, with spawners (the depletion) and recruits as shares of the unfished.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Model, State


class CohortModel(Model):
    """A model whose fish have ages. Unless it says otherwise, it has one group and an axis "age"."""

    processes = ("growth", "mortality", "recruitment", "catchability")

    @property
    def layer_ages(self) -> Sequence[float]:
        return self.axes["age"]

    def biomass(self, state: State) -> Floats:
        return state["biomass"].sum(axis=0, keepdims=True)

    @abstractmethod
    def spawning_biomass(self, state: State) -> Floats:
        """(group, cell): the mature fish on 1 January, t/km²."""


def grow_older(by_age: Floats, newborn: Floats | float = 0, *, plus_group: bool = False) -> Floats:
    """Move an array (age, cell) up one age, in place. Returns what left it: nothing, with a plus group."""
    oldest = by_age[-1].copy()
    by_age[1:] = by_age[:-1]
    by_age[0] = newborn
    if plus_group:
        by_age[-1] += oldest
        oldest[:] = 0
    return oldest


def mean_survival(mortality: Floats) -> Floats:
    """The mean share alive during a step, `(1 - exp(-Z)) / Z`. Baranov's catch is F × N × this."""
    rate = np.maximum(mortality, 1e-300)
    return -np.expm1(-rate) / rate


def stock_recruit(curve: str, steepness: float | None, depletion: float) -> float:
    """Recruits by Ricker's curve, or else Beverton and Holt's. With no steepness they are constant."""
    if steepness is None:
        return 1.0
    if curve == "ricker":
        return depletion * (5 * steepness) ** (1.25 * (1 - depletion))
    return depletion and 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def equilibrium_recruits(curve: str, steepness: float | None, ratio: Floats) -> Floats:
    """The recruits that replace themselves, where spawning biomass per recruit is a ratio of the unfished."""
    ratio = np.maximum(ratio, 1e-300)
    if steepness is None:
        return np.ones_like(ratio)
    if curve == "ricker":
        depletion = 1 + np.log(ratio) / (1.25 * math.log(5 * steepness))
    else:
        depletion = (4 * steepness * ratio - (1 - steepness)) / (5 * steepness - 1)
    return np.maximum(depletion, 0) / ratio
