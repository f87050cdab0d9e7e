"""Which variable, layers and times a map shows, from the words that a user gives."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.errors import InputError, suggest
from gridsim.core.months import ALL_YEAR, MONTH_NAMES, parse_months
from gridsim.core.names import fold
from gridsim.core.vocabulary import CATCH, Output
from gridsim.results.aggregate import aggregate
from gridsim.results.areas import ALL, AreaSet
from gridsim.results.ensemble import median
from gridsim.results.stored import StoredRun

Choice = str | int | Iterable[str | int] | None
Picks = Mapping[str, str]
"""A label for some of an output's dims. The others are summed, or averaged with the output's weight."""

MOST_GROUPS = 12
"""How many groups are drawn unless more are asked for."""

DEPTH = Output("depth", "m", "mean depth of the water", "level", (), None)


@dataclass(frozen=True)
class Period:
    """Some years, and some months in each of them. No months stands for whole years."""

    first: int
    last: int
    months: tuple[int, ...] = ()

    @property
    def span(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"

    def __str__(self) -> str:
        years = self.span + " mean" * (self.first < self.last)
        ends = dict.fromkeys(MONTH_NAMES[month - 1] for month in (*self.months[:1], *self.months[-1:]))
        return f"{'–'.join(ends)} {years}".strip()

    def records(self, run: StoredRun) -> list[int]:
        records = run.records(self.first, self.last)
        return [record for record in records if not self.months or run.month[record] in self.months]


def find_output(run: StoredRun, variable: str) -> Output:
    """A mapped output, a forcing or the depth."""
    known = {**run.summarised, **run.forcing, DEPTH.name: DEPTH}
    mapped = {fold(name): output for name, output in known.items() if output.mapped}
    if fold(variable) in mapped:
        return mapped[fold(variable)]
    if variable in known:
        cause = f"'{variable}' is a regional total and has no map"
        raise InputError(cause, "See it in summary.csv", run.file.parent, "--variable")
    cause = f"this run has no variable '{variable}'"
    raise InputError(cause, suggest(variable, mapped), run.file.parent, "--variable")


def find_periods(run: StoredRun, year: Choice, month: Choice) -> list[Period]:
    """Periods from years such as 2005, "2000-2009", "2000,2010" or "all", and months written likewise."""
    first, last = run.years[0], run.years[-1]
    remedy = f"This run covers {first} to {last}"
    spans = _spans(last if year is None else year, int, run.years, "--year", remedy)
    if any(start > end for start, end in spans):
        raise InputError("a period ends before it starts", "Write it like 2000-2009", place="--year")
    seasons: list[tuple[int, ...]] = [()]
    if month is not None:
        run.require_months()
        ends = _spans(month, _month, ALL_YEAR, "--month", "Use 1 to 12, or a season such as 6-8")
        seasons = [(ALL_YEAR * 2)[start - 1 : start + (end - start) % 12] for start, end in ends]
    return [Period(*span, months) for span in spans for months in seasons]


def _month(word: str) -> int:
    (month,) = parse_months(word.strip().lstrip("0"))
    return month


def _spans(
    choice: Choice, parse: Callable[[str], int], known: Sequence[int], flag: str, remedy: str
) -> list[tuple[int, int]]:
    """The first and last of each span in a list of years or months."""
    spans = []
    for word in ",".join(_words(choice)).lower().split(","):
        try:
            ends = [parse(end) for end in re.split(r"[-–:]|\bto\b", word)]
        except ValueError:
            ends = []
        if word.strip() == ALL:
            spans += [(one, one) for one in known]
        elif 1 <= len(ends) <= 2 and all(end in known for end in ends):
            spans.append((ends[0], ends[-1]))
        else:
            raise InputError(f"there is no {flag[2:]} '{word.strip()}'", remedy, place=flag)
    return list(dict.fromkeys(spans))


def _words(choice: Any) -> list[str]:
    several = isinstance(choice, Iterable) and not isinstance(choice, str)
    return [str(word) for word in choice] if several else [str(choice)]


def find_picks(run: StoredRun, output: Output, group: Choice, select: Mapping[str, Choice]) -> list[Picks]:
    """A panel for each combination of the labels asked for. By default, one for each along the first dim."""
    wanted = {fold(dim): choice for dim, choice in select.items()}
    if group is not None and output.dims:
        wanted["group" if "group" in output.dims else output.dims[0]] = group
    elif group is not None:
        raise InputError(f"{output.name} has no groups", "Leave out --group", place="--group")
    for dim in wanted.keys() - set(output.dims):
        raise InputError(
            f"{output.name} is not split by '{dim}'", suggest(dim, output.dims), place="--select"
        )
    axes = {}
    for dim in output.dims:
        if dim in wanted:
            axes[dim] = find_labels(run, dim, wanted[dim])
        elif dim == output.dims[0] or not (output.total_units or output.weight):
            axes[dim] = run.labels(dim)
    return [dict(zip(axes, labels, strict=True)) for labels in product(*axes.values())]


def find_labels(run: StoredRun, dim: str, choice: Choice, labels: Iterable[str] | None = None) -> list[str]:
    """The labels that a user's words name, among those of a dim or else those given."""
    known = {fold(label): label for label in (run.labels(dim) if labels is None else labels)}
    found: list[str] = []
    for word in _words(choice):
        for name in [word] if fold(word) in known else word.split(","):
            if fold(name) not in known and fold(name) != ALL:
                cause = f"this run has no {dim} '{name.strip()}'"
                raise InputError(cause, suggest(name, known.values()), run.file.parent)
            found += [known[fold(name)]] if fold(name) in known else known.values()
    return list(dict.fromkeys(found))


