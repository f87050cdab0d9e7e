"""Read each finished member once: for ensemble.nc, the area table, the bands, the maps and the responses."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gridsim.analysis.ensemble.dataset import Stack
from gridsim.analysis.ensemble.plan import Member, Plan
from gridsim.analysis.ensemble.quantiles import QuantileStore
from gridsim.analysis.ensemble.totals import Totals, year_mean
from gridsim.core.arrays import Floats
from gridsim.core.vocabulary import Output
from gridsim.io.export import write_csv
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.results.areas import ALL
from gridsim.results.stored import StoredRun

Alternative = tuple[int, int]
"""A pathway and an option. Unless the ensemble gives advice, all members count as (0, 0)."""

_ROWS = 10_000
"""Of the area table are written at once, since each write has a cost of its own."""


class Statistics:
    """What the members say together. What is large is kept in scratch files."""

    def __init__(self, plan: Plan, member: Path, scratch: Path) -> None:
        self.plan, self._scratch = plan, scratch
        with StoredRun(member) as run:
            self._totals = Totals(plan, run)
        self.numbers: dict[Alternative, list[int]] = {}
        """Each alternative's finished members."""
        self.means: dict[int, Floats] = {}
        """By member: (area, output, group) in the plan's period, for the outputs `by_group`."""
        self.series: dict[int, Floats] = {}
        """By member: the region's (year, output, group) in that period and any year before it."""
        self.points: dict[int, dict[str, dict]] = {}
        """By member: the reference points of its control rules, by group."""
        self.warnings: dict[int, list[str]] = {}
        self.by_group = self._totals.by_group
        self.variables = [output.name for output in self.by_group]
        self.mapped = [output for output in self.by_group if output.mapped]
        self._stores: dict[tuple[Alternative, str], QuantileStore] = {}

    def gather(
        self,
        results: Sequence[tuple[Member, Path]],
        stack: Stack,
        table: Path,
        wait_for: Callable[[Member], None],
    ) -> None:
        """Add all members to `stack`, and write their area table."""
        told: dict[int, list[str]] = {}
        unwritten: dict[int, Floats] = {}
        for index, (member, result) in enumerate(results):
            wait_for(member)
            with open_netcdf_file(result) as source:
                totals, maps = self._totals.of(stack.add(index, source))
                notes, warnings, findings = (
                    json.loads(getattr(source, f"gridsim_{name}", "[]"))
                    for name in ("notes", "warnings", "findings")
                )
            self._keep(member.number, totals, maps)
            self.points[member.number] = dict(findings).get("reference points", {})
            self.warnings[member.number] = warnings
            told[member.number] = [note for note in notes if note not in warnings]
            unwritten[member.number] = totals.ravel()
            if len(unwritten) * totals.size > _ROWS or index == len(results) - 1:
                self._write_totals(unwritten, table)
                unwritten.clear()
        _pass_on(self.plan, told, self.numbers.values())
        _warn(self.plan, self.warnings)

    def _write_totals(self, totals: dict[int, Floats], table: Path) -> None:
        keys = self._totals.keys
        rows = keys.iloc[np.tile(np.arange(len(keys)), len(totals))]
        rows.insert(0, "member", np.repeat(list(totals), len(keys)))
        rows.insert(5, "value", np.concatenate(list(totals.values())))
        _append(rows.dropna(subset="value"), table, self._scratch / "part.csv")

    def _keep(self, number: int, totals: Floats, maps: dict[str, Floats]) -> None:
        plan = self.plan
        alternative = plan.design.place(number)[1:] if plan.settings.gives_advice else (0, 0)
        self.numbers.setdefault(alternative, []).append(number)
        for name, values in {"by area": totals, **maps}.items():
            if (alternative, name) not in self._stores:
                self._stores[alternative, name] = QuantileStore(self._scratch / str(len(self._stores)))
            self._stores[alternative, name].append(values)
        first, last = (
            plan.sample.scenario.years.index(year) for year in (plan.period.first, plan.period.last)
        )
        by_group = totals[..., self._totals.places]
        self.means[number] = year_mean(by_group[:, first : last + 1].swapaxes(0, 1))
        self.series[number] = by_group[-1, max(first - 1, 0) : last + 1].copy()

    def name_of(self, alternative: Alternative) -> str:
        """Such as "closure, high warming"; nothing where all members are pooled."""
        design = self.plan.design
        option = design.options[alternative[1]] if len(design.options) > 1 else ""
        pathway = design.pathways[alternative[0]] if self.plan.settings.gives_advice else ""
        return ", ".join(filter(None, [option, pathway]))

    def responses(self) -> pd.DataFrame:
        """The region's figures in the period: a row for each member, a column for each (variable, group)."""
        columns = pd.MultiIndex.from_product(
            [self.variables, self.plan.sample.model.groups], names=["variable", "group"]
        )
        values = [means[-1].ravel() for means in self.means.values()]
        return pd.DataFrame(values, list(self.means), columns).dropna(axis=1, how="all")

    def bands(self) -> pd.DataFrame:
        """The content of bands.csv."""
        shares, keys, design, tables = self.plan.settings.quantiles, self._totals.keys, self.plan.design, []
        for pathway, option in sorted(self.numbers):
            table = keys.loc[keys.index.repeat(len(shares))]
            table.insert(4, "quantile", np.tile(shares, len(keys)))
            table.insert(5, "value", self._stores[(pathway, option), "by area"].quantiles(shares).T.ravel())
            if self.plan.settings.gives_advice:
                table.insert(0, "option", design.options[option])
                table.insert(0, "pathway", design.pathways[pathway] or ALL)
            tables.append(table.dropna(subset="value"))
        return pd.concat(tables, ignore_index=True)

    def quantile_maps(self, output: Output, alternative: Alternative) -> Floats:
        """(quantile, group, cell) in the plan's period."""
        shares = self.plan.settings.quantiles
        values = self._stores[alternative, output.name].quantiles(shares)
        return values.reshape(len(shares), -1, self.plan.sample.domain.size)

    def changes(self, output: Output, group: int, alternative: Alternative) -> Floats:
        """(draw, cell): an option less the status quo in the period, where both members finished."""
        cells, maps, draws = self.plan.sample.domain.size, [], []
        for one in (alternative, (alternative[0], 0)):
            if one not in self.numbers:
                return np.empty((0, cells))
            maps.append(self._stores[one, output.name].columns(group * cells, (group + 1) * cells))
            draws.append([self.plan.design.place(number)[0] for number in self.numbers[one]])
        _, own, base = np.intersect1d(draws[0], draws[1], return_indices=True)
        return maps[0][own] - maps[1][base]


def _pass_on(plan: Plan, notes: dict[int, list[str]], alternatives: Iterable[list[int]]) -> None:
    """A note that holds for only some draws, such as the years without a fishery, stays with its member."""
    for numbers in alternatives:
        for text in notes[numbers[0]]:
            if all(text in notes[number] for number in numbers):
                plan.notes.add(text)


def _warn(plan: Plan, warnings: dict[int, list[str]]) -> None:
    """A warning of all members is passed on. The others differ in their figures, and are counted."""
    common = [text for text in next(iter(warnings.values())) if all(text in own for own in warnings.values())]
    for text in common:
        plan.notes.warn(text)
    if own := {
        number: rest for number, texts in warnings.items() if (rest := [t for t in texts if t not in common])
    }:
        number, texts = next(iter(own.items()))
        plan.notes.warn(
            f"{len(own)} of {len(warnings)} members have warnings of their own, which members.csv lists. "
            f"Member {number}: {texts[0]}"
        )


def _append(rows: pd.DataFrame, table: Path, part: Path) -> None:
    write_csv(rows, part)
    text = part.read_bytes()
    with table.open("ab") as file:
        file.write(text.partition(b"\n")[2] if file.tell() else text)
