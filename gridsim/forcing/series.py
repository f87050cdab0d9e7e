"""Values on the cells over any span of time, in months since January of year 0.

Arrays have one value for each cell, or a single value that stands for all of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.forcing.gaps import FilledRecords
from gridsim.forcing.timeline import MONTHS_OF_THE_YEAR, Timeline

Signal = Callable[[float, float], Floats]
"""The mean between two times."""


def interpolated(
    timeline: Timeline,
    value: Callable[[int], Floats],
    usable: Callable[[int], bool],
    start: float,
    end: float,
) -> Floats:
    """The mean over a span of a continuous curve that keeps each record's own mean.

    Within a record the curve is a parabola, whose ends lie on the straight lines to the neighbouring
    records. A year's value is held throughout the year.
    """
    weights: dict[int, float] = {}
    for slot in timeline.slots(start, end):
        left, right = timeline.edge(slot), timeline.edge(slot + 1)
        length = right - left
        low, high = (max(start, left) - left) / length, (min(end, right) - left) / length
        share = (high - low) * length / (end - start)
        weights[slot] = weights.get(slot, 0) + share
        if (low, high) == (0, 1) or timeline.yearly:
            continue
        middle = (low + high) / 2
        bulge = 3 * (middle - (low * low + low * high + high * high) / 3)
        for other, pull in ((slot - 1, 1 - middle - bulge), (slot + 1, middle - bulge)):
            if usable(other):
                moved = share * pull * length / (length + timeline.edge(other + 1) - timeline.edge(other))
                weights[other] = weights.get(other, 0) + moved
                weights[slot] -= moved
    if len(weights) == 1:
        return value(next(iter(weights)))
    return _weighted_sum((weight, value(slot)) for slot, weight in weights.items())


def _weighted_sum(terms: Iterator[tuple[float, Floats]]) -> Floats:
    weight, values = next(terms)
    total = weight * values
    for weight, values in terms:
        total += weight * values
    return total


def by_month(start: float, end: float) -> Iterator[tuple[float, float]]:
    for month in range(math.floor(start), math.ceil(end)):
        yield max(start, month), min(end, month + 1)


def monthly_means(signal: Signal, start: int, end: int) -> Signal:
    """The mean year of a signal between two whole months, as a signal that repeats."""
    months = []
    for month in range(12):
        firsts = range(start + (month - start) % 12, end, 12)
        months.append(_weighted_sum((1.0, signal(first, first + 1)) for first in firsts) / len(firsts))
    return repeating(months)


def repeating(months: Sequence[Floats]) -> Signal:
    """Twelve monthly means as a signal."""
    curve = partial(interpolated, MONTHS_OF_THE_YEAR, lambda slot: months[slot % 12], lambda _: True)
    whole_year = cache(lambda: curve(0, 12))

    def mean(start: float, end: float) -> Floats:
        if start % 1 == 0 and end == start + 1:
            return months[int(start) % 12]
        return whole_year() if start % 12 == 0 and end == start + 12 else curve(start, end)

    return mean


class Series:
    """One variable of a file as a signal. `factor` multiplies the values at the source's points."""

    def __init__(self, records: FilledRecords, factor: Floats | None = None) -> None:
        self.records, self.factor = records, factor
        self.timeline, self.request = records.timeline, records.request
        self._regridder = records.source.regridder
        # A climatology is kept whole. Otherwise a step needs three records, and a lag a few more.
        self._kept = lru_cache(maxsize=12 if self.timeline.cyclic else 8)(self._slot_on_cells)
        self._usable = lru_cache(maxsize=16)(records.usable)

    def __call__(self, start: float, end: float) -> Floats:
        self.require(start, end, "the model reads")
        if not self.timeline.fine:
            return interpolated(self.timeline, self.slot, self._usable, start, end)
        return _weighted_sum(
            ((b - a) / (end - start), self._on_cells(self.records.mean(a, b)))
            for a, b in by_month(start, end)
        )

    def slot(self, slot: int) -> Floats:
        """One record on the cells."""
        return self._kept(slot % len(self.timeline))

    def _slot_on_cells(self, slot: int) -> Floats:
        return self._on_cells(self.records.value(slot))

    def _on_cells(self, values: Floats) -> Floats:
        values = values if self.factor is None else values * self.factor
        return self._regridder(values) if self._regridder else values.copy()

    def require(self, start: float, end: float, need: str, lead: int = 0) -> None:
        """Refuse a span of time that the file does not cover."""
        line = self.timeline
        if line.covers(start, end):
            return
        first, last = math.floor(start / 12), math.ceil(end / 12) - 1
        years = f"the years {first} to {last}" if last > first else f"the year {first}"
        cause = f"it covers {line.describe(line.edges[0], line.edges[-1])}, but {need} {years}"
        if lead:
            cause += f", counting {lead} before its start"
        earliest = math.ceil(line.edges[0] / 12 - 1e-6) + lead
        latest = math.floor(line.edges[-1] / 12 + 1e-6) - 1
        seasonal = not line.months_held.all() and line.edges[-1] - line.edges[0] > 12
        if seasonal and self.request.settings.missing_months is None:
            remedy = (
                "It holds only some months of each year: say what applies in the others with "
                f"{self.request.key('missing_months')}"
            )
        elif "baseline" in need:
            remedy = f"Set {self.request.key('baseline')} to years within the record"
        elif earliest <= latest:
            longer = f" or a {self.request.key('future')}" if start >= line.edges[0] else ""
            most = f"--start {earliest} --years {latest - earliest + 1}"
            remedy = f"Give a longer record{longer}, or run at most {most}"
        else:
            remedy = (
                f"Give a longer record, or set {self.request.key('repeat')} = true to use it in every year"
            )
        raise self.request.error(cause, remedy, self.records.source.variable)

    def check(self, start: float, end: float, *, fill: bool = True) -> None:
        """Read a span through once, so that long gaps and cells out of reach are refused before a run."""
        line = self.timeline
        if line.cyclic:
            start, end = line.edges[0], line.edges[-1]
        flat: list[int] = []
        if line.fine:
            for a, b in by_month(start, end):
                self._check_reach(self.records.mean(a, b, fill=fill), a, b)
        else:
            for slot in line.slots(start, end):
                if fill or self.records.present(slot):
                    values = self.records.value(slot)
                    self._check_reach(values, line.edge(slot), line.edge(slot + 1))
                    if self._is_flat(values):
                        flat.append(slot)
                    if line.cyclic:
                        self.slot(slot)  # while the weights for its wet points are at hand
        if flat:
            self.request.warn(
                f"{len(flat)} of its records ({line.describe(line.edge(flat[0]), line.edge(flat[-1] + 1))}) "
                "hold almost the same value everywhere, unlike the others, and may be corrupt"
            )
        if self._regridder:
            self._regridder.report()
        if by_rule := self.records.describe_rule(start, end):
            self.request.note(by_rule)
        if fill and (gaps := self.records.describe_gaps(start, end)):
            rule = "by a straight line"
            if not (line.yearly or line.cyclic):
                rule += " that, for a month or more, follows the seasonal cycle of the five years either side"
            self.request.note(f"filled {gaps} {rule}")

    def _is_flat(self, values: Floats) -> bool:
        """Whether a record has lost its pattern. A frozen sea, or no production, is flat in truth."""
        known = values[np.isfinite(values)]
        contrast = self.records.decoder.contrast
        return (
            len(known) > 20
            and self.request.quantity.built_in
            and bool(known.min() > 0 and np.ptp(known) < 0.01 * contrast)
        )

    def _check_reach(self, values: Floats, start: float, end: float) -> None:
        if self._regridder and np.isfinite(values).any():
            self._regridder.check(values, lambda: self.timeline.describe(start, end))
