"""A forcing as it is applied: a file or a climatology, with its baseline, offset and trend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.forcing.series import Signal

_FEW_CELLS = 200
_KEPT_VALUES = 500_000
"""On few cells, working a step's values out costs more than keeping them for the next run."""


@dataclass
class AppliedField:
    """A `Field` made of signals."""

    name: str
    units: str
    size: int
    usual: Signal
    """Normal conditions."""
    given: Signal | None
    """The file, if there is one."""
    baseline: Signal | None
    """The file's own mean year, where only its anomalies from that are applied."""
    offset: float
    trend: float
    first_year: int
    limits: tuple[float, float] | None
    """For an amount or a fraction, which an offset or the interpolation must not take beyond these."""
    partial: bool
    """Whether the file leaves some cells without a value, which are then normal."""
    timeless: bool = False
    """Whether its files each hold one map, for all times."""

    def __post_init__(self) -> None:
        keep: Callable[[Signal], Signal] = lru_cache(
            _KEPT_VALUES // (self.size + 20) if self.size <= _FEW_CELLS else 0
        )
        self.mean, self.normal, self.anomaly = keep(self._mean), keep(self._normal), keep(self._anomaly)

    @property
    def always_normal(self) -> bool:
        """Whether it is the same at all times, and no different from normal conditions."""
        span = self.first_year, self.first_year + 1
        return self.timeless and not self.trend and np.array_equal(self.mean(*span), self.normal(*span))

    def _mean(self, start: float, end: float) -> Floats:
        span = _in_months(start, end)
        values = (self.given or self.usual)(*span)
        if self.baseline:
            values = self.usual(*span) + (values - self.baseline(*span))
        if self.partial:
            values = np.where(np.isnan(values), self.usual(*span), values)
        return self._on_cells(values + self._shift(start, end))

    def _normal(self, start: float, end: float) -> Floats:
        return self._on_cells(self.usual(*_in_months(start, end)))

    def _anomaly(self, start: float, end: float) -> Floats:
        if self.limits or self.partial:
            return self.mean(start, end) - self.normal(start, end)
        if self.given is None:
            return np.full(self.size, self._shift(start, end))
        span = _in_months(start, end)
        return self._on_cells(
            self.given(*span) - (self.baseline or self.usual)(*span) + self._shift(start, end)
        )

    def _shift(self, start: float, end: float) -> float:
        return self.offset + self.trend * ((start + end) / 2 - self.first_year)

    def _on_cells(self, values: Floats) -> Floats:
        values = np.clip(values, *self.limits) if self.limits else values
        return values if len(values) == self.size else np.full(self.size, values[0])


def _in_months(start: float, end: float) -> tuple[float, float]:
    """Years as months, rounded so that 1990 + 2/12 is the very start of March. An instant lasts a minute."""
    first, last = round(12 * start, 8), round(12 * end, 8)
    return first, last if last > first else first + 2e-5
