"""The time loop: in each step the model acts, its state is checked, and the fish move."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridsim.compiled.threads import one_blas_thread
from gridsim.core.arrays import Floats
from gridsim.core.errors import SimulationError
from gridsim.core.field import Field
from gridsim.core.model import OutputArrays, State, TimeStep, output_shapes
from gridsim.core.months import MONTH_NAMES
from gridsim.core.vocabulary import BIOMASS, CATCH
from gridsim.engine.assembly import Assembly
from gridsim.engine.records import Record, any_impossible, balance, close_record, regional
from gridsim.fishing.catches import SHORTFALL, YearsCatch, by_fleet
from gridsim.movement.transport import Transport

BUDGET_TOLERANCE = 1e-9


@dataclass
class _Normal:
    """A forcing held at normal conditions, for spin-up."""

    field: Field
    name: str
    units: str

    def normal(self, start: float, end: float) -> Floats:
        return self.field.normal(start, end)

    mean = normal

    def anomaly(self, start: float, end: float) -> Floats:
        return np.zeros_like(self.normal(start, end))


@dataclass
class Position:
    """How far a run has come."""

    state: State
    year: int
    out: OutputArrays
    """What the steps of the open record have added."""
    step: int = 0
    """The next step of the year."""
    opening: Floats | None = None
    """Regional biomass at the start of the open record, once its first step has begun."""
    catchability: Floats | None = None
    """The factors under which this year's given catches are taken."""
    returns: dict[int, Floats] = field(default_factory=dict)
    """For this year's steps, from a trial without closures: see `TimeLoop._returns`."""


