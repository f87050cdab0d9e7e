"""The keys of an ensemble file, and how it is read."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gridsim.core.bundled import bundled
from gridsim.core.errors import InputError, suggest
from gridsim.core.names import fold
from gridsim.core.settings import Section
from gridsim.scenario.faults import validate
from gridsim.scenario.files import read_versioned
from gridsim.scenario.forcing import ForcingName
from gridsim.scenario.inheritance import Layer
from gridsim.scenario.rules import Biomass

FORMAT = 1
"""Version of the ensemble file format."""


class Draws(Section):
    count: int = Field(ge=1, description="How many draws to make.")
    seed: int = Field(1, ge=0, description="The same seed gives the same draws.")
    method: Literal["random", "sobol"] = Field(
        "random",
        description='"random" runs each draw once. "sobol" runs it twice, and once more for each parameter, '
        "which also measures interactions.",
    )
    parameters: dict[str, Any] = Field({}, description="A distribution for each scenario key that is drawn.")
    fit: str | Path | None = Field(
        None, description="A fit's folder. Its estimates are drawn, with their correlation."
    )


class EnsembleSettings(Section):
    """An ensemble file. The members are all combinations of the alternatives, with the same draws in each."""

    format: int = Field(FORMAT, description="Version of the ensemble file format.")
    title: str = Field("", description="One line that says what the ensemble is. Default: the scenario's.")
    scenario: Any = Field(
        description="A scenario file, a folder holding scenario.toml, or a bundled name. "
        "In Python, also a dict or a `Scenario`."
    )
    areas: Any = Field(
        None, description="A bundled set of areas or a polygon file, for the tables. Default: the zones."
    )
    field: str | None = Field(None, description="The column of `areas` that names them.")
    year: str | None = Field(
        None,
        description='The year of the maps, the risk table and the ranking, or a period such as "2010-2019". '
        "Default: the last year; with `options`, `replicates` or `limits`, the later half of the run.",
    )
    quantiles: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        (0.05, 0.5, 0.95), description="The quantiles of the maps and bands, from 0 to 1."
    )
    set: dict[str, Any] = Field({}, description="Scenario keys that are changed in every member.")
    forcing: dict[ForcingName, tuple[Any, ...]] = Field(
        {}, description="For each forcing, a list of alternative files, as FILE or FILE:VARIABLE."
    )
    cases: dict[str, dict[str, Any]] = Field({}, description="Named sets of keys that change together.")
    grid: dict[str, Any] = Field({}, description="A list of values for each scenario key.")
    draws: Draws | None = Field(None, description="Random values of scenario keys.")
    options: dict[str, dict[str, Any]] = Field(
        {}, description="Named sets of changes, each compared with the status quo on the same draws."
    )
    replicates: int | None = Field(
        None, ge=1, description="How many times to run each combination, with other random years each time."
    )
    limits: dict[str, dict[str, Biomass]] = Field(
        {},
        description='For the risk table: VARIABLE.GROUP = tonnes, or like "B20%". '
        "Default: each control rule's cutoff, or else its limit.",
    )

    @property
    def gives_advice(self) -> bool:
        """Whether the results are kept apart by option and pathway, with a risk table."""
        return bool(self.options or self.replicates or self.limits)

    @field_validator("quantiles")
    @classmethod
    def _in_order(cls, quantiles: tuple[float, ...]) -> tuple[float, ...]:
        if not 1 <= len(quantiles) <= 12:
            raise ValueError("from 1 to 12 quantiles are needed. Write a list such as [0.05, 0.5, 0.95]")
        return tuple(sorted(set(quantiles)))


def bundled_ensembles() -> dict[str, Path]:
    """Bundled ensemble files by their name, `REGION/NAME`."""
    files = sorted(bundled("regions").glob("*/ensembles/*.toml"))
    return {f"{file.parts[-3]}/{file.stem}": file for file in files}


def find_ensemble(name: Any) -> Path:
    """The file meant by a path or a bundled name, in that order."""
    if not isinstance(name, str | PathLike):
        raise InputError(
            f"a {type(name).__name__} is not an ensemble", "Give a file, a bundled name or a dict"
        )
    path, known = Path(name).expanduser(), bundled_ensembles()
    if path.is_file():
        return path.absolute()
    for candidate, file in known.items():
        if fold(candidate) == fold(path.as_posix()):
            return file
    if path.suffix == ".toml":
        raise InputError("the file does not exist", "Check its name and folder", path)
    raise InputError(
        "there is no such ensemble file or bundled ensemble", suggest(str(name), known), str(name)
    )


def read_settings(source: str | Path | Mapping[str, Any]) -> tuple[EnsembleSettings, Path]:
    """The settings, and their file. A dict gets a name in its place, and names files from here."""
    if isinstance(source, dict):
        file, values = Path("the ensemble"), source
    else:
        values = read_versioned(file := find_ensemble(source), FORMAT)
    if "scenario" not in values and values.keys() & {"model", "extends"}:
        remedy = f'Write an ensemble file that names it, with scenario = "{file.name}"'
        raise InputError("this is a scenario, not an ensemble file", remedy, file)
    return validate(EnsembleSettings, values, [Layer(file, values)]), file


def dotted(section: Mapping[str, Any], file: Path, place: str, ends: Any = ()) -> dict[str, Any]:
    """A section's values by scenario key, whether that is written a.b or "a.b".

    A table that gives a plain value to one of `ends` is itself a value.
    """

    def entries(table: Mapping[str, Any], parent: str) -> Iterator[tuple[str, Any]]:
        for name, value in table.items():
            key = name if not parent else f'{parent}."{name}"' if "." in name else f"{parent}.{name}"
            inner = value if isinstance(value, dict) else {}
            if inner and all(isinstance(inner.get(end, {}), dict) for end in ends):
                yield from entries(inner, key)
            else:
                yield key, value

    values: dict[str, Any] = {}
    for key, value in entries(section, ""):
        if key in values:
            raise InputError("it is given twice", "Keep one", file, f"key {place}.{key}")
        values[key] = value
    return values
