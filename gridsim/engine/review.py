"""Warnings about a run: groups that collapse, multiply or oscillate."""

from collections.abc import Sequence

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


def warn_of_groups(groups: Sequence[str], records: Sequence[Record], means: Floats, notes: Notes) -> None:
    """`means` (record, group) is regional biomass. A resumed run has the same records, and so warnings."""
    ends = [record.budget["end"] for record in records if record.month in (None, 12)]
    januaries, start = np.array([records[0].budget["start"], *ends]), records[0].year
    means = means.reshape(len(ends), -1, len(groups)).mean(axis=1)
    found: dict[str, dict[str, str]] = {"Collapse": {}, "Large increase": {}, "Oscillation": {}}
    for group, mean, january in zip(groups, means.T, januaries.T, strict=True):
        if not mean[0] > 0:
            continue
        # The first year's mean already feels a change, and its first day may have next to no fish.
        ratios = [mean / mean[0], *([january[1:] / january[0]] if january[0] > 0.5 * mean[0] else [])]
        low, high = np.min(ratios, axis=0), np.max(ratios, axis=0)
        if swinging := _oscillation(mean):
            found["Oscillation"][group] = f"swings between {' and '.join(map(rounded, swinging))} t"
        if low.min() < COLLAPSE:
            share = f"{low.min():.0%}" if low.min() >= 0.01 else "under 1%"
            year = start + int(np.argmax(low < max(1.05 * low.min(), 0.01)))
            found["Collapse"][group] = f"falls to {share} of its first biomass by {year}"
        if high.max() > INCREASE:
            year = start + int(np.argmax(high > 0.95 * high.max()))
            found["Large increase"][group] = (
                f"grows to {rounded(high.max())} times its first biomass by {year}"
            )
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
