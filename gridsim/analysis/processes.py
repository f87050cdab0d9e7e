"""Worker processes on this computer. They talk through pipes, and open no port.

On Linux they are forked, and so begin with the libraries, the grid and the forcing that this process has
loaded. Elsewhere forking is absent or unsafe, and each starts afresh.
"""

import multiprocessing
import os
import signal
import sys
import threading
import types
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import numba

from gridsim.compiled.threads import one_blas_thread
from gridsim.core.errors import GridsimError
from gridsim.io.machine import cores
from gridsim.io.netcdf.library import LOCK

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
KILLED = "Every worker that ran it died; it may need more memory than a worker has."
_TRIES = 2


class Processes:
    """So many workers, which share the cores. One that dies is replaced, and its member is tried again."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = int(os.environ.get("NUMBA_NUM_THREADS") or max(1, cores() // count))
        self._workers: dict[Any, Any] = {}
        """Each process, by this end of its pipe."""

    def run(self, members: Sequence[Callable[[], Any]]) -> Iterator[tuple[int, Any]]:
        """See `members.Run`."""
        waiting, deaths = deque(range(len(members))), Counter[int]()
        busy: dict[Any, int] = {}
        while waiting or busy:
            while waiting and len(busy) < self._count:
                pipe = next((one for one in self._workers if one not in busy), None) or self._start()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # its death shows when the answer is read
                    pipe.send_bytes(cloudpickle.dumps(members[busy[pipe]]))
            ready: Any = wait(list(busy))[0]
            index = busy.pop(ready)
            try:
                outcome = cloudpickle.loads(ready.recv_bytes())
            except (EOFError, OSError):
                self._end(ready)
                deaths[index] += 1
                if deaths[index] < _TRIES:
                    waiting.append(index)
                    continue
                outcome = GridsimError(KILLED)
            yield index, outcome

    def close(self) -> None:
        for pipe in list(self._workers):
            self._end(pipe)

    def _start(self) -> Any:
        context: Any = multiprocessing.get_context(START_METHOD)
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._threads), daemon=True)
        # No other thread may be inside the NetCDF library as it is copied. Python warns of idle threads too.
        with LOCK, theirs, _main_hidden(), _interrupts_ignored(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            process.start()
            self._workers[ours] = process
        return ours

    def _end(self, pipe: Any) -> None:
        process = self._workers.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


def _serve(pipe: Any, threads: int) -> None:
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # a progress bar's stand-ins need its thread
    threading.Thread(target=_end_with_parent, daemon=True).start()
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    with one_blas_thread, suppress(EOFError, OSError):
        while True:
            member = pipe.recv_bytes()
            try:
                outcome = cloudpickle.loads(member)()
            except Exception as error:
                outcome = GridsimError(f"The worker could not run it ({type(error).__name__}: {error}).")
            pipe.send_bytes(cloudpickle.dumps(outcome))


def _end_with_parent() -> None:
    """A worker must not go on writing, or hold the folder's lock, once the command has been killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Ctrl-C reaches all of a terminal's processes. Those started meanwhile leave it to this one."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A process that starts afresh would import the user's script, and so begin the work again."""
    main = sys.modules["__main__"]
    if START_METHOD != "fork":
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
