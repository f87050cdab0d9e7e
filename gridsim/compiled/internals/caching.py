"""Kernels that round alike whether just compiled or found on disk. The import fails if numba lacks a part."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext, CPUTargetOptions
from numba.core.typing.context import BaseContext

PART_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
"""No entry from Python or C, and no counting of references to arrays."""


class _SelfContained(Compiler):
    """Makes a kernel run its own copies of the functions that it calls.

    Each copy is optimised anew, and may round differently. Numba would run whichever was loaded first, so a
    run that had to compile would differ in its last bits from one that found the code on disk.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        finish = library._finalize_final_module

        def finish_privately() -> None:
            copies = [one for one in library.get_defined_functions() if one.linkage.name == "linkonce_odr"]
            for copy in copies:
                copy.linkage = "internal"
            finish()
            for copy in copies:  # so that a kernel which calls this one can merge them with its own
                copy.linkage = "linkonce_odr"

        library._finalize_final_module = finish_privately
        return super().compile_extra(function)


class _OutermostCache(FunctionCache):
    """Keeps only the kernels that Python calls, each with all that it calls in turn.

    A kernel built on parts read back from disk is optimised, and so rounds, a little differently.
    The cache only saves time: what cannot be read is compiled again, and what cannot be written is not kept.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        if context.typing_context.callstack:
            return None
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file fails in many ways
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.typing_context.callstack:
            with suppress(Exception):  # the disk is full, or a damaged index could not be replaced
                super().save_overload(signature, compiled)


def reproducible(function: Callable[..., Any], stamp: Any, options: dict[str, Any]) -> Any:
    """A compiled function that rounds alike in every run. Its code on disk holds until `stamp` changes."""
    compiled: Any = numba.njit(pipeline_class=_SelfContained, **options)(function)
    with suppress(RuntimeError):  # no folder for it can be written
        compiled._cache = _OutermostCache(function)
        compiled._cache._cache_file._source_stamp = stamp
    return compiled


def _require_parts() -> None:
    parts = [
        (Compiler, "compile_extra"),
        (JITCodeLibrary, "_finalize_final_module"),
        (JITCodeLibrary, "get_defined_functions"),
        (JITCodeLibrary, "enable_object_caching"),
        (FunctionCache, "load_overload"),
        (FunctionCache, "save_overload"),
        (FunctionCache, "flush"),
        (BaseContext(), "callstack"),
        *((CPUContext, name) for name in ("cast", "make_array", "get_dummy_value")),
        *((CPUTargetOptions, name) for name in PART_OPTIONS),
    ]
    with suppress(RuntimeError):
        parts += [(FunctionCache(_require_parts)._cache_file, "_source_stamp")]
    for owner, name in parts:
        getattr(owner, name)


_require_parts()
