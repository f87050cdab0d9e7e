import numpy as np
import pytest
from pytest import approx

from gridsim import Simulation
from gridsim.models.cohorts import equilibrium_recruits, grow_older, mean_survival, stock_recruit


@pytest.mark.parametrize(("plus_group", "after", "left"), [(False, [9, 1, 2], 3), (True, [9, 1, 5], 0)])
def test_the_oldest_fish_leave_or_stay_in_a_plus_group(plus_group, after, left):
    fish = np.array([[1.0], [2], [3]])
    assert grow_older(fish, 9, plus_group=plus_group) == [left]
    assert fish.ravel().tolist() == after


def test_mean_survival_holds_without_mortality():
    assert mean_survival(np.array([0, np.log(2)])) == approx([1, 0.5 / np.log(2)])


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_a_curve_has_its_steepness_and_its_equilibrium(curve):
    assert stock_recruit(curve, 0.7, 0.2) == approx(0.7)
    recruits = float(equilibrium_recruits(curve, 0.7, np.array(0.4)))
    assert stock_recruit(curve, 0.7, 0.4 * recruits) == approx(recruits)


@pytest.mark.parametrize("name", ["columbia-vancouver", "example-assessment", "bering", "ursin"])
def test_a_state_gives_its_spawning_biomass(name):
    simulation = Simulation(name, boxes=True, set={"time.years": 1, "time.spin_up": 0})
    model, state = simulation.model, simulation.start()
    before = {key: values.copy() for key, values in state.items()}
    spawners, biomass = model.spawning_biomass(state), model.biomass(state)
    assert all((state[key] == values).all() for key, values in before.items())
    assert spawners.shape == biomass.shape and 0 < spawners.sum() < biomass.sum()
    simulation.run()
    stored = simulation.to_dataset()
    if "spawning_biomass" in stored:  # which is measured later, after some have died and others matured
        assert 0.5 < float(stored["spawning_biomass"].sum()) / spawners.sum() < 2


def test_a_stock_that_spawns_on_1_january_stores_the_spawning_biomass_of_its_state():
    simulation = Simulation("example-assessment", boxes=True, years=1, set={"model.spawning_time": 0})
    spawners = simulation.model.spawning_biomass(simulation.start())
    simulation.run()
    assert spawners == approx(simulation.to_dataset()["spawning_biomass"].to_numpy()[0])
