"""One map on one axes: values, coast, contours, overlays, names and colour bar."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from shapely import Geometry

from gridsim.geo import shapes
from gridsim.plot.basemap import COAST, LAND, NO_VALUE, SEA, Basemap, Blocks, rings
from gridsim.plot.figures import DPI, INK, MUTED, font_name, font_scale, number, text_width
from gridsim.plot.labels import place_labels
from gridsim.plot.overlays import Overlay
from gridsim.plot.scales import Scale
from gridsim.results.areas import AreaSet, zones_of

MOST_ZONES = 20
"""The borders and names of more zones than this would hide the values, and are shown only on request."""

_CONTOUR_STYLES: tuple[Any, ...] = ("solid", (0, (3, 1.5)))
_CONTOUR, _OVERLAY, _CLOSURE = "#7d7468", "#000000", "#c2188f"
_HATCH: dict[str, Any] = {"hatch": "/////", "facecolor": "none", "edgecolor": INK, "linewidth": 0}
_DOT: dict[str, Any] = {"marker": "o", "linestyle": "", "mec": "white", "mew": 0.4, "zorder": 7.5}


@dataclass(frozen=True)
class Look:
    """A user's choices, as `Result.map` describes them."""

    cmap: Colormap | None = None
    overlays: tuple[Overlay, ...] = ()
    borders: bool | None = None
    labels: bool | None = None
    page_size: tuple[float, float] | None = None
    """Inches."""
    text: float = field(default_factory=font_scale)
    """A factor on the size of all text."""


def colouring(scale: Scale, cmap: Colormap | None = None) -> ScalarMappable:
    norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high)
    return ScalarMappable(norm, cmap or mpl.colormaps[scale.colours])


