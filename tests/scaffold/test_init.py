import re
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shapely import box

import gridsim
from gridsim.core.bundled import bundled, bundled_scenarios
from gridsim.core.errors import InputError, Notes
from gridsim.engine.simulation import Simulation
from gridsim.scenario.provenance import input_checksums
from gridsim.scenario.settings import Scenario
from tests.geo.drawing import geodesic_area, relief, write

TEMPLATES = [name for name in bundled_scenarios() if "/" not in name]
ZONES = {"Shelf ø": box(179, -45, 180.5, -44), "07": box(180.5, -45, 182, -44)}


@pytest.fixture
def areas(tmp_path):
    return write(tmp_path / "zones.geojson", ZONES)


@pytest.fixture
def depth(tmp_path):
    """30 m in the west zone and 4,500 m in the east."""
    step = relief(
        lambda x, _: np.where(x < 180.5, -30, -4500), np.arange(178.005, 183, 0.01), np.arange(-46, -42)
    )
    step.to_netcdf(tmp_path / "depth.nc")
    return tmp_path / "depth.nc"


@pytest.mark.parametrize("like", TEMPLATES)
def test_every_template_runs_on_the_other_side_of_the_world(tmp_path, areas, like):
    notes = Notes()
    file = gridsim.init(tmp_path / "mine", areas=areas, like=like, notes=notes)
    simulation = Simulation(
        Scenario.load(file, {"region.resolution": 60, "time.spin_up": 0, "time.years": 1})
    )
    assert simulation.domain.zones == tuple(ZONES)
    assert np.sum([record.values["biomass"] for record in simulation.records()]) > 0
    assert "opposite hemispheres" in " ".join(notes)
    assert all(one.point is None for one in simulation.scenario.forcing.values())


@pytest.mark.parametrize("like", [*TEMPLATES, "example-web/closed-area", "columbia-vancouver/survey"])
def test_a_copy_has_the_same_settings_and_inputs(tmp_path, like):
    def content(scenario):
        text = re.sub(r"'[^']*/", "'", str({**scenario.as_toml(), "name": "", "aliases": ""}))
        text = re.sub(r"-[\w-]+\.csv", ".csv", text)
        return text, {key: list(files.values()) for key, files in input_checksums(scenario).items()}

    file = gridsim.init(tmp_path / "copy", like=like)
    assert content(Scenario.load(file)) == content(Scenario.load(like))
    assert not list(file.parent.glob("*-*.csv"))
    assert not re.search(r"bundled:\S*\.csv", file.read_text(encoding="utf-8"))


def test_totals_are_scaled_from_the_zone_of_the_nearest_depth(tmp_path, areas, depth):
    folder = gridsim.init(tmp_path / "mine", areas=areas, depth=depth, like="gulf-of-alaska").parent
    old = {
        name: pd.read_csv(bundled("regions", "gulf-of-alaska", f"{name}.csv"), index_col="zone")
        for name in ("biomass", "nominal_areas", "head_densities")
    }
    new = pd.read_csv(folder / "biomass.csv", dtype={"zone": str})
    origins = [int(source.split()[-1]) for source in new["source"]]
    assert list(new["zone"]) == list(ZONES)
    assert [origin % 3 for origin in origins] == [1, 0]  # a coastal band, then an offshore one
    density = (old["biomass"]["pollock"] / old["nominal_areas"]["area"])[origins]
    expected = density * [geodesic_area(zone) for zone in ZONES.values()]
    assert list(new["pollock"]) == pytest.approx(list(expected), rel=1e-5)
    assert list(pd.read_csv(folder / "head_densities.csv")["jun"]) == list(
        old["head_densities"]["jun"][origins]
    )
    assert (
        "nominal_areas" not in tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8"))["region"]
    )
    assert set(pd.read_csv(folder / "provenance.csv")["status"]) == {"assumed"}


def test_no_group_is_lost_where_all_zones_are_deep(tmp_path, depth):
    areas = write(tmp_path / "deep.gpkg", {"deep": box(181, -45, 182, -44)})
    folder = gridsim.init(tmp_path / "mine", areas=areas, depth=depth, like="more").parent
    old, new = (
        {name: pd.read_csv(place / f"{name}.csv") for name in ("biomass", "visits", "head_counts")}
        for place in (bundled("regions", "more"), folder)
    )
    assert old["biomass"].select_dtypes("number").any().equals(new["biomass"].select_dtypes("number").any())
    assert set(new["visits"]["group"]) == set(old["visits"]["group"])
    assert set(new["head_counts"]["predator"]) == set(old["head_counts"]["predator"])


