import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import gridsim
from gridsim.core.bundled import bundled
from gridsim.io.export import file_names
from tests.results.runs import HOSTILE, run_toy, write_areas


def values(table, variable, year=2000, group="cod"):
    rows = table[(table["variable"] == variable) & (table["year"] == year) & (table["group"] == group)]
    return rows.set_index("area")["value"]


def test_each_kind_of_output_is_summed_in_its_own_way(monthly):
    table = monthly.summarize()
    area, start = monthly.dataset["cell_area"], monthly.dataset["depth"] / 100
    tonnes, lost = float((area * start).sum()), 1 - 0.99**12
    expected = {
        "biomass": tonnes * lost / 0.12,
        "biomass_density": tonnes * lost / 0.12 / float(area.sum()),
        "catch": tonnes * lost,
        "fishing_mortality": 0.12,
        "numbers_age_2": 2 * tonnes * lost / 0.12,
        "length_age_2": 20 + float((area * start**2).sum()) / tonnes,
    }
    assert {name: values(table, name)["all"] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert values(table, "trips", group="trawl").to_dict() == {"all": 60}
    assert values(table, "length_age_0").empty


def test_fishing_mortality_by_age_follows_selectivity():
    rows = gridsim.run("example-assessment", boxes=True, years=1).summarize().query("area == 'all'")
    value = rows.set_index("variable")["value"]
    assert value["fishing_mortality"] == pytest.approx(0.2)
    assert value["fishing_mortality_at_age_age_3"] == pytest.approx(0.1, rel=0.01)  # half are selected


def test_a_weight_may_lack_the_last_dim(inputs, tmp_path):
    result = run_toy(inputs, tmp_path / "run", boxes=True, set={"model.groups": ["cod"]})
    np.testing.assert_allclose(values(result.summarize(), "age_share_age_2"), [2 / 3] * 4)


def test_months_add_up_to_years(monthly, yearly):
    pd.testing.assert_frame_equal(monthly.summarize(), yearly.summarize(), rtol=1e-6)
    catch = values(monthly.summarize(by="month"), "catch")["all"]
    assert len(catch) == 12
    np.testing.assert_allclose(values(monthly.summarize(by="month"), "fishing_mortality"), 0.12, rtol=1e-6)
    assert catch.sum() == pytest.approx(values(monthly.summarize(), "catch")["all"], rel=1e-12)
    with pytest.raises(gridsim.InputError, match=r'set={"output\.interval": "month"}'):
        yearly.summarize(by="month")


def test_summary_csv_is_the_summary_over_zones(yearly):
    written = pd.read_csv(yearly.path / "summary.csv", dtype={"units": str})
    assert list(written.columns) == ["area", "year", "group", "variable", "value", "units"]
    assert written["area"].unique().tolist() == ["<script>x</script>", "'=1+1", "../x", "all"]
    np.testing.assert_allclose(written["value"], yearly.summarize()["value"], rtol=1e-12)
    biomass = values(written, "biomass")
    assert biomass.drop("all").sum() == pytest.approx(biomass["all"], rel=1e-12)


@pytest.mark.parametrize("name", ["yearly", "boxes"])
def test_areas_and_what_is_outside_add_up(name, request, tmp_path):
    areas = {"all": (178, 57, 179.3, 60), "Outside": (-177, 57, -173, 58), "far": (0, 0, 1, 1)}
    table = request.getfixturevalue(name).summarize(write_areas(tmp_path / "mine.gpkg", areas))
    for variable, group in (("biomass", "cod"), ("catch", "cod"), ("modelled_area", "all")):
        parts = values(table, variable, group=group)
        assert parts.index.tolist() == ["all (area)", "Outside (area)", "outside", "all"]
        assert parts.drop("all").sum() == pytest.approx(parts["all"], rel=1e-9)
    assert values(table, "coverage", group="all").tolist() == pytest.approx([100, 50], rel=1e-4)
    assert any("far" in note for note in table.attrs["notes"])


def test_an_edited_file_of_areas_is_read_anew(yearly, tmp_path):
    file = write_areas(tmp_path / "mine.shp", {"west": (178, 57, 179, 59)})
    first = yearly.summarize(file)
    pd.testing.assert_frame_equal(yearly.summarize(file), first)
    write_areas(file, {"east": (178, 57, 179, 59)})  # only the .dbf differs
    assert values(yearly.summarize(file), "biomass")["east"] == values(first, "biomass")["west"]


def test_overlapping_and_distant_areas_are_reported(yearly, tmp_path):
    twice = write_areas(tmp_path / "twice.gpkg", {"a": (178, 57, 180, 59), "b": (179, 57, 181, 59)})
    assert any("overlap" in note for note in yearly.summarize(twice).attrs["notes"])
    distant = yearly.summarize("pmfc", out=tmp_path / "none.gpkg")
    assert values(distant, "biomass")["outside"] == pytest.approx(values(distant, "biomass")["all"])
    assert "None of the areas" in distant.attrs["notes"][0]


def test_survey_strata_agree_with_a_polygon_overlay(outside, inputs, tmp_path):
    region = {"region.areas": str(bundled("regions", "bering", "zones.shp"))}
    result = run_toy(inputs, tmp_path / "run", years=1, resolution=25, set=region)
    file = outside / "polygons" / "ebs_strata.shp"
    found = values(result.summarize(file, "Stratum"), "biomass").drop(["outside", "all"])

    dataset = result.dataset
    crs = dataset["crs"].attrs["crs_wkt"]
    cells = dataset["biomass"].sel(group="cod").isel(time=0).to_dataframe().dropna().reset_index()
    squares = shapely.box(cells.x - 12_500, cells.y - 12_500, cells.x + 12_500, cells.y + 12_500)
    water = gpd.read_file(region["region.areas"]).segmentize(0.02).to_crs(crs).make_valid().union_all()
    strata = gpd.read_file(file)
    strata = strata.set_geometry(strata.segmentize(2000).to_crs(crs).make_valid().intersection(water))
    pieces = gpd.GeoDataFrame(cells, geometry=squares, crs=crs).overlay(strata, keep_geom_type=True)
    expected = (
        (pieces["biomass"] * pieces.area / 1e6).groupby(pieces["Stratum"].astype(int).astype(str)).sum()
    )
    assert len(expected) >= 12
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=0.005)


