"""The fitted scenario as a folder that `gridsim run` takes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from gridsim.core.bundled import PREFIX
from gridsim.core.in_memory import MAPS, POLYGONS, InMemory
from gridsim.io.export import file_names, write_csv
from gridsim.io.netcdf.library import write_xarray
from gridsim.scenario.provenance import input_sources, parameter_marks
from gridsim.scenario.settings import Scenario

PARAMETERS = "parameters.csv"
"""The file that marks a folder as a fit."""

_STEMS = {"movement.table": "movement"}


def provenance(scenario: Scenario, fitted: Mapping[str, str]) -> pd.DataFrame:
    """The fitted rows, and then the scenario's others."""
    rows = [{"parameter": name, "status": "fitted", "source": source} for name, source in fitted.items()]
    rows += [row for row in parameter_marks(scenario) if row["parameter"] not in fitted]
    return pd.DataFrame(rows, columns=["parameter", "status", "source"])


def write_scenario(scenario: Scenario, folder: Path, final: Path) -> None:
    """Write scenario.toml, and each input held in memory, into a folder that will be moved to `final`."""
    sources = {key.removesuffix(".file"): source for key, source in input_sources(scenario).items()}
    held = [key for key, source in sources.items() if isinstance(source, InMemory)]
    short = [_STEMS.get(key, key.removeprefix("movement.").removeprefix("model.")) for key in held]
    reserved = ["parameters", "skill", "matched", "statistics"]
    stems = dict(zip(held, file_names([*reserved, *short])[len(reserved) :], strict=True))

    def placed(value: Any, key: str) -> Any:
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            inner = {name: placed(item, f"{key}.{name}".lstrip(".")) for name, item in items}
            return inner if isinstance(value, dict) else list(inner.values())
        source = sources.get(key := key.removesuffix(".file"))
        if source is None or value.startswith(PREFIX):
            return value
        return (
            _write_object(source, folder, stems[key])
            if isinstance(source, InMemory)
            else _path(source, final)
        )

    settings = placed(scenario.as_toml(), "")
    settings = {key: value for key, value in settings.items() if key not in ("name", "aliases")}
    heading = (
        f"# Written by `gridsim fit`. {PARAMETERS} has the estimates, and provenance.csv their source.\n"
    )
    (folder / "scenario.toml").write_text(heading + tomli_w.dumps(settings), encoding="utf-8")


def _path(file: Path, folder: Path) -> str:
    """Files in the same project are named from the folder, so that the project can be moved."""
    folder = folder.resolve()
    project = Path.cwd().resolve() if folder.is_relative_to(Path.cwd().resolve()) else folder.parent
    if not (file.parent.resolve().is_relative_to(project) and project != project.parent):
        return str(file)
    return Path(os.path.relpath(file.parent.resolve(), folder), file.name).as_posix()


def _write_object(source: InMemory, folder: Path, stem: str) -> str:
    value = source.value
    if source.kind in MAPS:
        named = value.rename("value") if source.kind == "DataArray" and value.name is None else value
        write_xarray(named, folder / (name := f"{stem}.nc"))
    elif source.kind in POLYGONS:
        value.to_file(folder / (name := f"{stem}.gpkg"))
    else:
        table = (
            value.to_frame("value" if value.name is None else value.name)
            if source.kind == "Series"
            else value
        )
        if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
            unnamed = "date" if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) else "name"
            repeated = set(table.index.names) <= set(table.columns)
            table = table.reset_index(drop=repeated, names=[one or unnamed for one in table.index.names])
        write_csv(table.convert_dtypes(), folder / (name := f"{stem}.csv"))
    return name
