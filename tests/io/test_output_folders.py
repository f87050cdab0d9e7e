"""No command loses what another wrote, or its own input; nor does a kill, a full disk or a lack of locks."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gridsim
from gridsim.io import drive, folder
from tests.engine.test_run_folder import visible
from tests.webs import write_web

FIT = (
    "fit",
    "web",
    "--observed=seen.csv",
    "--parameter",
    "fishing.multiplier=0.5:2",
    "--starts",
    1,
    "--workers",
    1,
)
COMMANDS = {
    "run": ("run", "web", "--no-maps", "--out"),
    "fit": (*FIT, "--no-maps", "--out"),
    "ensemble": ("ensemble", "ensemble.toml", "--workers", 1, "--no-maps", "--out"),
    "skill": ("skill", "base", "--observed=seen.csv", "--no-maps", "--out"),
    "compare": ("compare", "base", "base", "--no-maps", "--out"),
    "yield": ("yield", "web", "--years", 4, "--multipliers", "1,2", "--out"),
    "init": ("init", "--like", "web"),
}
STAGED = ["run", "fit", "ensemble", "skill", "compare", "yield"]


@pytest.fixture(scope="module", autouse=True)
def no_yield_plots():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridsim.analysis.yield_analysis.plots.draw", lambda *arguments: None)
        yield


@pytest.fixture(scope="module")
def made(tmp_path_factory, no_yield_plots):
    """The inputs, and a folder from each command that has its name."""
    from gridsim.cli import main

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root := tmp_path_factory.mktemp("made"))
        fish = {"density": 2, "growth_min": 0.05, "growth_max": 0.1, "fishing_mortality": 0.08}
        scenario = write_web(Path("web"), {"fish": fish})
        scenario.write_text(scenario.read_text().replace("years = 1", "years = 3").replace("month", "year"))
        seen = {"year": [2000, 2001, 2002], "group": "fish", "value": [20_000, 19_000, 18_500]}
        pd.DataFrame(seen).assign(variable="biomass", units="t").to_csv("seen.csv", index=False)
        Path("ensemble.toml").write_text('scenario = "web"\n[grid]\nfishing.multiplier = [1, 2]\n')
        gridsim.run("web", "base", maps=False)
        for name, command in COMMANDS.items():
            with pytest.raises(SystemExit) as stop:
                main([*map(str, command), name])
            assert not stop.value.code
    stored = Path(__file__).parents[1] / "stored"
    shutil.copytree(stored / "format-2/work", root / "interrupted" / folder.WORK)
    shutil.copytree(stored / "release-0.1/ensemble", root / "released ensemble")
    shutil.copytree(root / "ensemble/members", root / "unfinished ensemble/members")
    shutil.copytree(root / "fit", root / "copied fit", ignore=shutil.ignore_patterns(".*"))
    return root


@pytest.fixture
def project(cli, made):
    shutil.copytree(made, Path(), dirs_exist_ok=True)


def everything(name):
    files = (file for file in Path(name).rglob("*") if file.is_file() and file.name != drive.LOCK)
    return {file: file.read_bytes() for file in files}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_aimed_at_each_others_folder_loses_nothing_unasked(cli, project, command):
    holds = {
        "run": "a run", "interrupted": "an interrupted run", "fit": "a fit", "copied fit": "a fit",
        "ensemble": "an ensemble", "released ensemble": "an ensemble", "unfinished ensemble": "an ensemble",
        "skill": "a score", "compare": "a comparison", "yield": "a yield analysis", "init": None,
    }  # fmt: skip
    for target, kind in holds.items():
        if target.endswith(command) or (target, command) == ("interrupted", "run"):
            continue
        before = everything(target)
        for flags in ([], ["--resume"]):
            done = cli(*COMMANDS[command], target, *flags)
            assert before.items() <= everything(target).items(), (target, flags)
            if kind and command != "init" and (command == "run" or not flags):
                assert done.code == 2 and f"this folder holds {kind}." in done.err, (target, flags)


@pytest.mark.parametrize("command", COMMANDS)
def test_overwrite_takes_another_commands_folder_but_no_run_and_no_file_of_the_users(cli, project, command):
    for target in COMMANDS.keys() - {command}:
        Path(target, "mine.txt").write_text("mine")
        before = everything(target)
        done = cli(*COMMANDS[command], target, "--overwrite")
        if command == "init" or target in ("run", "init"):
            assert before.items() <= everything(target).items(), target
        else:
            assert done.code == 0, done.err
            names = {name for name in visible(target) if not name.startswith("members/")}
            assert names == {"mine.txt", *(name for name in visible(command) if "members/" not in name)}


@pytest.mark.parametrize("flags", [["--resume"], ["--overwrite"], ["--resume", "--overwrite"]])
def test_a_fit_is_not_run_into_its_own_folder(cli, project, flags):
    before = everything("fit")
    assert cli("run", "fit", "--out", "fit", *flags).code == 2
    with pytest.raises(gridsim.InputError):
        gridsim.run("fit", "fit", **{flag[2:]: True for flag in flags})
    assert everything("fit") == before


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "run", "--out", "run"),
        ("run", "web", "--set", "provenance=fit/provenance.csv", "--out", "fit"),
        ("yield", "fit", "--out", "fit"),
        ("fit", "fit", *FIT[2:], "--out", "fit"),
        ("fit", "web", "--observed=skill/matched.csv", *FIT[3:], "--out", "skill"),
        ("skill", "base", "--observed=skill/matched.csv", "--no-maps", "--out", "skill"),
        ("compare", "base", "run", "--areas", "compare/areas.gpkg", "--field", "area", "--out", "compare"),
        ("ensemble", "of-fit.toml", "--out", "fit"),
        ("ensemble", "of-member.toml", "--out", "ensemble"),
    ],
)
def test_overwrite_never_removes_an_input(cli, project, arguments):
    shutil.copy("seen.csv", "skill/matched.csv")
    member = next(Path("ensemble/members").glob("*.toml")).as_posix()
    for name, scenario in {"of-fit": "fit", "of-member": member}.items():
        Path(f"{name}.toml").write_text(f'scenario = "{scenario}"\n[grid]\nfishing.multiplier = [3, 4]\n')
    before = everything(arguments[-1])
    done = cli(*arguments, "--overwrite")
    assert done.code == 2 and "this file is an input" in done.err
    assert everything(arguments[-1]) == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("summarize", "base", "--out", "fit/parameters.csv"), "part of a fit"),
        (("summarize", "base", "--out", "copied fit/parameters.csv"), "part of a fit"),
        (("summarize", "base", "--out", "released ensemble/summary.csv"), "part of an ensemble"),
        (("summarize", "base", "--areas", "web/zones.gpkg", "--out", "web/zones.gpkg"), "is an input"),
        (("map", "base", "--out", "run/maps/biomass.png"), "part of a run"),
        (("check", "web", "--overwrite", "--out", "run/maps/biomass.png"), "part of a run"),
        (("balance", "web", "--out", "yield/yield.csv"), "part of a yield analysis"),
        (("balance", "web", "--out", "web/groups.csv"), "is an input"),
        (("forcing", "t.csv", "--as", "temperature", "--region", "web", "--out", "t.csv"), "is an input"),
        (("forcing", "t.csv", "--as", "x", "--region", "web", "--out", "web/diets.csv"), "is an input"),
        (("validate", "--out", "run/notes.md"), "this file exists"),
    ],
)
def test_a_single_file_replaces_neither_part_of_a_result_nor_an_input(cli, project, arguments, cause):
    Path("t.csv").write_text("year,value\n2000,5\n2001,6\n")
    with folder.staged(Path("run"), "result.nc", overwrite=True) as staging:
        (staging / "maps").mkdir()
        for name in ("result.nc", "maps/biomass.png", "notes.md"):
            (staging / name).write_text("the run's")
    before = Path(arguments[-1]).read_bytes()
    done = cli(*arguments)
    assert done.code == 2 and cause in done.err and Path(arguments[-1]).read_bytes() == before


def test_a_table_of_ones_own_beside_a_result_can_be_written_again(cli, project):
    assert [cli("summarize", "run", "--out", "run/mine.csv").code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("command", STAGED)
def test_a_command_killed_while_it_publishes_can_be_repeated(cli, project, monkeypatch, command):
    """A kill leaves the folder as it stands at that moment, so it is copied before each move."""
    move, killed, whole = folder._move, [], visible(command).keys()

    def copy_and_move(source, target, shown):
        if source != target and Path(command, folder.WORK, "publishing").exists():
            killed.append(shutil.copytree(command, f"killed-{len(killed)}"))
        move(source, target, shown)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "_move", copy_and_move)
        assert cli(*COMMANDS[command], command, "--overwrite").code == 0
    for name in killed[1], killed[-2]:  # the main file has just gone; it is about to arrive
        assert "this folder holds" in cli(*COMMANDS["yield" if command == "run" else "run"], name).err
        done = cli(*COMMANDS[command], name, "--overwrite")
        assert done.code == 0 and visible(name).keys() == whole, done.err


def refusing(number):
    def refuse(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize("command", STAGED)
def test_a_used_up_quota_is_named_and_spares_the_earlier_result(cli, project, monkeypatch, command):
    before = visible(command)
    monkeypatch.setattr(os, "fsync", refusing(errno.EDQUOT))
    done = cli(*COMMANDS[command], command, "--overwrite")
    assert done.code == 1 and "the disk is full" in done.err and visible(command) == before


@pytest.mark.parametrize(("command", "again"), [("run", ["--resume"]), ("ensemble", [])])
def test_a_full_disk_that_netcdf_meets_is_named_and_the_work_goes_on(cli, project, command, again):
    """The library says only "HDF error". A limit on the size of files stands in for the disk."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, usual[1]))
    try:
        done = cli(*COMMANDS[command], "new")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert done.code == 1 and "Error: new" in done.err.replace(f"{Path.cwd()}{os.sep}", "")
    assert "the disk is full" in done.err and not Path("new/summary.csv").exists()
    done = cli(*COMMANDS[command], "new", *again)
    assert done.code == 0 and "Simulating" not in done.err
    assert visible("new")["summary.csv"] == visible(command)["summary.csv"]


