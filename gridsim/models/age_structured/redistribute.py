"""A share-out of fish among zones, on boxes or on a grid.

Only the net flow moves. A zone above its share loses the same fraction from each of its cells, and the
leavers settle in the other zones in proportion to a habitat weight. So the pattern within a zone, such as
the fish that build up in a closed area, outlasts the share-out. Every layer's total is conserved.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import vstack

from gridsim.core.arrays import Floats, ratio
from gridsim.core.domain import Domain

ROUNDS = 40
"""How often the flows are corrected for cells that lie in several zones."""


class Redistribution:
    """Shares out the layers (groups, or ages) of a stock over one domain."""

    def __init__(self, domain: Domain, habitat: Floats) -> None:
        """`habitat` (layer, cell) holds the positive weights by which arrivals settle within a zone."""
        self._domain, self._habitat = domain, habitat
        share = domain.share.tocsr()
        self._pairs = vstack(
            [share.multiply(share[[zone]].multiply(domain.area)) for zone in range(len(domain.zones))]
        ).tocsr()
        self._settling = self._mixing(habitat)

    def _mixing(self, density: Floats) -> Floats:
        """(layer, zone, zone): the first zone's total of density × each cell's share in the second."""
        zones = len(self._domain.zones)
        return (self._pairs @ density.T).T.reshape(len(density), zones, zones)

    def apply(self, shares: Floats, density: Floats, carried: Sequence[Floats] = ()) -> None:
        """Bring `density` (layer, cell) to `shares` (layer, zone), in place.

        Only the ratios within a layer's shares matter, and a layer without any stays put. `carried` are
        arrays that travel with the fish, such as their biomass.
        """
        leaving, arriving = self._flows(shares, self._mixing(density))
        area = self._domain.area
        settled = self._domain.on_cells(arriving) * self._habitat
        whole = settled @ area
        settled *= ratio(np.ones_like(whole), whole, 0.0)[:, None]
        lost = np.minimum(self._domain.on_cells(leaving * (whole > 0)[:, None]), 1)
        for values in (density, *carried):
            leavers = values * lost
            values -= leavers
            values += settled * (leavers @ area)[:, None]

    def _flows(self, shares: Floats, holding: Floats) -> tuple[Floats, Floats]:
        """(layer, zone): the fraction that leaves, and the density of arrivals for a habitat weight of 1."""
        held, room = holding.sum(axis=2), self._settling.sum(axis=2)
        whole = shares.sum(axis=1, keepdims=True)
        target = np.where(whole > 0, ratio(shares, whole, 0.0) * held.sum(axis=1, keepdims=True), held)
        net, error = np.zeros_like(held), target - held
        for _ in range(ROUNDS):
            net = np.maximum(net + error, -held)
            leaving, arriving = ratio(np.maximum(-net, 0), held, 0.0), ratio(np.maximum(net, 0), room, 0.0)
            lost = np.einsum("lab,lb->la", holding, leaving)
            gained = np.einsum("lab,lb->la", self._settling, arriving)
            gained *= ratio(lost.sum(axis=1), gained.sum(axis=1), 0.0)[:, None]
            error = target - (held - lost + gained)
            if (np.abs(error) <= 1e-12 * held.sum(axis=1, keepdims=True)).all():
                break
        return leaving, arriving
