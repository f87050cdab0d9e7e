"""Habitats move the biomasses from Ecopath's. That is reported, and can be calibrated away."""

import numpy as np
from pytest import approx

from gridsim.models.foraging_arena.ecospace import refit

HABITATS = {"movement.csv": "group,dispersal,depth,depth_spread\ncod,5000,60,1.5\nkrill,5000,250,2\n"}
ON_CELLS = {"region.boxes": False, "region.resolution": 25, "time.spin_up": 20, "time.years": 10}


def ratios(simulation):
    tonnes = np.array(list(simulation.biomass.values()))
    return tonnes / simulation.domain.area.sum() / simulation.model.balance.biomass


def test_the_gap_is_reported_and_the_calibration_closes_it(web):
    free = web(ON_CELLS, files=HABITATS)
    gap = ratios(free)
    free.step()
    assert abs(gap - 1).max() > 0.2
    (warning,) = [one for one in free.notes.warnings if "from Ecopath's biomass" in one]
    assert f"({gap[abs(gap - 1).argmax()]:.2g} times)" in warning

    held = web(ON_CELLS | {"model.hold_biomass": True}, files=HABITATS)
    held.run()
    assert ratios(held) == approx(1, abs=0.01)
    assert not any("from Ecopath's biomass" in one for one in held.notes)


def test_a_calibration_without_a_spin_up_is_warned_of(web):
    simulation = web({"model.hold_biomass": True})
    simulation.step()
    assert any("there is none" in one for one in simulation.notes.warnings)


def test_ecospace_changes_no_link_of_an_even_map():
    vulnerability = np.array([[2.0, 5], [1.5, 100], [2, 2]])
    refitted, divisor = refit(np.ones(2), True, vulnerability, np.ones((2, 2)))
    assert refitted == approx(vulnerability) and divisor == approx(1)
