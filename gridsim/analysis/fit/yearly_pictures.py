"""What a fitted map does not know, and how its years depart from it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gridsim.analysis.fit.group_habitat import GroupHabitat
from gridsim.analysis.skill.matching import surveyed
from gridsim.core.domain import Domain
from gridsim.io.export import caption, file_names
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.plot.scales import Scale

_PANELS = 12


def draw_years_and_errors(groups: list[GroupHabitat], domain: Domain) -> Iterator[tuple[str, Figure]]:
    assert domain.grid is not None
    basemap = Basemap(domain)
    for one, stem in zip(groups, file_names(one.group for one in groups), strict=True):
        name = caption(one.group)
        draw = partial(
            draw_maps, basemap, hatch=~surveyed(domain.grid, one.cell), hatch_label="Far from any haul"
        )
        if one.map.form.lattice:
            title, label = f"{name}: error of the long-term map", "Standard error of the logarithm"
            yield f"{stem}-standard-error", draw({"": np.sqrt(one.errors[1])}, title=title, label=label)
        if yearly := one.yearly:
            fished = np.unique(one.hauls.year)
            years = [
                *fished[np.unique(np.linspace(0, len(fished) - 1, _PANELS - 1).round().astype(int))],
                yearly.years[-1],
            ]
            panels = {str(year): np.exp(yearly.logarithm[year - yearly.years[0]]) for year in years}
            page = draw(
                panels,
                title=f"{name}: some years against the long-term map",
                subtitle=f"{years[-1]} is a forecast",
                label="Factor on density (blue: more fish than usual)",
                scale=Scale("RdBu", 0.1, 10, log=True, below=True, above=True),
            )
            yield f"{stem}-yearly-maps", page
