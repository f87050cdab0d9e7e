"""Closures and their maps, on a bundled scenario of each model."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gridsim.engine.simulation import Simulation
from gridsim.geo.overlay import area_weights
from gridsim.geo.polygons import read_areas
from gridsim.scenario.settings import Scenario


@pytest.mark.parametrize(
    ("name", "resolution"),
    [
        ("example-web", 25),
        ("gulf-of-alaska", 150),
        ("columbia-vancouver", 25),
        ("bering", 200),
        ("ursin", 60),
    ],
)
def test_nothing_is_caught_in_a_closure_and_the_maps_add_up(name, resolution, tmp_path):
    changes = {"region.boxes": False, "region.resolution": resolution, "time.years": 1, "time.spin_up": 0}
    plain = Simulation(Scenario.load(name, changes))
    domain, file = plain.domain, tmp_path / "closed.gpkg"
    disc = shapely.union_all(domain.outlines).point_on_surface().buffer(800 * resolution)
    gpd.GeoDataFrame({"name": ["disc"]}, geometry=[disc], crs=domain.crs).to_file(file)
    closure = {"fishing.closures.a.areas": file, "fishing.follow_catch_rate": 1}
    simulation = Simulation(Scenario.load(plain.scenario, closure), plain)
    inside = area_weights(domain, read_areas(file)).share.toarray()[0]
    assert ((inside > 0) & (inside < 1)).any()

    for record in simulation.records():
        values = record.values
        assert record.imbalance < 1e-9
        assert not (values["catch"] @ inside).any()
        assert record.budget["catch"].any()
        np.testing.assert_allclose(values["catch"] @ domain.area, record.budget["catch"], rtol=1e-6)
        assert (np.average(values["effort"], axis=1, weights=domain.area) < 1 + 1e-6).all()
        assert not np.nan_to_num(values["fishing_mortality"][..., inside > 0]).any()
        assert np.nanmax(values["fishing_mortality"]) > 0


@pytest.mark.parametrize(
    "asked", [{"fishing.maps": True}, {"output.variables": ["effort", "fishing_mortality"]}]
)
@pytest.mark.parametrize("interval", ["year", "month"])
def test_the_maps_of_uniform_fishing_are_stored_on_request(build, asked, interval):
    record = next(build(asked | {"fishing.multiplier": 2, "output.interval": interval}).records())
    np.testing.assert_allclose(record.values["effort"], 2)
    np.testing.assert_allclose(record.values["fishing_mortality"][1], 2 * 0.49 / 1.5, rtol=1e-6)


def test_a_seasonal_closure_shows_in_its_months_alone(build):
    closure = {"names": ["deep"], "months": [3, 4]}
    simulation = build(
        {"region.boxes": True, "fishing.closures.a": closure, "output.interval": "month", "time.years": 1}
    )
    assert [record.month for record in simulation.records() if not record.values["catch"][:, 2].any()] == [
        3,
        4,
    ]


def test_displaced_effort_makes_up_the_forgone_catch_and_is_no_more_than_left():
    plain = Simulation("example-stock", boxes=True, years=1, set={"output.interval": "month"})
    catch = plain.domain.zone_totals(next(plain.records()).values["catch"][0])
    area = plain.domain.area
    for zone, share in (("inner", catch / catch.sum()), ("outer", area / area.sum())):
        closed = plain.domain.zones.index(zone)
        effort = next(plain.with_changes({"fishing.closures.a.names": zone}).records()).values["effort"][0]
        np.testing.assert_allclose(np.delete(effort, closed), 1 / (1 - share[closed]))
