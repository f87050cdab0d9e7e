"""The pictures of a yield analysis."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from gridsim.analysis.yield_analysis.sweep import YieldAnalysis
from gridsim.plot.figures import COLOURS, INK, MUTED, figure, fitted, number, save_figure, wrapped

WIDTH = 9.0
F_LABEL = "Fishing mortality F (per year)"
M_LABEL = "Natural mortality M (per year)"
YIELD_LABEL = "Yield (t a year)"
MOST_GROUPS = 6


def draw(analysis: YieldAnalysis, folder: Path) -> None:
    """Write yield.png, and per_recruit.png and surface.png where the model offers them."""
    for name, table, plot in (
        ("yield", analysis.by_group, _curve),
        ("per_recruit", analysis.per_recruit, _per_recruit),
        ("surface", analysis.surface, _surface),
    ):
        if table is not None and (name == "yield" or len(analysis.curve) > 1):
            with figure(WIDTH, 4.4) as page:
                page.suptitle(
                    "\n".join(wrapped(analysis.title, 11, WIDTH - 0.4)[:2]), size=11, x=0.01, ha="left"
                )
                plot(page, analysis, table)
            save_figure(page, folder / f"{name}.png")


def _line(axes: Axes, rows: pd.DataFrame | pd.Series, column: str, *form: str, **style: Any) -> None:
    axes.plot(rows["fishing_mortality"], rows[column], *form, **style)


def _finish(axes: Axes, analysis: YieldAnalysis, title: str, label: str, *, mark: bool = False) -> None:
    name = "the scenario's F" if mark else None
    axes.axvline(analysis.fishing_mortality, color=MUTED, linewidth=0.8, linestyle=":", label=name)
    axes.set(title=title, xlabel=F_LABEL, ylabel=label, xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(number))
    axes.grid(axis="y")


def _curve(page: Figure, analysis: YieldAnalysis, runs: pd.DataFrame) -> None:
    left, right = page.subplots(1, 2)
    peak = analysis.msy.iloc[0]
    _line(left, analysis.curve, "yield", color=INK, marker="o", markersize=2.5, label="yield")
    _line(left, peak, "yield", "o", color=COLOURS[1], clip_on=False)

    largest = runs.groupby("group")["yield"].max().nlargest(MOST_GROUPS)
    several = runs["group"].nunique() > 1
    for group, colour in zip(largest.index[largest > 0], COLOURS, strict=False):
        rows = runs[runs["group"] == group]
        label = f" {fitted(group, 8, 1.6)}"  # a legend would drop a name that begins with an underscore
        if several:
            _line(left, rows, "yield", color=colour, linewidth=1, label=label)
        _line(right, rows, "biomass", color=colour, label=None if several else "biomass")
        if not several and rows["spawning_biomass"].notna().any():
            _line(right, rows, "spawning_biomass", "--", color=colour, label="spawning biomass")

    tonnes = number(float(f"{peak['yield']:.4g}"))
    best = f"{tonnes} t at F = {peak['fishing_mortality']:.3g}"
    title = f"No peak in this range: at most {best}" if peak["at_limit"] else f"MSY: {best}"
    _finish(left, analysis, title, YIELD_LABEL, mark=True)
    left_over = "" if several or peak["at_limit"] else f"; depletion at MSY: {peak['depletion']:.0%}"
    _finish(right, analysis, f"Mean biomass{left_over}", "Biomass (t)")
    page.legend(loc="outside lower center", ncols=4)


def _per_recruit(page: Figure, analysis: YieldAnalysis, table: pd.DataFrame) -> None:
    panels = {
        "yield_per_recruit": ("Yield per recruit", "g"),
        "spawning_biomass_per_recruit": ("Spawning biomass per recruit", "g"),
        "yield": ("Equilibrium yield", YIELD_LABEL),
    }
    for axes, (column, (title, label)) in zip(page.subplots(1, 3), panels.items(), strict=True):
        first = column == "yield_per_recruit"
        for natural, rows in table.groupby("natural_mortality"):
            width = 2.2 if np.isclose(natural, analysis.natural_mortality or 0) else 1.1
            _line(axes, rows, column, lw=width, label=f"M = {natural:.3g}" if first else None)
        _finish(axes, analysis, title, label, mark=first)
    peaks = analysis.msy[(analysis.msy["method"] == "equilibrium") & ~analysis.msy["at_limit"]]
    _line(axes, peaks, "yield", "o", color=INK, markersize=3.5, label="MSY")
    page.legend(loc="outside lower center", ncols=6)


def _surface(page: Figure, analysis: YieldAnalysis, table: pd.DataFrame) -> None:
    axes = page.subplots()
    grid = table.pivot(index="natural_mortality", columns="fishing_mortality", values="yield")
    if len(grid) == 1:  # M is 0, and so are its multiples
        axes.plot(grid.columns, grid.iloc[0])
        _finish(axes, analysis, "Equilibrium yield at M = 0", YIELD_LABEL)
        return
    filled = axes.contourf(grid.columns, grid.index, grid, levels=14, cmap="YlGnBu")
    page.colorbar(filled, ax=axes, label=YIELD_LABEL, format=FuncFormatter(number), pad=0.02)
    axes.contour(filled, levels=list(filled.levels)[1:], colors=MUTED, linewidths=0.3)
    peaks = grid.idxmax(axis=1)[lambda best: best < grid.columns[-1]]
    axes.plot(peaks, peaks.index, color=COLOURS[1], label="F of the highest yield")
    own = (analysis.fishing_mortality, analysis.natural_mortality or 0)
    axes.plot(*own, "o", color="white", markeredgecolor=INK, label="the scenario")
    # Yield changes fastest at low F, so the axis is stretched there.
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
    axes.set_xticks(
        [tick for tick in (0, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 4, 5, 10) if tick <= grid.columns[-1]]
    )
    axes.xaxis.set_major_formatter(FuncFormatter(number))
    axes.set(title="Equilibrium yield", xlabel=f"{F_LABEL}, square-root scale", ylabel=M_LABEL)
    page.legend(loc="outside lower center", ncols=2)
