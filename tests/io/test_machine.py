"""The memory that a process may use."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from gridsim.io import machine


@pytest.fixture(autouse=True)
def computer(tmp_path, monkeypatch):
    """A computer of 16 GB whose /proc and /sys are in the test's folder."""
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=16e9))
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)


@pytest.mark.parametrize(
    ("groups", "files", "size"),
    [
        (None, {}, 16e9),
        ("0::/", {"memory.max": "max"}, 16e9),
        ("0::/", {"memory.max": 2e9}, 2e9),
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/step_0/memory.max": "max", "slurm/job_7/memory.max": 3e9},
            3e9,
        ),
        ("5:cpu:/a\n4:memory:/pbs/7", {"memory/pbs/7/memory.limit_in_bytes": 4e9}, 4e9),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 5e9}, 5e9),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 16e9),
    ],
)
def test_control_groups(tmp_path, groups, files, size):
    texts = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{int(value) if isinstance(value, float) else value}\n")
    assert machine.shared_memory_limit().size == size


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/job/step", {"job/cpu.max": "250000 100000"}, 3),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": 200000, "cpu/a/cpu.cfs_period_us": 100000}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 8),
    ],
)
def test_a_container_s_share_of_the_processor_limits_the_cores(tmp_path, monkeypatch, groups, files, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    texts = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert machine.cores() == count


@pytest.mark.parametrize("job", [{"MEM_PER_NODE": "4096"}, {"MEM_PER_CPU": "1024", "CPUS_ON_NODE": "4"}])
def test_a_slurm_job(monkeypatch, job):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert machine.shared_memory_limit() == (2**32, "this batch job may use 4.3 GB")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_run_too_large_for_its_address_space_is_refused_at_once(tmp_path):
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9,) * 2)\n"
        "from gridsim.cli import main; main(['run', 'gulf-of-alaska', '--resolution', '0.6'])"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "a limit of 6.0 GB on address space" in done.stderr
