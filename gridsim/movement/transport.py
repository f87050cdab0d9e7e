"""Movement between the cells of a grid, as a finite-volume flux `J = -D h grad(B/h) + u B`.

Each step is one implicit sweep along the rows and one along the columns. Face fluxes are exponentially
fitted (Scharfetter and Gummel 1969) in `B/h`, with the harmonic mean of `h` on the face. Each sweep is
then an M-matrix whose columns sum to 1, so mass is conserved and stays non-negative at any cell size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gridsim.compiled import lanes
from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import kernel, part
from gridsim.compiled.lanes import WIDTH, Lanes, Rows, filled, gather, maximum, prefetch, rows, scatter, where
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.domain import Grid
from gridsim.core.vocabulary import Output
from gridsim.movement.small_grids import STRAY, SmallGrid, in_lines

_AHEAD = 4096
"""How many cells ahead a sweep asks for memory, since the processor cannot foresee gathered reads."""

_FEW_CELLS, _MANY_LAYERS = 10_000, 8
"""Where `SmallGrid` is the faster."""

Crossed = dict[Output, Sequence[Floats]]
"""The fish that entered or left the region, by their term of the budget, shaped as the arrays that moved."""


@dataclass(frozen=True)
class Motion:
    """How each layer (a group, or an age of one) moves during a step."""

    habitat: Floats
    """(layer, cell): the weights `h`, not negative. Only their ratios within a layer matter."""
    dispersal: Floats
    """(layer,): the diffusivity `D`, km² a year."""
    velocity: Floats | None = None
    """(2, layer, cell): the drift `u` along the grid's x and y (up the map), km a year."""


class _Faces(NamedTuple):
    opening: Rows
    """Toward the next rank."""
    fraction: Rows
    """The wet part of the cell."""


class _Solution(NamedTuple):
    """Each cell's new density is its `own` plus a share of the next cell's."""

    own: Rows
    from_next: Rows


class _Lines(NamedTuple):
    """The grid's rows, or its columns, as chains of cells that are solved side by side in bundles.

    Each chain of a bundle is a lane, and each rank holds the next cell of every chain.
    """

    starts: Ints
    """The first rank of each bundle, and the end of the last."""
    cell: np.ndarray
    """By rank and lane. A spare place names the bundle's first cell, which is written last."""
    faces: Floats


