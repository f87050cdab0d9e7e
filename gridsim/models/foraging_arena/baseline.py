"""How far space moves the region's biomasses from Ecopath's, and a calibration that holds them."""

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.core.model import State, StateVariable
from gridsim.core.names import listed
from gridsim.models.foraging_arena import layout
from gridsim.models.foraging_arena.balance import Balance

CALIBRATION = StateVariable(
    "calibration", "1", "factors on growth and on other mortality", ("calibrated_rate", "group"), mapped=False
)
RATES = ("growth", "mortality")

_NOTABLE = 0.2
_PACE = 0.5
"""The share of a month's error that is corrected."""
_MOST = 20
"""The largest factor, and the inverse of the smallest."""


class Calibration:
    """In each month of the spin-up, the region's biomasses are put back to Ecopath's, and the factors move
    toward those that would have kept them there. The run takes their mean over the spin-up's last year.

    A pool's growth is changed, and the surplus of detritus. A stanza needs both its production and its
    mortality to be Ecopath's, or its ages would drift.
    """

    def __init__(self, balance: Balance, area: Floats) -> None:
        self._balance, self._area, self._tonnes = balance, area, balance.biomass * area.sum()
        self._last_year = np.ones((12, len(RATES), len(self._tonnes)))

    def initial_state(self) -> State:
        return {CALIBRATION.name: np.ones_like(self._last_year[0])}

    def update(self, factors: Floats, biomass: Floats, totals: Floats, month: int, last: bool) -> None:
        """Follow a step of the kernel that began at Ecopath's tonnes. `last` marks the spin-up's end."""
        web, tonnes = self._balance.web, self._tonnes
        grown, died = (totals[term] + 1e-300 for term in (layout.GROWTH, layout.DIED))
        gained = biomass @ self._area - tonnes
        usual = self._balance.production / self._balance.biomass * totals[layout.HELD]
        # A fast group has come to rest within the month, so its change is a share of its biomass.
        too_much = np.where(web.in_stanza, (grown - usual) / grown, gained / np.minimum(grown, tonnes))
        too_few = np.where(web.in_stanza, (gained - grown + usual) / died, gained / np.minimum(died, tonnes))
        errors = np.array([-too_much * web.living, too_few * (web.in_stanza | ~web.living)])
        factors[:] = np.clip(factors * np.exp(_PACE * errors.clip(-1, 1)), 1 / _MOST, _MOST)
        self._last_year[month] = factors
        if last:
            factors[:] = self._last_year.mean(axis=0)

    def restore(self, biomass: Floats) -> None:
        biomass *= (self._tonnes / (biomass @ self._area + 1e-300))[:, None]


def report_factors(groups: tuple[str, ...], factors: Floats, notes: Notes) -> None:
    growth = factors[0]
    notes.add(
        f"To hold Ecopath's biomasses, growth was multiplied by between {growth.min():.3g} "
        f"({groups[growth.argmin()]}) and {growth.max():.3g} ({groups[growth.argmax()]})."
    )
    if stuck := np.flatnonzero((np.abs(np.log(factors)) > 0.99 * np.log(_MOST)).any(axis=0)).tolist():
        notes.warn(
            f"The calibration reached its limit, a factor of {_MOST}, for "
            f"{listed(groups[at] for at in stuck)}. These may still drift. Check that their habitat overlaps "
            "their food's."
        )


def warn_of_gap(groups: tuple[str, ...], ratios: Floats, notes: Notes) -> None:
    """`ratios` are the region's biomasses after the spin-up, over Ecopath's."""
    order = np.argsort(-np.abs(np.log(ratios + 1e-300)))
    if far := [f"{groups[at]} ({ratios[at]:.2g} times)" for at in order if abs(ratios[at] - 1) > _NOTABLE]:
        notes.warn(
            f"After the spin-up, {len(far)} of {len(groups)} groups are over {_NOTABLE:.0%} from Ecopath's "
            f"biomass: {listed(far)}. To keep Ecopath's, set model.hold_biomass = true."
        )
