"""What a model declares, and what the engine gives it.

A model advances every cell by one step and knows nothing of maps. Its arrays are float64 densities
(per km²) with the cell index last. All that changes during a run lives in the `State`, so that a
checkpoint of the state continues a run exactly.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.field import Field
from gridsim.core.settings import ModelSettings, RasterFile, TableFile
from gridsim.core.table_spec import TableSpec
from gridsim.core.vocabulary import BIOMASS, BUDGET, CATCH, Output

State = dict[str, Floats]

OutputArrays = dict[str, Floats]
"""An array for every output, shaped (*dims, cell), which `Model.step` adds to. See `Output`."""

TEMPERATURES = ("temperature", "bottom_temperature")
CURRENTS = ("current_u", "current_v")


@dataclass(frozen=True)
class StateVariable:
    """An array (*dims, cell) that the model carries from step to step."""

    name: str
    units: str
    description: str
    dims: tuple[str, ...] = ("group",)
    moves: bool = False
    """Whether the engine moves it. All moving arrays have the same dims, flattened into layers."""
    signed: bool = False
    """Whether it may be negative."""
    mapped: bool = True
    """False for an array that holds for the whole region, and has no cell axis."""


@dataclass(frozen=True)
class Setup:
    """What a model is built from."""

    settings: Any
    """The `[model]` section, as an instance of the model's `Settings`."""
    years: range
    domain: Domain
    """The cells: their number `size`, and each one's `area` (km²), `depth` (m), `longitude`, `latitude`."""
    forcing: Mapping[str, Field]
    """The forcings that the scenario gives, by name."""
    notes: Notes
    """`notes.add(text)` tells the user of an assumption, and `notes.warn(text)` of a doubtful result."""
    error: Callable[[str, str, str], InputError]
    """`error(key, cause, remedy)` is an error to raise, which names the file that set the dotted key."""
    read_table: Callable[[TableFile, TableSpec], Any]
    """`read_table(source, spec)` is a table with every cell checked; `table[column]` is an array."""
    read_map: Callable[[RasterFile], Floats]
    moves: bool = True
    """Whether the scenario lets fish move."""
    migrates: bool = False
    """Whether it has them move from zone to zone by the calendar."""
    changed_forcing: frozenset[str] = frozenset()
    """The forcings that are given as anything but their normal conditions."""
    rebased_forcing: frozenset[str] = frozenset()
    """Those whose file gives only its anomalies from a baseline."""


@dataclass(frozen=True)
class TimeStep:
    """One step of a run. Times are in years of twelve equal months."""

    year: int
    step: int
    """Counted from 0 within the year."""
    steps_per_year: int
    effort: Floats
    """(fleet, cell): the factor on the model's own fishing mortality, `fishing.multiplier` included."""
    forcing: Mapping[str, Field]
    """During spin-up these fields give normal conditions."""
    spin_up: bool = False
    factors: Mapping[str, Floats] = field(default_factory=dict)
    """What responses and catch series do in this step, by rate. A rate that is absent is unchanged.

    The factors on "growth", natural "mortality", "recruitment" and a model's own rates are (layer, cell).
    That on "catchability" is (fleet, layer, cell), and multiplies fishing mortality.
    """

    @property
    def length(self) -> float:
        """In years."""
        return 1 / self.steps_per_year

    @property
    def start(self) -> float:
        return self.year + self.step / self.steps_per_year

    @property
    def end(self) -> float:
        return self.year + (self.step + 1) / self.steps_per_year

    @property
    def season(self) -> float:
        """The middle of the step, as a fraction of the year."""
        return (self.step + 0.5) / self.steps_per_year

    def value(self, name: str) -> Floats | None:
        """A forcing's mean (cell,) during the step, or None if the scenario has none."""
        return self.forcing[name].mean(self.start, self.end) if name in self.forcing else None

    def anomaly(self, name: str) -> Floats | None:
        """A forcing less its normal value (cell,) during the step, or None if the scenario has none."""
        return self.forcing[name].anomaly(self.start, self.end) if name in self.forcing else None

    @cached_property
    def temperature_anomaly(self) -> Floats | None:
        """(2, cell): °C above normal at the surface and the bottom; see `Habitat.level`. None if unforced."""
        return by_level(*map(self.anomaly, TEMPERATURES))


def by_level(surface: Floats | None, bottom: Floats | None) -> Floats | None:
    """A surface and a bottom field as (2, cell). Either stands in for the other."""
    given = [one for one in (surface, bottom) if one is not None]
    return np.array([given[0], given[-1]]) if given else None


@dataclass(frozen=True)
class LarvalSeason:
    """When larvae are in the water, and how they move there."""

    span: tuple[float, float]
    dispersal: float
    """km² a year."""
    drift: float
    """The share of the current's speed at which they are carried."""
    forcing: Mapping[str, Field]
    per_tonne: float
    """How many come in over an open edge with each tonne of the stock that a forcing gives."""


class Habitat(Protocol):
    """How well each cell suits each of a model's layers. Callers do not change its arrays."""

    @property
    def preference(self) -> Floats:
        """(layer, cell): the weight by depth, map and responses in a normal year, with a mean of 1."""

    @property
    def normal(self) -> Floats:
        """`preference`, lowered where a normal year's temperatures are not tolerated."""

    @property
    def typical(self) -> Floats:
        """The geometric mean of a normal year's weights, at which fish too slow to follow them settle."""

    @property
    def level(self) -> Ints:
        """(layer,): 0 for a layer that feels the surface temperature, and 1 for the bottom's."""

    @property
    def steady(self) -> bool:
        """Whether the weights are `preference` at all times."""

    def weights(self, time_step: TimeStep, base: Floats | None = None) -> Floats:
        """(layer, cell): `base`, by default `preference`, in a step's season and forcing."""

    def suitability(self, time_step: TimeStep) -> Floats:
        """(layer, cell): `normal` scaled to a mean of 1, and changed by a step's anomalies alone."""


