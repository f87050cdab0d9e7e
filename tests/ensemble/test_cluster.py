"""Ensembles on real Dask processes, all on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest
import xarray as xr
from distributed import Client

import gridsim
from gridsim.analysis import cluster as clusters

GRID = "[grid]\nfishing.multiplier = [0.5, 1, 2, 3]\nmodel.natural_mortality = [0.2, 0.3]\n"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes. The last test to use them kills one."""
    folder, processes = tmp_path_factory.mktemp("dask"), []
    contact = folder / "scheduler.json"

    def start(role, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", contact]
        environment = os.environ | {"NUMBA_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(folder)}
        with (folder / f"{len(processes)}.log").open("w") as log:
            processes.append(
                subprocess.Popen([*command, *loopback, *arguments], cwd=folder, env=environment, stderr=log)
            )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=str(contact), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            workers = {process.pid: process for process in processes[1:]}
            yield SimpleNamespace(client=client, address=client.scheduler.address, workers=workers)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(("version", "words"), [("0.0.1", "gridsim is 0.0.1 there"), (None, "not installed")])
def test_a_worker_without_this_gridsim_is_named(cli, write, cluster, version, words):
    def pretend(version):
        sys.real_gridsim = __import__("gridsim")
        sys.modules["gridsim"] = version and SimpleNamespace(__version__=version)

    def restore():
        sys.modules["gridsim"] = sys.real_gridsim

    worker = min(cluster.client.nthreads())
    cluster.client.run(pretend, version, workers=[worker])
    try:
        done = cli("ensemble", write(GRID), "--out", "out", "--scheduler", cluster.address)
    finally:
        cluster.client.run(restore, workers=[worker])
    assert done.code == 2
    assert worker in done.err
    assert words in done.err


def test_workers_that_cannot_see_the_files_are_named(cluster, tmp_path):
    with pytest.raises(gridsim.InputError, match=r"and 1 more: it cannot read .*absent\.nc"):
        clusters.check_cluster(cluster.client, {str(tmp_path / "absent.nc")}, tmp_path)
    assert "does not see the folder" in clusters._access_fault([], str(tmp_path / "token"))


def test_rules_and_variability_give_the_same_values_on_one_and_two_workers(tmp_path, cluster):
    keys = {
        "region.boxes": True,
        "time.years": 4,
        "time.spin_up": 0,
        "fishing.rules.council": {"group": "stock", "type": "tier3", "sigma": 0.3, "max_change": 0.2},
        "variability.recruits": {"group": "stock", "acts_on": "recruitment", "sigma": 0.8},
    }
    options = {"shared": {"fishing.rules.council.shares": "biomass"}}
    file = {"scenario": "example-assessment", "replicates": 2, "set": keys, "options": options}
    one = gridsim.ensemble(file, tmp_path / "one", workers=1, maps=False)
    two = gridsim.ensemble(file, tmp_path / "two", scheduler=cluster.address, maps=False)
    assert len(cluster.client.nthreads()) == 2
    assert one.summary.query("area == 'all' and variable == 'catch'")["value"].nunique() > 8
    xr.testing.assert_equal(one.dataset, two.dataset)
    assert (one.path / "risk.csv").read_bytes() == (two.path / "risk.csv").read_bytes()


def test_a_worker_killed_in_mid_member_changes_no_value(write, tmp_path, cluster):
    file, members = write(GRID), tmp_path / "dask" / "members"
    serial = gridsim.ensemble(file, tmp_path / "serial", workers=1, maps=False)
    finished_before = []

    def kill():
        """Once a member has finished, kill a worker that is at work on another."""
        wait_for(lambda: any(members.glob("*.nc")))
        scrap = wait_for(lambda: next(members.glob(".gridsim-*-*"), None))
        cluster.workers[int(scrap.name.split("-")[1])].kill()
        finished_before.append(len(list(members.glob("*.nc"))))

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    result = gridsim.ensemble(file, tmp_path / "dask", scheduler=cluster.address, maps=False)
    killer.join()
    assert 1 <= finished_before[0] < 8
    assert len(cluster.client.nthreads()) == 1
    assert result.failed.empty
    xr.testing.assert_equal(result.dataset, serial.dataset)
    for name in ("summary.csv", "bands.csv", "sensitivity.csv", "members.csv"):
        assert (result.path / name).read_bytes() == (serial.path / name).read_bytes()
    assert not list(members.glob(".*"))


def test_a_scheduler_that_does_not_answer_is_named(cli, write, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("ensemble", write(GRID), "--out", "out", "--scheduler", address)
    assert done.code == 2
    assert f"no Dask scheduler answers at {address}" in done.err


def test_a_cluster_without_workers_is_not_awaited_for_ever(monkeypatch):
    monkeypatch.setattr(clusters, "PATIENCE", 0)
    with pytest.raises(gridsim.GridsimError, match="no workers"):
        clusters.await_workers(SimpleNamespace(status="running", nthreads=dict), print)
