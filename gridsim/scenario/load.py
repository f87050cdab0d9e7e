"""From a name or a TOML file, and any changes, to a Scenario."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

from gridsim.core.bundled import bundled_scenarios
from gridsim.core.errors import InputError, raise_all, suggest
from gridsim.core.in_memory import PREFIX, object_kind
from gridsim.core.model import Model
from gridsim.core.names import fold
from gridsim.core.registry import model_class
from gridsim.core.settings import ModelSettings
from gridsim.io.text import read_toml
from gridsim.scenario.faults import validate
from gridsim.scenario.inheritance import Layer, blame, located, merge, nested
from gridsim.scenario.settings import FORMAT, Scenario, ScenarioLike

GIVEN = "the scenario"
"""What messages call a scenario that is given as a dict."""


def find_scenario(name: Any, folder: Path = Path()) -> Path:
    """The file meant by a path, a folder holding scenario.toml, or a bundled name, in that order."""
    if not isinstance(name, str | PathLike):
        remedy = "Give a file, a folder, a bundled name, a dict of settings or a Scenario"
        raise InputError(f"a {type(name).__name__} is not a scenario", remedy)
    path = folder / Path(name).expanduser()
    for file in (path, path / "scenario.toml"):
        if file.is_file():
            return file.absolute()
    known = bundled_scenarios()
    names = known | {alias: file for file in known.values() for alias in read_toml(file).get("aliases", [])}
    for candidate, file in names.items():
        if fold(candidate) == fold(str(name)):
            return file
    if path.is_dir():
        raise InputError("this folder holds no scenario.toml", "Name the scenario file itself", path)
    if path.suffix == ".toml":
        raise InputError("the file does not exist", "Check its name and folder", path)
    raise InputError(
        "there is no such file, folder or bundled scenario", suggest(str(name), known), str(name)
    )


def scenario_layers(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> list[Layer]:
    """All that a scenario is written from, unchecked, the base first."""
    if isinstance(source, Scenario):
        layers = list(source.layers)
    elif isinstance(source, Mapping) and not object_kind(source):
        *bases, own = _layers(GIVEN, nested(source), Path.cwd())
        layers = [*bases, Layer(GIVEN, {"name": "scenario", "aliases": []} | own.values)]
    else:
        file = find_scenario(source)
        name = file.parent.name if file.stem == "scenario" else file.stem
        *bases, own = file_layers(file)
        # A scenario that extends another does not take its names.
        layers = [*bases, Layer(file, {"name": name, "aliases": []} | own.values)]
    if changes is not None and (not isinstance(changes, Mapping) or object_kind(changes)):
        raise InputError("it is not a dict", 'Write it like {"fishing.multiplier": 2}', place="--set")
    return [*layers, Layer("the options", located(nested(changes), Path.cwd()))] if changes else layers


def load_scenario(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. `changes` has dotted keys, and names files from the working folder."""
    layers = scenario_layers(source, changes)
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


def read_versioned(file: Path, newest: int) -> dict[str, Any]:
    """A TOML file whose `format` this gridsim can read."""
    return _versioned(read_toml(file), newest, file)


def _versioned(values: dict[str, Any], newest: int, source: Path | str) -> dict[str, Any]:
    version = values.get("format", 1)
    if isinstance(version, str | float) and re.fullmatch(r"\s*\d+(\.0*)?\s*", str(version)):
        version = values["format"] = int(float(version))
    if type(version) is not int or not 1 <= version <= newest:
        cause = f"this gridsim reads format {newest}, not {version!r}"
        raise InputError(cause, "Upgrade gridsim, or correct the number", source, "key format")
    return values


def file_layers(file: Path, extending: tuple[Path, ...] = ()) -> list[Layer]:
    """The settings of a file and of those that it extends, the base first."""
    return _layers(file, read_toml(file), file.parent, (*extending, file.resolve()))


def _layers(
    source: Path | str, values: dict[str, Any], folder: Path, chain: tuple[Path, ...] = ()
) -> list[Layer]:
    """`chain` holds the files that led here, this one last."""
    values, layers = _versioned(values, FORMAT, source), []
    if (base := values.pop("extends", None)) is not None:
        try:
            parent = find_scenario(str(base), folder)
        except InputError as error:
            raise InputError(f"'{base}': {error.cause}", error.remedy, source, "key extends") from None
        if parent.resolve() in chain[-1:] and str(base) in bundled_scenarios():
            parent = bundled_scenarios()[str(base)]
        if parent.resolve() in chain:
            raise InputError("the scenario extends itself", "Name another scenario", source, "key extends")
        layers = file_layers(parent, chain)
    return [*layers, Layer(source, located(values, folder))]


def _model_settings(section: Any, layers: list[Layer]) -> tuple[type[Model], ModelSettings]:
    given = section.get("type") if isinstance(section, dict) else None
    try:
        kind = model_class(given)
    except InputError as error:
        raise blame(layers, ("model", "type"), error.cause, error.remedy) from None
    named = section | {"type": given if isinstance(given, str) else PREFIX + kind.__name__}
    return kind, validate(kind.Settings, named, layers, ("model",))
