"""Timing for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple


def best_times(rounds: int, *jobs: Callable[[], object]) -> list[float]:
    """The shortest time of each job. They take turns, so that a busy machine slows them alike."""
    times = [[_seconds(job) for job in jobs] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]  # the first round compiles


class Cost(NamedTuple):
    seconds: float
    memory: float
    """The peak of the largest process, in bytes."""
    processor: float
    """Seconds on all cores together, which a busy machine changes less."""


def run_command(*arguments: str, environment: dict[str, str] | None = None) -> Cost:
    """Run gridsim as a process of its own, in an empty folder. Needs Linux or macOS."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        command = [sys.executable, "-m", "gridsim", *arguments]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(time.perf_counter() - start, memory, usage.ru_utime + usage.ru_stime)


def _seconds(job: Callable[[], object]) -> float:
    time.sleep(0.3)  # after a matrix product, the threads of BLAS hold the other cores for a while
    start = time.perf_counter()
    job()
    return time.perf_counter() - start
