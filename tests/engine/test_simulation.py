"""`gridsim.Simulation`, and scenarios that are given from Python."""

import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.core.bundled import bundled
from gridsim.engine.simulation import as_it_ran
from gridsim.scenario.provenance import objects_of

SMALL = {"extends": "example-stock", "region": {"boxes": True}, "time": {"years": 4, "spin_up": 0}}


@pytest.fixture
def simulation():
    return gridsim.Simulation(SMALL)


def test_steps_give_what_a_whole_run_gives_and_a_reset_repeats_it(simulation):
    simulation.step(7)
    assert simulation.time == pytest.approx(2000 + 7 / 12) and simulation.totals().empty
    stepped = simulation.run()
    summary = gridsim.run(SMALL).summarize().query("variable == 'catch' and area == area.iloc[-1]")
    assert list(stepped["catch"]) == pytest.approx(list(summary["value"]))
    with pytest.raises(gridsim.InputError, match="0 steps left"):
        simulation.step()
    simulation.reset()
    pd.testing.assert_frame_equal(simulation.run(), stepped)
    maps = simulation.to_dataset()
    assert list((maps.catch * maps.cell_area).sum("cell")[:, 0]) == pytest.approx(list(stepped["catch"]))


def test_state_and_settings_can_be_changed_between_steps(simulation, tmp_path):
    before = simulation.biomass["stock"]
    simulation.step(12)
    simulation.state["biomass"] *= 0.5
    assert simulation.biomass["stock"] == pytest.approx(before / 2)
    simulation.step(6)
    simulation.change({"fishing.multiplier": 0})
    totals = simulation.run()
    assert 0.2 < totals["catch"][1] / totals["catch"][0] < 0.3 and not totals["catch"][2:].any()
    assert not any("budget" in note for note in simulation.notes)
    stored = gridsim.run(simulation, tmp_path / "run", maps=False)
    assert list(stored.dataset.budget_catch[:, 0]) == list(totals["catch"])
    assert any("fishing.multiplier changed during the run" in note for note in stored.notes)


def test_an_area_can_be_closed_on_the_way(simulation):
    simulation.step(12)
    simulation.change({"fishing.closures.a.names": "outer"})
    simulation.run()
    assert list(simulation.to_dataset().catch[:, 0, 2] > 0) == [True, False, False, False]


def test_a_change_of_cells_is_refused_once_the_run_has_begun(simulation):
    simulation.step()
    with pytest.raises(gridsim.InputError, match="a run that has begun"):
        simulation.change({"region.boxes": False, "region.resolution": 150})


def test_a_changed_copy_shares_the_grid_and_equals_a_new_simulation(simulation):
    changes = {"model.capacity": 4, "forcing.bottom_temperature.offset": 1}
    copy = simulation.with_changes(changes)
    assert copy.domain is simulation.domain
    pd.testing.assert_frame_equal(copy.run(), gridsim.Simulation(SMALL, set=changes).run())


def test_a_results_settings_repeat_its_run():
    first = gridsim.run(SMALL)
    assert gridsim.run(first.settings).dataset.equals(first.dataset)
    assert gridsim.Scenario.load(first.settings).as_toml() == first.settings


def test_a_run_folder_records_an_object_and_says_how_to_repeat_the_run(tmp_path):
    table = pd.read_csv(bundled("regions", "example-stock", "movement.csv"))
    first = gridsim.run(SMALL, tmp_path / "run", set={"movement.table": table}, maps=False)
    assert first.dataset.biomass.equals(gridsim.run(SMALL).dataset.biomass)
    assert len(first.inputs["movement.table.file"]["memory:DataFrame"]) == 64
    assert any('set={"movement.table.file": <DataFrame>}' in note for note in first.notes)
    with pytest.raises(gridsim.InputError, match="Give the same object again"):
        gridsim.run(tmp_path / "run")
    again = gridsim.run(tmp_path / "run", set={"movement.table.file": table})
    assert again.inputs == first.inputs
    assert gridsim.run(SMALL, set={"movement.table": table.assign(depth=50)}).inputs != first.inputs


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": 3},
        {"scenario": pd.DataFrame({"a": [1]})},
        {"scenario": {}},
        {"set": [1]},
        {"forcing": pd.Series([1.0])},
        {"forcing": {"temperature": np.ones(3)}},
        {"set": {"region.areas": pd.DataFrame({"a": [1]})}},
        {"set": {"movement.table": [[1, 2]]}},
        {"set": {"movement.table": object()}},
        {"set": {"time.years": pd.DataFrame({"a": [1]})}},
        {"set": {"model.type": dict}},
    ],
)
def test_a_wrong_object_is_an_input_error(arguments):
    with pytest.raises(gridsim.InputError):
        gridsim.run(**{"scenario": SMALL} | arguments)


def test_a_python_caller_is_told_of_arguments_and_not_of_flags(tmp_path):
    gridsim.run(SMALL, tmp_path, maps=False)
    with pytest.raises(gridsim.InputError, match="Add overwrite=True to replace it, or choose another `out`"):
        gridsim.run(SMALL, tmp_path)


def test_a_changed_run_repeats_from_its_folder(simulation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "effort.csv").write_text("effort\n3\n")
    plain = gridsim.run(simulation.with_changes({"fishing.multiplier": 2}), "plain", maps=False)
    simulation.step(7)
    simulation.change({"fishing.multiplier": 2, "fishing.effort": "effort.csv"})
    simulation.step(17)
    simulation.change({"fishing.effort": "default"})
    first = gridsim.run(simulation, tmp_path / "first", maps=False)
    assert [change["time"] for change in first.settings["changes"]] == [2000 + 7 / 12, 2002]
    assert "changes.0.set.fishing.effort" in first.inputs
    monkeypatch.chdir(tmp_path / "first")
    again = gridsim.run(tmp_path / "first", tmp_path / "again", maps=False)
    assert again.dataset.equals(first.dataset) and gridsim.compare(first, again).differences.empty
    assert "changes" in gridsim.compare(plain, first).differences.to_string()

    repeated = gridsim.Simulation(tmp_path / "first")
    totals = repeated.run()
    repeated.reset()
    assert repeated.run().equals(totals) and totals.equals(simulation.totals())


def test_yearly_quotas_lack_no_catch(simulation):
    for year in simulation.scenario.years:
        simulation.change({"fishing.catches": pd.DataFrame({"year": [min(year, 2002)], "catch": [5e4]})})
        simulation.step(12)
    (note,) = [note for note in simulation.notes if "lacks a catch" in note]
    assert "in 2003." in note
    first = gridsim.run(simulation)
    with pytest.raises(gridsim.InputError, match="given from Python"):
        gridsim.run(first.settings)
    given = objects_of(as_it_ran(simulation).scenario)
    assert gridsim.run(first.settings, set=given).dataset.equals(first.dataset) and not first.warnings


def test_a_file_that_changes_reuse_is_a_warning(simulation, tmp_path):
    for text in ("effort\n2\n", "effort\n0.5\n"):
        (tmp_path / "effort.csv").write_text(text)
        simulation.change({"fishing.effort": tmp_path / "effort.csv"})
        simulation.step(12)
    assert "cannot repeat it" in gridsim.run(simulation).warnings[0]


def test_a_faulty_change_is_refused_before_the_run(simulation):
    with pytest.raises(gridsim.InputError, match=r"changes: at 2002, fishing\.multiplyer.*Did you mean"):
        simulation.with_changes({"changes": [{"time": 2002, "set": {"fishing.multiplyer": 2}}]})
