"""How large a run may be. The limits on cells alone are in `gridsim.geo.size`."""

import math
from collections.abc import Sequence
from pathlib import Path

from gridsim.core.errors import InputError
from gridsim.core.model import Model, axes_of, output_shapes
from gridsim.core.vocabulary import Output
from gridsim.io.machine import memory_limit
from gridsim.scenario.settings import Scenario

MOST_YEARS = 2000
"""Spin-up included."""
MOST_GROUPS = 500
LARGE_GRID = 100_000
"""From this many cells on, a run's size is worked out on boxes before its grid is built."""

_PROGRAM = 500e6
_UNSURE = 50e6
"""A run that needs no more than this besides the program is always tried."""
_DOMAIN_PER_CELL = 500
_COPIES_OF_STATE = 10
"""Parameters, habitat and work arrays are each about as large as the state."""


def check_years(scenario: Scenario) -> None:
    time = scenario.time
    if time.years + time.spin_up > MOST_YEARS:
        key = "time.years" if time.years > time.spin_up else "time.spin_up"
        cause = f"the run would take {time.years + time.spin_up:,} years; the limit is {MOST_YEARS:,}"
        raise scenario.error(key, cause, "Shorten it")


def memory_needed(model: Model, cells: int) -> float:
    """Roughly the peak memory, in bytes, of this model on so many cells. It does not depend on the years."""
    state = sum(_per_cell(model, variable.dims) for variable in model.state_variables if variable.mapped)
    out = sum(math.prod(shape) for shape in output_shapes(_mapped(model.outputs), axes_of(model), 1).values())
    return _PROGRAM + cells * (_DOMAIN_PER_CELL + 8 * (_COPIES_OF_STATE * state + 2 * out))


def disk_needed(model: Model, outputs: Sequence[Output], cells: int, records: int) -> float:
    """Roughly the disk space, in bytes, that a run takes at its peak: its records twice over."""
    return 2 * 4 * cells * records * sum(_per_cell(model, output.dims) for output in _mapped(outputs))


def check_size(scenario: Scenario, model: Model, cells: int) -> None:
    """Refuse a run with too many groups, or one that needs more memory than it may use."""
    needed = memory_needed(model, cells)
    size = f"{len(model.groups)} groups in {cells:,} cells would need about {needed / 1e9:,.1f} GB of memory"
    if len(model.groups) > MOST_GROUPS:
        raise scenario.error("model", f"{size}; the limit is {MOST_GROUPS} groups", "Merge some groups")
    if needed <= _PROGRAM + _UNSURE:
        return
    memory, limit = memory_limit()
    if needed > memory:
        excess = (needed - _PROGRAM) / max(0.8 * (memory - _PROGRAM), _UNSURE)
        coarser = scenario.region.resolution * math.sqrt(excess)
        remedy = f"Use a resolution of at least {1.05 * coarser:.2g} km"
        raise scenario.error("region.resolution", f"{size}; {limit}", remedy)


def check_disk(needed: float, free: float, folder: Path) -> None:
    if needed > free:
        raise InputError(
            f"the run would need about {needed / 1e9:,.1f} GB here, and {free / 1e9:,.1f} GB are free",
            "Choose another --out, fewer years or cells, or fewer output.variables",
            folder,
        )


def _mapped(outputs: Sequence[Output]) -> list[Output]:
    return [output for output in outputs if output.mapped]


def _per_cell(model: Model, dims: tuple[str, ...]) -> int:
    return math.prod(len(axes_of(model)[dim]) for dim in dims)
