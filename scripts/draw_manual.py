"""Draw the manual's pictures, or those named. A guide's pictures come from its own commands."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import gridsim
from gridsim.core.bundled import bundled
from gridsim.plot.figures import figure

IMAGES = Path(__file__).parents[1] / "docs" / "images"
REGIONS = {"gulf-of-alaska": 15, "bering": 15, "columbia-vancouver": 4, "more": 4}
"""With the side of their cells, km."""


def save(page: Figure, name: str) -> None:
    """With few colours, which keeps the file small."""
    page.savefig(IMAGES / name, dpi=100)
    Image.open(IMAGES / name).convert("RGB").quantize(128).save(IMAGES / name, optimize=True)


def places() -> None:
    cells = gridsim.run("columbia-vancouver", resolution=15, years=1)
    views = {
        "Zones, run as boxes": (gridsim.run("columbia-vancouver", boxes=True, years=1), None),
        "Cells of 15 km": (cells, None),
        "Cells summed by area": (cells, "inpfc"),
    }
    with figure(9, 6) as page:
        for axes, (title, (result, areas)) in zip(page.subplots(1, 3), views.items(), strict=True):
            result.map(areas=areas, limits=(0, 0.8), scale="linear", ax=axes)
            axes.set_title(title, loc="left")
    save(page, "places.png")


def regions() -> None:
    with figure(11, 8.5) as page:
        grid = page.subplots(2, 2, width_ratios=(3, 2))
        for axes, (name, side) in zip(grid.ravel()[[0, 1, 3, 2]], REGIONS.items(), strict=True):
            files = {
                "areas": f"bundled:regions/{name}/zones.shp",
                "depth": f"bundled:regions/{name}/depth.nc",
            }
            scenario = {"extends": "example-stock", "region": files, "time": {"spin_up": 0}}
            gridsim.run(scenario, resolution=side, years=1).map("depth", ax=axes)
            axes.set_title(name, loc="left")
    save(page, "regions.png")


def history() -> None:
    result = gridsim.run("bering/history")
    assessed = pd.read_csv(bundled("regions", "bering", "history", "assessed.csv"), index_col="year")
    years = {1985: "1985", 2010: "2010, a cold year", 2019: "2019, the warmest"}
    with figure(11, 6.4) as page:
        above, below = page.subfigures(2, 1, squeeze=False, height_ratios=(5, 3))[:, 0]
        maps, series = above.subplots(1, 3), below.subplots()
        result.map(year=list(years), scale="log", limits=(1, 100), borders=False, ax=maps)
        for axes, heading in zip(maps, years.values(), strict=True):
            axes.set_title(heading, loc="left")
        table = (
            result.summarize().query("area == 'all'").pivot(index="year", columns="variable", values="value")
        )
        series.plot(table["january_biomass"] / 1e6, color="#225ea8", linewidth=2, label="gridsim, ages 3+")
        series.plot(assessed / 1e6, "k.", label="the assessment")
        series.bar(table.index, table["catch"] / 1e6, color="#d9822b", label="catch")
        series.set(ylabel="Million tonnes", xlim=(1981, 2025), ylim=(0, 15))
        series.legend(ncols=3, frameon=False, loc="upper right")
        above.suptitle(result.settings["title"], x=0.01, ha="left", fontsize=14)
    save(page, "bering-history.png")


if __name__ == "__main__":
    pictures = {"places": places, "regions": regions, "history": history}
    for name in sys.argv[1:] or pictures:
        pictures[name]()
