"""What a map shows, and the words that go with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.vocabulary import Output
from gridsim.io.export import caption, layer_name, pretty_units
from gridsim.results.areas import AreaSet
from gridsim.results.ensemble import disputed, median
from gridsim.results.pairing import check_comparable, paired_members, shared_years, shares_output
from gridsim.results.selection import (
    DEPTH,
    Choice,
    Period,
    Picks,
    find_output,
    find_periods,
    find_picks,
    largest,
    member_values,
    omission,
    percent_change,
)
from gridsim.results.stored import StoredRun


@dataclass(frozen=True)
class View:
    """What a map shows: an output of a run, or its change from a base run or a base period."""

    run: StoredRun
    output: Output
    picks: list[Picks]
    periods: list[Period]
    areas: AreaSet | None = None
    base: StoredRun | None = None
    base_period: Period | None = None
    percent: bool = False
    left_out: int = 0
    """How many smaller or empty layers have no panel."""

    @property
    def units(self) -> str:
        return "%" if self.percent else self.output.units

    @property
    def _common(self) -> Picks:
        """The labels that all the panels have."""
        first = self.picks[0]
        return {dim: label for dim, label in first.items() if all(one[dim] == label for one in self.picks)}

    def name_of(self, picks: Picks) -> str:
        return layer_name({dim: self.run.spelt(label) for dim, label in picks.items()})

    def values(self, picks: Picks, period: Period) -> Floats:
        return median(self._members(picks, period))

    def _members(self, picks: Picks, period: Period) -> Floats:
        """Each member's values, or its change from the base's member with the same draw."""
        values = member_values(self.run, self.output, picks, period, self.areas)
        if self.base is None:
            return values
        own, theirs = paired_members(self.run, self.base)
        base = member_values(self.base, self.output, picks, self.base_period or period, self.areas)[theirs]
        return percent_change(base, values[own]) if self.percent else values[own] - base

    def disputed(self, periods: list[Period]) -> np.ndarray | None:
        """(panel, cell): where members disagree on the sign of a change. Nothing for single runs or areas."""
        if self.base is None or self.areas or len(self.run.draws) == len(self.base.draws) == 1:
            return None
        return np.array([disputed(self._members(*panel)) for panel in product(self.picks, periods)])

    def panels(self, periods: list[Period]) -> dict[str, np.ndarray]:
        """The values by the heading of their panel, which names what differs between the panels."""
        panels = {}
        for picks, period in product(self.picks, periods):
            own = {dim: label for dim, label in picks.items() if dim not in self._common}
            heading = [self.name_of(own)] * (len(self.picks) > 1) + [str(period)] * (len(periods) > 1)
            panels[", ".join(heading)] = self.values(picks, period).astype(np.float32)
        return panels

    def title(self) -> str:
        name = self.output.name.replace("_", " ")
        name = f"change in {name}" if self.base else name
        layer = self.name_of(self._common)
        return caption(f"{name}: {layer}" if layer else name)

    def subtitle(self, periods: list[Period]) -> str:
        parts = [self.run.title]
        if self.base and not self.base_period:
            same = self.base.title == self.run.title
            names = [run.name if same else run.title for run in (self.run, self.base)]
            parts = [self.run.title] * same + [f"{names[0]}, against {names[1]}"]
        if len(periods) == 1 and self.output is not DEPTH:
            parts.insert(0, f"{self.base_period} to {periods[0]}" if self.base_period else str(periods[0]))
        if self.left_out:
            parts.append(omission(len(self.picks), self.left_out))
        return " · ".join(parts)

    def legend(self, period: Period | None = None) -> str:
        months, units = (period or self.periods[0]).months, pretty_units(self.units)
        if self.output.kind == "amount" and not self.percent:
            units += " per year" if not months else " per month" if len(months) == 1 else " in these months"
        text = f"change in {self.output.description}" if self.base else self.output.description
        text += ", by area" if self.areas else ""
        return caption(f"{text} ({units.strip()})" if units else text)


def find_view(
    run: StoredRun,
    variable: str,
    group: Choice = None,
    year: Choice = None,
    month: Choice = None,
    select: Mapping[str, Choice] | None = None,
    *,
    areas: AreaSet | None = None,
    base: StoredRun | None = None,
    percent: bool = False,
) -> View:
    """The view that a user's words ask for."""
    output = find_output(run, variable)
    if percent and base is None:
        raise InputError("a per cent needs a run to be measured against", "Add --base RUN", place="--percent")
    picks = find_picks(run, output, group, select or {})
    if base is not None:
        check_comparable(base, run)
        if output is not DEPTH and not shares_output(base, run, output):
            cause = f"this run has no {output.name} like that of {run.file.parent}"
            raise InputError(cause, "Choose another --variable", base.file.parent)
        year = shared_years(base, run)[-1] if year is None else year
        find_periods(base, year, month)
        find_picks(base, output, group, select or {})
        picks = [one for one in picks if all(label in base.labels(dim) for dim, label in one.items())]
    periods = find_periods(run, year, month)
    periods = [period for period in periods if base is None or {period.first, period.last} <= {*base.years}]
    kept = picks
    if group is None and not select:
        active = largest(run, output, picks, periods[-1])
        # What has stopped in one run, such as a closed fishery, is still a change.
        before = largest(base, output, picks, periods[-1]) if base else []
        kept = [one for one in picks if one in active or one in before]
    return View(run, output, kept, periods, areas, base, None, percent, len(picks) - len(kept))
