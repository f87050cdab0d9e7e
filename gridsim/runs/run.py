"""`gridsim.run`"""

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError
from gridsim.engine.simulation import Simulation, as_it_ran
from gridsim.runs.result import Result
from gridsim.runs.runner import run_scenario
from gridsim.scenario.options import option_changes
from gridsim.scenario.settings import Scenario, ScenarioLike


def run(
    scenario: ScenarioLike | Simulation,
    out: str | Path | None = None,
    *,
    resolution: float | None = None,
    boxes: bool = False,
    start: int | None = None,
    years: int | None = None,
    forcing: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    maps: bool | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result:
    """Run a scenario, as `gridsim run` does.

    Args:
        scenario: A TOML file, a folder holding scenario.toml, a bundled name, a dict or a `Scenario`. A
            `Simulation` is run on from where it stands, and all its years are stored.
        out: The run folder. Without it the run is kept in a temporary folder while the result is in use.
        resolution: Side of a grid cell, km.
        boxes: Run each zone as one box.
        start: First year.
        years: Length of the run.
        forcing: Files, or xarray or pandas objects, by forcing name: `{"temperature": "sst.nc:sst"}`.
        set: Values by scenario key, such as `{"fishing.multiplier": 2}`. A key that names a file also
            takes a DataFrame, GeoDataFrame, DataArray or Dataset.
        maps: Whether to draw the pictures. By default they are drawn when `out` is given.
        resume: Continue an interrupted run in `out`.
        overwrite: Replace an earlier run in `out`.
    """
    changes = option_changes(resolution, boxes, start, years, forcing, set)
    if isinstance(scenario, Simulation) and (changes or resume):
        raise InputError("a Simulation has its own settings", "Use its change() or with_changes()")
    settings = as_it_ran(scenario) if isinstance(scenario, Simulation) else Scenario.load(scenario, changes)
    if out is not None:
        return run_scenario(
            settings, Path(out).expanduser(), maps=maps is not False, resume=resume, overwrite=overwrite
        )
    folder = Path(tempfile.mkdtemp(prefix="gridsim-"))
    try:
        result = run_scenario(settings, folder, maps=bool(maps))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    # Arrays taken from the dataset may outlive the result, and so the folder.
    result.dataset.load()
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result
