"""The sweeps of `transport` for many layers on few cells, without drift: the layers are the lanes.

Each array is then gathered once for both sweeps, no lane waits for a longer row, and the arrays that move
together share their factors. That is faster while `WIDTH` layers fit in the processor's cache.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.compiled import lanes
from gridsim.compiled.kernels import kernel, part
from gridsim.compiled.lanes import WIDTH, Lanes, Rows, cells_from, filled, gather, rows, scatter
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Grid

STRAY = 1e-200
"""Added to habitat, so that fish wander out of a stretch that has none at all."""


class _Values(NamedTuple):
    habitat: Rows
    densities: Rows
    """One array's cells after another's."""


class _Factors(NamedTuple):
    """The shares of the mass in a cell that stay and that pass on, and of the next cell's density."""

    staying: Rows
    passing: Rows
    from_next: Rows


class SmallGrid:
    def __init__(self, grid: Grid, fraction: Floats) -> None:
        """`fraction` is the wet part of each cell."""
        cells, openings = [], []
        for line, along, opening in (
            (grid.row, grid.column, grid.open_right),
            (grid.column, grid.row, grid.open_below),
        ):
            order = np.lexsort((along, line))
            joined = np.append((np.diff(line[order]) == 0) & (np.diff(along[order]) == 1), False)
            cells.append(order)
            openings.append(opening[order] * joined)
        self._cell, opening = np.concatenate(cells), np.concatenate(openings).astype(float)
        self._starts = np.append(0, np.flatnonzero(opening == 0) + 1)
        """Of the chains of cells with open faces between them: those of the rows, then of the columns."""
        self._faces = np.array([opening, fraction[self._cell]])
        self._longest = int(np.diff(self._starts).max())

    def move(self, densities: Sequence[Floats], habitat: Floats, layers: Ints, spreading: Floats) -> None:
        """Move some layers, each with its `spreading`."""
        flat = tuple([one.reshape(-1) for one in densities])
        blocks = -(-len(layers) // WIDTH)
        share_blocks(self._move_span, blocks, -(-2000 // habitat.shape[1]), flat, habitat, layers, spreading)

    def _move_span(self, span: tuple[int, int], densities: tuple[Floats, ...], *arguments: Any) -> None:
        values = lanes.scratch(_Values, len(densities) * len(self._cell) // 2)
        room = values, lanes.scratch(_Factors, self._longest), np.empty(WIDTH, np.int32)
        _move(span, densities, *arguments, self._starts, self._cell, self._faces, *room)


@kernel
def _move(
    span: tuple[int, int],
    densities: tuple[Floats, ...],
    habitat: Floats,
    layers: Ints,
    spreading: Floats,
    starts: Ints,
    cell: Ints,
    faces: Floats,
    values: Floats,
    factors: Floats,
    offsets: np.ndarray,
) -> None:
    weights, moving = rows(values, _Values)
    size = habitat.shape[1]
    for block in range(*span):
        for lane in range(WIDTH):  # a spare lane repeats the first
            at = block * WIDTH + lane
            offsets[lane] = size * layers[at if at < len(layers) else block * WIDTH]
        rate = spreading[cells_from(block * WIDTH, len(layers))]
        _take(habitat.reshape(-1), offsets, weights, 0, size)
        for index in range(len(densities)):
            _take(densities[index], offsets, moving, index * size, size)
        for chain in range(len(starts) - 1):
            first, last = starts[chain], starts[chain + 1]
            _sweep(cell, faces, first, last, rate, weights, moving, len(densities), size, factors)
        for index in range(len(densities)):
            _put(densities[index], offsets, moving, index * size, size)


@part
def _take(array: Floats, offsets: np.ndarray, into: Rows, first: int, size: int) -> None:
    for cell in range(size):
        into[first + cell] = gather(array[cell:], offsets, 0)


@part
def _put(array: Floats, offsets: np.ndarray, source: Rows, first: int, size: int) -> None:
    for cell in range(size):
        scatter(array[cell:], offsets, 0, source[first + cell])


@part
def _sweep(
    cell: Ints,
    faces: Floats,
    first: int,
    last: int,
    spreading: Lanes,
    habitat: Rows,
    densities: Rows,
    arrays: int,
    size: int,
    room: Floats,
) -> None:
    """Solve along one chain, as `transport` does."""
    staying, passing, from_next = rows(room, _Factors)
    carried, here = filled(0), habitat[cell[first]] + STRAY
    for at in range(first, last):
        there, rate = habitat[cell[min(at + 1, last - 1)]] + STRAY, 2 * faces[0, at] * spreading
        kept, onward, back = faces[1, at] + carried, rate * there, rate * here
        inverse = 1 / (kept * (here + there) + onward)
        staying[at - first], passing[at - first] = (here + there) * inverse, onward * inverse
        from_next[at - first], carried, here = back * inverse, back * inverse * kept, there
    for start in range(0, arrays * size, size):
        arriving = solved = filled(0)
        for at in range(first, last):
            mass = faces[1, at] * densities[start + cell[at]] + arriving
            densities[start + cell[at]], arriving = staying[at - first] * mass, passing[at - first] * mass
        for at in range(last - 1, first - 1, -1):
            solved = densities[start + cell[at]] + from_next[at - first] * solved
            densities[start + cell[at]] = solved
