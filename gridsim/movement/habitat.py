"""Where each group prefers to be, by depth, season, temperature or a map, and how it swims and drifts."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridsim.compiled.kernels import kernel
from gridsim.compiled.threads import share_rows
from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import suggest
from gridsim.core.model import TEMPERATURES, Setup, TimeStep, by_level
from gridsim.core.names import fold
from gridsim.core.settings import RasterFile, TableFile
from gridsim.core.table_spec import GROUP, Column, TableSpec
from gridsim.geo.weights import YearlyFactors, yearly_factors
from gridsim.movement.habitat_types import Slopes, preferred
from gridsim.movement.transport import Motion
from gridsim.scenario.movement import MovementSettings
from gridsim.scenario.settings import Scenario

NOT_SET = math.nan
FLOOR = 0.01
"""The weight of the worst depth or temperature, the best being 1."""

HABITAT_FORCINGS = ("temperature", "bottom_temperature", "current_u", "current_v")

FOLLOWS_SURVEYS = "The yearly maps of {group} are fitted to the surveys of {years}."
"""A run's note, by which `skill` knows the years that cannot test it."""

KM_PER_YEAR = 365.25 * 86400 / 1000
"""One metre a second."""

MOVEMENT = TableSpec(
    "Habitat and movement. A group without a row has no preference and does not move.",
    keys=(
        GROUP,
        Column("from_age", "The row holds from this age until the group's next row.", "years", default=0),
    ),
    columns=(
        Column(
            "dispersal", "Diffusivity with which fish spread toward their habitat.", "km²/year", default=0
        ),
        Column("depth", "Preferred bottom depth.", "m", default=NOT_SET, positive=True),
        Column(
            "depth_spread",
            "The weight falls to 61% at this factor deeper or shallower than the preferred depth.",
            default=2,
            minimum=1.05,
        ),
        Column(
            "migration_depth",
            "Preferred depth at the peak of a yearly migration.",
            "m",
            default=NOT_SET,
            positive=True,
        ),
        Column(
            "migration_month",
            "The month of that peak; 1 is mid-January.",
            default=1,
            minimum=0.5,
            maximum=12.5,
        ),
        Column(
            "migration_duration",
            "How long over half of the shift holds.",
            "months",
            default=6,
            minimum=1,
            maximum=11,
        ),
        Column(
            "min_temperature", "Colder water is avoided.", "°C", default=-math.inf, minimum=-5, maximum=45
        ),
        Column("max_temperature", "Warmer water is avoided.", "°C", default=math.inf, minimum=-5, maximum=45),
        Column(
            "lives_at",
            "Which temperature the group feels. Without a bottom temperature, all feel the surface's.",
            kind="name",
            default="surface",
            choices=("surface", "bottom"),
        ),
        Column("drift", "The share of the current's speed at which it is carried.", default=0, maximum=1),
        Column(
            "swim_east",
            "Eastward speed in `migration_month`; it reverses half a year on.",
            "km/day",
            default=0,
            minimum=None,
        ),
        Column("swim_north", "Northward speed, likewise.", "km/day", default=0, minimum=None),
    ),
)


Responding = Callable[[TimeStep, bool], Floats]
"""The responses' factors (layer, cell) on habitat in a step: as forced, or with True in normal conditions."""


def depth_factor(bottom: Floats, depth: Any, depth_spread: Any) -> Floats:
    """A bell curve in the logarithm of the bottom's depth. It is 1 where no depth is preferred."""
    distance = np.log(np.maximum(bottom, 1) / depth) / np.log(depth_spread)
    return FLOOR + (1 - FLOOR) * np.exp(-0.5 * np.nan_to_num(distance) ** 2)


