"""The map of a report: its geometry and its values, packed small enough to travel in one page."""

import base64
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from pyproj import Transformer

from gridsim.core.arrays import Floats
from gridsim.io.export import pretty_units
from gridsim.plot.basemap import COAST, LAND, NO_VALUE, SEA, Basemap, Blocks, rings
from gridsim.plot.labels import place_labels
from gridsim.plot.scales import Scale, view_scale
from gridsim.results.areas import AreaSet, zones_of
from gridsim.results.selection import DEPTH, Period
from gridsim.results.view import View

MOST_VALUES = 15_000_000
MOST_BYTES = 5_500_000
"""Of packed values. As text they take a third more, which leaves room for the rest of a 10 MB page."""
MOST_CELLS = 120_000
MOST_FRAMES = 120

_WIDTH, _HEIGHT = 1000, 720
"""The largest map, in the page's pixels."""
_PIXELS_PER_INCH = 110
_LEAST_RANGE = 0.3
"""A scale spans at least this share of its values, so that a small difference looks small."""
_MOST_BEYOND = 0.2
"""The share of a stock that may lie beyond the end of its scale."""
_MISSING = 1_000_000
_TO_FOUR_DIGITS = 10 ** (3.0 - np.arange(-40, 41))


def map_data(
    views: Mapping[str, View], basemap: Basemap, brief: bool, sets: Mapping[str, AreaSet] | None = None
) -> dict[str, Any]:
    """What the page needs to draw the views, with the zones and any other sets of areas.

    A long run shows some times; a brief page, the last.
    """
    domain = basemap.domain
    layers = [len(view.picks) for view in views.values()]
    room = MOST_VALUES / (12 if brief else 1)
    while True:
        blocks, cells, across = None, domain.size, 0
        most_cells = max(min(MOST_CELLS, room / (sum(layers) + layers[0])), 500)
        while domain.grid and (blocks is None or cells > most_cells):
            across = max(across + 1, int((domain.size / most_cells) ** 0.5))
            blocks = Blocks.of(domain, across)
            cells = len(blocks.place)
        # The first view, which is the one that opens, may take half the room.
        first = int(
            np.clip(room / 2 / cells / layers[0], 2, len(_times(next(iter(views.values())), MOST_FRAMES)))
        )
        others = int((room / cells - first * layers[0]) / max(sum(layers[1:]), 1))
        packed = [
            _pack_view(name, view, _times(view, 1 if brief else others if index else first), blocks)
            for index, (name, view) in enumerate(views.items())
        ]
        size = sum(len(layer["values"]) for view in packed for layer in view["layers"]) * 3 / 4
        if size <= MOST_BYTES or room < 1000:
            break
        room = min(room, cells * sum(len(view["times"]) * len(view["layers"]) for view in packed))
        room *= 0.9 * MOST_BYTES / size
    names = {layer["scale"]["colours"] for view in packed for layer in view["layers"]}
    colours = {
        name: mpl.colormaps[name](np.linspace(0, 1, 256), bytes=True)[:, :3].tolist()
        for name in sorted(names)
    }
    geometry = _geometry(basemap, blocks, {**(sets or {}), "zones": zones_of(domain)})
    return {"views": packed, "colours": colours, **geometry}


def _times(view: View, most: int) -> list[Period]:
    """Every record if they fit, and else years evenly spread, the last among them."""
    years, most = view.periods, int(np.clip(most, 1, MOST_FRAMES))
    if view.output is DEPTH:
        return years[-1:]
    if years[0].months:
        return years
    if view.run.monthly and (view.base or view.run).monthly and 12 * len(years) <= most:
        return [Period(year.first, year.last, (month,)) for year in years for month in range(1, 13)]
    return [years[index] for index in np.unique(np.linspace(len(years) - 1, 0, most).round().astype(int))]


def _pack_view(name: str, view: View, times: list[Period], blocks: Blocks | None) -> dict[str, Any]:
    values = np.empty(
        (len(view.picks), len(times), len(blocks.place) if blocks else view.run.domain.size), "f4"
    )
    for frame, period in enumerate(times):
        for layer, picks in enumerate(view.picks):
            cells = view.values(picks, period)
            values[layer, frame] = blocks.means(cells) if blocks else cells
    layers = []
    for picks, frames in zip(view.picks, values, strict=True):
        sizes = np.nansum(np.abs(frames), axis=1)
        steady = (sizes == sizes[0]).all() and (frames.view("u4") == frames[0].view("u4")).all()
        frames = frames[:1] if steady else frames  # the page repeats a single frame
        group, *others = picks.items() or [("group", "all")]
        layers.append(
            {
                "name": view.name_of(picks),
                "group": group[1],
                "variable": view.output.name + "".join(f"_{dim}_{label}" for dim, label in others),
                "sizes": [float(f"{size:.2g}") for size in np.nan_to_num(sizes).tolist()],
                "scale": vars(_scale(view, frames, int(sizes.argmax()))),
                "values": pack(np.array([significant(frame) for frame in frames])),
            }
        )
    return {
        "name": name,
        "fromZero": view.base is None and view.output.name not in view.run.forcing,
        "at": [period.first + sum(month - 0.5 for month in period.months) / 12 for period in times],
        "legend": view.legend(times[0]),
        "units": pretty_units(view.units),
        "plainUnits": view.units,
        "times": [str(period) for period in times],
        "thinned": view.output is not DEPTH and len(times) < len(view.periods),
        "layers": layers,
    }


