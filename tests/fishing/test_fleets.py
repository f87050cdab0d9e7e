"""Grounds, prices and costs, and the catch that the model's tables give."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Geod
from scipy.stats import entropy

import gridsim
from gridsim.core.errors import InputError

TRAWLERS = "fishing.fleets.trawlers"


@pytest.fixture(autouse=True)
def inputs(files):
    (files / "prices.csv").write_text("group,fleet,price\ncod,trawlers,30\ncod,,10\nherring,,2\n")
    with rasterio.open("map.tif") as source, rasterio.open("shares.tif", "w", **source.profile) as file:
        file.write(source.read() / 4)


def first_effort(simulation):
    effort = simulation.effort
    return effort.normal(lambda: effort.draw(simulation.state)) * effort.fishable


def base_catch(simulation):
    """(group, fleet), t"""
    web = simulation.model.web
    return (web.landings + web.discards) * simulation.domain.area.sum()


def test_effort_follows_value_over_cost_on_the_grounds(build):
    port = (6.15, 62.47)
    fleet = {"ports": [port], "sailing_share": 0.4, "grounds": "shares.tif", "max_depth": 400}
    simulation = build({"fishing.prices": "prices.csv", "fishing.follow_catch_rate": 2, TRAWLERS: fleet})
    model, domain = simulation.model, simulation.domain
    at, cod, herring = model.fleets.index("trawlers"), *map(model.groups.index, ("cod", "herring"))
    landed = model.web.landings[:, at, None] / model.balance.biomass[:, None] * simulation.state["biomass"]
    starts = (np.full(domain.size, one) for one in port)
    sailing = np.maximum(Geod(ellps="WGS84").inv(*starts, domain.longitude, domain.latitude)[2], 12_500)
    share = simulation.effort.fishable[at]
    assert set(share[(domain.latitude > 63.3) & (domain.depth <= 400)].round(9)) == {0.75}
    assert set(share[domain.depth > 400]) == {0}
    wanted = share * (30 * landed[cod] + 2 * landed[herring]) ** 2
    wanted /= 0.6 + 0.4 * sailing / np.average(sailing, weights=domain.area)
    wanted *= share @ domain.area / (wanted @ domain.area)
    np.testing.assert_allclose(first_effort(simulation)[at], wanted, atol=1e-12)
    assert any("lack a price" in note for note in simulation.notes)


def test_a_cost_map_acts_without_catch_rates(build):
    simulation = build({f"{TRAWLERS}.cost": "map.tif"})
    effort, latitude = first_effort(simulation)[0], simulation.domain.latitude
    np.testing.assert_allclose(effort[latitude < 62.7], 3 * effort[latitude > 63.3].mean())
    assert np.average(effort, weights=simulation.domain.area) == pytest.approx(1)


def test_conserved_effort_needs_no_trial(build, monkeypatch):
    closure = {"areas": "blocks.geojson", "displaced": "conserved"}
    simulation = build({"fishing.closures.a": closure, f"{TRAWLERS}.grounds": "shares.tif"})
    monkeypatch.setattr(simulation._loop, "_trial", None)
    simulation.step(12)
    effort, area = simulation.to_dataset()["effort"].values[0], simulation.domain.area
    assert (effort == 0).any(axis=1).all()
    np.testing.assert_allclose(effort @ area, simulation.effort.fishable @ area, rtol=1e-6)


@pytest.mark.parametrize("rescale", [None, "by_group"])
def test_the_accounts_agree_with_the_models_own_catches(build, rescale):
    changes = {"fishing.prices": "prices.csv", "fishing.follow_catch_rate": 1, "time.years": 1}
    simulation = build(changes | {"fishing.rescale_catchability": rescale} if rescale else changes)
    simulation.run()
    year, area = simulation.to_dataset().isel(time=0), simulation.domain.area
    np.testing.assert_allclose(year["regional_catch"].sum("fleet"), year["catch"].values @ area, rtol=1e-6)
    np.testing.assert_allclose(year["regional_catch"].sum("group"), year["fleet_catch"].values @ area, 1e-6)
    value = year["landed_value"]
    herring, cod = (year["landings"].sel(group=name).values @ area for name in ("herring", "cod"))
    assert value.sel(group="herring").sum() == pytest.approx(2 * herring)
    trawled = value.sel(group="cod", fleet="trawlers")
    assert trawled > 0
    assert (value.sel(group="cod").sum() - trawled * 2 / 3) == pytest.approx(10 * cod)


@pytest.mark.parametrize(("rescale", "summed"), [("by_fleet", 0), ("by_group", ())])
def test_rescaled_fleets_take_the_tables_catch(build, rescale, summed):
    changes = {"fishing.prices": "prices.csv", "fishing.follow_catch_rate": 3, "time.years": 1}
    plain, rescaled = build(changes), build(changes | {"fishing.rescale_catchability": rescale})
    for simulation, agrees in ((plain, False), (rescaled, True)):
        simulation.run()
        taken = simulation.to_dataset()["regional_catch"].values[0]
        assert np.allclose(taken.sum(summed), base_catch(simulation).sum(summed), rtol=0.02) == agrees
        assert any("rescale_catchability" in text for text in simulation.notes.warnings) != agrees


def test_measures_do_not_change_the_rescaling(build):
    changes = {"fishing.follow_catch_rate": 1, "fishing.rescale_catchability": "by_group", "time.spin_up": 1}
    measures = {"fishing.multiplier": 2, "fishing.closures.a.areas": "blocks.geojson"}
    base, managed = build(changes).start(), build(changes | measures).start()
    assert (base["fishing.rescale_catchability.fleet"] < 1).all()
    np.testing.assert_equal(managed, base)


def test_a_series_of_f_is_not_rescaled(build, files):
    (files / "drivers.csv").write_text("year,group,driver,value\n2000,flatfish,fishing_mortality,0.3\n")
    changes = {"fishing.follow_catch_rate": 3, "model.drivers": "drivers.csv", "time.years": 1}
    changes[f"{TRAWLERS}.min_depth"] = 200
    plain, rescaled = build(changes), build(changes | {"fishing.rescale_catchability": "by_group"})
    before, after = (one.run().set_index("group").loc["flatfish"] for one in (plain, rescaled))
    assert after["catch"] / after["biomass"] == pytest.approx(before["catch"] / before["biomass"], rel=0.01)
    assert rescaled.state["fishing.rescale_catchability.group"][0, 3] > 1.1


def test_a_rule_keeps_its_f_when_the_fleet_is_rescaled():
    rule = {"fishing.rules.a": {"group": "stock", "fishing_mortality": 0.1}}
    rule |= {"fishing.follow_catch_rate": 2, "time.spin_up": 0}
    plain, rescaled = (
        gridsim.Simulation("example-assessment", resolution=60, years=1, set=rule | more).run()["catch"][0]
        for more in ({}, {"fishing.rescale_catchability": "by_fleet"})
    )
    assert rescaled == pytest.approx(plain, rel=1e-9)


def test_a_rescaled_run_resumes_exactly(interrupted_in, files):
    changes = {"fishing.prices": "prices.csv", "fishing.rescale_catchability": "by_group", "time.spin_up": 1}
    options = {"boxes": True, "years": 3, "set": changes, "maps": False}
    whole = gridsim.run("example-web", **options).dataset
    with interrupted_in(2002):
        gridsim.run("example-web", files / "run", **options)
    assert gridsim.run("example-web", files / "run", resume=True, **options).dataset.equals(whole)


def test_a_webs_summary_has_the_catchs_trophic_level_and_diversity():
    result = gridsim.run("example-web", boxes=True, years=1, set={"time.spin_up": 0})
    levels = pd.Series(result.findings["trophic_level"])
    value = result.summarize().query("area == 'shelf'").set_index(["variable", "group"])["value"]
    level = np.average(levels, weights=value["catch"][levels.index])
    assert value["catch_trophic_level", "all"] == pytest.approx(level)
    consumers = value["biomass"].drop(["phytoplankton", "detritus"])
    assert value["shannon_diversity", "all"] == pytest.approx(entropy(consumers))
    assert "shannon_diversity" not in set(
        gridsim.run("example-stock", boxes=True, years=1).summarize().variable
    )


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ({"grounds": "map.tif"}, "holds [1-3].*shares from 0 to 1"),
        ({"cost": "northern.tif"}, "holds no data"),
        ({"cost": "negative.tif"}, "cost of 0 or more"),
        ({"cost": "map.tif", "ports": [[6, 62]]}, "Keep one"),
        ({"min_depth": 9000}, "no cell lies within"),
        ({"min_depth": 90, "max_depth": 20}, "not deeper"),
    ],
)
def test_faults_are_named(build, fleet, message):
    with pytest.raises(InputError, match=message):
        build({TRAWLERS: fleet})


def test_a_port_with_its_numbers_swapped_gets_a_warning(build):
    assert any("longitude first" in one for one in build({f"{TRAWLERS}.ports": [[62, 6]]}).notes.warnings)
