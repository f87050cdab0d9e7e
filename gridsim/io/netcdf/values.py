"""Read variables unpacked, with NaN for what they declare missing."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import netCDF4
import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.io.netcdf.dataset import Variable


def _numbers(variable: Variable, attribute: str) -> np.ndarray:
    values = np.atleast_1d(variable.attributes.get(attribute, []))
    if not values.size or values.dtype.kind in "fiu":
        return values
    with suppress(ValueError):
        return np.array([float(str(values[0]).rstrip("f"))])
    return np.empty(0)


def _valid_range(variable: Variable) -> tuple[np.ndarray, np.ndarray]:
    both = _numbers(variable, "valid_range")
    if both.size == 2:
        return both[:1], both[1:]
    return _numbers(variable, "valid_min"), _numbers(variable, "valid_max")


def has_inverted_range(variable: Variable) -> bool:
    """Whether its valid range admits no value, as where a model never filled it in."""
    low, high = _valid_range(variable)
    return bool(low.size and high.size and low[0] >= high[0]) and variable.text("_Unsigned").lower() != "true"


def unpacked(variable: Variable, key: Any = ..., *, valid_range: bool = False) -> Floats:
    """Part of a variable in its stated units. Coordinates are read without their `valid_range`."""
    stored = variable[key]
    unsigned = stored.dtype.kind == "i" and variable.text("_Unsigned").lower() == "true"

    def plain(values: np.ndarray) -> np.ndarray:
        whole = unsigned and values.dtype.kind == "i"
        return values.astype(np.int64) % (1 << 8 * stored.itemsize) if whole else values

    fills = [*_numbers(variable, "_FillValue"), *_numbers(variable, "missing_value")]
    if "_FillValue" not in variable.attributes and stored.itemsize > 1 and valid_range:
        fills.append(netCDF4.default_fillvals.get(stored.dtype.str[1:], np.nan))
    scale, shift = _numbers(variable, "scale_factor"), _numbers(variable, "add_offset")
    packed = plain(stored).astype(np.float64)
    values = packed * (float(scale[0]) if scale.size else 1) + (float(shift[0]) if shift.size else 0)
    missing = ~np.isfinite(values)
    with np.errstate(over="ignore"):
        for fill in fills:
            if stored.dtype.kind == "f":  # the attribute is often of another precision than the values
                missing |= stored.astype(np.float32) == np.float32(fill)
            else:
                missing |= packed == plain(np.array(fill))

    if valid_range and not has_inverted_range(variable):
        for limit, beyond in zip(_valid_range(variable), (np.less, np.greater), strict=True):
            if limit.size:
                # CF wants the limits packed like the values; fractional limits on whole numbers are not.
                is_unpacked = limit.dtype.kind == "f" and stored.dtype.kind != "f"
                missing |= beyond(values if is_unpacked else packed, plain(limit)[0])
    return np.where(missing, np.nan, values)


def precision(variable: Variable) -> float:
    """The step between values that are, or were, packed as whole numbers; otherwise 0."""
    scale = _numbers(variable, "packed_by" if variable.stored.dtype.kind == "f" else "scale_factor")
    return abs(float(scale[0])) if scale.size else 0


def read_part(variable: Variable, wanted: Mapping[str, Ints], *, valid_range: bool = False) -> Floats:
    """The given indices along the given dimensions, in that order; of any other dimension, its first.

    Only runs of neighbouring indices are read, so a window across the seam of a global grid stays small.
    """
    own = [dim for dim in variable.dimensions if dim in wanted]
    runs = {dim: _runs(wanted[dim]) for dim in own}
    values = np.empty([len(wanted[dim]) for dim in own])
    for chosen in product(*runs.values()):
        parts = dict(zip(own, chosen, strict=True))
        key = tuple(parts[dim][0] if dim in parts else 0 for dim in variable.dimensions)
        block = unpacked(variable, key or ..., valid_range=valid_range)
        where, within = [run[1] for run in chosen], [run[2] for run in chosen]
        values[np.ix_(*where)] = block[np.ix_(*within)]
    values = values.transpose([own.index(dim) for dim in wanted if dim in own])
    return values.reshape([len(wanted[dim]) if dim in own else 1 for dim in wanted])


def _runs(indices: Ints) -> list[tuple[slice, Ints, Ints]]:
    """Slices that hold the indices, each with the entries that it serves and their places in it."""
    order = np.argsort(indices, kind="stable")
    steps = np.diff(indices[order])
    breaks = np.flatnonzero(steps > (1 if (steps > 1).sum() < 250 else np.sort(steps)[-250]))
    runs = []
    for where in np.split(order, breaks + 1):
        first, last = int(indices[where[0]]), int(indices[where[-1]])
        runs.append((slice(first, last + 1), where, indices[where] - first))
    return runs
