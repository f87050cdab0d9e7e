"""A new scenario's files, while they are still in a scratch folder."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from pydantic import BaseModel

from gridsim.core.bundled import PREFIX, portable
from gridsim.core.domain import Domain
from gridsim.core.errors import Notes
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.settings import RasterFile, TableFile
from gridsim.geo.build import estimate_size
from gridsim.io.export import file_names, write_csv
from gridsim.io.objects import object_suffix, save_object
from gridsim.scaffold.init import objects
from gridsim.scaffold.init.region import suitable_resolution
from gridsim.scaffold.init.web.options import WebOptions
from gridsim.scenario.region import RegionSettings
from gridsim.scenario.settings import Scenario

Key = tuple[str, ...]


class Draft:
    """The settings and tables of a new scenario, while they are still in a scratch folder."""

    def __init__(self, folder: Path, scratch: Path, notes: Notes) -> None:
        self.folder, self.scratch, self.notes = folder, scratch, notes
        self._copies: dict[Source, str] = {}
        self.saved: dict[Path, InMemory] = {}

    def as_file(self, value: Any, kinds: tuple[str, ...], argument: str) -> Any:
        """An argument that names a file, or the file in which its object is saved."""
        source = objects.given(value, kinds, argument)
        return value if source is None else self._save(source, argument, object_suffix(source))

    def copied(self, template: Scenario) -> dict[str, Any]:
        """The template as it is, with tables of its own."""
        values = as_written(template)
        for key, item in files_in(template):
            put(values, key, self.copy(item, key) if isinstance(item, TableFile) else self.refer(item, key))
        return values

    def from_web(self, web: WebOptions, area: float) -> dict[str, Any]:
        with TemporaryDirectory() as scratch:
            aside = Draft(self.folder, Path(scratch), self.notes)
            with objects.faults_shown_in(aside.saved):
                values = web.write(self.scratch, area, aside.as_file, self.notes)
        forcing = {
            name: {"reference": f"{PREFIX}forcing/{name}.nc"}
            for name in ("temperature", "bottom_temperature")
        }
        values["fishing"] = {"rescale_catchability": "by_group"} | values.get("fishing", {})
        return {"forcing": forcing} | values

    def region(self, region: RegionSettings, boxes: Domain, template: Scenario | None) -> dict[str, Any]:
        values = region.model_dump(mode="json", exclude_unset=True)
        values |= {key[0]: self.refer(path, key) for key, path in files_in(region)}
        if "resolution" not in values:
            usual, cells = region.resolution, 0.0
            if template is not None:
                usual = template.region.resolution
                cells = 0 if template.region.boxes else estimate_size(template.region)[0]
            values["resolution"] = suitable_resolution(boxes, usual, cells)
        return values

    def _free_name(self, stem: str, suffix: str) -> str:
        names = (f"{stem}{f'-{count}' if count > 1 else ''}{suffix}" for count in range(1, 1000))
        return next(name for name in names if not (self.scratch / name).exists())

    def _save(self, source: InMemory, stem: str, suffix: str) -> Path:
        path = self.scratch / self._free_name(file_names([stem])[0], suffix)
        save_object(source, path)
        self.saved[path] = source
        return path

    def copy(self, table: TableFile, key: Key) -> Any:
        if isinstance(table.file, InMemory):
            self._copies[table.file] = self._save(table.file, key[-1], ".csv").name
        elif table.file not in self._copies:
            self._copies[table.file] = self._free_name(_stem(table.file), table.file.suffix)
            shutil.copyfile(table.file, self.scratch / self._copies[table.file])
        written = table.model_dump(mode="json")
        name = self._copies[table.file]
        return written | {"file": name} if isinstance(written, dict) else name

    def write(self, source: TableFile, key: Key, frame: pd.DataFrame) -> str:
        stem = _stem(source.file) if isinstance(source.file, Path) else key[-1]
        name = self._free_name(file_names([source.sheet])[0] if source.sheet else stem, ".csv")
        write_csv(frame, self.scratch / name)
        return name

    def refer(self, file: Source | RasterFile, key: Key) -> Any:
        """How the scenario names a file that stays where it is: from its own folder if it is near."""
        if isinstance(file, RasterFile):
            return file.model_dump(mode="json", exclude_none=True) | {"file": self.refer(file.file, key)}
        if isinstance(file, InMemory):
            return self._save(
                file, "-".join(part for part in key if part != "file"), object_suffix(file)
            ).name
        if file in self.saved:
            return file.name
        if portable(file).startswith(PREFIX):
            return portable(file)
        if file.is_relative_to(self.folder.parent) and not self.folder.is_symlink():
            return Path(os.path.relpath(file, self.folder)).as_posix()
        return file.as_posix()


def _stem(table: Path) -> str:
    """A bundled table that has several versions, such as groups-1975.csv, is copied under its plain name."""
    return table.stem.partition("-")[0] if portable(table).startswith(PREFIX) else table.stem


def as_written(template: Scenario) -> dict[str, Any]:
    values = template.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return {key: value for key, value in values.items() if key not in ("name", "aliases")}


def files_in(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every table, map and other file in some settings, with its key."""
    if isinstance(value, Path | InMemory | TableFile | RasterFile):
        yield key, value
    elif isinstance(value, BaseModel | dict):
        for name, item in dict(value).items():
            yield from files_in(item, (*key, name))


def put(values: dict[str, Any], key: Key, value: Any) -> Any:
    """Set a key, or remove it if the value is None, and return what it held."""
    for part in key[:-1]:
        values = values.get(part, {})
    held = values.pop(key[-1], None)
    if value is not None:
        values[key[-1]] = value
    return held
