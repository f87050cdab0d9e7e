"""The three bundled runs of real years, on coarse cells."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import gridsim
from gridsim.core.bundled import bundled

BOTTOM_DWELLERS = [
    "pollock",
    "rockfish",
    "flatfish",
    "other gadids",
    "other demersal",
    "crustaceans",
    "benthos",
]


def figures(name):
    return pd.read_csv(bundled("regions", "bering", "history", name), index_col="year").iloc[:, 0]


def forcing(name):
    return (
        xr.load_dataarray(bundled("forcing", "history", name), decode_coords="all")
        .groupby("time.year")
        .mean()
    )


def totals(result, variable):
    """(year, group)"""
    table = result.summarize().query("area == 'all' and variable == @variable")
    return table.pivot(index="year", columns="group", values="value")


def tonnes(result):
    return result.dataset["biomass"].swap_dims(time="year") * result.dataset["cell_area"]


@pytest.fixture(scope="module")
def bering():
    return gridsim.run("bering/history", resolution=70)


@pytest.fixture(scope="module")
def gulf():
    return gridsim.run("gulf-of-alaska/history", resolution=40)


def test_bering_pollock_keep_within_a_tenth_of_the_assessment(bering):
    ratio = totals(bering, "january_biomass")["pollock"] / figures("assessed.csv")
    assert list(ratio.index) == list(range(1982, 2025))
    assert ratio.to_numpy() == approx(1, abs=0.1)
    assert totals(bering, "catch")["pollock"].to_numpy() == approx(
        figures("catches.csv").to_numpy(), rel=1e-4
    )


def test_bering_pollock_spread_north_and_east_between_2010_and_2019(bering):
    place = bering.dataset
    north_east = (place["latitude"] > 60) & (place["longitude"] % 360 > 186)
    share = tonnes(bering).where(north_east).sum(["x", "y"]) / tonnes(bering).sum(["x", "y"])
    assert share.sel(year=2019).item() > 4 * share.sel(year=2010).item()


def test_the_bering_bottom_has_seasons_and_each_july_has_its_observed_anomaly():
    field = gridsim.Simulation("bering/history", boxes=True).forcing["bottom_temperature"]
    observed = forcing("bering-bottom_temperature.nc")
    for year in (1999, 2012, 2019):
        march, september = (field.mean(year + month / 12, year + (month + 1) / 12) for month in (2, 8))
        assert september.mean() > march.mean() + 1
        july = field.anomaly(year + 6 / 12, year + 7 / 12)
        assert july == approx((observed.sel(year=year) - observed.mean()).item(), abs=0.1)


def test_bering_pollock_go_on_to_2100_under_a_rule_and_a_projection():
    projection = pd.Series(np.linspace(2, 5, 111), range(1990, 2101), name="temperature [degC]")
    changes = {
        "forcing.bottom_temperature.future": projection,
        "fishing.rules.council": {"group": "pollock", "type": "tier3"},
    }
    result = gridsim.run("bering/history", boxes=True, years=119, set=changes)
    for variable in ("spawning_biomass", "recruits", "catch"):
        series = totals(result, variable)["pollock"]
        assert series[2100] == approx(series.loc[:2024].mean(), rel=0.25)


def test_the_gulf_keeps_livingstons_totals_with_its_bottom_dwellers_off_the_abyss(gulf):
    published = pd.read_csv(bundled("regions", "gulf-of-alaska", "biomass.csv"), index_col="zone").sum()
    assert (totals(gulf, "biomass").mean() / published).to_numpy() == approx(1, abs=0.05)
    deep = tonnes(gulf).where(gulf.dataset["depth"] > 2000).sum(["x", "y"]) / tonnes(gulf).sum(["x", "y"])
    assert deep.sel(group=BOTTOM_DWELLERS).max() < 0.01
    assert deep.sel(group="squid").min() > 0.1


@pytest.mark.parametrize("name", ["temperature", "bottom_temperature"])
def test_the_gulf_meets_the_heatwave(gulf, name):
    mean = gulf.dataset[name].swap_dims(time="year").mean(["x", "y"])
    observed = forcing(f"gulf-of-alaska-{name}.nc").sel(year=slice(1990, 2019))
    assert (mean - mean.mean()).to_numpy() == approx((observed - observed.mean()).to_numpy(), abs=0.01)
    assert mean.sel(year=2016) > mean.mean() + 0.5


def test_english_sole_follow_the_pressure_of_five_autumns_before():
    recruits = totals(gridsim.run("columbia-vancouver/history", resolution=15), "recruits")["english sole"]
    pressure = forcing("columbia-vancouver-pressure.nc").sel(year=slice(1946, 2014)).to_numpy()
    assert list(recruits.index) == list(range(1951, 2020))
    assert np.log(recruits / recruits[1951]).to_numpy() == approx(
        2 * 0.0712 * (pressure - pressure[0]), abs=1e-3
    )


@pytest.mark.parametrize("region", ["bering", "gulf-of-alaska", "columbia-vancouver"])
def test_a_history_says_what_is_observed_fitted_and_assumed(region):
    scenario = gridsim.Scenario.load(f"{region}/history")
    marks = pd.read_csv(bundled("regions", region, "history", "provenance.csv"))
    assert {"observed", "fitted", "assumed"} <= set(marks["status"])
    assert scenario.as_toml()["provenance"].endswith("history/provenance.csv")
    assert "held-out" in scenario.description
    assert gridsim.Scenario.load({"extends": f"{region}/history"}).description is None
