"""Building blocks of a scenario's settings: sections, file names and tables."""

import glob
import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_serializer,
    model_validator,
)

from gridsim.core import in_memory
from gridsim.core.bundled import PREFIX, bundled, portable
from gridsim.core.errors import suggest
from gridsim.core.in_memory import InMemory, Source, object_kind
from gridsim.core.months import parse_months

RESET = "default"
"""A value that takes a key back to its default."""


class Written(str):
    """Text that remembers the folder against which it is read, should it be a file name."""

    folder: Path

    @classmethod
    def within(cls, text: str, folder: Path) -> Self:
        written = cls(text)
        written.folder = folder
        return written


class Section(BaseModel):
    """A part of a scenario. Give every field a description with its units: the reference pages use it."""

    model_config = ConfigDict(
        arbitrary_types_allowed=True,
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_truth_as_number(cls, value: Any, handler: Any) -> Any:
        result = handler(value)
        if isinstance(value, bool) and not isinstance(result, bool):
            raise ValueError("true or false cannot stand here. Write a number")
        return result


def resolve(name: str | Path) -> Path:
    """The full path of a file named in a scenario or on the command line."""
    if str(name).startswith(PREFIX):
        return bundled(str(name).removeprefix(PREFIX))
    path = getattr(name, "folder", Path()) / Path(name).expanduser()
    if not path.exists() and "\\" in str(name):  # written on Windows
        path = getattr(name, "folder", Path()) / str(name).replace("\\", "/")
    return Path(os.path.abspath(path))  # noqa: PTH100 - links are kept as the user named them


def matching(pattern: Path) -> list[Path]:
    """The file itself, or else the files that it matches as a pattern such as `sst_*.nc`."""
    if pattern.exists():
        return [pattern]
    fixed = next((parent for parent in pattern.parents if parent.exists()), Path())
    names = glob.glob(str(pattern.relative_to(fixed)), root_dir=fixed)  # noqa: PTH207
    return sorted(fixed / name for name in names)


def _existing(name: Any, *, pattern: bool = False) -> Path:
    if not isinstance(name, str | Path) or not str(name).strip():
        raise ValueError("a file name is needed here. Write it in quotes")
    path = resolve(name)
    if matching(path) if pattern else path.exists():
        return path
    near = [file.name for file in path.parent.glob(f"*{path.suffix}")] if path.parent.is_dir() else []
    hint = suggest(path.name, near)
    if not hint.startswith("Did"):
        hint = "Correct the name; in a scenario file it is read from that file's folder"
    raise ValueError(f"the file {path} does not exist. {hint}")


def as_source(value: Any, kinds: tuple[str, ...], key: str = "", *, pattern: bool = False) -> Source:
    """A file that exists, or an object of one of some kinds. Raises ValueError for anything else."""
    if object_kind(value):
        value = InMemory(value, key)
    if isinstance(value, InMemory) and value.kind in kinds:
        return value
    if isinstance(value, str) and value.startswith(in_memory.PREFIX):
        raise ValueError(
            f"it was given from Python as a {value.removeprefix(in_memory.PREFIX)}, which is not stored. "
            "Give the same object again under this key, or name a file"
        )
    if isinstance(value, str | Path | int | float):
        return _existing(value, pattern=pattern)
    kind = value.kind if isinstance(value, InMemory) else type(value).__name__
    raise ValueError(f"a {kind} cannot be used here. Give a file name, or a {' or '.join(kinds)}")


def source_text(source: Source) -> str:
    """How stored settings name an input."""
    return in_memory.PREFIX + source.kind if isinstance(source, InMemory) else portable(source)


_as_text = PlainSerializer(source_text, when_used="json")

# The checksum of an input of each of these types is stored with the result.
TableSource = Annotated[Source, PlainValidator(lambda value: as_source(value, in_memory.TABLES)), _as_text]
PolygonSource = Annotated[
    Source, PlainValidator(lambda value: as_source(value, in_memory.POLYGONS)), _as_text
]
MapSource = Annotated[Source, PlainValidator(lambda value: as_source(value, in_memory.MAPS)), _as_text]
SeriesSource = Annotated[
    Source, PlainValidator(lambda value: as_source(value, in_memory.SERIES, pattern=True)), _as_text
]
"""A file here may be a pattern that matches at least one; `matching` lists them."""


def _read_months(value: Any) -> list[int]:
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts:
        raise ValueError('no month is named. Write them like [3, 4, 5] or "nov-feb"')
    return sorted({month for part in parts for month in parse_months(str(part))})


Months = Annotated[tuple[int, ...], BeforeValidator(_read_months)]
"""Months from 1, written as a list or like "nov-feb"."""

Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value),
    Field(min_length=1),
]
"""One name, or a list of them."""


def _on_earth(point: tuple[float, float]) -> tuple[float, float]:
    if abs(point[1]) > 90 or abs(point[0]) > 360:
        raise ValueError("this is no place on Earth. Write the longitude first, then the latitude")
    return point


Point = Annotated[tuple[float, float], AfterValidator(_on_earth)]
"""A longitude and a latitude."""


class TableFile(Section):
    """A CSV or xlsx table or a DataFrame, with any cells that the scenario replaces.

    Written as a file name, or as `{file = "...", ROW = {COLUMN = value}}`; so `--set
    model.groups.ROW.COLUMN=0.03` changes one cell.
    """

    file: TableSource
    sheet: str | None = None
    edits: dict[str, dict[str, float | str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_toml(cls, value: Any) -> Any:
        if not isinstance(value, dict | TableFile):
            return {"file": value}
        if isinstance(value, dict) and "edits" not in value:
            edits = {key: cells for key, cells in value.items() if isinstance(cells, dict)}
            return {key: item for key, item in value.items() if key not in edits} | {"edits": edits}
        return value

    @model_serializer(when_used="json")
    def _to_toml(self) -> Any:
        rest = ({"sheet": self.sheet} if self.sheet else {}) | self.edits
        return {"file": source_text(self.file), **rest} if rest else source_text(self.file)


class RasterFile(Section):
    """Written as a file name, or as `{file = "...", variable = "..."}`."""

    file: MapSource = Field(description="A GeoTIFF or NetCDF map of values that are not negative.")
    variable: str | None = Field(None, description="The variable or band, where the file holds several.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | RasterFile) else {"file": value}


class ModelSettings(Section):
    """A model's own keys. Each model extends this class."""

    type: str = Field(description="The model to run.")
