"""Parameters on the scale of the search, and their estimates with intervals."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridsim.analysis.skill.measures import t_quantile
from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.core.names import listed
from gridsim.core.parameters import Parameter

COLUMNS = ("parameter", "start", "estimate", "low", "high", "lower_bound", "upper_bound", "status")
AT_BOUND, UNDETERMINED = "at a bound", "not determined"


def on_search_scale(parameters: Sequence[Parameter]) -> Floats:
    """(3, parameter): the starts, the lower bounds and the upper ones."""
    values = [[one.to_search(value) for value in (one.start, one.low, one.high)] for one in parameters]
    return np.reshape(values, (-1, 3)).T


def natural(parameters: Sequence[Parameter], values: Floats) -> Floats:
    """From the scale of the search. Rounding must not take a value past its bound."""
    pairs = zip(parameters, values, strict=True)
    return np.array([min(max(one.from_search(value), one.low), one.high) for one, value in pairs])


def estimates(
    parameters: Sequence[Parameter], values: Floats, variance: Floats, degrees: float, notes: Notes
) -> pd.DataFrame:
    """A row for each parameter, with its Wald interval on the scale of the search, cut off at the bounds."""
    _, lowest, highest = on_search_scale(parameters)
    reach = t_quantile(degrees) * np.sqrt(variance) if degrees >= 1 else np.full(len(values), np.inf)
    low, high = (natural(parameters, np.clip(values + side * reach, lowest, highest)) for side in (-1, 1))
    logged = np.array([one.origin is not None for one in parameters], bool)
    vague = ~(reach < np.minimum((highest - lowest) / 2, np.where(logged, math.log(10), np.inf)))
    bounded = np.minimum(values - lowest, highest - values) < 1e-3 * (highest - lowest)
    names = np.array([one.name for one in parameters], object)
    if bounded.any():
        notes.warn(f"At a bound, so the best value may lie beyond it: {listed(names[bounded])}.")
    if vague.any():
        notes.warn(
            f"Not determined by these data, since very different values fit as well: {listed(names[vague])}."
        )
    status = [
        ", ".join([AT_BOUND] * int(one) + [UNDETERMINED] * int(other))
        for one, other in zip(bounded, vague, strict=True)
    ]
    start, *bounds = (
        np.array([getattr(one, name) for one in parameters], float) for name in ("start", "low", "high")
    )
    columns = names, start, natural(parameters, values), low, high, *bounds, status
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
