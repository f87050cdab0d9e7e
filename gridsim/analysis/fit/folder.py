"""The fitted scenario as a folder that `gridsim run` takes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from gridsim.analysis.fit.data import Fitted
from gridsim.core.bundled import PREFIX
from gridsim.core.in_memory import InMemory
from gridsim.io.export import file_names, write_csv
from gridsim.io.objects import object_suffix, save_object
from gridsim.scenario.provenance import input_sources, parameter_marks
from gridsim.scenario.settings import Scenario

PARAMETERS = "parameters.csv"
"""The file that marks a folder as a fit."""
COVARIANCE = "covariance.csv"

_STEMS = {"movement.table": "movement"}


def provenance(scenario: Scenario, found: Fitted, origin: str) -> pd.DataFrame:
    """The fitted rows, and then the scenario's others."""
    fitted = {name: f"{origin}, by {terms}" for name, terms in found.terms.items()}
    for one in found.parameters.itertuples():
        doubt = f", {one.status}" if one.status else ""
        fitted[one.parameter] = f"{origin}: {one.estimate:.4g} ({one.low:.4g} to {one.high:.4g}){doubt}"
    rows = [{"parameter": name, "status": "fitted", "source": source} for name, source in fitted.items()]
    rows += [row for row in parameter_marks(scenario) if row["parameter"] not in fitted]
    return pd.DataFrame(rows, columns=["parameter", "status", "source"])


def write_estimates(found: Fitted, folder: Path) -> dict[str, pd.DataFrame]:
    """Returns the tables by their heading in the report."""
    write_csv(found.parameters, folder / PARAMETERS)
    if len(found.parameters):
        write_csv(found.estimates.covariance.reset_index(), folder / COVARIANCE)
    tables = {"Estimates": found.parameters} if len(found.parameters) else {}
    if found.statistics:
        tables["Goodness of fit"] = pd.DataFrame([found.statistics])
        write_csv(tables["Goodness of fit"], folder / "statistics.csv")
    return tables


def write_scenario(scenario: Scenario, folder: Path, final: Path) -> None:
    """Write scenario.toml, and each input held in memory, into a folder that will be moved to `final`."""
    sources = {key.removesuffix(".file"): source for key, source in input_sources(scenario).items()}
    held = [key for key, source in sources.items() if isinstance(source, InMemory)]
    short = [_STEMS.get(key, key.removeprefix("movement.").removeprefix("model.")) for key in held]
    reserved = ["parameters", "covariance", "skill", "matched", "statistics", "distribution", "forecasts"]
    stems = dict(zip(held, file_names([*reserved, *short])[len(reserved) :], strict=True))

    def placed(value: Any, key: str) -> Any:
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            inner = {name: placed(item, f"{key}.{name}".lstrip(".")) for name, item in items}
            return inner if isinstance(value, dict) else list(inner.values())
        source = sources.get(key := key.removesuffix(".file"))
        if source is None or value.startswith(PREFIX):
            return value
        if not isinstance(source, InMemory):
            return _path(source, final)
        name = stems[key] + object_suffix(source)
        save_object(source, folder / name)
        return name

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
