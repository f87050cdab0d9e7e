"""Interruptions, full disks and second runs never harm a result."""

import errno
import json
import shutil
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import gridsim
from gridsim.core.errors import Notes
from gridsim.engine.checkpoint import Checkpoint, Journal
from gridsim.engine.records import Record
from gridsim.io.folder import MANIFEST, WORK, output_folder
from gridsim.runs import runner
from tests.webs import write_web

RUN = ("run", "web", "--years", 6, "--no-maps", "--out", "run")


@pytest.fixture
def web(cli):
    fish = {"density": 2, "growth_min": 0.05, "growth_max": 0.1, "fishing_mortality": 0.08}
    return write_web(Path("web"), {"fish": fish})


@pytest.fixture
def interrupt(cli, monkeypatch):
    """Runs the command until it stores the record of a month in the fourth year, which fails."""

    def run(fault, *options):
        append = Journal.append

        def failing(journal, record):
            append(journal, record)
            if (record.year, record.month) == (2003, 5):
                raise fault

        with monkeypatch.context() as patch:
            patch.setattr(Journal, "append", failing)
            return cli(*RUN, *options)

    return run


def visible(folder="run"):
    files = (file for file in Path(folder).rglob("*") if file.is_file() and ".gridsim" not in str(file))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def test_a_result_is_replaced_only_on_request_and_the_users_files_stay(cli, web):
    assert cli(*RUN).code == 0
    Path("run/layers").mkdir(exist_ok=True)
    for name in ("notes.txt", "layers/mine.tif"):
        Path("run", name).write_text("mine")
    before = visible()
    refused = cli(*RUN, "--set", "fishing.multiplier=2")
    assert refused.code == 2 and "--overwrite" in refused.err and visible() == before
    assert cli(*RUN, "--set", "fishing.multiplier=2", "--overwrite").code == 0
    after = visible()
    assert after["summary.csv"] != before["summary.csv"]
    assert after["notes.txt"] == after["layers/mine.tif"] == b"mine"


def test_overwrite_never_replaces_what_gridsim_did_not_write(cli, web):
    before = visible("web")
    done = cli("run", "web", "--out", "web", "--overwrite")
    assert done.code == 2 and "not from an earlier result" in done.err and visible("web") == before


def test_a_manifest_cannot_reach_outside_its_folder(cli, web):
    cli(*RUN)
    manifest = json.loads(Path("run", MANIFEST).read_text())
    manifest["files"] += ["../web/groups.csv", str(Path("web/diets.csv").absolute())]
    Path("run", MANIFEST).write_text(json.dumps(manifest))
    assert cli(*RUN, "--overwrite").code == 0
    assert Path("web/groups.csv").exists() and Path("web/diets.csv").exists()


def test_two_runs_cannot_write_to_one_folder(cli, web):
    with output_folder(Path("run"), "result.nc"):
        done = cli(*RUN, "--overwrite")
    assert done.code == 2 and "another gridsim" in done.err


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_run_spares_the_earlier_result_and_resumes(cli, web, interrupt, fault):
    cli(*RUN, "--set", "fishing.multiplier=2")
    before = visible()
    stopped = interrupt(fault, "--overwrite")
    assert stopped.code != 0 and "--resume" in stopped.err and visible() == before
    assert cli(*RUN, "--resume", "--overwrite").code == 0
    assert gridsim.open_run("run").dataset.equals(gridsim.run(web, years=6).dataset)
    assert not Path("run", WORK).exists()


def test_a_failure_while_writing_leaves_no_result_and_loses_no_work(cli, web, monkeypatch):
    def half_written(folder, *arguments, **options):
        (folder / "result.nc").write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(runner, "write_run", half_written)
        done = cli(*RUN)
    assert done.code == 1 and "Free some space" in done.err and visible() == {}
    resumed = cli(*RUN, "--resume")
    assert resumed.code == 0 and "Simulating" not in resumed.err


def test_resuming_needs_the_same_input_wherever_it_now_lies(cli, web, interrupt):
    interrupt(KeyboardInterrupt())
    assert "Add --resume" in cli(*RUN).err
    assert "other input: fishing.multiplier" in cli(*RUN, "--resume", "--set", "fishing.multiplier=2").err
    shutil.copytree("web", "elsewhere/web")
    Path("web/groups.csv").write_text(Path("web/groups.csv").read_text().replace("0.08", "0.07"))
    assert "other input: the content of model.groups" in cli(*RUN, "--resume").err
    assert cli("run", "elsewhere/web", *RUN[2:], "--resume").code == 0