def test_what_names_the_old_region_is_left_out_and_said(tmp_path, areas):
    (tmp_path / "effort.csv").write_text("from_year,zone,effort\n1960,,2\n1960,3A,0\n")
    (tmp_path / "old.toml").write_text(
        'extends = "columbia-vancouver/quota"\n[fishing]\neffort = "effort.csv"\n'
        'closures.box.names = ["2B"]\n'
    )
    notes = Notes()
    scenario = Scenario.load(
        gridsim.init(tmp_path / "mine", areas=areas, like=tmp_path / "old.toml", notes=notes)
    )
    assert scenario.model.quota is None and not scenario.fishing.closures
    assert list(pd.read_csv(scenario.fishing.effort.file)["effort"]) == [2]
    for key in ("model.quota", "fishing.closures", "fishing.effort", "forcing.pressure.point"):
        assert key in " ".join(notes)


def test_awkward_names_survive_the_tables(tmp_path):
    names = ["#1", "=1+1", "-200 m", 'a, "b"; c', "NA", "1,5", "zone"]
    areas = write(
        tmp_path / "a.gpkg", {name: box(-150 + i, 40, -149 + i, 41) for i, name in enumerate(names)}
    )
    findings = gridsim.check(
        gridsim.init(tmp_path / "mine", areas=areas, like="columbia-vancouver"), boxes=True
    )
    assert findings.problems == [] and list(findings.zones["zone"]) == names
    assert "\n=" not in (tmp_path / "mine" / "zones.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("shape", "cut"),
    [(box(3, 53, 9, 56), True), (box(2, 55, 2.1, 55.1), False), (box(-50, 20, -20, 35), False)],
)
def test_land_and_cell_size_suit_the_polygons(tmp_path, shape, cut):
    file = gridsim.init(
        tmp_path / "mine", areas=write(tmp_path / "a.shp", {"a": shape}), like="columbia-vancouver"
    )
    region = Scenario.load(file).region
    assert region.remove_land == cut
    assert 300 < geodesic_area(shape) / region.resolution**2 < 7000


def test_every_offered_key_is_real(tmp_path, areas):
    file = gridsim.init(tmp_path / "mine", areas=areas, like="bering")
    before = Scenario.load(file).as_toml()
    text, count = re.subn(r"(?m)^# (\w+ = [^.])", r"\1", file.read_text(encoding="utf-8"))
    file.write_text(text, encoding="utf-8")
    assert count > 10 and Scenario.load(file).as_toml() == before


def test_the_folder_can_move_with_its_polygons(tmp_path):
    (tmp_path / "a").mkdir()
    gridsim.init(tmp_path / "a" / "mine", areas=write(tmp_path / "a" / "z.shp", ZONES), like="example-web")
    (tmp_path / "a").rename(tmp_path / "b")
    assert Scenario.load(tmp_path / "b" / "mine").region.areas == tmp_path / "b" / "z.shp"


@pytest.mark.parametrize("name", ["scenario.toml", "movement.csv"])
def test_no_file_is_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        gridsim.init(tmp_path, like="more")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--areas zones.geojson", "--like SCENARIO"),
        ("--areas zone.geojson --like more", "Did you mean 'zones.geojson'"),
        ("--areas zones.geojson --like moer", "Did you mean 'more'"),
        ("--areas zones.geojson --like more --field nme", "Did you mean 'name'"),
        ("--areas zones.geojson --like more --resolution 0.001", "GB"),
        ("--areas zones.geojson --like more --resolution -1", "--resolution"),
        ("--areas zones.geojson --like more --depth zones.geojson", "neither NetCDF nor GeoTIFF"),
        ("--areas zones.geojson --ecopath model.csv diet.csv", "model.csv"),
        ("--areas zones.geojson --ecopath bay.EwEmdb diet.csv", "Give it with --ewe"),
        ("--like more --ecosim fitted", "--ecosim goes with --ewe"),
        ("--like more --depth zones.geojson", "--depth needs polygons"),
    ],
)
def test_a_refusal_leaves_nothing_behind(cli, tmp_path, areas, arguments, message):
    done = cli("init", "mine", *arguments.split())
    assert done.code == 2 and message in done.err
    assert not (tmp_path / "mine").exists()


