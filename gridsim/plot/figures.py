"""The look that all of gridsim's pictures share.

with figure(7, 4) as page:
    page.subplots().plot(x, y)
save_figure(page, path)
"""

from __future__ import annotations

import io
import struct
import threading
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath, text_to_path
from PIL import Image

from gridsim.core.errors import InputError
from gridsim.io.export import file_kind
from gridsim.io.folder import replacing

FIGURE_KINDS = (".png", ".svg", ".pdf")
DPI = 170
INK, MUTED = "#1c2530", "#5b6672"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Line colours that the colour-blind can tell apart (Okabe and Ito 2008)."""

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,  # a name with dollar signs stays as it is
    "text.usetex": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#e3e7eb",
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.bbox": None,
    "svg.hashsalt": "gridsim",
}
_AS_TEXT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none"}

_DRAWING = threading.RLock()
"""Matplotlib's settings and fonts belong to the whole process, so threads take turns to draw."""


class Page(Figure):
    """A figure that a notebook shows without pyplot, and whose text stays text."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _DRAWING, mpl.rc_context(_AS_TEXT):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        with styled():
            self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    with _DRAWING, mpl.rc_context(_STYLE | _AS_TEXT), _any_script():
        yield


@contextmanager
def _any_script() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def figure(width: float, height: float, layout: str = "constrained") -> Iterator[Figure]:
    """A figure, in inches. What is drawn inside the block takes gridsim's style."""
    with styled():
        yield Page((width, height), DPI, facecolor="white", layout=layout)  # type: ignore[arg-type]


def given_axes(ax: Any) -> list[Axes]:
    """What a user gave as `ax`: one Matplotlib axes, or several."""
    found = list(np.ravel(np.array(ax, object)))
    if not found or not all(isinstance(one, Axes) for one in found):
        remedy = "Give Matplotlib axes, such as those from plt.subplots()"
        raise InputError(f"a {type(ax).__name__} cannot be drawn on", remedy, place="ax")
    return found


def page_of(axes: Axes) -> Figure:
    """The whole figure, also of axes in a subfigure."""
    return cast(Figure, axes.figure.figure)


def draw_heading(page: Figure, title: str, subtitle: str = "") -> None:
    """A title and a subtitle at the top left, which a constrained layout then keeps clear of."""
    wide, high = page.get_size_inches()
    lines = wrapped(subtitle, 8.5, wide - 0.3)[:3]
    place: dict[str, Any] = {"transform": page.dpi_scale_trans, "va": "top"}
    page.text(0.14, high - 0.12, fitted(title, 12, wide - 0.3), size=12, **place)
    page.text(0.14, high - 0.36, "\n".join(lines), size=8.5, color=MUTED, **place)
    if isinstance(layout := page.get_layout_engine(), ConstrainedLayoutEngine):
        layout.set(rect=(0.05 / wide, 0, 1 - 0.15 / wide, 1 - (0.4 + 0.16 * len(lines)) / high))


def draw_numbers(axes: Axes, texts: Sequence[str], places: np.ndarray, size: float, colours: Any) -> None:
    """Many short texts centred on places (text, 2), as shapes, which takes a tenth of the time of `text`."""
    font = FontProperties(size=size)
    letters = {letter: TextPath((0, 0), letter, prop=font) for letter in set("".join(texts))}
    steps = {letter: 72 * (text_width(f"0{letter}0", size) - text_width("00", size)) for letter in letters}
    shapes = []
    for text in texts:
        starts = np.cumsum([0, *(steps[letter] for letter in text)])
        points = [
            np.add(letters[one].vertices, (x - starts[-1] / 2, -0.36 * size))
            for one, x in zip(text, starts, strict=False)
        ]
        shapes.append(Outline(np.vstack(points) / 72, np.hstack([letters[one].codes for one in text])))
    style: dict[str, Any] = {"facecolors": colours, "linewidths": 0, "transform": axes.figure.dpi_scale_trans}
    axes.add_collection(
        PathCollection(shapes, offsets=places, offset_transform=axes.transData, **style), False
    )


def save_figure(page: Figure, path: Path, dpi: float = DPI) -> None:
    """Write a PNG, SVG or PDF file."""
    kind = file_kind(path, FIGURE_KINDS)
    with styled(), replacing(path) as temporary:
        if kind == ".png" and isinstance(page, Page) and page.dpi == dpi:
            canvas = FigureCanvasAgg(page)
            canvas.draw()
            temporary.write_bytes(_png(np.asarray(canvas.buffer_rgba()), dpi))
        else:
            page.savefig(temporary, dpi=dpi if kind == ".png" else 300)


def _png(pixels: np.ndarray, dpi: float) -> bytes:
    """Opaque pixels (row, column, RGBA) as a PNG. Pillow's search for row filters takes thrice as long."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width = pixels.shape[:2]
    packer, packed = zlib.compressobj(1), []
    for part in np.array_split(pixels, -(-height // 64)):
        rows = np.frombuffer(Image.fromarray(part).tobytes("raw", "RGB"), np.uint8).reshape(len(part), -1)
        packed.append(packer.compress(np.pad(rows, ((0, 0), (1, 0))).data))  # a row opens with 0: no filter
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", *[round(dpi / 0.0254)] * 2, 1),
        b"IDAT": b"".join([*packed, packer.flush()]),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*one) for one in chunks.items())


def number(value: float, _position: Any = None) -> str:
    """A tick's label, with thousands separators and a true minus sign."""
    plain = value == 0 or 1e-4 <= abs(value) < 1e10
    text = f"{float(f'{value:.6g}') + 0.0:,.10g}" if plain else f"{value:.3g}"
    return text.replace("-", "−")


def font_name() -> str:
    """The file of the font that Matplotlib's settings choose."""
    return str(findfont(FontProperties()))


def font_scale() -> float:
    """The size of text in Matplotlib's settings, over its usual size."""
    with _DRAWING:
        return mpl.rcParams["font.size"] / 10


def text_width(text: str, size: float) -> float:
    """The width, in inches, of one line of text of a size in points."""
    return _text_width(text, size, font_name())


@lru_cache(maxsize=1024)
def _text_width(text: str, size: float, file: str) -> float:
    with _any_script():
        font = FontProperties(fname=file, size=size)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def fitted(text: str, size: float, width: float) -> str:
    """The text on one line, cut short if it is wider than a number of inches."""
    text = " ".join(text.split())
    while len(text) > 2 and (excess := text_width(text, size) / width) > 1:
        text = text[: int(np.clip(len(text) / excess, 1, len(text) - 2))].rstrip() + "…"
    return text


def wrapped(text: str, size: float, width: float) -> list[str]:
    """The text as lines no wider than a number of inches."""
    if (whole := " ".join(text.split())) and text_width(whole, size) <= width:
        return [whole]
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(fitted(word, size, width))
    return lines
