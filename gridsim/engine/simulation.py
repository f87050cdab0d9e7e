"""`gridsim.Simulation`: a scenario made ready to run in memory, whole or step by step."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsim.core.errors import InputError, Notes
from gridsim.core.model import State
from gridsim.core.per_recruit import EstimatedRecruits
from gridsim.engine.assembly import Assembly, build_environment
from gridsim.engine.history import as_dataset, as_totals
from gridsim.engine.loop import TimeLoop
from gridsim.engine.modifiers.base import Position
from gridsim.engine.records import Record
from gridsim.engine.review import warn_of_groups
from gridsim.io.export import flattened
from gridsim.scenario.inheritance import located, nested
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
        self._begin(
            Assembly(scenario, build_environment(scenario, like._parts.environment if like else None))
        )
        self._position: Position | None = None
        self._history: list[Record] = []
        self.response_curves: list[dict[str, Any]] = []

    def _begin(self, parts: Assembly) -> None:
        """Take the parts with which a run starts."""
        self._use(parts)
        self.scenario, self._first_parts, self._first_notes = parts.scenario, parts, Notes(parts.notes)
        self._first: State | None = None
        self._planned = sorted(parts.scenario.changes or (), key=lambda change: change.time)
        self._passed = 0
        """How many of the scenario's own changes are in force."""
        self._made: list[dict[str, Any]] = []
        """Those that `change` has made since the start, as a scenario would give them."""
        self._read = list(parts.environment.stamps.values())
        """The stamps of the inputs, at the start and at each of those changes."""
        later = parts.scenario
        for change in self._planned:
            try:
                later = Scenario.load(later, change.set)
            except InputError as error:
                first = getattr(error, "errors", [error])[0]
                cause = f"at {change.time:g}, {first.key}: {first.cause}"
                raise parts.scenario.error("changes", cause, first.remedy) from None
            if change.time > later.years.stop:
                self.notes.add(f"The change at {change.time:g} comes after the run, and has no effect.")

    def _use(self, parts: Assembly) -> None:
        self._parts, self._loop = parts, TimeLoop(parts)
        self.domain, self.model = parts.domain, parts.model
        self.forcing, self.notes, self.axes = parts.forcing, parts.notes, parts.axes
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
        with self._loop.threads:
            for _ in range(count):
                self._history += self._step(self._here)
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
        if self._made:
            self._begin(self.with_changes({})._parts)
        self._rewind()
        self.notes.restore(self._first_notes)

    def with_changes(self, set: Mapping[str, Any]) -> Simulation:
        """A new simulation, at its start, with some keys changed. It reads only what has changed."""
        return Simulation(self.scenario, self, set=set)

    def change(self, set: Mapping[str, Any]) -> None:
        """Change some keys from the next step on, and keep the state. The cells and outputs must stay."""
        if self._position is None:
            self._begin(self.with_changes(set)._parts)
            return
        self._switch(set, self._position)
        self.scenario = Scenario.load(self.scenario, set) if self._planned else self._parts.scenario
        self._read += input_stamps(self._parts.scenario).values()
        self._made.append({"time": self.time, "set": located(nested(set), Path.cwd())})

    def _switch(self, set: Mapping[str, Any], position: Position) -> None:
        old, changes, layout = self._parts, dict(set), _layout(self._parts)
        if old.scenario.output.variables is None:
            changes.setdefault("fishing.maps", bool(old.fishing_maps.outputs))
        scenario = Scenario.load(old.scenario, changes)
        new = Assembly(scenario, build_environment(scenario, old.environment))
        keys = ", ".join(flattened(nested(set)))
        if new.domain is not old.domain or _layout(new) != layout:
            cause = "this would change the cells, groups, steps or outputs of a run that has begun"
            raise InputError(cause, "Give it when the simulation is built", place=f"key {keys}")
        new.outputs, position.foreseen = old.outputs, {}
        new.notes.update(self.notes)
        void = {text for one in (*old.modifiers, *new.modifiers) for text in one.forecasts}
        new.notes.restore(Notes([text for text in new.notes if text not in void], new.notes.warnings))
        new.notes.add(f"{keys} changed during the run; the setting `changes` has the times and values.")
        self._use(new)

    def _rewind(self) -> None:
        if self._passed:
            self._use(self._first_parts)
            self._passed = 0

    def _step(self, position: Position) -> list[Record]:
        """Take a step under the settings of its time."""
        now = position.year + position.step / self.model.steps_per_year + 1e-9
        if self._passed and self._planned[self._passed - 1].time > now:
            self._rewind()
        for change in self._planned[self._passed :]:
            if change.time > now:
                break
            self._switch(change.set, position)
            self._passed += 1
        return self._loop.step(position)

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
        self._rewind()
        with self._loop.threads:
            return self._loop.start()

    def run_year(self, state: State, year: int) -> Iterator[Record]:
        position = Position(state, year, self._loop.new_outputs())
        while position.year == year:
            records: list[Record] = []
            with self._loop.threads:
                while not records:  # a year ends with one
                    records = self._step(position)
            yield from records

    def records(self) -> Iterator[Record]:
        state = self.start()
        yield from self.reviewed(one for year in self.scenario.years for one in self.run_year(state, year))

    def findings(self) -> dict[str, Any]:
        own = {name: value for one in self._parts.modifiers for name, value in one.findings().items()}
        return {**self.model.findings(), **own}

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
        random = any(one.sigma for one in self.scenario.variability.values())
        random = random or (isinstance(self.model, EstimatedRecruits) and len(self.model.estimated_years) > 1)
        warn_of_groups(self.model.groups, unmapped, np.array(means), self.notes, random)
        for modifier in self._parts.modifiers:
            modifier.review(unmapped)
        self.response_curves = self._parts.responses.curves(unmapped)


def _layout(parts: Assembly) -> tuple[Any, ...]:
    model, axes = parts.model, {dim: list(labels) for dim, labels in parts.axes.items()}
    steps = model.steps_per_year, parts.records_per_year, parts.scenario.years.start
    outputs = model.outputs, parts.own_outputs, parts.scenario.output.variables
    return type(model), axes, list(model.state_variables), outputs, steps


def as_it_ran(simulation: Simulation) -> Simulation:
    """The same run, with a scenario that repeats it: its first settings, and the changes with their times."""
    if not simulation._made:
        return simulation
    changes = sorted([*simulation._made, *map(dict, simulation._planned)], key=lambda change: change["time"])
    whole = {"changes": changes, "time.years": simulation.scenario.time.years}
    stored = copy.copy(simulation)
    stored.scenario = Scenario.load(simulation._first_parts.scenario, whole)
    now = list(input_stamps(stored.scenario).values())
    if any(stamp not in now for stamp in simulation._read):
        stored.notes.warn(
            "A file was edited during the run, so its folder cannot repeat it. Give each change its own file."
        )
    return stored


def finished_records(simulation: Simulation) -> list[Record]:
    """All the records of a simulation, whose remaining steps are taken first.

    Raises if a file was edited after it had been read, as the result would bear the wrong checksum.
    """
    stamps = input_stamps(simulation._parts.scenario)
    for key, stamp in simulation._parts.environment.stamps.items():
        if stamps[key] != stamp:
            cause = "its file has changed since the simulation was built"
            raise InputError(cause, "Take a new simulation from with_changes({})", place=f"key {key}")
    simulation.step(simulation._steps_left)
    return simulation._history