class Habitat:
    """The movement table applied to a model's layers, which are its groups or the ages of its groups."""

    def __init__(
        self,
        scenario: Scenario,
        setup: Setup,
        groups: Sequence[str],
        ages: Sequence[float],
        responses: Responding | None = None,
        steady_responses: bool = False,
    ) -> None:
        """`groups` names the group of each layer, and `ages` gives its age in years."""
        self._domain, self._setup, self._responses = setup.domain, setup, responses
        self._responded: tuple[TimeStep, bool, Floats] | None = None
        self._of = _layer_values(scenario.movement.table, setup, groups, np.array(ages))
        self.dispersal: Floats = self._of["dispersal"]
        self.drift: Floats = self._of["drift"]
        self.level: Ints = (self._of["lives_at"] == "bottom").astype(np.int64)
        # The migration's course through the year is a power of a raised cosine, with the given half-width.
        self._sharpness = math.log(0.5) / np.log(
            (1 + np.cos(np.pi * self._of["migration_duration"] / 12)) / 2
        )
        self._mean_away = self._away((np.arange(360)[:, None] + 0.5) / 360).mean(axis=0)

        gradient = scenario.movement.habitat_gradient
        mapped = _mapped_weights(scenario.movement, setup, groups, FLOOR if gradient is None else 1e-12)
        home = self._place_weight(self._of["depth"], mapped)
        migrates = ~np.isnan(self._of["migration_depth"])
        away = self._place_weight(np.where(migrates, self._of["migration_depth"], self._of["depth"]), mapped)
        self.preference: Floats = home + self._mean_away[:, None] * (away - home)
        """(layer, cell): the yearly mean weight by depth, map and responses. Its regional mean is 1."""
        self._contrast = (away - home) / self.preference
        if responses:
            months = self._months()[: 1 if steady_responses else 12]
            self._usual_response = sum(self._response(month, True) for month in months) / len(months)
            self.preference *= self._usual_response
            self.preference /= np.average(self.preference, axis=1, weights=self._domain.area)[:, None]
        self._weights = np.empty_like(home)
        limited = np.isfinite([self._of["min_temperature"], self._of["max_temperature"]]).any()
        self.yearly = _yearly_maps(scenario.movement.habitat, setup, groups)
        """Each group's layers and yearly factors, where its map has any."""
        self.in_year = lru_cache(2)(self._in_year)
        """Their factors (layer, cell), which move habitat and keep its total. They are 1 in spin-up."""
        self.steady = not (migrates.any() or limited or (responses and not steady_responses) or self.yearly)
        """Whether the weights are `preference` at all times."""
        self._slopes = (
            None if gradient is None else Slopes(self._domain, gradient, self.preference.max(axis=1))
        )
        if self._slopes and self.steady:
            self._slopes.apply(self.preference)
            self.preference /= np.average(self.preference, axis=1, weights=self._domain.area)[:, None]

        forcing, changed = setup.forcing, setup.changed_forcing
        currents = bool({"current_u", "current_v"} & forcing.keys())
        self._currents = currents and self._of["drift"].any()
        if currents and not self._currents:
            setup.notes.add("Currents are given, but no group has a `drift` in the movement table.")
        if "temperature" in changed and "bottom_temperature" in forcing.keys() - changed and self.level.any():
            setup.notes.add(
                "Only the surface temperature is changed. Fish that live at the bottom feel "
                "forcing.bottom_temperature, which stays normal."
            )

    def _place_weight(self, preferred: Floats, mapped: dict[int, Floats]) -> Floats:
        """The curve of depth, times any map, with a regional mean of 1."""
        weight = depth_factor(self._domain.depth, preferred[:, None], self._of["depth_spread"][:, None])
        for layer, values in mapped.items():
            weight[layer] *= values
        return weight / np.average(weight, axis=1, weights=self._domain.area)[:, None]

    def _phase(self, season: float | Floats) -> Floats:
        return np.cos(2 * np.pi * (season - (self._of["migration_month"] - 0.5) / 12))

    def _away(self, season: float | Floats) -> Floats:
        return ((1 + self._phase(season)) / 2) ** self._sharpness

    @cached_property
    def normal(self) -> Floats:
        if self.steady:
            return self.preference
        total = np.zeros_like(self.preference)
        for month in self._months():
            total += self._normal_weights(month)
        return total / 12

    @cached_property
    def typical(self) -> Floats:
        if self.steady:
            return self.preference
        return np.exp(sum(np.log(self._normal_weights(month) + 1e-200) for month in self._months()) / 12)

    def _months(self) -> list[TimeStep]:
        year = self._setup.years.start
        return [TimeStep(year, month, 12, np.empty(0), self._setup.forcing) for month in range(12)]

    def _response(self, time_step: TimeStep, normal: bool) -> Floats:
        assert self._responses is not None
        # The model asks, and then movement does.
        if self._responded is None or self._responded[0] is not time_step or self._responded[1] != normal:
            self._responded = time_step, normal, np.maximum(self._responses(time_step, normal), 1e-6)
        return self._responded[2]

    @cached_property
    def _normal_suitability(self) -> Floats:
        return self.normal / np.average(self.normal, axis=1, weights=self._domain.area)[:, None]

    def suitability(self, time_step: TimeStep) -> Floats:
        if self.steady or time_step.spin_up:
            return self._normal_suitability
        if not (self._setup.changed_forcing or self._responses):
            usual = self._normal_suitability
            return usual * self.in_year(time_step.year) if self.yearly else usual
        per_normal = self._normal_suitability / np.maximum(self._normal_weights(time_step), 1e-200)
        return per_normal * self.weights(time_step)

    def _in_year(self, year: int) -> Floats:
        factors = np.ones_like(self.preference)
        for layers, maps in self.yearly if year >= self._setup.years.start else ():
            own, usual = maps.in_year(year), self.normal[layers] * self._domain.area
            factors[layers] = np.outer(usual.sum(axis=1) / (usual @ own), own)
        return factors

    def motion(self, time_step: TimeStep, base: Floats | None = None) -> Motion | None:
        """The step's motion, or None if nothing moves. `base` is as for `weights`."""
        velocity = self._velocity(time_step)
        if velocity is None and not self.dispersal.any():
            return None
        return Motion(self.weights(time_step, base), self.dispersal, velocity)

    def weights(self, time_step: TimeStep, base: Floats | None = None) -> Floats:
        """The next call reuses the array."""
        if self.steady:
            return self.preference if base is None else base
        factors = self.in_year(time_step.year) if self.yearly else None  # first, as it may use the array too
        weights = self._weigh(time_step, by_level(*map(time_step.value, TEMPERATURES)), base, False)
        if factors is not None:
            weights *= factors
        return weights

    def _normal_weights(self, time_step: TimeStep) -> Floats:
        fields = [self._setup.forcing.get(name) for name in TEMPERATURES]
        normals = [field.normal(time_step.start, time_step.end) if field else None for field in fields]
        return self._weigh(time_step, by_level(*normals), None, True)

    def _weigh(self, time_step: TimeStep, felt: Floats | None, base: Floats | None, normal: bool) -> Floats:
        share_rows(
            _weigh,
            self._weights.shape,
            self.preference if base is None else base,
            self._contrast,
            self._away(time_step.season) - self._mean_away,
            np.empty((2, 0)) if felt is None else felt,
            self.level,
            self._of["min_temperature"],
            self._of["max_temperature"],
            self._weights,
        )
        if self._responses:
            self._weights *= self._response(time_step, normal) / self._usual_response
        if self._slopes and base is None:
            self._slopes.apply(self._weights)
        return self._weights

    def _velocity(self, time_step: TimeStep) -> Floats | None:
        swimming = (
            np.stack([self._of["swim_east"], self._of["swim_north"]]) * 365.25 * self._phase(time_step.season)
        )
        if not (self._currents or swimming.any()):
            return None
        velocity = np.repeat(swimming[:, :, None], self._domain.size, axis=2)
        for component, name in zip(velocity, ("current_u", "current_v"), strict=True):
            if (current := time_step.value(name)) is not None:
                component += np.outer(self._of["drift"] * KM_PER_YEAR, current)
        return np.stack(self._domain.to_grid_axes(*velocity))


