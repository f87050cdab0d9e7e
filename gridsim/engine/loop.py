"""The time loop: in each step the modifiers act, then the model, its state is checked, and the fish move."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gridsim.compiled.threads import one_blas_thread
from gridsim.core.arrays import Floats
from gridsim.core.errors import SimulationError
from gridsim.core.field import NormalField
from gridsim.core.model import OutputArrays, State, TimeStep, output_shapes
from gridsim.core.months import MONTH_NAMES
from gridsim.core.vocabulary import CATCH
from gridsim.engine.assembly import Assembly
from gridsim.engine.modifiers.base import Modifier, Position
from gridsim.engine.records import Record, balance, close_record, count_impossible, regional
from gridsim.movement.edges import DENSITY, Edges
from gridsim.movement.transport import Motion

BUDGET_TOLERANCE = 1e-9
_LOWEST = -sys.float_info.max
_KEPT_VALUES = 2_000_000


class TimeLoop:
    def __init__(self, parts: Assembly) -> None:
        self._parts, self._model, self._domain = parts, parts.model, parts.domain
        self.threads = one_blas_thread if parts.domain.grid else nullcontext()
        """Steps are taken within this."""
        self._edges = Edges(parts.scenario.movement, parts.model, parts.habitat.drift)
        self._model._carry_larvae = self._edges.carry_larvae
        self._motions: dict[int, Motion | None] = {}

    def start(self) -> State:
        """The state on 1 January of the first year, after any spin-up."""
        model, time = self._model, self._parts.scenario.time
        state = {name: np.array(values, float, order="C") for name, values in model.initial_state().items()}
        self._check_shapes(state)
        self._add_own_state(state)
        unused = self._scratch_outputs() if time.spin_up else {}
        for year in range(time.start - time.spin_up, time.start):
            for step in range(model.steps_per_year):
                self._advance(state, self._normal_step(Position(state, year, unused, step)), unused)
        self._parts.base_catch.settle(state, self._normal_year)
        return state

    def _normal_year(self, start: State) -> Iterator[State]:
        state, unused = {name: values.copy() for name, values in start.items()}, self._scratch_outputs()
        for step in range(self._model.steps_per_year):
            position = Position(state, self._parts.scenario.time.start - 1, unused, step)
            self._advance(state, self._normal_step(position), unused)
            yield state

    def _normal_step(self, position: Position) -> TimeStep:
        effort = self._parts.effort.normal(partial(self._parts.effort.draw, position.state))
        steps, forcing = self._model.steps_per_year, self._normal_forcing
        return self._modified(TimeStep(position.year, position.step, steps, effort, forcing, True), position)

    def _starting_edge(self, position: Position) -> State:
        """The edge at each step of a normal year from here, since fish recruit, grow and die within it."""
        state = {name: values.copy() for name, values in position.state.items()}
        steps, unused, samples = self._model.steps_per_year, self._scratch_outputs(), {}
        for step in (*range(position.step, steps), *range(position.step)):
            time_step = replace(
                self._normal_step(Position(state, position.year, unused, step)), spin_up=False
            )
            self._model.step(state, time_step, unused)
            self._check(state, time_step)
            samples[step] = self._edges.sample(state, self._layers(state))
            self._move(state, time_step, unused)
        return {name: np.array([samples[step][name] for step in range(steps)]) for name in samples[0]}

    def _add_own_state(self, state: State) -> None:
        """A modifier may also join a run that has begun."""
        for name, values in self._own_state.items():
            if name not in state:
                state[name] = values.copy()

    def step(self, position: Position) -> list[Record]:
        """Take a step, and return the records that it ends. One that straddles them is shared by time."""
        steps, records = self._model.steps_per_year, self._parts.records_per_year
        state, closed = position.state, []
        if position.opening is None:
            position.opening = self._biomass(state)
        # Time is counted in 1 / (steps × records) of a year, in which all the bounds are whole.
        begin, end = position.step * records, (position.step + 1) * records
        touched = range(begin // steps, (end - 1) // steps + 1)
        self._add_own_state(state)
        if self._edges.open and self._moving and DENSITY not in state:
            state |= self._starting_edge(position)
        if position.step == 0:
            for modifier in self._parts.modifiers:
                modifier.begin_year(position, self._trial)
        time_step = self._time_step(position)
        if len(touched) == 1:
            self._advance(state, time_step, position.out)
            if end % steps == 0:
                closed.append(self._close(position, touched[0], self._biomass(state)))
        else:
            before, shared = self._biomass(state), self.new_outputs()
            self._advance(state, time_step, shared)
            after = self._biomass(state)
            for index in touched:
                reached = min(end, (index + 1) * steps)
                for name, sums in position.out.items():
                    sums += shared[name] * ((reached - max(begin, index * steps)) / records)
                if reached == (index + 1) * steps:
                    part = (reached - begin) / records
                    closed.append(self._close(position, index, (1 - part) * before + part * after))
        if end % steps == 0:
            position.opening = None
        passed, position.step = divmod(position.step + 1, steps)
        if passed:
            position.year, position.plans, position.foreseen = position.year + 1, {}, {}
        for record in closed:
            for modifier in self._parts.modifiers:
                modifier.complete(record, state)
        return closed

    def new_outputs(self) -> OutputArrays:
        """For a record."""
        stored = any(output.name in self._model.optional_outputs for output in self._parts.outputs)
        return (
            {name: np.zeros(shape) for name, shape in self._shapes.items()}
            if stored
            else self._scratch_outputs()
        )

    def _scratch_outputs(self) -> OutputArrays:
        """For steps that are not recorded."""
        optional = self._model.optional_outputs
        return {name: np.zeros(shape) for name, shape in self._shapes.items() if name not in optional}

    def _time_step(self, position: Position, without: Modifier | None = None) -> TimeStep:
        year, step, steps = position.year, position.step, self._model.steps_per_year
        cpue = partial(self._parts.effort.draw, position.state)
        effort = self._parts.effort.during(year + step / steps, year + (step + 1) / steps, cpue)
        return self._modified(TimeStep(year, step, steps, effort, self._parts.forcing), position, without)

    def _modified(self, time_step: TimeStep, position: Position, without: Modifier | None = None) -> TimeStep:
        for modifier in self._parts.modifiers:
            if modifier is not without:
                time_step = modifier.change(time_step, position, self._trial)
        return time_step

    def _trial(self, position: Position, without: Modifier | None) -> Iterator[tuple[TimeStep, OutputArrays]]:
        """See `Trial`."""
        state = {name: values.copy() for name, values in position.state.items()}
        trial = replace(position, state=state, out=self._scratch_outputs())
        while trial.step < self._model.steps_per_year:
            time_step = self._time_step(trial, without)
            self._act(trial.state, time_step, trial.out)
            yield time_step, trial.out
            trial.out[CATCH.name].fill(0)
            trial.step += 1
            if self._moves and trial.step < self._model.steps_per_year:  # only a further step would feel it
                self._move(trial.state, time_step, trial.out)

    def _advance(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        self._act(state, time_step, out)
        if self._moves:
            self._move(state, time_step, out)

    def _act(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        accounts = None if time_step.spin_up else self._parts.accounts
        (accounts or self._model).step(state, time_step, out)
        self._parts.fishing_maps.add_step(out, time_step.effort)
        self._check(state, time_step)

    def _move(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        layers = self._layers(state)
        motion = self._motion(time_step) if self._domain.grid else None
        self._parts.migration.apply(layers, time_step.step, motion.habitat if motion else None)
        if motion:
            for term, densities in self._edges.move(state, layers, motion, time_step).items():
                self._add_to_budget(state, densities, out[term.name])

    def _motion(self, time_step: TimeStep) -> Motion | None:
        if not self._keeps_motions:
            return self._parts.habitat.motion(time_step, self._home)
        if time_step.step not in self._motions:
            motion = self._parts.habitat.motion(time_step, self._home)
            self._motions[time_step.step] = motion and replace(motion, habitat=motion.habitat.copy())
        return self._motions[time_step.step]

    @cached_property
    def _keeps_motions(self) -> bool:
        """Whether fish move alike in every year, and a year of their habitat is small enough to keep."""
        parts, model = self._parts, self._model
        changing = model.setup.changed_forcing or parts.responses.rates or parts.habitat.yearly
        return not changing and parts.habitat.preference.size * model.steps_per_year <= _KEPT_VALUES

    def _layers(self, state: State) -> list[Floats]:
        size = self._domain.size
        return [state[name].reshape(-1, size) for name in self._moving]

    def _add_to_budget(self, state: State, densities: Sequence[Floats], sums: Floats) -> None:
        """Add the biomass of fish that entered or left the region, given as the moving arrays are."""
        fish = {
            name: one.reshape(state[name].shape) for name, one in zip(self._moving, densities, strict=True)
        }
        biomass = self._model.biomass(state | fish)
        biomass = biomass - self._model.biomass(state | {name: np.zeros_like(fish[name]) for name in fish})
        sums += regional(biomass, self._domain.area) if sums.ndim == 1 else biomass

    def _check_shapes(self, state: State) -> None:
        for variable in self._model.state_variables:
            shape = (
                *(len(self._parts.axes[dim]) for dim in variable.dims),
                *[self._domain.size] * variable.mapped,
            )
            if variable.name not in state or state[variable.name].shape != shape:
                cause = f"the model's first state has no '{variable.name}' of shape {shape}"
                dims = ", ".join([*variable.dims, *["cell"] * variable.mapped])
                remedy = f"Return it from initial_state, as ({dims})"
                raise self._parts.scenario.error("model.type", cause, remedy)

    def _check(self, state: State, time_step: TimeStep) -> None:
        for variable in self._model.state_variables:
            values = state[variable.name] = np.ascontiguousarray(state[variable.name])
            lowest = _LOWEST if variable.signed else 0.0
            if count_impossible(values.ravel(), lowest):
                index = np.argwhere(~((values >= lowest) & (values < np.inf)))[0]
                axes = self._parts.axes
                labels = [f"{dim} {axes[dim][i]}" for dim, i in zip(variable.dims, index, strict=False)]
                labels += [self._domain.describe(int(index[-1]))] if variable.mapped else []
                raise SimulationError(
                    f"The run stopped in {MONTH_NAMES[int(time_step.season * 12)]} {time_step.year}: "
                    f"{variable.name} became {values[*index]:g} for "
                    f"{', '.join(labels)}. "
                    "Check that the parameters and the forcing are in the stated units."
                )

    def _biomass(self, state: State) -> Floats:
        return regional(np.ascontiguousarray(self._model.biomass(state)), self._domain.area)

    def _close(self, position: Position, index: int, closing: Floats) -> Record:
        parts, year, records = self._parts, position.year, self._parts.records_per_year
        precision = np.float32 if self._domain.grid else np.float64
        steps = self._model.steps_per_year
        parts.fishing_maps.complete(position.out, steps)
        values, terms = close_record(
            position.out, parts.outputs, self._domain.area, steps / records, precision
        )
        span = (year + index / records, year + (index + 1) / records)
        forcing = {name: field.mean(*span).astype(precision) for name, field in parts.forcing.items()}
        assert position.opening is not None
        budget, position.opening = balance(position.opening, terms, closing), closing
        drivers = {name: met for one in parts.modifiers for name, met in one.take_drivers().items()}
        record = Record(year, index + 1 if records > 1 else None, values, forcing, budget, drivers)
        parts.notes.update(parts.environment.forcing_notes)
        if not record.imbalance <= BUDGET_TOLERANCE:
            parts.notes.add(
                f"The mass budget does not close to {BUDGET_TOLERANCE:g}; see its residual in result.nc."
            )
        return record

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        model, parts = self._model, self._parts
        shapes = output_shapes((*model.outputs, *parts.own_outputs), parts.axes, self._domain.size)
        return shapes | {term.name: (len(model.groups),) for term in model.regional_terms}

    @cached_property
    def _normal_forcing(self) -> dict[str, NormalField]:
        return {name: NormalField(field, name, field.units) for name, field in self._parts.forcing.items()}

    @cached_property
    def _own_state(self) -> State:
        return {name: values for one in self._parts.modifiers for name, values in one.initial_state().items()}

    @cached_property
    def _moves(self) -> bool:
        return self._parts.scenario.movement.enabled and bool(self._moving)

    @cached_property
    def _moving(self) -> list[str]:
        return [variable.name for variable in self._model.state_variables if variable.moves]

    @cached_property
    def _home(self) -> Floats | None:
        return self._model.home()