class TimeLoop:
    def __init__(self, parts: Assembly) -> None:
        self._parts, self._model, self._domain = parts, parts.model, parts.domain
        self._threads = one_blas_thread if parts.domain.grid else nullcontext()

    def start(self) -> State:
        """The state on 1 January of the first year, after any spin-up."""
        with self._threads:
            return self._start()

    def _start(self) -> State:
        model, time = self._model, self._parts.scenario.time
        state = {name: np.array(values, float, order="C") for name, values in model.initial_state().items()}
        self._check_shapes(state)
        normal = {name: _Normal(field, name, field.units) for name, field in self._parts.forcing.items()}
        unused = self.new_outputs() if time.spin_up else {}
        for year in range(time.start - time.spin_up, time.start):
            for step in range(model.steps_per_year):
                effort = self._parts.effort.normal(lambda: model.cpue(state))
                time_step = TimeStep(year, step, model.steps_per_year, effort, normal, True)
                if self._parts.responses.all:
                    time_step = replace(time_step, factors=self._parts.responses.on_rates(time_step))
                self._advance(state, time_step, unused)
        return state

    def run_year(self, state: State, year: int) -> Iterator[Record]:
        """Advance a state through a year."""
        position = Position(state, year, self._out)
        while position.year == year:
            yield from self.step(position)

    def step(self, position: Position) -> list[Record]:
        """Take a step, and return the records that it ends. One that straddles them is shared by time."""
        with self._threads:
            return self._step(position)

    def _step(self, position: Position) -> list[Record]:
        steps, records = self._model.steps_per_year, self._parts.records_per_year
        state, closed = position.state, []
        if position.opening is None:
            position.opening = self._biomass(state)
        # Time is counted in 1 / (steps × records) of a year, in which all the bounds are whole.
        begin, end = position.step * records, (position.step + 1) * records
        touched = range(begin // steps, (end - 1) // steps + 1)
        if position.step == 0 and (catches := self._parts.catches):
            trial = partial(self._try_year, state, position.year)
            position.catchability, shortfall = catches.solve(position.year, trial)
            position.out[SHORTFALL.name] += shortfall
            self._parts.responses.take_met()  # the trials have met the whole year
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
            position.year, position.catchability, position.returns = position.year + 1, None, {}
        return closed

    def new_outputs(self) -> OutputArrays:
        model, parts = self._model, self._parts
        shapes = output_shapes((*model.outputs, *parts.own_outputs), parts.axes, self._domain.size)
        shapes |= {term.name: (len(model.groups),) for term in model.regional_terms}
        return {name: np.zeros(shape) for name, shape in shapes.items()}

    def _time_step(self, position: Position, *, closures: bool = True) -> TimeStep:
        parts, steps, factors = self._parts, self._model.steps_per_year, {}
        year, step, catchability = position.year, position.step, position.catchability
        if parts.responses.all:
            factors = parts.responses.on_rates(TimeStep(year, step, steps, np.empty(0), parts.forcing))
        if catchability is not None:
            own = factors.get("catchability")
            factors["catchability"] = catchability if own is None else catchability * own
        effort = parts.effort.during(
            year + step / steps,
            year + (step + 1) / steps,
            partial(self._model.cpue, position.state),
            partial(self._returns, position) if closures else None,
        )
        return TimeStep(year, step, steps, effort, parts.forcing, False, factors)

    def _returns(self, position: Position) -> Floats:
        """The catch (fleet, cell) of a unit of effort in this step, had nothing been closed this year."""
        if position.step not in position.returns:
            for time_step, catch in self._try(replace(position, out=self.new_outputs()), closures=False):
                taken = self._by_fleet(catch, time_step).sum(axis=1)
                position.returns[time_step.step] = taken / np.maximum(time_step.effort, 1e-200)
        return position.returns[position.step]

    def _try(self, trial: Position, *, closures: bool = True) -> Iterator[tuple[TimeStep, Floats]]:
        """Run a copy of the state to the end of the year. Gives each step with its catch (group, cell)."""
        trial.state = {name: values.copy() for name, values in trial.state.items()}
        while trial.step < self._model.steps_per_year:
            self._advance(trial.state, time_step := self._time_step(trial, closures=closures), trial.out)
            yield time_step, trial.out[CATCH.name]
            trial.out[CATCH.name].fill(0)
            trial.step += 1

    def _try_year(self, state: State, year: int, catchability: Floats) -> YearsCatch:
        assert self._parts.catches is not None
        trial = Position(state, year, self.new_outputs(), catchability=catchability)
        steps, apart = self._model.steps_per_year, self._parts.catches.by_fleet
        catch: Any = 0
        effort: Any = 0
        for time_step, taken in self._try(trial):
            catch += self._by_fleet(taken, time_step) if apart else taken[None]
            effort += time_step.effort
        return YearsCatch(catch, trial.out[BIOMASS.name] / steps, effort / steps)

    def _by_fleet(self, catch: Floats, time_step: TimeStep) -> Floats:
        return by_fleet(catch, self._model, time_step.effort, time_step.factors.get("catchability"))

    def _advance(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        self._model.step(state, time_step, out)
        if "habitat" in self._parts.responses.processes and not self._transport:
            self._parts.responses.on("habitat", time_step)  # so that what it meets is known on boxes too
        self._parts.fishing_maps.add_step(out, time_step.effort)
        self._check(state, time_step)
        if self._parts.scenario.movement.enabled and self._moving:
            self._move(state, time_step)

    def _move(self, state: State, time_step: TimeStep) -> None:
        layers = [state[name].reshape(-1, self._domain.size) for name in self._moving]
        motion = self._parts.habitat.motion(time_step, self._home) if self._transport else None
        self._parts.migration.apply(layers, time_step.step, motion.habitat if motion else None)
        if self._transport and motion:
            self._transport.move(layers, motion, time_step.length)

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
            lowest = -sys.float_info.max if variable.signed else 0.0
            if any_impossible(values, lowest):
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
        record = Record(
            year, index + 1 if records > 1 else None, values, forcing, budget, parts.responses.take_met()
        )
        parts.notes.update(parts.environment.forcing_notes)
        if not record.imbalance <= BUDGET_TOLERANCE:
            parts.notes.add(
                f"The mass budget does not close to {BUDGET_TOLERANCE:g}; see its residual in result.nc."
            )
        return record

    @cached_property
    def _out(self) -> OutputArrays:
        return self.new_outputs()

    @cached_property
    def _moving(self) -> list[str]:
        return [variable.name for variable in self._model.state_variables if variable.moves]

    @cached_property
    def _home(self) -> Floats | None:
        return self._model.home()

    @cached_property
    def _transport(self) -> Transport | None:
        return Transport(self._domain.grid, self._domain.area) if self._domain.grid else None
