"""Open edges, and currents that conserve water."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gridsim
from gridsim.engine.simulation import finished_records
from gridsim.geo.edges import seaward_edge
from gridsim.movement.currents import Faces
from gridsim.movement.habitat import KM_PER_YEAR
from gridsim.movement.transport import Motion, Transport
from tests.engine.test_every_model import RESOLUTIONS
from tests.movement.test_transport import sea

OCEAN, LOFOTEN = shapely.box(-32, -2, -28, 2), shapely.box(11, 66.5, 16, 68.5)
MONTHS = pd.date_range("2000-01-01", periods=12, freq="MS")
STOCK = {"type": "surplus_production", "growth_rate": 0.4, "capacity": 2, "fishing_mortality": 0.1}
INERT = STOCK | {"growth_rate": 1e-12, "fishing_mortality": 0}
AGED = {
    "type": "assessed_stock", "natural_mortality": 0.3, "weight": [0.1, 0.5, 1], "maturity": [0, 1, 1],
    "selectivity": 1, "fishing_mortality": 0.1, "recruitment": {"steepness": 0.7, "unfished": 1e8},
}  # fmt: skip


def drifting(model=STOCK, outline=OCEAN, current=(0.02, 0), swim=0, **changes):
    scenario = {
        "region": {
            "areas": gpd.GeoDataFrame({"name": ["sea"]}, geometry=[outline], crs=4326),
            "resolution": 20,
            "remove_land": outline is LOFOTEN,
        },
        "time": {"start": 2000, "years": 2},
        "forcing": {"current_u": {"offset": current[0]}, "current_v": {"offset": current[1]}},
        "movement": {
            "edges": "open",
            "table": pd.DataFrame({"group": ["stock"], "drift": 1, "dispersal": 100, "swim_east": swim}),
        },
        "model": model,
    }
    return gridsim.Simulation(scenario, set={key.replace("__", "."): one for key, one in changes.items()})


@pytest.mark.parametrize("model", [STOCK, AGED], ids=["biomass", "ages"])
@pytest.mark.parametrize("outline", [OCEAN, shapely.Point(-30, 40).buffer(2), LOFOTEN], ids=range(3))
def test_a_uniform_current_leaves_a_uniform_stock_uniform(model, outline):
    simulation = drifting(model, outline, (0.05, 0.02))
    totals = simulation.run()
    density = simulation.model.biomass(simulation.state)
    np.testing.assert_allclose(density, density.mean(), rtol=1e-7)
    np.testing.assert_allclose(totals["inflow"], totals["outflow"], rtol=1e-7)
    assert (totals["inflow"] > totals["biomass"]).all()


def test_a_patch_leaves_at_the_analytic_time():
    simulation = drifting(INERT, current=(0.005, 0), movement__inflow="none", output__interval="month")
    simulation = simulation.with_changes({"time.years": 6})
    x, y = np.array(simulation.domain.points) / 1000
    patch = (abs(x + 100) < 20) & (abs(y) < 40)
    simulation.state["biomass"][:] = patch
    left = simulation.run()["outflow"]
    assert left.sum() == pytest.approx(simulation.domain.area @ patch, rel=1e-4)
    distance = simulation.domain.water.bounds[2] / 1000 - x[patch].mean()
    # Upwind drift counts from the back of a cell, which adds the time to cross half of one.
    expected = (distance + 10) / (0.005 * KM_PER_YEAR)
    assert np.average(np.arange(72) / 12, weights=left) == pytest.approx(expected, rel=0.01)


def test_good_habitat_upstream_does_not_feed_on_itself():
    current = {"file": pd.Series(-0.05, MONTHS), "units": "m/s", "repeat": True, "offset": 0}
    table = pd.DataFrame({"group": ["stock"], "drift": 1, "dispersal": 1e5, "depth": 100})
    simulation = drifting(INERT, LOFOTEN, forcing__current_v=current, movement__table=table, time__spin_up=5)
    assert simulation.biomass == pytest.approx(simulation.with_changes({"time.spin_up": 0}).biomass)


def test_a_forcing_gives_what_comes_in():
    outside = {"file": pd.Series(3000.0, MONTHS), "units": "kg km-2", "repeat": True}
    simulation = drifting(
        INERT, current=(0.1, 0), forcing__beyond=outside, movement__inflow={"Stock": "beyond"}
    )
    totals = simulation.run()
    np.testing.assert_allclose(simulation.state["biomass"], 3, rtol=1e-6)
    assert not any("does not respond" in text for text in simulation.notes.warnings)
    assert totals["inflow"].iloc[0] == pytest.approx(3 * 0.1 * KM_PER_YEAR * 442.3, rel=0.002)


@pytest.mark.parametrize(
    ("inflow", "message"),
    [("strat", "Did you mean 'start'"), ("current_u", "not biomass per area"), ({"cod": "none"}, "'cod'")],
)
def test_a_wrong_inflow_is_refused(inflow, message):
    with pytest.raises(gridsim.InputError, match=message):
        drifting(movement__inflow=inflow)


def test_the_coast_is_told_from_the_seaward_edge():
    domain = drifting(outline=LOFOTEN).domain
    length = np.hypot(*seaward_edge(domain))
    on_frame = shapely.distance(LOFOTEN.exterior, shapely.points(domain.longitude, domain.latitude)) < 0.3
    assert not length[~on_frame].any()
    assert length[domain.longitude < 11.5].sum() > 222


@pytest.mark.parametrize(
    ("current", "swim", "warns"), [(0.02, 0, True), (0, 8, True), (0.0001, 0, False), (0, 0.01, False)]
)
def test_a_closed_edge_that_gathers_a_stock_names_the_key(current, swim, warns):
    simulation = drifting(current=(current, 0), swim=swim, movement__edges="closed")
    if swim:
        simulation = simulation.with_changes({"movement.table.stock.drift": 0})
    assert not simulation.run()["outflow"].any()
    assert any("movement.edges" in text for text in simulation.notes.warnings) == warns


@pytest.mark.parametrize("scenario", RESOLUTIONS)
def test_the_budget_closes_for_every_model(scenario):
    place = {"region.boxes": False, "region.resolution": 2 * RESOLUTIONS[scenario]}
    plain = gridsim.Simulation(scenario, set=place | {"time.years": 1, "time.spin_up": 0})
    table = pd.DataFrame({"group": list(dict.fromkeys(plain.model.layers)), "drift": 1, "dispersal": 300})
    simulation = plain.with_changes(
        {"movement.table": table, "movement.edges": "open", "forcing.current_v.offset": 0.01}
    )
    totals = simulation.run()
    assert min(totals["inflow"].sum(), totals["outflow"].sum()) > 0.01 * totals["biomass"].sum()
    assert max(record.imbalance for record in finished_records(simulation)) < 1e-9


def test_resuming_is_exact(interrupted_in, tmp_path):
    scenario = drifting(AGED, time__years=4, region__resolution=60, fishing__multiplier=3).scenario
    whole = gridsim.run(scenario, tmp_path / "whole", maps=False)
    with interrupted_in(2002):
        gridsim.run(scenario, tmp_path / "broken", maps=False)
    resumed = gridsim.run(scenario, tmp_path / "broken", maps=False, resume=True)
    assert resumed.dataset.equals(whole.dataset)


@pytest.mark.parametrize("seed", range(10))
def test_no_current_makes_a_pile_on_a_random_coast(seed):
    random = np.random.default_rng(seed)
    grid, area = sea(random.random((20, 25)) < 0.7, 4, random)
    faces = Faces(grid, area, np.outer([-4, 0], grid.column == 0) * (seed % 2))
    flow = faces.conserving(faces.flow(random.normal(0, 5000, (2, len(area)))))
    drift = faces.drift(flow, 10 * seed, np.ones(len(area)), 1 / 12)
    np.testing.assert_allclose(drift.carry(np.ones(len(area)), np.ones(len(faces.edge)))[0], 1, rtol=1e-6)


def test_in_still_water_fish_spread_as_they_do_within_closed_edges():
    grid, area = sea(np.ones((1, 30), bool), 5)
    density, habitat = np.random.default_rng(0).lognormal(0, 2, (2, 1, 30))
    drift = Faces(grid, area, np.zeros((2, 30))).drift(np.zeros(29), 500, habitat[0], 0.1)
    moved = drift.carry(density, np.empty((1, 0)))[0]
    Transport(grid, area).move([density], Motion(habitat, np.array([500.0])), 0.1)
    np.testing.assert_allclose(moved, density, rtol=1e-10)
