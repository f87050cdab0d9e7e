"""The span of time that each record of a file stands for. Times are in months since January of year 0."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.months import MONTH_NAMES
from gridsim.io.calendars import Stamps, date_text, to_days, to_months

ABSENT = -1


@dataclass(frozen=True)
class Timeline:
    """Slots that follow one another without a break. In a climatology they go on for ever both ways."""

    edges: Floats
    record: Ints
    """The record in each slot, or `ABSENT`."""
    cyclic: bool = False
    calendar: str = "standard"

    def __len__(self) -> int:
        return len(self.record)

    @cached_property
    def step(self) -> float:
        """The usual length of a record."""
        return float(np.median(np.diff(self.edges)[self.record != ABSENT]))

    @property
    def fine(self) -> bool:
        """Whether records are shorter than a month."""
        return self.step < 0.9

    @property
    def yearly(self) -> bool:
        """Whether records are so long that they show no seasons."""
        return self.step > 11

    @cached_property
    def months_held(self) -> Flags:
        """Whether any record lies in each month of the year."""
        held, stored = np.zeros(12, bool), self.record != ABSENT
        starts, ends = np.floor(self.edges[:-1][stored] + 1e-6), np.ceil(self.edges[1:][stored] - 1e-6)
        for later in range(12):
            held[(starts + later)[starts + later < ends].astype(np.int64) % 12] = True
        return held

    def has(self, slot: int) -> bool:
        return self.cyclic or 0 <= slot < len(self)

    def covers(self, start: float, end: float) -> bool:
        return self.cyclic or bool(self.edges[0] <= start + 1e-6 and end - 1e-6 <= self.edges[-1])

    def edge(self, slot: int) -> float:
        """Where a slot begins."""
        turns, slot = divmod(slot, len(self)) if self.cyclic else (0, slot)
        return float(self.edges[slot]) + 12 * turns

    def slots(self, start: float, end: float) -> range:
        """The slots that overlap a span of time."""
        inset = min(1e-6, (end - start) / 4)
        return range(self._slot_at(start + inset), self._slot_at(end - inset) + 1)

    def _slot_at(self, time: float) -> int:
        turns = math.floor((time - self.edges[0]) / 12) if self.cyclic else 0
        slot = int(self.edges.searchsorted(time - 12 * turns, "right")) - 1
        return min(max(slot, 0), len(self) - 1) + turns * len(self)

    def describe(self, start: float, end: float) -> str:
        """A span of time in words, no more exactly than the records warrant."""
        first, last = (date_text(time, self.calendar) for time in (start, end - 1e-4))
        if self.cyclic:
            first, last = (MONTH_NAMES[int(text[-5:-3]) - 1] for text in (first, last))
        elif self.yearly:
            first, last = first[:-6], last[:-6]
        elif not self.fine:
            first, last = first[:-3], last[:-3]
        return first if first == last else f"{first} to {last}"

    @property
    def cadence(self) -> str:
        days = self.step * 30.44
        for name, length in (("hourly", 1 / 24), ("daily", 1), ("monthly", 30.44), ("yearly", 365.28)):
            if abs(days / length - 1) < 0.1:
                return name
        return f"about every {days * 24:.2g} hours" if days < 1 else f"about every {days:.0f} days"


MONTHS_OF_THE_YEAR = Timeline(np.arange(13.0), np.arange(12), cyclic=True)


def in_order(stamps: Stamps) -> tuple[Ints, list[tuple[int, int]]]:
    """The records by time, each time once, and the pairs of records that share a time."""
    months = stamps.months % 12 if stamps.cyclic else stamps.months
    order = np.argsort(months, kind="stable")
    again = np.flatnonzero(np.diff(months[order]) < 1e-8)
    return np.delete(order, again + 1), [(int(order[i]), int(order[i + 1])) for i in again]


def build_timeline(stamps: Stamps, order: Ints) -> Timeline:
    """Give each record its span, and mark the stretches between records as absent."""
    months = stamps.months[order]
    if stamps.cyclic:
        if len(order) == 1:
            return Timeline(np.array([0.0, 12.0]), order, True, stamps.calendar)
        year = 12 * math.floor(np.median(months) / 12)  # the months may be dated in different years
        starts, ends = _spans(year + months % 12, stamps.calendar)
        turns = 12 * np.floor(starts / 12)
        by_start = np.argsort(starts - turns)
        starts, ends, order = (starts - turns)[by_start], (ends - turns)[by_start], order[by_start]
        following = np.append(starts[1:], starts[0] + 12)
    else:
        bounded = None if stamps.bounds is None else _bounded(months, np.sort(stamps.bounds[order]))
        starts, ends = bounded or _spans(months, stamps.calendar)
        following = np.append(starts[1:], ends[-1])

    # An absent stretch is cut into months, or years, so that each can be filled on its own.
    piece = 12 if np.median(ends - starts) > 11 else 1
    holes = following - ends > 0.1 * (ends - starts)
    cuts = [np.empty(0)]
    for start, end in zip(ends[holes], following[holes], strict=True):
        cuts += [np.array([start]), piece * np.arange(math.floor(start / piece) + 1, math.ceil(end / piece))]
    edges = np.concatenate([starts, *cuts])
    record = np.append(order, np.full(len(edges) - len(order), ABSENT))
    by_time = np.argsort(edges, kind="stable")
    return Timeline(np.append(edges[by_time], following[-1]), record[by_time], stamps.cyclic, stamps.calendar)


def _bounded(months: Floats, bounds: Floats) -> tuple[Floats, Floats] | None:
    """The file's own bounds, if they are sound. A month that ends on its last day is a whole month."""
    length = bounds[:, 1] - bounds[:, 0]
    if length.min() > 0.85 and np.abs(bounds - bounds.round()).max() < 0.07:
        bounds = bounds.round()
    starts, ends = bounds.T
    apart = (starts[1:] >= ends[:-1] - 0.1 * length[:-1]).all()
    around = (np.abs(months - (starts + ends) / 2) <= 0.6 * length).all()
    dense = len(months) == 1 or np.median(length) > 0.05 * np.median(np.diff(months))
    return (starts, ends) if length.min() > 0 and apart and around and dense else None


