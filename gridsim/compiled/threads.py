"""Work shared among threads.

Python's threads serve, since kernels release the interpreter. Numba's `prange` would compile all that a
kernel calls several times over, and its OpenMP layer ends any process that is forked after a run.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from queue import SimpleQueue
from typing import Any

import numba

from gridsim.compiled.kernels import PLAIN


def share_blocks(function: Callable[..., None], blocks: int, least: int, *arguments: Any) -> None:
    """Run a kernel on every block, with at least `least` blocks for each call.

    Its first argument is the range of blocks, as a pair. What it does to one must not depend on that range.
    """
    threads = blocks // max(least, 1)
    if PLAIN or threads < 2 or (threads := min(threads, numba.get_num_threads())) < 2:
        function((0, blocks), *arguments)
        return
    # Each thread takes the next range when it is free. They shrink, so that none waits long for the last.
    spans, start = SimpleQueue[tuple[int, int] | None](), 0
    while left := blocks - start:
        size = left if left < 2 * least else max(least, left // (threads + 1), 1)
        spans.put((start, start := start + size))
    for _ in range(threads):
        spans.put(None)

    def work() -> None:
        while span := spans.get():
            function(span, *arguments)

    others = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        wait(others)
    for other in others:
        other.result()


def share_rows(function: Callable[..., None], shape: tuple[int, ...], *arguments: Any) -> None:
    """`share_blocks` for light work on each row of an array, if that is large enough to gain by it."""
    share_blocks(function, shape[0], -(-100_000 // max(shape[1], 1)), *arguments)


class _OneBlasThread:
    """A block in which matrix products take one thread.

    Their other threads would go on holding the cores that the kernels need, and their rounding depends on
    how many there are. The setting is the whole process's, so it lasts until the last such block has ended.
    """

    def __init__(self) -> None:
        self._lock, self._blocks = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                counts = [(library, library.get_num_threads()) for library in _blas()]
                self._limited = [(library, count) for library, count in counts if count != 1]
                for library, _ in self._limited:
                    library.set_num_threads(1)
            self._blocks += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._blocks -= 1
            if not self._blocks:
                for library, count in self._limited:
                    library.set_num_threads(count)


one_blas_thread = _OneBlasThread()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, and so needs its own."""
    return ThreadPoolExecutor(os.cpu_count(), "gridsim")
