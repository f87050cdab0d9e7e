"""The risk table: how each option performs in each pathway, with intervals over the draws."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsim.analysis.ensemble.limits import Limit, limits_of
from gridsim.analysis.ensemble.plan import Plan
from gridsim.analysis.ensemble.statistics import Statistics
from gridsim.core.arrays import Floats, ratio
from gridsim.core.names import listed
from gridsim.core.vocabulary import BIOMASS, CATCH, SPAWNING_BIOMASS
from gridsim.io.export import figure_text
from gridsim.results.areas import ALL, OUTSIDE
from gridsim.results.pairing import SLIGHT
from gridsim.results.selection import MOST_GROUPS, percent_change

_Z = NormalDist().inv_cdf(0.975)


class Measure(NamedTuple):
    name: str
    units: str
    figures: Floats
    """The value, and the low and the high end of its interval."""
    area: str = ALL


def risk_table(found: Statistics) -> pd.DataFrame:
    plan, design, rows = found.plan, found.plan.design, []
    for group in advised_groups(found):
        for (pathway, option), numbers in sorted(found.numbers.items()):
            labels = design.pathways[pathway] or ALL, design.options[option], group
            for one in _measures(found, numbers, option, group):
                rows.append((*labels, one.name, one.area, *one.figures, one.units, len(numbers)))
    columns = ["pathway", "option", "group", "measure", "area", "value", "low", "high", "units", "members"]
    table = pd.DataFrame(rows, columns=columns).assign(
        first_year=plan.period.first, last_year=plan.period.last
    )
    table.attrs["explanation"] = f"{listed(table['group'])}, {plan.period.span}. {_explanation(plan)}"
    return table


def advised_groups(found: Statistics) -> list[str]:
    """Those with a rule or a limit, or else up to twelve, the most caught first."""
    named = {group.lower() for limits in found.plan.settings.limits.values() for group in limits}
    named.update(*found.points.values())
    sizes = (
        found.responses().mean().unstack("variable").sort_values([CATCH.name, BIOMASS.name], ascending=False)
    )
    return [group for group in sizes.index if group in named] or list(sizes.index[:MOST_GROUPS])


def stock_variable(found: Statistics) -> str:
    return (SPAWNING_BIOMASS if SPAWNING_BIOMASS.name in found.variables else BIOMASS).name


def _measures(found: Statistics, numbers: list[int], option: int, group: str) -> Iterator[Measure]:
    plan, at = found.plan, found.plan.sample.model.groups.index(group)
    absent = np.full_like(found.means[numbers[0]], np.nan)
    means = np.array([found.means[number][..., at] for number in numbers])
    base = np.array([found.means.get(number - option, absent)[..., at] for number in numbers])
    series = np.array([found.series[number][..., at] for number in numbers])
    catch = found.variables.index(CATCH.name)
    for variable in (CATCH.name, stock_variable(found)):
        place, name = found.variables.index(variable), variable.replace("_", " ")
        own = means[:, -1, place]
        yield Measure(f"mean {name}", "t", _spread(own, plan))
        if option:
            yield Measure(f"change in {name}", "%", _spread(percent_change(base[:, -1, place], own), plan))
        if variable == CATCH.name and series.shape[1] > 1:
            steps = np.abs(np.diff(series[..., catch])).sum(axis=1)
            yield Measure(
                "catch variability", "%", _spread(100 * ratio(steps, series[:, 1:, catch].sum(axis=1)), plan)
            )
    years = plan.period.last - plan.period.first + 1
    for limits in zip(*(_limits(found, number - option, group) for number in numbers), strict=False):
        variable, name, _ = limits[0]
        tonnes = np.array([[one.tonnes] for one in limits])
        # A rule may hold the stock at its cutoff, and rounding must not decide on which side that is.
        stock = series[:, -years:, found.variables.index(variable)]
        below = (stock < (1 - SLIGHT) * tonnes)[np.isfinite(tonnes[:, 0])]
        name = f"P({variable.replace('_', ' ')} < {name})"
        if len(below):
            yield Measure(f"{name} in a year", "%", _probability(below.mean(), len(below)))
            yield Measure(f"{name} at least once", "%", _probability(below.any(axis=1).mean(), len(below)))
    for index, area in enumerate(plan.areas.names[:-1]):
        if len(plan.areas.names) > 2 and (
            area != OUTSIDE or plan.areas.size[index] > 1e-9 * plan.areas.size[-1]
        ):
            shares = 100 * ratio(means[:, index, catch], means[:, -1, catch])
            yield Measure("share of catch", "%", _spread(shares, plan), area)


def _limits(found: Statistics, status_quo: int, group: str) -> list[Limit]:
    """All options of a draw are held to the same limits: those of the first that has a rule."""
    numbers = range(status_quo, status_quo + len(found.plan.design.options))
    points = (found.points[number][group] for number in numbers if group in found.points.get(number, {}))
    return limits_of(group, found.plan.settings.limits, next(points, {}))


def _spread(values: Floats, plan: Plan) -> Floats:
    """The median and the outer quantiles, of the members that have a value."""
    shares, values = plan.settings.quantiles, values[np.isfinite(values)]
    return np.quantile(values, [0.5, shares[0], shares[-1]]) if len(values) else np.full(3, np.nan)


def _probability(share: float, count: int) -> Floats:
    """In per cent, with Wilson's 95% interval. One member alone has no chance to estimate."""
    if count == 1:
        return np.full(3, 100 * share)
    middle = share + _Z**2 / (2 * count)
    reach = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    ends = np.array([middle - reach, middle + reach]) / (1 + _Z**2 / count)
    return 100 * np.array([share, *ends.clip(0, 1).round(12)])


def for_reading(risk: pd.DataFrame) -> pd.DataFrame:
    """A column for each option, with cells such as "1,200 (950 to 1,480)"."""
    rows = risk.assign(
        measure=risk["measure"]
        + (": " + risk["area"]).where(risk["area"] != ALL, "")
        + " ("
        + risk["units"]
        + ")",
        cell=[_cell(row.units, row.value, row.low, row.high) for row in risk.itertuples()],
    )
    keys = [key for key in ("group", "pathway") if rows[key].nunique() > 1] + ["measure"]
    # The last option has all the measures, and so gives their order.
    order = pd.MultiIndex.from_frame(rows[keys].drop_duplicates(keep="last"))
    cells = {
        option: own["cell"].set_axis(pd.MultiIndex.from_frame(own[keys])).reindex(order, fill_value="")
        for option, own in rows.groupby("option", sort=False)
    }
    return pd.DataFrame(cells).reset_index(allow_duplicates=True)


def _cell(units: str, *figures: float) -> str:
    value, low, high = (_rounded(one, units) for one in figures)
    return value if low == high == value else f"{value} ({low} to {high})"


def _rounded(value: float, units: str) -> str:
    if units == "%" and abs(value) < 100:
        return f"{round(value, 1) + 0.0:.1f}".replace("-", "−")
    return figure_text(float(f"{value:.3g}"))


def _explanation(plan: Plan) -> str:
    """What the table's cells mean."""
    low, high = (f"{100 * plan.settings.quantiles[end]:g}%" for end in (0, -1))
    text = f"Median of {plan.design.shape[0]:,} draws, with the {low} to {high} range. "
    text += "A probability has its 95% confidence interval. "
    if plan.design.shape[0] == 1:
        text = "One run of each, so there are no intervals. "
    if len(plan.design.options) > 1:
        text += f"Changes are from '{plan.design.options[0]}' on the same draw. "
    return text + "Catch variability is the mean change from one year to the next, over the mean catch."
