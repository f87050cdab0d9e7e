"""Maps of a finished run: those that a user asks for, and those that every run folder holds."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from gridsim.core.arrays import ratio
from gridsim.core.errors import InputError
from gridsim.io.export import caption, file_kind, file_names, layer_name, pretty_units
from gridsim.io.folder import replacing
from gridsim.plot.basemap import Basemap
from gridsim.plot.choices import Choices
from gridsim.plot.drawing import Maps, Sheet, draw_on_axes
from gridsim.plot.figures import DPI, FIGURE_KINDS, given_axes, page_of, save_figure, styled
from gridsim.plot.overlays import Overlay
from gridsim.plot.scales import Scale, choose_scale
from gridsim.plot.series import draw_series
from gridsim.results.areas import AreaSet, zones_of
from gridsim.results.closures import closed_areas
from gridsim.results.ensemble import DISPUTED
from gridsim.results.layers import write_geotiff
from gridsim.results.selection import DEPTH, Period
from gridsim.results.stored import StoredRun
from gridsim.results.summary import over_areas
from gridsim.results.view import View, find_view

if TYPE_CHECKING:
    import xarray as xr

MAP_KINDS = (*FIGURE_KINDS, ".gif", ".tif")
MOST_PANELS = 64
MOST_FRAMES = 600
_FRAME_DPI = 100
_DRAWN = ("biomass", "catch", "consumed", "effort", "fishing_mortality")
_MOST_SERIES = 24
_MOST_VISITORS = 3


def draw_view(view: View, choices: Choices, out: Path | None, ax: Any) -> Figure | None:
    """Draw a view on a page or on a user's axes, and write it if there is a file. A GeoTIFF has no figure."""
    suffix = file_kind(out, MAP_KINDS if ax is None else FIGURE_KINDS) if out else ""
    if out and suffix == ".tif":
        _write_layer(view, out)
        return None
    shown = view.periods[:1] if suffix == ".gif" else view.periods
    basemaps = _basemaps(view.run, len(view.picks) * len(shown), choices, ax)
    if len(view.periods) > MOST_FRAMES:
        cause = f"{len(view.periods)} frames are more than the {MOST_FRAMES} of an animation"
        raise InputError(cause, "Choose fewer with --year")
    maps = _maps_of(view, shown, basemaps[0], choices)
    if choices.hatch is None:
        choices = replace(choices, hatch=maps.hatch, hatch_label=maps.hatch_label)
    if out and suffix == ".gif":
        sheet = Sheet(basemaps[0], choices.applied(maps), choices.look(basemaps[0], _closures(view)))
        _write_animation(view, sheet, out)
        return sheet.page
    if ax is not None and len(shown) == 1 and view.output is not DEPTH:
        maps = replace(
            maps, panels={f"{name or maps.title}, {shown[0]}": one for name, one in maps.panels.items()}
        )
    return _draw(maps, basemaps, choices, _closures(view), out, ax)


