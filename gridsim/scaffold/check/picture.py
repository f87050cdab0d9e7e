"""The picture of a scenario's grid."""

from collections.abc import Mapping
from pathlib import Path

from gridsim.core.domain import Domain
from gridsim.core.errors import InputError
from gridsim.io.export import file_kind
from gridsim.io.folder import refuse_part_of_result, replacing

_MARK = "Grid drawn by gridsim check"
"""The picture's title in its metadata, by which a later check knows that it may replace the file."""

_MOST_LINES = 130


def refuse_to_replace(path: Path, *, overwrite: bool) -> None:
    """Raise unless the path is free, or holds an earlier picture of a grid."""
    file_kind(path, (".png", ".svg", ".pdf"))
    refuse_part_of_result(path)
    if path.exists() and not overwrite and _MARK.encode() not in path.read_bytes():
        remedy = "Add --overwrite to replace it, or choose another --out"
        raise InputError("this file exists, and is not a picture from an earlier check", remedy, path)


def draw_grid(domain: Domain, title: str, size: Mapping[str, str], path: Path) -> None:
    """Draw the cells coloured by depth, with the zones and the coast."""
    from matplotlib.collections import LineCollection

    from gridsim.plot.basemap import Basemap
    from gridsim.plot.drawing import draw_maps
    from gridsim.plot.figures import styled
    from gridsim.plot.scales import Scale

    low, high = domain.depth.min(), domain.depth.max()
    log = high > 30 * max(low, 10)
    scale = Scale("YlGnBu", max(low, 10) if log else 0, high, bool(log), below=bool(log and low < 10))
    subtitle = f"{size['region']}; {size['cells']}"
    basemap = Basemap(domain)
    page = draw_maps(
        basemap, {"": domain.depth}, title=title, subtitle=subtitle, label="Depth", units="m", scale=scale
    )
    if (grid := domain.grid) is not None and max(grid.shape) <= _MOST_LINES:
        squares = LineCollection(list(basemap.squares()), colors="#8b949e", linewidths=0.15, zorder=0.7)
        page.axes[0].add_collection(squares, autolim=False)
    with styled(), replacing(path) as temporary:
        page.savefig(temporary, metadata={"Title": _MARK})
