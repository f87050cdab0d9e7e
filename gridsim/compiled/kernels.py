"""How kernels are declared. Each runs compiled or, with `NUMBA_DISABLE_JIT=1`, as plain Python."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from gridsim.compiled import lanes

# Sums may be reordered so that loops vectorise. NaN and infinity keep their meaning, for the engine's check.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

FALLBACK_NOTE = None
"""Why kernels run plain although nobody asked for that. Runs pass this on."""
try:
    from gridsim.compiled import internals
except (ImportError, AttributeError, TypeError) as missing:
    FALLBACK_NOTE = (
        f"numba {numba.__version__} lacks a part that gridsim uses ({missing}), so the models run as plain "
        "Python, which is hundreds of times slower. Install an earlier numba, or a later gridsim."
    )
    warnings.warn(FALLBACK_NOTE, RuntimeWarning, stacklevel=1)

PLAIN = bool(FALLBACK_NOTE or numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function. Its machine code is kept on disk, if any folder for that can be written."""

    @wraps(function)
    def plain(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # both sides of a `where` are computed
            return function(*lanes.as_in_kernel(arguments))

    return plain if PLAIN else _compiled(function, _OPTIONS)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that makes no array. It compiles in two thirds of the time."""
    return function if PLAIN else _compiled(function, _OPTIONS | internals.caching.PART_OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """A small function that is compiled into each kernel that calls it. Its sums keep their order."""
    options: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
    return function if PLAIN else numba.njit(**options)(function)


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    # Numba watches only the function's own file, and would go on running the old code of what it calls.
    stamp = tuple(map(_digest, (function.__module__, __name__)))
    return internals.caching.reproducible(function, stamp, options)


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
