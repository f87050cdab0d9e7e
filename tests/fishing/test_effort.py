from types import SimpleNamespace

import numpy as np
import pytest

from gridsim.core.errors import InputError
from gridsim.core.months import parse_months

BOXES = {"region.boxes": True}
BLOCKS = {"areas": "blocks.geojson"}


def effort(simulation, year=2000, month=1, months=1):
    start = year + (month - 1) / 12
    step = SimpleNamespace(start=start, end=start + months / 12)
    step.effort = simulation.effort.during(step.start, step.end, lambda: cpue(simulation))
    for closures in simulation._parts.modifiers:
        return closures.effort(step, lambda: cpue(simulation), lambda: np.ones((3, simulation.domain.size)))
    return step.effort


def cpue(simulation):
    return np.tile(simulation.domain.latitude - 60, (3, 1))


def mean(simulation, values):
    return np.average(values, axis=-1, weights=simulation.domain.area)


@pytest.mark.parametrize(
    ("text", "months"),
    [("3", (3,)), ("Nov – February", (1, 2, 11, 12)), ("1, mar to apr", (1, 3, 4)), ("06.0", (6,))],
)
def test_months_are_read_as_people_write_them(text, months):
    assert parse_months(text) == months


@pytest.mark.parametrize("text", ["13", "0", "", "2024-03-05", "3.5", "spring", "5-Mar", "Mar-05"])
def test_other_text_is_no_month(text):
    with pytest.raises(ValueError, match="not a month"):
        parse_months(text)


def test_uniform_effort_asks_for_nothing_and_stores_nothing(build):
    simulation = build({"fishing.multiplier": 2, "fishing.fleets.Seiners.multiplier": 0.25})
    np.testing.assert_array_equal(simulation.effort.during(2000, 2001, None)[:, 0], [2, 0.5, 2])
    assert not {"effort", "fishing_mortality"} & {output.name for output in simulation.outputs}


def test_rows_of_a_series_replace_each_other_and_series_multiply(build):
    table = "from_year,months,zone,fleet,effort\n2001,,,,2\n2003,,,,3\n,nov-feb,,seiners,0.5\n,,deep,all,0\n"
    simulation = build(BOXES, table)
    assert [effort(simulation, year, 6)[0, 0] for year in range(2000, 2005)] == [1, 2, 2, 3, 3]
    np.testing.assert_array_equal(effort(simulation, 2001, 12), [[2, 2, 0], [1, 1, 0], [2, 2, 0]])
    assert effort(simulation, 2000, 2.5, months=2)[1, 0] == pytest.approx((0.5 * 0.5 + 1.5) / 2)


def test_a_raster_places_effort_and_keeps_its_mean(build):
    simulation = build({"fishing.raster": "map.tif", "fishing.fleets.seiners.raster": "northern.tif"})
    values, latitude = effort(simulation), simulation.domain.latitude
    np.testing.assert_allclose(mean(simulation, values), 1)
    np.testing.assert_allclose(values[0, latitude > 63.3], 3 * values[0, latitude < 62.7].mean())
    assert not values[1, latitude < 62.7].any()
    assert any("no data" in note for note in simulation.notes)


def test_a_habitat_map_shapes_its_group_alone(build):
    simulation = build({"movement.habitat.Herring": "map.tif"})
    biomass, latitude = simulation.start()["biomass"], simulation.domain.latitude
    np.testing.assert_allclose(biomass[4, latitude > 63.3], 3 * biomass[4, latitude < 62.7].mean())
    np.testing.assert_allclose(biomass[8], 15)


def test_effort_follows_a_power_of_the_catch_rate(build):
    simulation = build({"fishing.follow_catch_rate": 2, "fishing.fleets.seiners.follow_catch_rate": 0})
    squared = cpue(simulation)[0] ** 2
    np.testing.assert_allclose(effort(simulation)[:2], [squared / mean(simulation, squared), squared**0])
    np.testing.assert_array_equal(
        simulation.effort.during(2000, 2000.05, lambda: np.zeros((3, len(squared)))), 1
    )