def _spans(months: Floats, calendar: str) -> tuple[Floats, Floats]:
    """Spans from the dates alone: the calendar day, month or year of each, or else halfway to the next."""
    days = to_days(months, calendar)
    step = float(np.quantile(np.diff(months), 0.25, method="lower")) if len(months) > 1 else 1 / 30
    if 0.7 < step < 1.3 and (whole := _whole(months)) is not None:
        return whole, whole + 1
    # Years that lie far apart and unevenly, such as 2005, 2024 and 2100, are not the starts of periods.
    milestones = step > 121 and np.ptp(np.diff(months)) > 1
    if (11 < step < 13 or milestones) and (whole := _whole(months / 12)) is not None:
        return 12 * whole, 12 * whole + 12
    if 0.9 < step * 30 < 1.15 and (whole := _whole(days)) is not None:
        return to_months(whole, calendar), to_months(whole + 1, calendar)
    if step > 1.3 and (months == months.round()).all():  # seasons dated by their first day
        return months, months + step
    if step > 1.3 and (np.ceil(months) - months < 0.036).all():  # or by their last, as pandas dates them
        return np.ceil(months) - round(step), np.ceil(months)

    usual = float(np.median(np.diff(days)))
    steps = np.diff(days)
    halves = np.where(steps > 1.6 * usual, usual, steps) / 2
    starts = to_months(days - np.append(usual / 2, halves), calendar)
    ends = to_months(days + np.append(halves, usual / 2), calendar)
    # A record that begins or ends within a step of New Year covers that year.
    slack = 1.01 * usual / 28
    if starts[0] % 12 < slack:
        starts[0] -= starts[0] % 12
    if -ends[-1] % 12 < slack:
        ends[-1] += -ends[-1] % 12
    return starts, ends


def _whole(times: Floats) -> Floats | None:
    """The unit that each time stands for: the one it falls in, or the one whose start it just misses."""
    choices = [np.floor(times + 1e-8)]
    if np.abs(times - times.round()).max() < 0.15:
        choices.append(times.round())
    distinct = [whole for whole in choices if (np.diff(whole) > 0).all()]
    return min(distinct, key=np.ptp, default=None)


def with_whole_years(line: Timeline) -> Timeline:
    """A timeline carried on to the ends of its first and last years, through months that it never holds."""
    if line.cyclic or line.yearly:
        return line
    first, last = math.floor(line.edges[0] + 1e-6), math.ceil(line.edges[-1] - 1e-6)
    start, end = first, last
    while start % 12 and not line.months_held[(start - 1) % 12]:
        start -= 1
    while end % 12 and not line.months_held[end % 12]:
        end += 1
    before, after = np.arange(start, first), np.arange(last, end) + 1
    edges = np.concatenate([before, line.edges, after])
    record = np.pad(line.record, (len(before), len(after)), constant_values=ABSENT)
    return Timeline(edges, record, False, line.calendar)