def test_an_ecopath_web(cli, areas):
    web = bundled("regions", "example-web")
    assert cli("init", "mine", "--areas", areas, "--ecopath", web / "groups.csv", web / "diet.csv").code == 0
    findings = gridsim.check("mine", boxes=True)
    assert findings.problems == [] and findings.size["model"] == "foraging_arena, 11 groups"


def test_survey_strata_keep_their_areas_through_a_run(cli, outside):
    path = outside / "polygons" / "ebs_strata.shp"
    assert cli("init", "ebs", "--areas", path, "--like", "columbia-vancouver").code == 0
    summary = gridsim.run("ebs", years=1, set={"time.spin_up": 0}).summarize()
    values = summary.pivot_table("value", "area", "variable")
    area = values["biomass"] / values["biomass_density"]
    for stratum, published in gpd.read_file(path)[["Stratum", "Area_KM2"]].to_numpy():
        assert area[str(int(stratum))] == pytest.approx(published, rel=1e-4)


def test_objects_give_the_scenario_that_their_files_give(tmp_path, areas, depth):
    web = [bundled("regions", "example-web", name) for name in ("groups.csv", "diet.csv")]
    from_files = gridsim.init(tmp_path / "files", areas=areas, depth=depth, ecopath=web)
    with xr.open_dataarray(depth) as relief_map:
        from_objects = gridsim.init(
            tmp_path / "objects",
            areas=gpd.read_file(areas).assign(fid="x").set_index("name"),
            depth=relief_map.assign_attrs(history=None),
            ecopath=[pd.read_csv(web[0]), pd.read_csv(web[1], index_col=0).rename_axis(None)],
        )
    (tmp_path / "objects").rename(tmp_path / "moved")
    one, other = (
        Simulation(Scenario.load(file, {"region.boxes": True, "time.years": 1}))
        for file in (from_files, tmp_path / "moved" / from_objects.name)
    )
    assert other.domain.zones == tuple(ZONES)
    assert list(other.domain.depth) == pytest.approx(list(one.domain.depth))
    for a, b in zip(one.records(), other.records(), strict=True):
        assert b.values["biomass"] == pytest.approx(a.values["biomass"])


def test_the_objects_of_a_template_are_saved_with_its_copy(tmp_path, areas):
    traits = pd.DataFrame({"group": ["cod"], "vulnerability": [7.5]})
    like = Scenario.load("example-web", {"model.traits": traits, "region.areas": gpd.read_file(areas)})
    copy = Scenario.load(gridsim.init(tmp_path / "mine", like=like))
    assert pd.read_csv(copy.model.traits.file).equals(traits)
    assert list(gpd.read_file(copy.region.areas)["name"]) == list(ZONES)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"areas": pd.DataFrame({"name": ["a"]})}, "argument areas: a DataFrame cannot be used"),
        ({"areas": gpd.GeoDataFrame({"name": ["a"]})}, "GeoDataFrame given as areas"),
        ({"areas": gpd.GeoSeries.from_xy([1], [2])}, "GeoSeries given as areas: .*no polygons"),
        ({"depth": np.ones((2, 2))}, "argument depth: a ndarray cannot be used"),
        ({"depth": xr.DataArray([1.0, 2.0])}, "DataArray given as depth"),
        ({"like": None, "ecopath": pd.DataFrame({"a": [1, 2]})}, "one model to start from"),
        ({"like": None, "ecopath": [{}, {}]}, r"argument ecopath\[0\]: a dict"),
        ({"like": None, "ecopath": [pd.DataFrame({"a": [1]})] * 2}, r"DataFrame given as ecopath\[0\]"),
    ],
)
def test_a_wrong_object_is_refused(tmp_path, areas, wrong, message):
    with pytest.raises(InputError, match=message):
        gridsim.init(tmp_path / "mine", **{"areas": areas, "like": "example-web"} | wrong)
    assert not (tmp_path / "mine").exists()


