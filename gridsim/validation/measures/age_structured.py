"""Figures for `gridsim validate` that are not plain outputs."""

from typing import Any, cast

import numpy as np

from gridsim.engine.simulation import Simulation
from gridsim.models.age_structured.model import AgeStructured
from gridsim.scenario.settings import Scenario
from gridsim.validation.trial import Trial


def weight_at_age(trial: Trial, zone: str) -> dict[str, float]:
    """Grams in the middle of the fishing season, in normal conditions."""
    return {
        str(age): grams for age, grams in enumerate(trial.model.findings()["normal weight at age, g"][zone])
    }


def best_yield(trial: Trial, highest: float = 5) -> dict[str, float]:
    """The largest equilibrium yield in t ("MSY") at an F up to `highest`, and that F ("F"), to 0.005."""
    model = cast(AgeStructured, trial.model)
    fishing, natural = np.arange(0, highest + 0.001, 0.005), np.array(model.natural_mortality)
    yields = model.per_recruit(fishing, natural)["yield"] * model.mean_recruits(natural)
    return {"MSY": float(yields.max()), "F": float(fishing[yields.argmax()])}


def yield_change(trial: Trial, changes: dict[str, Any]) -> float:
    """How far some changes to the scenario move the last year's landings, t, up or down."""
    changed = Trial(Simulation(Scenario.load(trial.scenario, changes), like=trial.simulation))
    return abs(changed.select("catch") - trial.select("catch"))
