import pandas as pd
import pytest

RESOLUTION = 20


def check():
    table = pd.read_csv("effect/comparison.csv").set_index(["area", "year", "group", "variable"])
    assert table.loc[("bank", 2019, "flatfish", "catch"), "other"] == 0
    assert table.loc[("bank", 2019, "flatfish", "biomass"), "change"] > 0
    assert table.loc[("bank", 2004, "flatfish", "biomass"), "change"] == 0

    shares = pd.read_csv("fished/connectivity.csv", index_col="zone")
    assert shares.loc["upstream", "downstream"] == pytest.approx(0.68, abs=0.01)
    assert shares.loc["downstream", "upstream"] < 1e-3
    table = pd.read_csv("downstream/comparison.csv").set_index(["area", "year", "group", "variable"])
    for variable, times in {"recruits": 2.5, "catch": 2.2}.items():
        row = table.loc["downstream", 2019, "stock", variable]
        assert row["other"] / row["base"] == pytest.approx(times, abs=0.06)
