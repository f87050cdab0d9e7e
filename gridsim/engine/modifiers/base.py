"""The interface between the time loop and whatever changes a step."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridsim.core.arrays import Floats
from gridsim.core.model import OutputArrays, State, TimeStep
from gridsim.core.vocabulary import Output
from gridsim.engine.records import Record


@dataclass
class Position:
    """How far a run has come."""

    state: State
    """The model's arrays, and the modifiers'."""
    year: int
    out: OutputArrays
    """What the steps of the open record have added."""
    step: int = 0
    """The next step of the year."""
    opening: Floats | None = None
    """Regional biomass at the start of the open record, once its first step has begun."""
    plans: dict[str, Any] = field(default_factory=dict)
    """What modifiers have decided for this year, by their names. It outlasts a change of settings."""
    foreseen: dict[str, Any] = field(default_factory=dict)
    """What they have learnt of this year from trials, by their names. A change of settings drops it."""


Trial = Callable[[Position, "Modifier | None"], Iterator[tuple[TimeStep, OutputArrays]]]
"""Runs a copy of a position to the end of its year, without one modifier if it is given.

It gives each step with the outputs so far. The catch among them is that of the step alone.
"""


class Modifier:
    """Changes the steps of a run: their effort, or the factors on their rates. It overrides what it needs.

    Like a model, it keeps nothing on itself that decides a later step, since steps are tried and runs are
    resumed. What it needs for the rest of a year goes into `Position.plans`, and for longer into the state.
    """

    name: str
    """Its section of the scenario."""
    outputs: tuple[Output, ...] = ()
    """Regional outputs of its own, which it adds to `Position.out`."""
    shapes_fishing: bool = False
    """Whether the run should keep maps of effort and fishing mortality."""
    forecasts: Sequence[str] = ()
    """Its notes that hold only if the settings stay as they are all through the run."""

    def initial_state(self) -> State:
        """Arrays that join the state, and so the checkpoint, under names that begin with its own."""
        return {}

    def begin_year(self, position: Position, trial: Trial) -> None:
        """Called on 1 January of each year after the spin-up."""

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        """The step that the model is to take. This is also called in spin-up and in trials."""
        return time_step

    def take_drivers(self) -> dict[str, Floats]:
        """What it has met since the last call, for `Record.drivers`."""
        return {}

    def complete(self, record: Record, state: State) -> None:
        """Add to a record that has just been closed, or learn from it."""

    def findings(self) -> dict[str, Any]:
        """As `Model.findings`."""
        return {}

    def review(self, records: Sequence[Record]) -> None:
        """Add notes and warnings on a whole run, from records that are without their maps."""


def with_factor(time_step: TimeStep, rate: str, factor: Floats) -> TimeStep:
    """A step in which a rate is multiplied by one more factor, of the rate's dims."""
    if rate in time_step.factors:
        factor = factor * time_step.factors[rate]
    return _with(time_step, time_step.effort, {**time_step.factors, rate: factor})


def with_effort(time_step: TimeStep, effort: Floats) -> TimeStep:
    return _with(time_step, effort, time_step.factors)


def _with(old: TimeStep, effort: Floats, factors: Mapping[str, Floats]) -> TimeStep:
    """`dataclasses.replace` takes several times as long."""
    return TimeStep(old.year, old.step, old.steps_per_year, effort, old.forcing, old.spin_up, factors)
