"""An ensemble's folder where a run's is expected."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import gridsim
from gridsim.results.ensemble import disputed, median, open_stored
from gridsim.results.view import find_view

RELEASED = Path(__file__).parents[1] / "stored" / "release-0.1" / "ensemble"


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    chance = {"group": "stock", "acts_on": "mortality", "sigma": 0.5}
    file = {
        "scenario": "example-assessment",
        "replicates": 4,
        "set": {"region.resolution": 150, "time.years": 2, "time.spin_up": 0, "variability.deaths": chance},
        "options": {"No chance": {"variability.deaths.sigma": 0}},
    }
    return gridsim.ensemble(file, tmp_path_factory.mktemp("advice"), workers=1, maps=False)


def test_summaries_are_medians_of_the_status_quos_totals(advice):
    keys = ["area", "year", "group", "variable"]
    with gridsim.open_run(advice.path) as result:
        table = result.summarize().set_index(keys)["value"]
        assert list(result.dataset["member"]) == [1, 3, 5, 7]
        assert "status quo (median of 4 members)" in str(result)
    expected = advice.summary.query("member % 2 == 1").groupby(keys)["value"].median()
    np.testing.assert_allclose(table.loc[expected.index], expected, rtol=1e-12)


def test_a_map_shows_the_median_change_and_where_members_disagree(advice, cli):
    biomass = advice.dataset["biomass"].isel(time=1, group=0).to_numpy().astype(float)
    changes = biomass[1::2] - biomass[::2]
    assert cli("map", advice.path / "no-chance", "--base", advice.path, "--out", "change.tif").code == 0
    with rasterio.open("change.tif") as layer:
        np.testing.assert_allclose(layer.read(1), np.median(changes, axis=0), rtol=1e-5)
    view = find_view(open_stored(advice.path / "No chance"), "biomass", base=open_stored(advice.path))
    rising = (changes > 0).sum(axis=0)[np.isfinite(changes[0])]
    assert (rising % 4 > 0).any()
    np.testing.assert_array_equal(view.disputed(view.periods)[0], rising % 4 > 0)


def test_medians_and_disputes_leave_out_members_without_a_value():
    changes = np.array([[1, 1, np.nan, 0], [2, -1, np.nan, 0], [np.nan, 3, np.nan, 0]])
    np.testing.assert_array_equal(median(changes), [1.5, 1, np.nan, 0])
    assert list(disputed(changes)) == [False, True, False, False]


def test_a_released_folder_is_summarised_and_compared(cli):
    assert cli("summarize", RELEASED / "2", "--out", "two.csv").code == 0
    stored = pd.read_csv(RELEASED / "summary.csv").query("member == 2").drop(columns="member")
    pd.testing.assert_frame_equal(pd.read_csv("two.csv"), stored.reset_index(drop=True))
    comparison = gridsim.compare(RELEASED / "1", RELEASED / "fishing.multiplier=2", "change", maps=False)
    assert list(comparison.differences["key"]) == ["fishing.multiplier"]
    assert "does not pick one" in cli("summarize", RELEASED / "3").err


def test_a_comparison_says_when_warming_only_moves_the_fish():
    runs = [
        gridsim.run("example-assessment", resolution=150, years=1, set={"time.spin_up": 0, **changes})
        for changes in ({}, {"forcing.bottom_temperature.offset": 3}, {"fishing.multiplier": 1.0001})
    ]
    told = ["at most moves the fish" in " ".join(gridsim.compare(runs[0], one).warnings) for one in runs[1:]]
    assert told == [True, False]
