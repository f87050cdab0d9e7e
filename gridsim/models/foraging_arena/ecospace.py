"""Ecospace's use of habitat capacity (Christensen et al. 2014), in the terms of the kernel.

Its capacity is 1 in a group's best cell, and the kernel's is 1 on average. `best` (group,) is their ratio.
"""

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.models.foraging_arena.layout import ABSENT

_ROUNDS = 5
_LEAST_HALF = 1e-9


def refit(best: Floats, widen: bool, vulnerability: Floats, overlap: Floats) -> tuple[Floats, Floats]:
    """See `arenas.Refit`. Search rates are scaled in rounds, toward Ecopath's flows at the first biomasses.

    A link then carries `Q × exchange × yi × yj / (half + best × yj / c)`. No search rate is enough where
    a predator meets too little of its prey, so some links stay below Ecopath's flow.
    """
    widened = np.maximum(best / best[:, None], 1) if widen else 1
    exchange, half = vulnerability[:-1] * widened, (vulnerability[:-1] - 1) * widened
    for _ in range(_ROUNDS):
        half = np.maximum(half * exchange * overlap / (half + best), _LEAST_HALF)
    return np.vstack([1 + half / best, vulnerability[-1]]), (half + best) / exchange


def for_producers(capacity: Floats, best: Floats, producers: Flags, widen: bool) -> tuple[Floats, Floats]:
    """The capacity and the factors on growth. Poor habitat slows producers, where it crowds consumers."""
    if not (uneven := producers & (capacity != best[:, None]).any(axis=1)).any():
        return capacity, ABSENT
    capacity, growth = capacity.copy(), np.ones_like(capacity)
    growth[uneven] = capacity[uneven] / best[uneven, None]
    capacity[uneven] = best[uneven, None] if widen else 1
    return capacity, growth
