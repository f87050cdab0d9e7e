"""The files of a score: its tables, its pictures and a page that shows them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gridsim.analysis.skill.scores import Skill, with_headings
from gridsim.core.domain import Domain
from gridsim.io.export import file_names, write_csv
from gridsim.report.template import write_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_skill(
    folder: Path,
    score: Skill,
    domain: Domain,
    title: str,
    facts: Sequence[str],
    *,
    maps: bool,
    tables: Mapping[str, pd.DataFrame] | None = None,
    more: Iterator[tuple[str, Figure]] | None = None,
) -> None:
    """`tables` and `more` pictures are shown before the score's own."""
    write_csv(score.table, folder / "skill.csv")
    write_csv(score.matched, folder / "matched.csv")
    if score.distribution is not None:
        write_csv(score.distribution, folder / "distribution.csv")
    pictures = []
    if maps:
        from gridsim.plot.figures import save_figure

        for name, page in chain(more or (), _pictures(score.matched, domain)):
            pictures.append(folder / "maps" / f"{name}.png")
            save_figure(page, pictures[-1], dpi=130)
    tables = {**(tables or {}), "Skill": with_headings(score.overview())}
    report, template = folder / "report.html", Path(__file__).with_name("skill.html")
    write_page(report, template, pictures, title=title, facts=facts, score=score, tables=tables)


def _pictures(matched: pd.DataFrame, domain: Domain) -> Iterator[tuple[str, Figure]]:
    from gridsim.analysis.skill.pictures import draw_hauls, draw_series
    from gridsim.plot.basemap import Basemap

    if "cell" not in matched:
        for number, page in enumerate(draw_series(matched), 1):
            yield "series" if number == 1 else f"series-{number}", page
        return
    basemap, groups = Basemap(domain), matched["group"].unique()
    for group, stem in zip(groups, file_names(groups), strict=True):
        for name, page in draw_hauls(basemap, matched[matched["group"] == group]):
            yield f"{stem}-{name}", page
