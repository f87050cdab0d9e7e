"""An ensemble's quantile maps, bands and ranking, drawn."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gridsim.analysis.ensemble.quantiles import quantile_name
from gridsim.analysis.ensemble.statistics import Alternative, Statistics
from gridsim.core.arrays import Floats
from gridsim.core.vocabulary import Output
from gridsim.io.export import caption, file_names, pretty_units
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.plot.figures import COLOURS, INK, MUTED, draw_heading, figure, fitted, text_width
from gridsim.plot.series import finish_axes, panel_layout, whole_years
from gridsim.results.areas import ALL
from gridsim.results.selection import MOST_GROUPS

_MOST_PARAMETERS = 12


Bands = dict[str, pd.DataFrame]
"""The rows of bands.csv for one panel, by the name of their option."""


def spread_pictures(
    found: Statistics, bands: pd.DataFrame, ranking: pd.DataFrame
) -> Iterator[tuple[str, Figure]]:
    """For each output, its largest groups that are not empty, by the name of their file."""
    plan, responses = found.plan, found.responses()
    basemap, groups = Basemap(plan.sample.domain), plan.sample.model.groups
    stems = dict(zip(groups, file_names(groups), strict=True))
    about = f"{len(responses)} members · {plan.title}"
    for output in found.by_group:
        if output.name not in responses:
            continue
        sizes = responses[output.name].abs().mean()
        shown = [group for group in groups if group in sizes[sizes > 0].nlargest(MOST_GROUPS)]
        rows = bands[(bands["area"] == ALL) & (bands["variable"] == output.name)]
        if shown and not plan.settings.gives_advice:
            panels = {(group, ""): {"": rows[rows["group"] == group]} for group in shown}
            yield f"{output.name}-bands", draw_bands(panels, output, about)
        ranks = ranking[(ranking["variable"] == output.name) & ranking["group"].isin(shown)]
        if len(ranks) and (plan.design.drawn or not plan.settings.gives_advice):
            yield f"{output.name}-sensitivity", draw_ranking(ranks, output, f"{plan.period} · {about}")
        first = min(found.numbers)
        if output.mapped and (len(found.numbers[first]) > 1 or not plan.settings.gives_advice):
            maps = found.quantile_maps(output, first)
            for group in shown:
                page = _draw_quantiles(basemap, found, first, output, group, maps[:, groups.index(group)])
                yield f"{output.name}/{stems[group]}", page


def _draw_quantiles(
    basemap: Basemap, found: Statistics, alternative: Alternative, output: Output, group: str, values: Floats
) -> Figure:
    plan, count = found.plan, len(found.numbers[alternative])
    return draw_maps(
        basemap,
        dict(zip(map(quantile_name, plan.settings.quantiles), values, strict=True)),
        title=", ".join(filter(None, [f"{name_of(output)}: {group}", found.name_of(alternative)])),
        subtitle=f"{plan.period} · cell by cell over {count} members · {plan.title}",
        label=caption(output.description),
        units=units_of(output),
        flat=True,
    )


def name_of(output: Output) -> str:
    return caption(output.name.replace("_", " "))


def units_of(output: Output, units: str | None = None) -> str:
    return (output.units if units is None else units) + (" per year" if output.kind == "amount" else "")


def draw_bands(panels: Mapping[tuple[str, str], Bands], output: Output, about: str) -> Figure:
    """A panel for each group and pathway. Quantiles are paired from the outside in; an odd one is a line."""
    lines, columns, width, height = panel_layout(len(panels))
    options = list(dict.fromkeys(option for bands in panels.values() for option in bands))
    with figure(width, height + 0.2 * lines) as page:
        firsts: dict[str, Axes] = {}
        for index, ((group, pathway), bands) in enumerate(panels.items()):
            axes = page.add_subplot(lines, columns, index + 1, sharey=firsts.get(group))
            firsts.setdefault(group, axes)
            for option, rows in reversed(bands.items()):
                table = rows.pivot(index="year", columns="quantile", values="value")
                _draw_band(
                    axes,
                    table,
                    COLOURS[options.index(option) % len(COLOURS)],
                    option if len(options) > 1 else "",
                )
            axes.set_title(
                "\n".join(fitted(one, 9, width / columns - 0.9) for one in (group, pathway) if one)
            )
        for axes in page.axes:
            axes.xaxis.set_major_locator(whole_years())
            finish_axes(axes, from_zero=len(options) > 1)
            axes.set_axisbelow(True)
        units = units_of(output, pretty_units(rows["units"].iloc[0])).strip()
        if len(options) > 1 and (table.nunique(axis=1) > 1).any():
            about = f"Bands hold {100 * table.columns[0]:g}% to {100 * table.columns[-1]:g}% of {about}"
        draw_heading(page, f"{name_of(output)} in the whole region" + (f" ({units})" if units else ""), about)
        handles, labels = page.axes[0].get_legend_handles_labels()
        page.legend(handles[::-1], labels[::-1], loc="outside lower left", ncols=4, labelcolor=MUTED)
    return page


def _draw_band(axes: Axes, table: pd.DataFrame, colour: str, option: str) -> None:
    """Among several options, each is named once in the key, and has only its widest band."""
    if len(table) == 1:  # one year is drawn as a bar
        axes.set_xlim(table.index[0] - 0.9, table.index[0] + 0.9)
        table = pd.concat([table.set_axis(table.index + shift) for shift in (-0.2, 0.2)])
    shares = list(table.columns)
    pairs = list(zip(shares[: len(shares) // 2], reversed(shares), strict=False))
    for depth, (low, high) in enumerate(pairs[:1] if option else pairs):
        label, pale = f"{100 * low:g}% to {100 * high:g}% of members", 0.2 + 0.08 * depth
        if option:
            label, pale = "" if len(shares) % 2 else option, 0.12
        axes.fill_between(table.index, table[low], table[high], color=colour, alpha=pale, lw=0, label=label)
    if len(shares) % 2:
        middle = shares[len(shares) // 2]
        axes.plot(table.index, table[middle], color=colour, label=option or quantile_name(middle))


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
            page, f"{name_of(output)}: each parameter's share of the variance", f"Whole region, {about}"
        )
        page.legend(
            *page.axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=2, labelcolor=MUTED
        )
    return page
