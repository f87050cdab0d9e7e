"""Names and a scale bar that stay right when a map is zoomed, and stay text in SVG and PDF."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import Stroke
from matplotlib.text import Annotation, Text
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from gridsim.plot.basemap import Basemap
from gridsim.plot.figures import INK
from gridsim.plot.labels import Label


class Name(Annotation):
    """A label with a white rim, tied to a point of a map with `inch` units to the inch."""

    def __init__(self, label: Label, inch: float, size: float, colour: str, line: bool) -> None:
        anchor = label.leader[1] if label.leader else label.centre
        x, y = np.subtract(label.centre, anchor) / inch * 72
        leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.45, "shrinkA": 0, "shrinkB": 0}
        super().__init__(
            label.text, anchor, (x, y), textcoords="offset points", arrowprops=leader if line else None,
            size=size, color=colour, ha="center", va="center", zorder=8, in_layout=False,
        )  # fmt: skip

    def draw(self, renderer: Any) -> None:
        self.update_positions(renderer)
        box, frame = Text.get_window_extent(self, renderer), self.axes.bbox  # type: ignore[union-attr]
        if frame.contains(*box.min) and frame.contains(*box.max):
            # Text with an effect is written as shapes, so the rim is drawn apart.
            for effects in ([Stroke(linewidth=1.8, foreground="white")], []):
                self.set_path_effects(effects)  # type: ignore[arg-type]
                super().draw(renderer)


class ScaleBar(Artist):
    """A bar of a round length, in a corner such as "lower left"."""

    zorder = 8
    axes: Axes

    def __init__(self, basemap: Basemap, corner: str, size: float) -> None:
        super().__init__()
        self._basemap, self._corner, self._font = basemap, corner, FontProperties(size=size)

    def draw(self, renderer: Any) -> None:
        length, text = self._basemap.scale_bar(0.22 * abs(self.axes.viewLim.width) / self._basemap.width)
        bar = AnchoredSizeBar(
            self.axes.transData, length, text, self._corner, pad=0.3, sep=2, color=INK,
            label_top=True, fontproperties=self._font,
        )  # fmt: skip
        bar.patch.set(alpha=0.6, linewidth=0, facecolor="white")
        bar.axes = self.axes
        bar.set_figure(self.axes.figure)
        bar.draw(renderer)
