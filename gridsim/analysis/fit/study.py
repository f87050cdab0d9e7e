"""`gridsim.fit`"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.analysis.fit import folder as fitted_folder
from gridsim.analysis.fit.habitat import FittedHabitats, fit_habitats
from gridsim.analysis.fit.keys import Wanted, parameter_set, parse_parameters
from gridsim.analysis.fit.limits import report_kept_limits
from gridsim.analysis.fit.search import Progress, search
from gridsim.analysis.fit.targets import HaulTarget, SeriesTarget, Target
from gridsim.analysis.skill.files import write_skill
from gridsim.analysis.skill.matching import (
    RunInMemory,
    Years,
    in_region,
    in_run,
    in_years,
    parse_years,
    span,
    within,
    years_of,
)
from gridsim.analysis.skill.score import Skill
from gridsim.analysis.skill.scores import match_hauls, match_series
from gridsim.core.arrays import Ints
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.engine.simulation import Simulation
from gridsim.io.export import write_csv
from gridsim.io.folder import staged
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.read import GroupNames, ObservedTable
from gridsim.results.areas import area_set
from gridsim.scenario.load import load_scenario
from gridsim.scenario.options import option_changes
from gridsim.scenario.provenance import input_files
from gridsim.scenario.settings import Scenario, ScenarioLike


@dataclass(frozen=True)
class Fit:
    """A scenario fitted to observations."""

    scenario: Scenario = field(repr=False)
    """The fitted scenario, which `run` and `Simulation` take."""
    parameters: pd.DataFrame = field(repr=False)
    """As parameters.csv: each estimate with its 95% interval, start, bounds and any doubt about it."""
    skill: Skill
    """The score of the fitted run, for the training and the held-out years apart."""
    statistics: dict[str, float]
    """For a search: observations, parameters, runs, sum_of_squares_before, sum_of_squares and aicc."""

    @property
    def notes(self) -> list[str]:
        return self.skill.notes

    @property
    def warnings(self) -> list[str]:
        """The notes that put the fit in doubt."""
        return self.skill.warnings


def fit(
    scenario: ScenarioLike,
    observed: str | Path | pd.DataFrame,
    out: str | Path | None = None,
    *,
    group: GroupNames | None = None,
    parameter: Wanted | None = None,
    train: str | int | Sequence[int] | None = None,
    covariate: Sequence[str] | None = None,
    starts: int | None = None,
    resolution: float | None = None,
    boxes: bool = False,
    start: int | None = None,
    years: int | None = None,
    forcing: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    areas: Any = None,
    field: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    maps: bool = True,
    overwrite: bool = False,
    progress: Progress = lambda stage, done: None,
    columns: Mapping[str, str] | None = None,
) -> Fit:
    """Fit habitats to survey hauls, or chosen parameters to series or hauls, as `gridsim fit` does.

    Args:
        scenario: As for `run`, and likewise `resolution`, `boxes`, `start`, `years`, `forcing` and `set`.
            Unless `start` or `years` is given, the run is made to cover the observations.
        observed: As for `skill`, and likewise `group`, `columns`, `areas` and `field`.
        out: A folder for the fitted scenario, its estimates and its score. Without it nothing is written.
        parameter: Keys or table cells to estimate, with bounds if wanted: `{"model.capacity": (1, 20)}` or
            `["model.capacity=1:20"]`. Without any, the habitats are fitted to hauls.
        train: The years to fit, such as "1982-2005". The others are held out, and scored apart.
        covariate: What a habitat may depend on: "depth", "map" and names of forcings. Default: depth, the
            map, the temperature that the group feels, and each forcing that is read from a file.
        starts: How many searches to make for `parameter`. Default: 4, or 2 for more than 8 parameters.
        scheduler: The address of a Dask scheduler for the search's runs.
        workers: Local processes for them. Default: one for each core, if the search is long.
        maps: Whether to draw the pictures.
        overwrite: Replace an earlier fit in `out`.
        progress: Called with the stage and the share of the work that is done.
    """
    data = ObservedTable(observed, notes := Notes(), columns)
    source = data.source
    wanted, training = parse_parameters(parameter), parse_years(train, "--train")
    covariates = [covariate] if isinstance(covariate, str) else covariate or None
    _check_options(bool(wanted), covariates, starts, scheduler, workers)
    changes = option_changes(resolution, boxes, start, years, forcing, set)
    settings = load_scenario(scenario, changes)
    with ExitStack() as stack:
        if out is not None:
            path, inputs = Path(out).expanduser(), [source, areas, *input_files(settings)]
            staging = staged(path, fitted_folder.PARAMETERS, overwrite=overwrite, inputs=inputs)
            folder = stack.enter_context(staging)
        simulation = Simulation(_covering(settings, changes, data, notes))
        everything = data.read(simulation.model.groups, group)
        if not (wanted or isinstance(everything, Hauls)):
            remedy = "Name what to estimate, such as --parameter fishing.multiplier. A habitat needs hauls"
            raise InputError("it holds series, and no parameter is named", remedy, source)
        domain, period = simulation.domain, simulation.scenario.years
        observations = in_run(everything, (period[0], period[-1]), notes)
        if isinstance(observations, Hauls):
            observations, cell = in_region(observations, domain, notes)
        year = years_of(observations)
        training = _training_years(year, training, source, notes)
        known, last = in_years(observations, training), int(year.max())
        origin = f"Fitted to {source.name} (SHA-256 {data.checksum}), {span(years_of(known))}"

        target: Target
        if isinstance(known, Hauls):
            target = HaulTarget(known, known_cell := cell[within(year, training)])
        else:
            target = SeriesTarget(known, simulation, zones := area_set(domain, areas, field))
        marks, statistics, pictures = dict[str, str](), dict[str, float](), None
        if isinstance(known, Hauls) and not wanted:
            habitats = fit_habitats(simulation, known, known_cell, covariates, last, notes, progress)
            changes, table, run = habitats.changes, habitats.parameters, habitats.run
            marks = {name: f"{origin}, by {terms}" for name, terms in habitats.marks.items()}
            pictures = _habitat_pictures(habitats)
        else:
            found = search(
                simulation, parameter_set(simulation, wanted), target, notes, progress,
                starts=starts, scheduler=scheduler, workers=workers,
            )  # fmt: skip
            changes, table, statistics = found.changes, found.parameters, found.statistics
            read = (
                target if isinstance(observations, Hauls) else SeriesTarget(observations, simulation, zones)
            )
            run = RunInMemory(fitted := simulation.with_changes(changes), last, read.outputs, review=True)
            if isinstance(known, Hauls):
                report_kept_limits(fitted, known, known_cell, notes)
        marks |= {
            row.parameter: f"{origin}: {row.estimate:.4g} ({row.low:.4g} to {row.high:.4g})"
            + f", {row.status}" * bool(row.status)
            for row in table.itertuples()
        }
        title = f"{settings.title or settings.name}, fitted to {source.name}"
        changes |= {"title": title, "provenance": fitted_folder.provenance(settings, marks)}

        progress("Scoring the fit", 0.92)
        if isinstance(observations, Hauls):
            matched = match_hauls(run, observations, cell, training, notes)
        else:
            matched = match_series(run, observations, zones, training, notes)
        notes.update(run.notes)
        result = Fit(load_scenario(simulation.scenario, changes), table, Skill.of(matched, notes), statistics)
        if out is not None:
            progress("Writing the results", 0.95)
            fitted_folder.write_scenario(result.scenario, folder, path)
            write_csv(table, folder / fitted_folder.PARAMETERS)
            tables = {"Estimates": table} if len(table) else {}
            if statistics:
                tables["Goodness of fit"] = pd.DataFrame([statistics])
                write_csv(tables["Goodness of fit"], folder / "statistics.csv")
            facts = [f"observed: {source.name}", f"training years: {span(years_of(known))}"]
            write_skill(folder, result.skill, domain, title, facts, maps=maps, tables=tables, more=pictures)
    return result


def _check_options(
    searches: bool,
    covariates: Sequence[str] | None,
    starts: int | None,
    scheduler: str | None,
    workers: int | None,
) -> None:
    for flag, value in {"--starts": starts, "--workers": workers}.items():
        if value is not None and not (isinstance(value, int) and value >= 1):
            raise InputError(f"{value!r} is not a whole number above 0", "Give 1 or more", place=flag)
    if scheduler is not None and workers is not None:
        raise InputError("a cluster has its own workers", "Give --scheduler or --workers, not both")
    if searches and covariates:
        raise InputError("covariates are those of a habitat", "Give --covariate or --parameter, not both")


def _covering(
    scenario: Scenario, options: Mapping[str, Any], observed: ObservedTable, notes: Notes
) -> Scenario:
    """The scenario with the years of the observations, unless it has them or the user has chosen others."""
    year, own = observed.years, scenario.years
    if not len(year) or (year.min() >= own[0] and year.max() <= own[-1]) or "time.years" in options:
        return scenario
    # A stock's course depends on its start, which is kept if the series begins within the run.
    kept = "time.start" in options or (not observed.has_positions and year.min() in own)
    first = own[0] if kept else int(year.min())
    if (count := int(year.max()) - first + 1) < 1 or (kept and count <= len(own)):
        return scenario
    notes.add(f"The run is set to {span([first, year.max()])}, to cover the observations.")
    return load_scenario(scenario, {"time.start": first, "time.years": count})


def _training_years(year: Ints, training: Years | None, source: Source, notes: Notes) -> Years:
    training = training or (int(year.min()), int(year.max()))
    if not within(year, training).any():
        raise InputError(
            "it has no observation in these years", f"Choose some of {span(year)}", source, "--train"
        )
    if within(year, training).all():
        notes.add("No years are held out, so the scores flatter the fit. Hold some out with --train.")
    return training


def _habitat_pictures(habitats: FittedHabitats) -> Iterator[tuple[str, Any]]:
    """Nothing is drawn, and Matplotlib is not imported, until these are asked for."""
    from gridsim.analysis.fit.pictures import draw_habitats

    yield from draw_habitats(habitats)
