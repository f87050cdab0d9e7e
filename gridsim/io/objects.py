"""Python objects saved as the files of a scenario that `init` or `fit` writes."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from gridsim.core import in_memory
from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory
from gridsim.io.drive import written_locally
from gridsim.io.export import write_csv
from gridsim.io.netcdf.library import write_xarray
from gridsim.io.text_rows import read_sheet

_KEPT_ENCODING = ("grid_mapping", "calendar", "zlib", "complevel", "shuffle")


def object_suffix(source: InMemory) -> str:
    """Of the kind of file that holds such an object."""
    return (
        ".gpkg" if source.kind in in_memory.POLYGONS else ".nc" if source.kind in in_memory.MAPS else ".csv"
    )


def save_object(source: InMemory, path: Path) -> None:
    """Write an object in the format of the path's suffix."""
    write = {".gpkg": _save_polygons, ".nc": _save_array, ".csv": _save_table}[path.suffix]
    try:
        with warnings.catch_warnings(action="ignore"):  # what matters is noted when the file is read
            write(source, path)
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        remedy = "Remove what cannot be stored, or give a file"
        raise InputError(f"it cannot be saved as {path.name} ({error})", remedy, source) from None


def _save_table(source: InMemory, path: Path) -> None:
    """The very cells that gridsim reads from it."""
    header, *rows = (row.cells for row in read_sheet(source).rows)
    write_csv(pd.DataFrame(rows, columns=header), path)


def _save_polygons(source: InMemory, path: Path) -> None:
    areas = source.value.to_frame("geometry") if isinstance(source.value, pd.Series) else source.value
    if areas.index.names == [None] and pd.api.types.is_string_dtype(areas.index) and "name" not in areas:
        areas = areas.rename_axis("name")
    spare = [name for name in areas.select_dtypes("geometry") if name != areas.geometry.name]
    numbered = areas.index.names == [None] and pd.api.types.is_integer_dtype(areas.index)
    areas = areas.drop(columns=spare).reset_index(
        drop=numbered or set(areas.index.names) <= set(areas.columns)
    )
    with written_locally(path) as local:
        # GeoPackage would otherwise take a column called fid for its own row numbers.
        areas.rename(columns=str).to_file(local, FID="gridsim_row")


def _save_array(source: InMemory, path: Path) -> None:
    array = source.value
    data = (array if hasattr(array, "data_vars") else array.to_dataset(name=array.name or "value")).copy()
    for part in (data, *data.variables.values()):
        part.attrs = {
            key: value for key, value in part.attrs.items() if np.asarray(value).dtype.kind in "iufSU"
        }
        # Packing and chunks describe the file that the values came from, and may no longer fit them.
        part.encoding = {key: value for key, value in part.encoding.items() if key in _KEPT_ENCODING}
    write_xarray(data, path)