def values_of(
    run: StoredRun, output: Output, picks: Picks, period: Period, areas: AreaSet | None = None
) -> Floats:
    """Values (cell,), or their means (area,) over areas."""
    return median(member_values(run, output, picks, period, areas))


def member_values(
    run: StoredRun, output: Output, picks: Picks, period: Period, areas: AreaSet | None = None
) -> Floats:
    """The same for each member of an ensemble, along a first dim. A run has one member."""
    cells = None if areas is None else areas.weights
    if output is DEPTH:
        return aggregate(DEPTH, [(run.domain.depth, None)], cells).value[None].repeat(len(run.draws), 0)
    records = period.records(run)
    places = [
        [run.labels(dim).index(picks[dim])] if dim in picks else range(len(run.labels(dim)))
        for dim in output.dims
    ]
    total: Any = 0.0
    weights: Any = 0.0
    for layer in product(*places):
        sums = run.member_sums(output, records, layer, cells, per_area=areas is not None)
        if output.weight:
            total, weights = total + sums.total, weights + sums.weight
        else:
            total = total + sums.value
    return ratio(total, weights) if output.weight else total


def percent_change(base: Any, other: Any) -> Floats:
    """The change as a per cent of the base's size: 0 where nothing changes, NaN where it starts from 0."""
    return np.where(other == base, 0.0, 100 * ratio(other - base, np.abs(base)))


def largest(run: StoredRun, output: Output, picks: list[Picks], period: Period) -> list[Picks]:
    """The layers worth a panel in a period, in their own order."""
    if len(picks) == 1:
        return picks
    dim = output.dims[0]
    sizes = [_size(run, output, one, period) for one in picks]
    kept = leading(run, dim, dict(sorted(zip((one[dim] for one in picks), sizes, strict=True))), period)
    shown = [one for one, size in zip(picks, sizes, strict=True) if one[dim] in kept and size > 0]
    return (shown or picks)[:MOST_GROUPS]


def leading(run: StoredRun, dim: str, sizes: Mapping[str, float], period: Period) -> list[str]:
    """The labels to draw unasked: the most caught, then the largest. In a web, the largest are plankton.

    What has no size is left out, and so is a fleet that catches nothing.
    """
    present = [label for label, size in sizes.items() if size > 0]
    caught = dict.fromkeys(sizes, 0.0)
    catch = run.outputs.get("fleet_catch" if dim == "fleet" else CATCH.name)
    if catch and catch.dims[0] == dim and (dim == "fleet" or len(present) > MOST_GROUPS):
        caught = {label: _size(run, catch, {dim: label}, period) for label in sizes}
        present = [label for label in present if caught[label] > 0 or dim != "fleet"]
    kept = sorted(present or sizes, key=lambda label: (-caught[label], -sizes[label]))[:MOST_GROUPS]
    return [label for label in sizes if label in kept]


def _size(run: StoredRun, output: Output, picks: Picks, period: Period) -> float:
    return float(np.nan_to_num(np.abs(values_of(run, output, picks, period))) @ run.domain.area)


def omission(shown: int, left_out: int) -> str:
    """What a subtitle says of the layers that `leading` leaves out."""
    if shown < MOST_GROUPS:
        return f"{left_out} more not shown, being empty or idle"
    return f"{shown} of {shown + left_out} shown, chosen by catch and then by size"
