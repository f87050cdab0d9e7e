"""Fit the habitats of several groups to hauls, and correct them against the run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gridsim.analysis.fit.curves import DEPTH
from gridsim.analysis.fit.data import FitData, Fitted
from gridsim.analysis.fit.estimates import joined
from gridsim.analysis.fit.group_habitat import MAP, GroupHabitat
from gridsim.analysis.fit.movement_table import MovementTable
from gridsim.analysis.skill.matching import RunInMemory, sampled_output
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.vocabulary import BIOMASS
from gridsim.engine.simulation import Simulation
from gridsim.io.observations.hauls import Hauls
from gridsim.runs.runner import Progress

_MOST_ROUNDS = 5
_LEAST_GAIN = 0.003
"""In D², for which another round of runs is worth while."""


@dataclass(frozen=True)
class HabitatOptions:
    covariates: Sequence[str] | None = None
    yearly: bool = False


def fit_habitats(
    simulation: Simulation, data: FitData, options: HabitatOptions, notes: Notes, progress: Progress
) -> Fitted:
    (hauls, cell), covariates = data.training_hauls(), options.covariates
    _check(simulation, hauls, covariates)
    if options.yearly and covariates and MAP not in covariates:
        raise InputError("yearly maps go with a fitted map", f"Add --covariate {MAP}", place="--yearly")
    sampled = {sampled_output([one.name for one in simulation.outputs], hauls.gear)}
    table = MovementTable(simulation.scenario)
    groups = [GroupHabitat(simulation, table, group, hauls, cell, notes) for group in hauls.density]
    for one in groups if options.yearly else ():
        one.check_surveys()
    held = None
    if simulation.model.home() is not None:
        opening = RunInMemory(simulation, simulation.scenario.years[0])
        held = dict(zip(simulation.model.groups, opening.read(BIOMASS.name, 0).astype(float), strict=True))
    for index, one in enumerate(groups):
        progress(f"Fitting the habitat of {one.group}", 0.1 + 0.4 * index / len(groups))
        one.fit_curves(covariates, held[one.group] if held else None)

    def all_changes(*, final: bool = False) -> dict[str, Any]:
        changed, changes = MovementTable(simulation.scenario), dict[str, Any]()
        for one in groups:
            changes |= one.changes(changed, final=final)
        return changes | {"movement.table": changed.as_frame()}

    def run(changes: dict[str, Any]) -> RunInMemory:
        return RunInMemory(simulation.with_changes(changes), data.last_year, sampled, review=True)

    progress("Running the fitted scenario", 0.5)
    result = run(all_changes())
    best = found = [(one.explained_by(result), one.map) for one in groups]
    for count in range(_MOST_ROUNDS):
        progress("Fitting the maps to the run", 0.55 + 0.35 * count / _MOST_ROUNDS)
        for one in groups:
            one.refit_map(result, first=count == 0)
        if not any(one.map.form.lattice for one in groups):
            break
        result = run(all_changes())
        found = [(one.explained_by(result), one.map) for one in groups]
        gain = max(new[0] - old[0] for new, old in zip(found, best, strict=True))
        best = [old if old[0] > new[0] + _LEAST_GAIN else new for old, new in zip(best, found, strict=True)]
        if gain < _LEAST_GAIN:
            break
    if any(new is not kept for new, kept in zip(found, best, strict=True)):
        for one, (_, kept) in zip(groups, best, strict=True):
            one.map = kept
        result = run(all_changes())
    for one in groups if options.yearly else ():
        progress(f"Fitting the yearly maps of {one.group}", 0.9)
        one.fit_years(result)
    changes = all_changes(final=True)
    if options.yearly:
        result = run(changes)
    parameters = joined([one.parameters() for one in groups])
    terms = {f"Habitat of {one.group}": one.describe(result) for one in groups}
    return Fitted(changes, parameters, result, terms, pictures=_pictures(groups, result))


def _pictures(groups: list[GroupHabitat], run: RunInMemory) -> Iterator[tuple[str, Any]]:
    """Nothing is drawn, and Matplotlib is not imported, until these are asked for."""
    from gridsim.analysis.fit.pictures import draw_habitats
    from gridsim.analysis.fit.yearly_pictures import draw_years_and_errors

    yield from draw_habitats(groups, run.domain)
    yield from draw_years_and_errors(groups, run.domain)


def _check(simulation: Simulation, hauls: Hauls, covariates: Sequence[str] | None) -> None:
    scenario = simulation.scenario
    if simulation.domain.grid is None:
        raise InputError("a habitat is fitted on a grid, and not on boxes", "Give a --resolution")
    if not scenario.movement.enabled:
        raise scenario.error(
            "movement.enabled", "fish that do not move have no habitat to fit", "Set it to true"
        )
    for group in hauls.density.keys() - set(simulation.model.layers):
        raise InputError(
            f"{group} does not move in this model, so it has no habitat", "Leave it out", place="--group"
        )
    for name in set(covariates or ()) - set(known := [DEPTH, MAP, *simulation.forcing]):
        raise InputError(f"there is no covariate '{name}'", suggest(name, known), place="--covariate")
