"""The arrays that a model adds to, closed into one record for each year or month."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.compiled.threads import share_rows
from gridsim.core.arrays import Floats
from gridsim.core.vocabulary import BUDGET, Output


@dataclass(frozen=True)
class Record:
    """What a run keeps of one year or month."""

    year: int
    month: int | None
    """1 to 12, or None for a whole year."""
    values: dict[str, np.ndarray]
    """Each stored output, shaped (*dims, cell), or dims alone if it is not mapped.

    Maps on a grid are float32. A weighted level is NaN where its weight is 0.
    """
    forcing: dict[str, np.ndarray]
    """The mean (cell,) of each forcing as applied."""
    budget: dict[str, Floats]
    """Regional tonnes (group,) of "start", each term of `BUDGET` by name, "end" and "residual"."""
    drivers: dict[str, Floats] = field(default_factory=dict)
    """The lowest and the highest anomaly or value that each response met."""

    @property
    def imbalance(self) -> float:
        """The largest residual, as a share of its group's biomass or, if that is larger, of its turnover."""
        scale = np.abs(list(self.budget.values())).max(axis=0)
        return float(np.max(np.abs(self.budget["residual"]) / np.maximum(scale, 1e-300)))


def close_record(
    out: dict[str, Floats], stored: Sequence[Output], area: Floats, steps: float, precision: type
) -> tuple[dict[str, np.ndarray], dict[str, Floats]]:
    """The stored outputs and the budget's regional terms after a number of steps. Empties `out`."""
    values = {}
    for output in stored:
        if output.weight:
            sums, weight = out[output.name], out[output.weight]
            mean = np.divide(sums, weight, out=np.full(sums.shape, np.nan), where=weight > 0)
            values[output.name] = mean.astype(precision if output.mapped else float)
    terms = {
        term.name: sums.copy() if (sums := out[term.name]).ndim == 1 else regional(sums, area)
        for term in BUDGET
    }
    plain = {output.name: output for output in stored if not output.weight}
    for name, sums in out.items():
        kept: np.ndarray = np.empty(0, precision)
        if name in plain:
            kept = values[name] = np.empty(sums.shape, precision if plain[name].mapped else float)
        scale = 1 / steps if name in plain and plain[name].kind == "level" else 1.0
        rows = _rows(sums)
        share_rows(_drain, rows.shape, rows, scale, kept.reshape(len(rows), -1))
    return {output.name: values[output.name] for output in stored}, terms


def balance(start: Floats, terms: dict[str, Floats], end: Floats) -> dict[str, Floats]:
    """A record's budget, with the residual that the terms leave unexplained."""
    change = sum(sign * terms[term.name] for term, sign in BUDGET.items())
    with np.errstate(invalid="ignore"):  # totals overflow before densities do
        return {"start": start, **terms, "end": end, "residual": end - start - change}


def regional(density: Floats, area: Floats) -> Floats:
    """Densities (group, cell) summed over the region."""
    totals = np.empty(len(density))
    share_rows(_sum_rows, density.shape, density, area, totals)
    return totals


def _rows(values: Floats) -> Floats:
    return values.reshape(-1, values.shape[-1])


@kernel
def _sum_rows(rows: tuple[int, int], density: Floats, area: Floats, totals: Floats) -> None:
    for row in range(*rows):
        total = 0.0
        for cell in range(len(area)):
            total += density[row, cell] * area[cell]
        totals[row] = total


@kernel
def _drain(rows: tuple[int, int], sums: Floats, scale: float, kept: np.ndarray) -> None:
    for row in range(*rows):
        for cell in range(kept.shape[1]):
            kept[row, cell] = sums[row, cell] * scale
        for cell in range(sums.shape[1]):
            sums[row, cell] = 0.0


@kernel
def count_impossible(values: Floats, lowest: float) -> int:
    """The values that are NaN, infinite or below the lowest allowed."""
    count = 0
    for index in range(len(values)):
        count += not ((values[index] >= lowest) & (values[index] < np.inf))
    return count