def test_spin_up_keeps_the_grounds_but_not_the_measures(build):
    changes = {"fishing.raster": "map.tif"}
    managed = build(changes | {"fishing.multiplier": 2, "fishing.closures.a": BLOCKS}, "effort\n3\n")
    np.testing.assert_array_equal(managed.effort.normal(None), effort(build(changes)))


def test_a_closure_holds_for_its_years_months_and_fleets(build):
    closure = {
        "names": "shelf",
        "first_year": 2001,
        "last_year": 2002,
        "months": "dec-jan",
        "fleets": "Seiners",
    }
    simulation = build(BOXES | {"fishing.closures.a": closure | {"displaced": "removed"}})
    times = [(year, month) for year in range(2000, 2004) for month in range(1, 13)]
    closed = [time for time in times if effort(simulation, *time).min() < 1]
    assert closed == [(2001, 1), (2001, 12), (2002, 1), (2002, 12)]
    np.testing.assert_array_equal(effort(simulation, 2001), [[1, 1, 1], [1, 0, 1], [1, 1, 1]])


@pytest.mark.parametrize("power", [0, 1.5])
@pytest.mark.parametrize("partial", ["closed", "proportional"])
def test_displaced_effort_is_conserved(build, power, partial):
    changes = {"fishing.raster": "map.tif", "fishing.follow_catch_rate": power, "fishing.multiplier": 2}
    simulation = build(changes | {"fishing.closures.a": BLOCKS | {"partial_cells": partial}})
    assert (effort(simulation) == 0).any()
    np.testing.assert_allclose(mean(simulation, effort(simulation)), 2, rtol=1e-13)


def test_where_closures_overlap_the_effort_is_removed(build):
    removal = {"fishing.closures.a": BLOCKS | {"names": ["west"], "displaced": "removed"}}
    one, both = build(removal), build(removal | {"fishing.closures.b": BLOCKS | {"names": ["east"]}})
    assert set(effort(one).ravel()) == {0, 1}
    assert (effort(both) == 0).sum() > (effort(one) == 0).sum()
    np.testing.assert_allclose(mean(both, effort(both)), mean(one, effort(one)))


def test_effort_with_nowhere_to_go_is_lost_with_a_note(build):
    simulation = build({"fishing.closures.a.names": ["coast", "shelf", "deep"]})
    assert not effort(simulation).any()
    assert any("is then lost" in note for note in simulation.notes)


@pytest.mark.parametrize(
    ("changes", "table", "message"),
    [
        ({"fishing.fleets.trawler.multiplier": 2}, None, "Did you mean 'trawlers'"),
        ({"fishing.closures.a": BLOCKS | {"fleets": ["seiner"]}}, None, "closures.a.fleets.*'seiners'"),
        ({"fishing.closures.a": BLOCKS | {"names": ["wets"]}}, None, "Did you mean 'west'"),
        ({"fishing.closures.a": BLOCKS | {"months": [13]}}, None, "not a month"),
        ({"fishing.closures.a": BLOCKS | {"first_year": 5, "last_year": 4}}, None, "before first_year"),
        ({"fishing.closures.a.first_year": 2000}, None, "nothing is closed"),
        ({"fishing.closures.a.areas": "bundled:regions/pmfc/areas.shp"}, None, "outside the region"),
        (BOXES | {"fishing.closures.a": BLOCKS}, None, "a box has no parts"),
        ({"fishing.raster": "negative.tif"}, None, "weights of 0 or more"),
        ({"movement.habitat.kod": "map.tif"}, None, "Did you mean 'cod'"),
        ({}, "zone,effort\nshelv,2\n", "line 2.*Did you mean 'shelf'"),
        ({}, "months,effort\nmar,2\n3,1\n", "line 3.*earlier row"),
        ({}, "year,effort\n2001,2\n", "from_year"),
    ],
)
def test_faults_are_named(build, changes, table, message):
    with pytest.raises(InputError, match=message):
        build(changes, table)
