"""Where a stock lay in each survey and in the run: its centre of gravity, and its shares by area."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pyproj import Proj

from gridsim.analysis.skill.matching import surveyed
from gridsim.core.arrays import ratio
from gridsim.core.domain import Domain
from gridsim.results.areas import AreaSet

LONGITUDE, LATITUDE, SHARE = "longitude (°E)", "latitude (°N)", "share (%)"


def distribution(matched: pd.DataFrame, domain: Domain, areas: AreaSet) -> pd.DataFrame:
    """A row for each group, year and quantity. Both densities are taken at the hauls.

    The centre is the weighted mean position in the run's projection, as in a run's own tables. An area's
    amount is the mean of its hauls times its surveyed water, so it does not matter how closely they lie.
    """
    plane, rows = Proj(domain.crs), []
    for (group, part, year), hauls in matched.groupby(["group", "part", "year"], sort=False):
        cell, density = hauls["cell"].to_numpy(), hauls[["observed", "predicted"]].to_numpy()
        places = np.array(plane(hauls["longitude"], hauls["latitude"]))
        x, y = ratio(places @ density, density.sum(axis=0))
        centre = plane(x, y, inverse=True)
        inside = areas.weights[:-1][:, cell].toarray() / domain.area[cell]
        water = areas.weights[:-1] @ (surveyed(domain.grid, cell) if domain.grid else np.ones(domain.size))
        amounts = ratio(inside @ density, inside.sum(axis=1, keepdims=True)) * water[:, None]
        shares = 100 * ratio(amounts, np.nansum(amounts, axis=0))
        labels = [(LONGITUDE, areas.names[-1]), (LATITUDE, areas.names[-1])]
        labels += [(SHARE, name) for name in areas.names[:-1]]
        rows += [(group, part, year, *one, *two) for one, two in zip(labels, [*centre, *shares], strict=True)]
    table = pd.DataFrame(rows, columns=["group", "part", "year", "quantity", "area", "observed", "predicted"])
    return table.dropna(subset="observed").sort_values(["group", "year"], kind="stable", ignore_index=True)