def _mapped_weights(
    settings: MovementSettings, setup: Setup, groups: Sequence[str], floor: float
) -> dict[int, Floats]:
    """The weight by named habitats and by the user's map, of each layer that has either."""
    mapped = {layer: np.maximum(one, floor) for layer, one in preferred(settings, setup, groups).items()}
    for name, source in settings.habitat.items():
        layers = [layer for layer, group in enumerate(groups) if fold(group) == fold(name)]
        if not layers:
            cause = f"'{name}' is not a group that moves in this model"
            raise setup.error(f"movement.habitat.{name}", cause, suggest(name, groups))
        weight = np.maximum(setup.read_map(source), floor)
        mapped |= {layer: mapped.get(layer, 1) * weight for layer in layers}
    return mapped


def _yearly_maps(
    maps: Mapping[str, RasterFile], setup: Setup, groups: Sequence[str]
) -> list[tuple[Ints, YearlyFactors]]:
    found = []
    for name, source in maps.items():
        if setup.moves and (factors := yearly_factors(source, setup.domain)):
            layers = np.flatnonzero([fold(group) == fold(name) for group in groups])
            found.append((layers, factors))
            if factors.surveys:
                setup.notes.add(FOLLOWS_SURVEYS.format(group=groups[layers[0]], years=factors.surveys))
    return found


def _layer_values(
    source: TableFile | None, setup: Setup, groups: Sequence[str], ages: Floats
) -> dict[str, np.ndarray]:
    """Each column of the movement table, with a value for every layer."""
    values = {
        column.name: np.full(len(groups), column.default, object if column.kind == "name" else float)
        for column in MOVEMENT.columns
    }
    if source is None:
        return values
    table = setup.read_table(source, MOVEMENT)
    known = list(dict.fromkeys(groups))
    positions = table.positions("group", known)
    for row in np.argsort(table["from_age"], kind="stable"):
        if table["min_temperature"][row] >= table["max_temperature"][row]:
            raise table.error(
                row, "max_temperature", "it is not above min_temperature", "Correct one of them"
            )
        layers = (np.array(groups) == known[positions[row]]) & (ages >= table["from_age"][row])
        if not layers.any():
            raise table.error(row, "from_age", "the model has no such age of this group", "Remove the row")
        for name, column in values.items():
            column[layers] = table[name][row]
    return values


@kernel
def _weigh(
    layers: tuple[int, int],
    base: Floats,
    contrast: Floats,
    shift: Floats,
    temperature: Floats,
    feels: Ints,
    coldest: Floats,
    warmest: Floats,
    weights: Floats,
) -> None:
    """The weight is halved 1 °C outside the tolerated range."""
    for layer in range(*layers):
        away, low, high, level = shift[layer], coldest[layer], warmest[layer], feels[layer]
        for cell in range(base.shape[1]):
            weights[layer, cell] = base[layer, cell] * max(1 + away * contrast[layer, cell], 0.0)
        for cell in range(temperature.shape[1] if low > -np.inf or high < np.inf else 0):
            excess = max(low - temperature[level, cell], temperature[level, cell] - high, 0.0)
            weights[layer, cell] *= FLOOR + (1 - FLOOR) / (1 + excess * excess)
