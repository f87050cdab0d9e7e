"""Dask clusters: join one, check it, and hand it members."""

import logging
import os
import queue
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

import gridsim
from gridsim.analysis.processes import KILLED
from gridsim.core.errors import GridsimError, InputError, raise_all
from gridsim.core.in_memory import PREFIX
from gridsim.core.settings import resolve

CONNECT_SECONDS = 10
PATIENCE = 60
"""How long, in seconds, a cluster may be without workers."""

_LOST = "The connection to the scheduler was lost. Run the same command again."
_INSTALL = "Install the same gridsim there from its folder, with pip install '.[ensemble]'"


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for faults that gridsim reports in its own words."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def existing_cluster(address: str) -> Iterator[Client]:
    """A connection to a scheduler. The cluster is left running."""
    remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not address.strip():
        raise InputError("the address is empty", remedy, place="--scheduler")
    with _quiet():
        try:
            client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            cause = f"no Dask scheduler answers at {address}"
            raise InputError(cause, f"Check that it runs. {remedy}", place="--scheduler") from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"'{address}' cannot be used ({error})", remedy, place="--scheduler") from None
        with client:
            yield client


def check_cluster(client: Client, inputs: Iterable[str], folder: Path | None) -> None:
    """Raise unless all have this gridsim, and the workers can read the inputs and write to the folder."""

    def version() -> str | None:  # an inner function travels whole, so it runs where gridsim is missing
        try:
            import gridsim

            return gridsim.__version__
        except (ImportError, AttributeError):
            return None

    versions = {"the scheduler": client.run_on_scheduler(version)}
    versions |= {f"worker {address}": found for address, found in _ask(client, version).items()}
    _refuse(
        {
            who: f"gridsim is {found} there, and {gridsim.__version__} here"
            if found
            else "gridsim is not installed there"
            for who, found in versions.items()
            if found != gridsim.__version__
        },
        _INSTALL,
    )
    files = sorted({name for name in inputs if not name.startswith(PREFIX)})
    with tempfile.NamedTemporaryFile(prefix=".gridsim-", dir=folder) as token:
        answers = _ask(client, _access_fault, files, token.name if folder else None)
    remedy = "Put the input and --out on a disk that all workers have at the same path"
    _refuse({f"worker {address}": str(fault) for address, fault in answers.items() if fault}, remedy)


def _ask(client: Client, function: Any, *arguments: Any) -> dict[str, Any]:
    """Each worker's answer. One that has just died has no say."""
    answers = client.run(function, *arguments, on_error="return")
    errors = {
        f"worker {who}": f"it cannot run gridsim ({answer})"
        for who, answer in answers.items()
        if isinstance(answer, Exception) and not isinstance(answer, OSError)
    }
    _refuse(errors, _INSTALL)
    return {who: answer for who, answer in answers.items() if not isinstance(answer, Exception)}


def _access_fault(inputs: list[str], token: str | None) -> str | None:
    for name in inputs:
        if not os.access(resolve(name), os.R_OK):
            return f"it cannot read {name}"
    if token is None:
        return None
    folder = Path(token).parent
    if not Path(token).exists():
        return f"it does not see the folder {folder}"
    return None if os.access(folder, os.W_OK) else f"it cannot write to {folder}"


def _refuse(faults: dict[str, str], remedy: str) -> None:
    """One error for each kind of fault, however many workers have it."""
    errors = []
    for cause in dict.fromkeys(faults.values()):
        first, *others = (who for who, fault in faults.items() if fault == cause)
        errors.append(
            InputError(cause, remedy, "--scheduler", first + f" and {len(others)} more" * bool(others))
        )
    raise_all(errors)


def run_members(
    client: Client, say: Callable[[str], None], members: Sequence[Callable[[], Any]]
) -> Iterator[tuple[int, Any]]:
    """Dask gives a dead worker's members to another, but gives up on those that were there too often."""
    suspects = []
    for index, outcome in _submitted(client, say, dict(enumerate(members))):
        if isinstance(outcome, KilledWorker):
            suspects.append(index)
        else:
            yield index, outcome
    for index in suspects:  # alone, since it may only have waited behind the one that was at fault
        ((_, outcome),) = _submitted(client, say, {index: members[index]})
        yield index, GridsimError(KILLED) if isinstance(outcome, KilledWorker) else outcome


def _submitted(
    client: Client, say: Callable[[str], None], members: Mapping[int, Callable[[], Any]]
) -> Iterator[tuple[int, Any]]:
    done: queue.SimpleQueue = queue.SimpleQueue()
    waiting = {client.submit(one, key=f"member-{uuid.uuid4().hex}"): index for index, one in members.items()}
    for future in waiting:
        future.add_done_callback(done.put)
    while waiting:
        try:
            future = done.get(timeout=2)
            outcome = future.result()
        except queue.Empty:
            await_workers(client, say)
            continue
        except KilledWorker as error:
            outcome = error
        except (CancelledError, OSError):
            raise GridsimError(_LOST) from None
        except Exception as error:  # such as a worker without gridsim that joined late
            outcome = GridsimError(f"The worker could not run it ({type(error).__name__}: {error}).")
        yield waiting.pop(future), outcome


def await_workers(client: Client, say: Callable[[str], None]) -> None:
    deadline = time.monotonic() + PATIENCE
    with suppress(CancelledError, OSError):
        while client.status == "running":
            if client.nthreads():
                say("Running the members")
                return
            if time.monotonic() > deadline:
                cause = f"The cluster has had no workers for {PATIENCE} s."
                raise GridsimError(f"{cause} Start some with `dask worker`, and run the same command again.")
            say("Waiting for workers")
            time.sleep(0.25)
    raise GridsimError(_LOST)
