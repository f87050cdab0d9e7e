"""Named habitats that groups prefer, and the slope that leads out of poor habitat."""

from collections.abc import Sequence

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Domain
from gridsim.core.errors import suggest
from gridsim.core.model import Setup
from gridsim.core.names import fold
from gridsim.core.table_spec import GROUP, Column, TableSpec
from gridsim.geo.weights import share_map
from gridsim.scenario.movement import MovementSettings

PREFERENCES = TableSpec(
    "A group's weight is the sum of its preferences, each times that habitat's share of the cell. "
    "A group without a row has no preference.",
    keys=(GROUP, Column("habitat", "A name in `movement.habitat_types`.", kind="name")),
    columns=(Column("preference", "How well it suits the group. A habitat without a row has 0."),),
)

_POOR, _LEAST = 0.01, 1e-6
"""Of a group's best weight."""


def preferred(settings: MovementSettings, setup: Setup, groups: Sequence[str]) -> dict[int, Floats]:
    """The weight (cell,) of each layer that has preferences, with a mean of 1."""
    if settings.preferences is None:
        return {}
    table, known = setup.read_table(settings.preferences, PREFERENCES), list(dict.fromkeys(groups))
    shares = {
        fold(name): share_map(source, setup.domain, setup.notes)
        for name, source in settings.habitat_types.items()
    }
    weights: dict[str, Floats] = {}
    rows: dict[str, int] = {}
    for row, (at, habitat) in enumerate(zip(table.positions("group", known), table["habitat"], strict=True)):
        if fold(habitat) not in shares:
            cause = f"movement.habitat_types has no '{habitat}'"
            raise table.error(row, "habitat", cause, suggest(habitat, settings.habitat_types))
        weights[known[at]] = weights.get(known[at], 0) + table["preference"][row] * shares[fold(habitat)]
        rows[known[at]] = row
    for group, weight in weights.items():
        if not weight.any():
            cause = f"no habitat that {group} prefers lies in the region"
            raise table.error(rows[group], "preference", cause, "Give it one that does, or remove its rows")
        weight /= np.average(weight, weights=setup.domain.area)
    return {layer: weights[group] for layer, group in enumerate(groups) if group in weights}


class Slopes:
    """Raises poor habitat to a floor that falls with the distance from better cells."""

    def __init__(self, domain: Domain, gradient: float, best: Floats) -> None:
        """`best` (layer,) is the highest weight in normal conditions."""
        self._domain, self._gradient, self._best = domain, gradient, best[:, None]
        self._poor, self._floor = np.zeros((len(best), domain.size), bool), np.zeros((len(best), domain.size))

    def apply(self, weights: Floats) -> None:
        poor = weights < _POOR * self._best
        for layer in np.flatnonzero((poor != self._poor).any(axis=1)):
            share = np.maximum(_POOR * np.exp(-self._gradient * self._steps(poor[layer])), _LEAST)
            self._floor[layer] = share * self._best[layer]
        self._poor = poor
        np.copyto(weights, self._floor, where=poor)

    def _steps(self, poor: np.ndarray) -> Ints | int:
        """(cell,): the steps to the nearest cell that is not poor."""
        from scipy.ndimage import distance_transform_cdt

        if (grid := self._domain.grid) is None or poor.all():
            return 0
        far = np.ones(grid.shape, bool)
        far[grid.row, grid.column] = poor
        return distance_transform_cdt(far, "taxicab")[grid.row, grid.column]
