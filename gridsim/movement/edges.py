"""The region's seaward edge: what crosses it when it is open, and what gathers at it when it is closed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import find, suggest
from gridsim.core.field import Field
from gridsim.core.model import CURRENTS, LarvalSeason, Model, State, TimeStep
from gridsim.core.names import listed
from gridsim.core.vocabulary import INFLOW, OUTFLOW
from gridsim.io.units import factor_to
from gridsim.movement.habitat import KM_PER_YEAR
from gridsim.movement.transport import Crossed, Motion, Transport
from gridsim.scenario.movement import MovementSettings

if TYPE_CHECKING:
    from gridsim.movement.currents import Drift, Faces

DENSITY, MAKE_UP = "edges.density", "edges.make_up"
"""In the state, for each step of a year: see `Edges.sample`."""

_HEAPS = ((1, 0.15), (5, 0.02))
"""A pile: cells so many times as dense as their habitat explains, whose excess is such a share of a stock."""

_PILED = "Fish pile up against the closed edge or the coast"
_OPEN_THEM = 'Set `movement.edges = "open"`, with which currents follow the coast and cross the seaward edge.'


class Edges:
    """Moves a model's fish, and its larvae, by the scenario's rule for the edge."""

    def __init__(self, settings: MovementSettings, model: Model, drift: Floats) -> None:
        """`drift` (layer,) is the share of the current's speed at which each layer is carried."""
        self._model, self._setup, self._domain, self._drift = model, model.setup, model.domain, drift
        self.open = settings.edges == "open" and settings.enabled and self._domain.grid is not None
        self._sources = self._read_sources(settings)
        self._layers = np.array(model.layers)
        self._has_currents = any(name in self._setup.forcing for name in CURRENTS)
        self._last: dict[bytes, Drift] = {}
        if self.open and len(self._faces.edge):
            self._setup.notes.add(
                f"About {np.hypot(*self._seaward).sum():,.0f} km of the region's outline is open to the sea. "
                "Fish cross it by drifting or swimming, but not by dispersal."
            )
        elif self.open:
            self._setup.notes.warn("`movement.edges` is open, but all of the region's outline is coast.")
        elif settings.edges == "open" and settings.enabled:
            self._setup.notes.add("Boxes have no edges, so `movement.edges` has no effect.")

    def _read_sources(self, settings: MovementSettings) -> dict[str, str]:
        groups, forcing, given = self._model.groups, self._setup.forcing, settings.inflow
        sources = dict.fromkeys(groups, given if isinstance(given, str) else "start")
        if not isinstance(given, str):
            sources |= {groups[find(name, groups, "group", "movement.inflow")]: given[name] for name in given}
        for name in sorted(set(sources.values()) - {"start", "none"}):
            if name not in forcing:
                remedy = suggest(name, ["start", "none", *forcing])
                raise self._setup.error("movement.inflow", f"the scenario has no forcing '{name}'", remedy)
            if factor_to(forcing[name].units, "t km-2") is None:
                cause = f"the forcing '{name}' is in '{forcing[name].units}', which is not biomass per area"
                raise self._setup.error("movement.inflow", cause, "Give it `units`, such as t km-2")
        if given != "start" and settings.edges == "closed":
            self._setup.notes.add("`movement.inflow` has no effect, since `movement.edges` is closed.")
        return sources

    @cached_property
    def _seaward(self) -> Floats:
        from gridsim.geo.edges import seaward_edge

        return seaward_edge(self._domain)

    @cached_property
    def _faces(self) -> Faces:
        from gridsim.movement.currents import Faces

        assert self._domain.grid is not None
        seaward = self._seaward if self.open else np.zeros((2, self._domain.size))
        return Faces(self._domain.grid, self._domain.area, seaward)

    @cached_property
    def _transport(self) -> Transport:
        assert self._domain.grid is not None
        return Transport(self._domain.grid, self._domain.area)

    def move(self, state: State, densities: Sequence[Floats], motion: Motion, time_step: TimeStep) -> Crossed:
        """Move arrays (layer, cell) in place. Nothing drifts until an open edge has its density."""
        if self.open and DENSITY not in state:
            motion = replace(motion, velocity=None)
        if self.open and motion.velocity is not None:
            return self._move_across(state, densities, motion, time_step)
        crossed = self._transport.move(densities, motion, time_step.length)
        if not time_step.spin_up and (time_step.step + 1) % max(time_step.steps_per_year // 4, 1) == 0:
            self._warn_of_piles(densities[0], motion)
        return crossed

    def _move_across(
        self, state: State, densities: Sequence[Floats], motion: Motion, time_step: TimeStep
    ) -> Crossed:
        assert motion.velocity is not None
        faces, carried = self._faces, motion.velocity.any(axis=(0, 2))
        outside = self._outside(state, time_step)
        still = replace(motion, dispersal=np.where(carried, 0, motion.dispersal), velocity=None)
        self._transport.move(densities, still, time_step.length)

        given, conserving = self._flows(time_step.forcing, time_step.start, time_step.end, self._drift.any())
        entered, left = np.zeros((2, len(densities), *densities[0].shape))
        earlier, self._last = self._last, {}
        for layer in np.flatnonzero(carried):
            flow = faces.flow(motion.velocity[:, layer]) + self._drift[layer] * (conserving - given)
            dispersal, habitat = motion.dispersal[layer], motion.habitat[layer]
            alike = np.concatenate([flow, [dispersal], dispersal * habitat]).tobytes()
            if alike not in self._last:
                known = earlier.get(alike)
                self._last[alike] = known or faces.drift(flow, dispersal, habitat, time_step.length)
            moved, entered[:, layer, faces.edge], left[:, layer, faces.edge] = self._last[alike].carry(
                np.array([one[layer] for one in densities]), outside[:, layer]
            )
            for one, values in zip(densities, moved, strict=True):
                one[layer] = values
        return {INFLOW: list(entered), OUTFLOW: list(left)}

    def carry_larvae(self, larvae: Floats, usual: Floats, season: LarvalSeason) -> Floats:
        """Where the first group's larvae (source, cell) are after a season. Those that enter join the last.

        `usual` (cell,) is their starting density. They feel no habitat, and no false pile even within
        closed edges.
        """
        faces, group, (begin, end) = self._faces, self._model.groups[0], season.span
        outside, even = np.zeros((len(larvae), len(faces.edge))), np.ones(self._domain.size)
        months = np.arange(math.floor(12 * begin), math.ceil(12 * end) + 1) / 12
        for start, stop in pairwise(np.unique(months.clip(begin, end))):
            if stop - start < 1e-9:
                continue
            back = int(start >= self._setup.years.stop)  # the forcing may end with the run
            span = start - back, stop - back
            flow = season.drift * self._flows(season.forcing, *span, season.drift > 0)[1]
            outside[-1] = self._entering(group, usual[faces.edge], season.per_tonne, season.forcing, span)
            larvae = faces.drift(flow, season.dispersal, even, stop - start).carry(larvae, outside)[0]
        return larvae

    def sample(self, state: State, densities: Sequence[Floats]) -> State:
        """The moving arrays on the edge, (array, layer, edge cell), and for each tonne of their group."""
        area = self._domain.area
        tonnes = dict(zip(self._model.groups, self._model.biomass(state) @ area, strict=True))
        of_layer = np.array([tonnes[group] or np.inf for group in self._layers])
        return {
            DENSITY: np.array([one[:, self._faces.edge] for one in densities]),
            MAKE_UP: np.array([one @ area / of_layer for one in densities])[:, :, None],
        }

    def _outside(self, state: State, time_step: TimeStep) -> Floats:
        usual, make_up = state[DENSITY][time_step.step], state[MAKE_UP][time_step.step]
        outside = np.empty_like(usual)
        for group in dict.fromkeys(self._model.layers):
            its = self._layers == group
            outside[:, its] = self._entering(
                group, usual[:, its], make_up[:, its], time_step.forcing, (time_step.start, time_step.end)
            )
        return outside

    def _entering(
        self,
        group: str,
        usual: Floats,
        make_up: Floats | float,
        forcing: Mapping[str, Field],
        span: tuple[float, float],
    ) -> Floats:
        source = self._sources[group]
        if source in ("start", "none"):
            return usual if source == "start" else np.zeros_like(usual)
        biomass = forcing[source].mean(*span)[self._faces.edge]
        if (biomass < 0).any():
            self._setup.notes.warn(f"The forcing '{source}' is negative on the edge. No fish enter there.")
        return make_up * np.maximum(biomass, 0) * (factor_to(forcing[source].units, "t km-2") or 1)

    def _flows(
        self, forcing: Mapping[str, Field], start: float, end: float, felt: bool | np.bool_
    ) -> tuple[Floats, Floats]:
        """The current's flow as it is given, and as it conserves water."""
        current, faces = np.zeros((2, self._domain.size)), self._faces
        for component, name in zip(current, CURRENTS, strict=True):
            if felt and name in forcing:
                component += KM_PER_YEAR * forcing[name].mean(start, end)
        given = faces.flow(np.array(self._domain.to_grid_axes(*current)))
        conserving = faces.conserving(given) if given.any() else given
        if faces.strength(conserving - given) > 0.5 * faces.strength(given):
            self._setup.notes.warn(
                "The currents had to be changed by over half to conserve water in this region. "
                + ("Check that they follow its coast." if self.open else _OPEN_THEM)
            )
        return given, conserving

    def _warn_of_piles(self, density: Floats, motion: Motion) -> None:
        """Fish may swim up to a coast, but no current should press them against it."""
        area, notes = self._domain.area, self._setup.notes
        if motion.velocity is None or any(_PILED in text for text in notes.warnings):
            return
        piled = []
        for layer in np.flatnonzero(motion.velocity.any(axis=(0, 2)) & density.any(axis=1)):
            velocity, habitat = motion.velocity[:, layer], motion.habitat[layer] + 1e-200
            shares = np.array([one * area / (one @ area) for one in (density[layer], habitat)])
            drifts = self._has_currents and self._drift[layer]
            if _piled(shares, self._outline, velocity) and (
                drifts or _piled(shares, self._seaward, velocity)
            ):
                piled.append(str(self._layers[layer]))
        if piled:
            notes.warn(f"{_PILED}: {listed(list(dict.fromkeys(piled)))}. {_OPEN_THEM}")

    @cached_property
    def _outline(self) -> Floats:
        """(2, cell): the outward normal of all that is closed around each cell."""
        grid = self._domain.grid
        assert grid is not None
        right, below = np.nan_to_num(grid.to_raster(np.array([grid.open_right, grid.open_below])))
        outward = -np.diff(right, axis=1, prepend=0), np.diff(below, axis=0, prepend=0)
        return np.array(outward)[:, grid.row, grid.column]


def _piled(shares: Floats, outward: Floats, velocity: Floats) -> bool:
    """Whether fish pile up where they head outward, by the cells' `shares` of them and of their habitat."""
    fish, room = shares[:, (outward * velocity).sum(axis=0) > 0]
    return any((fish - room)[fish > times * room].sum() > least for times, least in _HEAPS)
