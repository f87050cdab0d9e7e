"""Years by areas, shares, the distribution, and the pairs of a large web."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import gridsim
from gridsim.results.area_tables import _spread
from gridsim.results.stored import StoredRun
from tests.results.runs import HOSTILE, run_toy, write_areas
from tests.webs import write_web


def table_of(result, table, by="year", **options):
    return result.summarize(table=table, by=by, **options)


@pytest.mark.parametrize(
    ("variable", "units"),
    [("catch", "t"), ("biomass_density", "t km⁻²"), ("length_age_2", "cm"), ("fishing_mortality", "year⁻¹")],
)
def test_years_by_areas_are_the_figures_of_the_long_table(monthly, variable, units):
    wide = table_of(monthly, "areas", "month", variable=variable).set_index(["group", "year", "month"])
    long = monthly.summarize(by="month").query("variable == @variable")
    assert list(wide.columns) == ["variable", *(f"{name} ({units})" for name in [*HOSTILE, "all"])]
    found = [wide.loc[(row.group, row.year, row.month), f"{row.area} ({units})"] for row in long.itertuples()]
    assert len(found) == 4 * len(wide) and found == pytest.approx(long["value"].tolist())


def test_shares_are_per_cent_of_the_region(yearly):
    totals, shares = (
        table_of(yearly, kind, group="COD").iloc[:, 3:].to_numpy() for kind in ("areas", "shares")
    )
    assert shares.shape == (3, 4)
    np.testing.assert_allclose(shares, 100 * totals / totals[:, :3].sum(axis=1, keepdims=True))


def test_the_centre_of_gravity_is_right_across_180(yearly):
    data = yearly.dataset
    tonnes = (data["biomass"][-1, 0] * data["cell_area"]).fillna(0)
    east, north, depth = (
        float(one.fillna(0).weighted(tonnes).mean())
        for one in (data.longitude % 360, data.latitude, data.depth)
    )
    row = table_of(yearly, "distribution", group="cod").iloc[-1]
    assert 178 < east < 182
    assert Geod(ellps="WGS84").inv(east, north, row["longitude (°E)"], row["latitude (°N)"])[2] < 10_000
    assert row["bottom depth (m)"] == pytest.approx(depth)


def test_area_occupied_by_an_even_stock_and_by_none(yearly):
    with StoredRun(yearly.path) as run:
        domain = run.domain
    present = domain.longitude > 0
    size = domain.area[present].sum()
    assert _spread(domain, 3.0 * present)[3:] == pytest.approx([size, 0.95 * size])
    np.testing.assert_array_equal(_spread(domain, 0.0 * present), [np.nan] * 3 + [0, 0])


def test_a_stock_that_is_fished_out_in_the_south_shifts_north(tmp_path, inputs):
    closure = {"areas": write_areas(tmp_path / "north.gpkg", {"north": (170, 59, 190, 65)})}
    result = run_toy(
        inputs, tmp_path / "run", set={"fishing.multiplier": 9, "fishing.closures.north": closure}
    )
    first, _, last = table_of(result, "distribution", group="cod").to_dict("records")
    moved = 111.4 * (last["latitude (°N)"] - first["latitude (°N)"])
    assert first["shift north (km)"] == 0 and moved > 10
    assert last["shift north (km)"] == pytest.approx(moved, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--table share", "Did you mean 'shares'"),
        ("--table shares --variable length_age_1", "does not add up"),
        ("--table areas --variable trips", "not a known variable with a map"),
        ("--table areas --group cot", "Did you mean 'cod'"),
        ("--table distribution --areas zones", "whole region"),
        ("--variable catch", "Add --table"),
        ("--table areas --out a.gpkg", ".csv, .xlsx"),
    ],
)
def test_requests_that_make_no_table(cli, yearly, flags, message):
    assert message in cli("summarize", yearly.path, *flags.split()).err


def test_the_terminal_is_thinned_and_the_file_is_whole(cli, monthly, tmp_path):
    text = cli("summarize", monthly.path, "--table", "areas", "--by", "month", "--out", "a.csv").out
    assert "the last 24 months" in text and "1 of 2 groups" in text and len(text.splitlines()) < 35
    written, whole = pd.read_csv(tmp_path / "a.csv"), table_of(monthly, "areas", "month")
    assert "'=1+1 (t)" in written
    np.testing.assert_allclose(written.iloc[:, 2:], whole.iloc[:, 2:], rtol=5e-6)


@pytest.mark.parametrize(("most", "pairs"), [(2, 1), (3, 12)])
def test_a_large_web_leaves_out_the_pairs_that_never_meet(tmp_path, monkeypatch, most, pairs):
    monkeypatch.setattr("gridsim.results.summary._MOST_PAIRED", most)
    groups = {"a": {"density": 1, "ration": 0.01}, "b": {"density": 9}, "c": {"density": 9}}
    result = gridsim.run(write_web(tmp_path, groups, {"a": {"c": 1}}), tmp_path / "run", maps=False)
    rows = pd.read_csv(result.path / "summary.csv").query("variable.str.startswith('predation')")
    assert len(rows) == pairs
    assert rows.query("value > 0")[["group", "variable"]].to_numpy().tolist() == [["a", "predation_prey_c"]]
