"""Meridians and parallels, from cartopy's gridliner."""

from __future__ import annotations

from typing import Any

import cartopy.crs as ccrs
import numpy as np
from cartopy.mpl.gridliner import Gridliner
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridsim.geo.shapes import Bounds
from gridsim.plot.figures import MUTED, figure
from gridsim.plot.projections import centre_longitude


class _Graticule(Gridliner):
    def get_visible_children(self) -> list[Any]:
        """Without the labels that would run into those of the next map."""
        frame = self.axes.bbox.padded(0.04 * self.axes.figure.dpi)

        def fits(label: Text) -> bool:
            box = label.get_window_extent()
            return (frame.x0 < box.x0 and box.x1 < frame.x1) or (frame.y0 < box.y0 and box.y1 < frame.y1)

        return [one for one in super().get_visible_children() if not isinstance(one, Text) or fits(one)]


def draw_graticule(
    axes: Any, across: float, down: float, size: float, left: bool = True, bottom: bool = True
) -> Gridliner:
    """Up to so many meridians and parallels on a GeoAxes, with labels of a size in points."""
    # The gridliner takes a map that crosses the edge of its longitudes for one of the whole world.
    corners = np.column_stack([axes.get_xlim(), axes.get_ylim()])
    middle = 180 if abs(centre_longitude(axes.projection, corners)) > 90 else 0
    east, north = LongitudeFormatter(), LatitudeFormatter()
    steps, style = [1, 2, 5, 10], {"size": size, "color": MUTED}
    sides = {side: axis for side, axis, shown in (("bottom", "x", bottom), ("left", "y", left)) if shown}
    lines = _Graticule(
        axes, ccrs.PlateCarree(middle), draw_labels=sides or False,
        xlocator=MaxNLocator(int(across) + 1, steps=steps), ylocator=MaxNLocator(int(down) + 1, steps=steps),
        xformatter=FuncFormatter(lambda angle, _: east(round((angle + middle + 180) % 360 - 180, 6))),
        yformatter=FuncFormatter(lambda angle, _: north(round(angle, 6))),
        collection_kwargs={"color": MUTED, "linewidth": 0.3, "alpha": 0.35, "linestyle": "-"},
        x_inline=False, y_inline=False, rotate_labels=False,
        xlabel_style=style, ylabel_style=style, xpadding=3, ypadding=3,
    )  # fmt: skip
    lines.n_steps = 40
    lines.set_zorder(6)
    return axes.add_artist(lines)


def traced_graticule(projection: ccrs.Projection, bounds: Bounds, across: float, down: float) -> list[Any]:
    """The lines as lists of points, and the places and texts of the labels on the bottom and the left."""
    with figure(0.9 * across, 0.9 * down, "none") as page:
        axes = page.add_axes((0, 0, 1, 1), projection=projection, xlim=bounds[::2], ylim=bounds[1::2])
        drawn = draw_graticule(axes, across, down, 7)
        axes.draw(FigureCanvasAgg(page).get_renderer())
    lines = [line for one in drawn.xline_artists + drawn.yline_artists for line in one.get_segments()]
    points = [projection.transform_points(drawn.crs, *line.T)[:, :2] for line in lines]
    labels = [
        [(label.get_position()[axis], label.get_text()) for label in side if label.get_visible()]
        for axis, side in enumerate([drawn.bottom_label_artists, drawn.left_label_artists])
    ]
    return [[line[np.isfinite(line).all(axis=1)].tolist() for line in points], *labels]