class Model(ABC):
    """Population dynamics in every cell.

    A subclass sets `axes` in its constructor, and writes `initial_state` and `step`. The constructor reads
    and checks the tables and raises `InputError` for what it cannot use. It allocates little and compiles
    nothing: slow work belongs in `initial_state` or `step`. A resumed run does not call `initial_state`.
    """

    title: ClassVar[str] = "A model of your own"
    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    """The keys of the scenario's `[model]` section."""
    tables: ClassVar[Mapping[str, TableSpec]] = {}
    """The layout of each table, by its key in `Settings`."""
    forcings: ClassVar[Mapping[str, str]] = {}
    """What each forcing that the model reads does to it."""
    processes: ClassVar[tuple[str, ...]] = ()
    """The rates whose `TimeStep.factors` it applies, its own among them. Catch series need "catchability".

    "habitat" says that habitat changes the dynamics within a cell, and not only movement.
    """

    regional_keys: ClassVar[tuple[str, ...]] = ()
    """Keys whose values are amounts for one region, which `gridsim init` leaves out for another."""

    regional_terms: ClassVar[tuple[Output, ...]] = ()
    """Terms of the budget, not among `outputs`, that the model itself sums to tonnes (group,)."""

    state_variables: Sequence[StateVariable] = (StateVariable("biomass", "t km-2", "biomass", moves=True),)
    outputs: Sequence[Output] = (BIOMASS, CATCH)
    """Set on the class; an instance may narrow them to what its options produce."""
    optional_outputs: ClassVar[tuple[str, ...]] = ()
    """Outputs that are slow to fill. A step's `out` lacks them all, unless one of them will be stored."""

    axes: Mapping[str, Sequence[Any]]
    """The labels along each dim. "group" is always there; names are in lower case."""
    steps_per_year: int = 12
    fleets: tuple[str, ...] = ("fishery",)
    habitat: Habitat
    """Given by the engine after the constructor, and before any other method is called."""
    _carry_larvae: Callable[[Floats, Floats, LarvalSeason], Floats]
    """Likewise given, for the built-in models: see `Edges.carry_larvae`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.domain = setup.domain

    def set_habitat(self, habitat: Habitat) -> None:
        """Receive the habitat, which the engine builds from `layers` and `layer_ages`."""
        self.habitat = habitat

    @classmethod
    def lead_years(cls, settings: Any) -> Mapping[str, int]:
        """How many years before the start of the run each forcing is read, where there is a lag."""
        return {}

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self.axes["group"])

    @property
    def layers(self) -> tuple[str, ...]:
        """The group of each layer of the moving state. Override it unless "group" is the first dim."""
        dims = next((variable.dims for variable in self.state_variables if variable.moves), None)
        if dims is None:
            return self.groups
        each = math.prod(len(self.axes[dim]) for dim in dims) // len(self.groups)
        return tuple(group for group in self.groups for _ in range(each))

    @property
    def layer_ages(self) -> Sequence[float]:
        """The age of each layer in years, where there are ages."""
        return [0.0] * len(self.layers)

    @property
    def predator_classes(self) -> Mapping[str, str]:
        """The class, such as "birds", under which a predator's consumption is shown."""
        return {}

    @property
    def reference_fishing_mortality(self) -> float | None:
        """The yearly F that an effort of 1 stands for, where one figure describes the fishery."""
        return None

    @abstractmethod
    def initial_state(self) -> State:
        """An array for each of `state_variables`, on 1 January of the first year."""

    @abstractmethod
    def step(self, state: State, time_step: TimeStep, out: OutputArrays) -> None:
        """Advance the state in place, and add to `out` the very terms that were applied."""

    def biomass(self, state: State) -> Floats:
        """Biomass (group, cell) in t/km², against which the budget is checked."""
        return state["biomass"]

    def home(self) -> Floats | None:
        """(layer, cell): the weights toward which fish spread, if not the habitat's `preference`."""
        return None

    def honours(self, process: str, group: str) -> bool:
        """Whether a factor on a process changes a group."""
        return process in self.processes

    def fleet_shares(self) -> Floats:
        """(fleet, group): the fleets' shares of each group's catch when all have the same effort."""
        return np.full((len(self.fleets), len(self.groups)), 1 / len(self.fleets))

    def cpue(self, state: State) -> Floats:
        """Catch per unit effort (fleet, cell), up to a factor for each fleet."""
        return np.tile(self.biomass(state).sum(axis=0), (len(self.fleets), 1))

    def findings(self) -> Mapping[str, Any]:
        """Small figures worth keeping with the result, such as fitted factors, as plain JSON values."""
        return {}


def axes_of(model: Model) -> dict[str, Sequence[Any]]:
    """The labels along each dim that an output may have: the model's own, and its fleets."""
    return {**model.axes, "fleet": model.fleets}


def output_shapes(
    outputs: Sequence[Output], axes: Mapping[str, Sequence[Any]], cells: int
) -> dict[str, tuple[int, ...]]:
    """The shape of the array for every output, biomass and the budget's terms included."""
    return {
        output.name: (*(len(axes[dim]) for dim in output.dims), *([cells] if output.mapped else []))
        for output in (BIOMASS, *BUDGET, *outputs)
    }
