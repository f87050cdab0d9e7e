"""`output.areas`: a table for each set, and the sets in result.nc."""

import shutil
from unittest.mock import patch

import pandas as pd
import pytest

import gridsim
from gridsim.core.registry import REGISTRY
from gridsim.results.areas import report_sets
from gridsim.results.stored import StoredRun
from gridsim.runs.identity import differences, identity_of, stored_identity
from gridsim.scenario.provenance import input_checksums
from tests.results.runs import run_toy, write_areas

HALVES = {"west": (170, 50, 181, 65), "east <&>": (181, 50, 190, 65)}


def test_each_set_has_its_table_and_outlives_its_file(inputs, tmp_path, yearly):
    file = write_areas(inputs / "halves.gpkg", HALVES)
    sets = ["norway", {"file": file, "name": "My ../halves"}]
    folder = run_toy(inputs, tmp_path / "run", set={"output.areas": sets}).path
    expected = yearly.summarize(file)
    shutil.rmtree(inputs)

    assert sorted(one.name for one in folder.glob("summary*")) == ["summary-my-halves.csv", "summary.csv"]
    assert (folder / "summary.csv").read_bytes() == (yearly.path / "summary.csv").read_bytes()
    written = pd.read_csv(folder / "summary-my-halves.csv", dtype={"units": str})
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)
    with StoredRun(shutil.copy(folder / "result.nc", tmp_path)) as run:
        (name, areas), *others = report_sets(run).items()
        assert (name, areas.names, others) == ("My ../halves", (*HALVES, "outside", "all"), [])
        assert [one.area / 1e6 for one in areas.outlines] == pytest.approx(areas.size[:2], rel=1e-4)
        assert any("no area of norway touches" in note for note in run.notes)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ("inpfx", "Did you mean 'inpfc'"),
        ("absent.shp", "absent.shp does not exist"),
        (["pmfc", "PMFC"], "the name 'PMFC' is taken"),
        ("zones.gpkg", "the name 'zones' is taken"),
        ({"file": "zones.gpkg", "name": "own", "field": "nam"}, "there is no column 'nam'"),
        ({"file": "zones.gpkg", "feild": "name"}, "feild"),
    ],
)
def test_a_bad_set_stops_a_run_before_it_starts(inputs, tmp_path, monkeypatch, sets, message):
    monkeypatch.chdir(inputs)
    monkeypatch.setattr("gridsim.runs.runner._simulate", None)
    with pytest.raises(gridsim.InputError, match=message) as error:
        run_toy(inputs, tmp_path / "run", set={"output.areas": sets})
    assert "output.areas" in str(error.value)


def test_a_set_inherited_from_another_region_is_left_out_quietly(inputs, tmp_path):
    (inputs / "base.toml").write_text((inputs / "scenario.toml").read_text() + '[output]\nareas = "norway"')
    (inputs / "scenario.toml").write_text('extends = "base.toml"\n[region]\nareas = "zones.gpkg"')
    result = run_toy(inputs, tmp_path / "run", boxes=True)
    assert not list(result.path.glob("summary-*")) and "norway" not in " ".join(result.notes)


def test_a_run_from_before_the_key_is_the_same_run(inputs):
    with patch.dict(REGISTRY, toy="tests.results.toy:Toy"):
        scenario = gridsim.Scenario.load(inputs, {"output.areas": "inpfc"})
    settings, checksums = scenario.as_toml(), input_checksums(scenario)
    del settings["output"]["areas"]
    assert differences(stored_identity(settings, checksums), identity_of(scenario, checksums)) == []
