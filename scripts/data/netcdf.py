"""Write a gridded field as a packed, compressed CF file."""

from pathlib import Path
from typing import Any

import xarray as xr

AXES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
    "depth": {"standard_name": "depth", "long_name": "depth", "units": "m", "positive": "down", "axis": "Z"},
}


def write_cf(
    dataset: xr.Dataset,
    path: Path,
    packing: dict[str, Any],
    *,
    title: str,
    source: str,
    script: str = "build_data.py",
) -> None:
    """Write `dataset`, storing its one gridded variable as 16-bit integers under `packing`."""
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.variables}
    for name, variable in dataset.data_vars.items():
        if "lat" in variable.dims:
            encoding[name] = {"dtype": "int16", "zlib": True, "complevel": 9, "shuffle": True, **packing}
    for axis, attributes in AXES.items():
        if axis in dataset.coords:
            dataset[axis].attrs = attributes
    dataset.attrs = {
        "Conventions": "CF-1.11",
        "title": title,
        "source": source,
        "license": "Public domain (work of the US government)",
        "history": f"Built by scripts/{script}",
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)
    partial.replace(path)
