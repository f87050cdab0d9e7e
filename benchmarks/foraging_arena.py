"""The same web, cells and months in gridsim and in pypath-ewe 0.3.0, on one thread each.

    python -m pip install --no-deps --target /tmp/pypath pypath-ewe==0.3.0
    PYTHONPATH=/tmp/pypath python -m benchmarks.foraging_arena [MODEL.csv DIET.csv]

Installed that way it leaves the environment as it is, and uses gridsim's NumPy, SciPy, pandas and Matplotlib.
The web is the bundled example unless another is named. Both programs run it on 20 × 20 cells with dispersal
and doubled effort. Only the time loops are compared, once compiled; the results are not.
"""

import logging
import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numba
import numpy as np
import shapely
import tomli_w

from benchmarks.timing import best_times
from gridsim.core.bundled import bundled
from gridsim.core.errors import Notes
from gridsim.engine.simulation import Simulation
from gridsim.scaffold.init.web.rpath import from_rpath
from gridsim.scaffold.init.web.starter import DISPERSAL
from gridsim.scenario.settings import Scenario

SIDE, YEARS, EFFORT = 20, 2, 2
REPEATS = 50
"""gridsim's run, with its budget, checks and yearly records, is too short to time singly."""


def square_sea(folder: Path, model: Path, diet: Path) -> Simulation:
    square = shapely.box(*np.array([-1, -1, 1, 1]) * SIDE * 5000)
    projection = "+proj=laea +lon_0=-30 +lat_0=45 +datum=WGS84 +units=m"
    gpd.GeoDataFrame({"name": ["sea"]}, geometry=[square], crs=projection).to_file(folder / "sea.gpkg")
    sections = from_rpath(model, diet, folder, square.area / 1e6, Notes()) | {
        "region": {"areas": "sea.gpkg", "resolution": 10},
        "time": {"years": YEARS},
        "fishing": {"multiplier": EFFORT},
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(sections), encoding="utf-8")
    return Simulation(Scenario.load(folder))


def pypath_run(model: Path, diet: Path) -> Callable[[], object]:
    from pypath import read_rpath_params, rpath, rsim_scenario
    from pypath.spatial import EcospaceGrid, EcospaceParams, rsim_run_spatial

    tables = read_rpath_params(model, diet)
    scenario = rsim_scenario(rpath(tables), tables, years=range(1, YEARS + 1))
    scenario.fishing.ForcedEffort[:, 1:] = EFFORT
    groups = scenario.params.NUM_GROUPS
    degrees = SIDE * 10 / 111
    space = EcospaceParams(
        grid=EcospaceGrid.from_regular_grid((0, 0, degrees, degrees), SIDE, SIDE),
        habitat_preference=np.ones((groups, SIDE**2)),
        habitat_capacity=np.ones((groups, SIDE**2)),
        dispersal_rate=np.where(tables.model["Type"] < 1, DISPERSAL / 12, 0),
        advection_enabled=np.zeros(groups, bool),
        gravity_strength=np.zeros(groups),
    )
    return lambda: rsim_run_spatial(scenario, ecospace=space)


def main() -> None:
    if find_spec("pypath") is None:
        sys.exit(f"pypath-ewe is not installed.\n\n{__doc__}")
    example = bundled("regions", "example-web")
    model, diet = map(Path, sys.argv[1:] or (example / "groups.csv", example / "diet.csv"))
    numba.set_num_threads(1)
    with TemporaryDirectory() as folder:
        simulation = square_sea(Path(folder), model, diet)
    groups, cells = len(simulation.model.groups), simulation.domain.size
    assert cells == SIDE**2
    work = groups * cells * 12 * YEARS
    print(f"{groups} groups × {cells} cells × {12 * YEARS} months")
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        batch, theirs = best_times(
            2, lambda: [list(simulation.records()) for _ in range(REPEATS)], pypath_run(model, diet)
        )
    ours = batch / REPEATS
    print(f"gridsim     {ours:8.4f} s  {work / ours:12,.0f} cell-group-months a second")
    print(f"pypath-ewe  {theirs:8.4f} s  {work / theirs:12,.0f} cell-group-months a second")
    print(f"gridsim is {theirs / ours:,.0f} times as fast (target: 500)")


if __name__ == "__main__":
    main()
