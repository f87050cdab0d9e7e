"""The Gulf of Alaska's history, run on into a regional ocean model's three pathways."""

import pandas as pd
import pytest

import gridsim

LEVELS = {"temperature": "Surface", "bottom_temperature": "Bottom"}


@pytest.mark.parametrize("pathway", ["ssp126", "ssp245", "ssp585"])
def test_the_history_keeps_a_pathways_warming_with_no_jump(outside, pathway):
    file = outside / "climate/wgoa_projections.csv"
    changes = {"time.spin_up": 0}
    for name, level in LEVELS.items():
        select = {"simulation": pathway, "depthclass": level}
        changes[f"forcing.{name}.future"] = {"file": file, "select": select}
        changes[f"forcing.{name}.overlap"] = [1990, 2019]
    simulation = gridsim.Simulation("gulf-of-alaska/history", boxes=True, years=110, set=changes)
    area, records = simulation.domain.area, list(simulation.records())
    given = pd.read_csv(file).groupby(["simulation", "depthclass", "year"])["area_weighted_temp"].mean()

    def warming(series):
        return series.loc[2080:2099].mean() - series.loc[1990:2019].mean()

    for name, level in LEVELS.items():
        applied = pd.Series({one.year: one.forcing[name] @ area / area.sum() for one in records})
        assert warming(applied) == pytest.approx(warming(given[pathway, level]), abs=0.02)
        steps = applied.diff().abs()
        assert steps[2020] < steps.loc[:2019].max()
    biomass = pd.DataFrame({one.year: one.values["biomass"] @ area for one in records}).T
    swings = biomass.pct_change().abs().max(axis=1)
    assert swings[2020] < swings.loc[:2019].max()
