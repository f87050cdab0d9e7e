"""Files written in every format so far keep opening. Those in the format folders are never rewritten."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import gridsim
from gridsim.analysis.ensemble.plan import make_plan
from gridsim.io.export import flattened
from gridsim.io.folder import WORK
from gridsim.runs.runner import run_scenario
from gridsim.scenario.settings import Scenario

FIRST = Path(__file__).parent / "format-1"
RELEASED = Path(__file__).parent / "release-0.1"


@pytest.mark.parametrize("file", sorted((FIRST / "scenarios").glob("*.toml")), ids=lambda file: file.stem)
def test_a_resolved_scenario_keeps_every_value(file):
    written = flattened(tomllib.loads(file.read_text(encoding="utf-8")))
    read = flattened(Scenario.load(file).as_toml())
    assert {key: read[key] for key in written} == written


@pytest.mark.parametrize("name", ["grid", "boxes"])
def test_a_result_gives_the_summary_that_was_written_with_it(name, tmp_path):
    result = gridsim.open_run(FIRST / f"{name}.nc")
    result.summarize(out=tmp_path / "summary.csv")
    written, now = pd.read_csv(FIRST / f"{name}.csv"), pd.read_csv(tmp_path / "summary.csv")
    both = written.merge(now, "left", ["area", "year", "group", "variable", "units"])
    assert list(both["value_y"]) == pytest.approx(list(written["value"]), rel=1e-6)
    assert result.settings["time"]["years"] == 4
    assert result.map(out=tmp_path / "map.png").axes


def test_a_checkpoint_is_resumed(tmp_path):
    shutil.copytree(FIRST / "work", tmp_path / "run" / WORK)
    stages = []
    resumed = run_scenario(
        Scenario.load(FIRST / "web"),
        tmp_path / "run",
        maps=False,
        resume=True,
        progress=lambda stage, _: stages.append(stage),
    )
    assert stages.count("Simulating") == 2
    xr.testing.assert_allclose(
        resumed.dataset["biomass"], gridsim.open_run(FIRST / "grid.nc").dataset["biomass"]
    )


def test_an_ensemble_file_gives_its_members():
    assert len(make_plan(FIRST / "ensemble.toml").members) == 8


@pytest.mark.parametrize("name", ["gulf-of-alaska", "bering", "columbia-vancouver"])
def test_a_checkpoint_of_a_bundled_scenario_goes_on_as_that_scenario_was(name, tmp_path):
    shutil.copytree(RELEASED / "checkpoints" / name, tmp_path / WORK)
    with pytest.raises(gridsim.InputError, match=r"other input: fishing\.multiplier\."):
        gridsim.run(name, tmp_path, boxes=True, years=3, resume=True, set={"fishing.multiplier": 2})
    resumed = gridsim.run(name, tmp_path, boxes=True, years=3, resume=True, maps=False)
    expected = json.loads((RELEASED / "checkpoints" / "final_biomass.json").read_text())[name]
    assert list(resumed.dataset["budget_end"][-1].values) == pytest.approx(expected, rel=1e-8)


def test_an_ensemble_folder_keeps_its_members(tmp_path):
    shutil.copytree(RELEASED / "ensemble", tmp_path, dirs_exist_ok=True)
    found = gridsim.ensemble(RELEASED / "ensemble.toml", tmp_path, workers=1, maps=False)
    assert found.ran == 0
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "summary.csv"),
        pd.read_csv(RELEASED / "ensemble" / "summary.csv"),
    )


def test_a_checkpoint_of_format_2_is_resumed(tmp_path):
    shutil.copytree(FIRST.with_name("format-2") / "work", tmp_path / WORK)
    resumed = gridsim.run(FIRST / "web", tmp_path, maps=False, resume=True)
    xr.testing.assert_allclose(
        resumed.dataset["biomass"], gridsim.open_run(FIRST / "grid.nc").dataset["biomass"]
    )
