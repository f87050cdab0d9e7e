"""How a user wants maps drawn, checked and turned into what the drawing needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, suggest
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import Maps
from gridsim.plot.overlays import Overlay, read_overlay
from gridsim.plot.panel import Look
from gridsim.plot.scales import Limits

_LETTERS = [*ascii_lowercase, *map("".join, product("ab", ascii_lowercase))]


@dataclass(frozen=True)
class Choices:
    """The arguments of `Result.map` that say how, and not what, to draw."""

    scale: str | None = None
    limits: Limits = None
    separate_scales: bool = False
    projection: Any = None
    extent: Sequence[float] | None = None
    cmap: str | Colormap | None = None
    page_size: Sequence[float] | None = None
    overlay: Any = None
    borders: bool | None = None
    labels: bool | None = None
    coast: bool = True
    title: str | None = None
    label: str | None = None
    letters: bool = False
    hatch: np.ndarray | None = None
    hatch_label: str = ""
    colorbar: bool | Axes = True

    def basemap(self, domain: Domain, axes: Any = None) -> Basemap:
        """The frame on a page, or on a user's axes. A GeoAxes keeps its projection, and any extent."""
        from gridsim.plot.projections import find_frame, frame_in, widen

        if not domain.on_earth and (self.projection is not None or self.extent is not None):
            raise InputError("this run has no place on Earth", "Leave out --projection and --extent")
        if not hasattr(axes, "projection"):
            frame = find_frame(domain, self.projection, self.extent)
            return Basemap(domain, *frame, self.coast, roomy=axes is not None)
        if self.projection is not None:
            raise InputError("a GeoAxes has a projection already", "Leave out --projection", place="ax")
        widen(axes, domain)
        bounds = frame_in(domain, axes.projection, self.extent)
        if bounds is None and not axes.get_autoscale_on():
            bounds = tuple(axes.viewLim.extents)
        return Basemap(domain, axes.projection, bounds, self.coast, roomy=True)

    def look(self, basemap: Basemap, closures: tuple[Overlay, ...]) -> Look:
        given = self.overlay if isinstance(self.overlay, list | tuple) else [self.overlay]
        overlays = tuple(read_overlay(one, basemap) for one in given if one is not None)
        return Look(self._colours(), overlays + closures, self.borders, self.labels, self._inches())

    def _colours(self) -> Colormap | None:
        if self.cmap is None or isinstance(self.cmap, Colormap):
            return self.cmap
        if str(self.cmap) not in mpl.colormaps:
            remedy = suggest(str(self.cmap), mpl.colormaps)
            raise InputError(f"Matplotlib has no colour map '{self.cmap}'", remedy, place="--cmap")
        return mpl.colormaps[self.cmap]

    def _inches(self) -> tuple[float, float] | None:
        if self.page_size is None:
            return None
        sides = np.ravel(self.page_size)
        if sides.shape != (2,) or sides.dtype.kind not in "if" or not ((sides >= 40) & (sides <= 1200)).all():
            remedy = "Give the width and the height in millimetres, from 40 to 1200, such as 170 230"
            raise InputError("this is not the size of a page", remedy, place="--page-size")
        return sides[0] / 25.4, sides[1] / 25.4

    def applied(self, maps: Maps) -> Maps:
        """The maps with the user's words and hatching."""
        if self.letters:
            lettered = zip(_LETTERS, maps.panels.items(), strict=False)
            maps = replace(maps, panels={f"({letter}) {name}": one for letter, (name, one) in lettered})
        if self.title is not None:
            maps = replace(maps, title=self.title, subtitle=maps.subtitle if self.title else "")
        legend = maps.legend if self.label is None else self.label
        return replace(maps, legend=legend, hatch=self.hatch, hatch_label=self.hatch_label)
