"""`gridsim.fit`"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.analysis.fit import folder as fitted_folder
from gridsim.analysis.fit.data import FitData
from gridsim.analysis.fit.forecasts import last_years, score_forecasts
from gridsim.analysis.fit.habitat import HabitatOptions, fit_habitats
from gridsim.analysis.fit.keys import Wanted, parse_parameters
from gridsim.analysis.fit.search import SearchOptions, fit_keys
from gridsim.analysis.members import Workers
from gridsim.analysis.skill.as_surveyed import Survey
from gridsim.analysis.skill.distribution import distribution
from gridsim.analysis.skill.files import write_skill
from gridsim.analysis.skill.fitted_years import mark_fitted
from gridsim.analysis.skill.matching import (
    Years,
    in_region,
    in_run,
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
from gridsim.geo.soundings import advise_soundings
from gridsim.io.export import write_csv
from gridsim.io.folder import staged
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.read import GroupNames, ObservedTable
from gridsim.results.areas import area_set
from gridsim.runs.runner import Progress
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
    forecasts: pd.DataFrame | None = field(default=None, repr=False)
    """As forecasts.csv: the scores one to three years ahead, beside persistence and the long-term mean."""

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
    yearly: bool = False,
    forecast_from: str | int | Sequence[int] | None = None,
    month: int | None = None,
    selectivity: Any = None,
    weight_at_age: Any = None,
) -> Fit:
    """Fit habitats to survey hauls, or chosen parameters to series or hauls, as `gridsim fit` does.

    Args:
        scenario: As for `run`, and likewise `resolution`, `boxes`, `start`, `years`, `forcing` and `set`.
            Unless `start` or `years` is given, the run is made to cover the observations.
        observed: As for `skill`, and likewise `group`, `columns`, `areas`, `field`, `month`,
            `selectivity` and `weight_at_age`. With any of the last three, the scenario stores months.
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
        yearly: Also fit a map for each year, which fades to the long-term map after the last survey.
        forecast_from: Years, such as "2009-2018". The habitats are also refitted up to each survey of these,
            and scored one to three years ahead.
    """
    notes = Notes()
    table = ObservedTable(observed, notes, columns)
    options = _options(parameter, covariate, yearly, starts, Workers(scheduler, workers))
    training = parse_years(train, "--train")
    forecasting = parse_years(forecast_from, "--forecast-from")
    if forecasting and not isinstance(options, HabitatOptions):
        raise InputError("forecasts are scored for habitats", "Give --forecast-from or --parameter, not both")
    changes = option_changes(resolution, boxes, start, years, forcing, set)
    survey = Survey(month, selectivity, weight_at_age, notes)
    changes = {"output.interval": "month", **changes} if survey.described else changes
    settings = Scenario.load(scenario, changes)
    with ExitStack() as stack:
        if out is not None:
            path, inputs = (
                Path(out).expanduser(),
                [table.source, areas, *survey.sources, *input_files(settings)],
            )
            staging = staged(path, fitted_folder.PARAMETERS, overwrite=overwrite, inputs=inputs)
            folder = stack.enter_context(staging)
        simulation = Simulation(_covering(settings, changes, table, notes))
        domain, period = simulation.domain, simulation.scenario.years
        everything = survey.applied(table.read(simulation.model.groups, group))
        observations = in_run(everything, (period[0], period[-1]), notes)
        shared_by = area_set(domain, areas, field)
        places: Any
        if isinstance(observations, Hauls):
            observations, places = in_region(observations, domain, notes)
            advise_soundings(observations.depth, domain.depth[places], settings.region, notes)
        elif isinstance(options, HabitatOptions):
            remedy = "Name what to estimate, such as --parameter fishing.multiplier. A habitat needs hauls"
            raise InputError("it holds series, and no parameter is named", remedy, table.source)
        else:
            places = shared_by
        training = _training_years(years_of(observations), training, table.source, notes)
        data = FitData(observations, places, training)

        forecasts = foreseen = None
        if isinstance(options, HabitatOptions):
            if forecasting:
                origins = last_years(data, forecasting)
                forecasts, foreseen = score_forecasts(simulation, data, options, origins, shared_by, progress)
            found = fit_habitats(simulation, data, options, notes, progress)
        else:
            found = fit_keys(simulation, data, options, notes, progress)

        progress("Scoring the fit", 0.92)
        match: Any = match_hauls if isinstance(observations, Hauls) else match_series
        matched = match(found.run, observations, places, training, notes)
        notes.update(found.run.notes)
        mark_fitted(matched, found.run.notes, notes)
        name, trained = table.source.name, span(years_of(data.known))
        title = f"{settings.title or settings.name}, fitted to {name}"
        origin = f"Fitted to {name} (SHA-256 {table.checksum}), {trained}"
        labels = {"title": title, "provenance": fitted_folder.provenance(settings, found, origin)}
        fitted = Scenario.load(simulation.scenario, found.changes | labels)
        by_year = distribution(matched, domain, shared_by) if isinstance(observations, Hauls) else None
        result = Fit(fitted, found.parameters, Skill.of(matched, notes, by_year), found.statistics, forecasts)
        if out is not None:
            progress("Writing the results", 0.95)
            fitted_folder.write_scenario(fitted, folder, path)
            tables = fitted_folder.write_estimates(found, folder)
            if forecasts is not None and foreseen is not None:
                write_csv(forecasts, folder / "forecasts.csv")
                write_csv(foreseen, folder / "forecast-distribution.csv")
                tables["Forecasts, each from a fit to the years before it"] = forecasts
            facts = [f"observed: {name}", f"training years: {trained}"]
            write_skill(
                folder, result.skill, domain, title, facts, maps=maps, tables=tables, more=found.pictures
            )
    return result


def _options(
    parameter: Wanted | None,
    covariate: Sequence[str] | None,
    yearly: bool,
    starts: int | None,
    workers: Workers,
) -> HabitatOptions | SearchOptions:
    """Their type says which estimator is wanted."""
    if starts is not None and not (isinstance(starts, int) and starts >= 1):
        raise InputError(f"{starts!r} is not a whole number above 0", "Give 1 or more", place="--starts")
    if not (wanted := parse_parameters(parameter)):
        return HabitatOptions([covariate] if isinstance(covariate, str) else covariate or None, yearly)
    if yearly:
        raise InputError("yearly maps are part of a habitat", "Give --yearly or --parameter, not both")
    if covariate:
        raise InputError("covariates are those of a habitat", "Give --covariate or --parameter, not both")
    return SearchOptions(wanted, starts, workers)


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
    return Scenario.load(scenario, {"time.start": first, "time.years": count})


def _training_years(year: Ints, training: Years | None, source: Source, notes: Notes) -> Years:
    training = training or (int(year.min()), int(year.max()))
    if not within(year, training).any():
        raise InputError(
            "it has no observation in these years", f"Choose some of {span(year)}", source, "--train"
        )
    if within(year, training).all():
        notes.add("No years are held out, so the scores flatter the fit. Hold some out with --train.")
    return training
