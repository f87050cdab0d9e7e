"""Ensembles in local worker processes."""

import json
import os
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import psutil
import pytest
import xarray as xr

import gridsim
from gridsim.analysis import processes
from gridsim.analysis.processes import Processes

SCRIPT = """
import json, sys, psutil, gridsim
from gridsim.analysis import processes

processes.START_METHOD = sys.argv[1]
workers, sockets = set(), []

def look(stage, done):
    for process in [psutil.Process(), *psutil.Process().children()]:
        workers.add(process.pid)
        sockets.extend(process.net_connections())

result = gridsim.ensemble("ensemble.toml", "out", workers=2, maps=False, progress=look)
print(json.dumps([result.ran, len(result.failed), len(workers), sockets]))
"""


@pytest.mark.parametrize("method", sorted({processes.START_METHOD, "spawn"}))
def test_workers_open_no_port_need_no_main_guard_and_change_no_value(write, tmp_path, method):
    file = write("[grid]\nfishing.multiplier = [1, 2, 3]")
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py", method], cwd=tmp_path, capture_output=True, timeout=300
    )
    assert done.stderr == b""
    ran, failed, count, sockets = json.loads(done.stdout)
    assert (ran, failed, sockets) == (3, 0, []) and count >= 3
    serial = gridsim.ensemble(file, tmp_path / "serial", workers=1, maps=False)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out/ensemble.nc"), serial.dataset)


def dies_unless(file, outcome):
    if not file.exists():
        file.with_name("second try").touch()
        os._exit(1)
    return outcome


def test_a_dead_worker_s_member_is_tried_again_and_one_that_kills_them_all_fails_alone(tmp_path):
    members = [
        partial(dies_unless, tmp_path / "second try", "at last"),
        lambda: 1 / 0,
        partial(os._exit, 1),
        *(partial(pow, 2, power) for power in range(4)),
    ]
    with closing(Processes(2)) as workers:
        outcomes = dict(workers.run(members))
        assert dict(workers.run([lambda: "again"])) == {0: "again"}
    assert [outcomes[index] for index in (0, 3, 4, 5, 6)] == ["at last", 1, 2, 4, 8]
    assert "ZeroDivisionError" in str(outcomes[1]) and str(outcomes[2]) == processes.KILLED


KILLED = """
import os, time
from gridsim.analysis.processes import Processes

def member():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

list(Processes(2).run([member, member]))
"""


def test_workers_end_when_their_command_is_killed():
    with subprocess.Popen([sys.executable, "-c", KILLED], stdout=subprocess.PIPE) as command:
        workers = [psutil.Process(int(command.stdout.readline())) for _ in range(2)]
        command.kill()

    def alive(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while any(map(alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.01)
