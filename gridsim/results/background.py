"""Import slow libraries on another core while result.nc is being unpacked."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module


@contextmanager
def importing(*modules: str) -> Iterator[None]:
    """Import modules during a block that spends its time outside Python, and needs none of them."""

    def work() -> None:
        for name in modules:
            with suppress(Exception):  # the import that the caller makes later reports it
                import_module(name)

    if all(name in sys.modules for name in modules):
        yield
        return
    # A collection in that thread could close a forgotten NetCDF file, and that library is not thread-safe.
    collecting, thread = gc.isenabled(), threading.Thread(target=work)
    gc.disable()
    try:
        thread.start()
        yield
    finally:
        thread.join()
        if collecting:
            gc.enable()
