"""Values for the slots that a file leaves empty: gaps, and months of the year that it never holds."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from math import floor

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.errors import InputError
from gridsim.core.months import MONTH_NAMES
from gridsim.core.names import counted
from gridsim.forcing.records import StoredRecords
from gridsim.forcing.request import RawRecords

_NEARBY_YEARS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)
_SEASONLESS_GAP = 2.01
"""Months that a straight line may bridge where no other year shows the season."""


class FilledRecords(StoredRecords):
    def __init__(self, source: RawRecords) -> None:
        super().__init__(source)
        self.rule = None if self.timeline.yearly else self.request.settings.missing_months
        self._season = lru_cache(maxsize=4)(self._mean_of_nearby_years)
        self._off_season = cache(self._never_held)
        self._year_mean = lru_cache(maxsize=2)(self._mean_of_held_months)
        self._last = range(0)

    def value(self, slot: int) -> Floats:
        """One slot's values, filled if the file has none."""
        if not self.present(slot):
            return self._filled(slot)
        return next(self.stored(range(slot, slot + 1)))[1][0]

    def usable(self, slot: int) -> bool:
        """Whether a slot has values, or can be given some."""
        try:
            return self.timeline.has(slot) and (self.present(slot) or self._filled(slot) is not None)
        except InputError:
            return False

    def mean(self, start: float, end: float, *, fill: bool = True) -> Floats:
        """Each point's mean over the part of a span in which it has values."""
        total, weight = np.zeros((2, self.source.size))
        for first, values, present in self.stored(self.timeline.slots(start, end)):
            if fill and not present.all():
                values = np.array(
                    [row if present[i] else self._filled(first + i) for i, row in enumerate(values)]
                )
            index = first % len(self.timeline)
            edges = self.timeline.edges[index : index + len(values) + 1] + 12 * (first // len(self.timeline))
            shares = np.diff(np.clip(edges, start, end))[:, None] * np.isfinite(values)
            total += (shares * np.nan_to_num(values)).sum(axis=0)
            weight += shares.sum(axis=0)
        return ratio(total, weight)

    def _around(self, slot: int) -> range:
        """The run of empty slots around an empty one."""
        if slot not in self._last:
            line, present, first, last = self.timeline, self.present, slot, slot
            while line.has(first - 1) and slot - first < len(line) and not present(first - 1):
                first -= 1
            while line.has(last + 1) and last - slot < len(line) and not present(last + 1):
                last += 1
            self._last = range(first, last + 1)
        return self._last

    def describe_gaps(self, start: float, end: float) -> str:
        """The gaps that touch a span, in words; empty if there are none."""
        found: list[range] = []
        for slot in self._empty(start, end):
            if not self._by_rule(slot) and not (found and slot in found[-1]):
                found.append(self._around(slot))
        listed = [self.timeline.describe(*self._span(self._wanted(gap))) for gap in found[:6]]
        if len(found) > 6:
            listed.append("...")
        return f"{counted(len(found), 'gap')} ({', '.join(listed)})" if found else ""

    def describe_rule(self, start: float, end: float) -> str:
        """The months of a span that follow `missing_months`, and what they take; empty if none do."""
        months = {self._month(slot) % 12 for slot in self._empty(start, end) if self._by_rule(slot)}
        if not months:
            return ""
        rules = {"mean": "the mean of the same year's other months", "interpolate": "a straight line"}
        taken = rules[self.rule] if isinstance(self.rule, str) else f"the value {self.rule:g}"
        names = ", ".join(MONTH_NAMES[month][:3] for month in sorted(months))
        return f"months that it never holds ({names}) take {taken}"

    def _filled(self, slot: int) -> Floats:
        """The usual value for the month, plus a straight line between the anomalies beside the gap.

        Gaps shorter than a month, and missing years, are bridged by a straight line alone.
        """
        if self._by_rule(slot):
            return self._from_rule(slot)
        line, gap = self.timeline, self._around(slot)
        wanted = self._wanted(gap)
        start, end = self._span(wanted)
        length = (
            end - start if self.rule is None else sum(line.edge(one + 1) - line.edge(one) for one in wanted)
        )
        before, after = gap.start - 1, gap.stop
        if not (line.has(before) and line.has(after)):
            side = "begins" if line.has(after) else "ends"
            remedy = "Leave those years out, or give a longer record"
            raise self._refusal(start, end, f", where it {side}", remedy)
        longest = self.request.settings.max_gap
        if length > longest + 1e-6:
            cause = f": {length:.3g} months, and gaps of at most {longest:g} are filled"
            remedy = f"Give a fuller record, leave those years out, or raise {self.request.key('max_gap')}"
            raise self._refusal(start, end, cause, remedy)

        straight, share = self._straight(before, slot, after)
        if line.yearly or line.edge(gap.stop) - line.edge(gap.start) < 0.99:
            return straight
        usual = self._season(self._month(slot))
        if np.isnan(usual).all() and length > _SEASONLESS_GAP:
            remedy = (
                f"Say what applies then with {self.request.key('missing_months')}: a value such as 0, "
                "'mean' for the mean of the year's other months, or 'interpolate'"
            )
            raise self._refusal(start, end, ", nor for that season in other years", remedy)
        beside = (1 - share) * self._season(self._month(before)) + share * self._season(self._month(after))
        return straight + np.nan_to_num(usual - beside)

    def _straight(self, before: int, slot: int, after: int) -> tuple[Floats, float]:
        """The value on the line between two slots, and how far along it lies."""
        left, middle, right = (self._middle(one) for one in (before, slot, after))
        share = (middle - left) / (right - left)
        first, last = self.value(before), self.value(after)
        straight = (1 - share) * first + share * last
        return np.where(np.isnan(straight), np.fmax(first, last), straight), share

    def _from_rule(self, slot: int) -> Floats:
        if self.rule == "mean":
            return self._year_mean(self._month(slot) // 12)
        gap = self._around(slot)
        held = self._wanted(gap) if self.rule == "interpolate" else []
        sides = (
            max((one for one in held if one < slot), default=gap.start - 1),
            min((one for one in held if one > slot), default=gap.stop),
        )
        known = [side for side in sides if self.timeline.has(side)]
        if self.rule != "interpolate":  # land stays land
            return np.where(np.isnan(self.value(known[0])), np.nan, float(self.rule or 0))
        return self._straight(known[0], slot, known[1])[0] if len(known) == 2 else self.value(known[0])

    def _mean_of_held_months(self, year: int) -> Floats:
        months = [
            month for month in range(12 * year, 12 * year + 12) if self.timeline.covers(month, month + 1)
        ]
        held = [self.mean(month, month + 1) for month in months if not self._off_season(month)]
        if not held:
            raise self._refusal(12 * year, 12 * year + 12, "", "Leave that year out")
        return _mean_of_known(held, self.source.size)

    def _mean_of_nearby_years(self, month: int) -> Floats:
        others = (month + 12 * years for years in _NEARBY_YEARS)
        held = (self.mean(one, one + 1, fill=False) for one in others if self.timeline.covers(one, one + 1))
        return _mean_of_known(held, self.source.size)

    def _never_held(self, month: int) -> bool:
        if not self.timeline.months_held[month % 12]:
            return True
        own = any(map(self.present, self.timeline.slots(month, month + 1)))
        return not own and bool(np.isnan(self._season(month)).all())

    def _by_rule(self, slot: int) -> bool:
        return self.rule is not None and self._off_season(self._month(slot))

    def _wanted(self, gap: range) -> Sequence[int]:
        """The slots of a gap that the file should have held."""
        return gap if self.rule is None else [slot for slot in gap if not self._by_rule(slot)]

    def _empty(self, start: float, end: float) -> list[int]:
        runs = self.stored(self.timeline.slots(start, end))
        return [slot for first, _, present in runs for slot in (first + np.flatnonzero(~present)).tolist()]

    def _span(self, slots: Sequence[int]) -> tuple[float, float]:
        return self.timeline.edge(slots[0]), self.timeline.edge(slots[-1] + 1)

    def _middle(self, slot: int) -> float:
        return (self.timeline.edge(slot) + self.timeline.edge(slot + 1)) / 2

    def _month(self, slot: int) -> int:
        return floor(self._middle(slot))

    def _refusal(self, start: float, end: float, cause: str, remedy: str) -> InputError:
        text = f"it has no values for {self.timeline.describe(start, end)}{cause}"
        return self.request.error(text, remedy, self.source.variable)


def _mean_of_known(rows: Iterable[Floats], size: int) -> Floats:
    total, count = np.zeros((2, size))
    for values in rows:
        total += np.nan_to_num(values)
        count += np.isfinite(values)
    return ratio(total, count)
