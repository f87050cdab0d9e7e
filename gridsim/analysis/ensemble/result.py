"""A finished ensemble, as the Python API shows it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gridsim.results.ensemble import DATASET

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Ensemble:
    """The members of an ensemble, and what they say together."""

    title: str
    path: Path
    ran: int
    """How many members this call ran. The others had finished before."""
    members: pd.DataFrame = field(repr=False)
    """A row for each member: its number, parameters, status, error, files and warnings."""
    bands: pd.DataFrame = field(repr=False)
    """The columns area, year, group, variable, quantile, value and units, after any pathway and option."""
    sensitivity: pd.DataFrame = field(repr=False)
    """The parameters by rank, for each variable and group in the whole region."""
    overview: pd.DataFrame = field(repr=False)
    """A row for each group: the quantiles of its regional biomass, and the parameter that ranks first.

    With options, replicates or limits, it is `risk` laid out for reading, as in risk-table.csv."""
    notes: list[str] = field(repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    """The notes that put the result in doubt."""
    risk: pd.DataFrame | None = field(default=None, repr=False)
    """With options, replicates or limits: the columns pathway, option, group, measure, area, value, low,
    high, units, members, first_year and last_year."""

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `members` that have no result."""
        return self.members[self.members["status"] == "failed"]

    @cached_property
    def dataset(self) -> xr.Dataset:
        """The content of ensemble.nc. Values are read when they are asked for."""
        from gridsim.io.folder import release_before_replacing
        from gridsim.io.netcdf.library import open_xarray

        release_before_replacing(self.path / DATASET, self._detach)
        return open_xarray(self.path / DATASET, decode_timedelta=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The content of summary.csv: the columns member, area, year, group, variable, value and units."""
        texts = dict.fromkeys(("area", "group", "variable", "units"), str)
        return pd.read_csv(self.path / "summary.csv", dtype=texts, keep_default_na=False)

    def _detach(self) -> None:
        """Keep the values in memory and let go of the file, which Windows cannot replace while it is open."""
        self.dataset.load().close()
