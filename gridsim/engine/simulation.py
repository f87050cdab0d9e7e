"""`gridsim.Simulation`: a scenario made ready to run in memory, whole or step by step."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsim.core.errors import InputError, Notes
from gridsim.core.model import State
from gridsim.engine.assembly import Assembly, build_environment
from gridsim.engine.history import as_dataset, as_totals
from gridsim.engine.loop import TimeLoop
from gridsim.engine.modifiers.base import Position
from gridsim.engine.records import Record
from gridsim.engine.review import warn_of_groups
from gridsim.scenario.options import option_changes
from gridsim.scenario.provenance import input_stamps
from gridsim.scenario.settings import Scenario, ScenarioLike

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Simulation:
    """A scenario on its grid, which can be stepped, inspected, changed and run again. It writes no file.

    Building one checks all the input and runs nothing.

    Args:
        scenario: A TOML file, a folder holding scenario.toml, a bundled name, a dict, or a `Scenario`.
        like: Another simulation, whose grid and forcing are shared where the settings are the same.
        resolution: As for `run`, and likewise `boxes`, `start`, `years`, `forcing` and `set`.

    Example:
        >>> simulation = Simulation("example-stock", boxes=True, years=10)
        >>> simulation.step(12)
        >>> simulation.time
        2001.0
        >>> simulation.change({"fishing.multiplier": 0})
        >>> float(simulation.run()["catch"].iloc[-1])
        0.0
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        like: Simulation | None = None,
        *,
        resolution: float | None = None,
        boxes: bool = False,
        start: int | None = None,
        years: int | None = None,
        forcing: Mapping[str, Any] | None = None,
        set: Mapping[str, Any] | None = None,
    ) -> None:
        changes = option_changes(resolution, boxes, start, years, forcing, set)
        if changes or not isinstance(scenario, Scenario):
            scenario = Scenario.load(scenario, changes)
        self._use(Assembly(scenario, build_environment(scenario, like._parts.environment if like else None)))
        self._first: State | None = None
        self._position: Position | None = None
        self._history: list[Record] = []
        self.response_curves: list[dict[str, Any]] = []

    def _use(self, parts: Assembly) -> None:
        self._parts, self._loop = parts, TimeLoop(parts)
        self.scenario, self.domain, self.model = parts.scenario, parts.domain, parts.model
        self.forcing, self.notes, self.axes = parts.forcing, parts.notes, parts.axes
        self._first_notes = Notes(parts.notes)
        self.habitat, self.effort = parts.habitat, parts.effort
        self.outputs, self.records_per_year = parts.outputs, parts.records_per_year

    def __repr__(self) -> str:
        cells = f"{self.domain.size:,} {'cells' if self.domain.grid else 'boxes'}"
        return f"<gridsim.Simulation '{self.scenario.name}', {cells}, at {self.time:g}>"

    @property
    def time(self) -> float:
        """The start of the next step, in years: 2001.5 is 1 July 2001."""
        if self._position is None:
            return float(self.scenario.years.start)
        return self._position.year + self._position.step / self.model.steps_per_year

    @property
    def finished(self) -> bool:
        """Whether the last year has been run."""
        return self.time >= self.scenario.years.stop

    @property
    def state(self) -> State:
        """The model's arrays (..., cell) by name, as they stand. Changing them changes the run."""
        return self._here.state

    @property
    def biomass(self) -> dict[str, float]:
        """Each group's tonnes in the region, as they stand."""
        tonnes = self.model.biomass(self.state) @ self.domain.area
        return dict(zip(self.model.groups, tonnes.tolist(), strict=True))

    def step(self, count: int = 1) -> None:
        """Take some steps. A year has `model.steps_per_year` of them."""
        if count > self._steps_left:
            cause = f"the run ends with {self.scenario.years[-1]}, and has {self._steps_left} steps left"
            raise InputError(cause, "Give it more --years, or call reset() to start again")
        for _ in range(count):
            self._history += self._loop.step(self._here)
        if count and self.finished:
            list(self.reviewed(self._history))

    def run(self) -> pd.DataFrame:
        """Go on to the end of the last year, and return `totals`."""
        self.step(self._steps_left)
        return self.totals()

    def totals(self) -> pd.DataFrame:
        """A row for each finished year (or month) and group: mean biomass and the budget, in tonnes."""
        return as_totals(self._history, self._parts)

    def to_dataset(self) -> xr.Dataset:
        """Every output of the finished years (or months), by `cell`. For a report, pass this to `run`."""
        return as_dataset(self._history, self._parts)

    def reset(self) -> None:
        """Go back to the start, with the settings as they now are."""
        self._position, self._history = None, []
        self.notes.restore(self._first_notes)

    def with_changes(self, set: Mapping[str, Any]) -> Simulation:
        """A new simulation, at its start, with some keys changed. It reads only what has changed."""
        return Simulation(self.scenario, self, set=set)

    def change(self, set: Mapping[str, Any]) -> None:
        """Change some keys from the next step on, and keep the state. The cells and outputs must stay."""
        position, changes = self._position, dict(set)
        if position is not None and self.scenario.output.variables is None:
            changes.setdefault("fishing.maps", bool(self._parts.fishing_maps.outputs))
        changed = self.with_changes(changes)
        if position is not None:
            if changed.domain is not self.domain or changed._layout != self._layout:
                cause = "this would change the cells, groups, steps or outputs of a run that has begun"
                remedy = "Give it when the simulation is built"
                raise InputError(cause, remedy, place=f"key {', '.join(set)}")
            changed.notes.update(self.notes)
            position.foreseen = {}
            changed.notes.add(
                f"{', '.join(set)} changed during the run; the stored settings are the last ones."
            )
        self._use(changed._parts)
        self._first, self._first_notes = None, changed._first_notes

    @property
    def _layout(self) -> tuple[Any, ...]:
        axes = {dim: list(labels) for dim, labels in self.axes.items()}
        steps = self.model.steps_per_year, self.records_per_year, self.scenario.years.start
        return type(self.model), axes, list(self.model.state_variables), self.outputs, steps

    @property
    def _here(self) -> Position:
        if self._position is None:
            if self._first is None:
                self._first, self._first_notes = self.start(), Notes(self.notes)
            state = {name: np.copy(values) for name, values in self._first.items()}
            self._position = Position(state, self.scenario.years.start, self._loop.new_outputs())
        return self._position

    @property
    def _steps_left(self) -> int:
        return max(round((self.scenario.years.stop - self.time) * self.model.steps_per_year), 0)

    # The rest is for gridsim's own use. It streams records, and leaves the state above alone.

    def start(self) -> State:
        return self._loop.start()

    def run_year(self, state: State, year: int) -> Iterator[Record]:
        return self._loop.run_year(state, year)

    def records(self) -> Iterator[Record]:
        state = self.start()
        yield from self.reviewed(one for year in self.scenario.years for one in self.run_year(state, year))

    def findings(self) -> dict[str, Any]:
        return dict(self.model.findings())

    def keep_outputs(self, names: Collection[str]) -> None:
        self.outputs = self._parts.outputs = tuple(one for one in self.outputs if one.name in names)

    def reviewed(self, records: Iterable[Record]) -> Iterator[Record]:
        """A whole run's records, after the last of which `notes` and `response_curves` are complete."""
        means, unmapped = [], []
        own = [output.name for modifier in self._parts.modifiers for output in modifier.outputs]
        for record in records:
            means.append(np.einsum("gc,c->g", record.values["biomass"], self.domain.area))
            unmapped.append(replace(record, values={name: record.values[name] for name in own}, forcing={}))
            yield record
        warn_of_groups(self.model.groups, unmapped, np.array(means), self.notes)
        for modifier in self._parts.modifiers:
            modifier.review(unmapped)
        self.response_curves = self._parts.responses.curves(unmapped)


def finished_records(simulation: Simulation) -> list[Record]:
    """All the records of a simulation, whose remaining steps are taken first.

    Raises if a file was edited after it had been read, as the result would bear the wrong checksum.
    """
    stamps = input_stamps(simulation.scenario)
    for key, stamp in simulation._parts.environment.stamps.items():
        if stamps[key] != stamp:
            cause = "its file has changed since the simulation was built"
            raise InputError(cause, "Take a new simulation from with_changes({})", place=f"key {key}")
    simulation.step(simulation._steps_left)
    return simulation._history
