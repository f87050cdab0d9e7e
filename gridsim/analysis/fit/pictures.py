"""What a fitted habitat is made of: its curves and its smooth map."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gridsim.analysis.fit.curves import DEPTH
from gridsim.analysis.fit.group_habitat import GroupHabitat
from gridsim.analysis.skill.matching import surveyed
from gridsim.core.domain import Domain
from gridsim.io.export import caption, file_names, pretty_units
from gridsim.plot.basemap import Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.plot.figures import COLOURS, INK, MUTED, draw_heading, figure, number
from gridsim.plot.scales import Scale

_CLASSES = 15


def draw_habitats(groups: list[GroupHabitat], domain: Domain) -> Iterator[tuple[str, Figure]]:
    for one, stem in zip(groups, file_names(one.group for one in groups), strict=True):
        if any(curve.parameters for curve in one.solution.form.curves):
            yield f"{stem}-curves", _draw_curves(one)
        if (lattice := one.map.form.lattice) and domain.grid:
            factor = np.exp(lattice.at_cells(np.arange(domain.size)) @ one.map.field)
            page = draw_maps(
                Basemap(domain),
                {"": np.where(surveyed(domain.grid, one.cell), factor, np.nan)},
                title=f"{caption(one.group)}: what the curves leave unexplained",
                subtitle="Grey water is far from any haul. The factor fades to 1 there.",
                label="Factor on suitability",
                scale=Scale("RdBu", 0.1, 10, log=True, below=True, above=True),
            )
            yield f"{stem}-smooth-map", page


def _draw_curves(habitat: GroupHabitat) -> Figure:
    """Each curve, over the hauls' densities once the other terms are divided out."""
    solution, density = habitat.solution, habitat.sample.density
    curves = [curve for curve in solution.form.curves if curve.parameters]
    expected = habitat.regression.expected(solution)
    with figure(max(5.5, 3.6 * len(curves)), 3.6) as page:
        for axes, curve in zip(page.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
            values, by_depth = curve.named(solution.of(curve)), curve.covariate == DEPTH
            met = np.maximum(curve.met, 1) if by_depth else curve.met
            across = (np.geomspace if by_depth else np.linspace)(met.min(), met.max(), 200)
            axes.plot(across, curve.factor(across, **values), color=COLOURS[0], label="fitted")
            others = expected / np.exp(curve.log_factor(solution.of(curve)))
            classes = np.array_split(np.argsort(met), _CLASSES)
            points = [(np.median(met[one]), density[one].sum() / others[one].sum()) for one in classes]
            axes.plot(*np.transpose(points), "o", ms=3.5, color=INK, label="hauls, in classes of equal size")
            if by_depth:
                axes.set_xscale("log")
                axes.xaxis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if met.max() < 200 * met.min() else (1,))
                )
                axes.xaxis.set_major_formatter(FuncFormatter(number))
                axes.xaxis.set_minor_formatter(NullFormatter())
            units = pretty_units(habitat.units(curve))
            axes.set(
                xlabel=caption(curve.covariate.replace("_", " ")) + f" ({units})" * bool(units),
                ylim=(0, None),
            )
            axes.grid(axis="y")
        page.axes[0].set_ylabel("Suitability")
        page.legend(handles=list(page.axes[0].lines), loc="outside lower left", ncols=2, labelcolor=MUTED)
        draw_heading(
            page,
            f"{caption(habitat.group)}: fitted preferences",
            "The other terms are divided out of the hauls",
        )
    return page
