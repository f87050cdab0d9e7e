"""How much memory and how many cores this process may use: the computer's, or less under a limit."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_ROOT = Path("/")
_MAPPED_LATER = 400e6 + 100e6 * min(os.cpu_count() or 1, 8)
"""Bytes of address space that libraries loaded late, and threads, reserve beyond what they use."""


class MemoryLimit(NamedTuple):
    size: float
    """Bytes."""
    words: str
    """The limit in a sentence, such as "this computer has 8.0 GB"."""


def memory_limit() -> MemoryLimit:
    """The tightest limit on the memory of this process."""
    return min([shared_memory_limit(), *_process_limits()])


def shared_memory_limit() -> MemoryLimit:
    """The tightest limit on this process and those that it starts, together."""
    limits = [
        (psutil.virtual_memory().total, "this computer has"),
        *((size, "this container or job may use") for size in _control_groups()),
        *((size, "this batch job may use") for size in _batch_job()),
    ]
    size, holder = min(limits)
    return MemoryLimit(size, f"{holder} {size / 1e9:.1f} GB")


def _process_limits() -> Iterator[MemoryLimit]:
    """What `ulimit` sets. The address space that libraries have reserved counts against it."""
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, name, reserved in (
        (resource.RLIMIT_AS, "address space (ulimit -v)", used.vms),
        (resource.RLIMIT_DATA, "data (ulimit -d)", used.data),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = max(limit - max(reserved - used.rss, 0) - _MAPPED_LATER, 0)
            yield MemoryLimit(room, f"a limit of {limit / 1e9:.1f} GB on {name} leaves {room / 1e9:.1f} GB")


def cores() -> int:
    """Those that this process may run on, or fewer if its container has the time of fewer."""
    counts = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    for controller, files in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
        for folder in _group_folders(controller):
            with suppress(OSError, ValueError):  # absent, or "max"
                quota, period = map(int, b" ".join((folder / file).read_bytes() for file in files).split())
                counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def _control_groups() -> Iterator[int]:
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        for folder in _group_folders(controller):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((folder / file).read_bytes())


def _group_folders(controller: str) -> list[Path]:
    """Of this process's Linux control group and all above it. Version 2 has a controller with no name."""
    own = "/"
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            own = group if controller in controllers.split(",") else own
    inner = PurePosixPath(own.lstrip("/"))
    return [_ROOT / "sys/fs/cgroup" / controller / folder for folder in (inner, *inner.parents)]


def _batch_job() -> Iterator[int]:
    """What a Slurm job asked for, which some clusters enforce without a control group."""

    def number(name: str) -> int:
        text = os.environ.get(name, "")
        return int(text) if text.isdecimal() else 0

    megabytes = number("SLURM_MEM_PER_NODE") or number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    if megabytes:
        yield megabytes * 2**20
