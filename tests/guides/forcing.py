import numpy as np

import gridsim
from tests.forcing.making import gridded

SHRINK = {"--years 2": "--years 1 --boxes"}


def prepare():
    gridded("sst.nc", 9 + np.sin(np.arange(24)), lon=np.arange(0.0, 12), lat=np.arange(58.0, 68))


def check():
    assert gridsim.Scenario.load("runs/warm").forcing["temperature"].offset == 2
