"""A NetCDF file or an xarray object in one form: variables with attributes, read only when indexed."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory, Source
from gridsim.io.netcdf.library import LOCK, open_netcdf_file


class Variable:
    """A variable of a file, as it is stored: neither unpacked nor masked."""

    def __init__(self, name: str, dimensions: tuple[str, ...], stored: Any) -> None:
        self.name, self.dimensions, self.stored = name, dimensions, stored
        self.ndim = len(dimensions)

    @cached_property
    def attributes(self) -> Mapping[str, Any]:
        return self.stored.__dict__

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def numeric(self) -> bool:
        return isinstance(self.stored.dtype, np.dtype) and self.stored.dtype.kind in "fiu"

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def __getitem__(self, key: Any) -> np.ndarray:
        return np.asarray(self.stored[key])


@dataclass(frozen=True)
class Dataset:
    source: Source
    variables: Mapping[str, Variable]
    sizes: Mapping[str, int]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    has_groups: bool = False
    only: str | None = None
    """The name of a DataArray, which leaves no choice of variable."""

    def __getitem__(self, name: str) -> Variable:
        return self.variables[name]

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def whole(self, dims: tuple[str, ...]) -> dict[str, np.ndarray]:
        """All the indices along some dimensions."""
        return {dim: np.arange(self.sizes[dim]) for dim in dims}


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
