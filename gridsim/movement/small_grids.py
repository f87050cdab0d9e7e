"""The sweeps of `transport` for many layers on few cells, without drift: the layers are the lanes.

Each array is then transposed once for both sweeps, no lane waits for a longer row, and the arrays that move
together share their factors. That is faster while `WIDTH` layers fit in the processor's cache.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.compiled import lanes
from gridsim.compiled.kernels import kernel, part
from gridsim.compiled.lanes import WIDTH, Lanes, Rows, cells_from, filled, rows, transpose
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.domain import Grid

STRAY = 1e-200
"""Added to habitat, so that fish wander out of a stretch that has none at all."""

_FACE = np.dtype([("opening", float), ("fraction", float), ("cell", np.uint32), ("next", np.uint32)])
"""A cell of a sweep, and its face toward the next. Where a row or a column ends, that is closed."""


class _Values(NamedTuple):
    habitat: Rows
    densities: Rows
    """One array's cells after another's."""
    from_next: Rows
    """By place in a sweep: the share of the next cell's density in a cell's."""
    arriving: Rows
    """By half of a sweep and array: the mass that the last cell passed on."""


def in_lines(line: Ints, along: Ints) -> tuple[Ints, Flags]:
    """The cells in order, row by row or column by column, and whether each touches the next."""
    order = np.lexsort((along, line))
    return order, np.append((np.diff(line[order]) == 0) & (np.diff(along[order]) == 1), False)


class SmallGrid:
    def __init__(self, grid: Grid, fraction: Floats) -> None:
        """`fraction` is the wet part of each cell. There must be four cells or more."""
        sweeps, self._middles = [], np.zeros(2, int)
        for axis, (line, along, opening) in enumerate(
            ((grid.row, grid.column, grid.open_right), (grid.column, grid.row, grid.open_below))
        ):
            order, joined = in_lines(line, along)
            sweep = np.empty(len(order), _FACE)
            sweep["cell"], sweep["next"] = order, np.where(joined, np.roll(order, -1), order)
            sweep["opening"], sweep["fraction"] = opening[order] * joined, fraction[order]
            sweeps.append(sweep)
            starts = np.flatnonzero(~joined) + 1
            self._middles[axis] = starts[np.searchsorted(starts, len(order) / 2)]
        self._sweeps = np.array(sweeps)

    def move(self, densities: Sequence[Floats], habitat: Floats, layers: Ints, spreading: Floats) -> None:
        """Move some layers, each with its `spreading`."""
        flat = tuple([one.reshape(-1) for one in densities])
        blocks = -(-len(layers) // WIDTH)
        share_blocks(self._move_span, blocks, -(-2000 // habitat.shape[1]), flat, habitat, layers, spreading)

    def _move_span(self, span: tuple[int, int], densities: tuple[Floats, ...], *arguments: Any) -> None:
        room = lanes.scratch(_Values, len(densities) * self._sweeps.shape[1])
        _move(span, densities, *arguments, self._sweeps, self._middles, room)


@kernel
def _move(
    span: tuple[int, int],
    densities: tuple[Floats, ...],
    habitat: Floats,
    layers: Ints,
    spreading: Floats,
    sweeps: np.ndarray,
    middles: Ints,
    room: Floats,
) -> None:
    values, offsets = rows(room, _Values), np.empty(WIDTH, np.int64)
    habitats, fish = room[0].reshape(-1), room[1].reshape(-1)
    size = habitat.shape[1]
    for block in range(*span):
        for lane in range(WIDTH):  # a spare lane repeats the first
            at = block * WIDTH + lane
            offsets[lane] = size * layers[at if at < len(layers) else block * WIDTH]
        rate = spreading[cells_from(block * WIDTH, len(layers))]
        _turn(habitat.reshape(-1), offsets, habitats, size, WIDTH, False)
        for index in range(len(densities)):
            _turn(densities[index], offsets, fish[index * size * WIDTH :], size, WIDTH, False)
        for axis in range(2):
            _sweep(sweeps[axis], middles[axis], rate, values, len(densities))
        for index in range(len(densities)):
            used = min(len(layers) - block * WIDTH, WIDTH)
            _turn(densities[index], offsets, fish[index * size * WIDTH :], size, used, True)


@part
def _turn(by_layer: Floats, offsets: Ints, by_cell: Floats, size: int, used: int, back: bool) -> None:
    """Copy the layers that begin at the first `used` offsets into lanes, or `back`."""
    for start in range(0, size, 4):
        cell = min(start, size - 4)
        for lane in range(0, used, 4):
            at, own = cell * WIDTH + lane, offsets[lane : lane + 4]
            of_layers = own[0] + cell, own[1] + cell, own[2] + cell, own[3] + cell
            of_cells = at, at + WIDTH, at + 2 * WIDTH, at + 3 * WIDTH
            if back:
                transpose(by_cell, of_cells, by_layer, of_layers)
            else:
                transpose(by_layer, of_layers, by_cell, of_cells)


@part
def _sweep(faces: np.ndarray, middle: int, spreading: Lanes, values: _Values, arrays: int) -> None:
    """Solve along all rows or columns, as `transport` does. One half works while the other divides."""
    size, first, second = len(faces), filled(0), filled(0)
    for row in range(2 * arrays):
        values.arriving[row] = 0.0
    for at in range(middle):
        first = _eliminate(faces, at, first, spreading, values, arrays, 0)
        if middle + at < size:
            second = _eliminate(faces, middle + at, second, spreading, values, arrays, 1)
    for start in range(0, arrays * size, size):
        solved = filled(0)
        for at in range(size - 1, -1, -1):
            place = start + faces[at].cell
            values.densities[place] = solved = values.densities[place] + values.from_next[at] * solved


@part
def _eliminate(
    faces: np.ndarray, at: int, carried: Lanes, spreading: Lanes, values: _Values, arrays: int, half: int
) -> Lanes:
    """One cell of the forward pass. Returns what it carries to the next."""
    face = faces[at]
    here, there = values.habitat[face.cell] + STRAY, values.habitat[face.next] + STRAY
    rate = 2 * face.opening * spreading
    kept, onward, back = face.fraction + carried, rate * there, rate * here
    inverse = 1 / (kept * (here + there) + onward)
    staying, passing = (here + there) * inverse, onward * inverse
    values.from_next[at] = back * inverse
    for array in range(arrays):
        place, row = array * len(faces) + face.cell, half * arrays + array
        mass = face.fraction * values.densities[place] + values.arriving[row]
        values.densities[place], values.arriving[row] = staying * mass, passing * mass
    return back * inverse * kept
