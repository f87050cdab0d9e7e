"""Place the names of areas and points on a map so that none overlaps another or leaves the frame."""

from __future__ import annotations

import json
from dataclasses import astuple, dataclass

import numpy as np
import shapely
from shapely import Geometry

from gridsim.geo import shapes
from gridsim.io.cache import cached
from gridsim.plot.basemap import Basemap

MOST_LABELS = 60


@dataclass(frozen=True)
class Label:
    text: str
    centre: tuple[float, float]
    leader: tuple[tuple[float, float], tuple[float, float]] | None
    """A line from the label to its area, where the label stands outside it."""
    index: int
    """Which of the names it is."""


def place_labels(
    basemap: Basemap,
    names: tuple[str, ...],
    outlines: tuple[Geometry, ...],
    size: float,
    inch: float,
    taken: shapes.Bounds,
    font: str = "",
) -> list[Label]:
    """Labels of a size in points, on a map with `inch` metres to the inch. Those with no room are left out.

    A name that is too large for its area stands beside the region, where it hides no values.
    """

    def make() -> dict[str, str]:
        return {"json": json.dumps(list(map(astuple, _place(basemap, names, outlines, size, inch, taken))))}

    inputs = [basemap.key, names, [outline.wkb for outline in outlines], size, inch, taken, font]
    return [Label(*one) for one in json.loads(cached("map-labels", inputs, make)["json"].item())]


def _place(
    basemap: Basemap,
    names: tuple[str, ...],
    outlines: tuple[Geometry, ...],
    size: float,
    inch: float,
    taken: shapes.Bounds,
) -> list[Label]:
    from gridsim.plot.figures import fitted, text_width  # a report needs Matplotlib's figures for this alone

    frame, water = shapely.box(*basemap.bounds), basemap.water
    coarse = basemap.simplified(water, inch / 40)
    obstacles = [shapely.box(*taken)]
    outlines = tuple(one if frame.covers(one) else frame.intersection(one) for one in outlines)
    largest = sorted(range(len(names)), key=lambda index: -(outlines[index].area or np.inf))
    shown = [index for index in largest if not outlines[index].is_empty][:MOST_LABELS]
    anchors = {index: _anchor(outlines[index]) for index in shown}
    dots = {index: shapely.Point(anchor).buffer(inch / 40) for index, anchor in anchors.items()}
    angle, reach = (
        one.ravel() for one in np.meshgrid(np.arange(16) * np.pi / 8, [0.05, 0.12, 0.22, 0.35, 0.5])
    )
    labels = []
    for index, (x, y) in anchors.items():
        text = fitted(names[index], size, min(1.6, basemap.width / inch / 2))
        wide, high = (text_width(text, size) / 2 + 0.025) * inch, (size / 144 + 0.015) * inch
        xs = x + np.append(0, np.cos(angle) * (reach * inch + wide))
        ys = y + np.append(0, np.sin(angle) * (reach * inch + high))
        boxes = shapely.box(xs - wide, ys - high, xs + wide, ys + high)
        leaders = shapely.shortest_line(boxes, shapely.Point(x, y))
        blocked = shapely.union_all([*obstacles, *(dot for other, dot in dots.items() if other != index)])
        free = shapely.contains(frame, boxes) & ~shapely.intersects(blocked, boxes)
        free &= ~shapely.intersects(shapely.union_all(obstacles), leaders)
        free[0] &= outlines[index].area > 0
        if not free.any():
            continue
        best = 0
        if not (free[0] and outlines[index].intersection(boxes[0]).area > 0.7 * boxes[0].area):
            near = coarse.intersection(shapely.box(*shapely.total_bounds(boxes)))
            hidden = shapely.area(shapely.intersection(near, boxes)) / boxes[0].area
            best = int(np.argmin(np.where(free, np.append(0.1, reach) + 0.6 * hidden, np.inf)))
        start, end = map(tuple, shapely.get_coordinates(leaders[best]))
        labels.append(Label(text, (xs[best], ys[best]), (start, end) if best else None, index))
        obstacles += [boxes[best], *([leaders[best]] if best else [])]
    return labels


def _anchor(outline: Geometry) -> tuple[float, float]:
    """The point deepest inside an outline's largest part, or a point of what has no inside."""
    if not outline.area:
        return outline.representative_point().coords[0]
    part = max(shapes.polygons_of(outline), key=lambda one: one.area)
    x, y = shapely.get_coordinates(shapely.maximum_inscribed_circle(part, part.area**0.5 / 50))[0]
    return float(x), float(y)
