"""An input that was given as a Python object where a file may stand."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

PREFIX = "memory:"
"""How stored settings mark such an input."""

_KINDS = (
    ("geopandas", "GeoDataFrame"),
    ("geopandas", "GeoSeries"),
    ("pandas", "DataFrame"),
    ("pandas", "Series"),
    ("xarray", "DataArray"),
    ("xarray", "Dataset"),
)

TABLES = ("DataFrame", "GeoDataFrame")
POLYGONS = ("GeoDataFrame", "GeoSeries")
MAPS = ("DataArray", "Dataset")
SERIES = (*MAPS, "DataFrame", "Series")


def object_kind(value: Any) -> str | None:
    """Which kind of pandas, GeoPandas or xarray object a value is, if any. It imports none of them."""
    for module, kind in _KINDS:
        if isinstance(value, getattr(sys.modules.get(module), kind, ())):
            return kind
    return None


class InMemory:
    """A copy of the user's object, which later changes to the original leave alone. Lazy arrays stay lazy."""

    def __init__(self, value: Any, key: str = "") -> None:
        """`key` is the argument or the scenario key by which it was given."""
        self.kind = object_kind(value) or type(value).__name__
        self.value = value.copy()
        self.key = key

    @property
    def name(self) -> str:
        """What messages call it, in place of a file's name."""
        return f"the {self.kind} given as {self.key}" if self.key else f"the {self.kind}"

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}>"

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, InMemory) and other.checksum == self.checksum)

    def __hash__(self) -> int:
        return hash(self.kind)

    @cached_property
    def checksum(self) -> str:
        """The SHA-256 of its content. An array that has not been read counts by its source and its axes."""
        digest = hashlib.sha256()
        for part in _array_parts(self.value) if self.kind in MAPS else _table_parts(self.value):
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
        return digest.hexdigest()


Source = Path | InMemory
"""Where an input comes from. Both have a `name`, and both can stand as the file of an `InputError`."""


def _table_parts(table: Any) -> Iterator[Any]:
    if object_kind(table) in POLYGONS:
        crs = getattr(table, "crs", None)
        yield crs and crs.to_wkt()
        table = table.to_wkb(hex=True)
    yield table.to_csv().encode()


def _array_parts(array: Any) -> Iterator[Any]:
    if object_kind(array) == "DataArray":
        yield array.name
        variables = {"": array.variable, **array.coords.variables}
    else:
        yield sorted(array.attrs.items())
        variables = array.variables
    for name, variable in sorted(variables.items(), key=lambda item: str(item[0])):
        yield name, variable.dims, variable.shape, sorted(variable.attrs.items())
        if variable.chunks:
            yield variable.data.name  # Dask's token of the source and of all that is done to it
        elif variable.ndim > 1 and not variable._in_memory and (source := variable.encoding.get("source")):
            yield _stamp(str(source))
        else:
            values = variable.values
            yield values.tolist() if values.dtype.hasobject else values.tobytes()


def _stamp(source: str) -> Any:
    try:
        with Path(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:  # a store or an address
        return source
