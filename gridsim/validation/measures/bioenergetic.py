"""Figures that `gridsim validate` compares with published or analytic ones. All are of the first cell."""

import math
from functools import lru_cache

import numpy as np

from gridsim.core.model import State
from gridsim.models.bioenergetic.model import Bioenergetic
from gridsim.models.bioenergetic.settings import DAYS
from gridsim.models.continuous import blank_outputs
from gridsim.validation.trial import Trial


def _model(trial: Trial) -> Bioenergetic:
    assert isinstance(trial.model, Bioenergetic)
    return trial.model


@lru_cache(maxsize=1)
def _anniversary(trial: Trial) -> State:
    """The state on the date of the starting state, in the run's last year."""
    model, simulation = _model(trial), trial.simulation
    state = simulation.start()
    for year in trial.scenario.years[:-1]:
        list(simulation.run_year(state, year))
    inputs = model.inputs(trial.scenario.fishing.multiplier)
    model.advance(state, 0, model.settings.initial_day, inputs, blank_outputs(model))
    return {name: values[..., 0] for name, values in state.items()}


def stock_biomass(trial: Trial) -> float:
    """t/km² on that date."""
    first, last = _model(trial).settings.stock_ages
    return float(_anniversary(trial)["biomass"][first : last + 1].sum())


def plankton(trial: Trial) -> dict[str, float]:
    """t/km² on that date."""
    return dict(zip(trial.model.axes["plankton"], _anniversary(trial)["plankton"], strict=True))


def _by_age(trial: Trial, name: str) -> dict[str, float]:
    """A state variable on that date, for one fish of each age. An age without fish has NaN."""
    state = _anniversary(trial)
    pairs = enumerate(zip(state[name], state["numbers"], strict=True))
    return {f"age {age}": total / count if count else math.nan for age, (total, count) in pairs}


def lengths(trial: Trial) -> dict[str, float]:
    """cm at each age on that date."""
    return _by_age(trial, "length_sum")


def weights(trial: Trial) -> dict[str, float]:
    """g at each age on that date."""
    return _by_age(trial, "biomass")


def numbers(trial: Trial) -> dict[str, float]:
    """Fish per km² at each age on that date."""
    return {f"age {age}": count * 1e6 for age, count in enumerate(_anniversary(trial)["numbers"])}


def yield_over_beverton_holt(trial: Trial) -> float:
    """The last year's catch over the yield equation of Beverton and Holt (1957).

    The run must meet its assumptions: constant eggs, growth by the curve with a cubic weight, knife-edge
    selection, and beyond the selection length one natural mortality, here that of the oldest age.
    """
    model = _model(trial)
    curve, breeding, fishery = model.settings.constrained, model.settings.breeding, model.settings.fishery
    natural, rate = model.cohorts["natural_mortality"], curve.growth_rate
    entry = curve.age_at_zero_length - math.log1p(-fishery.selection_length / curve.asymptotic_length) / rate
    early = breeding.egg_mortality * (breeding.hatching - breeding.spawning) / DAYS
    early += float(natural @ np.clip(entry - np.arange(len(natural)), 0, 1))
    recruits, total = (breeding.constant_eggs or 0) * math.exp(-early), fishery.mortality + natural[-1]
    series = sum(
        factor * math.exp(-n * rate * (entry - curve.age_at_zero_length)) / (total + n * rate)
        * -math.expm1(-(total + n * rate) * (len(natural) - entry))
        for n, factor in enumerate((1, -3, 3, -1))
    )  # fmt: skip
    grams = fishery.mortality * recruits * curve.weight_coefficient * curve.asymptotic_length**3 * series
    return float(trial.records[-1].values["catch"][0, 0] / (grams / 1e6))
