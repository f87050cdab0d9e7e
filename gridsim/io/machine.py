"""How much memory this process may use: the computer's, or less under a limit."""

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


def _control_groups() -> Iterator[int]:
    """The limits of this process's Linux control groups, version 1 or 2, and of all those above them."""
    own = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), group)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        inner = PurePosixPath(own[controller].lstrip("/"))
        for folder in (inner, *inner.parents):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((_ROOT / "sys/fs/cgroup" / controller / folder / file).read_bytes())


def _batch_job() -> Iterator[int]:
    """What a Slurm job asked for, which some clusters enforce without a control group."""

    def number(name: str) -> int:
        text = os.environ.get(name, "")
        return int(text) if text.isdecimal() else 0

    megabytes = number("SLURM_MEM_PER_NODE") or number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    if megabytes:
        yield megabytes * 2**20
