"""What the continuous-time cohort models share: blocks of cells, the decay law and size preference.

Their kernels copy `BLOCK` cells into records of short arrays, advance them there and copy them back. Every
cell runs through the same vector instructions, so its result does not depend on its neighbours in the block.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import PLAIN, inlined
from gridsim.compiled.lanes import Fields
from gridsim.compiled.threads import share_blocks
from gridsim.core.arrays import Floats
from gridsim.core.model import Model, Setup, axes_of, output_shapes
from gridsim.core.settings import TableFile
from gridsim.core.table_spec import TableSpec
from gridsim.io.tables import read_table

BLOCK = 1 if PLAIN else 32

Record = Any
"""One element of a structured array, or an array of them.

In compiled code an element does not keep its array alive, and an array is freed after the last line that
names it. A kernel that allocates records therefore only hands on the whole arrays; others take the elements.
"""

TINY = 1e-100
"""Added to a divisor that may be 0."""


def block_record(*names: str, **stacked: int) -> np.dtype:
    """A record with a value in each cell for every name, and several such rows for every keyword."""
    rows = [(name, float, (count, BLOCK)) for name, count in stacked.items()]
    return np.dtype((Fields, [*((name, float, (BLOCK,)) for name in names), *rows]), align=True)


def share_cells(function: Callable[..., None], cells: int, *arguments: Any) -> None:
    """Run a kernel on blocks of `BLOCK` cells."""
    share_blocks(function, -(-cells // BLOCK), 2, *arguments)


@inlined
def clip(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value


@inlined
def pick(condition: bool, yes: float, no: float) -> float:
    """A choice between two values that are both computed, which needs no branch."""
    return yes if condition else no


@inlined
def decay(exposure: float) -> tuple[float, float]:
    """The share `exp(-x)` left after a step with `x` = rate × time, and the mean share left during it.

    The fourth-order rational form is positive for every `x` above -1, and `left = 1 - x × mean` exactly.
    """
    series = 1 + exposure * (1 / 2 + exposure * (1 / 6 + exposure * (1 / 24)))
    left = 1 / (1 + exposure * series)
    return left, series * left


@inlined
def suitability(log_ratio: float, preferred: float, sharpness: float) -> float:
    """How well a prey suits a predator, by the log of their weights' ratio (Andersen and Ursin 1977)."""
    return exp(-clip(sharpness * (log_ratio - preferred) ** 2, 0.0, 200.0))


def rate_factors(factors: Mapping[str, Floats], layers: int) -> Floats:
    """`TimeStep.factors` on growth, mortality and catchability as (3, layer, cell), for a kernel.

    Without any, one column of ones stands for all cells.
    """
    fleets = factors.get("catchability")
    rows = (factors.get("growth"), factors.get("mortality"), None if fleets is None else fleets[0])
    stacked = np.ones((3, layers, max((row.shape[-1] for row in rows if row is not None), default=1)))
    for index, row in enumerate(rows):
        if row is not None:
            stacked[index] = row
    return stacked


def zone_factors(source: TableFile | None, spec: TableSpec, setup: Setup) -> Floats:
    """A table of a `factor` by zone, on the cells. It is 1 where none is given."""
    if source is None:
        return np.ones(setup.domain.size)
    table, factors = read_table(source, spec, setup.notes), np.ones(len(setup.domain.zones))
    factors[table.positions("zone", setup.domain.zones)] = table["factor"]
    # Taken as departures from the first zone's, equal factors give every cell exactly the same value.
    return np.maximum(factors[0] + setup.domain.on_cells(factors - factors[0]), 0)


def blank_outputs(model: Model) -> dict[str, Floats]:
    """Output arrays for steps that the engine does not record."""
    shapes = output_shapes(model.outputs, axes_of(model), model.domain.size)
    return {name: np.zeros(shape) for name, shape in shapes.items()}
