"""Whether a template's temperature limits suit the new region."""

from collections.abc import Sequence

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.model import TEMPERATURES
from gridsim.core.names import listed
from gridsim.forcing.load import load_forcing
from gridsim.geo.build import build_domain
from gridsim.io.tables import read_table
from gridsim.movement.habitat import MOVEMENT
from gridsim.scenario.forcing import ForcingSettings
from gridsim.scenario.region import RegionSettings
from gridsim.scenario.settings import Scenario

_MUCH = 0.2
"""Of the region, as a mean over the months."""
_ENOUGH_CELLS = 2000


def warn_of_limits(
    template: Scenario, forcings: Sequence[str], region: RegionSettings, boxes: Domain, notes: Notes
) -> None:
    """Name the groups for which much of the region is too warm or too cold in a normal year."""
    names = [name for name in TEMPERATURES if name in forcings]
    if not (names and template.movement.table):
        return
    table = read_table(template.movement.table, MOVEMENT)
    low, high = table["min_temperature"], table["max_temperature"]
    if not np.isfinite([low, high]).any():
        return
    side = max(region.resolution, float(np.sqrt(boxes.area.sum() / _ENOUGH_CELLS)))
    try:
        domain = build_domain(region.model_copy(update={"resolution": side}), Notes())
        normals = _monthly_normals(names, domain)
    except InputError:  # such as a lake, which no climatology covers; `check` says what it needs
        return
    shares: dict[str, float] = {}
    for group, level, coldest, warmest in zip(table["group"], table["lives_at"], low, high, strict=True):
        felt = normals[-1 if level == "bottom" else 0]
        share = np.average(((felt < coldest) | (felt > warmest)).mean(axis=0), weights=domain.area)
        shares[group] = max(shares.get(group, 0), float(share))
    if much := [f"{group} ({share:.0%})" for group, share in shares.items() if share >= _MUCH]:
        notes.warn(
            f"In a normal year, much of this region lies outside the temperature limits that {template.name} "
            f"gives {listed(much)}. Fish avoid such water. In the movement table, put in your own "
            "min_temperature and max_temperature, or leave them empty."
        )


def _monthly_normals(names: Sequence[str], domain: Domain) -> list[Floats]:
    """Each bundled climatology as (month, cell)."""
    fields = load_forcing(dict.fromkeys(names, ForcingSettings()), domain, range(2000, 2001), {}, Notes())
    months = [(2000 + month / 12, 2000 + (month + 1) / 12) for month in range(12)]
    return [np.array([fields[name].normal(*month).copy() for month in months]) for name in names]