def test_a_geotiff_is_not_trusted_on_a_full_disk(tmp_path, monkeypatch):
    """GDAL leaves it cut short, and says nothing."""
    result = gridsim.run("columbia-vancouver", resolution=80, years=1)
    monkeypatch.setattr(drive, "TemporaryFile", refusing(errno.ENOSPC))
    with pytest.raises(OSError, match="disk is full"):
        result.map(out=tmp_path / "a.tif")
    assert not any(tmp_path.iterdir())


def test_another_fault_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(RuntimeError, match="HDF error"), folder.replacing(tmp_path / "a.nc"):
        raise RuntimeError("NetCDF: HDF error")


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_drive_without_locks_holds_output_and_keeps_a_second_writer_out(cli, project, monkeypatch, number):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refusing(number))
    with drive.locked(Path("run")):
        assert "another gridsim" in cli(*COMMANDS["run"], "run", "--overwrite").err
        shutil.copytree("run", "killed")
    holder = Path("killed", f"{drive.LOCK}-holder")
    holder.write_text(holder.read_text().replace(" ", " 1", 1))  # a process of that number, long gone
    assert cli(*COMMANDS["run"], "killed", "--overwrite").code == 0
    assert visible("killed")["summary.csv"] == visible("run")["summary.csv"] and not holder.exists()


def test_netcdf_asks_for_no_lock(tmp_path):
    """HDF5 would fail on a file that is locked here, as it does on a drive without locks."""
    fcntl = pytest.importorskip("fcntl")
    settings = {name: value for name, value in os.environ.items() if name != "HDF5_USE_FILE_LOCKING"}
    code = "import sys, gridsim, netCDF4; netCDF4.Dataset(sys.argv[1], 'w').close()"
    with (tmp_path / "a.nc").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        subprocess.run([sys.executable, "-c", code, file.name], env=settings, check=True)
    assert (tmp_path / "a.nc").read_bytes().startswith(b"\x89HDF")