def test_the_journal_gives_back_any_layer_of_its_records(tmp_path):
    journal, ages = Journal(tmp_path), np.arange(48, dtype="f4").reshape(2, 2, 3, 4)
    for year, numbers in enumerate(ages):
        forcing = {"numbers": np.zeros(4), "temperature": np.full(4, year)}
        journal.append(Record(year, None, {"numbers": numbers}, forcing, {"start": np.ones(2)}))
    assert len(list(journal.records())) == 2
    for layer in [(), (1,), (1, 2)]:
        np.testing.assert_array_equal(journal.read("numbers", 1, layer), ages[1][layer], strict=True)
    assert journal.read("temperature", 1, ()).tolist() == [1] * 4
    assert journal.read("forcing_numbers", 1, ()).tolist() == [0] * 4
    (tmp_path / "records.bin").write_bytes(b"")
    with pytest.raises(gridsim.InputError, match="cut short"):
        journal.read("numbers", 1, ())


def test_zeros_among_the_records_are_found(cli, web, interrupt):
    interrupt(KeyboardInterrupt())
    records = Path("run", WORK, "records.bin")
    whole = records.read_bytes()
    first_value = whole.index(b"\n", whole.index(b"NUMPY")) + 1
    for start, length in [(first_value, 8), (2048, 4096), (0, len(whole))]:
        records.write_bytes(whole[:start] + bytes(length) + whole[start + length :])
        done = cli(*RUN, "--resume")
        assert done.code == 2 and "records are damaged" in done.err and visible() == {}
    assert cli(*RUN, "--overwrite").code == 0


def test_records_that_are_damaged_while_the_run_goes_on_are_found(cli, web, monkeypatch):
    save = Journal.save

    def save_and_damage(journal, checkpoint):
        save(journal, checkpoint)
        with Path("run", WORK, "records.bin").open("rb+") as file:
            file.seek(-8, 2)
            file.write(np.float64(1).tobytes())

    monkeypatch.setattr(Journal, "save", save_and_damage)
    assert "records are damaged" in cli(*RUN).err and visible() == {}


@pytest.mark.parametrize("name", ["checkpoint.npz", "records.bin"])
def test_a_changed_byte_or_a_lost_end_is_found_or_changes_nothing(tmp_path, name):
    journal, state = Journal(tmp_path), {"a": np.arange(3.0), "b": np.ones(2)}
    journal.append(Record(2000, None, {"biomass": np.ones(2)}, {}, {}))
    journal.save(Checkpoint(2001, state, Notes(), {}))
    whole = (tmp_path / name).read_bytes()
    changed = [whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :] for at in range(len(whole))]
    for damaged in [*changed, whole[:-1], b""]:
        (tmp_path / name).write_bytes(damaged)
        with suppress(gridsim.InputError):
            saved = Journal(tmp_path).restore()
            assert name == "checkpoint.npz" and saved.year == 2001
            np.testing.assert_equal(saved.state, state)


def test_released_records_have_no_checksum_but_their_layout_is_checked(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "stored/format-2/work", tmp_path, dirs_exist_ok=True)
    assert any("not verified" in note for note in Journal(tmp_path).restore().notes)
    with (tmp_path / "records.bin").open("rb+") as file:
        file.seek(500)
        file.write(bytes(1000))
    with pytest.raises(gridsim.InputError, match="records are damaged"):
        Journal(tmp_path).restore()


def test_resuming_a_finished_run_changes_nothing(cli, web):
    cli(*RUN)
    before = visible()
    assert cli(*RUN, "--resume").code == 0
    assert "finished run of other input" in cli(*RUN, "--resume", "--start", 1990).err
    assert visible() == before


def test_a_run_can_be_repeated_from_its_folder(cli, web):
    cli(*RUN, "--set", "model.groups.fish.fishing_multiplier=2")
    assert gridsim.run("run").dataset.equals(gridsim.open_run("run").dataset)


def test_a_state_that_overflows_stops_the_run_with_group_place_and_date(cli):
    fish = {"density": 1, "growth_min": 2, "growth_max": 2}
    web = write_web(Path("web"), {"fish": fish}, equation="exponential")
    done = cli("run", web, "--years", 40, "--out", "run")
    assert done.code == 1 and "in July 2029" in done.err and "group fish, zone sea" in done.err
    assert not Path("run").exists()


def test_a_run_too_large_for_the_computer_is_refused_before_its_grid_is_built(cli, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2e9))
    monkeypatch.setattr("gridsim.geo.cells._grid", None)
    done = cli("run", "gulf-of-alaska", "--resolution", 0.8)
    assert done.code == 2 and "GB of memory; this computer has 2.0 GB" in done.err
