"""A bundled base run stays where it starts, so that a map of change shows only what a user changed."""

import pytest

import gridsim

NEXT_TO_NOTHING = 0.01
"""Of a group's mean density."""

KM = {
    "gulf-of-alaska": 40,
    "bering": 120,
    "columbia-vancouver": 15,
    "more": 25,
    "skebub": 80,
    "ursin": 60,
    "example-web": 25,
    "example-stock": 80,
    "example-assessment": 80,
}


def largest_change(name, changes=None):
    settings = {"output.interval": "year", "output.variables": ["biomass"]} | (changes or {})
    simulation = gridsim.Simulation(name, resolution=KM[name], years=21, set=settings)
    simulation.run()
    biomass = simulation.to_dataset()["biomass"]
    held = biomass.max("time") > NEXT_TO_NOTHING * biomass[0].mean("cell")
    return float(abs(biomass / biomass[0] - 1).where(held).max())


@pytest.mark.parametrize("name", KM)
def test_no_cell_of_a_base_run_changes_by_3_percent_in_20_years(name):
    assert largest_change(name) < 0.03


def test_the_same_spin_up_does_not_settle_the_gulf_if_its_temperature_limits_are_ignored():
    assert largest_change("gulf-of-alaska", {"model.spread_by": "preference"}) > 0.05
