"""Read each finished member once: for the area table, the bands, the quantile maps and the responses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridsim.analysis.ensemble.plan import Member, Plan
from gridsim.analysis.ensemble.quantiles import QuantileStore
from gridsim.core.arrays import Floats
from gridsim.core.vocabulary import Output
from gridsim.io.export import write_csv
from gridsim.results.areas import ALL
from gridsim.results.stored import StoredRun
from gridsim.results.summary import summary

_KEYS = ["area", "year", "group", "variable", "units"]


@dataclass(frozen=True)
class Statistics:
    bands: pd.DataFrame
    """The columns area, year, group, variable, quantile, value and units."""
    maps: dict[Output, Floats]
    """(quantile, group, cell) in the plan's period."""
    responses: pd.DataFrame
    """The region's figures in that period: a row for each member, a column for each (variable, group)."""
    warnings: dict[int, list[str]]
    """Those of each member, by its number."""


def gather(
    plan: Plan,
    results: Sequence[tuple[Member, Path]],
    table: Path,
    scratch: Path,
    progress: Callable[[float], None],
) -> Statistics:
    """Write the area table of all members to `table`, and return what they say together."""
    period, shares = plan.period, plan.settings.quantiles
    by_group = [output for output in plan.sample.outputs if output.dims == ("group",)]
    ranked = [output.name for output in by_group]
    maps = {output: QuantileStore(scratch / f"{output.name}.map") for output in by_group if output.mapped}
    totals, keys, responses = QuantileStore(scratch / "areas"), None, {}
    warnings: dict[int, list[str]] = {}
    for count, (member, result) in enumerate(results):
        progress(count / len(results))
        run = StoredRun(result)
        with run:
            rows = summary(run, plan.areas, coverage=False)
            for output, pile in maps.items():
                pile.append(run.mean(output, period.records(run)))
            warnings[member.number] = run.fact("warnings", [])
            for note in run.fact("notes"):
                if note not in warnings[member.number]:
                    plan.notes.add(note)
        _append(rows.assign(member=member.number)[["member", *rows.columns]], table, scratch / "part.csv")
        values = rows.set_index(_KEYS)["value"]
        keys = values.index if keys is None else keys.append(values.index.difference(keys))
        totals.append(values.reindex(keys).to_numpy())
        wanted = (rows["area"] == ALL) & rows["year"].between(period.first, period.last)
        regional = rows[wanted & rows["variable"].isin(ranked)]
        responses[member.number] = regional.groupby(["variable", "group"], sort=False)["value"].mean()
    assert keys is not None
    _warn(plan, warnings)
    bands = keys.repeat(len(shares)).to_frame(index=False)
    bands.insert(4, "quantile", np.tile(shares, len(keys)))
    bands.insert(5, "value", totals.quantiles(shares).T.ravel())
    shape = (len(shares), -1, plan.sample.domain.size)
    quantiles = {output: pile.quantiles(shares).reshape(shape) for output, pile in maps.items()}
    return Statistics(bands, quantiles, pd.DataFrame(responses).T, warnings)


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
