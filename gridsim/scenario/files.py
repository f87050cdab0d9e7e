"""Find a scenario's file, and read it with those that it extends."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gridsim.core.bundled import bundled_scenarios
from gridsim.core.errors import InputError, suggest
from gridsim.core.in_memory import object_kind
from gridsim.core.names import fold
from gridsim.io.text import read_toml
from gridsim.scenario.inheritance import Layer, located, nested

FORMAT = 1
"""Version of the scenario file format."""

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


def written_layers(source: Mapping[str, Any] | str | Path) -> list[Layer]:
    """The settings of a dict, a file or a bundled name, and of those that it extends, the base first."""
    if isinstance(source, Mapping) and not object_kind(source):
        name = "scenario"
        *bases, own = _layers(GIVEN, nested(source), Path.cwd())
    else:
        file = find_scenario(source)
        name = default_name(file)
        *bases, own = _file_layers(file)
    # A scenario that extends another does not take its names, or what it says of its results.
    bases = [Layer(one.source, {k: v for k, v in one.values.items() if k != "description"}) for one in bases]
    return [*bases, Layer(own.source, {"name": name, "aliases": []} | own.values)]


def default_name(file: Path) -> str:
    return file.parent.name if file.stem == "scenario" else file.stem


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


def _file_layers(file: Path, extending: tuple[Path, ...] = ()) -> list[Layer]:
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
        layers = _file_layers(parent, chain)
    return [*layers, Layer(source, located(values, folder))]
