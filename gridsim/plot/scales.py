"""Colour scales that the colour-blind can read, chosen from the values that they must show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridsim.core.errors import InputError, suggest
from gridsim.results.view import View

TEMPERATURE_UNITS = ("degC", "degree_Celsius", "K", "°C")

Limits = tuple[float, float] | None

_SAMPLE = 20_000
_LEAST_PERCENT = 5.0
"""A scale of change reaches at least this far, so that a small change looks small."""
_TAIL = 0.5
"""The per cent of values at each end that may lie beyond a scale, so that a few cells do not set it."""


@dataclass(frozen=True)
class Scale:
    colours: str
    """The name of a Matplotlib colour map."""
    low: float
    high: float
    log: bool = False
    below: bool = False
    above: bool = False
    """Whether some values lie beyond each end."""


def view_scale(
    view: View, layers: Iterable[np.ndarray], kind: str | None = None, limits: Limits = None
) -> Scale:
    """The scale for some of a view's values."""
    count = len(view.areas.outlines) if view.areas else None
    shown = (values[:count] for values in layers)
    return choose_scale(shown, view.units, change=view.base is not None, kind=kind, limits=limits)


def choose_scale(
    layers: Iterable[np.ndarray],
    units: str = "",
    *,
    change: bool = False,
    kind: str | None = None,
    limits: Limits = None,
) -> Scale:
    """One scale for all the layers. A change, or a quantity of either sign, is centred on zero.

    `kind` is "linear" or "log". By default it is "log" where a linear scale would leave most of the
    picture, or a whole panel, in one colour.
    """
    if kind not in (None, "linear", "log"):
        raise InputError(f"there is no scale '{kind}'", suggest(kind, ["linear", "log"]), place="--scale")
    ranges, positive, sizes = [], [], []
    for layer in layers:
        if len(values := layer[np.isfinite(layer)]):
            sample = np.sort(values[:: 1 + len(values) // _SAMPLE])
            tail = _TAIL if len(values) > 200 else 0
            ranges.append([values.min(), *_percentiles(sample, [tail, 100 - tail]), values.max()])
            sizes.append(_percentiles(np.sort(np.abs(sample)), np.linspace(tail, 100 - tail, 200)))
            if sample[-1] > 0:
                positive.append(_percentiles(sample[sample > 0], [2, 50]))
    ends = np.array(ranges or [[0.0] * 4], float)
    (least, low), (high, most) = ends[:, :2].min(axis=0), ends[:, 2:].max(axis=0)
    if low == high:
        low, high = least, most
    warm = units in TEMPERATURE_UNITS
    colours, log = "YlOrRd" if warm else "YlGnBu", False
    if change or (low < 0 < high and not warm):
        colours, high = "RdBu_r" if warm else "RdBu", max(-low, high)
        if sizes and tail:  # one panel's few extreme cells must not wash out the others
            high = max(np.percentile(sizes, 99), high / 4)
        high = max(high, _LEAST_PERCENT) if units == "%" else high or 1.0
        low = -high
    elif positive and least >= 0 and kind != "linear":
        small, usual = np.percentile(np.array(positive)[:, 0], 25), np.median(np.array(positive)[:, 1])
        uneven = high > 12 * usual or high > 3 * min(ends[ends[:, 2] > 0, 2], default=high)
        if log := bool(kind == "log" or (uneven and not warm)):
            small = min(small, np.array(positive)[:, 1].min() / 2)  # so that the sparsest panel is not blank
            low = min(max(small, high / 1e3), high / 10)
    if kind == "log" and not log and least < 0:
        raise InputError("a log scale cannot show negative values", "Use --scale linear", place="--scale")
    if not log and 0 < low < high / 3:
        low = 0
    if high - low <= 1e-6 * abs(high):
        low, high = (low - abs(low) / 10, high + abs(high) / 10) if high else (0, 1)
    if limits is not None:
        low, high = limits
        log = log and (kind == "log" or low > 0)
        if not (np.isfinite(limits).all() and low < high) or (log and low <= 0):
            remedy = "Give the lower one first; on a log scale both are above 0"
            raise InputError(f"{low:g} and {high:g} are not the ends of a scale", remedy, place="--limits")
    return Scale(colours, float(low), float(high), log, bool(least < low), bool(most > high))


def _percentiles(ordered: np.ndarray, percents: ArrayLike) -> np.ndarray:
    return np.interp(np.multiply(percents, (len(ordered) - 1) / 100), np.arange(len(ordered)), ordered)
