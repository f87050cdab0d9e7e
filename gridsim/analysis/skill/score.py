"""`gridsim.skill`"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.analysis.skill.as_surveyed import Survey
from gridsim.analysis.skill.distribution import distribution
from gridsim.analysis.skill.fitted_years import mark_fitted
from gridsim.analysis.skill.matching import in_region, in_run, in_years, parse_years, span, years_of
from gridsim.analysis.skill.scores import Skill, match_hauls, match_series
from gridsim.core.errors import InputError, Notes
from gridsim.io.folder import staged
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.read import GroupNames, ObservedTable
from gridsim.results.areas import area_set
from gridsim.runs.result import Result, stored


def skill(
    run: Result | str | Path,
    observed: str | Path | pd.DataFrame,
    out: str | Path | None = None,
    *,
    group: GroupNames | None = None,
    period: str | int | Sequence[int] | None = None,
    areas: Any = None,
    field: str | None = None,
    maps: bool = True,
    overwrite: bool = False,
    columns: Mapping[str, str] | None = None,
    month: int | None = None,
    selectivity: Any = None,
    weight_at_age: Any = None,
) -> Skill:
    """Score a run against survey hauls or time series, as `gridsim skill` does.

    Args:
        run: A result, or a run folder.
        observed: A table of hauls (with latitude and longitude) or of series, as a file or a DataFrame.
        out: A folder for skill.csv, matched.csv, the pictures and the report. Without it nothing is written.
        group: The column or species of each group, such as `{"pollock": "pollock_kg_km2"}`. A list of them
            is added up in hauls, and is several series otherwise. Default: those named like a group.
        period: The years to score, such as "2000-2009". Default: all that the run covers.
        areas: For shares, and series by area: a bundled set of areas, or polygons. Default: the run's zones.
        field: The column of those polygons that names the areas.
        maps: Whether to draw the pictures.
        overwrite: Replace an earlier score in `out`.
        columns: The heading of any role that is in doubt, such as `{"effort": "swept_km2"}`.
        month: The survey's month, for hauls and indices of biomass that give none.
        selectivity: The survey's, as a table by age and perhaps year, or "FILE:COLUMN".
        weight_at_age: Likewise, in kg. Default: the column `weight` of that table.
    """
    result, data = stored(run), ObservedTable(observed, notes := Notes(), columns)
    source = data.source
    years = parse_years(period, "--period")
    survey = Survey(month, selectivity, weight_at_age, notes)
    everything = survey.applied(data.read(result.labels("group"), group))
    if not len(observations := in_years(everything, years)):
        cause = "it has no observation in this period"
        remedy = f"Choose years within {span(years_of(everything))}" if len(everything) else "Check the table"
        raise InputError(cause, remedy, source, "--period")
    observations = in_run(observations, (result.years[0], result.years[-1]), notes)
    shared_by = area_set(result.domain, areas, field)
    if isinstance(observations, Hauls):
        matched = match_hauls(result, *in_region(observations, result.domain, notes), None, notes)
    else:
        matched = match_series(result, observations, shared_by, None, notes)
    if any(data.checksum in row["source"] for row in result.fact("provenance")):
        notes.add(f"The scenario was fitted to {source.name}, in the years that its provenance gives.")
    mark_fitted(matched, result.notes, notes, result.fact("provenance"), data.checksum)
    by_year = distribution(matched, result.domain, shared_by) if isinstance(observations, Hauls) else None
    score = Skill.of(matched, notes, by_year)
    if out is not None:
        from gridsim.analysis.skill.files import write_skill

        inputs = [result.file, source, areas, *survey.sources]
        with staged(Path(out).expanduser(), "skill.csv", overwrite=overwrite, inputs=inputs) as folder:
            facts = [f"run: {result.name}", f"observed: {source.name}"]
            write_skill(folder, score, result.domain, f"Skill of {result.title}", facts, maps=maps)
    return score
