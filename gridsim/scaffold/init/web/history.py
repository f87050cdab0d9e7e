"""Ecosim's time series and forcing functions, made into the tables that drive a run and that score it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.months import spans
from gridsim.core.names import fold, listed
from gridsim.io.ewe.ecosim import Ecosim, Target
from gridsim.io.ewe.series import OBSERVED, OF_A_FLEET, Driver, Series, observations, series_in_sheet
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.web import Web
from gridsim.scaffold.init.web.starter import write_table

_USUAL_YEARS = 20
_ABOVE_ZERO = 1e-300
_OF_DISCARDING = (Driver.DISCARD_SHARE, Driver.DISCARD_MORTALITY)
_OF_A_CATCH = (Driver.CATCHABILITY, *_OF_DISCARDING)
_ZERO_IS_A_GAP = (Driver.BIOMASS, Driver.CATCH, Driver.CATCHABILITY)
_DISCARDS = (13, 19, 20)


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
        self._forcing = ecosim.forced if ecosim else []
        self._discards = self._web.discards if discards is None else discards
        self._dying = np.ones_like(self._discards) if discard_mortality is None else discard_mortality
        self._years = range(first_year, first_year + ((ecosim and ecosim.years) or _USUAL_YEARS))
        if any(len(one.values) for one in series):
            self._years = max((one.years for one in series), key=len)
        self._series = [each for one in series for each in self._for_each_group(one)]
        self._efforts = self._monthly_efforts()
        series = [self._as_total(self._dead_part(one)) for one in self._series]
        self._series = [one for one in series if self._usable(one)]
        self._fishing_mortalities, self._forced_catches = self._fishing()
        if unused := [f"{one.name} (type {one.kind})" for one in series if not self._usable(one)]:
            notes.warn(
                f"These time series are of a type that gridsim lacks, or belong to nothing: {listed(unused)}."
            )

    def _for_each_group(self, one: Series) -> list[Series]:
        """A fleet's series of discarding that names no group holds for all that it catches."""
        if one.kind not in _OF_DISCARDING or one.group is not None or one.fleet is None:
            return [one]
        caught = (self._web.landings + self._discards)[:, one.fleet]
        return [replace(one, group=group) for group in np.flatnonzero(caught).tolist()]

    def _dead_part(self, one: Series) -> Series:
        """Ecosim's observed discards include those that survive, and a run's do not."""
        if one.kind not in _DISCARDS or one.group is None:
            return one
        thrown, dead = np.zeros((2, len(self._years), 12))
        for fleet in range(len(self._web.fleets)) if one.fleet is None else [one.fleet]:
            rate, share, dying = self._catch_terms(one.group, fleet)
            thrown += (own := rate * share * self._efforts.get(fleet, 1))
            dead += own * dying
        if not one.monthly:
            thrown, dead = thrown.sum(axis=1), dead.sum(axis=1)
        part = np.divide(dead, thrown, out=np.ones_like(dead), where=thrown > 0).ravel()[: len(one.values)]
        if (part < 1).any():
            self._notes.add(f"The series '{one.name}' was reduced to the discards that die.")
        return replace(one, values=one.values * part)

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
            return any(fold(shape.name) == fold(one.name) for _, shape in self._forcing)
        needs = [one.group] * (one.kind != Driver.EFFORT) + [one.fleet] * (
            one.kind in (Driver.EFFORT, *_OF_A_CATCH)
        )
        return one.kind in (*OBSERVED, *Driver) and None not in needs

    def _of_kind(self, kind: int) -> Iterator[tuple[Any, Any, Series]]:
        return ((one.group, one.fleet, one) for one in self._series if one.kind == kind)

    def _monthly(self, one: Series, otherwise: Floats | float) -> Floats:
        """(year, month)"""
        values = np.full((len(self._years), 12), otherwise, float)
        for year, month, value in one.dated(_ABOVE_ZERO if one.kind in _ZERO_IS_A_GAP else 0):
            values[year - self._years.start, month - 1 if month else slice(None)] = value
        return values

    def _with_zeros(self, one: Series) -> Floats:
        """(year, month): an effort or an F, whose blanks Ecosim takes as 0."""
        values = self._monthly(one, np.nan)
        if blank := [year for year, row in zip(self._years, values, strict=True) if np.isnan(row).any()]:
            self._notes.warn(
                f"The series '{one.name}' is blank in {spans(blank)}. As in Ecosim, that was taken as 0: no "
                "fishing. If that is not meant, fill in the blanks."
            )
        return np.nan_to_num(values)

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
                self._drivers(), columns=["year", "month", "group", "driver", "fleet", "prey", "value"]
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

    def _monthly_efforts(self) -> dict[int, Floats]:
        shapes = self._ecosim.effort if self._ecosim else {}
        efforts = {fleet: shape.monthly(len(self._years)) for fleet, shape in shapes.items()}
        series = self._of_kind(Driver.EFFORT)
        return efforts | {fleet: self._with_zeros(one) for _, fleet, one in series if fleet is not None}

    def _effort(self) -> Iterator[tuple[Any, ...]]:
        for fleet, values in sorted(self._efforts.items()):
            if (values != 1).any():
                yield from (
                    (year, month, self._web.fleets[fleet], value) for year, month, value in self._rows(values)
                )

    def _fishing(self) -> tuple[dict[int, Floats], dict[int, Floats]]:
        """By group: F (year, month), and the forced catch (year,) in t/km², NaN where there is none.

        Of two series for one group, the later holds. A catch needs some F to scale, so it brings a guess.
        """
        rates: dict[int, Floats] = {}
        catches: dict[int, Floats] = {}
        for one in self._series:
            if (group := one.group) is None:
                continue
            if one.kind == Driver.FISHING_MORTALITY:
                rates[group] = self._with_zeros(one)
                if catches.pop(group, None) is not None:
                    self._notes.warn(
                        f"As in Ecosim, the series '{one.name}' overrides the forced catch before it."
                    )
            elif one.kind == Driver.CATCH:
                values = self._monthly(one, np.nan)
                yearly = values.mean(axis=1)
                if (np.isnan(yearly) & (values > 0).any(axis=1)).any():
                    self._notes.warn(f"The series '{one.name}' forces no catch in years that lack a month.")
                catches[group] = np.where(np.isnan(yearly), catches.get(group, np.nan), yearly)
                if group in rates or not self._web.catch[group]:
                    guess = yearly[:, None] / self._balance.biomass[group]
                    rates[group] = np.where(guess > 0, guess, rates.get(group, np.zeros(12)))
        return rates, catches

    def _catches(self, area: float) -> pd.DataFrame:
        rows = [
            (year, self._web.names[group], catch * area)
            for group, catches in self._forced_catches.items()
            for year, catch in zip(self._years, catches, strict=True)
            if catch > 0
        ]
        return pd.DataFrame(rows, columns=["year", "group", "catch"])

    def _drivers(self) -> Iterator[tuple[Any, ...]]:
        names = self._web.names
        for fished, values in self._fishing_mortalities.items():
            for year, month, value in self._rows(values):
                yield year, month, names[fished], "fishing_mortality", "", "", value
        for group, _, one in self._of_kind(Driver.BIOMASS):
            for year, month, value in one.dated(_ABOVE_ZERO):
                yield year, month or "", names[group], "biomass", "", "", value
        for target, values in self._forced().items():
            name, prey = ("" if at is None else names[at] for at in (target.group, target.prey))
            if not 0.5 < (mean := values.mean()) < 2:
                what = target.rate.replace("_", " ") + (f" of {name}" if name else "")
                self._notes.warn(
                    f"A forcing function multiplies the {what} by {mean:.3g} on average. If that is not "
                    "meant, delete its rows in drivers.csv."
                )
            if (values != 1).any():
                for year, month, value in self._rows(values):
                    yield year, month, name, target.rate, "", prey, value
        for group, fleet in {(one.group, one.fleet): None for one in self._series if one.kind in _OF_A_CATCH}:
            assert group is not None and fleet is not None
            rate, share, dying = self._catch_terms(group, fleet)
            for driver, values in (("landing_rate", 1 - share), ("discard_rate", share * dying)):
                for year, month, value in self._rows(rate * values):
                    yield year, month, names[group], driver, self._web.fleets[fleet], "", value

    def _forced(self) -> dict[Target, Floats]:
        factors: dict[Target, Floats] = {}
        for target, shape in self._forcing:
            values = shape.monthly(len(self._years))
            for *_, one in self._of_kind(Driver.FORCING):
                if fold(one.name) == fold(shape.name):
                    values = self._monthly(one, values)
                    self._notes.add(f"The series '{one.name}' replaces the forcing function of that name.")
            if target.rate == "other_mortality":
                values = np.where(values == 0, 1, values)  # 0 stands for no effect
            factors[target] = factors.get(target, 1) * np.maximum(values, 0)
        return factors

    def _catch_terms(self, group: int, fleet: int) -> tuple[Floats, Floats, Floats]:
        """(year, month): a fleet's catchability of a group, the share that it discards, and how many die."""
        thrown = self._discards[group, fleet]
        caught = self._web.landings[group, fleet] + thrown
        usual = caught / self._balance.biomass[group], thrown / (caught or 1), self._dying[group, fleet]
        rate, share, dying = values = [np.full((len(self._years), 12), one) for one in usual]
        for kind, monthly in zip(_OF_A_CATCH, values, strict=True):
            for *pair, one in self._of_kind(kind):
                if pair == [group, fleet]:
                    monthly[:] = self._monthly(one, monthly)
        return rate, np.minimum(share, 1), np.minimum(dying, 1)
