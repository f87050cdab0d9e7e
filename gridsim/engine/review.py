"""Warnings about a run: groups that collapse, multiply or oscillate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.engine.records import Record

COLLAPSE = 0.25
INCREASE = 2.5
"""A group's biomass over that at the start, beyond which it gets a warning."""
SWING = 1.3
"""A rise or fall by this factor is a swing. Four of them in turn are an oscillation."""
_MOST_TOLD = 4


@dataclass(frozen=True)
class Course:
    """A group's regional biomass, t, by year. Warnings and the report measure change from its first value."""

    values: Floats
    years: list[int]
    from_january: bool
    """Whether the values are those at the start and at each year's end, and not yearly means."""

    def when(self, index: int) -> str:
        if not self.from_january:
            return f"in {self.years[index]}"
        return f"{'at the end of' if index else 'on 1 January'} {self.years[index]}"


def course_of(means: Floats, januaries: Floats, start: int) -> Course:
    """The yearly means, unless they understate a collapse or an increase that begins in the first year."""

    def alarm(values: Floats) -> float:
        return max(
            COLLAPSE * values[0] / max(values.min(), 1e-3 * values[0]), values.max() / values[0] / INCREASE
        )

    years = list(range(start, start + len(means)))
    # The first year's mean already feels a change, but its first day may have next to no fish.
    if januaries[0] > 0.5 * means[0] > 0 and alarm(januaries) > max(1, alarm(means)):
        return Course(januaries, [start, *years], from_january=True)
    return Course(means, years, from_january=False)


def warn_of_groups(
    groups: Sequence[str], records: Sequence[Record], means: Floats, notes: Notes, random: bool = False
) -> None:
    """`means` (record, group) is regional biomass. A resumed run has the same records, and so warnings.

    Where rates are `random`, swings are what was asked for, and are no cycle.
    """
    ends = [record.budget["end"] for record in records if record.month in (None, 12)]
    januaries, start = np.array([records[0].budget["start"], *ends]), records[0].year
    means = means.reshape(len(ends), -1, len(groups)).mean(axis=1)
    found: dict[str, dict[str, str]] = {"Collapse": {}, "Large increase": {}, "Oscillation": {}}
    for group, mean, january in zip(groups, means.T, januaries.T, strict=True):
        if not mean[0] > 0:
            continue
        if not random and (swinging := _oscillation(mean)):
            found["Oscillation"][group] = f"swings between {' and '.join(map(rounded, swinging))} t"
        course = course_of(mean, january, start)
        ratios = course.values / course.values[0]
        first = f"its first biomass ({rounded(course.values[0])} t {course.when(0)})"
        if ratios.min() < COLLAPSE:
            share = f"{ratios.min():.0%}" if ratios.min() >= 0.01 else "under 1%"
            year = course.years[np.argmax(ratios < max(1.05 * ratios.min(), 0.01))]
            found["Collapse"][group] = f"falls to {share} of {first} by {year}"
        if ratios.max() > INCREASE:
            year = course.years[np.argmax(ratios > 0.95 * ratios.max())]
            found["Large increase"][group] = f"grows to {rounded(ratios.max())} times {first} by {year}"
    for kind, texts in found.items():
        told = [f"{group} {text}" for group, text in texts.items()][:_MOST_TOLD]
        if rest := list(texts)[_MOST_TOLD:]:
            told.append(f"likewise {', '.join(rest)}")
        advice = " No one year is typical, so compare means over whole cycles." * (kind == "Oscillation")
        if told:
            notes.warn(f"{kind}: {'; '.join(told)}.{advice}")


def _oscillation(series: Floats) -> tuple[float, float] | None:
    """The least and the most of a series after its first swing, if it swings up and down four times."""
    turns: list[int] = []
    low = high = series[0]
    direction = 0
    for index, value in enumerate(series):
        low, high = min(low, value), max(high, value)
        rises, falls = direction <= 0 and value > SWING * low, direction >= 0 and SWING * value < high
        if (rises or falls) and high > 0.01 * series[0]:
            turns.append(index)
            direction, low, high = 1 if rises else -1, value, value
    return (series[turns[0] :].min(), series[turns[0] :].max()) if len(turns) >= 4 else None


def rounded(value: float) -> str:
    """Three digits."""
    return f"{float(f'{value:.3g}'):,.10g}" if 0.001 < value < 1e10 else f"{value:.2g}" if value > 1 else "0"
