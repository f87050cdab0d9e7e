"""An xarray object seen as the file that would hold it, whether or not xarray has decoded it."""

from functools import cached_property
from typing import Any

import cftime
import numpy as np

from gridsim.core.in_memory import InMemory
from gridsim.io.netcdf.dataset import Dataset, Variable

_REFERENCES = ("coordinates", "grid_mapping", "bounds", "climatology", "formula_terms")
"""Attributes that name other variables. Decoding moves them to the encoding."""

_EPOCH = "days since 1970-01-01"


def from_xarray(source: InMemory) -> Dataset:
    value, only = source.value, None
    if source.kind == "DataArray":
        only = "values" if value.name is None or value.name in value.coords else str(value.name)
        value = value.to_dataset(name=only)
    variables: dict[str, Variable] = {}
    scalars = [str(name) for name, one in value.coords.items() if not one.ndim]
    for name, one in value.variables.items():
        kind = _Dates if _holds_dates(one) else _Array
        variables[str(name)] = kind(str(name), tuple(map(str, one.dims)), one)
    for name in map(str, value.data_vars):  # a level that `sel` has chosen is still its coordinate
        listed = " ".join([variables[name].text("coordinates"), *scalars])
        variables[name].attributes = {**variables[name].attributes, "coordinates": listed}
    sizes = {str(dim): size for dim, size in value.sizes.items()}
    return Dataset(source, variables, sizes, value.attrs, only=only)


def _holds_dates(variable: Any) -> bool:
    if variable.dtype == object and variable.ndim <= 2 and variable.size:
        return isinstance(variable[(0,) * variable.ndim].values.item(), cftime.datetime)
    return variable.dtype.kind == "M"


class _Array(Variable):
    @cached_property
    def attributes(self) -> dict[str, Any]:
        encoding = self.stored.encoding
        attributes = {key: encoding[key] for key in _REFERENCES if encoding.get(key)} | self.stored.attrs
        if self.stored.dtype.kind == "f" and "scale_factor" not in attributes:
            if np.dtype(encoding.get("dtype", float)).kind != "f" and "scale_factor" in encoding:
                attributes["packed_by"] = encoding["scale_factor"]
            for key in {"valid_range", "valid_min", "valid_max"} & set(attributes):
                if (limits := np.asarray(attributes[key])).dtype.kind in "iu":
                    attributes |= {key: self._unpacked_limits(key, limits)}
        return attributes

    def __getitem__(self, key: Any) -> np.ndarray:
        """Read in this thread, which holds the library's lock: Dask's own would not."""
        return np.asarray(self.stored[key].to_base_variable().compute(scheduler="synchronous"))

    def _unpacked_limits(self, key: str, limits: np.ndarray) -> np.ndarray:
        """Decoding unpacks the values and leaves their limits packed. If the packing is lost, none hold."""
        encoding = self.stored.encoding
        scale = float(encoding.get("scale_factor", 1))
        if "dtype" not in encoding or "_Unsigned" in encoding or scale <= 0:
            return np.empty(0)
        whole = np.dtype(encoding["dtype"]).kind != "f"
        slack = {"valid_min": -0.5, "valid_max": 0.5}.get(key, np.array([-0.5, 0.5])[: limits.size]) * whole
        return (limits + slack) * scale + float(encoding.get("add_offset", 0))


class _Dates(_Array):
    """Dates as numbers again: in the units of their file, so that a wrong calendar there is still noticed."""

    numeric = True

    @cached_property
    def attributes(self) -> dict[str, Any]:
        return super().attributes | dict(zip(("units", "calendar"), self._encoded[1:], strict=True))

    @cached_property
    def _encoded(self) -> tuple[np.ndarray, str, str]:
        dates, encoding = np.asarray(self.stored.values), self.stored.encoding
        if dates.dtype.kind == "M":
            days = (dates.astype("M8[us]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
            stated = str(encoding.get("calendar", "standard")).lower()
            mixed = stated in ("standard", "gregorian") and not (days < -141_000).any()
            return days, _EPOCH, "standard" if mixed else "proleptic_gregorian"
        calendar, units = dates.flat[0].calendar, str(encoding.get("units", ""))
        units = f"days since {units.partition(' since ')[2]}" if " since " in units else _EPOCH
        try:
            return np.asarray(cftime.date2num(dates, units, calendar), float), units, calendar
        except ValueError:  # an origin that only the file's own calendar has
            return np.asarray(cftime.date2num(dates, _EPOCH, calendar), float), _EPOCH, calendar

    def __getitem__(self, key: Any) -> np.ndarray:
        return self._encoded[0][key]
