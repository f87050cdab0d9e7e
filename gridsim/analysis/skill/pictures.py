"""Observed beside predicted: maps, residual maps and series."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.ndimage import gaussian_filter
from scipy.stats import gmean

from gridsim.analysis.skill.matching import span, survey_reach, surveyed
from gridsim.analysis.skill.measures import relative, relative_prediction
from gridsim.analysis.skill.scores import HELD_OUT, by_year
from gridsim.core.arrays import Flags, Floats, ratio
from gridsim.core.domain import Domain
from gridsim.io.export import caption
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.plot.figures import COLOURS, INK, MUTED, draw_heading, figure, fitted, number
from gridsim.plot.scales import Scale

DENSITY_SCALE = Scale("YlGnBu", 0.03, 10, log=True, below=True, above=True)
_RATIO_SCALE = Scale("RdBu", 0.1, 10, log=True, below=True, above=True)
_PANELS_ON_A_PAGE = 12


def latest_part(matched: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The held-out observations if there are any, and else all, with their years in words."""
    held = matched[matched["part"] == HELD_OUT]
    return (held, f"held-out years {span(held['year'])}") if len(held) else (matched, span(matched["year"]))


def haul_maps(domain: Domain, hauls: pd.DataFrame) -> tuple[Floats, Floats]:
    """One group's relative density (cell,), observed and predicted, as local means over the same hauls."""
    year, cell = hauls[["year", "cell"]].to_numpy().T

    def gathered(values: Floats) -> Floats:
        sums = np.bincount(cell, values, domain.size).astype(float)
        if (grid := domain.grid) is None:
            return sums
        width = survey_reach(grid, cell) / grid.resolution / 3
        smooth = gaussian_filter(np.nan_to_num(grid.to_raster(sums)), width, mode="constant")
        return smooth[grid.row, grid.column] * surveyed(grid, cell)

    count = gathered(np.ones(len(cell)))
    observed = gathered(relative(hauls["observed"].to_numpy(), year))
    predicted = gathered(relative_prediction(hauls["predicted"].to_numpy(), year))
    return ratio(observed, count), ratio(predicted, count)


def draw_hauls(basemap: Basemap, hauls: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """The pictures of one group, by name."""
    group = caption(hauls["group"].iloc[0])
    shown, years = latest_part(hauls)
    observed, predicted = haul_maps(basemap.domain, shown)
    draw = partial(draw_maps, basemap, subtitle=f"Local means of {len(shown):,} hauls, {years}")
    maps = {"Observed": observed, "Predicted": predicted}
    label, title = "Density over its mean at the hauls", f"{group}: observed and predicted"
    yield "maps", draw(maps, title=title, label=label, scale=DENSITY_SCALE, columns=2)

    residual = {"": np.maximum(observed, DENSITY_SCALE.low) / np.maximum(predicted, DENSITY_SCALE.low)}
    label = "Observed over predicted (blue: more fish than the run has)"
    yield "residuals", draw(residual, title=f"{group}: residuals", label=label, scale=_RATIO_SCALE)

    yearly = by_year(hauls)
    if len(yearly) < 2:
        return
    held = hauls.loc[hauls["part"] == HELD_OUT, "year"]
    panels = {
        "Mean density at the hauls, over its mean": (yearly / yearly.mean())[["observed", "predicted"]],
        "Centre of gravity, km east": yearly[["observed_east", "predicted_east"]],
        "Centre of gravity, km north": yearly[["observed_north", "predicted_north"]],
    }
    with figure(9, 3.5) as page:
        for axes, (name, values) in zip(page.subplots(1, 3), panels.items(), strict=True):
            time, mean = yearly.index.to_numpy(), gmean if axes is page.axes[0] else np.mean
            observed, predicted = values.to_numpy().T
            _draw_panel(axes, name, time, observed, predicted, yearly.index.isin(held), mean)
        page.axes[0].set_ylim(bottom=0)
        _finish(page, f"{group}: from year to year", "Centres are measured from the middle of all the hauls")
    yield "years", page


def draw_series(matched: pd.DataFrame) -> Iterator[Figure]:
    """A panel for each series, on as many pages as they need."""
    series = [own for _, own in matched.groupby(["group", "series"], sort=False)]
    for first in range(0, len(series), _PANELS_ON_A_PAGE):
        shown = series[first : first + _PANELS_ON_A_PAGE]
        columns = min(len(shown), 2 if len(shown) == 4 else 3)
        rows = -(-len(shown) // columns)
        with figure(max(6.5, 3.1 * columns), 1.1 + (2.6 if rows == 1 else 1.9) * rows) as page:
            for index, own in enumerate(shown, 1):
                own = own.sort_values(["year", "month"])
                time = (own["year"] + np.where(own["month"] > 0, (own["month"] - 0.5) / 12, 0)).to_numpy()
                observed, predicted, cv = own[["observed", "predicted", "cv"]].to_numpy().T
                axes = page.add_subplot(rows, columns, index)
                spread = np.exp(1.96 * np.sqrt(np.log1p(cv**2)))
                axes.vlines(time, observed / spread, observed * spread, color=MUTED, linewidth=0.5)
                name = fitted(own["series"].iloc[0], 9, 2.5 if columns > 1 else 5)
                held = (own["part"] == HELD_OUT).to_numpy()
                _draw_panel(axes, name, time, observed, predicted, held, gmean)
                axes.set_ylim(bottom=0)
            _finish(page, "Observed and predicted series", "An index is predicted with its catchability")
        yield page


def _draw_panel(
    axes: Axes, name: str, time: Floats, observed: Floats, predicted: Floats, held: Flags, mean: Callable
) -> None:
    axes.plot(time, predicted, color=COLOURS[0], label="the run", marker="_" if len(time) == 1 else "")
    known = observed[~held] if not held.all() else observed
    axes.axhline(mean(known), color=MUTED, linewidth=0.8, linestyle="--", label="long-term mean")
    axes.plot(time[~held], observed[~held], "o", ms=3.2, color=INK, label="observed")
    if held.any():
        axes.plot(time[held], observed[held], "o", ms=3.8, mfc="white", color=COLOURS[1], label="held out")
    axes.set_title(name)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(number))
    axes.grid(axis="y")


def _finish(page: Figure, title: str, subtitle: str) -> None:
    keys = {line.get_label(): line for axes in page.axes for line in axes.lines}
    page.legend(handles=list(keys.values()), loc="outside lower left", ncols=4, labelcolor=MUTED)
    draw_heading(page, title, subtitle)
