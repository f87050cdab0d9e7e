import numpy as np
import pandas as pd
import pytest

SHRINK = {
    "region.resolution = 100": "region.resolution = 200",
    "time.years = 119": "time.years = 47",
    "replicates = 3": "replicates = 1",
    '"2071-2100"': '"2026-2028"',
    '"low", "middle", "high"': '"low", "high"',
    "--out advice": "--out advice --workers 1",
}


def check():
    run = pd.read_csv("runs/middle/summary.csv").query("area == 'all'")
    run = run.pivot(index="year", columns="variable", values="value")
    assert run.loc[2024, "catch"] == pytest.approx(1.3e6, rel=0.002)
    assert np.isnan(run.loc[2024, "quota"]) and run.loc[2025, "quota"] == 1.5e6
    spawners, mortality = run.loc[2028, ["spawning_biomass", "fishing_mortality"]]
    assert mortality == pytest.approx(0.453 * (spawners / 2.23e6 - 0.05) / 0.95, rel=0.002)

    risk = pd.read_csv("advice/risk.csv").set_index(["measure", "pathway", "option", "area"])["value"]
    shares = risk["share of catch"]["high"]
    assert list(shares["closure"][["outer", "slope"]]) == [0, 0]
    assert list(shares["reapportionment"]) == pytest.approx([20, 55, 22, 3], abs=0.1)
    catch = risk["mean catch"]
    assert (catch["high"] < catch["low"]).all()
