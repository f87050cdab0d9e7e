"""Figures that `gridsim validate` compares with published ones."""

import numpy as np

from gridsim.core.arrays import ratio
from gridsim.core.errors import InputError, suggest
from gridsim.models.continuous import blank_outputs
from gridsim.models.size_based.model import SizeBased
from gridsim.validation.trial import Trial


def cohorts(trial: Trial, quantity: str, periods: int, spawned: bool = False) -> dict[str, float]:
    """Each cohort's "numbers" in the reference area, or its "weight", in the first cell after some periods.

    They are taken just before the spawning that ends the last period, or with `spawned` just after it.
    """
    model = trial.model
    assert isinstance(model, SizeBased)
    state, out, each = model.initial_state(), blank_outputs(model), model.settings.periods
    for period in range(periods):
        model.advance(state, 1 / each, np.ones(trial.domain.size), None, out)
        if spawned or period < periods - 1:
            model.end_period(state, period % each + 1, out)
    numbers, biomass = state["numbers"][:, 0], state["biomass"][:, 0]
    figures = {
        "numbers": numbers * 1e6 * model.settings.reference_area,
        "weight": ratio(biomass, numbers),
    }
    if quantity not in figures:
        raise InputError(f"there is no quantity '{quantity}'", suggest(quantity, figures))
    return dict(zip(model.axes["cohort"], figures[quantity], strict=True))
