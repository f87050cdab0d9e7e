"""A NetCDF file or an xarray object in one form: variables with attributes, read only when indexed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridsim.core.in_memory import Source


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
