"""Responses and variability: forcings and chance, which act on any of a group's rates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.deviations import yearly_factors
from gridsim.core.errors import suggest
from gridsim.core.field import Field
from gridsim.core.model import Model, TimeStep
from gridsim.core.months import month_weights, spans
from gridsim.core.names import fold
from gridsim.core.per_recruit import EstimatedRecruits
from gridsim.core.vocabulary import RATES, rate_named
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_factor
from gridsim.engine.records import Record
from gridsim.forcing.applied import AppliedField
from gridsim.scenario.responses import FactorSettings, ResponseSettings
from gridsim.scenario.settings import Scenario

MOST = 1000
"""The largest factor that is taken for an effect, and not for a mistake in units."""


def months_read(response: ResponseSettings) -> list[int]:
    """The chosen months from 0 in January, with those of the year before below 0."""
    months = set(response.months or ())
    first = next((month for month in range(12, 0, -1) if month not in months), 0) + 1
    spans_new_year = 1 in months and first > 1
    return [month - 1 - 12 * (spans_new_year and month >= first) for month in sorted(months)]


def years_back(response: ResponseSettings, start: int) -> int:
    """How many years before the start of a run a response reads its forcing."""
    waits = max((response.first_year or start) - start, 0)
    return max(math.ceil(response.lag) + (min(months_read(response), default=0) < 0) - waits, 0)


class Factor:
    """What multiplies one rate of some of a model's layers, in some years."""

    def __init__(
        self, key: str, settings: FactorSettings, scenario: Scenario, model: Model, by_place: bool
    ) -> None:
        """Only a factor that differs `by_place` can move fish."""
        self._key, self._scenario, self.settings = key, scenario, settings
        self.layers = self._find_layers(model, by_place)
        years, notes = [year for year in scenario.years if settings.acts_during(year)], model.setup.notes
        if not years:
            notes.add(f"{key} acts in no year of {spans(scenario.years)}, and has no effect.")
        estimated = model.estimated_years if isinstance(model, EstimatedRecruits) else ()
        if settings.acts_on == "recruitment" and (twice := {*years} & {*estimated}):
            notes.warn(
                f"{key} rescales the recruits that were given for {spans(twice)}, which already hold the "
                f"effects of those years. Set its first_year to {max(twice) + 1} to keep them."
            )

    def factor(self, time_step: TimeStep, normal: bool) -> Floats | float:
        """(cell,) during a step, as forced or in normal conditions."""
        raise NotImplementedError

    @property
    def constant(self) -> bool:
        """Whether it is at all times what it is in normal conditions."""
        return False

    def _find_layers(self, model: Model, by_place: bool) -> Ints:
        settings, layers, ages = self.settings, np.array(model.layers), np.array(model.layer_ages)
        process, groups = settings.acts_on, {fold(group): group for group in model.groups}
        moves = by_place and any(variable.moves for variable in model.state_variables)
        chosen = np.zeros(len(layers), bool)
        for name in settings.group:
            if (group := groups.get(fold(name))) is None:
                raise self._error("group", f"'{name}' is not a group", suggest(name, model.groups))
            honoured = [
                one
                for one in dict.fromkeys([*RATES, *model.processes])
                if group in layers and (model.honours(one, group) or (one == "habitat" and moves))
            ]
            if process not in honoured:
                remedy = f"Use one of: {', '.join(honoured)}" if honoured else "Choose another group"
                raise self._error("acts_on", f"this model cannot change the {process} of {group}", remedy)
            own = layers == group
            if settings.ages:
                if not (rate_named(process).by_age and ages[own].any()):
                    what = f"{process} happens at one age" if ages[own].any() else f"{group} has no ages"
                    raise self._error("ages", what, "Remove the key")
                if not (own := own & (settings.ages[0] <= ages) & (ages <= settings.ages[1])).any():
                    held = ages[layers == group]
                    remedy = f"Its ages are {held.min():g} to {held.max():g}"
                    raise self._error("ages", f"{group} has none of these ages", remedy)
            chosen |= own
        return np.flatnonzero(chosen)

    def _error(self, key: str, cause: str, remedy: str) -> Exception:
        return self._scenario.error(f"{self._key}.{key}", cause, remedy)


class Variability(Factor):
    """A random factor for each year, the same in every cell."""

    def __init__(self, name: str, scenario: Scenario, model: Model) -> None:
        own = scenario.variability[name]
        super().__init__(f"variability.{name}", own, scenario, model, by_place=False)
        self._draws = yearly_factors(own.seed, name, scenario.years, own.sigma, own.autocorrelation)

    def factor(self, time_step: TimeStep, normal: bool) -> float:
        return 1.0 if normal or time_step.year >= len(self._draws) else self._draws[time_step.year]


