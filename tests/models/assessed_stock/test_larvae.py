"""Local recruitment."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gridsim
from gridsim.movement.habitat import KM_PER_YEAR
from tests.movement.test_edges import AGED, LOFOTEN, drifting

HALVES = gpd.GeoDataFrame(
    {"name": ["west", "east"]},
    geometry=[shapely.box(-32, -2, -30, 2), shapely.box(-30, -2, -28, 2)],
    crs=4326,
)
DOWNSTREAM = pd.DataFrame({"zone": ["east", "west"], "west": [0, 0.5], "east": [0.05, 0.3]})


def two_zones(recruitment, boxes=True, years=150, **sections):
    model = AGED | {
        "steps_per_year": 1,
        "recruitment": AGED["recruitment"] | {"source": "local"} | recruitment,
    }
    region = {"areas": HALVES, "boxes": boxes, "resolution": 20}
    return {"region": region, "time": {"start": 2000, "years": years}, "model": model} | sections


def per_recruit(fishing):
    survival = np.exp(-0.3 - fishing)
    return 0.5 * survival + survival**2 / (1 - survival)


@pytest.mark.parametrize("closed", [False, True])
def test_a_source_and_a_sink_reach_their_analytic_equilibrium(closed):
    fishing = {"closures": {"reserve": {"names": "west", "displaced": "removed"}}} if closed else {}
    simulation = gridsim.Simulation(two_zones({"connectivity": DOWNSTREAM}, fishing=fishing))
    simulation.run()
    recruits = simulation.to_dataset()["recruits"].values[-1, 0] * simulation.domain.area / 5e7

    # r = a x / (1 + b x), where x is the settlers over their unfished mean. 42.5% of larvae settle.
    a, b = 4 * 0.7 / 0.3, 2.5 / 0.3
    west, east = np.array([per_recruit(0 if closed else 0.1), per_recruit(0.1)]) / per_recruit(0) / 0.425
    source = (a * 0.5 * west - 1) / (b * 0.5 * west)
    arriving, kept = 0.3 * west * source, 0.05 * east
    sink = np.roots([b * kept, 1 + b * arriving - a * kept, -a * arriving]).max()
    assert a * kept < 1 < a * 0.5 * west  # alone, the east would die out
    assert dict(zip(simulation.domain.zones, recruits, strict=True)) == pytest.approx(
        {"west": source, "east": sink}, rel=1e-6
    )


def test_larvae_that_mix_fully_are_pooled():
    mixed = pd.DataFrame({"zone": ["west", "east"], "west": 0.2, "east": 0.2})
    fishing = {"effort": pd.DataFrame({"zone": ["west", "east"], "effort": [6, 1]})}
    local = gridsim.Simulation(two_zones({"connectivity": mixed}, years=10, fishing=fishing))
    pooled = gridsim.Simulation(two_zones({"source": "pooled"}, years=10, fishing=fishing))
    pd.testing.assert_frame_equal(local.run(), pooled.run(), rtol=1e-7)


def test_given_recruits_keep_their_total():
    series = pd.DataFrame({"year": [2001], "recruits": [3e7]})
    simulation = gridsim.Simulation(two_zones({"connectivity": DOWNSTREAM, "series": series}, years=2))
    simulation.run()
    recruits = simulation.to_dataset()["recruits"].values[1, 0] * simulation.domain.area
    assert recruits.sum() == pytest.approx(3e7) and np.ptp(recruits) > 1e5


@pytest.mark.parametrize(
    ("recruitment", "message"),
    [
        ({"connectivity": DOWNSTREAM.assign(east=[0.1, 0.7])}, "zone west sum to 1.2, over 1"),
        ({"connectivity": DOWNSTREAM.assign(east=[10, 30])}, "not percent"),
        ({"connectivity": DOWNSTREAM.assign(east=["n/a", 0.3])}, "'n/a' is no value"),
        ({"connectivity": DOWNSTREAM.rename(columns={"east": "eastt"})}, "Did you mean 'east'"),
        ({"connectivity": DOWNSTREAM[:1]}, "no row for zone 'west'"),
        ({"connectivity": DOWNSTREAM, "larval_days": 30}, "either drift or follow a table"),
        ({"larval_dispersal": 30}, "Add `larval_days`"),
    ],
)
def test_what_cannot_be_followed_is_refused(recruitment, message):
    with pytest.raises(gridsim.InputError, match=message):
        gridsim.Simulation(two_zones(recruitment))


def test_the_connectivity_of_a_uniform_current_is_analytic_and_can_be_read_back(tmp_path):
    sections = {"forcing": {"current_u": {"offset": 0.01}}, "movement": {"edges": "open"}}
    result = gridsim.run(two_zones({"larval_days": 60}, False, 1, **sections), tmp_path)
    assert not result.warnings
    table = pd.read_csv(tmp_path / "connectivity.csv", index_col="zone", encoding="utf-8-sig")
    moved = 0.01 * KM_PER_YEAR * 60 / 365.25 / 222.6
    assert table.loc["west"].to_dict() == pytest.approx(
        {"west": 1 - moved, "east": moved, "lost": 0, "imported": moved}, abs=0.003
    )
    assert table.loc["east", "lost"] == pytest.approx(moved, abs=0.003)
    assert (tmp_path / "maps" / "connectivity.png").exists()

    again = gridsim.Simulation(two_zones({"connectivity": str(tmp_path / "connectivity.csv")}, years=1))
    again.run()
    tonnes = again.to_dataset()["larvae"].sel(source="west").squeeze()
    assert tonnes.sel(destination="east") / tonnes.sum() == pytest.approx(moved, abs=0.003)


def evenness(simulation):
    simulation.run()
    recruits = simulation.to_dataset()["recruits"].values[-1]
    return recruits.min() / recruits.max()


@pytest.mark.parametrize("edges", ["open", "closed"])
def test_larvae_on_a_current_across_the_coast_make_no_pile(edges):
    model = AGED | {"recruitment": AGED["recruitment"] | {"source": "local", "larval_days": 45}}
    simulation = drifting(
        model, LOFOTEN, (0.2, 0), movement__edges=edges, **{"movement.table.stock.drift": 0}
    )
    assert evenness(simulation) > 0.9999


def test_larvae_on_real_currents_make_no_pile(outside):
    file = {"file": str(outside / "netcdf/roms_nordic4km.nc"), "repeat": True}
    model = AGED | {"recruitment": AGED["recruitment"] | {"source": "local", "larval_days": 20}}
    outline = shapely.Polygon([(13.7, 66.85), (15.3, 67.45), (14.35, 67.85), (12.7, 67.22)])
    scenario = drifting(model, outline).scenario
    changes = {"region.resolution": 3, "region.remove_land": True, "movement.table.stock.drift": 0}
    changes |= {"forcing.current_u": file | {"offset": 0}, "forcing.current_v": file | {"offset": 0}}
    assert evenness(gridsim.Simulation(scenario, set=changes)) > 0.9999