def _scale(view: View, frames: np.ndarray, fullest: int) -> Scale:
    """One scale for all the frames (frame, cell), which holds a short season and a narrow spawning ground."""
    scale = view_scale(view, frames[np.unique([*np.linspace(0, len(frames) - 1, 5).astype(int), fullest])])
    if view.base is not None or view.output.name in view.run.forcing or scale.low < 0:
        return scale
    peak = np.nan_to_num(frames[fullest])
    if view.output.total_units and peak[peak > scale.high].sum() > _MOST_BEYOND * peak.sum():
        return replace(scale, low=max(scale.low, float(peak.max()) / 1e4), high=float(peak.max()), log=True)
    wider = max(_LEAST_RANGE * scale.high - (scale.high - scale.low), 0) / 2
    return replace(scale, low=scale.low - wider, high=scale.high + wider)


def significant(values: np.ndarray) -> np.ndarray:
    """Values rounded to four significant digits, as integers in the same order. cells.js reverses this."""
    known = np.isfinite(values)
    size = np.clip(np.where(known, np.abs(values), 0), 1e-37, 1e38)
    power = np.floor(np.log10(size)).astype(np.int32) + 40
    digits = np.rint(size * _TO_FOUR_DIGITS.take(power)).astype(np.int32)
    codes = (power * 9000 + digits - 1000) * ((values > 0).view(np.int8) - (values < 0).view(np.int8))
    return np.where(known, codes, _MISSING).astype(np.int32, copy=False)


def pack(codes: np.ndarray) -> str:
    """Integers (frame, cell) as text: the steps between frames, in three planes of bytes, deflated."""
    steps = np.diff(codes, axis=0, prepend=np.int32(0))
    steps[0] = np.diff(codes[0], prepend=0)
    unsigned = ((steps << 1) ^ (steps >> 31)).astype("<u4").reshape(-1, 1).view(np.uint8)
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(unsigned[:, :3].T.tobytes()) + packer.flush()).decode()


def _geometry(basemap: Basemap, blocks: Blocks | None, sets: Mapping[str, AreaSet]) -> dict[str, Any]:
    domain = basemap.domain
    pixel = max(basemap.width / _WIDTH, basemap.height / _HEIGHT)
    left, _, _, top = basemap.bounds
    width, height = basemap.width / pixel, basemap.height / pixel

    def on_page(points: Any) -> Floats:
        return (np.asarray(points, float) - (left, top)) / (pixel, -pixel)

    def path(lines: Iterable[Floats], end: str = "") -> str:
        return "".join(
            "M" + " ".join(map(str, on_page(line).round(2).ravel().tolist())) + end for line in lines
        )

    lines, across, down = basemap.graticule(max(3.5, width / 90), max(3.5, height / 70))
    length = basemap.scale_bar()[0] + 65 * pixel
    corner = basemap.free_corner(length, 50 * pixel, at_top=False)

    def drawn(areas: AreaSet) -> dict[str, Any]:
        names, shapes = areas.names[: len(areas.outlines)], basemap.shapes(areas.outlines)
        labels = place_labels(basemap, names, shapes.outlines, 8, _PIXELS_PER_INCH * pixel, corner)
        return {
            "names": names,
            "paths": [path(rings(outline), "Z") for outline in shapes.outlines],
            "borders": path(shapes.borders),
            "labels": [
                [one.text, on_page(one.centre).tolist(), one.leader and on_page(one.leader[1]).tolist()]
                for one in labels
            ],
        }

    shapes = basemap.shapes(domain.outlines)
    geometry = {
        "size": [width, height],
        "paint": {"land": LAND, "coast": COAST, "sea": SEA, "missing": NO_VALUE},
        "land": path(rings(shapes.land), "Z"),
        "water": path(rings(shapes.water), "Z"),
        "sets": [{"name": name} | drawn(areas) for name, areas in sets.items()],
        "contours": [
            {"name": f"{depth:,}\N{NO-BREAK SPACE}m", "path": path(one)}
            for depth, one in basemap.contours.items()
        ],
        "graticule": path(lines),
        "meridians": [[(x - left) / pixel, name] for x, name in across.items()],
        "parallels": [[(top - y) / pixel, name] for y, name in down.items()],
        "km": pixel / 1000,
        "barOnRight": bool(corner[0] > left),
    }
    if blocks is None or domain.grid is None:
        return geometry
    west, east, south, north = blocks.extent
    row, column = np.divmod(blocks.place, blocks.shape[1])
    side = (east - west) / blocks.shape[1]
    to_degrees = Transformer.from_crs(domain.crs, "EPSG:4326", always_xy=True)
    degrees = np.array(to_degrees.transform(west + (column + 0.5) * side, north - (row + 0.5) * side))
    wet = np.zeros((1, blocks.shape[0] * blocks.shape[1]), np.int32)
    wet[0, blocks.place] = 1
    raster = {
        "shape": blocks.shape,
        "frame": [*on_page((west, north)), (east - west) / pixel, (north - south) / pixel],
        "wet": pack(wet),
        "hundredths": [
            pack(np.rint(100 * np.nan_to_num(one, posinf=0))[None].astype(np.int32)) for one in degrees
        ],
        "cells": len(blocks.place),
        "km": side / 1000,
        "coarsened": blocks.cells_across > 1,
    }
    return geometry | {"raster": raster}
