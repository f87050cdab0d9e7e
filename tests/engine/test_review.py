import re

import numpy as np
import pandas as pd
import pytest

import gridsim


@pytest.fixture(scope="module")
def stock():
    return gridsim.Simulation("example-stock", boxes=True, years=40, set={"time.spin_up": 0})


def warnings(simulation):
    simulation.run()
    return simulation.notes.warnings


def test_a_graded_change_gets_no_warning(stock):
    assert not warnings(stock.with_changes({"fishing.multiplier": 2}))


def test_a_collapse_comes_first_and_is_forgotten_on_a_reset(stock):
    run = stock.with_changes({"fishing.multiplier": 8})
    assert re.match(
        r"Collapse: stock falls to under 1% of its first biomass \(.+ t in 2000\)", warnings(run)[0]
    )
    assert next(iter(run.notes)).startswith("Collapse")
    run.reset()
    assert not run.notes.warnings


def test_a_large_increase(stock):
    (text,) = warnings(stock.with_changes({"model.initial": 0.075}))
    assert text.startswith("Large increase: stock grows to 10 times")


def test_an_ensemble_counts_the_members_that_have_warnings(stock, tmp_path):
    design = {"scenario": stock.scenario, "grid": {"fishing.multiplier": [1, 7, 8]}}
    found = gridsim.ensemble(design, tmp_path, workers=1, maps=False)
    assert found.warnings == found.notes[:1] and found.warnings[0].startswith("2 of 3 members have warnings")
    assert list(found.members["warnings"].str.startswith("Collapse")) == [False, True, True]


def test_an_oscillation(stock):
    years = np.arange(2000, 2040)
    effort = pd.DataFrame({"from_year": years, "effort": 3.5 * (years % 10 < 4)})
    (text,) = warnings(stock.with_changes({"fishing.effort": effort}))
    assert text.startswith("Oscillation: stock swings between")


def test_random_years_are_no_oscillation(stock):
    varied = {"time.years": 60, "variability.growth": {"group": "stock", "acts_on": "growth", "sigma": 1.5}}
    assert not [text for text in warnings(stock.with_changes(varied)) if "Oscillation" in text]
