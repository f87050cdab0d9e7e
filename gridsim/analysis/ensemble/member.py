"""Run one member, in this process or on a worker. All that is sent to a worker is in `Job`."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import gridsim
from gridsim.analysis.members import member_simulation
from gridsim.core.errors import GridsimError, InputError
from gridsim.core.in_memory import PREFIX
from gridsim.core.settings import resolve
from gridsim.engine.simulation import Simulation
from gridsim.io.checksums import checksum
from gridsim.io.folder import replacing
from gridsim.results.netcdf import write_netcdf
from gridsim.scenario.provenance import parameter_marks
from gridsim.scenario.settings import Scenario

Checksums = dict[str, dict[str, str]]
"""The SHA-256 of every input file, as {scenario key: {file: checksum}}."""


@dataclass(frozen=True)
class Job:
    scenario: str
    """The full path of the member's scenario file."""
    result: str
    """The full path of the file to write."""
    checksums: Checksums
    layout: dict[str, Any]
    objects: dict[str, Any]
    """What was given from Python, and so is not in the scenario file."""
    version: str = gridsim.__version__

    def __call__(self) -> str | None:
        """Write the member's result, which appears whole or not at all. Returns why it failed, if it did."""
        try:
            _run(self)
        except GridsimError as error:
            return " ".join(str(error).replace(f"{self.scenario}, ", "").splitlines())
        except Exception as error:  # whatever stops one member must not stop the others
            return f"{type(error).__name__}: {error}"
        return None


def _run(job: Job) -> None:
    if gridsim.__version__ != job.version:
        raise GridsimError(f"The worker has gridsim {gridsim.__version__}, and not {job.version}.")
    _check_inputs(job)
    simulation = member_simulation(Scenario.load(Path(job.scenario), job.objects))
    if not fits(layout_of(simulation), job.layout):
        raise GridsimError("Its groups or outputs differ from the other members', so it cannot be stacked.")
    with replacing(Path(job.result)) as temporary:
        marks = parameter_marks(simulation.scenario)
        write_netcdf(temporary, simulation, simulation.records(), job.checksums, marks)
        _check_inputs(job)


def layout_of(simulation: Simulation) -> dict[str, Any]:
    """A simulation's outputs, and the labels along their dims."""
    outputs = simulation.outputs
    labels = {f"{dim} labels": list(map(str, simulation.axes[dim])) for one in outputs for dim in one.dims}
    return {f"output {one.name}": list(one.dims) for one in outputs} | labels


def fits(own: dict[str, Any], common: dict[str, Any]) -> bool:
    """A member may have more outputs than the others, such as its control rule's quota."""
    return all(own.get(name) == value for name, value in common.items())


def _check_inputs(job: Job) -> None:
    for files in job.checksums.values():
        for name, expected in files.items():
            if name.startswith(PREFIX):
                continue
            status = (path := resolve(name)).stat()
            if _checksum(path, status.st_size, status.st_mtime_ns) != expected:
                cause = "this file is not as it was when the ensemble started"
                raise InputError(
                    cause, "Leave the input alone while it runs, and give all workers the same", path
                )


@lru_cache(maxsize=4096)
def _checksum(path: Path, size: int, changed: int) -> str:
    """A file is read again only when its size or time has changed."""
    return checksum(path)
