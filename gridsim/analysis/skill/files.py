"""The files of a score: its tables, its pictures and a page that shows them."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from gridsim import report
from gridsim.analysis.skill.scores import with_headings
from gridsim.core.domain import Domain
from gridsim.io.export import figure_text, file_names, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gridsim.analysis.skill.score import Skill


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
    pictures = {}
    if maps:
        from gridsim.plot.figures import save_figure

        for source in (more or (), _pictures(score.matched, domain)):
            for name, page in source:
                save_figure(page, path := folder / "maps" / f"{name}.png", dpi=130)
                pictures[name.replace("-", " ")] = base64.b64encode(path.read_bytes()).decode()
    parts = jinja2.FileSystemLoader([Path(__file__).parent, Path(report.__file__).with_name("assets")])
    pages = jinja2.Environment(
        loader=parts, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    pages.filters["cell"] = lambda value: figure_text(value) if isinstance(value, float) else value
    text = pages.get_template("skill.html").render(
        title=title,
        facts=facts,
        score=score,
        tables={**(tables or {}), "Skill": with_headings(score.overview())},
        pictures=pictures,
        hauls="cell" in score.matched,
    )
    (folder / "report.html").write_text(text, encoding="utf-8")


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
