"""Where each zone's larvae settle, as a table and a picture."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridsim.io.export import write_csv
from gridsim.results.stored import StoredRun

_MOST_NUMBERED = 20
"""With more zones than this, the picture has colours alone."""


def write_connectivity(run: StoredRun, folder: Path, maps: bool) -> None:
    """Write connectivity.csv, and with `maps` its picture, if the run followed larvae."""
    if "larvae" not in run.outputs or run.outputs["larvae"].dims != ("source", "destination"):
        return
    tonnes, zones = run.mean(run.outputs["larvae"], range(len(run.year))), list(run.domain.zones)
    shares = tonnes[:-1] / np.maximum(tonnes[:-1].sum(axis=1, keepdims=True), 1e-300)
    imported = tonnes[-1, :-1] / np.maximum(tonnes[:, :-1].sum(axis=0), 1e-300)
    table = pd.DataFrame(np.column_stack([shares, imported]).round(9), columns=[*zones, "lost", "imported"])
    table.insert(0, "zone", zones, allow_duplicates=True)
    write_csv(table, folder / "connectivity.csv")
    if maps:
        _draw(run, 100 * shares, zones, folder / "maps" / "connectivity.png")


def _draw(run: StoredRun, percent: np.ndarray, zones: list[str], path: Path) -> None:
    from gridsim.plot.figures import draw_heading, draw_numbers, figure, fitted, save_figure, text_width

    names = [fitted(name, 8, 1.5) for name in zones]
    margin = 0.6 + max(text_width(name, 8) for name in names)
    side = min(max(0.4 * len(zones), 3.5), 12)  # inches
    wide, high = margin + side + 1.4, margin + side + 1
    with figure(wide, high, "none") as page:
        draw_heading(page, "Where larvae settle", f"{run.years[0]}–{run.years[-1]} · {run.title}")
        axes = page.add_axes((margin / wide, margin / high, side / wide, side / high))
        cells = axes.pcolormesh(percent, cmap="YlGnBu", vmin=0, vmax=100)
        bar = page.add_axes(((margin + side + 0.2) / wide, margin / high, 0.15 / wide, side / high))
        page.colorbar(cells, bar, label="% of the source's larvae")
        if len(zones) <= _MOST_NUMBERED:
            rows, columns = np.nonzero(percent >= 0.05)
            texts = [f"{one:.0f}" if one >= 1 else f"{one:.1f}" for one in percent[rows, columns]]
            inks = np.where(percent[rows, columns] > 55, "white", "black")
            draw_numbers(axes, texts, np.column_stack([columns, rows]) + 0.5, 8, inks)
        axes.set_xticks(np.arange(len(zones) + 1) + 0.5, [*names, "lost"], rotation=90)
        axes.set_yticks(np.arange(len(zones)) + 0.5, names)
        axes.set(ylim=(len(zones), 0), xlabel="Settled in", ylabel="Spawned in")
    save_figure(page, path)