def test_responses_move_with_their_forcing(tmp_path, areas):
    index = pd.Series(1.0, pd.date_range("1990", "2030", freq="MS"))
    acting = {"group": "stock", "acts_on": "growth", "slope": 0.1}
    changes = {
        "forcing.pdo": {"file": index, "units": "1"},
        "responses.index": acting | {"forcing": "pdo"},
        "responses.warmth": acting
        | {"forcing": "bottom_temperature", "point": [-165, 57], "months": "nov-feb"},
        "fishing.catches": pd.DataFrame({"year": [2000], "catch": [1000]}),
    }
    like = Scenario.load("example-stock", changes)
    moved = Scenario.load(gridsim.init(tmp_path / "mine", areas=areas, like=like, notes=(notes := Notes())))
    assert moved.responses["warmth"] == like.responses["warmth"].model_copy(update={"point": None})
    assert "index" not in moved.responses and moved.fishing.catches is None
    assert all(key in " ".join(notes) for key in ("responses.index", "warmth.point", "fishing.catches"))
    copy = gridsim.init(tmp_path / "copy", like=like)
    ours, theirs = (Simulation(one, boxes=True, years=2).run() for one in (copy, like))
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_habitat_that_was_fitted_to_one_region_stays_there(tmp_path, areas):
    scenario = Scenario.load(gridsim.init(tmp_path / "mine", areas=areas, like="bering"))
    assert Scenario.load("bering").movement.habitat and not scenario.movement.habitat
    assert (
        scenario.movement.table.file.read_bytes() == bundled("regions", "bering", "movement.csv").read_bytes()
    )
    assert "where it is fitted" not in scenario.provenance.file.read_text(encoding="utf-8")


def test_a_new_scenario_has_no_false_bank_off_argentina_and_an_old_one_keeps_its_depths(tmp_path):
    areas = write(tmp_path / "a.gpkg", {"outer shelf": box(-62, -46, -61, -45)})
    file = gridsim.init(tmp_path / "hake", areas=areas, like="example-stock", resolution=15)
    new, old = (Simulation(file, set=changes) for changes in ({}, {"region.depth": "default"}))
    assert new.scenario.title == "hake, like example-stock"
    assert new.domain.depth.mean() == pytest.approx(100, rel=0.15) and new.domain.depth.min() > 50
    assert np.median(old.domain.depth) == pytest.approx(10)
    written = tomllib.loads(file.read_text(encoding="utf-8"))["region"]["depth"]
    assert written.startswith("bundled:") and any(written in note for note in old.notes)


def test_the_global_depth_serves_a_narrow_fjord_and_refuses_zones_far_inland(tmp_path):
    fjord = write(tmp_path / "fjord.gpkg", {"fjord": box(6.52, 62.13, 6.56, 62.17)})
    gridsim.init(tmp_path / "fjord", areas=fjord, like="example-stock", notes=(notes := Notes()))
    assert "the nearest sea depth is used" in " ".join(notes)
    inland = write(tmp_path / "tibet.gpkg", {"a": box(88, 33, 89, 34)})
    with pytest.raises(InputError, match="far from the sea"):
        gridsim.init(tmp_path / "inland", areas=inland, like="example-stock")


@pytest.mark.parametrize(
    ("shape", "like", "named"),
    [
        (box(108, 3, 109, 4), "example-stock", "stock (100%)"),  # the Sunda Shelf, above 20 °C
        (box(108, 3, 109, 4), "example-assessment", "stock (100%)"),
        (box(108, 3, 109, 4), "example-web", None),  # it has no limits
        (box(-168, 55, -166, 56), "example-stock", None),  # the outer Bering shelf, near 4 °C
        (box(-30, 0, -29, 1), "example-stock", None),  # warm at the surface, but near 2 °C at the bottom
    ],
)
def test_limits_that_do_not_suit_the_new_sea_are_warned_of(cli, tmp_path, shape, like, named):
    done = cli("init", "mine", "--areas", write(tmp_path / "a.gpkg", {"a": shape}), "--like", like)
    warnings = [line for line in done.err.splitlines() if line.startswith("Warning:")]
    assert done.code == 0 and len(warnings) == bool(named)
    assert all(named in line and "max_temperature" in line for line in warnings)