def test_names_stay_text_in_the_workbook_and_the_geopackage(yearly, cli):
    for file in ("table.xlsx", "table.gpkg"):
        done = cli("summarize", yearly.path, "--out", file)
        assert done.code == 0 and all(name in done.out for name in HOSTILE)
    cells = [cell for sheet in openpyxl.load_workbook("table.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in HOSTILE} == {"s"}
    assert {cell.value for cell in cells} >= set(HOSTILE)
    zones = gpd.read_file("table.gpkg", layer="areas").set_index("area")
    assert zones["biomass_cod"].to_dict() == values(yearly.summarize(), "biomass", 2002).drop("all").to_dict()
    np.testing.assert_allclose(zones.area / 1e6, zones["modelled_area"], rtol=1e-5)


def test_file_names_are_plain_and_distinct():
    names = [*HOSTILE, "X", "nul", "", "Møre"]
    assert file_names(names) == ["script-x-script", "1-1", "x", "x-2", "nul-2", "unnamed", "møre"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--areas", "inpcf"], "Did you mean 'inpfc'?"),
        (["--areas", "absent.shp"], "absent.shp"),
        (["--field", "name"], "--areas"),
        (["--out", "table.doc"], ".xlsx"),
        (["--by", "week"], "year, month"),
    ],
)
def test_bad_requests_are_refused(yearly, cli, options, words):
    done = cli("summarize", yearly.path, *options)
    assert done.code == 2 and words in done.err
