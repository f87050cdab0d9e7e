"""Control rules, against equilibria and per-recruit sums that are worked out here."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import gridsim
from gridsim.models.assessed_stock.model import AssessedStock

PLAIN = {
    "region.boxes": True,
    "time.spin_up": 0,
    "time.years": 4,
    "forcing": "default",
    "movement": "default",
}
HOCKEY = {"group": "stock", "fishing_mortality": 0.3, "trigger": 900_000, "limit": 200_000}
TIER3 = {"group": "stock", "type": "tier3"}
TABLE = pd.DataFrame({
    "age": range(1, 9),
    "natural_mortality": [0.8, 0.4, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3],
    "weight": [0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.05, 1.2],
    "maturity": [0, 0.1, 0.4, 0.8, 1, 1, 1, 1],
    "selectivity": [0.02, 0.2, 0.6, 1, 1, 1, 0.9, 0.8],
})  # fmt: skip


def build(rule, changes=None, scenario="example-stock"):
    return gridsim.Simulation(scenario, set=PLAIN | {"fishing.rules.a": rule} | (changes or {}))


def assessed(rule, changes=None, table=TABLE):
    own = {"model.at_age": table, "model.female_share": 0.5, "model.recruitment.steepness": "default"}
    return build(rule, own | (changes or {}), "example-assessment")


def yearly(simulation, name, group="stock"):
    """An output of the whole region."""
    simulation.run()
    data = simulation.to_dataset()[name].sel(group=group)
    return data.values @ simulation.domain.area if "cell" in data.dims else data.values


def spawners_per_recruit(table, fishing):
    """Females, in kg, at the end of March. The last age is followed for 300 more years."""
    alive, total = 1.0, 0.0
    for row in [*table.itertuples(), *[list(table.itertuples())[-1]] * 300]:
        deaths = row.natural_mortality + fishing * row.selectivity
        total += 0.5 * alive * np.exp(-0.25 * deaths) * row.maturity * row.weight
        alive *= np.exp(-deaths)
    return total


def check_reference_points(table):
    unfished = spawners_per_recruit(table, 0)
    f40 = brentq(lambda fishing: spawners_per_recruit(table, fishing) - 0.4 * unfished, 0, 5)
    points = assessed(TIER3, table=table).findings()["reference points"]["stock"]
    assert points["fishing_mortality"] == pytest.approx(f40, rel=1e-6)
    assert points["trigger"] == pytest.approx(0.4 * unfished * 400e6 / 1000, rel=1e-6)
    assert points["limit"] == pytest.approx(0.05 * points["trigger"], rel=1e-6)


def test_f40_and_b40_agree_with_a_sum_over_ages():
    check_reference_points(TABLE)


def test_f40_of_bering_pollock(outside):
    table = pd.read_csv(outside / "surveys/pollock_at_age.csv").query("year == year.max()")
    names = {"M": "natural_mortality", "wt_ssb": "weight", "p_mature": "maturity", "sel_fsh": "selectivity"}
    check_reference_points(table.rename(columns=names)[list(TABLE)])


def test_a_hockey_stick_takes_a_schaefer_stock_to_its_equilibrium():
    simulation = build(HOCKEY, {"time.years": 45})
    capacity, slope = 2 * simulation.domain.area.sum(), 0.3 / 700_000
    biomass = (0.4 + slope * 200_000) / (0.4 / capacity + slope)  # r (1 - B/K) = slope (B - limit)
    assert 200_000 < biomass < 900_000
    assert yearly(simulation, "biomass")[-1] == pytest.approx(biomass, rel=1e-7)
    assert yearly(simulation, "catch")[-1] == pytest.approx(slope * (biomass - 200_000) * biomass, rel=1e-7)
    assert yearly(simulation, "quota") == pytest.approx(yearly(simulation, "catch"))
    assert yearly(simulation, "assessed_biomass")[-1] == pytest.approx(biomass, rel=1e-7)


@pytest.mark.parametrize("scenario", ["example-assessment", "columbia-vancouver"])
def test_tier_3_reads_the_spawning_biomass_that_its_own_f_leaves(scenario):
    group = gridsim.Simulation(scenario, boxes=True).model.groups[0]
    changes = {"model.fishing_mortality": 0.8 if group != "stock" else 0.3, "forcing": {}, "time.years": 5}
    simulation = build(TIER3 | {"group": group}, changes, scenario)
    points = simulation.findings()["reference points"][group]
    spawners = yearly(simulation, "spawning_biomass", group)
    assert spawners[0] < 0.9 * points["trigger"]
    assert yearly(simulation, "assessed_biomass", group) == pytest.approx(spawners, rel=2e-3)
    data = simulation.to_dataset().fishing_mortality[:, 0]
    expected = points["fishing_mortality"] * np.minimum((spawners / points["trigger"] - 0.05) / 0.95, 1)
    if scenario == "example-assessment":  # the sole's F differs by zone
        assert data[:, 0].values == pytest.approx(expected, rel=2e-3)


def test_fishing_at_f40_leaves_b40():
    simulation = assessed(TIER3, {"time.years": 50, "model.steps_per_year": 1})
    trigger = simulation.findings()["reference points"]["stock"]["trigger"]
    assert yearly(simulation, "spawning_biomass")[-1] == pytest.approx(trigger, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "biomass", "expected"),
    [
        ({}, 550_000, 0.15),
        ({}, 150_000, 0),
        ({"cutoff": 600_000}, 550_000, 0),
        ({"type": "ices", "biomass": "total"}, 300_000, 0.1),
        ({"type": "ices", "biomass": "total"}, 190_000, 0),
        ({"type": "ices", "biomass": "total"}, 950_000, 0.3),
    ],
)
def test_the_f_at_a_biomass(keys, biomass, expected):
    simulation = build(HOCKEY | keys, {"time.years": 1})
    simulation.state["biomass"] *= biomass / simulation.biomass["stock"]
    assert yearly(simulation, "catch") / yearly(simulation, "biomass") == pytest.approx([expected])


@pytest.mark.parametrize(
    ("trigger", "limit", "warning"), [(0.4, 0.1, "tiny beside the stock"), (9e8, 2e8, "closed the fishery")]
)
def test_points_in_the_wrong_units_are_a_warning(trigger, limit, warning):
    simulation = build(HOCKEY | {"trigger": trigger, "limit": limit}, {"time.years": 1})
    simulation.run()
    assert warning in simulation.notes.warnings[0]


def test_an_effort_table_leaves_the_level_to_the_rule(files):
    (files / "effort.csv").write_text("effort\n0.25\n")
    simulation = build({"group": "stock", "fishing_mortality": 0.2}, {"fishing.effort": "effort.csv"})
    assert yearly(simulation, "catch") / yearly(simulation, "biomass") == pytest.approx([0.2] * 4)


@pytest.mark.parametrize(("scenario", "group"), [("example-web", "cod"), ("gulf-of-alaska", "pollock")])
def test_in_a_web_f_is_catch_over_mean_biomass(scenario, group):
    simulation = build({"group": group, "fishing_mortality": 0.25}, {"time.years": 2}, scenario)
    mortality = yearly(simulation, "catch", group) / yearly(simulation, "biomass", group)
    assert mortality == pytest.approx([0.25] * 2, rel=2e-3)


def test_a_rule_takes_over_from_a_series_within_its_limits():
    catches = pd.DataFrame({"year": [2000, 2001], "catch": [60_000, 50_000]})
    rule = {"group": "stock", "fishing_mortality": 0.3, "max_change": 0.2, "max_catch": 80_000}
    simulation = build(rule, {"fishing.catches": catches, "time.years": 6})
    assert yearly(simulation, "catch") == pytest.approx([60e3, 50e3, 60e3, 72e3, 80e3, 80e3], rel=1e-6)
    assert yearly(simulation, "quota") == pytest.approx([np.nan] * 2 + [60e3, 72e3, 80e3, 80e3], nan_ok=True)
    assert not any("lacks" in note for note in simulation.notes)


def test_the_assessment_lags_and_errs():
    simulation, january = build(HOCKEY | {"lag": 2}), []
    while not simulation.finished:
        january.append(simulation.biomass["stock"])
        simulation.step(12)
    assert yearly(simulation, "assessed_biomass") == pytest.approx(np.take(january, [0, 0, 0, 1]))

    steady = {"group": "stock", "fishing_mortality": 0.1}
    right, wrong = build(steady, {"time.years": 1}), build(steady | {"sigma": 0.3}, {"time.years": 1})
    error = yearly(wrong, "assessed_biomass") / yearly(right, "assessed_biomass")
    assert abs(error[0] - 1) > 0.01
    assert yearly(wrong, "catch") == pytest.approx(error * yearly(right, "catch"))


def test_a_quota_is_shared_among_zones():
    zones = build(HOCKEY).domain.zones
    shares = dict.fromkeys(zones, 0) | {zones[0]: 0.7, zones[1]: 0.3}
    simulation = build(HOCKEY | {"shares": shares, "max_catch": 20_000})
    simulation.run()
    catch = simulation.to_dataset().catch[-1, 0].values * simulation.domain.area
    assert catch == pytest.approx([20_000 * share for share in shares.values()], rel=1e-6)

    simulation = build(HOCKEY | {"shares": "biomass", "max_catch": 20_000}, {"time.years": 1})
    simulation.state["biomass"][0, 0] *= 0.3
    tonnes = simulation.state["biomass"][0] * simulation.domain.area
    simulation.run()
    catch = simulation.to_dataset().catch[0, 0].values * simulation.domain.area
    assert catch == pytest.approx(20_000 * tonnes / tonnes.sum(), rel=1e-6)


def test_a_quota_is_shared_among_a_bundled_set_as_a_summary_counts_it():
    shares = {"Shumagin": 0.5, "Chirikof": 0.3, "Kodiak": 0.2, "Yakutat": 0, "Southeastern": 0}
    rule = {"group": "pollock", "fishing_mortality": 0.1, "max_catch": 30_000, "areas": "inpfc"}
    grid = {"region.boxes": False, "region.resolution": 60, "time.years": 1}
    result = gridsim.run(
        build(rule | {"shares": shares | {"Vancouver": 0, "Charlotte": 0}}, grid, "gulf-of-alaska")
    )
    table = result.summarize("inpfc").query("group == 'pollock' and variable == 'catch'")
    catch = table.set_index("area")["value"]
    assert catch[list(shares)].tolist() == pytest.approx([30_000 * one for one in shares.values()], abs=15)
    assert result.findings["reference points"]["pollock"]["fishing_mortality"] == 0.1


@pytest.mark.parametrize("given", [True, False])
def test_a_closure_that_removes_its_effort_lowers_the_catch(given):
    zone = build(HOCKEY).domain.zones[0]
    catches = {"fishing.rules": "default", "fishing.catches": pd.DataFrame({"year": [2000], "catch": [5e4]})}
    one_year = {"fishing.rules.a": HOCKEY | {"max_catch": 5e4}} if not given else catches

    def catch(closure):
        simulation = gridsim.Simulation("example-stock", set=PLAIN | {"time.years": 1} | one_year | closure)
        simulation.run()
        return simulation.to_dataset().catch[0, 0].values * simulation.domain.area

    removed = catch({"fishing.closures.a": {"names": zone, "displaced": "removed"}})
    assert removed == pytest.approx([0, *catch({})[1:]], rel=1e-6)
    assert catch({"fishing.closures.a.names": zone}).sum() == pytest.approx(5e4)


def test_a_quota_is_met_beside_a_closure(files):
    closure = {"areas": "blocks.geojson", "months": "mar-jun"}
    changes = {"region.boxes": False, "region.resolution": 40, "time.years": 2, "fishing.closures.a": closure}
    rule = {"group": "cod", "fishing_mortality": 0.3, "sigma": 0.2, "shares": "biomass"}
    simulation = build(rule, changes, "example-web")
    assert yearly(simulation, "catch", "cod") == pytest.approx(yearly(simulation, "quota", "cod"), rel=1e-4)


def test_rules_variability_and_changes_resume_exactly(interrupted_in, tmp_path):
    rule = TIER3 | {"lag": 1, "sigma": 0.2, "autocorrelation": 0.5, "max_change": 0.1, "shares": "biomass"}
    chance = {"group": "stock", "acts_on": "mortality", "sigma": 0.3, "autocorrelation": 0.6}
    changes = [{"time": 2000.5, "set": {"fishing.rules.a.max_catch": 40_000}}]
    settings = PLAIN | {"fishing.rules.a": rule, "variability.m": chance, "changes": changes}
    whole = gridsim.run("example-assessment", set=settings).dataset
    with interrupted_in(2002):
        gridsim.run("example-assessment", tmp_path, set=settings, maps=False)
    resumed = gridsim.run("example-assessment", tmp_path, set=settings, maps=False, resume=True).dataset
    assert resumed.equals(whole) and whole.quota[0, 0] > 40_000 >= whole.quota[1, 0]


@pytest.mark.parametrize(
    ("keys", "changes", "message"),
    [
        ({"limit": 950_000}, {}, "the limit, 950,000 t, is above the trigger, 900,000 t"),
        ({"shares": {"inner": 0.5, "outer": 0.4}}, {}, "the shares sum to 0.9, not to 1"),
        ({"shares": {"nowhere": 1}}, {}, "nowhere"),
        ({}, {"fishing.rules.b": HOCKEY | {"group": "Stock"}}, "two rules for one group"),
        ({"group": "stok"}, {}, "Did you mean"),
        ({"biomass": "spawning"}, {}, "no spawning biomass"),
        ({"fishing_mortality": "F40%"}, {}, "need a model of one stock with ages"),
        ({"fishing_mortality": "B40%"}, {}, 'like "F40%"'),
        ({"fishing_mortality": -1}, {}, "from 0 up"),
        ({"areas": "inpfc"}, {}, "no shares"),
        ({}, {"model.fishing_mortality": 0}, "no fishing of stock that could be scaled"),
    ],
)
def test_a_faulty_rule_is_refused(keys, changes, message):
    with pytest.raises(gridsim.InputError, match=message) as error:
        build(HOCKEY | keys, changes).run()
    assert "fishing.rules" in str(error.value)


def test_a_forecast_takes_the_catch_that_trials_would(monkeypatch):
    catches = pd.DataFrame({"year": [2000, 2001, 2002], "catch": [9e4, 2e5, 9e9]})
    chance = {rate: {"group": "stock", "acts_on": rate, "sigma": 0.4} for rate in AssessedStock.processes}
    changes = {"fishing.catches": catches, "variability": chance, "fishing.multiplier": 0.8, "time.years": 3}
    changes |= {"region.resolution": 100, "time.spin_up": 0}
    steps, step = [], AssessedStock.step
    monkeypatch.setattr(AssessedStock, "step", lambda *given: steps.append(step(*given)))
    foreseen = gridsim.Simulation("example-assessment", set=changes).run()
    assert len(steps) == 3 * 13 and foreseen["catch"][1] == pytest.approx(1.6e5, rel=1e-4)
    monkeypatch.setattr(AssessedStock, "forecast", lambda *given: None)
    pd.testing.assert_frame_equal(
        gridsim.Simulation("example-assessment", set=changes).run(), foreseen, rtol=1e-6
    )
