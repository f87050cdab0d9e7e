"""The records of a run in memory, as a table and as a dataset."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsim.core.vocabulary import BUDGET
from gridsim.engine.assembly import Assembly
from gridsim.engine.records import Record

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def _times(records: Sequence[Record], parts: Assembly) -> dict[str, np.ndarray]:
    names = ("year", "month") if parts.records_per_year > 1 else ("year",)
    return {name: np.array([getattr(record, name) for record in records], int) for name in names}


def as_totals(records: Sequence[Record], parts: Assembly) -> pd.DataFrame:
    import pandas as pd

    groups = parts.model.groups
    columns: dict[str, Any] = {
        name: np.repeat(one, len(groups)) for name, one in _times(records, parts).items()
    }
    columns["group"] = list(groups) * len(records)
    columns["biomass"] = np.ravel([record.values["biomass"] @ parts.domain.area for record in records])
    columns |= {term.name: np.ravel([record.budget[term.name] for record in records]) for term in BUDGET}
    return pd.DataFrame(columns)


def as_dataset(records: Sequence[Record], parts: Assembly) -> xr.Dataset:
    import xarray as xr

    domain = parts.domain
    coordinates: dict[str, Any] = {name: ("time", one) for name, one in _times(records, parts).items()}
    coordinates |= {
        "cell_area": ("cell", domain.area, {"units": "km2"}),
        "depth": ("cell", domain.depth, {"units": "m"}),
        "longitude": ("cell", domain.longitude, {"units": "degrees_east"}),
        "latitude": ("cell", domain.latitude, {"units": "degrees_north"}),
        "zone": ("cell", np.array(domain.zones)[domain.share.argmax(axis=0)]),
    }
    variables = {}
    for output in parts.outputs:
        coordinates |= {dim: list(parts.axes[dim]) for dim in output.dims}
        sizes = {dim: len(parts.axes[dim]) for dim in output.dims} | (
            {"cell": domain.size} if output.mapped else {}
        )
        values = np.reshape([record.values[output.name] for record in records], (-1, *sizes.values()))
        units = output.units if output.mapped else output.total_units
        variables[output.name] = (("time", *sizes), values, {"long_name": output.description, "units": units})
    return xr.Dataset(variables, coordinates)
