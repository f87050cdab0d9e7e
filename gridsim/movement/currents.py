"""Drift on currents that conserve water, within the coast and across the seaward edge.

Sweeps along rows and columns would each heap fish up where a current bends, so both axes are solved at once.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.special import exprel

from gridsim.core.arrays import Floats
from gridsim.core.domain import Grid

_MOST_PARTS = 8
"""A step is taken in parts, so that a current crosses about a cell in each, but in no more than this."""


@dataclass(frozen=True)
class Drift:
    """One step of drift and dispersal, for any number of densities."""

    faces: "Faces"
    system: Any
    """The factors of the matrix of one part of the step."""
    parts: int
    leaving: Floats
    """(edge cell,): the area of water, km², that leaves in each part. It is negative where water enters."""

    def carry(self, densities: Floats, outside: Floats) -> tuple[Floats, Floats, Floats]:
        """Densities (..., cell) after the step, and what entered and what left (..., edge cell).

        `outside` is the density (..., edge cell) of the water that comes in.
        """
        area, edge = self.faces.area, self.faces.edge
        entering, left = outside * np.maximum(-self.leaving, 0), np.zeros(outside.shape)
        for _ in range(self.parts):
            amounts = densities * area
            amounts[..., edge] += entering
            densities = self.system.solve(amounts.reshape(-1, len(area)).T).T.reshape(amounts.shape)
            left += densities[..., edge] * np.maximum(self.leaving, 0)
        return densities, self.parts * entering / area[edge], left / area[edge]


class Faces:
    """The open faces of a grid: those between two cells, and then one for each cell on the seaward edge.

    A flow is the area of water that crosses each face, km² a year, out of its first cell.
    """

    def __init__(self, grid: Grid, area: Floats, seaward: Floats) -> None:
        """`seaward` (2, cell) is the outward normal of each cell's open edge, times its length in km."""
        self.area, self._side = area, grid.resolution
        self.edge = np.flatnonzero(np.hypot(*seaward) > 1e-6 * self._side)
        right, below = np.flatnonzero(grid.open_right), np.flatnonzero(grid.open_below)
        self._first = np.concatenate([right, below])
        under = np.searchsorted(grid.cells, grid.cells[below] + grid.shape[1])
        self._second = np.concatenate([right + 1, under])
        self._inner = len(self._first)
        normals = [np.outer([1, 0], grid.open_right[right]), np.outer([0, -1], grid.open_below[below])]
        self._normal = np.hstack([self._side * np.hstack(normals), seaward[:, self.edge]])
        self._width = np.hypot(*self._normal)
        self._ends = np.append(self._first, self.edge), np.append(self._second, self.edge)
        faces = np.arange(len(self._width))
        places = np.append(self._ends[0], self._second), np.append(faces, faces[: self._inner])
        signs = np.repeat([1.0, -1.0], [len(faces), self._inner])
        self._outflow = sparse.csr_array((signs, places), shape=(len(area), len(faces)))
        """(cell, face): turns a flow into each cell's net loss of water."""

    def flow(self, velocity: Floats) -> Floats:
        """The flow of a velocity (2, cell) along x and y, in km a year."""
        return (self._normal * (velocity[:, self._ends[0]] + velocity[:, self._ends[1]])).sum(axis=0) / 2

    def conserving(self, flow: Floats) -> Floats:
        """The nearest flow, by least squares, with which no cell gains or loses water."""
        return flow - self._width * (self._outflow.T @ self._pressure.solve(self._outflow @ flow))

    def strength(self, flow: Floats) -> float:
        """The measure in which `conserving` is nearest."""
        return math.sqrt((flow**2 / self._width).sum())

    @cached_property
    def _pressure(self) -> Any:
        """Poisson's equation. Pressure is 0 beyond the edge, and in one cell of any water without an edge."""
        matrix = (self._outflow * self._width) @ self._outflow.T
        _, body = connected_components(matrix, directed=False)
        bodies, cells = np.unique(body, return_index=True)
        held = np.zeros(len(body))
        held[cells[~np.isin(bodies, body[self.edge])]] = self._side
        return _factored(matrix + sparse.diags_array(held))

    def drift(self, flow: Floats, dispersal: float, habitat: Floats, years: float) -> Drift:
        """With no flow, the rates between cells are those of `Transport`. Only a flow crosses the edge."""
        first, second, inner = self._first, self._second, self._inner
        crossed = np.abs(flow / self._width).max(initial=0) * years / self._side
        parts = min(max(math.ceil(crossed), 1), _MOST_PARTS)
        rise = np.log(habitat[second] + 1e-200) - np.log(habitat[first] + 1e-200)
        rise[rise == 0] = 1e-100
        spreading = dispersal * self._width[:inner] / self._side * np.tanh(rise / 2) / (rise / 2)
        speed = flow[:inner] + spreading * rise
        mixing = spreading / exprel(np.minimum(np.abs(speed) / (spreading + 1e-100), 600))
        forward, backward = mixing + np.maximum(speed, 0), mixing + np.maximum(-speed, 0)

        rates = np.concatenate([forward, -forward, backward, -backward, np.maximum(flow[inner:], 0)])
        rows = np.concatenate([first, second, second, first, self.edge])
        columns = np.concatenate([first, first, second, second, self.edge])
        matrix = sparse.coo_array((rates * years / parts, (rows, columns)), shape=(len(self.area),) * 2)
        system = _factored(matrix + sparse.diags_array(self.area))
        return Drift(self, system, parts, flow[inner:] * years / parts)


def _factored(matrix: Any) -> Any:
    """These are M-matrices. They need no pivoting, and without it no density can come out negative."""
    return splu(sparse.csc_matrix(matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
