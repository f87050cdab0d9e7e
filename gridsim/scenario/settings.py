"""The keys that every scenario has. Each part of gridsim declares its own section."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import reduce
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, SerializeAsAny, field_validator

from gridsim.core.bundled import bundled_area_sets
from gridsim.core.errors import InputError, raise_all, suggest
from gridsim.core.in_memory import PREFIX, object_kind
from gridsim.core.model import Model
from gridsim.core.registry import model_class
from gridsim.core.settings import ModelSettings, PolygonSource, Section, TableFile, resolve
from gridsim.scenario.changes import ChangeSettings
from gridsim.scenario.faults import validate
from gridsim.scenario.files import FORMAT, written_layers
from gridsim.scenario.fishing import FishingSettings
from gridsim.scenario.forcing import ForcingName, ForcingSettings
from gridsim.scenario.inheritance import Layer, blame, located, merge, nested
from gridsim.scenario.movement import MovementSettings
from gridsim.scenario.region import RegionSettings
from gridsim.scenario.responses import ResponseSettings
from gridsim.scenario.variability import VariabilitySettings


class TimeSettings(Section):
    start: int = Field(2000, ge=1, le=9000, description="First year. A run starts on 1 January.")
    years: int = Field(20, ge=1, description="Length of the run, years.")
    spin_up: int = Field(
        0, ge=0, description="Unrecorded years before the start, with normal forcing and fishing."
    )


class AreaFile(Section):
    """A user's own set of areas."""

    file: PolygonSource = Field(description="The areas, in any format that `region.areas` takes.")
    name: str | None = Field(None, description="What the set is called. Default: the file's name.")
    field: str | None = Field(None, description="The column that names the areas.")
    layer: str | None = Field(None, description="The layer, where the file holds several.")
    crs: str | None = Field(None, description="Coordinate system of the file, such as EPSG:4326.")


class OutputSettings(Section):
    interval: Literal["year", "month"] = Field("year", description="The period of each stored record.")
    variables: tuple[str, ...] | None = Field(
        None,
        description="The model's outputs to store besides biomass, catch and consumed. Default: all of them.",
    )
    lead_group: str | None = Field(None, description="The group that the report opens on.")
    areas: tuple[str | AreaFile, ...] = Field(
        (),
        description="Sets of areas to report by, besides the zones: inpfc, pmfc, norway, a polygon file, or "
        '`{file = "...", name = "...", field = "...", layer = "...", crs = "..."}`. '
        "Each gives summary-SET.csv.",
    )

    @field_validator("areas", mode="before")
    @classmethod
    def _read_sets(cls, value: Any) -> list[str | AreaFile]:
        return [_area_set(one) for one in (value if isinstance(value, list | tuple) else [value])]


def _area_set(value: Any) -> str | AreaFile:
    """The name of a bundled set, or a file."""
    if isinstance(value, str) and not resolve(value).is_file():
        if value.casefold() in bundled_area_sets():
            return value.casefold()
        if not Path(value).suffix and not value.startswith(PREFIX):
            hint = suggest(value, bundled_area_sets())
            raise ValueError(f"'{value}' is neither a file nor a bundled set of areas. {hint}")
    return AreaFile.model_validate(value if isinstance(value, dict | AreaFile) else {"file": value})


class Scenario(Section):
    """Everything that decides a run, checked and frozen. Get one from `Scenario.load`."""

    format: int = Field(FORMAT, description="Version of the scenario file format.")
    name: str = Field(description="Short name; the default run folder is runs/NAME. Default: the file's.")
    aliases: tuple[str, ...] = Field((), description="Other names by which a bundled scenario is found.")
    title: str = Field("", description="One line that says what the scenario is.")
    description: str | None = Field(None, description="Plain text with which the report opens.")
    provenance: TableFile | None = Field(
        None, description="A table that marks parameters observed, published, recovered, fitted or assumed."
    )
    region: RegionSettings
    time: TimeSettings = TimeSettings()
    forcing: dict[ForcingName, ForcingSettings] = Field({}, description="Each forcing, by name.")
    responses: dict[str, ResponseSettings] = Field(
        {}, description="How forcings act on groups, each under a name of your own."
    )
    variability: dict[str, VariabilitySettings] = Field(
        {}, description="Random yearly factors on rates, each under a name of your own."
    )
    changes: tuple[ChangeSettings, ...] | None = Field(
        None, description="Keys that change during the run, each a `time` and the values to `set`."
    )
    fishing: FishingSettings = FishingSettings()
    movement: MovementSettings = MovementSettings()
    output: OutputSettings = OutputSettings()
    model: SerializeAsAny[ModelSettings]

    _layers: tuple[Layer, ...] = PrivateAttr(())
    _kind: type[Model] = PrivateAttr()

    @staticmethod
    def load(source: "ScenarioLike", set: Mapping[str, Any] | None = None) -> "Scenario":
        """Read and check a scenario.

        Args:
            source: A TOML file, a folder holding scenario.toml, a bundled name, a dict, or a `Scenario`.
            set: Values by scenario key, such as `{"fishing.multiplier": 2}`.
        """
        layers = scenario_layers(source, set)
        values: dict[str, Any] = reduce(merge, (layer.values for layer in layers), {})

        errors = []
        model = ModelSettings(type="")
        try:
            kind, model = _model_settings(values.get("model"), layers)
        except InputError as error:
            errors.append(error)
        try:
            scenario = validate(Scenario, values | {"model": model}, layers)
        except InputError as error:
            # A misspelt [model] is also a missing one, and is reported once.
            keys = [one.key or "" for one in getattr(error, "errors", [error])]
            misspelt = "model" not in values and get_close_matches("model", keys)
            errors = [error] if misspelt else [error, *errors]
        raise_all(errors)
        scenario._layers, scenario._kind = tuple(layers), kind
        return scenario

    @property
    def kind(self) -> type[Model]:
        """The model's class."""
        return self._kind

    @property
    def layers(self) -> tuple[Layer, ...]:
        """The settings as they were written, the base first."""
        return self._layers

    @property
    def years(self) -> range:
        return range(self.time.start, self.time.start + self.time.years)

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        """An error about a dotted key, naming the file or option that set it."""
        return blame(self._layers, key.split("."), cause, remedy)

    def as_toml(self) -> dict[str, Any]:
        """The settings as they are written in a file, with every default filled in."""
        return self.model_dump(mode="json", exclude_none=True)

    def as_written(self) -> dict[str, Any]:
        """The same without the keys that are at their defaults."""
        return self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)


ScenarioLike = Scenario | Mapping[str, Any] | str | Path


def scenario_layers(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> list[Layer]:
    """All that a scenario is written from, unchecked, the base first."""
    layers = list(source.layers) if isinstance(source, Scenario) else written_layers(source)
    if changes is not None and (not isinstance(changes, Mapping) or object_kind(changes)):
        raise InputError("it is not a dict", 'Write it like {"fishing.multiplier": 2}', place="--set")
    return [*layers, Layer("the options", located(nested(changes), Path.cwd()))] if changes else layers


def _model_settings(section: Any, layers: list[Layer]) -> tuple[type[Model], ModelSettings]:
    given = section.get("type") if isinstance(section, dict) else None
    try:
        kind = model_class(given)
    except InputError as error:
        raise blame(layers, ("model", "type"), error.cause, error.remedy) from None
    named = section | {"type": given if isinstance(given, str) else PREFIX + kind.__name__}
    return kind, validate(kind.Settings, named, layers, ("model",))
