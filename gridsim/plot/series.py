"""Draw series in time, with a panel for each group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridsim.core.errors import InputError
from gridsim.core.months import MONTH_NAMES
from gridsim.plot.figures import (
    COLOURS,
    MUTED,
    draw_heading,
    figure,
    fitted,
    given_axes,
    number,
    page_of,
    styled,
    text_width,
    wrapped,
)
from gridsim.results.lines import Line, Lines


def draw_series(
    years: Sequence[int] | None,
    panels: Mapping[str, Sequence[np.ndarray]],
    title: str,
    subtitle: str = "",
    names: Sequence[str] = (),
) -> Figure:
    """One or two lines in each panel, by year, or by month if there are no years. `names` go in a key."""
    rows, columns, width, height = panel_layout(len(panels))
    with figure(width, height) as page:
        for index, (group, lines) in enumerate(panels.items()):
            axes = page.add_subplot(rows, columns, index + 1)
            if years is None:
                for line in lines:
                    axes.bar(range(12), line, 0.8, zorder=2)
                axes.set_xticks(range(12), [month[0] for month in MONTH_NAMES])
                axes.tick_params(axis="x", length=0)
            else:
                for line, style in zip(lines, ("-", "--"), strict=False):
                    axes.plot(years, line, style, marker="o" if len(years) < 4 else "")
                axes.xaxis.set_major_locator(whole_years())
            axes.set_title(fitted(group, 9, width / columns - 0.9))
            finish_axes(axes)
        draw_heading(page, title, subtitle)
        if names:
            labels = ["\n".join(wrapped(name, 8, width - 1)) for name in names]
            page.legend(page.axes[0].lines, labels, loc="outside lower left", labelcolor=MUTED)
    return page


def draw_lines(lines: Lines, ax: Any = None) -> Figure:
    """A panel for each group on a new page, or all the lines on a user's axes."""
    if ax is not None:
        axes, *more = given_axes(ax)
        if more:
            raise InputError("series are drawn on one axes", "Call plot once for each", place="ax")
        with styled():
            _draw_together(axes, lines)
        return page_of(axes)
    names = list(dict.fromkeys(line.name for line in lines.lines))
    colours = dict(zip(names, _colours(len(names)), strict=True))
    rows, columns, width, height = panel_layout(len(lines.groups))
    key: dict[str, Line2D] = {}
    across = max(1, int(width / (0.7 + max(text_width(fitted(name, 8, 2), 8) for name in names))))
    with figure(width, height + 0.18 * (len(names) // across)) as page:
        for index, group in enumerate(lines.groups):
            axes = page.add_subplot(rows, columns, index + 1)
            for line in (line for line in lines.lines if line.group == group):
                drawn = _draw_line(axes, line, colours[line.name])
                key.setdefault(lines.base if line.base else line.name or lines.run, drawn)
            axes.set_title(fitted(group, 9, width / columns - 0.9))
            axes.xaxis.set_major_locator(whole_years())
            finish_axes(axes, not lines.forcing)
        draw_heading(page, lines.title, lines.subtitle)
        if len(key) > 1:
            labels = [fitted(name, 8, 2 if len(names) > 1 else width / 2 - 0.7) for name in key]
            page.legend(key.values(), labels, loc="outside lower left", ncols=across, labelcolor=MUTED)
    return page


def _draw_together(axes: Axes, lines: Lines) -> None:
    """Lines take the axes' own colours, so that several runs can be drawn on them in turn."""
    colours: dict[tuple[str, str], Any] = {}
    for line in lines.lines:
        drawn = _draw_line(axes, line, colours.get((line.group, line.name)))
        colours[line.group, line.name] = drawn.get_color()
        words = [line.group, line.name, lines.base * line.base]
        drawn.set_label(", ".join(filter(None, words)) or lines.run)
    axes.xaxis.set_major_locator(whole_years())
    axes.set_ylabel(lines.title)
    finish_axes(axes, not lines.forcing)
    if len(named := [one for one in axes.lines if not str(one.get_label()).startswith("_child")]) > 1:
        axes.legend(named, [str(one.get_label()) for one in named], frameon=True, edgecolor="none")


def _draw_line(axes: Axes, line: Line, colour: Any) -> Line2D:
    marker = "o" if len(line.times) < 4 else ""
    return axes.plot(line.times, line.values, "--" if line.base else "-", color=colour, marker=marker)[0]


def _colours(count: int) -> Sequence[Any]:
    return (
        COLOURS[:count] if count <= len(COLOURS) else list(mpl.colormaps["turbo"](np.linspace(0, 1, count)))
    )


def panel_layout(count: int) -> tuple[int, int, float, float]:
    """The rows and columns of a page of panels, and its width and height in inches."""
    columns = count if count <= 3 else 4 if count > 9 else 3 if count > 4 else 2
    rows = -(-count // columns)
    return rows, columns, max(6.5, 2.75 * columns), 1.1 + (3 if rows == 1 else 1.7) * rows


def whole_years() -> MaxNLocator:
    return MaxNLocator(4, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def finish_axes(axes: Axes, from_zero: bool = True) -> None:
    """A scale from zero lets a small change look small."""
    if from_zero:
        axes.update_datalim([(0, 0)], updatex=False)
        for line in axes.lines:
            line.sticky_edges.y[:] = [0]  # type: ignore[index]
    axes.set_ymargin(0.08)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(number))
    axes.grid(axis="y")
