"""The areas among which a quota is shared."""

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import find
from gridsim.core.model import Setup
from gridsim.core.names import listed
from gridsim.scenario.rules import RuleSettings

_SLIVER = 0.005
"""A share of an area that is too small to speak of."""


class Shares:
    """`places` (area, cell) has each cell's share in each area. The last row is the water in none."""

    def __init__(self, key: str, settings: RuleSettings, setup: Setup) -> None:
        self._area = setup.domain.area
        names, inside = _overlay(key, settings, setup)
        covered = inside.sum(axis=0)
        self.places = np.vstack([inside / np.maximum(covered, 1e-300), covered == 0])
        self._fixed = None
        if isinstance(settings.shares, dict):
            self._fixed = np.full(len(names), np.nan)
            for name, share in settings.shares.items():
                at = find(name, names, "area of the region", f"{key}.shares")
                self._fixed[at] = np.nan_to_num(self._fixed[at]) + share
            if missing := [name for name, share in zip(names, self._fixed, strict=True) if np.isnan(share)]:
                cause = f"no share is given for {listed(missing)}"
                raise setup.error(f"{key}.shares", cause, "Write 0 for an area that gets none")

    def of(self, biomass: Floats) -> Floats:
        """Each place's share, where the group's density (cell,) is as given."""
        weights = self._fixed
        if weights is None:
            weights = np.einsum("ac,c->a", self.places[:-1], biomass * self._area)
        return np.append(weights / max(weights.sum(), 1e-300), 0)


def _overlay(key: str, settings: RuleSettings, setup: Setup) -> tuple[list[str], Floats]:
    """The names of the areas that touch the region, and each cell's share (area, cell) in them."""
    domain, key = setup.domain, f"{key}.areas"
    if settings.areas is None:
        return list(domain.zones), domain.share.toarray()
    from gridsim.geo.overlay import area_weights
    from gridsim.geo.polygons import read_areas

    polygons = read_areas(settings.areas, settings.field, settings.crs, setup.notes, settings.layer)
    weights = area_weights(domain, polygons)
    touched = np.flatnonzero(weights.share.sum(axis=1))
    if not len(touched):
        raise setup.error(key, "the areas lie outside the region", "Check their coordinate system")
    inside = weights.share[touched].toarray()
    if np.average(inside.sum(axis=0) + weights.outside - 1, weights=domain.area) > _SLIVER:
        raise setup.error(key, "the areas overlap, so a catch would count twice", "Give areas that do not")
    largest = inside.max(axis=0)
    if not domain.grid:
        if len(cut := np.flatnonzero(abs(largest - largest.round()) > _SLIVER)):
            cause = f"the areas cut through zone {domain.zones[cut[0]]}, and a box has no parts"
            raise setup.error(key, cause, "Run on a grid, or share the quota among the zones")
        touched, inside = touched[inside.round().any(axis=1)], inside.round()[inside.round().any(axis=1)]
    if (outside := np.average(~inside.any(axis=0), weights=domain.area)) > _SLIVER:
        setup.notes.add(f"{outside:.1%} of the region lies in none of {key}, and gets no quota.")
    return [weights.names[index] for index in touched], inside