class Response(Factor):
    """A curve of a forcing."""

    settings: ResponseSettings

    def __init__(self, name: str, scenario: Scenario, field: Field, model: Model) -> None:
        super().__init__(f"responses.{name}", scenario.responses[name], scenario, model, by_place=True)
        self.name, self._field, self._months = name, field, months_read(self.settings)
        self.met = np.array([np.inf, -np.inf])
        """The lowest and the highest anomaly or value since the last record."""
        self._yearly: dict[tuple[int, bool], Floats] = {}

    def factor(self, time_step: TimeStep, normal: bool) -> Floats:
        settings = self.settings
        if self._months:
            if (key := (time_step.year, normal)) not in self._yearly:
                self._yearly = {one: kept for one, kept in self._yearly.items() if one[0] == time_step.year}
                self._yearly[key] = self._read(time_step, normal)
            x = self._yearly[key]
        else:
            x = self._read(time_step, normal)
        share = 1.0
        if settings.acts_in:
            weights = month_weights(time_step.steps_per_year)[time_step.step]
            if not (share := weights[np.array(settings.acts_in) - 1].sum()):
                return np.ones_like(x)
        factor = settings.curve(x)
        if not normal:
            self.met = np.array([min(self.met[0], x.min()), max(self.met[1], x.max())])
        if settings.is_relative:
            factor /= np.maximum(settings.curve(self._read(time_step, True)), 1e-300)
        if not factor.max() <= MOST:
            cause = (
                f"in {time_step.year}, {settings.forcing} with {self._what} of {x[factor.argmax()]:.4g} "
                f"{self._field.units} would change {settings.acts_on} over {MOST}-fold"
            )
            raise self._error("shape", cause, "Check the units of the curve and of the forcing")
        return factor if share == 1 else 1 + share * (factor - 1)

    @property
    def constant(self) -> bool:
        always = not self.settings.acts_in and all(map(self.settings.acts_during, self._scenario.years))
        return always and isinstance(self._field, AppliedField) and self._field.always_normal

    @property
    def _what(self) -> str:
        return "an anomaly" if self.settings.by_anomaly else "a value"

    def _read(self, time_step: TimeStep, normal: bool) -> Floats:
        field, lag = self._field, self.settings.lag
        if normal and self.settings.by_anomaly:
            return np.zeros_like(field.normal(time_step.start, time_step.end))
        read = field.normal if normal else field.anomaly if self.settings.by_anomaly else field.mean
        if not self._months:
            return read(time_step.start - lag, time_step.end - lag)
        year = time_step.year - lag
        return np.mean([read(year + month / 12, year + (month + 1) / 12) for month in self._months], axis=0)

    def drawn(self, low: float, high: float) -> dict[str, Any]:
        """The curve over and beyond what the run met, for the report."""
        settings = self.settings
        ends = [low, high, *(settings.known or ()), *([0] if settings.by_anomaly else [])]
        margin = 0.15 * (max(ends) - min(ends)) or settings.width or 1
        x = np.linspace(min(ends) - margin, max(ends) + margin, 101)
        scale = settings.curve(np.zeros(1)) if settings.is_relative and settings.by_anomaly else 1
        return {
            "name": self.name,
            "forcing": settings.forcing,
            "group": ", ".join(settings.group),
            "acts_on": settings.acts_on,
            "by": "anomaly" if settings.by_anomaly else "value",
            "relative": settings.is_relative and not settings.by_anomaly,
            "units": self._field.units,
            "x": x.tolist(),
            "factor": (settings.curve(x) / scale).tolist(),
            "met": [low, high],
            "known": settings.known,
        }


class Responses(Modifier):
    """All of a scenario's responses and variability. Those on one rate of one layer multiply."""

    name = "responses"

    def __init__(self, scenario: Scenario, fields: Mapping[str, Field], model: Model) -> None:
        """`fields` has the forcing of each response, by the response's name."""
        self.all = [Response(name, scenario, fields[name], model) for name in scenario.responses]
        self._factors = [*self.all, *(Variability(name, scenario, model) for name in scenario.variability)]
        acted_on = dict.fromkeys(one.settings.acts_on for one in self._factors)
        self.rates = [rate_named(name) for name in acted_on]
        self._model, self._shape = model, (len(model.layers), model.domain.size)
        self.steady_habitat = all(one.constant for one in self._factors if one.settings.acts_on == "habitat")
        """Whether none of them changes habitat from step to step."""

    def on(self, process: str, time_step: TimeStep, normal: bool = False) -> Floats:
        """The factors (layer, cell) on a rate."""
        factors = np.ones(self._shape)
        year = max(time_step.year, self._model.setup.years.start)  # a spin-up is like the first year
        for one in self._factors:
            if one.settings.acts_on == process and one.settings.acts_during(year):
                factors[one.layers] *= one.factor(time_step, normal or time_step.spin_up)
        return factors

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        for rate in self.rates:
            if rate.name != "habitat":
                factors = self.on(rate.name, time_step)
                if "fleet" in rate.dims:
                    factors = np.repeat(factors[None], len(self._model.fleets), axis=0)
                time_step = with_factor(time_step, rate.name, factors)
            elif time_step.step == 0 if self.steady_habitat else not self._model.domain.grid:
                self.on(rate.name, time_step)  # movement does not ask for it, but see what it meets
        return time_step

    def take_drivers(self) -> dict[str, Floats]:
        met = {one.name: one.met for one in self.all}
        for one in self.all:
            one.met = np.array([np.inf, -np.inf])
        return met

    def curves(self, records: Sequence[Record]) -> list[dict[str, Any]]:
        """Each response's curve over what it met."""
        curves = []
        for one in self.all:
            met = np.array([record.drivers.get(one.name, (np.inf, -np.inf)) for record in records])
            low, high = float(met[:, 0].min()), float(met[:, 1].max())
            if low <= high:
                curves.append(one.drawn(low, high))
        return curves

    def review(self, records: Sequence[Record]) -> None:
        for curve in self.curves(records):
            (low, high), known = curve["met"], curve["known"]
            if known and (low < known[0] or high > known[1]):
                self._model.setup.notes.warn(
                    f"The response '{curve['name']}' is used outside the range in which it is known: the "
                    f"{curve['by']} of {curve['forcing']} was {low:.4g} to {high:.4g}, and the curve is "
                    f"known from {known[0]:g} to {known[1]:g}."
                )
