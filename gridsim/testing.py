"""The checks that every model must pass, for the author of a new one."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import geopandas as gpd
import numba
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gridsim.core.bundled import bundled_scenarios
from gridsim.core.errors import GridsimError
from gridsim.core.model import Model, OutputArrays, State, TimeStep
from gridsim.engine.loop import BUDGET_TOLERANCE
from gridsim.engine.records import Record
from gridsim.engine.simulation import Simulation
from gridsim.geo.build import estimate_size
from gridsim.scenario.settings import Scenario, ScenarioLike

__all__ = ["check_model"]

_CELLS = 500
"""About how many cells a bundled region is given."""


def check_model(
    cls: type[Model], *, settings: Mapping[str, Any] | None = None, scenario: ScenarioLike | None = None
) -> None:
    """Run a model for two years, and raise a `GridsimError` that names the first check that it fails.

    The checks are "declarations", "budget", "resuming", "threads" and "rates".

    Args:
        cls: The model's class.
        settings: Keys of its `[model]` section.
        scenario: The scenario to run it in. Default: a bundled one, on a coarse grid, for a built-in model
            or its subclass; for any other, a patch of the North Sea in which the fish move.
    """
    changes = {f"model.{key}": value for key, value in (settings or {}).items()}
    changes |= {"model.type": cls, "time.years": 2, "time.spin_up": 0, "output.variables": None}
    given = scenario or _bundled_scenario(cls)
    loaded = Scenario.load(given or _patch_of_sea(), changes)
    with _check(cls, "declarations"):
        simulation = Simulation(loaded)
        if not given and any(variable.moves for variable in simulation.model.state_variables):
            table = pd.DataFrame({"group": simulation.model.groups, "depth": 70, "dispersal": 5000})
            simulation = simulation.with_changes({"movement.table": table})
        state, first = simulation.start(), loaded.years[0]
        records = list(simulation.run_year(state, first))
        stored = deepcopy(state)
        records += simulation.run_year(state, first + 1)
        _declarations(simulation, state, records)
    with _check(cls, "budget"):
        _budget(simulation, records)
    with _check(cls, "resuming"):
        *_, last = simulation.with_changes({}).run_year(stored, first + 1)
        fault = "differs when a new instance goes on from a stored state. Keep all that changes in `state`"
        _require_same([state, records[-1].values], [stored, last.values], fault)
        _repeated_steps(simulation.with_changes({"region.boxes": True}))
    with _check(cls, "threads"):
        _threads(simulation)
    with _check(cls, "rates"):
        _rates(simulation)


def _bundled_scenario(cls: type[Model]) -> Scenario | None:
    regions = [name for name in bundled_scenarios() if "/" not in name]
    for scenario in map(Scenario.load, regions):
        if issubclass(cls, scenario.kind):
            region = Scenario.load(scenario, {"region.boxes": False}).region
            resolution = region.resolution * (estimate_size(region)[0] / _CELLS) ** 0.5
            return Scenario.load(scenario, {"region.boxes": False, "region.resolution": resolution})
    return None


def _patch_of_sea() -> dict[str, Any]:
    zones = [shapely.box(1, 54, 5, 56), shapely.box(1, 56, 5, 58)]
    areas = gpd.GeoDataFrame({"name": ["south", "north"]}, geometry=zones, crs=4326)
    return {"region": {"areas": areas, "resolution": 15}}


@contextmanager
def _check(cls: type[Model], name: str) -> Iterator[None]:
    """Whatever goes wrong in this block is a failure of the named check."""
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, GridsimError) else repr(error)
        raise GridsimError(f"{cls.__name__} fails the check '{name}': {cause}") from error


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise GridsimError(f"{fault}.")


def _require_same(these: list[State], those: list[State], fault: str) -> None:
    for one, other in zip(these, those, strict=True):
        for name, values in one.items():
            _require(np.array_equal(values, other[name], equal_nan=True), f"{name} {fault}")


def _declarations(simulation: Simulation, state: State, records: list[Record]) -> None:
    model = simulation.model
    _require(not isinstance(model.processes, str), "`processes` is one text. Make it a tuple of names")
    for group in model.groups:
        _require(group == group.lower(), f"the group '{group}' is not in lower case")
    for declared in (model.state_variables, model.outputs):
        for one in declared:
            _require(one.units and one.description, f"{one.name} lacks its units or its description")
    for name in model.initial_state():
        _require(name in [one.name for one in model.state_variables], f"{name} is not in `state_variables`")
    for variable in model.state_variables:
        shape = [len(simulation.axes[dim]) for dim in variable.dims]
        shape += [simulation.domain.size] if variable.mapped else []
        _require(list(state[variable.name].shape) == shape, f"a step changes the shape of {variable.name}")
    for output in simulation.outputs:
        finite = all(np.isfinite(record.values[output.name]).all() for record in records)
        _require(finite or output.weight, f"the output {output.name} is not finite")


def _budget(simulation: Simulation, records: list[Record]) -> None:
    for record in records:
        residual = record.budget["residual"]
        worst = np.argmax(abs(residual))
        _require(
            record.imbalance <= BUDGET_TOLERANCE,
            f"in {record.year}, the terms in `out` leave a change of {residual[worst]:.3g} t of "
            f"{simulation.model.groups[worst]} unexplained. Add to them all that a step gains and loses",
        )


def _repeated_steps(simulation: Simulation) -> None:
    """Catch series and closures try steps on copies of the state, which must leave no trace."""
    step = simulation.model.step

    def twice(state: State, time_step: TimeStep, out: OutputArrays) -> None:
        tried_state, tried_out = deepcopy((state, out))
        step(tried_state, time_step, tried_out)
        step(state, time_step, out)
        fault = "differs when a step is repeated from a copy of the state. Keep all that changes in `state`"
        _require_same([state, out], [tried_state, tried_out], fault)

    simulation.model.step = twice  # type: ignore[method-assign]
    simulation.step(simulation.model.steps_per_year)


def _threads(simulation: Simulation) -> None:
    before, ends = numba.get_num_threads(), []
    try:
        for threads in (1, numba.config.NUMBA_NUM_THREADS):  # type: ignore[attr-defined]
            numba.set_num_threads(threads)
            fresh = simulation.with_changes({})
            state = fresh.start()
            *_, last = fresh.run_year(state, fresh.scenario.years[0])
            ends.append([state, last.values, last.budget])
    finally:
        numba.set_num_threads(before)
    _require_same(ends[0], ends[1], f"differs between one thread and {threads}")


def _rates(simulation: Simulation) -> None:
    """On boxes, where habitat moves no fish, a response on each rate must change its own group."""
    normal = pd.Series(0.0, pd.date_range("2000-01-01", periods=12, freq="MS"))
    forcing = {"reference": normal, "units": "1", "offset": 1}
    plain = simulation.with_changes({"region.boxes": True, "forcing.check_model": forcing})
    model, base = plain.model, _outcome(plain)
    for rate in model.processes:
        groups = [group for group in model.groups if model.honours(rate, group)]
        if rate == "catchability":
            groups = [group for group in groups if base["catch"].sel(group=group).any()]
        if not groups and rate == "catchability":
            warnings.warn(
                "Nothing is caught with these settings, so catchability is unchecked.", stacklevel=3
            )
        for group in groups:
            response = {"forcing": "check_model", "group": group, "acts_on": rate, "slope": -0.5}
            changed = _outcome(plain.with_changes({"responses.check_model": response})).sel(group=group)
            own = base.sel(group=group)
            _require(
                not all(np.allclose(own[name], changed[name], 1e-9, 0, equal_nan=True) for name in own),
                f"a factor on '{rate}' does not change {group}. Apply it, give settings under which it "
                "matters, or have `honours` deny it",
            )


def _outcome(simulation: Simulation) -> xr.Dataset:
    """A run's outputs, and its last state, which may hold young that no output shows yet."""
    simulation.run()
    outcome = simulation.to_dataset()
    for variable in simulation.model.state_variables:
        dims = (*variable.dims, "cell") if variable.mapped else variable.dims
        outcome[f"last {variable.name}"] = dims, simulation.state[variable.name]
    return outcome
