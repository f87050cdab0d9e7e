"""Options on the same draws, their risk table, and what it cannot tell."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import gridsim

SET = {
    "region.boxes": True,
    "time.years": 6,
    "time.spin_up": 0,
    "variability.recruits": {"group": "stock", "acts_on": "recruitment", "sigma": 1.0},
}
RULE = {"group": "stock", "type": "tier3", "cutoff": "B20%"}
FILE = {
    "scenario": "example-assessment",
    "replicates": 4,
    "year": "2003-2005",
    "set": SET,
    "options": {"Tier 3": {"fishing.rules.council": RULE}, "half": {"fishing.multiplier": 0.5}},
}


def run(folder, **keys):
    return gridsim.ensemble(FILE | keys, folder, workers=1, maps=False)


def series(result, variable, area="all"):
    """(option, replicate) by year, from the area table."""
    rows = result.summary.merge(result.members).query("variable == @variable and area == @area")
    return rows.pivot(index=["option", "replicate"], columns="year", values="value")


def figures(result, option, measure, area="all"):
    rows = result.risk.query("option == @option and measure == @measure and area == @area")
    return rows[["value", "low", "high"]].to_numpy().squeeze()


def spread(values):
    return np.quantile(values, [0.5, 0.05, 0.95])


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    return run(tmp_path_factory.mktemp("advice"))


def test_options_meet_the_same_draws_and_replicates_differ(advice):
    assert list(advice.members["option"][:3]) == ["status quo", "Tier 3", "half"]
    seeds = [
        gridsim.Scenario.load(advice.path / one).variability["recruits"].seed
        for one in advice.members["scenario"]
    ]
    assert seeds == [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]
    assert series(advice, "biomass").loc["half", 2005].nunique() == 4
    assert not advice.warnings


def test_the_risk_table_follows_from_the_area_table(advice):
    catch = series(advice, "catch")
    mean = catch.loc[:, 2003:].mean(axis=1)
    steps = catch.diff(axis=1).abs().loc[:, 2003:].mean(axis=1)
    outer = series(advice, "catch", "outer").loc[:, 2003:].mean(axis=1)
    for measure, area, expected in (
        ("mean catch", "all", mean["half"]),
        ("change in catch", "all", 100 * (mean["half"] / mean["status quo"] - 1)),
        ("catch variability", "all", 100 * (steps / mean)["half"]),
        ("share of catch", "outer", 100 * (outer / mean)["half"]),
    ):
        np.testing.assert_allclose(figures(advice, "half", measure, area), spread(expected))
    table = pd.read_csv(advice.path / "risk-table.csv", index_col="measure")
    assert list(table) == ["status quo", "Tier 3", "half"]
    assert table.loc["mean catch (t)", "half"].startswith(f"{float(f'{mean.half.median():.3g}'):,.0f} (")
    # The status quo has no rule, and is held to that of the option.
    assert table.loc["P(spawning biomass < the rule's cutoff) in a year (%)"].notna().all()


def test_a_limit_counts_years_and_members_and_runs_nothing_again(advice):
    stock = series(advice, "spawning_biomass").loc["status quo"].loc[:, 2003:]
    limit = round(stock.min(axis=1).median())
    again = run(advice.path, limits={"spawning_biomass": {"Stock": limit}})
    name = f"P(spawning biomass < {limit:,} t)"
    assert again.ran == 0
    assert figures(again, "status quo", f"{name} in a year")[0] == pytest.approx(
        100 * (stock < limit).to_numpy().mean()
    )
    wilson = binomtest(2, 4).proportion_ci(method="wilson")
    np.testing.assert_allclose(
        figures(again, "status quo", f"{name} at least once"), [50, *np.multiply(wilson, 100)]
    )


def test_it_says_what_cannot_be_told(tmp_path):
    grid = {"region.resolution": 150, "time.years": 2, "time.spin_up": 0}
    late = {"fishing.closures.late": {"names": ["outer"], "first_year": 2050}}
    cases = {"steady": {}, "warm": {"forcing.bottom_temperature.offset": 3}}
    result = run(tmp_path, set=grid, year="2001", replicates=2, options={"late": late}, cases=cases)
    text = " ".join(result.warnings)
    assert "All draws give the same result" in text
    assert "'late' gives the same result as 'status quo'" in text
    assert "spawning biomass is the same for every case" in text
    assert "All draws give the same result" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": {"spawners": {"stock": 1}}}, "limits.spawners"),
        ({"limits": {"biomass": {"cod": 1}}}, "no group 'cod'"),
        ({"limits": {"biomass": {"stock": "B20%"}}}, "is a spawning biomass"),
        ({"options": {"a": {"fishing.rules.a": RULE | {"shares": {"outer": 1}}}}}, "no share is given"),
        ({"draws": {"count": 3, "parameters": {}}}, "count = 4"),
        ({"replicates": 7000}, "21,000 members"),
    ],
)
def test_bad_input_stops_it_before_any_member(tmp_path, keys, message):
    with pytest.raises(gridsim.InputError, match=message):
        run(tmp_path, **keys)
    assert not list(tmp_path.rglob("*.nc"))
