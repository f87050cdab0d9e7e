"""What a run or a comparison shows, in a few sentences."""

import numpy as np
import pandas as pd

from gridsim.core.arrays import ratio
from gridsim.core.names import fold
from gridsim.core.vocabulary import BIOMASS, CATCH, CONSUMED
from gridsim.engine.review import Course, course_of
from gridsim.io.export import caption, figure_text
from gridsim.results.areas import ALL, OUTSIDE, zones_of
from gridsim.results.stored import StoredRun
from gridsim.results.summary import DENSITY, over_areas

_STEADY = 2
"""A change of fewer per cent than this is called none."""


def lead_group(run: StoredRun) -> str:
    """The group that the scenario names; else the one with the largest first catch, or biomass."""
    groups, zones = run.labels("group"), zones_of(run.domain)
    named = run.fact("settings").get("output", {}).get("lead_group", "")
    for group in groups:
        if fold(group) == fold(named):
            return group
    first = run.records(run.years[0])
    catch, biomass = (over_areas(run, run.outputs[one.name], zones, first)[:, -1] for one in (CATCH, BIOMASS))
    return groups[int(np.argmax(catch if catch.any() else biomass))]


def _regional(table: pd.DataFrame, variable: str) -> pd.DataFrame:
    rows = table[(table["variable"] == variable) & (table["area"] == ALL)]
    return rows.pivot(index="year", columns="group", values="value")


def courses_of(run: StoredRun, table: pd.DataFrame) -> dict[str, Course]:
    """Each group's biomass through the run, from the baseline that its warnings use."""
    means, ends = _regional(table, BIOMASS.name), run.values("budget_end")[np.isin(run.month, (0, 12))]
    januaries = np.vstack([run.values("budget_start")[0], ends])
    return {
        group: course_of(means[group].to_numpy(), january, run.years[0])
        for group, january in zip(run.labels("group"), januaries.T, strict=True)
    }


def run_findings(run: StoredRun, table: pd.DataFrame, courses: dict[str, Course], lead: str) -> list[str]:
    """`table` is the run's summary over the areas that the report opens on."""
    first, last, name, line = run.years[0], run.years[-1], _named(run, lead), courses[lead]
    start, end, least, most = line.values[0], line.values[-1], line.values.min(), line.values.max()
    if len(line.values) == 1:
        course = f"is {_tonnes(end)} in {last}"
    elif most - least <= most * _STEADY / 100:
        course = f"stays near {_tonnes(line.values.mean())} from {first} to {last}"
    else:
        change = f" ({_per_cent(100 * (end - start) / start)})" if start else ""
        course = f"goes from {_tonnes(start)} {line.when(0)} to {_tonnes(end)} {line.when(-1)}{change}"
        if least < 0.9 * min(start, end) or most > 1.1 * max(start, end):
            course += f", and ranges from {_tonnes(least)} to {_tonnes(most)} on the way"
    sentences = [f"The biomass of {name} {course}."]

    rows = table[(table["variable"] == DENSITY) & (table["year"] == last) & (table["group"] == lead)]
    density = rows.set_index("area")["value"].drop(OUTSIDE, errors="ignore")
    if len(density) > 2 and (times := ratio(density.max(), density[ALL])) >= 1.1:
        area = str(density.idxmax())
        place = f"zone {area}" if area in run.domain.zones else area
        sentences.append(f"It is densest in {place}, at {times:.1f} times the region's mean.")
    if first < last:
        changes = {group: 100 * (ratio(one.values[-1], one.values[0]) - 1) for group, one in courses.items()}
        sentences += _extremes(pd.Series(changes, dtype=float).drop(lead), run)

    catch = _regional(table, CATCH.name).loc[last]
    fishery = f"the fishery takes {_tonnes(catch.sum())}" if catch.any() else "there is no catch"
    if (catch > 0).sum() > 1:
        fishery += f" ({catch.max() / catch.sum():.0%} of it {_named(run, catch.idxmax())})"
    if CONSUMED.name in run.outputs and (eaten := _regional(table, CONSUMED.name).loc[last].get(lead, 0)) > 0:
        fishery += f", and predators eat {_tonnes(eaten)} of {name}"
    return [*sentences, f"In {last} {fishery}."]


def comparison_findings(run: StoredRun, means: pd.DataFrame, lead: str) -> list[str]:
    """`means` are a comparison's period means, and `run` its base."""
    means = means[means["area"] == ALL]
    biomass, catch = (means[means["variable"] == one.name].set_index("group") for one in (BIOMASS, CATCH))
    first, last = means[["first_year", "last_year"]].iloc[0]
    when = f"in {last}" if first == last else f"averaged over {first}–{last}"

    def change(base: float, other: float) -> str:
        if base == other:
            return f"is {_tonnes(base)} in both runs"
        share = f" ({_per_cent(100 * (other - base) / base)})" if base else ""
        return f"changes from {_tonnes(base)} to {_tonnes(other)}{share}"

    sentences = [
        caption(
            f"{when}, the biomass of {_named(run, lead)} {change(*biomass.loc[lead, ['base', 'other']])}."
        )
    ]
    sentences += _extremes(biomass["percent_change"].drop(lead), run)
    if (totals := catch[["base", "other"]].sum()).any():
        sentences.append(f"The yearly catch of all groups {change(*totals)}.")
    return sentences


def _extremes(changes: pd.Series, run: StoredRun) -> list[str]:
    """The largest rise and fall among the other groups, from their changes in per cent."""
    changes = changes[np.isfinite(changes)]
    if changes.empty:
        return []
    parts = [
        f"the largest {word} is in {_named(run, group)} ({_per_cent(changes[group])})"
        for word, group, sign in (("rise", changes.idxmax(), 1), ("fall", changes.idxmin(), -1))
        if sign * changes[group] >= _STEADY
    ]
    return [f"Among the other groups, {' and '.join(parts) or f'none changes by as much as {_STEADY}%'}."]


def _named(run: StoredRun, group: str) -> str:
    """A group's name as it can stand in a sentence."""
    name = run.spelt(group)
    return "the stock" if group == "stock" else f"group {name}" if len(name) < 3 or name.isdecimal() else name


def _tonnes(value: float) -> str:
    size, unit = (1e6, "million\N{NO-BREAK SPACE}t") if value >= 999_500 else (1, "t")
    text = figure_text(float(f"{value / size:.3g}")) if value >= 0.01 or value == 0 else "under 0.01"
    return f"{text}\N{NO-BREAK SPACE}{unit}"


def _per_cent(value: float) -> str:
    return f"{value:+,.{0 if abs(value) >= 10 else 1}f}%".replace("-", "−")
