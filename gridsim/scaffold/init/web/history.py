"""Ecosim's time series and forcing functions, made into the tables that drive a run and that score it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import listed
from gridsim.io.ewe.ecosim import Ecosim
from gridsim.io.ewe.series import OBSERVED, OF_A_FLEET, Driver, Series, observations, series_in_sheet
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.web import Web
from gridsim.scaffold.init.web.starter import write_table

_USUAL_YEARS = 20
_ABOVE_ZERO = 1e-300
_OF_A_CATCH = (Driver.CATCHABILITY, Driver.DISCARD_SHARE, Driver.DISCARD_MORTALITY)


def series_from_file(path: Path, web: Web, notes: Notes) -> list[Series]:
    if (series := series_in_sheet(path, len(web.names), len(web.fleets), notes)) is None:
        remedy = (
            "Give Ecosim's layout: a row of names, the rows 'Pool code' and 'Type', and a row for each year"
        )
        raise InputError("these are not Ecosim's time series", remedy, path)
    return series


class History:
    def __init__(
        self,
        balance: Balance,
        series: Sequence[Series],
        first_year: int,
        ecosim: Ecosim | None,
        notes: Notes,
        discards: Floats | None = None,
        discard_mortality: Floats | None = None,
    ) -> None:
        """`discards` (group, fleet) include those that survive. By default all die."""
        self._balance, self._web, self._ecosim, self._notes = balance, balance.web, ecosim, notes
        self._discards = self._web.discards if discards is None else discards
        self._dying = np.ones_like(self._discards) if discard_mortality is None else discard_mortality
        self._years = range(first_year, first_year + ((ecosim and ecosim.years) or _USUAL_YEARS))
        if any(len(one.values) for one in series):
            self._years = max((one.years for one in series), key=len)
        series = [self._as_total(one) for one in series]
        self._series = [one for one in series if self._usable(one)]
        if unused := [f"{one.name} (type {one.kind})" for one in series if not self._usable(one)]:
            notes.add(
                f"These time series are of a type that gridsim lacks, or belong to nothing: {listed(unused)}."
            )

    def _as_total(self, one: Series) -> Series:
        """What a fleet lands or discards of a group is the group's total, if no other fleet has a part."""
        if one.kind not in OF_A_FLEET or one.group is None or one.fleet is None:
            return one
        variable = OF_A_FLEET[one.kind]
        if np.flatnonzero(getattr(self._web, variable)[one.group]).tolist() != [one.fleet]:
            return one
        return replace(one, fleet=None)

    def _usable(self, one: Series) -> bool:
        if one.kind in OF_A_FLEET:
            return one.group is not None and one.fleet is None
        if one.kind == Driver.FORCING:
            return any(
                shape.number - 1 == one.group for *_, shape in (self._ecosim.forced if self._ecosim else ())
            )
        needs = [one.group] * (one.kind != Driver.EFFORT) + [one.fleet] * (
            one.kind in (Driver.EFFORT, *_OF_A_CATCH)
        )
        return one.kind in (*OBSERVED, *Driver) and None not in needs

    def _of_kind(self, kind: int) -> Iterator[tuple[Any, Any, Series]]:
        return ((one.group, one.fleet, one) for one in self._series if one.kind == kind)

    def _monthly(self, one: Series, otherwise: Floats | float) -> Floats:
        """(year, month)"""
        values = np.full((len(self._years), 12), otherwise, float)
        for year, month, value in one.dated():
            values[year - self._years.start, month - 1 if month else slice(None)] = value
        return values

    def _rows(self, values: Floats) -> list[tuple[int, Any, float]]:
        """A row for each year, with an empty month, or for each month if they differ."""
        if (values == values[:, :1]).all():
            return [(year, "", row[0]) for year, row in zip(self._years, values, strict=True)]
        return [(self._years[at], month + 1, value) for (at, month), value in np.ndenumerate(values)]

    def write(self, sections: dict[str, Any], folder: Path, area: float) -> dict[str, Any]:
        """Write the tables, and return the sections with their keys added. `area` is the region's, in km²."""
        tables = {
            ("fishing", "effort"): pd.DataFrame(
                self._effort(), columns=["from_year", "months", "fleet", "effort"]
            ),
            ("fishing", "catches"): self._catches(area),
            ("model", "drivers"): pd.DataFrame(
                self._drivers(), columns=["year", "month", "group", "driver", "fleet", "value"]
            ),
        }
        for (section, key), table in tables.items():
            if len(table):
                table = table.drop_duplicates(list(table.columns[:-1]), keep="last")
                filled = table.loc[:, (table != "").any()]
                sections.setdefault(section, {}).update(write_table(filled, folder, key))
        if len(observed := observations(self._series, self._web.names)):
            write_table(observed, folder, "observed")
            self._notes.add(
                f"observed.csv holds {observed['series'].nunique()} series for `skill` and `fit`."
            )
        return sections | {"time": {"start": self._years.start, "years": len(self._years)}}

    def _effort(self) -> Iterator[tuple[Any, ...]]:
        shapes = self._ecosim.effort if self._ecosim else {}
        efforts = {fleet: shape.monthly(len(self._years)) for fleet, shape in shapes.items()}
        for _, fleet, one in self._of_kind(Driver.EFFORT):
            # A gap keeps the last effort.
            efforts[fleet] = (
                pd.Series(self._monthly(one, np.nan).ravel()).ffill().fillna(1).to_numpy().reshape(-1, 12)
            )
        for fleet, values in sorted(efforts.items()):
            if (values != 1).any():
                yield from (
                    (year, month, self._web.fleets[fleet], value) for year, month, value in self._rows(values)
                )

    def _catches(self, area: float) -> pd.DataFrame:
        rows = []
        for group, _, one in self._of_kind(Driver.CATCH):
            if not self._web.catch[group]:
                self._notes.add(
                    f"The series '{one.name}' cannot force a catch, as no fleet takes that group."
                )
                continue
            values = self._monthly(one, np.nan).mean(axis=1) * area
            rows += [
                (year, self._web.names[group], one)
                for year, one in zip(self._years, values, strict=True)
                if one >= 0
            ]
        return pd.DataFrame(rows, columns=["year", "group", "catch"])

    def _drivers(self) -> Iterator[tuple[Any, ...]]:
        names = self._web.names
        for kind, least in ((Driver.FISHING_MORTALITY, 0), (Driver.BIOMASS, _ABOVE_ZERO)):
            for group, _, one in self._of_kind(kind):
                for year, month, value in one.dated(least):
                    yield year, month or "", names[group], kind.name.lower(), "", value
        for (driver, group), values in self._forced().items():
            if not 0.5 < (mean := values.mean()) < 2:
                what = f"the {driver.replace('_', ' ')} of {names[group]}"
                self._notes.warn(
                    f"A forcing function multiplies {what} by {mean:.3g} on average. If that is not meant, "
                    "delete its rows in drivers.csv."
                )
            if (values != 1).any():
                yield from (
                    (year, month, names[group], driver, "", value)
                    for year, month, value in self._rows(values)
                )
        for group, fleet in {(one.group, one.fleet): None for one in self._series if one.kind in _OF_A_CATCH}:
            assert group is not None and fleet is not None
            for driver, values in self._catch_rates(group, fleet).items():
                for year, month, value in self._rows(values):
                    yield year, month, names[group], driver, self._web.fleets[fleet], value

    def _forced(self) -> dict[tuple[str, int], Floats]:
        factors: dict[tuple[str, int], Floats] = {}
        for driver, group, shape in self._ecosim.forced if self._ecosim else ():
            values = shape.monthly(len(self._years))
            for place, _, one in self._of_kind(Driver.FORCING):
                if place == shape.number - 1:
                    values = self._monthly(one, values)
                    self._notes.add(f"The series '{one.name}' replaces the forcing function '{shape.name}'.")
            factors[driver, group] = factors.get((driver, group), 1) * np.maximum(values, 0)
        return factors

    def _catch_rates(self, group: int, fleet: int) -> dict[str, Floats]:
        """A fleet's F of a group at an effort of 1, from its catchability and what it throws back."""
        thrown = self._discards[group, fleet]
        caught = self._web.landings[group, fleet] + thrown
        usual = caught / self._balance.biomass[group], thrown / (caught or 1), self._dying[group, fleet]
        rate, share, dying = values = [np.full((len(self._years), 12), one) for one in usual]
        for kind, monthly in zip(_OF_A_CATCH, values, strict=True):
            for *pair, one in self._of_kind(kind):
                if pair == [group, fleet]:
                    monthly[:] = self._monthly(one, monthly)
        share = np.minimum(share, 1)
        return {"landing_rate": rate * (1 - share), "discard_rate": rate * share * np.minimum(dying, 1)}
