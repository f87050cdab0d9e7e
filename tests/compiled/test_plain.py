"""One source of the equations gives the same results compiled and as plain Python."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridsim
from gridsim.compiled.kernels import PLAIN
from gridsim.core.registry import REGISTRY
from gridsim.scenario.settings import Scenario

BOXES, UNBALANCED = {"region.boxes": True}, {"model.equilibration": "none"}
GRID = {"region.boxes": False, "region.resolution": 80}
CASES = {
    "gulf-of-alaska": GRID | UNBALANCED | {"fishing.follow_catch_rate": 0.5},
    "more": BOXES,
    "skebub": BOXES | UNBALANCED,
    "columbia-vancouver": BOXES,
    "bering": BOXES,
    "ursin": BOXES,
    "example-web": GRID | {"region.resolution": 40},
    "example-web/foraging-time": BOXES,
    "example-stock": BOXES,
    "example-assessment": GRID | {"region.resolution": 120},
}


def state_after_a_step(scenario):
    simulation = gridsim.Simulation(
        scenario, set=CASES[scenario] | {"time.spin_up": 0, "output.interval": "month"}
    )
    # The start of `bering` takes most of a year's steps.
    state = simulation.model.tabled_state() if scenario == "bering" else simulation.start()
    next(simulation.run_year(state, 2000))
    return {name: np.array(values) for name, values in state.items()}


@pytest.fixture(scope="module")
def plain():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.compiled.test_plain"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        check=True,
    )
    return pickle.loads(done.stdout)


def test_these_scenarios_use_every_model():
    assert {Scenario.load(name).model.type for name in CASES} == set(REGISTRY)


@pytest.mark.parametrize("scenario", CASES)
def test_plain_python_gives_the_compiled_results(plain, scenario):
    for name, compiled in state_after_a_step(scenario).items():
        np.testing.assert_allclose(plain[scenario][name], compiled, rtol=1e-10, atol=1e-30, err_msg=name)


def test_the_private_parts_of_numba_are_used_in_one_folder_only():
    private = re.compile(r"^\s*(from|import) (llvmlite|numba\.(?!extending import is_jitted$))", re.MULTILINE)
    files = Path(gridsim.__file__).parent.rglob("*.py")
    assert {file.parent.name for file in files if private.search(file.read_text("utf-8"))} == {"internals"}


if __name__ == "__main__":
    assert PLAIN
    sys.stdout.buffer.write(pickle.dumps({name: state_after_a_step(name) for name in CASES}))
