"""The pictures that set an ensemble's options side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridsim.analysis.ensemble.pictures import Bands, draw_bands, name_of, units_of
from gridsim.analysis.ensemble.risk import advised_groups, stock_variable
from gridsim.analysis.ensemble.statistics import Statistics
from gridsim.core.names import counted
from gridsim.core.vocabulary import CATCH, Output
from gridsim.io.export import file_names
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.results.areas import ALL
from gridsim.results.ensemble import DISPUTED, disputed, median

_MOST_PANELS = 24
_MOST_MAPPED = 3


def option_pictures(found: Statistics, bands: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """The stock and the catch of the groups in the risk table, by the name of their file."""
    plan, groups = found.plan, advised_groups(found)
    basemap, about = Basemap(plan.sample.domain), f"{counted(plan.design.shape[0], 'draw')} · {plan.title}"
    outputs = [found.by_group[found.variables.index(name)] for name in (stock_variable(found), CATCH.name)]
    for output in outputs:
        rows = bands[(bands["area"] == ALL) & (bands["variable"] == output.name)]
        panels: dict[tuple[str, str], Bands] = {}
        for group in groups:
            for (pathway, option), own in rows[rows["group"] == group].groupby(
                ["pathway", "option"], sort=False
            ):
                panels.setdefault((group, pathway if len(plan.design.pathways) > 1 else ""), {})[option] = own
        yield f"{output.name}-bands", draw_bands(dict(list(panels.items())[:_MOST_PANELS]), output, about)
    for group, stem in zip(groups[:_MOST_MAPPED], file_names(groups), strict=False):
        for output in outputs:
            page = _draw_changes(found, basemap, output, group, about) if output.mapped else None
            if page:
                yield f"{output.name}-change-{stem}", page


def _draw_changes(
    found: Statistics, basemap: Basemap, output: Output, group: str, about: str
) -> Figure | None:
    plan, panels, hatch = found.plan, {}, []
    for alternative in [one for one in sorted(found.numbers) if one[1]][:_MOST_PANELS]:
        changes = found.changes(output, plan.sample.model.groups.index(group), alternative)
        if len(changes):
            panels[found.name_of(alternative)] = median(changes)
            hatch.append(disputed(changes))
    if not panels:
        return None
    options = len(plan.design.options) - 1
    return draw_maps(
        basemap,
        panels,
        title=f"Change in {name_of(output).lower()} from {plan.design.options[0]}: {group}",
        subtitle=f"{plan.period} · median of {about}",
        label="Median change",
        units=units_of(output),
        change=True,
        columns=options if options > 1 else None,
        hatch=np.array(hatch) if plan.design.shape[0] > 1 else None,
        hatch_label=DISPUTED,
    )
