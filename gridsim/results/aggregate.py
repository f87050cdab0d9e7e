"""The one rule by which an output is gathered over records and areas.

A density is summed over area, and any other output is averaged. A level is averaged over time, and an amount
summed. An output with a weight is averaged with that weight over both.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.vocabulary import Output

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Sums(NamedTuple):
    """A total, or a mean as its two sums. Either is pooled over places and labels by adding."""

    total: Floats
    weight: Floats | None

    @property
    def value(self) -> Floats:
        return self.total if self.weight is None else ratio(self.total, self.weight)

    def pooled(self, index: Any) -> float:
        """One figure for the elements at an index."""
        total = self.total[index].sum()
        return float(total if self.weight is None else ratio(total, self.weight[index].sum()))


def aggregate(
    output: Output,
    records: Iterable[tuple[np.ndarray, np.ndarray | None]],
    areas: csr_array | None = None,
    *,
    years: int = 1,
    per_area: bool = False,
) -> Sums:
    """Gather records of values (..., cell), each with the output's weight if it has one.

    Args:
        areas: (area, cell): the km² of each cell in each area. Without it the cells stay apart.
        years: How many years the records cover. An amount is given for the average year.
        per_area: Give a density as its mean over each area, and not as its total.
    """
    total: Any = 0.0
    weights: Any = 0.0
    count = 0
    for values, weight in records:
        if weight is not None:
            weight = weight.astype(float)
            if weight.ndim < values.ndim:  # a weight may lack the output's last dims
                missing = range(weight.ndim - output.mapped, values.ndim - output.mapped)
                weight = np.expand_dims(weight, tuple(missing))
            values, weights = np.where(weight > 0, values * weight, 0), weights + weight
        total, count = np.add(total, values, dtype=float), count + 1

    def over(cells: Any) -> Floats:
        if areas is None:
            return np.asarray(cells)
        return (areas @ cells.reshape(-1, cells.shape[-1]).T).T.reshape(*cells.shape[:-1], -1)

    total = over(total)
    if output.weight:
        return Sums(total, np.broadcast_to(over(weights), total.shape))
    total = total / (count if output.kind == "level" else years)
    if output.total_units and not per_area:
        return Sums(total, None)
    return Sums(total, np.broadcast_to(1.0 if areas is None else areas.sum(axis=1), total.shape))
