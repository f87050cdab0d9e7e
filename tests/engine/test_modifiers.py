"""What the time loop promises to a modifier, and to movement."""

import numpy as np
import pytest

import gridsim
from gridsim.core.vocabulary import INFLOW, OUTFLOW
from gridsim.engine import assembly
from gridsim.engine.modifiers.base import Modifier, with_factor
from gridsim.engine.simulation import finished_records
from gridsim.movement.transport import Transport

SMALL = {"extends": "example-stock", "region": {"boxes": True}, "time": {"years": 4, "spin_up": 1}}


class Tiring(Modifier):
    """Halves catchability every year, by what it remembers."""

    name = "tiring"

    def initial_state(self):
        return {"tiring.strength": np.array([2.0])}

    def begin_year(self, position, trial):
        position.state["tiring.strength"] /= 2

    def change(self, time_step, position, trial):
        if time_step.spin_up:
            return time_step
        return with_factor(time_step, "catchability", position.state["tiring.strength"].reshape(1, 1, 1))


def test_a_modifier_s_state_goes_through_the_checkpoint(monkeypatch, interrupted_in, tmp_path):
    monkeypatch.setattr(assembly, "fishing_modifiers", lambda *parts: [Tiring()])
    with interrupted_in(2002):
        gridsim.run(SMALL, tmp_path, maps=False)
    maps = gridsim.run(SMALL, tmp_path, maps=False, resume=True).dataset
    mortality = (maps["catch"] / maps["biomass"]).isel(group=0, zone=0).values
    assert mortality / mortality[0] == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8])


@pytest.mark.parametrize("scenario", ["example-stock", "example-assessment", "gulf-of-alaska"])
def test_what_movement_carries_over_the_edge_enters_the_budget(monkeypatch, scenario):
    def leaky(transport, densities, motion, years):
        crossed = {OUTFLOW: [0.03 * one for one in densities], INFLOW: [0.01 * one for one in densities]}
        for one in densities:
            one *= 0.98
        return crossed

    changes = {"region.resolution": 80, "time.years": 1, "time.spin_up": 0}
    closed = gridsim.Simulation(scenario, set=changes).run()
    monkeypatch.setattr(Transport, "move", leaky)
    simulation = gridsim.Simulation(scenario, set=changes)
    totals = simulation.run()
    assert (totals["outflow"] - closed["outflow"]).sum() > 0.1 * totals["biomass"].sum()
    assert finished_records(simulation)[0].imbalance < 1e-9
