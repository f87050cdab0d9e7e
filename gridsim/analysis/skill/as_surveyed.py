"""Give observations their survey's month and gear, so that they are set against what it could have seen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import TABLES
from gridsim.core.names import fold
from gridsim.core.settings import as_source
from gridsim.core.vocabulary import BIOMASS
from gridsim.io.observations.gear import Gear, read_at_age
from gridsim.io.observations.hauls import Hauls
from gridsim.scenario.options import split_variable


class Survey:
    """`selectivity` and `weight` are tables, or FILE:COLUMN. The weights may be in the same table."""

    def __init__(self, month: int | None, selectivity: Any, weight: Any, notes: Notes) -> None:
        if month is not None and month not in range(1, 13):
            raise InputError(f"{month!r} is not a month", "Give 1 to 12", place="--month")
        if selectivity is None and weight is not None:
            raise InputError("weights at age go with a selectivity", "Give --selectivity too")
        self._month, self._gear, self.sources = month or 0, None, list[Any]()
        if selectivity is not None:
            weight = split_variable(selectivity)[0] if weight is None else weight
            self._gear = Gear(
                self._read(selectivity, "selectivity", "", notes), self._read(weight, "weight", "kg", notes)
            )
        self.described = bool(month or self._gear)

    def _read(self, given: Any, name: str, units: str, notes: Notes) -> Any:
        file, heading = split_variable(given)
        try:
            self.sources.append(as_source(file, TABLES, name))
        except ValueError as error:
            raise InputError(str(error).partition("; in a scenario file")[0], place=f"the {name}") from None
        return read_at_age(self.sources[-1], heading or name, units, notes)

    def applied(self, observed: Any) -> Any:
        """Hauls, or a list of series, of which those of biomass are taken to be the survey's."""
        if not self.described:
            return observed
        if isinstance(observed, Hauls):
            self._check(set(observed.density))
            return self._with_gear(observed)
        ours = [one.or_biomass or fold(one.variable) == BIOMASS.name for one in observed]
        self._check({one.group for one, own in zip(observed, ours, strict=True) if own})
        return [self._with_gear(one) if own else one for one, own in zip(observed, ours, strict=True)]

    def _with_gear(self, one: Any) -> Any:
        return replace(one, gear=self._gear, month=np.where(one.month > 0, one.month, self._month))

    def _check(self, groups: set[str]) -> None:
        if not groups:
            raise InputError("no series is an index of biomass", "Leave out --month and --selectivity")
        if self._gear and len(groups) > 1:
            raise InputError("a selectivity is that of one group", "Name one with --group")