def _pack(line: Ints, along: Ints, opening: Floats, fraction: Floats) -> _Lines:
    order, joined = in_lines(line, along)
    _, first, lengths = np.unique(line[order], return_index=True, return_counts=True)
    chain = np.repeat(np.arange(len(first)), lengths)
    longest = np.maximum.reduceat(lengths, np.arange(0, len(lengths), WIDTH))
    starts = np.concatenate([[0], np.cumsum(longest)])
    place = starts[chain // WIDTH] + np.arange(len(order)) - first[chain], chain % WIDTH

    cell = np.repeat(order[first[::WIDTH]], longest * WIDTH).astype(np.int32)
    openings, fractions = faces = lanes.work_array(_Faces, starts[-1])
    fractions[:] = 1
    cell.reshape(-1, WIDTH)[place], fractions[place] = order, fraction[order]
    openings[place] = opening[order] * joined
    return _Lines(starts, cell, faces)


class Transport:
    """Moves densities over one grid.

    A layer is swept both ways while it is in the processor's cache. Its system is factored anew at each
    step, since habitat changes with the season and the forcing.
    """

    def __init__(self, grid: Grid, area: Floats) -> None:
        self._grid, self._side, self._fraction = grid, grid.resolution, area / grid.resolution**2
        self._small = SmallGrid(grid, self._fraction) if 4 <= len(area) <= _FEW_CELLS else None
        self._spreading = lru_cache(2)(self._find_spreading)

    @cached_property
    def _lines(self) -> tuple[_Lines, _Lines]:
        grid = self._grid
        across = _pack(grid.row, grid.column, grid.open_right, self._fraction)
        return across, _pack(grid.column, grid.row, grid.open_below, self._fraction)

    @cached_property
    def _longest(self) -> int:
        return max(int(np.diff(lines.starts).max()) for lines in self._lines)

    def move(self, densities: Sequence[Floats], motion: Motion, years: float) -> Crossed:
        """Move C-contiguous arrays (layer, cell) together, in place, for a time."""
        spreading, layers, of_layers = self._spreading(
            motion.dispersal.astype(float, copy=False).tobytes(), years
        )
        if self._small and motion.velocity is None and len(layers) >= _MANY_LAYERS:
            self._small.move(densities, motion.habitat, layers, of_layers)
            return {}
        velocity = np.empty((2, len(spreading), 0)) if motion.velocity is None else motion.velocity
        drifting = velocity.any(axis=2)
        layers = np.flatnonzero((spreading > 0) | drifting.any(axis=0))
        share_blocks(
            self._move_span, len(layers), -(-10_000 // motion.habitat.shape[1]),
            layers, tuple(densities), motion.habitat, spreading, velocity, drifting, years / self._side,
        )  # fmt: skip
        return {}

    def _find_spreading(self, dispersal: bytes, years: float) -> tuple[Floats, Ints, Floats]:
        """Each layer's dispersal in cells² a step, the layers that have any, and theirs."""
        spreading = np.frombuffer(dispersal) * years / self._side**2
        return spreading, spreading.nonzero()[0], spreading[spreading != 0]

    def _move_span(self, span: tuple[int, int], *arguments: Any) -> None:
        _move(span, *arguments, self._lines, lanes.scratch(_Solution, self._longest))


@kernel
def _move(
    span: tuple[int, int],
    layers: Ints,
    densities: tuple[Floats, ...],
    habitat: Floats,
    spreading: Floats,
    velocity: Floats,
    drifting: Flags,
    to_cells: float,
    both: tuple[_Lines, _Lines],
    room: Floats,
) -> None:
    own, from_next = rows(room, _Solution)
    for index in range(*span):
        layer = layers[index]
        for density in densities:
            for axis in range(2):
                lines, moving = both[axis], density[layer]
                # Rows are counted down the map, against y.
                per_speed = to_cells * (1 - 2 * axis) if drifting[axis, layer] else 0.0
                for bundle in range(len(lines.starts) - 1):
                    first, last = lines.starts[bundle], lines.starts[bundle + 1]
                    _eliminate(
                        lines, first, last, moving, habitat[layer], spreading[layer], velocity[axis, layer],
                        per_speed, own, from_next,
                    )  # fmt: skip
                    solved = filled(0)
                    for rank in range(last - 1, first - 1, -1):
                        solved = own[rank - first] + from_next[rank - first] * solved
                        scatter(moving, lines.cell, rank * WIDTH, solved)


@part
def _eliminate(
    lines: _Lines,
    first: int,
    last: int,
    density: Floats,
    habitat: Floats,
    spreading: float,
    velocity: Floats,
    per_speed: float,
    own: Rows,
    from_next: Rows,
) -> None:
    """The forward pass of a tridiagonal solver, with no subtraction that could lose mass.

    The rate across a face is scaled by its opening, and by its habitat over that of the cell being left.
    """
    cell, (opening, fraction) = lines.cell, rows(lines.faces, _Faces)
    carried = arriving = filled(0)
    here = gather(habitat, cell, first * WIDTH) + STRAY
    for rank in range(first, last):
        at, after = rank * WIDTH, min(rank + 1, last - 1) * WIDTH
        prefetch(density, at + _AHEAD)
        prefetch(habitat, at + _AHEAD)
        forward = backward = filled(spreading)
        if per_speed:
            drift = 0.5 * per_speed * (gather(velocity, cell, at) + gather(velocity, cell, after))
            diffusion = _fitted_diffusion(abs(drift), spreading)
            forward, backward = diffusion + maximum(drift, 0.0), diffusion + maximum(-drift, 0.0)
        there = gather(habitat, cell, after) + STRAY
        onward, back = 2 * opening[rank] * forward * there, 2 * opening[rank] * backward * here
        kept, mass = fraction[rank] + carried, fraction[rank] * gather(density, cell, at) + arriving
        inverse = 1 / (kept * (here + there) + onward)
        own[rank - first], from_next[rank - first] = (here + there) * inverse * mass, back * inverse
        carried, arriving, here = back * inverse * kept, onward * inverse * mass, there


@part
def _fitted_diffusion(speed: Lanes, spreading: float) -> Lanes:
    """What the exponential fit leaves of diffusion, beside upwind drift, at the face's Péclet number."""
    peclet = speed / (spreading + 1e-300)
    square = peclet * peclet
    series = 1 - peclet / 2 + square * (1 / 12 - square * (1 / 720 - square * (1 / 30240)))
    return where(peclet < 0.1, spreading * series, where(peclet < 600, speed / (exp(peclet) - 1), 0.0))
