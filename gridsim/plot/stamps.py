"""Maps for a PNG, whose surroundings are rendered once and copied: a tenth of the time of an axes each."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from PIL import Image, ImageColor

from gridsim.geo import shapes
from gridsim.io.cache import cached
from gridsim.plot.basemap import NO_VALUE, SEA
from gridsim.plot.figures import DPI, font_name
from gridsim.plot.panel import Panel, colouring
from gridsim.plot.scales import Scale

_MARGIN = 120
"""Pixels around a map, for the labels of its graticule."""
_RIM = 3
"""Those of them that its frame needs."""


class _Pixels(Artist):
    """A picture that is copied to a place on the canvas as it is."""

    def __init__(self, x: int, y: int, pixels: np.ndarray) -> None:
        super().__init__()
        self._place, self._pixels = (x, y), pixels

    def draw(self, renderer: Any) -> None:
        renderer.draw_image(renderer.new_gc(), *self._place, self._pixels[::-1])


class Stamps:
    def __init__(self, panel: Panel) -> None:
        self._panel, self._size = panel, (round(panel.width * DPI), round(panel.height * DPI))
        overlays = [[one.key, [part.wkb for part in one.geometries]] for one in panel.look.overlays]
        inputs: list[Any] = [panel.basemap.key, panel.basemap.domain.depth, panel.areas.names, overlays]
        inputs += [panel.look.borders, panel.look.labels]
        self._covers = cached("map-cover", [inputs, self._size, font_name(), panel.look.text], self._render)

    def _render(self) -> dict[str, np.ndarray]:
        """All that lies around and over the values, as pictures through which the water shows."""
        panel, whole = self._panel, np.add(self._size, 2 * _MARGIN)
        page = Figure(tuple((whole + 1e-6) / DPI), DPI, facecolor="none")
        axes = panel.add_axes(page, (*(_MARGIN / whole), *(self._size / whole)))
        axes.set(aspect="auto", facecolor="none")
        left, bottom, right, top = shapes.padded(panel.basemap.bounds, panel.basemap.width / 10)
        clockwise = [(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)]
        beyond = Outline.make_compound_path(Outline(clockwise, closed=True), panel.water)
        axes.add_artist(PathPatch(beyond, facecolor=SEA, linewidth=0, zorder=0.6))
        panel.draw_surroundings(axes)
        canvas = FigureCanvasAgg(page)
        canvas.draw()
        plain = np.array(canvas.buffer_rgba())
        for artist in panel.draw_names(axes, zones=True):
            axes.draw_artist(artist)
        return {"plain": plain, "named": np.array(canvas.buffer_rgba())}

    def stamp(
        self, page: Figure, place: tuple[float, float], values: np.ndarray, scale: Scale, *edges: bool
    ) -> None:
        """A map at a place in inches. `edges` say if it has the names, and labels on its left and bottom."""
        (named, left, bottom), (wide, high) = edges, self._size
        cover = self._covers["named" if named else "plain"]
        x, y = (round(one * DPI) for one in place)
        page.add_artist(_Pixels(x, y, self._cells(values, scale)))
        before, below = _MARGIN if left else _RIM, _MARGIN if bottom else _RIM
        part = cover[_MARGIN - _RIM : _MARGIN + high + below, _MARGIN - before : _MARGIN + wide + 3 * _RIM]
        page.add_artist(_Pixels(x - before, y - below, part))

    def _cells(self, values: np.ndarray, scale: Scale) -> np.ndarray:
        blocks, missing = self._panel.blocks, ImageColor.getcolor(NO_VALUE, "RGBA")
        assert blocks
        means = blocks.means(np.maximum(values, scale.low) if scale.log else values)
        known = np.isfinite(means)
        colours = np.full((*blocks.shape, 4), missing, np.uint8)
        colours.reshape(-1, 4)[blocks.place[known]] = colouring(scale).to_rgba(means[known], bytes=True)
        left, bottom, right, top = self._panel.basemap.bounds
        west, east, _, north = blocks.extent
        window = np.array([left - west, north - top, right - west, north - bottom]) / (east - west)
        shown = tuple(window * blocks.shape[1])
        return np.asarray(
            Image.fromarray(colours).transform(self._size, Image.Transform.EXTENT, shown, fillcolor=missing)
        )
