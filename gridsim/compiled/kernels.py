"""How compiled kernels are declared."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import is_jitted

from gridsim.compiled import lanes

# Sums may be reordered so that loops vectorise. NaN and infinity keep their meaning, for the engine's check.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


try:
    from gridsim.compiled.numba_internals import PART_OPTIONS, reproducible

    PLAIN_NUMBA = None
    """Why plain numba is used, if it is. Runs pass this on as a note."""
except (ImportError, AttributeError, TypeError) as missing:
    PLAIN_NUMBA = (
        f"numba {numba.__version__} lacks a part that gridsim uses ({missing}), so plain numba is used. "
        "Kernels are compiled anew by every process, and results may differ in their last digits."
    )
    warnings.warn(PLAIN_NUMBA, RuntimeWarning, stacklevel=1)


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function. Its machine code is kept on disk, if any folder for that can be written."""
    return _compiled(function, is_part=False)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that makes no array. It compiles in two thirds of the time."""
    return _compiled(function, is_part=True)


def _compiled(function: Callable[..., Any], is_part: bool) -> Any:
    if PLAIN_NUMBA:
        return numba.njit(**_OPTIONS)(function)
    # Numba watches only the function's own file, and would go on running the old code of what it calls.
    stamp = tuple(map(_digest, (function.__module__, __name__, lanes.__name__, reproducible.__module__)))
    return reproducible(function, stamp, _OPTIONS | PART_OPTIONS if is_part else _OPTIONS)


@cache
def _digest(name: str) -> bytes:
    """A checksum of a module, and of those from which it takes compiled functions or named tuples."""
    module, used = sys.modules[name], set()
    for value in vars(module).values():
        if inspect.ismodule(value) and value.__name__.startswith(f"{name.partition('.')[0]}."):
            used.add(value.__name__)
        elif is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple)):
            used.add(value.__module__)
    source = Path(inspect.getfile(module)).read_bytes()
    return hashlib.sha256(b"".join([source, *map(_digest, sorted(used - {name}))])).digest()
