"""The rules of Windows, emulated: open files stay where they are, and NetCDF takes only ASCII paths."""

import os
import shutil
from pathlib import Path

import netCDF4
import psutil
import pytest

import gridsim
from gridsim.core.bundled import bundled
from gridsim.engine.checkpoint import Journal
from gridsim.io import folder
from gridsim.io.export import shell_word
from gridsim.io.folder import FileInUse, replacing, staged
from gridsim.io.netcdf import library
from tests.engine.test_run_folder import visible

RUN = ("run", "example-stock", "--boxes", "--years", 2, "--no-maps", "--out", "run")
CHANGED = (*RUN, "--set", "fishing.multiplier=2")


@pytest.fixture
def locked(monkeypatch):
    """Files that cannot be moved, replaced or removed: those put in this set, and those open here."""
    files = set()

    def guarded(function):
        def call(*paths, **options):
            held = {Path(one.path) for one in psutil.Process().open_files()}
            if {Path(path).resolve() for path in paths} & {*held, *(file.resolve() for file in files)}:
                raise PermissionError(13, "The file is being used by another process", str(paths[0]))
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(folder, "_PAUSES", (0, 0))
    return files


def test_any_locked_file_refuses_an_overwrite_before_it_simulates(cli, locked, monkeypatch):
    assert cli(*RUN).code == 0
    before = visible()
    monkeypatch.setattr(Journal, "append", None)
    for name in before:
        locked.add(Path("run", name))
        done = cli(*CHANGED, "--overwrite")
        locked.clear()
        assert done.code == 2 and f"{Path(name)}: this file cannot be replaced" in done.err
    assert visible() == before


def test_a_file_opened_during_the_run_spares_the_old_result_and_the_new_work(cli, locked, monkeypatch):
    cli(*RUN)
    before, append = visible(), Journal.append
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", lambda *args: (append(*args), locked.add(Path("run/summary.csv"))))
        done = cli(*CHANGED, "--overwrite")
    assert done.code == 2 and "--resume" in done.err and visible() == before
    locked.clear()
    resumed = cli(*CHANGED, "--resume")
    assert resumed.code == 0 and "Simulating" not in resumed.err and visible() != before


@pytest.mark.parametrize("name", ["yield.csv", "maps/old.png", "maps/new.png", "report.html"])
def test_a_lock_taken_at_the_last_moment_puts_everything_back(tmp_path, locked, monkeypatch, name):
    def write(text, picture):
        with staged(tmp_path, "yield.csv", overwrite=True) as staging:
            (staging / "maps").mkdir()
            for file in ("yield.csv", "report.html", f"maps/{picture}"):
                (staging / file).write_text(text)

    write("old", "old.png")
    before = visible(tmp_path)
    monkeypatch.setattr(folder, "refuse_if_in_use", lambda files: None)
    locked.add(tmp_path / name)
    with pytest.raises(FileInUse):
        write("new", "new.png")
    assert visible(tmp_path) == before and not (tmp_path / folder.WORK).exists()
    locked.clear()
    write("new", "new.png")
    assert visible(tmp_path) == dict.fromkeys(["yield.csv", "report.html", "maps/new.png"], b"new")


def test_a_single_file_that_is_open_is_named_and_kept(tmp_path, locked):
    (table := tmp_path / "table.csv").write_text("old")
    with table.open(), pytest.raises(FileInUse, match="Excel"), replacing(table) as temporary:
        temporary.write_text("new")
    assert table.read_text() == "old" and list(tmp_path.iterdir()) == [table]


def test_an_open_result_does_not_block_its_rerun_and_keeps_its_own_values(tmp_path, locked):
    options = {"boxes": True, "years": 2, "maps": False, "overwrite": True}
    first = gridsim.run("example-stock", tmp_path, **options)
    second = gridsim.run("example-stock", tmp_path, set={"fishing.multiplier": 0}, **options)
    assert first.dataset["catch"].sum() > 0 and second.dataset["catch"].sum() == 0


def test_a_folder_with_spaces_and_letters_beyond_ascii(cli, tmp_path, monkeypatch):
    real = netCDF4.Dataset

    class AsciiOnly(type):
        def __call__(cls, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(13, "Permission denied", str(path))
            return real(path, *arguments, **options)

        def __instancecheck__(cls, value):
            return isinstance(value, real)

    monkeypatch.setattr(netCDF4, "Dataset", AsciiOnly("Dataset", (), {}))
    monkeypatch.setattr(library, "_ASCII_ONLY", True)
    home = tmp_path / "Bjørn Åse 北海"
    shutil.copytree(bundled("regions", "more"), home / "Møre")
    run = home / "første kjøring"
    region = ["--set", f"region.areas={home}/Møre/zones.shp", "--set", f"region.depth={home}/Møre/depth.nc"]
    assert cli("run", "example-stock", *region, "--resolution", 40, "--years", 1, "--out", run).code == 0
    assert cli("summarize", run, "--out", home / "områder.gpkg").code == 0
    assert gridsim.open_run(run).dataset["biomass"].sum() > 0


def test_patterns_reach_the_command_unexpanded(cli, monkeypatch):
    asked = {}
    monkeypatch.setattr("gridsim.cli.app", lambda **options: asked.update(options))
    gridsim.cli.main(["forcing", "sst_*.nc"])
    assert asked["windows_expand_args"] is False


@pytest.mark.parametrize(("platform", "word"), [("win32", '"my sea"'), ("linux", "'my sea'")])
def test_a_suggested_command_is_quoted_for_its_prompt(monkeypatch, platform, word):
    monkeypatch.setattr("sys.platform", platform)
    assert shell_word("my sea") == word
