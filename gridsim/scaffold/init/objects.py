"""Python objects saved as the files of a new scenario."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core import in_memory
from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.settings import as_source
from gridsim.io.export import write_csv
from gridsim.io.netcdf.library import write_xarray


def given(value: Any, kinds: tuple[str, ...], argument: str) -> InMemory | None:
    """An argument's object, or None if it names a file. Anything else is refused."""
    if value is None or isinstance(value, str | Path):
        return None
    try:
        source = as_source(value, kinds, argument)
    except ValueError as error:
        raise InputError(str(error), place=f"argument {argument}") from None
    assert isinstance(source, InMemory)
    return source


def suffix(source: InMemory) -> str:
    """Of the kind of file that holds such an object."""
    return (
        ".gpkg" if source.kind in in_memory.POLYGONS else ".nc" if source.kind in in_memory.MAPS else ".csv"
    )


def save(source: InMemory, path: Path) -> None:
    """Write an object in the format of the path's suffix."""
    write = {".gpkg": _save_polygons, ".nc": _save_array, ".csv": _save_table}[path.suffix]
    try:
        with warnings.catch_warnings(action="ignore"):  # what matters is noted when the file is read
            write(source.value, path)
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        remedy = "Remove what cannot be stored, or give a file"
        raise InputError(f"it cannot be saved as {path.name} ({error})", remedy, source) from None


@contextmanager
def faults_shown_in(originals: Mapping[Path, Source]) -> Iterator[None]:
    """Report a fault in a copy as one in what the user gave."""
    try:
        yield
    except InputError as error:
        for fault in (error, *getattr(error, "errors", [])):
            if isinstance(fault.file, Path):
                fault.file = originals.get(fault.file, fault.file)
        raise


def _with_labels(table: Any) -> Any:
    """An index that holds names or dates becomes the first column; row numbers are dropped."""
    index = table.index
    numbered = index.names == [None] and pd.api.types.is_integer_dtype(index)
    return table.reset_index(drop=numbered or set(index.names) <= set(table.columns))


def _save_table(table: Any, path: Path) -> None:
    table = table.to_frame(table.name or "value") if isinstance(table, pd.Series) else pd.DataFrame(table)
    if table.index.names == [None] and isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        table = table.rename_axis("date")
    elif table.index.names == [None] and pd.api.types.is_string_dtype(table.index):
        table = table.rename_axis("Group") if "Group" not in table else table.reset_index(drop=True)
    write_csv(_with_labels(table), path)


def _save_polygons(areas: Any, path: Path) -> None:
    areas = areas.to_frame("geometry") if isinstance(areas, pd.Series) else areas
    if areas.index.names == [None] and pd.api.types.is_string_dtype(areas.index) and "name" not in areas:
        areas = areas.rename_axis("name")
    spare = [name for name in areas.select_dtypes("geometry") if name != areas.geometry.name]
    # GeoPackage would otherwise take a column called fid for its own row numbers.
    _with_labels(areas.drop(columns=spare)).rename(columns=str).to_file(path, FID="gridsim_row")


def _save_array(array: Any, path: Path) -> None:
    data = (array if hasattr(array, "data_vars") else array.to_dataset(name=array.name or "value")).copy()
    for part in (data, *data.variables.values()):
        part.attrs = {
            key: value for key, value in part.attrs.items() if np.asarray(value).dtype.kind in "iufSU"
        }
        # Packing and chunks describe the file that the values came from, and may no longer fit them.
        part.encoding = {
            key: value for key, value in part.encoding.items() if key in ("grid_mapping", "calendar")
        }
    write_xarray(data, path)
