"""A kernel that reads memory it has freed works by luck, until the allocator is told to spoil such memory."""

import ctypes
import os
import platform

import numpy as np
import pytest

from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario

M_PERTURB = -6


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc can spoil freed memory")
@pytest.mark.parametrize("name", ["bering", "ursin", "example-web"])
def test_no_result_depends_on_freed_memory(name):
    simulation = Simulation(Scenario.load(name, {"region.boxes": True, "time.years": 1, "time.spin_up": 0}))
    (plain,) = simulation.records()
    libc = ctypes.CDLL(None)
    libc.mallopt(M_PERTURB, 0x55)
    try:
        (spoilt,) = simulation.records()
    finally:
        libc.mallopt(M_PERTURB, int(os.environ.get("MALLOC_PERTURB_", 0)))
    np.testing.assert_equal(spoilt.values, plain.values)
