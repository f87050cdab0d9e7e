import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio

import gridsim
from gridsim.analysis.compare.means import default_period, period_means, swing_warnings
from gridsim.core.bundled import bundled_scenarios
from gridsim.scenario.options import with_options
from tests.results.runs import run_toy, write_areas


def test_a_run_compared_with_itself_gives_zeros(yearly, cli):
    done = cli("compare", yearly.path, yearly.path, "--out", "same", "--no-maps")
    assert done.code == 0 and "same settings and inputs" in done.out
    table = pd.read_csv("same/comparison.csv")
    assert len(table) == len(yearly.summarize())
    assert (table[["change", "percent_change"]] == 0).all(axis=None)
    layers = list(Path("same/layers").iterdir())
    assert len(layers) == 9
    for layer in layers:
        with rasterio.open(layer) as file:
            assert np.nanmax(np.abs(file.read())) == 0


def test_changes_and_their_causes(monthly, fished, tmp_path):
    comparison = gridsim.compare(monthly, fished, tmp_path / "out", year=2000)
    percent = 100 * ((1 - 0.98**12) / (1 - 0.99**12) - 1)
    catch = comparison.table.query("variable == 'catch' and year == 2000")
    np.testing.assert_allclose(catch["percent_change"], percent, rtol=1e-5)
    np.testing.assert_allclose(catch["change"], catch["base"] * percent / 100, rtol=1e-5)
    for layer, expected in (("catch-percent", percent), ("temperature-change", 1)):
        with rasterio.open(tmp_path / "out" / "layers" / f"{layer}.tif") as file:
            np.testing.assert_allclose(file.read(masked=True).compressed(), expected, rtol=1e-5)
    assert comparison.differences.to_numpy().tolist() == [
        ["setting", "forcing.temperature.offset", "0.0", "1.0"],
        ["setting", "fishing.multiplier", "1.0", "2.0"],
        ["setting", "output.interval", "month", "year"],
    ]
    assert {"biomass-percent.png", "biomass-series.png"} < {
        file.name for file in (tmp_path / "out/maps").iterdir()
    }


def test_period_means_lead_and_a_steady_decline_is_no_swing(yearly, fished, cli):
    comparison = gridsim.compare(yearly, fished, year="2001-2002")
    mean = 100 * (np.mean(0.98 ** np.arange(12, 36)) / np.mean(0.99 ** np.arange(12, 36)) - 1)
    np.testing.assert_allclose(comparison.mean_overview()["biomass change (%)"], mean, atol=0.01)
    assert not any("swings" in warning for warning in comparison.warnings)
    assert "2001–2002 mean" in str(comparison) and "2001–2002 mean" in comparison._repr_html_()
    printed = cli("compare", yearly.path, fished.path, "--out", "out", "--no-maps").out
    assert printed.index("2000–2002 mean") < printed.index("2002 alone")
    assert len(pd.read_csv("out/means.csv")) * 3 == len(pd.read_csv("out/comparison.csv"))


@pytest.mark.parametrize(("shift", "warned"), [(10, True), (60, False)])
def test_a_change_smaller_than_the_swings_is_announced(shift, warned):
    years = np.arange(2000, 2042)
    other = 100 + shift + 50 * np.cos(2 * np.pi * (years - 2031) / 4)
    table = pd.DataFrame({"year": years, "base": 100.0, "other": other})
    period = default_period(years.tolist())
    means = period_means(table.assign(area="all", group="cod", variable="biomass", units="t"), period)
    assert (period.first, period.last) == (2021, 2041)
    assert means[["change", "swing"]].iloc[0].tolist() == pytest.approx([shift - 50 / 21, 50])
    found = swing_warnings(means, period)
    assert ["cod (+7.6% against swings of ±50%)" in text for text in found] == [True] * warned


def test_a_runs_warnings_come_first_everywhere(boxes, tmp_path, cli):
    with netCDF4.Dataset(shutil.copy(boxes.path / "result.nc", tmp_path), "a") as file:
        file.gridsim_warnings, file.gridsim_notes = '["<cod> collapses."]', '["<cod> collapses.", "A note."]'
    result = gridsim.open_run(tmp_path)
    assert str(result).split("\n\n")[1] == "Warning: <cod> collapses."
    assert result._repr_html_().index("&lt;cod&gt; collapses.") < result._repr_html_().index("<table")
    assert cli("summarize", tmp_path).err.startswith("Warning: <cod> collapses.")
    done = cli("compare", boxes.path, tmp_path, "--out", "out", "--no-maps")
    assert done.err.startswith("Warning: Other run: <cod> collapses.")
    page = Path("out/report.html").read_text("utf-8")
    assert page.count("collapses.") == 1
    assert page.index("Other run: &lt;cod&gt; collapses.") < page.index('id="findings"')