def draw_array(
    run: StoredRun, cells: xr.DataArray, areas: AreaSet | None, choices: Choices, out: Path | None, ax: Any
) -> Figure:
    """Draw a result of `on_cells`, with a panel for each combination of its other dims."""
    from gridsim.results.arrays import panels_of

    if out:
        file_kind(out, FIGURE_KINDS)
    basemaps, panels = _basemaps(run, cells.size // run.domain.size, choices, ax), panels_of(run, cells)
    if areas is not None:
        for name, values in panels.items():
            known = np.isfinite(values)
            panels[name] = ratio(areas.weights @ np.where(known, values, 0), areas.weights @ known)
    units, name = str(cells.attrs.get("units", "")), caption(str(cells.name or "").replace("_", " "))
    sets = [[one] for one in panels.values()] if choices.separate_scales else [list(panels.values())]
    scales = [_scale(layers, units, False, basemaps[0], areas, choices) for layers in sets]
    legend = f"{name} ({pretty_units(units)})" if pretty_units(units) else name
    return _draw(Maps(panels, scales, name, run.title, legend, areas), basemaps, choices, (), out, ax)


def _basemaps(run: StoredRun, count: int, choices: Choices, ax: Any) -> list[Basemap]:
    """That of a page, or one for each of a user's axes."""
    if count > MOST_PANELS:
        remedy = "Choose fewer with --group, --year and --month, or write an animation to a .gif file"
        raise InputError(f"{count} maps are more than the {MOST_PANELS} that fit on a page", remedy)
    targets = [None] * count if ax is None else given_axes(ax)
    if len(targets) < count:
        remedy = f"Choose one group, year and month, or give {count} axes"
        raise InputError(f"{count} maps do not fit on {len(targets)} axes", remedy, place="ax")
    return [choices.basemap(run.domain, axes) for axes in targets[: 1 if ax is None else count]]


def _draw(
    maps: Maps,
    basemaps: list[Basemap],
    choices: Choices,
    closures: tuple[Overlay, ...],
    out: Path | None,
    ax: Any,
) -> Figure:
    look = choices.look(basemaps[0], closures)
    if ax is None:
        page = Sheet(basemaps[0], choices.applied(maps), look).page
    else:
        targets = given_axes(ax)[: len(basemaps)]
        draw_on_axes(targets, basemaps, choices.applied(maps), look, choices.colorbar)
        page = page_of(targets[0])
    if out:
        save_figure(page, out, 300 if look.page_size else DPI)
    return page


def _maps_of(view: View, periods: list[Period], basemap: Basemap, choices: Choices) -> Maps:
    """The maps of some of a view's periods, on scales that suit all of them."""
    panels = view.panels(periods)
    scales = []
    for own in [[picks] for picks in view.picks] if choices.separate_scales else [view.picks]:
        layers: Iterable[np.ndarray] = (
            view.values(picks, period) for picks in own for period in view.periods
        )
        if own == view.picks and periods == view.periods:
            layers = panels.values()
        scales.append(_scale(layers, view.units, view.base is not None, basemap, view.areas, choices))
    if len(scales) > 1:
        scales = [scale for scale in scales for _ in periods]
    columns = len(periods) if len(view.picks) > 1 and 1 < len(periods) <= 6 else None
    words = view.title(), view.subtitle(periods), view.legend()
    # The frames of an animation would all keep the first one's hatching.
    hatch = view.disputed(periods) if periods == view.periods else None
    return Maps(panels, scales, *words, view.areas, columns, hatch, DISPUTED)


def _scale(
    layers: Iterable[np.ndarray],
    units: str,
    change: bool,
    basemap: Basemap,
    areas: AreaSet | None,
    choices: Choices,
) -> Scale:
    """A scale for the values that are in view."""
    shown = (values[: len(areas.outlines)] if areas else values[basemap.in_view] for values in layers)
    return choose_scale(shown, units, change=change, kind=choices.scale, limits=choices.limits)


def _closures(view: View) -> tuple[Overlay, ...]:
    """Those in force in the run or its base."""
    runs = [] if view.output is DEPTH else [run for run in (view.run, view.base) if run is not None]
    found = {outline: name for run in runs for name, outline in closed_areas(run, view.periods).items()}
    names = list(dict.fromkeys(found.values()))
    key = f"closure: {names[0]}" if len(names) == 1 else "closures"
    return (Overlay(tuple(found), ("",) * len(found), key),) if found else ()


def _write_layer(view: View, path: Path) -> None:
    if view.run.domain.grid is None or view.areas:
        remedy = "Write the areas to a .gpkg file with `gridsim summarize`"
        raise InputError("a map of boxes or areas is not a raster", remedy, path)
    bands = [(picks, period) for picks in view.picks for period in view.periods]
    names = [f"{layer_name(picks) or view.output.name}, {period}" for picks, period in bands]
    with replacing(path) as temporary:
        values = (view.values(*band) for band in bands)
        write_geotiff(temporary, view.run.domain, names, values, view.units, description=view.legend())


def _write_animation(view: View, sheet: Sheet, path: Path) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    sheet.page.set_dpi(_FRAME_DPI)
    canvas = FigureCanvasAgg(sheet.page)

    def frames() -> Iterator[Image.Image]:
        palette = None  # one for all frames, so that the colours do not flicker
        for period in view.periods:
            sheet.show(list(view.panels([period]).values()), view.subtitle([period]))
            canvas.draw()
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            palette = palette or frame.quantize(255, Image.Quantize.MAXCOVERAGE)
            yield frame.quantize(palette=palette, dither=Image.Dither.NONE)

    with styled(), replacing(path) as temporary:
        images = frames()
        pause = 250 if view.periods[0].months else 450
        next(images).save(temporary, save_all=True, append_images=images, duration=pause, loop=0)


def write_maps(run: StoredRun, basemap: Basemap, folder: Path) -> None:
    """The last year's main outputs, the change in biomass during the run, and its seasons if stored."""
    views: dict[str, View] = {
        name.replace("_", "-"): find_view(run, name)
        for name in _DRAWN
        if name in run.outputs and run.outputs[name].mapped
    }
    if len(run.years) > 1:
        first = Period(run.years[0], run.years[0])
        views["biomass-change"] = replace(views["biomass"], base=run, base_period=first, percent=True)
    write_views(views, basemap, folder)
    if run.monthly:
        _write_seasons(run, basemap, folder)


def _write_seasons(run: StoredRun, basemap: Basemap, folder: Path) -> None:
    """The last year by month: each group's biomass, and maps of the largest groups that come and go."""
    zones, groups, year = zones_of(run.domain), run.labels("group"), run.years[-1]
    tonnes = np.array([over_areas(run, run.outputs["biomass"], zones, [one]) for one in run.records(year)])
    least, most = tonnes[..., -1].min(axis=0), tonnes[..., -1].max(axis=0)
    by_size = np.argsort(-most, kind="stable")
    panels = {run.spelt(groups[index]): [tonnes[:, index, -1]] for index in sorted(by_size[:_MOST_SERIES])}
    page = draw_series(None, panels, "Biomass in the whole region by month (t)", f"{year} · {run.title}")
    save_figure(page, folder / "biomass-by-month.png")

    visitors = [groups[index] for index in by_size if least[index] < most[index] / 10][:_MOST_VISITORS]
    views = {
        f"biomass-by-month-{stem}": find_view(run, "biomass", [group], month="all")
        for group, stem in zip(visitors, file_names(visitors), strict=True)
    }
    write_views(views, basemap, folder)


def write_views(views: Mapping[str, View], basemap: Basemap, folder: Path) -> None:
    for name, view in views.items():
        maps, look = (
            _maps_of(view, view.periods, basemap, Choices()),
            Choices().look(basemap, _closures(view)),
        )
        save_figure(Sheet(basemap, maps, look, flat=True).page, folder / f"{name}.png")
        gc.collect(1)  # a figure refers to itself, and would hold its pixels until the next collection
