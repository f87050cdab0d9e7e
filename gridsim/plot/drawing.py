"""Draw values on a domain as one map or as small multiples.

page = draw_maps(domain, {"median": values}, title="Cod", label="Biomass", units="t km-2")
save_figure(page, path)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsim.core.domain import Domain
from gridsim.core.errors import InputError
from gridsim.io.export import pretty_units
from gridsim.plot.basemap import Basemap
from gridsim.plot.figures import DPI, MUTED, figure, fitted, styled, text_width, wrapped
from gridsim.plot.panel import Look, Panel
from gridsim.plot.scales import Scale, choose_scale
from gridsim.plot.stamps import Stamps
from gridsim.results.areas import AreaSet

# Lengths on the page, in inches, at the usual size of text.
_LEFT, _RIGHT, _GAP, _HEADING, _TICKS, _BAR, _LEGEND = 0.55, 0.15, 0.1, 0.26, 0.26, 0.34, 0.42


@dataclass(frozen=True)
class Maps:
    """What some maps show."""

    panels: Mapping[str, np.ndarray]
    """By heading: values (cell,), or values (area,) if there are `areas`."""
    scales: Sequence[Scale]
    """One for all the panels, or one for each."""
    title: str
    subtitle: str
    legend: str
    areas: AreaSet | None = None
    columns: int | None = None
    hatch: np.ndarray | None = None
    """The cells to hatch: flags (cell,) or (panel, cell)."""
    hatch_label: str = ""

    def of_panel(self, index: int) -> tuple[Scale, np.ndarray | None]:
        hatch = self.hatch if self.hatch is None or self.hatch.ndim == 1 else self.hatch[index]
        return self.scales[index % len(self.scales)], hatch

    def legend_lines(self, scales: Sequence[Scale], size: float, room: float) -> str:
        logs = sum(scale.log for scale in scales)
        ending = ", log scale" if logs == len(scales) else ", some on a log scale" if logs else ""
        return "\n".join(wrapped(self.legend + ending, size, room)[:2])


def draw_maps(
    domain: Domain | Basemap,
    panels: Mapping[str, np.ndarray],
    *,
    title: str,
    label: str,
    units: str = "",
    subtitle: str = "",
    change: bool = False,
    scale: Scale | None = None,
    areas: AreaSet | None = None,
    columns: int | None = None,
    hatch: np.ndarray | None = None,
    hatch_label: str = "",
    flat: bool = False,
) -> Figure:
    """A map for each named array of values (cell,), or of values (area,) if `areas` are given.

    `label` and `units` stand by the colour bar. A `change` gets a scale centred on zero. `hatch` flags
    cells, (cell,) or (panel, cell), and the key calls them `hatch_label`. Several pictures of one domain
    are drawn faster from one `Basemap`, and faster still if `flat`, as for `Sheet`.
    """
    basemap = domain if isinstance(domain, Basemap) else Basemap(domain)
    scale = scale or choose_scale(panels.values(), units, change=change)
    legend = f"{label} ({pretty_units(units)})" if pretty_units(units) else label
    maps = Maps(panels, [scale], title, subtitle, legend, areas, columns, hatch, hatch_label)
    return Sheet(basemap, maps, Look(), flat).page


class Sheet:
    """A page of maps. Its values can be replaced, for the frames of an animation."""

    def __init__(self, basemap: Basemap, maps: Maps, look: Look, flat: bool = False) -> None:
        """A `flat` page is drawn faster, but is only fit to be saved as a PNG."""
        self._maps, self._text, text = maps, look.text, look.text
        count, own_bars = len(maps.panels), len(maps.scales) > 1
        above = _HEADING * text if any(maps.panels) else 0.08
        below = (_TICKS + _BAR) * text if own_bars else 0
        foot = (_LEGEND + (0 if own_bars else _TICKS + _BAR + 0.06)) * text
        margins = _LEFT * text + _RIGHT
        room = (8.6, 7.0) if count == 1 else (11.0, 9.5)
        if look.page_size:
            head = self._heading(look.page_size[0] - margins)[2]
            room = (look.page_size[0] - margins + _GAP, look.page_size[1] - head - foot)
        columns, width = _layout(count, basemap.height / basemap.width, maps.columns, room, above + below)
        if not look.page_size:
            width = max(width, 1.7, 1.2 * basemap.width / basemap.height)
        elif width < 0.6:
            remedy = "Give a larger width and height in millimetres, such as 170 230, or fewer maps"
            raise InputError("the maps do not fit on this page", remedy, place="--page-size")
        self._panel = panel = Panel(basemap, width, maps.areas, look, coarse=flat)

        maps_width, row_height = columns * (width + _GAP) - _GAP, above + panel.height + below
        wide = look.page_size[0] if look.page_size else max(maps_width + margins, 4.6 * text)
        self._room, left = wide - margins, _LEFT * text
        titles, subtitles, head = self._heading(self._room)
        high = head + -(-count // columns) * row_height + foot
        with figure(wide, high, "none") as self.page:
            self._write(left, high - 0.14, titles, 12)
            top = high - 0.16 - 0.22 * text * len(titles)
            self._subtitle = self._write(left, top, subtitles, 8.5, color=MUTED)
            stamps = Stamps(panel) if flat and panel.blocks and maps.hatch is None else None
            self._fills = []
            for index, (name, values) in enumerate(maps.panels.items()):
                row, column = divmod(index, columns)
                x = left + (self._room - maps_width) / 2 + column * (width + _GAP)
                y = high - head - (row + 1) * row_height + below
                x, y = round(x * DPI) / DPI, round(y * DPI) / DPI
                self._write(x, y + panel.height + 0.05, [fitted(name, 9 * text, width)], 9, va="baseline")
                scale, hatch = maps.of_panel(index)
                edges = column == 0, own_bars or index + columns >= count
                if stamps:
                    stamps.stamp(self.page, (x, y), values, scale, index == 0, *edges)
                else:
                    axes = panel.add_axes(self.page, self._box(x, y, width, panel.height))
                    self._fills.append(panel.draw_values(axes, scale, hatch))
                    panel.paint(self._fills[-1], values)
                    panel.draw_surroundings(axes, *edges)
                    if index == 0 or not flat:
                        panel.draw_names(axes, zones=index == 0)
                if own_bars:
                    self._draw_bar(scale, x + 0.08 * width, y - _TICKS * text, 0.84 * width)
            self._draw_foot(left, foot)

    def _heading(self, room: float) -> tuple[list[str], list[str], float]:
        """The lines of the title and the subtitle, and their height."""
        titles = wrapped(self._maps.title, 12 * self._text, room)[:3]
        subtitles = wrapped(self._maps.subtitle, 8.5 * self._text, room)[:3]
        return (
            titles,
            subtitles,
            (0.16 if titles else 0) + (0.22 * len(titles) + 0.16 * len(subtitles)) * self._text,
        )

    def _write(self, x: float, y: float, lines: list[str], size: float, **style: Any) -> Any:
        style = {"va": "top", "transform": self.page.dpi_scale_trans, **style}
        return self.page.text(x, y, "\n".join(lines), size=size * self._text, **style)

    def _box(self, *inches: float) -> Any:
        return tuple(np.divide(inches, np.tile(self.page.get_size_inches(), 2)))

    def _draw_bar(self, scale: Scale, x: float, top: float, width: float) -> None:
        axes = self.page.add_axes(self._box(x, top - 0.11, width, 0.11))
        self._panel.draw_colour_bar(scale, width, self.page, cax=axes)

    def _draw_foot(self, left: float, foot: float) -> None:
        """The colour bar that the maps share, what the colours mean, and the key."""
        maps, text, room = self._maps, self._text, self._room
        keys = self._panel.keys(maps.panels.values(), "" if maps.hatch is None else maps.hatch_label)
        widest = max((text_width(key.get_label(), 7.5 * text) + 0.35 * text for key in keys), default=0)
        bar = min(4.0, 0.58 * room, max(room - widest - 0.25, 0.3 * room))
        columns = int(np.clip((room - bar - 0.25) / max(widest, 0.1), 1, 6))
        top = _LEGEND * text
        if len(maps.scales) == 1:
            top = foot - (_TICKS + 0.04) * text
            self._draw_bar(maps.scales[0], left, top, bar)
        columns = max(columns, int(np.ceil(len(keys) * 0.13 * text / top)))
        if keys:
            self.page.legend(
                handles=keys, loc="upper right", bbox_to_anchor=(left + room, top + 0.04),
                fontsize=7.5 * text, bbox_transform=self.page.dpi_scale_trans, borderaxespad=0, ncols=columns,
                borderpad=0.2, handlelength=1.6, columnspacing=1, handletextpad=0.5, labelspacing=0.15,
            )  # fmt: skip
        legend = maps.legend_lines(maps.scales, 8.5 * text, room - widest * min(columns, len(keys)) - 0.05)
        self._write(left, _LEGEND * text, [legend], 8.5)

    def show(self, layers: Sequence[np.ndarray], subtitle: str) -> None:
        """Put other values on the panels."""
        for fill, values in zip(self._fills, layers, strict=True):
            self._panel.paint(fill, values)
        if self._maps.subtitle:
            self._subtitle.set_text("\n".join(wrapped(subtitle, 8.5 * self._text, self._room)[:3]))


def draw_on_axes(
    targets: Sequence[Axes], basemaps: Sequence[Basemap], maps: Maps, look: Look, colorbar: bool | Axes
) -> None:
    """Draw each panel on one of a user's axes. Those that share a scale share a colour bar."""
    size = 8.5 * look.text
    with styled():
        for index, (name, values) in enumerate(maps.panels.items()):
            axes, basemap, (scale, hatch) = targets[index], basemaps[index], maps.of_panel(index)
            wide, high = np.divide(axes.bbox.size, axes.figure.dpi)
            panel = Panel(basemap, min(wide, 0.8 * high * basemap.width / basemap.height), maps.areas, look)
            panel.paint(panel.draw_values(axes, scale, hatch), values)
            panel.draw_surroundings(axes)
            panel.draw_names(axes, zones=True)
            axes.set_title(
                "\n".join(wrapped(name or maps.title, 9 * look.text, panel.width)[:2]),
                size=9 * look.text,
                loc="left",
            )
            if hatch is not None and maps.hatch_label and index == 0:
                axes.legend(handles=panel.keys([], maps.hatch_label)[-1:], fontsize=size, frameon=True)
            if colorbar is False or (len(maps.scales) == 1 and index < len(targets) - 1):
                continue
            length = min(4.0, 0.9 * panel.width)
            place: dict[str, Any]
            if isinstance(colorbar, Axes):
                upright = colorbar.bbox.height > colorbar.bbox.width
                place = {"cax": colorbar, "orientation": "vertical" if upright else "horizontal"}
            elif len(maps.scales) < len(targets):
                place = {"ax": list(targets), "shrink": 0.5, "aspect": 35, "pad": 0.08}
            else:
                box = (0, -0.36 * look.text / panel.height, length / panel.width, 0.1 / panel.height)
                place = {"cax": axes.inset_axes(box)}
            bar = panel.draw_colour_bar(scale, length, axes.figure, **place)
            bar.set_label(maps.legend_lines([scale], size, max(panel.width, 2)), size=size)


def _layout(
    count: int, aspect: float, columns: int | None, room: tuple[float, float], extra: float
) -> tuple[int, float]:
    """The columns, and a panel's width, that make the most of some room. A row is `extra` inches higher."""

    def width(columns: int) -> float:
        return min(room[0] / columns - _GAP, (room[1] / -(-count // columns) - extra) / aspect)

    def filled(columns: int) -> float:
        return width(columns) * (count / (columns * -(-count // columns))) ** 0.5

    columns = columns or max(range(1, count + 1), key=filled)
    return columns, width(columns)