class Panel:
    """Draws maps of one width, in inches: of cells, or of `areas` if given.

    A `coarse` panel leaves out the detail that a PNG of that width cannot show.
    """

    def __init__(
        self, basemap: Basemap, width: float, areas: AreaSet | None, look: Look, coarse: bool = False
    ) -> None:
        self.basemap, self.look, domain = basemap, look, basemap.domain
        self.width, self.height = width, width * basemap.height / basemap.width
        self._inch, self._large = basemap.width / width, self.width * self.height > 12
        self.blocks = None
        if domain.grid and areas is None:
            across = int(domain.grid.shape[1] / (1.2 * DPI * width)) if coarse else 1
            self.blocks = Blocks.of(domain, max(1, across))
        self.areas = areas or zones_of(domain)
        self._drawn = basemap.shapes(self.areas.outlines, self._inch / DPI / 3 if coarse else 0)
        self._count = domain.size if self.blocks else len(self.areas.outlines)
        few = len(self.areas.outlines) <= MOST_ZONES
        self._bordered = few if look.borders is None else look.borders
        self._named = few and self._bordered if look.labels is None else look.labels

    @cached_property
    def water(self) -> Outline:
        return _path(self._drawn.water)

    @cached_property
    def _paths(self) -> list[Outline]:
        """What takes the colours where an image will not do: the areas, or cells in another projection."""
        if not self.blocks:
            return [_path(outline) for outline in self._drawn.outlines]
        squares = self.basemap.squares()
        corners = self.basemap.project_points(squares)
        widths = np.ptp(corners, axis=1).max(axis=1)
        whole = widths < 50 * np.nanmedian(widths)  # the others lie across the projection's edge
        return [
            Outline(corner) if plain else _path(self.basemap.project(shapely.Polygon(square)))
            for corner, square, plain in zip(corners, squares, whole, strict=True)
        ]

    @cached_property
    def _overlays(self) -> list[tuple[str, Geometry, str]]:
        """The name, the place on the map and the colour of each thing that is laid over it."""
        return [
            (name, self.basemap.project(geometry), _CLOSURE if overlay.key else _OVERLAY)
            for overlay in self.look.overlays
            for name, geometry in zip(overlay.names, overlay.geometries, strict=True)
        ]

    def add_axes(self, page: Figure, box: tuple[float, ...]) -> Axes:
        return page.add_axes(box, projection=self.basemap.projection, facecolor=SEA)  # type: ignore

    def draw_values(self, axes: Axes, scale: Scale, hatch: np.ndarray | None = None) -> Any:
        """Returns the artist that `paint` colours."""
        water = axes.add_artist(PathPatch(self.water, facecolor=NO_VALUE, linewidth=0, zorder=0.4))
        colours = colouring(scale, self.look.cmap)
        style: dict[str, Any] = {"norm": colours.norm, "cmap": colours.cmap, "zorder": 0.5}
        fill: Any
        if self.blocks and self.basemap.own:
            fill = axes.add_image(AxesImage(axes, interpolation="nearest", origin="upper", **style))
            fill.set_extent(self.blocks.extent)
        else:
            cells = self.blocks is not None
            fill = PathCollection(self._paths, linewidths=0, antialiased=not cells, rasterized=cells, **style)
            axes.add_collection(fill, autolim=False)
        clipped = [fill] if self.blocks else []
        if hatch is not None and hatch.any():
            clipped.append(axes.add_artist(PathPatch(_path(self.basemap.cover(hatch)), zorder=2.5, **_HATCH)))
        for artist in clipped:
            artist.set(clip_path=(water.get_path(), axes.transData), clip_box=axes.bbox)  # type: ignore
        return fill

    def paint(self, fill: Any, values: np.ndarray) -> None:
        """Put values on a map. On a log scale, zero takes the lowest colour."""
        values = values[: self._count]
        values = np.maximum(values, fill.get_clim()[0]) if isinstance(fill.norm, LogNorm) else values
        image = self.blocks and self.basemap.own
        fill.set_array(np.ma.masked_invalid(self.blocks.raster(values) if self.blocks and image else values))

    def draw_surroundings(self, axes: Axes, left: bool = True, bottom: bool = True) -> None:
        """All but the values and the names. The graticule may have labels on the left and the bottom."""
        basemap, thin = self.basemap, 1 if self._large else 0.65
        borders = self._drawn.borders if self._bordered else []
        coast: dict[str, Any] = {"edgecolors": COAST, "linewidths": 0.3 * thin}
        layers = [
            LineCollection(borders, colors=[(1, 1, 1, 0.4)], linewidths=0.9 * thin),
            *(
                LineCollection(lines, colors=_CONTOUR, linewidths=0.55 * thin, linestyles=[style])
                for lines, style in zip(basemap.contours.values(), _CONTOUR_STYLES, strict=False)
            ),
            LineCollection(borders, colors=INK, linewidths=0.3 * thin),
            PathCollection([self.water], facecolors="none", **coast),
            PathCollection([_path(self._drawn.land)], facecolors=LAND, **coast),
        ]
        for layer in layers:
            layer.set_zorder(0.9)  # under whatever a user draws
            axes.add_collection(layer, autolim=False)
        for _, geometry, colour in self._overlays:
            if shapely.get_dimensions(geometry) == 0:
                axes.add_artist(Line2D(*shapely.get_coordinates(geometry).T, color=colour, ms=3.5, **_DOT))
                continue
            lines = basemap.off_coast(geometry, self._inch / 50)
            for shade, width in (("white", 1.7 * thin), (colour, 1.0 * thin)):
                axes.add_collection(LineCollection(lines, colors=shade, linewidths=width, zorder=7), False)
        self._draw_frame(axes, left, bottom)

    def _draw_frame(self, axes: Axes, left: bool, bottom: bool) -> None:
        from gridsim.plot.graticule import draw_graticule

        bounds, text = self.basemap.bounds, self.look.text
        framed = axes
        if not hasattr(axes, "projection"):
            axes.set(xticks=[], yticks=[], aspect="equal")
            if self.basemap.on_earth:  # plain axes get their graticule from a GeoAxes that follows them
                shared: dict[str, Any] = {"sharex": axes, "sharey": axes, "facecolor": "none"}
                framed = axes.inset_axes((0, 0, 1, 1), projection=self.basemap.projection, **shared)
                framed.set_aspect("auto")
            axes.spines[:].set_visible(framed is axes)
        axes.set(xlim=bounds[::2], ylim=bounds[1::2])
        for spine in framed.spines.values():
            spine.set(edgecolor=MUTED, linewidth=0.6, zorder=9)
        if self.basemap.on_earth:
            across, down = max(4, self.width / 0.65 / text), max(4, self.height / 0.55 / text)
            draw_graticule(framed, across, down, 7 * text, left, bottom)

    def draw_names(self, axes: Axes, zones: bool) -> list[Artist]:
        """The overlays' names and, with `zones`, the areas' names and the scale bar."""
        from gridsim.plot.annotations import Name, ScaleBar

        basemap, inch, text = self.basemap, self._inch, self.look.text
        artists: list[Artist] = []
        taken: shapes.Bounds = (*basemap.bounds[:2], *basemap.bounds[:2])
        if zones and basemap.metres:
            length, words = basemap.scale_bar()
            wide = max(length, text_width(words, 7 * text) * inch) + 0.2 * inch
            taken = basemap.free_corner(wide, 0.3 * text * inch)
            side = "left" if taken[0] == basemap.bounds[0] else "right"
            corner = f"{'lower' if taken[1] == basemap.bounds[1] else 'upper'} {side}"
            artists.append(ScaleBar(basemap, corner, 7 * text))
        named = [one for one in self._overlays if one[0] and self.look.labels is not False]
        if zones and self._named:
            named += [
                (name, one, INK) for name, one in zip(self.areas.names, self._drawn.outlines, strict=False)
            ]
        size = (7.5 if self._large else 6.5 if self.look.page_size else 6) * text
        names, outlines, colours = zip(*named, strict=True) if named else ((), (), ())
        for label in place_labels(basemap, names, outlines, size, inch, taken, font_name()) if named else ():
            colour, far = (
                colours[label.index],
                label.leader and np.hypot(*np.subtract(*label.leader)) > inch / 12,
            )
            area = outlines[label.index].area > 0
            artists.append(Name(label, inch, size, colour, bool(label.leader and (far or area))))
            if label.leader and area:
                artists.append(Line2D(*np.transpose([label.leader[1]]), color=colour, ms=2.2, **_DOT))
        return [axes.add_artist(artist) for artist in artists]

    def draw_colour_bar(self, scale: Scale, width: float, page: Any, **place: Any) -> Colorbar:
        """A bar about a number of inches long. `place` is as for `Figure.colorbar`."""
        size = 7.5 * self.look.text
        extend = (("neither", "max"), ("min", "both"))[scale.below][scale.above]
        place.setdefault("orientation", "horizontal")
        bar = page.colorbar(colouring(scale, self.look.cmap), extend=extend, extendfrac=0.03, **place)
        widest = max(text_width(number(float(f"{end:.2g}")), size) for end in (scale.low, scale.high))
        if scale.log:
            bar.locator = LogLocator(subs=(1,) if scale.high > 65 * width**2 * scale.low else (1, 3))
        else:
            bar.locator = MaxNLocator(int(np.clip(width / (widest + 0.3), 2, 7)), steps=[1, 2, 5, 10])
        bar.formatter = FuncFormatter(number)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=size, length=2.5, width=0.5, labelcolor=INK)
        return bar

    def keys(self, layers: Iterable[np.ndarray], hatched: str = "") -> list[Any]:
        """The entries of a key to maps of these values."""
        keys: list[Any] = [
            Line2D([], [], color=_CONTOUR, linewidth=0.8, linestyle=style, label=f"{depth:,} m")
            for depth, style in zip(self.basemap.contours, _CONTOUR_STYLES, strict=False)
        ]
        if keys and self._bordered and self._drawn.borders:
            keys.append(Line2D([], [], color=INK, linewidth=0.7, label="area border"))
        keys += [Line2D([], [], color=_CLOSURE, label=one.key) for one in self.look.overlays if one.key]
        gaps = any(np.isnan(values[: self._count]).any() for values in layers)
        if gaps or (self.areas.coverage is not None and self.areas.size[-2] > 0):
            keys.append(Patch(facecolor=NO_VALUE, label="no value"))
        return [*keys, Patch(label=hatched, **_HATCH)] if hatched else keys


def _path(geometry: Geometry) -> Outline:
    return Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings(geometry)))
