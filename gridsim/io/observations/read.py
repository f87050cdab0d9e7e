"""From a file or a DataFrame to hauls or series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gridsim.core.arrays import Ints
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.in_memory import TABLES, InMemory, object_kind
from gridsim.core.names import fold
from gridsim.core.settings import as_source
from gridsim.io.checksums import checksum
from gridsim.io.ewe.series import ecosim_observations
from gridsim.io.observations.columns import Columns, words
from gridsim.io.observations.downloads import is_archive
from gridsim.io.observations.haul_layouts import HAUL_LAYOUTS, HAUL_ROLES
from gridsim.io.observations.hauls import Hauls, read_hauls
from gridsim.io.observations.positions import LATITUDE, LONGITUDE, position_columns
from gridsim.io.observations.series import ALL, Series, read_series
from gridsim.io.observations.series_layouts import SERIES_LAYOUTS, SERIES_ROLES

GroupNames = Mapping[str, str | Sequence[str]]
"""For each group, the column or the species that stands for it in a table, or several."""


class ObservedTable:
    """A table of observations. Its years can be had before the model's groups are known."""

    def __init__(self, observed: Any, notes: Notes, columns: Mapping[str, str] | None = None) -> None:
        """The points of a GeoDataFrame become its longitude and latitude."""
        if object_kind(observed) == "GeoDataFrame" and observed.crs and (observed.geom_type == "Point").all():
            points = observed.geometry.to_crs(4326)
            observed = observed.assign(longitude=points.x, latitude=points.y)
            columns = {"longitude": "longitude", "latitude": "latitude", **(columns or {})}
        try:
            self.source = as_source(observed, (*TABLES, "Series"), "observed")
        except ValueError as error:
            raise InputError(str(error).partition("; in a scenario file")[0], place="--observed") from None
        self._notes = notes
        self._chosen = {"_".join(words(str(role))): str(name) for role, name in dict(columns or {}).items()}
        roles = list(dict.fromkeys([*HAUL_ROLES, *SERIES_ROLES]))
        for role in self._chosen:
            if role not in roles:
                remedy = f"Choose from {', '.join(roles)}"
                raise InputError(f"there is no role '{role}'", remedy, place="--column")

    @cached_property
    def checksum(self) -> str:
        """SHA-256."""
        return checksum(self.source)

    @cached_property
    def _table(self) -> Columns:
        return Columns(self.source, self._notes, self._chosen, (*HAUL_LAYOUTS, *SERIES_LAYOUTS))

    @cached_property
    def years(self) -> Ints:
        """Of every row. There are none if the table has Ecosim's layout, or a fault that `read` reports."""
        try:
            return self._table.years()
        except InputError:
            return np.empty(0, np.int64)

    @property
    def has_positions(self) -> bool:
        return all(position_columns(self._table, axis) for axis in (LONGITUDE, LATITUDE))

    def read(self, groups: Sequence[str], names: GroupNames | None = None) -> Hauls | list[Series]:
        """Hauls if the table has positions, and else series."""
        known = {fold(group): group for group in (ALL, *groups)}
        chosen: dict[str, list[str]] = {}
        for name, own in (names or {}).items():
            if (group := known.get(fold(name))) is None:
                raise InputError(f"there is no group '{name}'", suggest(name, groups), place="--group")
            several = map(str, own if isinstance(own, list | tuple) else [own])
            chosen[group] = list(dict.fromkeys([*chosen.get(group, []), *several]))
        if (
            not (len(self.years) or is_archive(self.source))
            and (found := ecosim_observations(self.source, groups, self._notes)) is not None
        ):
            table = Columns(InMemory(found, "observed"), self._notes)
            return [replace(one, file=self.source) for one in read_series(table, groups, chosen, self._notes)]
        table = self._table
        table.drop_invalid(self._notes)
        if self.has_positions:
            if ALL in chosen and ALL not in groups:
                raise InputError("hauls are scored group by group", suggest(ALL, groups), place="--group")
            hauls = read_hauls(table, groups, chosen, self._notes)
            table.report(self._notes)
            return hauls
        for given, lacking in ((LONGITUDE, LATITUDE), (LATITUDE, LONGITUDE)):
            if position_columns(table, given):
                remedy = f'Name it with --column "{lacking.role}=HEADING". For series, give {given.role}=none'
                raise table.error(f"there is no column of {lacking.role}", remedy)
        series = read_series(table, groups, chosen, self._notes)
        table.report(self._notes)
        return series
