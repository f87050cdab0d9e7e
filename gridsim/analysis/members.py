"""Run the members of an ensemble or of a search: in this process, on local cores, or on a cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from gridsim.analysis.processes import Processes
from gridsim.core.errors import InputError
from gridsim.engine.limits import memory_needed
from gridsim.engine.simulation import Simulation
from gridsim.io.machine import cores, shared_memory_limit
from gridsim.scenario.settings import Scenario

Run = Callable[[Sequence[Callable[[], Any]]], Iterator[tuple[int, Any]]]
"""Calls members, which must pickle, and yields the index and the outcome of each as it ends.

The outcome is a `GridsimError` if no worker could call it.
"""

_LAST = threading.local()


@dataclass(frozen=True)
class Workers:
    """Where members run: on a scheduler's cluster, or in so many local processes. One is this process."""

    scheduler: str | None = None
    count: int | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.scheduler is not None:
            raise InputError("a cluster has its own workers", "Give --scheduler or --workers, not both")
        if self.count is not None and not (isinstance(self.count, Integral) and self.count >= 1):
            raise InputError(
                f"{self.count!r} is not a whole number above 0", "Give 1 or more", place="--workers"
            )


def member_simulation(scenario: Scenario, changes: Mapping[str, Any] | None = None) -> Simulation:
    """A member's simulation. It takes what it can of the domain and forcing from this thread's last."""
    _LAST.simulation = Simulation(scenario, getattr(_LAST, "simulation", None), set=changes)
    return _LAST.simulation


def run_here(members: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Any]]:
    return enumerate(member() for member in members)


@contextmanager
def pool(
    workers: Workers,
    sample: Simulation,
    most: int,
    inputs: Iterable[str],
    folder: Path | None = None,
    say: Callable[[str], None] = lambda stage: None,
) -> Iterator[Run]:
    """Workers for members like `sample`, `most` at a time, which read `inputs` and may write to `folder`."""
    room = 0.8 * shared_memory_limit().size / memory_needed(sample.model, sample.domain.size)
    count = min(workers.count or min(cores(), int(room)), most)
    _LAST.simulation = sample
    try:
        if workers.scheduler is not None:
            from gridsim.analysis import cluster

            say("Connecting to the cluster")
            with cluster.existing_cluster(workers.scheduler) as client:
                cluster.await_workers(client, say)
                cluster.check_cluster(client, inputs, folder)
                yield partial(cluster.run_members, client, say)
        elif count > 1:
            say(f"Starting {count} workers")
            with closing(Processes(count)) as processes:
                yield processes.run
        else:
            yield run_here
    finally:
        _LAST.simulation = None
