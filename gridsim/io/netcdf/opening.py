"""Open a NetCDF file or an xarray object as a `Dataset`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory, Source
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.library import LOCK, open_netcdf_file


@contextmanager
def opened(source: Source) -> Iterator[Dataset]:
    """A file or an object. Keep it open for a short time, so that no handle outlives a read."""
    try:
        if isinstance(source, InMemory):
            from gridsim.io.netcdf.objects import from_xarray

            with LOCK:  # its values may still be in a file
                yield from_xarray(source)
            return
        with open_netcdf_file(source) as file:
            file.set_auto_maskandscale(False)
            _refuse_truncated(file, source)
            variables = {name: Variable(name, one.dimensions, one) for name, one in file.variables.items()}
            sizes = {name: len(dim) for name, dim in file.dimensions.items()}
            yield Dataset(source, variables, sizes, file.__dict__, bool(file.groups))
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        if isinstance(source, InMemory):
            raise InputError(f"its values cannot be read ({reason})", "Open it again", source) from None
        raise InputError(f"it cannot be read as NetCDF ({reason})", "Fetch the file again", source) from None


def _refuse_truncated(file: Any, path: Path) -> None:
    """The library reads the lost end of a classic file as zeros."""
    if file.data_model.startswith("NETCDF3"):
        size = sum(math.prod(one.shape) * one.dtype.itemsize for one in file.variables.values())
        if path.stat().st_size < size:
            raise InputError("it is cut short, as by a broken download", "Fetch the file again", path)
