"""An ensemble's quantile maps, bands and ranking, drawn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gridsim.analysis.ensemble.plan import Plan
from gridsim.analysis.ensemble.statistics import Statistics
from gridsim.core.arrays import Floats
from gridsim.core.vocabulary import Output
from gridsim.io.export import caption, file_names, pretty_units
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.plot.figures import COLOURS, INK, MUTED, draw_heading, figure, fitted, save_figure, text_width
from gridsim.plot.series import finish_axes, panel_layout, whole_years
from gridsim.results.areas import ALL
from gridsim.results.selection import MOST_GROUPS

_MOST_PARAMETERS = 12


def quantile_name(share: float) -> str:
    return {0: "lowest", 0.5: "median", 1: "highest"}.get(share, f"{100 * share:g}% quantile")


def write_pictures(folder: Path, plan: Plan, found: Statistics, ranking: pd.DataFrame) -> None:
    """For each output, its largest groups that are not empty."""
    basemap, groups = Basemap(plan.sample.domain), plan.sample.model.groups
    stems = dict(zip(groups, file_names(groups), strict=True))
    about = f"{len(found.responses)} members · {plan.title}"
    for output in plan.sample.outputs:
        if output.name not in found.responses:
            continue
        sizes = found.responses[output.name].abs().mean()
        shown = [group for group in groups if group in sizes[sizes > 0].nlargest(MOST_GROUPS)]
        rows = found.bands[(found.bands["area"] == ALL) & (found.bands["variable"] == output.name)]
        if shown:
            save_figure(draw_bands(rows, shown, output, about), folder / f"{output.name}-bands.png")
        ranks = ranking[(ranking["variable"] == output.name) & ranking["group"].isin(shown)]
        if len(ranks):
            page = draw_ranking(ranks, output, f"{plan.period} · {about}")
            save_figure(page, folder / f"{output.name}-sensitivity.png")
        for group in shown if output in found.maps else ():
            page = _draw_quantiles(
                basemap, plan, output, group, found.maps[output][:, groups.index(group)], about
            )
            save_figure(page, folder / output.name / f"{stems[group]}.png")


def _draw_quantiles(
    basemap: Basemap, plan: Plan, output: Output, group: str, values: Floats, about: str
) -> Figure:
    return draw_maps(
        basemap,
        dict(zip(map(quantile_name, plan.settings.quantiles), values, strict=True)),
        title=f"{_name(output)}: {group}",
        subtitle=f"{plan.period} · cell by cell over {about}",
        label=caption(output.description),
        units=output.units + " per year" * (output.kind == "amount"),
        flat=True,
    )


def _name(output: Output) -> str:
    return caption(output.name.replace("_", " "))


def draw_bands(rows: pd.DataFrame, groups: Sequence[str], output: Output, about: str) -> Figure:
    """A panel for each group. Quantiles are paired from the outside in, and an odd one is a line."""
    lines, columns, width, height = panel_layout(len(groups))
    with figure(width, height + 0.2 * lines) as page:
        for index, group in enumerate(groups):
            axes = page.add_subplot(lines, columns, index + 1)
            _draw_band(
                axes, rows[rows["group"] == group].pivot(index="year", columns="quantile", values="value")
            )
            axes.set_title(fitted(group, 9, width / columns - 0.9))
        units = pretty_units(rows["units"].iloc[0]) + " per year" * (output.kind == "amount")
        draw_heading(
            page, f"{_name(output)} in the whole region" + f" ({units.strip()})" * bool(units), about
        )
        page.legend(
            *page.axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=4, labelcolor=MUTED
        )
    return page


def _draw_band(axes: Axes, table: pd.DataFrame) -> None:
    if len(table) == 1:  # one year is drawn as a bar
        axes.set_xlim(table.index[0] - 0.9, table.index[0] + 0.9)
        table = pd.concat([table.set_axis(table.index + shift) for shift in (-0.2, 0.2)])
    shares = list(table.columns)
    for depth, (low, high) in enumerate(zip(shares[: len(shares) // 2], reversed(shares), strict=False)):
        label, pale = f"{100 * low:g}% to {100 * high:g}% of members", 0.2 + 0.08 * depth
        axes.fill_between(
            table.index, table[low], table[high], color=COLOURS[0], alpha=pale, lw=0, label=label
        )
    if len(shares) % 2:
        middle = shares[len(shares) // 2]
        axes.plot(table.index, table[middle], color=COLOURS[0], label=quantile_name(middle))
    axes.xaxis.set_major_locator(whole_years())
    finish_axes(axes, from_zero=False)
    axes.set_axisbelow(True)


def draw_ranking(ranks: pd.DataFrame, output: Output, about: str) -> Figure:
    """A panel for each group, with the parameters in the order of their mean rank."""
    groups = list(ranks["group"].unique())
    order = list(
        ranks.groupby("parameter")["rank"].mean().sort_values(kind="stable").index[:_MOST_PARAMETERS]
    )
    names, (lines, columns, *_) = [fitted(name, 8, 3.4) for name in order], panel_layout(len(groups))
    width = max(6.5, 0.3 + max(text_width(name, 8) for name in names) + 1.9 * columns)
    totals = ranks["total"].notna().all()
    bars = {"first_order": "alone", "total": "with its interactions"} if totals else {"first_order": "alone"}
    with figure(width, 1.2 + (0.6 + 0.28 * len(order)) * lines) as page:
        for index, group in enumerate(groups):
            axes = page.add_subplot(lines, columns, index + 1)
            own, thick = ranks[ranks["group"] == group].set_index("parameter").loc[order], 0.7 / len(bars)
            for place, (name, label) in enumerate(bars.items()):
                heights = np.arange(len(order)) + (place - (len(bars) - 1) / 2) * thick
                margins = {"xerr": own[f"{name}_margin"], "error_kw": {"ecolor": INK, "lw": 0.6}}
                extra = margins if own[f"{name}_margin"].notna().any() else {}
                axes.barh(heights, own[name], thick, color=COLOURS[4 * place], label=label, **extra)
            axes.set_yticks(
                range(len(order)), names if index % columns == 0 else [""] * len(order), color=INK
            )
            axes.set(xlim=(0, max(1, ranks[list(bars)].max(axis=None)) * 1.04), ylim=(len(order) - 0.5, -0.5))
            axes.xaxis.set_major_locator(MaxNLocator(5 if columns == 1 else 3, steps=[1, 2.5, 5, 10]))
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.set_title(fitted(group, 9, 1.7 if columns > 1 else 3))
            axes.tick_params(axis="y", length=0)
            axes.grid(axis="x")
            axes.set_axisbelow(True)
        draw_heading(
            page, f"{_name(output)}: each parameter's share of the variance", f"Whole region, {about}"
        )
        page.legend(
            *page.axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=2, labelcolor=MUTED
        )
    return page
