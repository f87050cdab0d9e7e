"""How QGIS draws a layer: classes of values on a colour scale, and outlines. The XML is that of QGIS 3.22."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from gridsim.io.export import pretty_units

_COLOURS = "#ffffd9 #edf8b1 #c7e9b4 #7fcdbb #41b6c4 #1d91c0 #225ea8 #253494 #081d58".split()  # noqa: SIM905
"""ColorBrewer's YlGnBu."""
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class ValueClass(NamedTuple):
    """The values above `lower`, up to and including `upper`."""

    lower: float
    upper: float
    colour: str
    label: str


def add(parent: Element, tag: str, text: str | None = None, /, **attributes: Any) -> Element:
    child = SubElement(parent, tag, {name: _NOT_XML.sub(" ", str(one)) for name, one in attributes.items()})
    child.text = text and _NOT_XML.sub(" ", text)
    return child


def write_xml(root: Element, path: Path) -> None:
    path.write_text(tostring(root, "unicode"), encoding="utf-8")


def value_classes(values: np.ndarray, units: str) -> list[ValueClass]:
    """Up to nine classes with round limits. The first and the last are open, so no value is left out."""
    limits = _limits(values[np.isfinite(values)])
    words = [f"{limit:,.10g}" for limit in limits]
    labels = [f"≤ {words[0]}", *(f"{low} – {high}" for low, high in pairwise(words)), f"> {words[-1]}"]
    shades = np.linspace(0, len(_COLOURS) - 1, len(labels)).round().astype(int)
    return [
        ValueClass(*ends, _COLOURS[shade], f"{label} {pretty_units(units)}".strip())
        for ends, shade, label in zip(pairwise([-1e300, *limits, 1e300]), shades, labels, strict=True)
    ]


def _limits(values: np.ndarray) -> list[float]:
    """Even steps, or the finest of some logarithmic ladders where the values span a wide range."""
    if not values.any():
        return [0.0]
    low, high = map(float, np.percentile(values[values != 0], [2, 99]))
    if 0 < high <= 20 * low and not values.all():  # or absence would share a class with plenty
        low = 0.0
    if high - low <= 0.001 * abs(high):
        return [float(f"{high * factor:.2g}") for factor in sorted([0.9, 1.1], reverse=high < 0)]
    if low > 0 and high > 20 * low:
        for digits in ((1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3)):
            limits = [step for step in _round_steps(high, digits) if low <= step <= high]
            if len(limits) < len(_COLOURS):
                break
    else:
        step = next(step for step in _round_steps(high - low) if 8 * step >= high - low)
        limits = [count * step for count in range(int(np.ceil(low / step)), int(np.floor(high / step)) + 1)]
    return [float(f"{limit:.6g}") for limit in limits[1 - len(_COLOURS) :]]


def _round_steps(near: float, digits: tuple[float, ...] = (1, 2, 5)) -> list[float]:
    power = int(np.floor(np.log10(near)))
    return [digit * 10.0**exponent for exponent in range(power - 4, power + 1) for digit in digits]


def style_raster(layer: Element, band: int, classes: list[ValueClass]) -> None:
    ends = {"classificationMin": classes[0].upper, "classificationMax": classes[-1].lower}
    renderer = add(add(layer, "pipe"), "rasterrenderer", type="singlebandpseudocolor", band=band, **ends)
    shader = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip=0)
    for one in classes:
        upper = "inf" if one is classes[-1] else one.upper
        add(shader, "item", value=upper, color=one.colour, alpha=255, label=one.label)


def write_raster_style(raster: Path, classes: list[ValueClass]) -> None:
    """The side file with which QGIS opens a raster on its first band, and not as a blend of three."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    style_raster(root, 1, classes)
    write_xml(root, raster.with_suffix(".qml"))


def style_by_column(layer: Element, column: str, classes: list[ValueClass]) -> None:
    renderer = add(layer, "renderer-v2", type="graduatedSymbol", attr=column)
    ranges, symbols = add(renderer, "ranges"), add(renderer, "symbols")
    for number, one in enumerate(classes):
        add(ranges, "range", lower=one.lower, upper=one.upper, symbol=number, label=one.label, render="true")
        _fill(symbols, number, color=one.colour, outline_style="no")


def style_polygons(layer: Element, line: str, width: float, fill: str | None = None) -> None:
    """`width` is in mm."""
    symbols = add(add(layer, "renderer-v2", type="singleSymbol"), "symbols")
    _fill(
        symbols,
        0,
        style="solid" if fill else "no",
        color=fill or line,
        outline_color=line,
        outline_width=width,
    )


def label_polygons(layer: Element, column: str) -> None:
    layer.set("labelsEnabled", "1")
    settings = add(add(layer, "labeling", type="simple"), "settings")
    text = add(settings, "text-style", fieldName=column, fontSize=9, textColor="0,0,0,255", textOpacity=1)
    add(text, "text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="255,255,255,255", bufferOpacity=1)
    add(settings, "placement", placement=4)  # horizontal, inside the polygon
    add(settings, "rendering", drawLabels=1)


def _fill(symbols: Element, name: int, **properties: Any) -> None:
    symbol = add(add(symbols, "symbol", type="fill", name=name), "layer", **{"class": "SimpleFill"})
    options = add(symbol, "Option", type="Map")
    for key, value in properties.items():
        add(options, "Option", type="QString", name=key, value=value)
