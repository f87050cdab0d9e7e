"""How fish follow a habitat's yearly maps."""

from collections.abc import Sequence

import numpy as np

from gridsim.core.arrays import Floats, ratio

THIS_YEAR, LAST_YEAR = "yearly_map", "last_yearly_map"
"""Their factors (layer, cell) in `TimeStep.factors`, for a model that would put fish back in their places."""


def reweighted(density: Floats, factors: Floats, area: Floats) -> Floats:
    """Densities (layer, cell) times some factors, with each layer's total kept."""
    changed = density * factors
    return changed * ratio(density @ area, changed @ area, 1.0)[:, None]


def shift(arrays: Sequence[Floats], factors: Floats, area: Floats) -> None:
    """Move fish, in place, so that the first array is `reweighted`. They take the other arrays along."""
    fish = arrays[0]
    gain = reweighted(fish, factors, area) - fish
    leaving, arriving = ratio(np.maximum(-gain, 0), fish, 0.0), np.maximum(gain, 0)
    arriving = ratio(arriving, (arriving @ area)[:, None], 0.0)
    for values in arrays:
        left = values * leaving
        values += (left @ area)[:, None] * arriving - left
