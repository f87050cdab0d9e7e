import sys
from pathlib import Path

import numpy as np
from pytest import approx

import gridsim

SHRINK = {'"resolution": 25': '"resolution": 100', "gridsim.run(scenario)": 'gridsim.run(scenario, "run")'}


def prepare():
    sys.path.append(str(Path.cwd()))


def check():
    sys.path.remove(str(Path.cwd()))
    with gridsim.open_run("run") as result:
        last = float(result.dataset["biomass"].isel(time=-1).mean())
    assert last == approx(3 * (1 - (0.2 + 0.05 * np.exp(0.6)) / 0.5), abs=0.002) and round(last, 2) == 1.25
