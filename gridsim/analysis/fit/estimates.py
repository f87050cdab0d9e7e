"""Parameters on the scale of the search, and their estimates with intervals."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsim.analysis.skill.measures import t_quantile
from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.core.names import listed
from gridsim.core.parameters import Parameter

COLUMNS = ("parameter", "start", "estimate", "low", "high", "lower_bound", "upper_bound", "status")
AT_BOUND, UNDETERMINED = "at a bound", "not determined"


class Estimates(NamedTuple):
    table: pd.DataFrame
    """A row for each parameter, in `COLUMNS`."""
    covariance: pd.DataFrame
    """By parameter: its `origin`, and the covariance of a normal distribution with the same intervals."""


def joined(parts: Sequence[Estimates]) -> Estimates:
    """Of fits that are independent of each other."""
    parts = [one for one in parts if len(one.table)]
    if not parts:
        return Estimates(pd.DataFrame(columns=COLUMNS), pd.DataFrame())
    table = pd.concat([one.table for one in parts], ignore_index=True)
    covariance = pd.concat([one.covariance for one in parts])
    return Estimates(table, covariance.fillna(dict.fromkeys(covariance.index, 0.0)))


def on_search_scale(parameters: Sequence[Parameter]) -> Floats:
    """(3, parameter): the starts, the lower bounds and the upper ones."""
    values = [[one.to_search(value) for value in (one.start, one.low, one.high)] for one in parameters]
    return np.reshape(values, (-1, 3)).T


def natural(parameters: Sequence[Parameter], values: Floats) -> Floats:
    """From the scale of the search. Rounding must not take a value past its bound."""
    pairs = zip(parameters, values, strict=True)
    return np.array([min(max(one.from_search(value), one.low), one.high) for one, value in pairs])


def estimates(
    parameters: Sequence[Parameter], values: Floats, covariance: Floats, degrees: float, notes: Notes
) -> Estimates:
    """Each interval is Wald's on the scale of the search, cut off at the bounds."""
    variance = np.abs(np.diag(covariance))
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
    widening = t_quantile(max(degrees, 1)) / NormalDist().inv_cdf(0.975)
    joint = pd.DataFrame(covariance * widening**2, pd.Index(names, name="parameter"), names)
    joint.insert(0, "origin", np.array([one.origin for one in parameters], float))
    return Estimates(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))), joint)
