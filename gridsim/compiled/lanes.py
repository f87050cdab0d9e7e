"""Lanes: the values of `WIDTH` cells as one number of a kernel, which stays in the processor's registers.

A loop over cells sends each intermediate result to memory and back. With lanes, a kernel reads like one for
a single cell. They take `+ - * /`, `< > >= !=`, `abs` and `np.sqrt`, and mix with floats. Comparisons give
flags, for `&`, `where` and `any_lane`. With `cells = cells_from(start, stop)`, `values[cells]` reads or
writes a contiguous array as a slice would. The code here runs in plain kernels. Compiled ones take the same
operations from `internals`, and check no bound.
"""

import threading
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

WIDTH = 16

Lanes: TypeAlias = Any
Cells: TypeAlias = Any
Four: TypeAlias = tuple[int, int, int, int]
Rows: TypeAlias = Any
"""Lanes in a work array, by row. See `rows`."""


class _Lanes(np.ndarray):
    """As with a number, `+=` makes a new one, and changes no other name's value."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]


class _Rows(np.ndarray):
    def __getitem__(self, row: Any) -> Lanes:
        return filled(np.asarray(self)[row])

    def __setitem__(self, row: Any, lanes: Lanes) -> None:
        np.asarray(self)[row] = lanes


class _ByCells(np.ndarray):
    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, range):
            return filled(np.asarray(self)[at.start + np.arange(WIDTH) * in_use(at)])
        return super().__getitem__(at)

    def __setitem__(self, at: Any, value: Any) -> None:
        super().__setitem__(at, filled(value)[: len(at)] if isinstance(at, range) else value)


class Fields(np.void):  # type: ignore[misc]
    """A record whose fields are its attributes. With `np.record`, NumPy's own `size` and `base` hide them."""

    def __getattribute__(self, name: str) -> Any:
        inherited = super().__getattribute__
        return self[name] if name in inherited("dtype").names else inherited(name)


def as_in_kernel(value: Any) -> Any:
    """An argument as compiled code sees it: arrays take `Cells`, and records have attributes."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(as_in_kernel, value))
    if isinstance(value, np.ndarray):
        return value.view((Fields, value.dtype)) if value.dtype.names else value.view(_ByCells)
    return value


def filled(number: Any) -> Lanes:
    """Lanes that all hold one number, as with which a sum begins."""
    return np.full(WIDTH, number, float).view(_Lanes)


def where(flags: Any, chosen: Lanes, other: Lanes) -> Lanes:
    """As `np.where`, for lanes or for single numbers."""
    if isinstance(flags, np.ndarray):
        return filled(np.where(flags, chosen, other))
    return chosen if flags else other


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """As with Python's `min`, a NaN is passed on only if it comes first."""
    return where(second < first, second, first)


def maximum(first: Lanes, second: Lanes) -> Lanes:
    return where(second > first, second, first)


def any_lane(flags: Any) -> bool:
    return bool(flags.any())


def total(lanes: Lanes) -> float:
    return np.asarray(lanes).sum()


def largest(lanes: Lanes) -> float:
    return np.asarray(lanes).max()


def nearest(number: Lanes) -> Lanes:
    """The nearest whole number, for lanes or a single float."""
    return np.rint(number)


def shifted(number: Lanes, places: int) -> Lanes:
    """The float whose bits are those of another moved to the left, for lanes or a single float."""
    return (number.view(np.int64) << places).view(np.float64)


def cells_from(start: int, stop: int) -> Cells:
    """`WIDTH` cells, or fewer if they end at `stop`. Spare lanes read the first cell, and write nothing."""
    return range(start, min(start + WIDTH, stop))


def in_use(cells: Cells) -> Any:
    """Flags that are false for the spare lanes."""
    return np.arange(WIDTH) < len(cells)


def prefetch(array: np.ndarray, start: int) -> None:
    """Ask for `WIDTH` values to be brought into the cache. They may lie beyond the array."""


def gather(array: np.ndarray, indices: np.ndarray, start: int) -> Lanes:
    """The indices are int32, and there must be `WIDTH` from `start` on."""
    return filled(array[indices[start : start + WIDTH]])


def scatter(array: np.ndarray, indices: np.ndarray, start: int, lanes: Lanes) -> None:
    """The reverse of `gather`. Where lanes have the same index, the first one's value stays."""
    array[indices[start : start + WIDTH][::-1]] = lanes[::-1]


def transpose(source: np.ndarray, reads: Four, target: np.ndarray, writes: Four) -> None:
    """Read four values from each of four places, and write that square's columns to four others."""
    square = np.array([source[at : at + 4] for at in reads])
    for at, column in zip(writes, square.T, strict=True):
        target[at : at + 4] = column


def rows(array: np.ndarray, fields: Any) -> Any:
    """A work array as its named tuple of `Rows`. The array must outlive them."""
    return fields(*(field.view(_Rows) for field in array))


def work_array(fields: Any, length: int) -> np.ndarray:
    """Zeros (field, row, lane) for `rows`: room for each field of a named tuple, placed as lanes need."""
    length |= 1  # fields a power of two apart would evict each other from the cache
    size = len(fields._fields) * length * WIDTH
    spare = np.zeros(size + WIDTH)
    return spare[-(spare.ctypes.data // 8) % WIDTH :][:size].reshape(-1, length, WIDTH)


def scratch(fields: Any, length: int, number: int = 0) -> np.ndarray:
    """One of this thread's own work arrays. It holds whatever was last put in it."""
    return _scratch(threading.get_ident(), fields, length, number)


@lru_cache(256)
def _scratch(_thread: int, fields: Any, length: int, _number: int) -> np.ndarray:
    return work_array(fields, length)