def test_fishing_mortality_is_compared_where_only_one_run_stores_it(yearly, inputs, tmp_path):
    other = run_toy(inputs, tmp_path / "run", set={"fishing.maps": True, "fishing.multiplier": 2})
    for name, runs, change in (("up", (yearly, other), 0.12), ("down", (other, yearly), -0.12)):
        table = gridsim.compare(*runs, tmp_path / name, maps=False).table
        np.testing.assert_allclose(
            table.query("variable == 'fishing_mortality'")["change"], change, rtol=1e-5
        )
        with rasterio.open(tmp_path / name / "layers" / "fishing_mortality-change.tif") as file:
            np.testing.assert_allclose(file.read(masked=True).compressed(), change, rtol=1e-5)


def test_partly_matching_runs_are_compared_where_they_meet(boxes, inputs, tmp_path):
    (inputs / "provenance.csv").write_text("parameter,status,source\nfishing,assumed,another\n")
    other = run_toy(inputs, tmp_path / "run", boxes=True, start=2002, set={"model.groups": ["ling", "cod"]})
    comparison = gridsim.compare(boxes, other, tmp_path / "out", maps=False)
    biomass = comparison.table.query("variable == 'biomass'")
    assert set(zip(biomass["year"], biomass["group"], strict=True)) == {(2002, "cod")}
    np.testing.assert_allclose(biomass["other"] / biomass["base"], 2 / 0.99**24)
    assert "2002 to 2002" in comparison.notes[0] and "ling" in comparison.notes[1]
    assert comparison.differences.query("kind == 'input'")["key"].tolist() == ["provenance"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"resolution": 80}, "first has boxes and the second cells of 80 km"),
        ({"boxes": True, "start": 1990}, "no year in common"),
        ({"boxes": True, "set": {"model.groups": ["ling"]}}, "no group in common"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(boxes, inputs, cli, options, reason):
    run_toy(inputs, "other", **options)
    done = cli("compare", boxes.path, "other", "--out", "out")
    assert done.code == 2 and reason in done.err
    assert not Path("out").exists()


def test_another_region_is_refused(boxes, inputs, tmp_path):
    (inputs / "zones.gpkg").unlink()
    write_areas(inputs / "zones.gpkg", {"a": (177, 55, 179, 57)})
    with pytest.raises(gridsim.InputError, match="different regions"):
        gridsim.compare(boxes, run_toy(inputs, tmp_path / "run", boxes=True))


def test_nothing_is_replaced_unasked(boxes, cli):
    arguments = ("compare", boxes.path, boxes.path, "--no-maps", "--out")
    assert "holds a run" in cli(*arguments, boxes.path, "--overwrite").err
    assert [cli(*arguments, "out", *more).code for more in ([], [], ["--overwrite"])] == [0, 2, 0]


def test_an_edited_cell_of_a_table_is_the_only_difference(tmp_path):
    edit = {"model.groups.pollock.natural_mortality": 0.01}
    runs = [
        gridsim.run("gulf-of-alaska", tmp_path / name, boxes=True, years=1, maps=False, set=changes)
        for name, changes in (("base", {}), ("other", edit))
    ]
    assert gridsim.compare(*runs).differences["key"].tolist() == list(edit)


def test_the_warmer_examples_differ_only_in_temperature_and_the_response_to_it():
    names = [name for name in bundled_scenarios() if name.endswith("/warmer")]
    assert len(names) >= 2
    warming = {f"forcing.{name}.offset": 2 for name in ("temperature", "bottom_temperature")}
    for name in names:
        example, base = with_options(name).as_toml(), with_options(name.split("/")[0], set=warming).as_toml()
        assert all(base[key] == example[key] for key in ("forcing", "region", "time", "fishing", "movement"))


def test_the_means_of_a_closure_begin_with_it_and_the_run_without_effort_is_named(tmp_path):
    closure = {"names": ["middle"], "first_year": 2007, "partial_cells": "closed"}
    base, mapped, closed = (
        gridsim.run("example-stock", tmp_path / name, boxes=True, years=10, maps=False, set=changes)
        for name, changes in {
            "open": {},
            "mapped": {"fishing.maps": True},
            "closed": {"fishing.closures.reserve": closure},
        }.items()
    )
    comparison = gridsim.compare(base, closed)
    means = comparison.means.query("area == 'middle' and variable == 'catch'").squeeze()
    assert means[["first_year", "last_year", "percent_change"]].tolist() == [2007, 2009, -100]
    assert "the same before 2007" in comparison.notes[1]
    assert set(gridsim.compare(base, closed, year="2000-2009").means["first_year"]) == {2000}

    assert "the base run (open)" in comparison.notes[0] and "fishing.maps=true" in comparison.notes[0]
    assert "the other run (open)" in gridsim.compare(closed, base).notes[0]
    assert "effort" in set(gridsim.compare(mapped, closed).table["variable"])
