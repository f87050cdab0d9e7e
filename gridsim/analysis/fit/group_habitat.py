"""The habitat of one group: its curves from a regression, and the map that the run needs beside them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridsim.analysis.fit import curves
from gridsim.analysis.fit.curves import DEPTH, LIMITS, Curve
from gridsim.analysis.fit.estimates import Estimates, estimates
from gridsim.analysis.fit.held_zones import HeldZones
from gridsim.analysis.fit.limits import LEAST_HAULS, GivenLimits, felt_temperature, forcing_at_hauls
from gridsim.analysis.fit.movement_table import MovementTable
from gridsim.analysis.fit.regression import Form, Regression, Sample, Solution
from gridsim.analysis.fit.selection import best_map, choose, lattices, map_can_replace, tried
from gridsim.analysis.fit.smooth_map import map_dataset, raster_places
from gridsim.analysis.fit.stored_map import YearlyFit, completed, fit_years
from gridsim.analysis.skill.matching import (
    RunInMemory,
    density_maps,
    informative,
    predict_hauls,
    survey_reach,
    surveyed,
)
from gridsim.analysis.skill.measures import deviance, deviance_explained, relative, relative_prediction
from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Grid
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import fold
from gridsim.core.settings import RESET
from gridsim.engine.simulation import Simulation
from gridsim.io.export import file_names
from gridsim.io.observations.hauls import Hauls

MAP = "map"
LEAST_SURVEYS = 4
"""For yearly maps. With fewer, what lasts from year to year cannot be told from the long-term map."""
_LEAST_CATCHES = 5
"""In a survey, on average."""


class GroupHabitat:
    """The fit of one group."""

    def __init__(
        self, simulation: Simulation, table: MovementTable, group: str, hauls: Hauls, cell: Ints, notes: Notes
    ) -> None:
        kept = informative(hauls, group)
        self.group, self.hauls, self.cell = group, hauls[kept], cell[kept]
        self._simulation, self._table, self._notes = simulation, table, notes
        self._felt = felt_temperature(simulation, table, group)
        self._grid: Grid = simulation.domain.grid  # type: ignore[assignment]
        density = self.hauls.density[group]
        if (caught := int((density > 0).sum())) < LEAST_HAULS:
            cause = f"only {caught} hauls in the region and the training years caught {group}"
            raise InputError(cause, f"A habitat needs at least {LEAST_HAULS}", hauls.file)
        year = self.hauls.year
        self.sample = Sample(relative(density, year), year, self.cell, np.zeros(len(year)))
        self.yearly: YearlyFit | None = None

    def check_surveys(self) -> None:
        """Refuse hauls that cannot give a map for each year."""
        count, caught = len(np.unique(self.sample.year)), int((self.sample.density > 0).sum())
        if count < LEAST_SURVEYS:
            cause = f"yearly maps need {LEAST_SURVEYS} training years that caught {self.group}, not {count}"
        elif caught < _LEAST_CATCHES * count:
            cause = (
                f"only {caught} hauls in {count} years caught {self.group}, too few for a map of each year"
            )
        else:
            return
        raise InputError(cause, "Leave out --yearly, to fit one map for all years", self.hauls.file)

    def fit_curves(self, covariates: Sequence[str] | None, held: Floats | None) -> None:
        """A regression of the hauls on the covariates. It gives the curves, and a first map.

        `held` is the run's density (cell,), where the model holds each zone's total.
        """
        self._tried = self._default_covariates() if covariates is None else list(covariates)
        self._lattices = lattices(self._grid, self.cell) if MAP in self._tried else []
        domain, density, forcings = self._simulation.domain, self.sample.density, []
        self._varied: list[str] = []
        depth, known = None, np.ones(domain.size)
        if DEPTH in self._tried:
            depth = curves.depth_curve(domain.depth, self.cell, self.hauls.depth, density)
        elif np.isfinite(preferred := self._table.value(self.group, "depth")):
            known = curves.depth_factor(
                domain.depth, preferred, self._table.value(self.group, "depth_spread")
            )
        zones = None if held is None else HeldZones(domain, self._grid, held, self.cell)
        sample = replace(self.sample, offset=np.log(known[zones.places if zones else self.cell]), held=zones)
        self._limits = GivenLimits.judged(
            self._simulation, self._table, self.group, self.hauls, sample, depth
        )
        for name in self._simulation.forcing:
            if name not in (*self._tried, self._felt):
                continue
            met = forcing_at_hauls(self._simulation, name, self.hauls, self.cell)
            limits = self._limits if name == self._felt else None
            given = limits.curve if limits else None
            if name in self._tried and np.ptp(met) > 1e-4 * np.abs(met).max():
                self._varied.append(name)
                given = None if limits and limits.contradicted else given
                others = curves.tolerance_curves(name, met, density) if name == self._felt else []
                forcings.append(
                    (given, [*[None] * bool(given), *others, *curves.response_curves(name, met, density)])
                )
            elif given:
                sample.offset[: len(met)] += given.log_factor(np.empty(0))
        trial = choose(sample, depth, forcings, self._lattices)
        self._depth_in_doubt = depth is not None and map_can_replace(sample, trial, depth)
        self._held, self.regression = zones, Regression(sample, trial.form)
        self.solution = self.map = self.regression.solve(trial.folds[0], tolerance=0.01)
        self.explained = 1 - trial.total / deviance(density, 1.0).sum()
        """D² of the regression, in cross-validation."""

    def _default_covariates(self) -> list[str]:
        given = [name for name, one in self._simulation.scenario.forcing.items() if one.file]
        return [DEPTH, MAP, *filter(None, [self._felt]), *given]

    def units(self, curve: Curve) -> str:
        return "m" if curve.covariate == DEPTH else self._simulation.forcing[curve.covariate].units

    def explained_by(self, run: RunInMemory) -> float:
        predicted = predict_hauls(run, self.group, self.hauls, self.cell)
        return deviance_explained(self.sample.density, relative_prediction(predicted, self.sample.year))

    def refit_map(self, run: RunInMemory, *, first: bool) -> None:
        """Fit the map again, with all else that the run does taken as known.

        A run is not its habitat: fish migrate, lag behind it, and go short of food where they crowd.
        """
        if not (self.map.form.lattice or (first and self._lattices)):
            return
        form = replace(self.map.form, curves=())
        sample = replace(self.sample, offset=self.regression.log_curves(self.solution), held=self._held)
        now, count = Solution(form, np.empty(0), self.map.field), len(self.cell)
        predicted = relative(predict_hauls(run, self.group, self.hauls, self.cell), sample.year)
        offset = sample.offset.copy()
        offset[:count] += np.log(
            np.maximum(predicted, 1e-6) / Regression(sample, form).densities(now)[:count]
        )
        sample = replace(sample, offset=offset)
        if not form.lattice:
            now = best_map(sample, tried(sample, form, [now]), self._lattices).folds[0]
        self.map = Regression(sample, now.form).solve(now, tolerance=0.01)

    def fit_years(self, run: RunInMemory) -> None:
        """Fit how each year departs from a run of the long-term habitat."""
        predicted = relative(predict_hauls(run, self.group, self.hauls, self.cell), self.sample.year)
        self.yearly = fit_years(replace(self.sample, offset=np.log(np.maximum(predicted, 1e-3))), self._grid)

    def changes(self, table: MovementTable, *, final: bool) -> dict[str, Any]:
        """Put the curves into the table, and return the other changes. A `final` map has its errors."""
        scenario, changes = self._simulation.scenario, dict[str, Any]()
        fitted = {curve.covariate: curve for curve in self.solution.form.curves}
        if DEPTH in self._tried:
            table.set_depth(self.group, **self._values(fitted.get(DEPTH)))
        for name in self._varied:
            curve = fitted.get(name)
            values = self._values(curve)
            if name == self._felt and not (curve and not curve.parameters):
                table.set_limits(self.group, {limit: values[limit] for limit in LIMITS if limit in values})
            for label, response in scenario.responses.items():
                about = response.forcing, response.acts_on, *map(fold, response.group)
                if about == (name, "habitat", fold(self.group)):
                    changes[f'responses."{label}"'] = RESET
            if curve and "width" in values:
                margin = np.ptp(curve.met) / 20
                known = [float(f"{end:.4g}") for end in (curve.met.min() - margin, curve.met.max() + margin)]
                changes[self._response(name)] = {
                    "forcing": name, "group": self.group, "acts_on": "habitat",
                    "shape": "optimum" if "optimum" in values else "range", **values, "known_range": known,
                }  # fmt: skip
        if MAP in self._tried:
            name = next(
                (one for one in scenario.movement.habitat if fold(one) == fold(self.group)), self.group
            )
            mapped = self.map.form.lattice or self.yearly
            changes[f'movement.habitat."{name}"'] = self._dataset(final) if mapped else RESET
        return changes

    def _dataset(self, final: bool) -> xr.Dataset:
        domain, title = self._simulation.domain, f"Habitat of {self.group}, fitted to survey hauls"
        if lattice := self.map.form.lattice:
            dataset = lattice.as_dataset(self.map.field, domain, title, self._border_factor())
        else:
            dataset = map_dataset(np.zeros(raster_places(self._grid)[0].shape), domain, title)
        if not final:
            return dataset
        return completed(dataset, self._grid, surveyed(self._grid, self.cell), self.errors, self.yearly)

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """(cell,): the variance and the mean squared error of the settled long-term map's logarithm.

        The map is chosen to be smooth, so the latter includes how far it lies from a map of likelier detail.
        """
        cells, form = np.arange(self._simulation.domain.size), replace(self.map.form, curves=())
        if not form.lattice:
            return np.zeros(len(cells)), np.zeros(len(cells))
        sample = replace(self.sample, offset=self.regression.log_curves(self.solution), held=self._held)
        regression = Regression(sample, form)
        solution = regression.solve(Solution(form, np.empty(0), self.map.field), tolerance=0.1)
        smooth, own, penalty = regression.posterior(solution, cells)
        lattice = min(form.lattice, self._lattices[len(self._lattices) // 2], key=lambda one: one.reach)
        for _ in range(3):
            regression = Regression(sample, Form((), lattice, float(np.clip(penalty, 0.03, 1000))))
            solution = regression.solve(solution, tolerance=0.1)
            detailed, variance, penalty = regression.posterior(solution, cells)
        return own, variance + (detailed - smooth) ** 2

    def _border_factor(self) -> Floats | float:
        if self._held is None or self.map.form.lattice is None:
            return 1
        smooth = self.map.form.lattice.at_cells(self._held.places) @ self.map.field
        return self._held.border_factor(np.exp(self.regression.log_curves(self.solution) + smooth))

    def _response(self, forcing: str) -> str:
        return f"responses.{file_names([f'{self.group} {forcing}'], '_')[0]}"

    def _values(self, curve: Curve | None) -> dict[str, float]:
        values = curve.named(self.solution.of(curve)) if curve else {}
        return {name: float(f"{value:.4g}") for name, value in values.items()}

    def parameters(self) -> Estimates:
        """The estimates of the curves, under the keys by which `--set` would change them."""
        parameters = []
        for curve in self.solution.form.curves:
            for one in curve.parameters:
                tabled = one.name in ("depth", "depth_spread", *LIMITS)
                key = self._table.key(self.group) if tabled else self._response(curve.covariate)
                start = self._table.value(self.group, one.name) if tabled else np.nan
                parameters.append(
                    replace(one, name=f"{key}.{one.name}", start=start if np.isfinite(start) else np.nan)
                )
        covariance, degrees = self.regression.covariance(self.solution)
        return estimates(parameters, self.solution.values, covariance, degrees, self._notes)

    def describe(self, run: RunInMemory) -> str:
        """Note what was kept and where it holds, and return the first in a phrase."""
        group, notes, domain = self.group, self._notes, run.domain
        fitted = [curve for curve in self.solution.form.curves if curve.parameters]
        terms = [curve.covariate.replace("_", " ") for curve in fitted]
        if lattice := self.map.form.lattice:
            terms.append(f"a smooth map (range {lattice.reach:g} km)")
        phrase = " and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))
        if not self.solution.form.curves and not self.solution.form.lattice:
            notes.warn(
                f"The hauls show no pattern in {group} that holds from year to year, so its fit has no skill."
            )
        elif terms:
            notes.add(
                f"The habitat of {group} is fitted by {phrase}. "
                f"In cross-validation the regression has D² {self.explained:.2f}."
            )
        if self.yearly:
            form = self.yearly.form
            phrase = f"{phrase or 'no preference'}, with a map for each year"
            notes.add(
                f"The yearly maps of {group} have a range of {form.reach:g} km, and a correlation of "
                f"{form.correlation:g} from one year to the next."
            )
        if self._depth_in_doubt:
            notes.add(
                f"The smooth map alone predicts {group} about as well, so its depth curve may describe where "
                "the fish happen to be rather than a preference."
            )
        if limits := self._limits:
            kept = self._felt not in self._varied or limits.curve in self.solution.form.curves
            limits.report(notes, kept=kept)
        for curve in fitted:
            if curve.covariate != DEPTH and not self._simulation.scenario.forcing[curve.covariate].file:
                notes.add(
                    f"{curve.covariate} is the same in every year here, so its curve for {group} comes from "
                    "differences between places alone. It may not tell how the fish would answer a change."
                )
        if MAP in self._tried and fold(group) in map(fold, self._simulation.scenario.movement.habitat):
            notes.add(f"The fit replaces the scenario's own habitat map of {group}.")
        beyond = ~surveyed(self._grid, self.cell)
        if (share := np.average(beyond, weights=domain.area)) >= 0.01:
            tonnes = density_maps(run, group, self.hauls)[0].mean(axis=0) * domain.area
            notes.add(
                f"{share:.0%} of the region, with {tonnes[beyond].sum() / max(tonnes.sum(), 1e-300):.0%} of "
                f"{group}, lies over {survey_reach(self._grid, self.cell):g} km from any haul. "
                "The curves are extrapolated there."
            )
        return phrase or "no preference"
